import numpy as np
import pytest
import torch
from structures import rated

from imp_agents import Agent, evaluate, exact_cost, make_agent
from imp_agents.learners.ddmac.acting import explore
from imp_agents.learners.ddmac.buffer import Experience, ReplayBuffer
from imp_agents.learners.ddmac.trainer import Trainer
from imp_agents.monitor import Monitor
from imp_gym import InputError, Model, preset

TINY = {"episodes": 48, "episodes_per_round": 8, "updates_per_round": 2, "batch_size": 16}
LEARNERS = {
    "ddmac": TINY,
    "ddmac_paper": TINY,
    "ppo": {"episodes": 48, "episodes_per_round": 8},
}


def weights(agent):
    learned = agent._learned()
    return torch.cat([w.ravel() for w in (learned.get("actor") or learned["policy"]).values()])


def test_it_learns_the_optimal_policy_of_a_small_problem():
    model = Model(rated(1, 8, costs={"inspection": 0.3, "repair": 15, "failure": 100}))
    agent = make_agent(
        "ddmac", model, episodes=8000, episodes_per_round=128, batch_size=256
    ).learn()
    assert exact_cost(agent) < 1.02 * make_agent("point_based", model, gap=0).learn().lower_bound


@pytest.mark.long
def test_the_papers_design_learns():
    # Doing nothing costs 169 and always repairing 85. Only heeding inspections gets near 68.
    model = Model(rated(1, 8, costs={"inspection": 0.3, "repair": 15, "failure": 300}))
    small = {"actor_width": 32, "batch_size": 128, "actor_learning_rate": (0.001, 0.0003)}
    agent = make_agent("ddmac_paper", model, episodes=6400, **small).learn()
    assert exact_cost(agent) < 1.05 * make_agent("point_based", model, gap=0).learn().lower_bound


@pytest.mark.long
def test_it_repairs_where_only_repairing_everything_helps():
    costs, series = {"inspection": 1, "repair": 5, "failure": 3000}, {"type": "series"}
    model = Model(rated(10, 20, costs=costs, system=series))
    agent = make_agent("ddmac", model, episodes=1000, episodes_per_round=50).learn()
    always = 10 * 5 * sum(0.9**year for year in range(20))
    assert evaluate(agent, episodes=200).cost.mean < 1.05 * always


@pytest.mark.long
def test_it_beats_the_best_rule_with_correlation_and_campaigns():
    model = Model(preset("k_out_of_n", n=5, rho=0.4, campaign=True))
    agent = make_agent("ddmac", model, episodes=5000, episodes_per_round=64, batch_size=128).learn()
    rule = make_agent("interval", model, search_episodes=20_000).learn()
    assert evaluate(agent, episodes=4000).minus(evaluate(rule, episodes=4000)).interval[1] < 0


@pytest.mark.parametrize("name", LEARNERS)
def test_a_seed_repeats_and_a_resumed_run_equals_an_unbroken_one(name, tmp_path):
    def new():
        return make_agent(name, Model(rated()), **LEARNERS[name], evaluations=1)

    class Stop(Monitor):
        left = 3

        def checkpoint(self):
            self.left -= 1
            if not self.left:
                broken.save(tmp_path / "last.pt")
                raise KeyboardInterrupt

    broken, whole = new(), weights(new().learn(4))
    with pytest.raises(KeyboardInterrupt):
        broken.learn(4, Stop())
    assert torch.equal(weights(Agent.load(tmp_path / "last.pt").learn()), whole)
    assert not torch.equal(weights(new().learn(5)), whole)


@pytest.mark.parametrize("name", ["ddmac", "ddmac_paper"])
def test_an_update_stays_on_its_device(name, monkeypatch):
    # SOAP finds its axes on the CPU, and a meta tensor has no values to copy there.
    monkeypatch.setattr(torch.Tensor, "cpu", lambda tensor: torch.ones_like(tensor, device="cpu"))
    model = Model(rated())
    agent = make_agent(name, model, **TINY)
    episodes = Trainer(model, agent.design, agent.settings, 0, torch.device("cpu")).collect(0)
    trainer = Trainer(model, agent.design, agent.settings, 0, torch.device("meta"))
    trainer.buffer.add(episodes)
    assert trainer.update(0).is_meta
    assert all(tensor.is_meta for tensor in (*trainer.buffer.stored, *agent.design.parameters()))
    assert torch.float64 not in {tensor.dtype for tensor in trainer.buffer.stored}  # MPS has none


@pytest.mark.parametrize("name", ["ddmac", "ddmac_paper"])
def test_behaviour_probabilities_are_the_frequencies(name):
    model = Model(rated(2, costs={"inspection": 1, "repair": 5, "failure": 300}))
    design = make_agent(name, model).design
    inputs = design.inputs(np.zeros((40_000, model.layout.size), np.float32))
    acted = explore(design, inputs, 0.5, np.random.default_rng(0))
    _, first, counts = np.unique(acted.actions, axis=0, return_index=True, return_counts=True)
    assert np.exp(acted.log_behaviour[first].sum(1)) == pytest.approx(counts / 40_000, abs=0.008)


def test_the_buffer_pairs_each_year_with_the_next_and_forgets_the_oldest():
    buffer = ReplayBuffer(2, 0.9, torch.device("cpu"))
    for number in range(3):
        labels = 100.0 * number + 10 * torch.arange(2)[None] + torch.arange(4)[:, None]
        buffer.add(Experience(labels, *[labels[:3]] * 6))
    batch = buffer.sample(500, torch.Generator().manual_seed(0))
    assert torch.equal(batch.next_inputs, batch.now.reward + 1)
    assert torch.equal(batch.discount == 0, batch.now.inputs % 10 == 2)
    assert set((batch.now.inputs // 100).tolist()) == {1, 2}


def test_checkpoints_that_do_not_fit_are_refused(tmp_path):
    path = tmp_path / "agent.pt"
    make_agent("ddmac", Model(rated()), **TINY).learn().save(path)
    with pytest.raises(
        InputError, match=r"another environment.*discount is 0.9 there and 0.8 here"
    ):
        Agent.load(path, Model(rated(discount=0.8)))
    content = path.read_bytes()
    middle = len(content) // 2
    for damaged in (content[:middle], b"", content[:middle] + bytes(600) + content[middle + 600 :]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="cut off, damaged"):
            Agent.load(path)
    torch.save({"format": 99}, path)
    with pytest.raises(InputError, match="has format 99"):
        Agent.load(path)
    with pytest.raises(InputError, match="has not been trained"):
        evaluate(make_agent("ddmac", Model(rated())))
