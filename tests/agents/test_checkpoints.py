"""A checkpoint fits its own structure alone, and brings back the agent as it was."""

import signal

import numpy as np
import pytest
import torch
from pydantic import field_serializer
from structures import ROOT, rated, read

from imp_agents import Agent, evaluate, make_agent, pretrained
from imp_agents.checkpoints import read_checkpoint, spec_difference
from imp_agents.learners.ddmac.trainer import Trainer
from imp_agents.monitor import Monitor
from imp_agents.policies import FOLDER
from imp_gym import InputError, Model, Spec, load_spec, preset
from imp_gym.spec.base import Strict
from imp_gym.spec.presets import FILES

TINY = {"episodes": 24, "episodes_per_round": 8, "updates_per_round": 1, "batch_size": 16}
STORED = ROOT / "tests/stored/format1"


@pytest.fixture(scope="module")
def trained():
    return make_agent("ddmac", Model(rated()), **TINY).learn()


@pytest.mark.parametrize("reversed_part", ["components", "members"])
def test_a_reordered_frame_is_another_structure(reversed_part):
    data = preset("zayas").as_data()
    if reversed_part == "components":
        data["components"].reverse()
    else:
        data["system"]["members"] = dict(reversed(data["system"]["members"].items()))
    model = Model(data)
    with pytest.raises(InputError, match=f"another environment.*{reversed_part}"):
        Agent.load(FOLDER / "zayas", model)
    with pytest.raises(InputError, match="no policy is shipped"):
        pretrained(model)
    with pytest.raises(InputError, match="another environment"):
        evaluate(Agent.load(FOLDER / "zayas"), model, episodes=2)


def test_names_may_change_but_not_the_places_in_the_system():
    def spec(names, alone, pair):
        system = {"type": "series", "of": [alone, {"type": "parallel", "of": list(pair)}]}
        return load_spec(rated(components=[{"name": name} for name in names], system=system))

    assert spec_difference(spec("abc", "a", "bc"), spec("xyz", "x", "yz")) is None
    assert spec_difference(spec("abc", "a", "bc"), spec("bcd", "b", "cd")) is None
    assert "system" in spec_difference(spec("abc", "a", "bc"), spec("xyz", "y", "xz"))
    assert "another order" in spec_difference(spec("abc", "a", "bc"), spec("bac", "a", "bc"))


@pytest.mark.parametrize(
    ("key", "matters"), [("inspections", True), ("repairs", True), ("deterioration", False)]
)
def test_the_order_of_a_mapping_counts_where_it_numbers_the_actions(key, matters):
    spec = load_spec(FILES["weld_methods"]).as_data()
    spec["repairs"]["grind"] = {"cost": 5}
    turned = spec | {key: dict(reversed(spec[key].items()))}
    assert spec_difference(load_spec(spec), load_spec(spec)) is None
    assert bool(spec_difference(load_spec(spec), load_spec(turned))) == matters


def test_the_format_number_alone_makes_no_other_structure():
    assert spec_difference(load_spec(rated()), load_spec(rated(format=2))) is None


def test_a_loaded_agent_samples_as_the_saved_one(trained, tmp_path):
    observations = np.zeros((2000, trained.model.layout.size), np.float32)
    trained.predict(observations, deterministic=False)
    trained.save(tmp_path / "agent.pt", resumable=False)
    loaded = Agent.load(tmp_path / "agent.pt")
    assert loaded.design.sharpness == trained.design.sharpness == pytest.approx(1 + 3 * 4 / 9)
    first, second = (a.predict(observations, deterministic=False)[0] for a in (trained, loaded))
    assert np.array_equal(first, second)


def test_sharpness_survives_a_stop_after_the_last_round(trained, tmp_path):
    class Save(Monitor):
        def checkpoint(self):
            agent.save(tmp_path / "last.pt")

    agent = make_agent("ddmac", trained.model, **TINY)
    agent.learn(0, Save())
    assert Agent.load(tmp_path / "last.pt").learn().design.sharpness == trained.design.sharpness


@pytest.mark.parametrize("name", ["ddmac", "ddmac_paper", "unfinished", "ppo", "limid"])
def test_format_1_migrates_whole(name):
    stored = torch.load(STORED / f"{name}.pt", weights_only=True)
    checkpoint = read_checkpoint(STORED / f"{name}.pt")
    assert (stored["format"], stored["agent"]) == (1, checkpoint.agent)
    assert stored["parameters"].items() <= checkpoint.parameters.items()
    assert stored["learned"].keys() <= checkpoint.learned.keys()


@pytest.mark.parametrize(("rho", "lives"), [(0, 21), (0.8, 48)])
def test_format_1_keeps_its_rounds_where_correlation_now_lengthens_them(rho, lives):
    model = Model(preset("k_out_of_n", n=50, rho=rho))
    then = read_checkpoint(STORED / "ddmac.pt").parameters | {"episodes": None}
    then["episodes_per_round"] = None
    for settings, expected in ((then, 16), ({}, lives)):
        agent = make_agent("ddmac", model, device="cpu", **settings)
        assert Trainer(model, agent.design, agent.settings, 0, agent.device).round_size == expected


def test_format_1_gets_the_sharpness_that_its_training_ended_with():
    # Of 100 rounds, the last: sharpness rises from 1 to 4 with the square of the progress.
    assert Agent.load(STORED / "ddmac.pt").design.sharpness == pytest.approx(1 + 3 * 0.99**2)
    assert Agent.load(STORED / "unfinished.pt").design.sharpness == 1


@pytest.mark.parametrize("name", ["ddmac", "ppo"])
def test_loading_takes_a_device(name, monkeypatch):
    assert str(Agent.load(STORED / f"{name}.pt", device=torch.device("cpu")).device) == "cpu"
    with pytest.raises(InputError, match="device: must be"):
        Agent.load(STORED / f"{name}.pt", device="tpu")
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    assert str(Agent.load(STORED / f"{name}.pt", device="cpu").device) == "cpu"


@pytest.mark.filterwarnings("ignore:.*meta parameter")
def test_a_loaded_actor_is_on_the_chosen_device(monkeypatch):
    monkeypatch.setattr(
        "imp_agents.learners.ddmac.agent.choose_device", lambda _: torch.device("meta")
    )
    assert all(w.is_meta for w in Agent.load(STORED / "ddmac.pt").design.actor.parameters())


def test_tensors_are_stored_on_the_cpu(tmp_path, monkeypatch):
    class Elsewhere(torch.Tensor):
        """Stands for a GPU's tensor: only its copy on the CPU can be read back."""

        def cpu(self):
            return torch.ones(2)

    agent, tensor = make_agent("do_nothing", Model(rated())), torch.ones(2).as_subclass(Elsewhere)
    monkeypatch.setattr(agent, "_learned", lambda: {"state": {0: [(tensor,)]}})
    agent.save(tmp_path / "agent.pt")
    [[stored]] = torch.load(tmp_path / "agent.pt", weights_only=True)["learned"]["state"][0]
    assert type(stored) is torch.Tensor


def test_the_device_is_printed_and_recorded(cli, no_figures):
    options = ("env=k_out_of_n", "env.n=3", "agent=do_nothing", "baselines=[]", "episodes=2")
    assert "device cpu" in cli("train", *options, "out=run")
    assert read("run/result.json")["device"] == "cpu"


def discarded_interrupt():
    """Ctrl-C arrives in code that discards every exception."""
    try:
        signal.raise_signal(signal.SIGINT)
    except KeyboardInterrupt:
        return


@pytest.fixture
def interruptible():
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


def test_ctrl_c_while_saving_stops_after_a_whole_checkpoint(
    trained, tmp_path, monkeypatch, interruptible
):
    as_data = Spec.as_data
    monkeypatch.setattr(Spec, "as_data", lambda spec: discarded_interrupt() or as_data(spec))
    with pytest.raises(KeyboardInterrupt):
        trained.save(tmp_path / "agent.pt")
    assert Agent.load(tmp_path / "agent.pt").ready
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_ctrl_c_in_the_serialiser_is_not_lost(interruptible):
    class Part(Strict):
        size: int

        @field_serializer("size")
        def _pressed(self, size):
            signal.raise_signal(signal.SIGINT)
            return size

    class Whole(Strict):
        part: Part | str

    for dump in (Whole.model_dump, Whole.model_dump_json):
        with pytest.raises(KeyboardInterrupt):
            dump(Whole(part=Part(size=1)))


def test_a_discarded_ctrl_c_still_stops_a_training(cli, tmp_path, monkeypatch, interruptible):
    monkeypatch.setattr(
        "imp_agents.learners.ddmac.trainer.average_into", lambda *_: discarded_interrupt()
    )
    options = ("env=k_out_of_n", "env.n=3", "agent.episodes=16", "baselines=[]", "episodes=2")
    assert "resume=run" in cli("train", *options, "out=run", fails=True)
    assert not (tmp_path / "run/result.json").exists()
