"""The critic of joint actions, and the optimizer."""

import numpy as np
import pytest
import torch
from structures import rated

from imp_agents import Agent, evaluate, make_agent
from imp_agents.learners.ddmac.joint_critic import JointCritic
from imp_agents.learners.ddmac.joint_trainer import joint_episodes
from imp_agents.learners.ddmac.soap import Soap
from imp_agents.monitor import Monitor
from imp_gym import Model, preset

BRIEF_ACTOR = {"episodes": 16, "episodes_per_round": 8, "updates_per_round": 1}


@pytest.mark.long
def test_it_keeps_one_pair_of_a_redundant_system_and_gives_up_the_other(tmp_path):
    """imprl's best decentralised learner costs 53.58 here, and SARSOP 50.41."""
    model = Model(preset("imprl", k=1))
    agent = make_agent("ddmac", model, **BRIEF_ACTOR, joint={"episodes": 20_000}).learn()
    agent.save(tmp_path / "agent.pt")
    found = evaluate(Agent.load(tmp_path / "agent.pt"), episodes=20_000)
    assert agent.details() == {"acts_by": "the joint critic"}
    assert found.cost.mean < 52.5
    assert found.repairs[2:].max() < 0.05


@pytest.mark.parametrize("stop_after", [1, 3])
def test_a_training_resumes_exactly_from_either_part(stop_after, tmp_path):
    def new():
        joint = {"episodes": 768, "updates_per_round": 3}
        return make_agent("ddmac", Model(rated()), **BRIEF_ACTOR, joint=joint)

    class Watch(Monitor):
        def __init__(self, stop_after=None):
            self.left, self.losses = stop_after, []

        def scalars(self, step, values):
            self.losses.append((step, values.get("losses/joint_critic", values.get("charts/cost"))))

        def checkpoint(self):
            if len(self.losses) == self.left:
                broken.save(tmp_path / "last.pt")
                raise KeyboardInterrupt

    broken, whole, rest = new(), Watch(), Watch()
    new().learn(4, whole)
    with pytest.raises(KeyboardInterrupt):
        broken.learn(4, Watch(stop_after))
    Agent.load(tmp_path / "last.pt").learn(monitor=rest)
    assert rest.losses == whole.losses[stop_after:]
    assert whole.losses[-1][0] == 16 + 768


def test_it_lists_the_open_joint_actions_at_their_prices():
    critic = JointCritic(Model(preset("wind_farm", turbines=1, campaign=True)), 8)
    assert critic.joint_actions.tolist() == [[a, b, 0] for a in range(3) for b in range(3)]
    assert critic.number_of(critic.joint_actions[::-1]).tolist() == [*range(9)][::-1]
    prices = np.add.outer([0, 0.2, 10], [0, 1, 30]).ravel() + 5 * (np.arange(9) > 0)
    assert (critic.prices / critic.prices[1]).numpy() == pytest.approx(prices / prices[1])


def test_only_small_systems_without_limits_get_one_by_default():
    def has_one(spec, **settings):
        agent = make_agent("ddmac", Model(spec), **settings)
        return joint_episodes(agent.model, agent.settings) > 0

    assert has_one(rated(2)) and has_one(rated(5))
    assert not any(map(has_one, (rated(1), rated(6), rated(limits={"budget": 9}))))
    assert not has_one(rated(), episodes=100) and not has_one(rated(), joint=None)


def test_soap_fits_correlated_inputs_sooner_than_adam():
    random = torch.Generator().manual_seed(0)
    inputs = torch.randn(200, 1, generator=random) + 0.05 * torch.randn(200, 8, generator=random)
    targets = inputs @ torch.randn(8, 3, generator=random)

    def error_left(optimizer_of):
        weights = torch.zeros(8, 3, requires_grad=True)
        optimizer = optimizer_of([{"params": [weights]}])
        for step in range(200):
            optimizer.param_groups[0]["lr"] = 0.05 * (1 - step / 200)
            optimizer.zero_grad()
            (loss := (inputs @ weights - targets).square().mean()).backward()
            optimizer.step()
        return float(loss.detach())

    assert error_left(Soap) < 0.1 * error_left(torch.optim.Adam)
