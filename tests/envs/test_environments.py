"""Behaviour that trainers rely on, and faults that similar libraries have shipped."""

import os
import shutil
import tempfile
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.vector import AutoresetMode
from gymnasium.wrappers.vector import DictInfoToList, RecordEpisodeStatistics
from packaging.version import Version
from structures import ROOT, play, python, rated

from imp_gym import ComponentFeatures, InputError, VectorComponentFeatures, preset
from imp_gym.pettingzoo import parallel_env

CUSTOM, NINE = "imp_gym/Custom-v0", "imp_gym/KOutOfN-v0"
SPEC = rated(horizon=5, correlation={"initial": 0.5})
INSPECT = np.ones((4, 3), int)


def vector(mode=AutoresetMode.NEXT_STEP, **keywords):
    return gymnasium.make_vec(CUSTOM, 4, spec=SPEC, autoreset_mode=mode, **keywords)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_three_episodes_have_their_transitions_and_statistics(mode):
    # Below 1.4, Gymnasium's own wrapper drops an episode's first step under SAME_STEP.
    mended = Version(gymnasium.__version__) >= Version("1.4")
    counts_right = mended or mode is not AutoresetMode.SAME_STEP
    env = RecordEpisodeStatistics(vector(mode, component_rewards=True))
    observations, _ = env.reset(seed=0)
    for episode in range(3):
        total = 0
        for year in range(5):
            assert env.unwrapped.view(observations).time == pytest.approx(year / 5)
            observations, rewards, ended, truncated, info = env.step(INSPECT)
            total += rewards
            assert (ended == (year == 4)).all()
            assert not truncated.any()
        if counts_right or episode == 0:
            assert info["episode"]["r"] == pytest.approx(total)
            assert (info["episode"]["l"] == 5).all()
        if mode is AutoresetMode.NEXT_STEP:
            observations, rewards, ended, _, info = env.step(INSPECT)
            assert not (rewards.any() or ended.any() or info["component_reward"].any())
        elif mode is AutoresetMode.DISABLED:
            with pytest.raises(gymnasium.error.ResetNeeded):
                env.step(INSPECT)
            observations, _ = env.reset(options={"reset_mask": ended})
        else:
            assert env.unwrapped.view(info["final_obs"][2]).time == 1
            assert (info["final_info"]["cost_inspection"] == 3).all()


@pytest.mark.parametrize("mode", AutoresetMode)
def test_lives_out_of_step_with_each_other(mode):
    env = DictInfoToList(VectorComponentFeatures(vector(mode)))
    env.reset(seed=0)
    before = env.step(INSPECT)[0]
    mask = np.array([True, False, False, True])
    after, _ = env.reset(options={"reset_mask": mask})
    assert np.array_equal((after == before).all(1), ~mask)
    ends = [env.step(INSPECT)[2] for _ in range(4)]
    assert np.array_equal(ends[3], ~mask)
    if mode is not AutoresetMode.DISABLED:
        _, _, ended, _, infos = env.step(INSPECT)
        assert np.array_equal(ended, mask)
        if mode is AutoresetMode.SAME_STEP:
            assert infos[0]["final_obs"] in env.single_observation_space


@pytest.mark.parametrize("years", [2, 5])
def test_reset_forgets_everything(years):
    used = vector()
    play(used, years, seed=9)
    assert data_equivalence(play(used, 8), play(vector(), 8), exact=True)


@pytest.mark.parametrize("horizon", [1, 5])
def test_the_last_year_terminates(horizon):
    env = gymnasium.make(CUSTOM, spec=rated(horizon=horizon))
    env.reset()
    assert [env.step([0, 0, 0])[2] for _ in range(horizon)] == [False] * (horizon - 1) + [True]


def test_nothing_returned_is_reused():
    for env in (
        vector(component_rewards=True),
        gymnasium.make(CUSTOM, spec=SPEC, component_rewards=True),
    ):
        env.reset()
        steps = [env.step(env.action_space.sample()) for _ in range(2)]
        first, second = ([*step[:4], *step[4].values()] for step in steps)
        assert not any(np.shares_memory(a, b) for a in first for b in second)


def test_a_batch_of_one_is_the_single_environment():
    single, batch = gymnasium.make(NINE, rho=0.4), gymnasium.make_vec(NINE, 1, rho=0.4)
    assert np.array_equal(play(single, 30)[2], play(batch, 30)[2][0])
    assert not np.array_equal(play(single, 30)[2], play(single, 30, seed=1)[2])


@pytest.mark.parametrize("keywords", [{}, {"rho": 0.8}, {"rho": 0.8, "accounting": "published"}])
def test_threads_change_nothing(keywords):
    runs = [play(gymnasium.make_vec(NINE, 101, threads=t, **keywords), 35) for t in (1, 4)]
    assert data_equivalence(*runs, exact=True)


def test_the_hidden_factor_does_not_leak():
    observations = play(gymnasium.make_vec(NINE, 50, rho=0.8), 20, chances=(1, 0, 0))[2]
    assert (observations == observations[0]).all()


def test_component_rewards_are_differences():
    env = gymnasium.make(CUSTOM, spec=rated(system={"type": "sum"}), component_rewards=True)
    for info in play(env, 6, chances=(0.4, 0.4, 0.2))[1]:
        shared = info["cost_inspection"] + info["cost_repair"] + info["cost_risk"]
        assert info["component_reward"].sum() == pytest.approx(-shared)
    # Either of two parallel components could have prevented the whole risk.
    env = gymnasium.make(
        CUSTOM, spec=rated(2, correlation={"initial": 0.5}), component_rewards=True
    )
    for info in play(env, 6, chances=(1, 0, 0))[1]:
        assert info["component_reward"] == pytest.approx([-info["cost_risk"]] * 2)


def test_pettingzoo_is_the_same_environment():
    team, single = parallel_env(NINE, features=True), ComponentFeatures(gymnasium.make(NINE))
    team.reset(seed=3), single.reset(seed=3)
    for _ in range(12):
        own, rewards, *_ = team.step(dict.fromkeys(team.agents, 1))
        flat, reward, *_ = single.step([1] * 10)
        assert set(rewards.values()) == {reward}
        assert np.array_equal(own["component_0"], np.r_[flat[:15], flat[150:]])
    with pytest.raises(InputError, match="none for agent"):
        team.step({"component_0": 1})


@pytest.mark.parametrize(
    ("action", "cause"),
    [
        ([0, 0], r"shape \(3,\), got \(2,\)"),
        ([[0, 0, 0]], "shape"),
        ([0, [1], 0], "shape"),
        ([0, 3, 0], "got 3"),
        ([0, -1, 0], "got -1"),
        ([0, 0.5, 0], "got 0.5"),
        ([0, np.nan, 0], "got nan"),
        (["a", "b", "c"], "got 'a'"),
    ],
)
def test_a_bad_action_is_refused_and_changes_nothing(action, cause):
    env = gymnasium.make(CUSTOM, spec=SPEC)
    env.reset()
    with pytest.raises(InputError, match=cause):
        env.step(action)
    assert env.unwrapped.view(env.step(np.zeros(3, np.float32))[0]).time == pytest.approx(0.2)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"n": 3, "k": 4}, "k = 4 is larger than n = 3"),
        ({"n": 0}, "n: must be a whole number"),
        ({"rho": 1.0}, r"rho must lie in \[0, 1\)"),
        ({"rho": -0.1}, r"rho must lie in \[0, 1\)"),
        ({"rho": float("nan")}, "finite"),
        ({"rho": "unequl"}, "did you mean 'unequal'"),
        ({"rho": np.eye(3)}, "3 x 3 for 10 components"),
        ({"n": 2, "rho": [[1, 0.2], [0.3, 1]]}, "not symmetric"),
        (
            {"n": 3, "rho": [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]},
            "not positive semi-definite",
        ),
        ({"campain": True}, "did you mean 'campaign'"),
        ({"campaign": "no"}, "true or false"),
        ({"accounting": "exakt"}, "did you mean 'exact'"),
    ],
)
def test_bad_keywords(keywords, cause):
    with pytest.raises(InputError, match=cause):
        gymnasium.make(NINE, **keywords)


def test_sizes_beyond_memory_are_refused():
    with pytest.raises(
        InputError, match=r"needs about [\d,.]+ GB of memory, over the limit of 4 GB"
    ):
        gymnasium.make_vec(NINE, 10**8)
    with pytest.raises(InputError, match="over the limit of 4 GB"):
        gymnasium.make(NINE, n=10_000, rho=0.999)


def test_a_fresh_process_stays_light():
    script = """
import sys, gymnasium, imp_gym
assert not {"torch", "hydra", "numba", "imp_agents"} & set(sys.modules)
env = gymnasium.make_vec("imp_gym/KOutOfN-v0", 64, threads=2)
env.reset(); env.step(env.action_space.sample())
print({"torch", "hydra", "imp_agents"} & set(sys.modules))
"""
    assert python("-c", script).strip() == "set()"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="Windows cannot fork")
def test_a_forked_process_goes_on():
    script = """
import gymnasium, imp_gym
env = gymnasium.make_vec("imp_gym/KOutOfN-v0", 64, threads=2)
env.reset(); env.step(env.action_space.sample())
forked = gymnasium.make_vec("imp_gym/KOutOfN-v0", 2, "async", {"context": "fork"})
forked.reset(); forked.step_async(forked.action_space.sample())
assert forked.step_wait(timeout=120)[1].max() < 0
forked.close()
import os, signal
if os.fork() == 0:
    signal.alarm(120)
    env.step(env.action_space.sample())
    os._exit(0)
print(os.wait()[1])
"""
    assert python("-c", script).strip() == "0"


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec])
@pytest.mark.parametrize(
    ("name", "keywords"),
    [
        ("Custom-v0", {"spec": preset("k_out_of_n", n=3, rho=0.5)}),
        ("Custom-v0", {"spec": ROOT / "imp_gym/spec/presets/bridge_deck.yaml"}),
        ("KOutOfN-v0", {"n": np.int64(2), "rho": np.array([[1, 0.3], [0.3, 1]])}),
    ],
    ids=["Spec", "Path", "arrays"],
)
def test_an_environment_is_made_again_from_its_json(make, name, keywords):
    env = make(f"imp_gym/{name}", **keywords)
    again = make(gymnasium.envs.registration.EnvSpec.from_json(env.spec.to_json()))
    assert again.unwrapped.model.spec == env.unwrapped.model.spec
    assert all(type(env.spec.kwargs[key]) is type(keywords[key]) for key in keywords)


@pytest.mark.long
def test_the_first_step_leaves_torch_its_threads():
    script = """
import torch, gymnasium
torch.set_num_threads(1)
env = gymnasium.make_vec("imp_gym:imp_gym/Zayas-v0", 32, threads=2)
env.reset(); env.step(env.action_space.sample())
print(torch.get_num_threads())
"""
    assert python("-c", script, env=os.environ | {"OMP_NUM_THREADS": "2"}).strip() == "1"


@pytest.mark.skipif(not hasattr(os, "geteuid"), reason="Windows ignores a folder's mode")
@pytest.mark.long
def test_it_runs_where_nothing_can_be_written():
    # Root may write anywhere, so it drops its rights once the libraries are loaded.
    script = """
import os, sys, gymnasium, numba, pydantic, scipy.sparse, scipy.special, scipy.linalg
import yaml, platformdirs
if os.geteuid() == 0:
    os.seteuid(65534)
import imp_gym.kernels.compiling as compiling
assert compiling.__file__.startswith(os.getcwd()) and compiling._FOLDER is None
os.seteuid(os.getuid())
os.environ["IMP_GYM_CACHE"] = compiling.__file__
env = gymnasium.make("imp_gym/KOutOfN-v0")
env.reset()
print(env.step([2] + [0] * 9)[4]["cost_repair"])
"""
    preload = "import imp_gym.files.storage, difflib, hashlib\n"
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        shutil.copytree(
            ROOT / "imp_gym", folder / "imp_gym", ignore=shutil.ignore_patterns("__pycache__")
        )
        before = sorted(folder.rglob("*"))
        for path in [folder, *before]:
            path.chmod(0o555)
        clean = {
            k: v for k, v in os.environ.items() if k not in ("IMP_GYM_CACHE", "XDG_CACHE_HOME")
        }
        printed = python("-B", "-c", preload + script, cwd=folder, env=clean | {"HOME": name})
        assert printed.strip() == "20.0"
        assert sorted(folder.rglob("*")) == before
