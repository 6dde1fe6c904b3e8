"""Costs and importance, against sums over every joint state of the components."""

import itertools

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from structures import history_of, rated

from imp_agents import evaluate
from imp_gym import Filter, History, Model
from imp_gym.spec.presets import FILES

COUNT, YEARS, FAILED = 3, 6, 2
STATES = np.array(list(itertools.product(range(3), repeat=COUNT)))
SYSTEMS = [
    ({"type": "series"}, lambda failed: 1.0 * failed.any(1)),
    ({"type": "parallel", "collapse_probability": 0.6}, lambda failed: 0.6 * failed.all(1)),
    ({"type": "k_out_of_n", "k": 2}, lambda failed: 1.0 * (failed.sum(1) > 1)),
    (
        {"type": "series", "of": ["a", {"type": "parallel", "of": ["b", "c"]}]},
        lambda failed: 1.0 * (failed[:, 0] | failed[:, 1:].all(1)),
    ),
]
seeds, systems = st.integers(0, 10**6), st.sampled_from(SYSTEMS)


def structure(system, immediate=False, **changes):
    components = [
        {"name": "a", "inspection_cost": 0.25},
        {"name": "b", "inspection_cost": 3, "repair_cost": 17},
        {"name": "c", "repair_cost": 0},
    ]
    spec = rated(COUNT, YEARS, components=components, system=system, **changes)
    spec["inspection"]["immediate_repair"] = immediate
    return spec


class Enumeration:
    """The joint distribution over STATES, moved through the years of docs/reference/model.md."""

    def __init__(self, spec, collapse):
        self.spec, self.collapse, self.wear = spec, collapse, spec["deterioration"]["wear"]
        self.joint = np.array(self.wear["initial"])[STATES].prod(1)
        self.ages, self.survival = np.zeros(COUNT, int), 1.0

    def failure(self, without=None):
        return self.joint @ self.collapse((STATES == FAILED) & (np.arange(COUNT) != without))

    def importance(self, i):
        given = [np.where(np.arange(COUNT) == i, own, STATES == FAILED) for own in (True, False)]
        return self.joint @ (self.collapse(given[0]) - self.collapse(given[1]))

    def move(self, i, matrix):
        moved = np.tensordot(self.joint.reshape([3] * COUNT), matrix, (i, 0))
        self.joint = np.moveaxis(moved, -1, i).ravel()

    def renew(self, components):
        for i in np.flatnonzero(components):
            self.move(i, np.tile(self.wear["after_repair"], (3, 1)))
            self.ages[i] = 0

    def year(self, actions, outcomes):
        """Returns the costs by kind, and each component's reward."""
        spec, costs = self.spec, self.spec["costs"]
        self.renew(actions == 2)
        start = np.array([self.failure(i) for i in (None, *range(COUNT))])
        for i in np.flatnonzero(actions != 2):
            self.move(i, np.array(self.wear["matrices"][min(self.ages[i], 1)]))
            self.ages[i] += 1
        end = np.array([self.failure(i) for i in (None, *range(COUNT))])
        for i in np.flatnonzero(actions == 1):
            found = np.array(spec["inspection"]["detection"]["by_state"])[STATES[:, i]]
            self.joint = self.joint * (found if outcomes[i] else 1 - found)
            self.joint /= self.joint.sum()
        at_once = (outcomes == 1) & spec["inspection"]["immediate_repair"]
        self.renew(at_once)

        value = spec["discount"] ** spec.get("first_year", 0)
        risk = value * self.survival * costs["failure"] * end
        if spec.get("risk", "cumulative") == "cumulative":
            risk -= value * costs["failure"] * start
        if spec.get("risk") == "annual_terminal":
            self.survival *= 1 - end[0]
        weight = value * self.survival
        inspection, repair = (
            weight * done * [part.get(f"{kind}_cost", costs[kind]) for part in spec["components"]]
            for kind, done in (("inspection", actions == 1), ("repair", (actions == 2) | at_once))
        )
        parts = {"inspection": inspection.sum(), "repair": repair.sum(), "risk": risk[0]}
        parts["campaign"] = weight * costs["campaign"] * actions.any()
        return parts, -(inspection + repair + risk[0] - risk[1:])


def random_life(spec, seed):
    env = gymnasium.make("imp_gym/Custom-v0", spec=spec, component_rewards=True)
    env.reset(seed=seed)
    for actions in np.random.default_rng(seed).choice(3, (YEARS, COUNT), p=[0.5, 0.35, 0.15]):
        observation, reward, _, _, info = env.step(actions)
        yield actions, env.unwrapped.model.view(observation), reward, info


@pytest.mark.parametrize("risk", ["cumulative", "annual", "annual_terminal"])
@given(seeds, systems, st.booleans(), st.sampled_from([0, 1]))
def test_each_cost_of_a_year_and_the_survival(risk, seed, system, immediate, first_year):
    spec = structure(system[0], immediate, risk=risk, first_year=first_year)
    truth = Enumeration(spec, system[1])
    for actions, view, reward, info in random_life(spec, seed):
        parts, _ = truth.year(actions, info["inspection"])
        assert {kind: info[f"cost_{kind}"] for kind in parts} == pytest.approx(parts)
        assert -reward == pytest.approx(sum(parts.values()))
        assert view.survival == pytest.approx(truth.survival)


@pytest.mark.parametrize("risk", ["cumulative", "annual", "annual_terminal"])
@given(seeds, systems, st.booleans())
def test_each_components_reward(risk, seed, system, immediate):
    spec = structure(system[0], immediate, risk=risk)
    truth = Enumeration(spec, system[1])
    for actions, _, _, info in random_life(spec, seed):
        _, rewards = truth.year(actions, info["inspection"])
        assert info["component_reward"] == pytest.approx(rewards, abs=1e-9)


def test_a_life_that_a_collapse_ends_costs_the_sum_over_the_year_of_collapse():
    system, collapse = SYSTEMS[2]
    spec = structure(system, risk="annual_terminal")
    truth, repairs, chances = Enumeration(spec, collapse), np.array([0, 2, 0]), []
    for _ in range(YEARS):
        truth.year(repairs, np.full(COUNT, -1))
        chances.append(truth.failure())
    expected = 0
    for collapses in itertools.product([False, True], repeat=YEARS):
        lasted = [*collapses, True].index(True)
        cost = (17 + 2) * (0.9 ** np.arange(lasted)).sum() + 300 * 0.9**lasted * any(collapses)
        expected += np.where(collapses, chances, 1 - np.array(chances)).prod() * cost
    result = evaluate(lambda observation: repairs, Model(spec), episodes=2, batched=False)
    assert result.cost.mean == pytest.approx(expected)


@given(seeds, systems, st.booleans())
def test_importance_after_any_history(seed, system, immediate):
    spec = structure(system[0], immediate)
    truth, beliefs = Enumeration(spec, system[1]), Filter(spec)
    for actions, _, _, info in random_life(spec, seed):
        assert beliefs.importance == pytest.approx([truth.importance(i) for i in range(COUNT)])
        truth.year(actions, info["inspection"])
        beliefs.update(actions, info["inspection"])


@pytest.mark.parametrize(("system", "collapse"), SYSTEMS)
def test_importance_under_correlation(system, collapse):
    """The joint prior is a Gaussian copula, integrated here on a grid of the test's own."""
    rho, spec = 0.6, structure(system, correlation={"initial": 0.6})
    truth, factor = Enumeration(spec, collapse), np.linspace(-7, 7, 701)[:, None]
    edges = stats.norm.ppf([0, 0.6, 0.95, 1])
    given_factor = np.diff(stats.norm.cdf(edges, rho**0.5 * factor, (1 - rho) ** 0.5))
    truth.joint = stats.norm.pdf(factor[:, 0]) @ given_factor[:, STATES].prod(2)
    truth.joint /= truth.joint.sum()
    history = history_of(COUNT, 4, {(1, 0): "detected", (2, 0): "repair", (3, 1): "none"})
    for actions, outcomes in zip(history.actions, history.outcomes, strict=True):
        truth.year(actions, outcomes)
    expected = [truth.importance(i) for i in range(COUNT)]
    assert Filter(spec, history).importance == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(("immediate", "paid"), [({"immediate_repair": 2}, 2), ({}, 45)])
def test_a_components_repair_cost_leaves_the_cost_of_an_immediate_repair(immediate, paid):
    always = {"detection": {"model": "table", "by_state": [1, 1, 1]}, "immediate_repair": True}
    spec = rated(1, inspection=always, components=[{"name": "girder", "repair_cost": 45}])
    spec["costs"] |= immediate
    env = gymnasium.make("imp_gym/Custom-v0", spec=spec)
    env.reset(seed=0)
    assert [env.step([action])[4]["cost_repair"] for action in (1, 2)] == [paid, 45]


def test_an_episode_with_actions_that_were_not_carried_out_can_be_replayed():
    env = gymnasium.make("imp_gym/Custom-v0", spec=FILES["bridge_deck"])
    env.reset(seed=0)
    asked = np.random.default_rng(0).integers(3, size=(8, 10))
    steps = [env.step(actions) for actions in asked]
    beliefs = Filter(FILES["bridge_deck"], History.from_episode(asked, [s[4] for s in steps]))
    assert asked[:, -1].any()
    assert np.array_equal(beliefs.observation, steps[-1][0])
