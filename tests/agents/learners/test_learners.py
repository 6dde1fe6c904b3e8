"""PPO learns, and no learner touches the caller's random numbers."""

import pickle
import random

import numpy as np
import pytest
import torch
from structures import rated

from imp_agents import Agent, compare, make_agent
from imp_gym import Model, load_spec

MODEL = Model(load_spec(rated()))


def global_generators():
    states = random.getstate(), np.random.get_state(), torch.get_rng_state().tolist()  # noqa: NPY002
    return hash(pickle.dumps(states))


@pytest.mark.parametrize("name", ["ppo", "ddmac", "ddmac_paper"])
def test_the_global_generators_are_left_alone(name, tmp_path):
    random.random(), torch.rand(1)
    before = global_generators()
    agent = make_agent(name, MODEL, device="cpu", episodes=32, episodes_per_round=16, evaluations=1)
    assert global_generators() == before
    agent.learn().save(tmp_path / "best.pt")
    observations = np.tile(np.linspace(0, 0.3, MODEL.layout.size), (200, 1))
    first, second = (Agent.load(tmp_path).predict(observations, deterministic=False) for _ in "12")
    assert np.array_equal(first[0], second[0])
    assert global_generators() == before


def test_reading_an_sb3_file_leaves_them_alone(cli, tmp_path):
    make_agent("ppo", "imp_gym/FatigueElement-v0", device="cpu").write_extras(tmp_path)
    before = global_generators()
    cli("evaluate", "env=fatigue_element", "policy=sb3_model.zip", "episodes=5", "out=e")
    assert global_generators() == before


def test_ppo_learns():
    """It starts out doing nothing, and has to find when repairs pay."""
    settings = {"episodes": 2560, "episodes_per_round": 128, "batch_size": 192, "width": 32}
    agent = make_agent("ppo", MODEL, device="cpu", learning_rate=0.01, evaluations=2, **settings)
    policies = {"ppo": agent.learn(seed=0), "always": lambda observation: [2, 2, 2]}
    policies |= {name: make_agent(name, MODEL) for name in ("do_nothing", "random")}
    comparison = compare(policies, MODEL, episodes=2000)
    learned, *others = (found.cost.mean for found in comparison.evaluations.values())
    assert learned < 0.8 * min(others)
