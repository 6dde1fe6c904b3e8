"""The chain filter against inference on the joint state."""

import itertools
from collections import OrderedDict

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from structures import edited, history_of, play, rated

from imp_gym import Filter, History, InputError, Model, preset


class Joint:
    """A table over the states of three components at once, with no factors in it."""

    def __init__(self, spec, prior):
        self.wear, self.inspection = spec["deterioration"]["wear"], spec["inspection"]
        self.table, self.age = prior, [0, 0, 0]
        self.fails = np.array(list(itertools.product([0, 0, 1], repeat=3))).reshape(3, 3, 3, 3)

    def move(self, i, matrix):
        self.table = np.moveaxis(np.tensordot(self.table, matrix, (i, 0)), -1, i)

    def system(self):
        return self.table[self.fails.sum(3) >= 2].sum()

    def components(self):
        return np.tensordot(self.table, self.fails, 3)

    def step(self, actions, outcomes):
        for i in np.flatnonzero(actions == 2):
            self.move(i, np.tile(self.wear["after_repair"], (3, 1)))
            self.age[i] = 0
        start = self.system()
        for i in np.flatnonzero(actions != 2):
            self.move(i, np.array(self.wear["matrices"][min(self.age[i], 1)]))
            self.age[i] += 1
        rise, found = self.system() - start, np.array(self.inspection["detection"]["by_state"])
        for i in np.flatnonzero(actions == 1):
            self.move(i, np.diag(found if outcomes[i] else 1 - found))
        self.table /= self.table.sum()
        return rise


def factor_prior(model):
    weights = model.hierarchy.weights
    conditional = [model.chain(i).prior(model.hierarchy, i) for i in range(3)]
    return np.einsum("g,ga,gb,gc->abc", weights, *conditional)


MATRIX = [[1, 0.6, -0.3], [0.6, 1, 0.1], [-0.3, 0.1, 1]]


@given(
    seed=st.integers(0, 10**6),
    correlation=st.sampled_from(
        [{}, {"initial": 0.5}, {"initial": 0.7, "nodes": 5}, {"initial": MATRIX}]
    ),
    recovers=st.booleans(),
)
def test_beliefs_and_rewards_equal_joint_inference(seed, correlation, recovers):
    spec = rated(correlation=correlation)
    if recovers:
        spec["deterioration"]["wear"]["matrices"][1][1] = [0.2, 0.5, 0.3]
    env = gymnasium.make("imp_gym/Custom-v0", spec=spec)
    joint = Joint(spec, factor_prior(env.unwrapped.model))
    actions, infos, observation = play(env, 6, seed, (0.4, 0.45, 0.15))
    for action, info in zip(actions, infos, strict=True):
        assert info["cost_risk"] == pytest.approx(300 * joint.step(action, info["inspection"]))
        assert info["component_failure_probability"] == pytest.approx(joint.components(), rel=1e-10)
        assert info["system_failure_probability"] == pytest.approx(joint.system(), rel=1e-10)
        assert info["cost_inspection"] == (action == 1).sum()
        assert info["cost_repair"] == 5 * (action == 2).sum()
        assert info["cost_campaign"] == 2 * action.any()
    assert env.unwrapped.view(observation).belief[0] == pytest.approx(joint.table.sum((1, 2)))


@pytest.mark.parametrize("most_bytes", [50_000, 400_000, 8_000_000])
def test_sharing_beliefs_changes_nothing(most_bytes, monkeypatch):
    def life(budget):
        monkeypatch.setattr("imp_gym.model._recent", OrderedDict())
        monkeypatch.setattr("imp_gym.inference.chain.shared_beliefs._MOST_BYTES", budget)
        env = gymnasium.make("imp_gym/KOutOfN-v0", n=40, k=37, rho=0.6)
        figures = [
            np.hstack(list(info.values())) for info in play(env, 30, 0, (0.9, 0.09, 0.01))[1]
        ]
        return np.array(figures), env.unwrapped.model.backend.tables.shared

    (alone, prior), (shared, table) = life(0), life(most_bytes)
    assert len(prior) == 1
    assert most_bytes / 2 < table.nbytes <= most_bytes
    assert shared == pytest.approx(alone, rel=1e-9, abs=1e-25)


@pytest.mark.parametrize("rho", [0.5, MATRIX])
def test_the_factors_give_the_gaussian_copula(rho):
    matrix = (
        np.array(rho) if isinstance(rho, list) else np.full((3, 3), rho) + (1 - rho) * np.eye(3)
    )
    cuts = stats.norm.ppf([0.6, 0.95, 0.95])
    below = factor_prior(Model(rated(correlation={"initial": rho})))[:1, :2, :2].sum()
    assert below == pytest.approx(stats.multivariate_normal.cdf(cuts, cov=matrix), abs=2e-3)


def test_smoothing_equals_enumeration_of_all_paths():
    spec = rated(count=2, horizon=4, correlation={"initial": 0.6})
    model, wear = Model(spec), spec["deterioration"]["wear"]
    history = history_of(
        2, 4, {(0, 0): "none", (1, 0): "detected", (2, 0): "repair", (3, 1): "detected"}
    )
    paths = np.array(list(itertools.product(range(3), repeat=5)))
    found, weights = np.array([0.1, 0.6, 0.95]), []
    for i in range(2):
        weight, age = model.chain(0).prior(model.hierarchy, 0)[:, paths[:, 0]], 0
        for step, (action, outcome) in enumerate(
            zip(history.actions[:, i], history.outcomes[:, i], strict=True)
        ):
            here, there = paths[:, step], paths[:, step + 1]
            matrix = [wear["after_repair"]] * 3 if action == 2 else wear["matrices"][min(age, 1)]
            weight, age = weight * np.array(matrix)[here, there], 0 if action == 2 else age + 1
            if action == 1:
                weight = weight * (found if outcome else 1 - found)[there]
        weights.append(weight)
    joint = np.einsum("g,ga,gb->ab", model.hierarchy.weights, *weights)
    joint, failed = joint / joint.sum(), paths == 2
    smoothed = Filter(model, history).smooth()
    assert smoothed.component[:, 0] == pytest.approx(joint.sum(1) @ failed)
    assert smoothed.component[:, 1] == pytest.approx(joint.sum(0) @ failed)
    assert smoothed.system == pytest.approx(np.einsum("ab,at,bt->t", joint, failed, failed))


@pytest.mark.parametrize(
    "spec",
    [
        preset("k_out_of_n", rho="unequal"),
        preset("zayas"),
        edited("k_out_of_n", {"rho": 0.4}, repair="perfect"),
        edited("k_out_of_n", {"rho": 0.4}, inspection=preset("jacket_repair").inspection),
        preset("jacket"),
        preset("jacket_repair"),
        preset("jacket_repair", repair="perfect"),
    ],
)
def test_replay_prediction_and_smoothing_agree_with_the_environment(spec):
    env = gymnasium.make("imp_gym/Custom-v0", spec=spec)
    actions, infos, observation = play(env, 12)
    beliefs = Filter(spec, History.from_episode(actions, infos))
    assert np.array_equal(beliefs.observation, observation)
    assert beliefs.smooth().system[-1] == pytest.approx(
        infos[-1]["system_failure_probability"], 1e-3
    )
    outlook = beliefs.model.outlook(beliefs.model.view(observation[None]))
    forecast = beliefs.predict(8)
    # The static filter rounds initial depths more coarsely for the observation than for the risk.
    rounding = 5e-3 if beliefs.model.spec.filter == "static" else 1e-3
    assert outlook.failure[0] == pytest.approx(
        forecast.component[[0, 1, 2, 3, 8]].T, rel=rounding, abs=1e-30
    )
    for year in range(1, 9):
        info = env.step(np.zeros(beliefs.model.size, int))[4]
        assert forecast.component[year] == pytest.approx(
            info["component_failure_probability"], 1e-3
        )
        assert forecast.system[year] == pytest.approx(info["system_failure_probability"], 1e-3)


def test_a_measured_size_selects_its_bin():
    beliefs = Filter(preset("k_out_of_n", n=1), history_of(1, 10, {(9, 0): 10.0}))
    edges = beliefs.model.spec.deterioration["weld"].depth_edges_mm
    assert beliefs.belief[0, np.searchsorted(edges, 10.0) - 1] == pytest.approx(1)
    through = Filter(beliefs.model, history_of(1, 10, {(9, 0): 24.0}))
    assert through.component_failure_probability[0] > 0.9


def test_published_accounting_follows_its_definition():
    env = gymnasium.make("imp_gym/KOutOfN-v0", n=4, rho=0.8, accounting="published")
    actions, infos, _ = play(env, 30, seed=3)
    beliefs, fell = Filter(env.unwrapped.model), 0

    def two_or_more(p):
        return 1 - np.prod(1 - p) * (1 + (p / (1 - p)).sum())

    for action, info in zip(actions, infos, strict=True):
        start = two_or_more(beliefs.component_failure_probability)
        before = beliefs.predict(1).component[1]
        beliefs.update(action, info["inspection"])
        end = two_or_more(np.where(action == 1, before, beliefs.component_failure_probability))
        fell += end < start
        assert info["cost_risk"] == pytest.approx(
            1e4 * (end if end < start else end - start), abs=1e-8
        )
    assert fell


def test_an_impossible_observation_changes_nothing():
    spec = rated(inspection={"detection": {"model": "table", "by_state": [0, 0, 0]}})
    beliefs = Filter(spec)
    before = beliefs.observation
    with pytest.raises(InputError, match=r"year 0, component 'part 2'.*probability of zero"):
        beliefs.update([0, 1, 0], [-1, 1, -1])
    assert beliefs.year == 0
    assert np.array_equal(beliefs.observation, before)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, 0, 0],), "exactly the inspections need an outcome"),
        (([3, 0, 0],), "actions: must be one of"),
        (([0, 0],), "has 2 components, not 3"),
        (([1, 0, 0], [0, -1, -1], [2.0, 0, 0]), "a size needs a detection"),
        (([1, 0, 0], [1, -1, -1], [2.0, 0, 0]), "has no crack to measure"),
    ],
)
def test_bad_updates(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Filter(rated()).update(*arguments)
