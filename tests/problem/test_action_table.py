"""Several methods, ratings, repairs and monitoring, against enumeration and hidden states."""

from functools import partial

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from hypothesis import given
from hypothesis import strategies as st
from plain_filter import PlainFilter
from random_structures import Joint, random_actions, random_structure
from structures import rated, welds
from targets import long

from imp_gym import Filter, History, InputError, Model, load_spec
from imp_gym.pettingzoo import parallel_env
from imp_gym.problem.year import live_year, observed_in
from imp_gym.sb3 import make_vec_env
from imp_gym.simulator import Batch, HiddenStructures
from imp_gym.spec.detection import Detection

PARTS = ("cost_inspection", "cost_repair", "cost_campaign", "cost_risk")
seeds = st.integers(0, 10**6)


def played(spec, seed):
    env = gymnasium.make("imp_gym/Custom-v0", spec=spec).unwrapped
    actions = random_actions(env.model, seed, env.horizon)
    env.reset(seed=seed)
    steps = [env.step(action) for action in actions]
    return env, actions, [step[0] for step in steps], [step[4] for step in steps]


@given(seeds)
def test_the_filter_and_the_costs_equal_enumeration_of_the_joint_state(seed):
    spec = random_structure(seed)
    env, asked, observations, infos = played(spec, seed)
    joint = Joint(spec)
    for actions, observation, info in zip(asked, observations, infos, strict=True):
        done = [
            a if not a or joint.is_open(i, joint.names[a]) else 0 for i, a in enumerate(actions)
        ]
        assert info["action"].tolist() == done
        costs = joint.step(done, info["inspection"], info.get("monitoring"))
        assert [info[part] for part in PARTS] == pytest.approx(costs, rel=1e-9, abs=1e-10)
        assert info["component_failure_probability"] == pytest.approx(joint.components(), 1e-9)
        assert info["annual_failure_probability"] == pytest.approx(joint.annual(), 1e-7)
        assert info["system_failure_probability"] == pytest.approx(joint.system(), 1e-9)
        view = env.view(observation)
        seen = env.model.last_year(view)
        assert (seen.outcome == info["inspection"]).all()
        assert (seen.method == info["action"] * (seen.outcome >= 0)).all()
        assert (seen.monitoring == info.get("monitoring", -1)).all()
        assert view.belief[2, -4:] == pytest.approx(joint.table.sum((0, 1))[:4], abs=1e-6)


@given(seeds, st.booleans())
def test_the_kernels_equal_the_plain_filter_and_an_episode_can_be_replayed(seed, cracks):
    env, asked, observations, infos = played(welds() if cracks else random_structure(seed), seed)
    model, beliefs = env.model, Filter(env.model, History.from_episode(asked, infos))
    plain = PlainFilter([model.chain(i) for i in range(3)], model.hierarchy, model.system)
    survival = 1.0
    for step, info in enumerate(infos):
        look = partial(observed_in, beliefs.history, step)
        result = live_year(model.actions, plain, info["action"], look)
        costs, survival = model.prices.bill(info["action"], result, survival)
        assert [info[part] for part in PARTS] == pytest.approx(costs, rel=1e-7, abs=1e-10)
        failure = plain.failure() @ plain.weights
        assert info["component_failure_probability"] == pytest.approx(failure, 1e-7, 1e-15)
    assert beliefs.observation == pytest.approx(observations[-1], abs=1e-6)
    assert beliefs.smooth().component[-1] == pytest.approx(failure, 1e-7, 1e-15)


@given(seeds)
def test_smoothing_equals_enumeration_with_the_past_state_remembered(seed):
    spec = random_structure(seed, count=1, horizon=4)
    env, asked, _, infos = played(spec, seed)
    smoothed = Filter(env.model, History.from_episode(asked, infos)).smooth().component[:, 0]
    for time in range(5):
        masses = []
        for states in ([1, 1, 1, 1, 1], [0, 0, 0, 1, 0]):
            joint, mass = Joint(spec), 1.0
            for step in range(5):
                if step == time:
                    mass *= joint.table @ states
                    joint.table = joint.table * states / max(joint.table @ states, 1e-300)
                if step < 4:
                    info = infos[step]
                    joint.step(info["action"], info["inspection"], info.get("monitoring"))
                    mass *= joint.chance
            masses.append(mass)
        assert smoothed[time] == pytest.approx(masses[1] / masses[0], abs=1e-9)


def reacting(model, seed):
    """A policy that depends on the outcomes, as a table."""
    table = random_actions(model, seed, model.horizon, 5, 4)
    each = np.arange(model.size)

    def act(step, outcome, monitoring):
        return model.actions.carried_out(table[step, outcome + 1, monitoring + 1, each])

    return act


@pytest.mark.parametrize("seed", [*range(4), *long(*range(4, 8))])
def test_hidden_states_cost_what_the_environment_charges(seed):
    """The filter draws outcomes from beliefs; here they come from states that it never sees."""
    spec = random_structure(seed) | {"risk": "annual"}
    model, lives = Model(spec), 20_000
    act, batch = reacting(model, seed), Batch(model, lives)
    hidden = HiddenStructures(model, lives, np.random.default_rng(seed))
    year = batch.reset(np.random.PCG64(seed).random_raw(lives))
    seen, charged, counted = np.full((2, lives, 3), -1), 0, 0
    for step in range(model.horizon):
        year = batch.step(act(step, year.inspection, batch.findings.monitoring))
        actions = act(step, *seen)
        result = hidden.live_year(actions)
        seen = result.observed.outcome
        charged, counted = (
            charged + year.costs.T,
            counted + model.prices.bill(actions, result, 1)[0],
        )
    error = np.sqrt((charged.var(1) + counted.var(1)) / lives)
    assert (np.abs(charged.mean(1) - counted.mean(1)) <= 4 * error + 1e-9).all()
    assert error[3] < 0.04 * counted[3].mean()


def test_the_order_of_a_years_inspections_changes_nothing():
    spec, idle = welds(), np.zeros((7, 3), int)
    found = [(2, 1, 0.0), (3, 1, 14.0), (1, 0, 0.0)]
    results = []
    for first, *others in (found, found[::-1]):
        beliefs = Filter(spec, History(idle, idle - 1))
        action, outcome, size = first
        further = [(0, *finding) for finding in others]
        beliefs.update([action, 0, 0], [outcome, -1, -1], [size, 0, 0], [0, 0, 0], further=further)
        results.append(beliefs.predict().component)
        again = Filter(spec, beliefs.history.part(0, 7))
        again.update(*beliefs.history.year(7))
        assert (again.observation == beliefs.observation).all()
    assert results[0] == pytest.approx(results[1], 1e-9)
    assert results[0][-1, 0] > 3 * results[0][-1, 1]


def test_the_new_detection_curves():
    depths = np.array([0.4, 1.16, 5.0, 20.0])
    curve = Detection(model="log_logistic", median_mm=1.16, shape=0.9).probability_of_detection(
        depths, 20
    )
    assert curve[:3] == pytest.approx(1 - 1 / (1 + (depths[:3] / 1.16) ** 0.9))
    flooded = Detection(model="through_crack", probability=0.95).probability_of_detection(
        depths, 20
    )
    assert flooded.tolist() == [0, 0, 0, 0.95]


def test_the_short_form_is_a_table_of_one_each():
    short, long = rated(), rated()
    long["inspections"] = {"probe": {"cost": 1} | long.pop("inspection")}
    long |= {"repairs": {"new": {"cost": 5}}, "costs": {"campaign": 2, "failure": 300}}
    (_, _, seen, infos), (_, _, same, others) = played(short, 3), played(long, 3)
    assert np.array_equal(seen, same)
    assert [info["cost_risk"] for info in infos] == [info["cost_risk"] for info in others]


def test_a_spec_of_format_2_comes_back_whole():
    for spec in (load_spec(welds()), load_spec(random_structure(1, monitored=True))):
        assert load_spec(spec.as_data()) == spec


def test_every_adapter_has_the_tables_actions_and_masks():
    spec = random_structure(0, monitored=True)
    actions = 3 + len(spec["inspections"])
    joint = Joint(spec)
    mask = [not a or joint.is_open(i, joint.names[a]) for i in range(3) for a in range(actions)]
    single = gymnasium.make("imp_gym/Custom-v0", spec=spec)
    check_env(single.unwrapped, skip_render_check=True)
    assert single.action_space.nvec.tolist() == [actions] * 3
    assert single.unwrapped.action_masks().tolist() == mask
    vector = gymnasium.make_vec("imp_gym/Custom-v0", 2, spec=spec)
    assert vector.action_masks().tolist() == [mask] * 2
    sb3 = make_vec_env("imp_gym/Custom-v0", 2, spec=spec, features=True)
    assert np.stack(sb3.env_method("action_masks")).tolist() == [mask] * 2
    assert sb3.reset().shape[1:] == sb3.observation_space.shape
    zoo = parallel_env("imp_gym/Custom-v0", spec=spec)
    observations, infos = zoo.reset(seed=0)
    assert np.concatenate([info["action_mask"] for info in infos.values()]).tolist() == mask
    assert zoo.action_space("component_2").n == actions
    assert zoo.observation_space("component_2").contains(observations["component_2"])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        (
            {"monitoring": {"reports": [[0.9, 0.2], [0, 1]]}},
            "monitoring: reports row 1 sums to 1.1",
        ),
        (
            {"inspections": {"eye": {"cost": 1, "reports": "exact"}}},
            "method 'eye' reports a rating, and 'model: paris' has none",
        ),
        (
            {"repairs": {"grind": {"cost": 1, "matrix": [[1, 0], [1, 0]]}}},
            "repair 'grind' has a matrix, and 'model: paris' needs an effect",
        ),
        ({"repairs": {"weld": {"cost": 1}}}, "NDT.immediate_repair: unknown repair 'grind'"),
        ({"repairs": {"grind": {"cost": 1}, "fmd": {"cost": 1}}}, "the name 'fmd' is taken"),
        ({"costs": {"failure": 1, "repair": 2}}, "costs.repair: does not go with 'repairs'"),
        (
            {"components": [{"name": "hotspot", "count": 3, "inspections": ["MDT"]}]},
            "'MDT' is not in 'inspections'; did you mean 'NDT'",
        ),
    ],
)
def test_a_table_that_does_not_fit_is_refused_by_name(changes, message):
    with pytest.raises(InputError, match=message):
        load_spec(welds(**changes))


@pytest.mark.parametrize(
    ("year", "message"),
    [
        (([9, 0, 0],), r"actions: must be one of 0 \(nothing\), 1 \(probe\)"),
        (([1, 0, 0], [0, -1, -1]), "'part 0' does not have 'probe' open to it"),
        (([2, 0, 0], [4, -1, -1]), "outcomes of 'look' go from 0 to 3, got 4"),
        (([2, 0, 0],), "exactly the inspections need an outcome"),
        (([0, 0, 0], None, None, None, None, [0, 0, 0]), "does not have 'monitoring' open"),
    ],
)
def test_a_history_that_does_not_fit_is_refused_by_name(year, message):
    with pytest.raises(InputError, match=message):
        Filter(random_structure(0, monitored=False)).update(*year)
