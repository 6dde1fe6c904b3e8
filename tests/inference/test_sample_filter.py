"""Corrosion and sampled paths: the filter and the continuous model against independent sampling."""

import copy
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from sampled_walls import ACTIONS, corrosion, gamma_paths, lognormal, probabilities, walls
from structures import welds

from imp_gym import Filter, History, InputError, Model
from imp_gym.inference.continuous import ContinuousRisk, Finding, Repairing
from imp_gym.problem.history_check import completed
from imp_gym.problem.history_events import dated_events
from imp_gym.simulator import Batch, HiddenStructures

LAWS = {
    "corrosion": corrosion,
    "random coating": lambda: corrosion(
        rate_mm_per_year=lognormal(0.2, 0.4), coating_life_years=lognormal(6, 0.4), exponent=0.8
    ),
    "paths": gamma_paths,
    "weighted paths": lambda: gamma_paths(weighted=True),
}
READINGS = [(10, 0, "UT", 0, 11.2), (15, 0, "UT", 0, 10.6), (15, 1, "UT", 0, 11.4)]
RECORDS = {
    "none": [],
    "readings": [*READINGS, (12, 2, "visual", 0), (16, 1, "visual", 1, 0.9)],
    "repairs that may fail": [*READINGS, (15, 0, "patch"), (17, 0, "UT", 0, 11.1), (8, 1, "patch")],
    "other repairs": [*READINGS, (2, 2, "replace"), (15, 0, "refit"), (11, 1, "clad")],
}
TIMES = [18, 19, 22, 26, 30]
each_case = pytest.mark.parametrize(
    ("law", "records", "rho"),
    [
        *(("corrosion", name, 0.5) for name in RECORDS),
        ("corrosion", "readings", 0),
        ("corrosion", "readings", 0.85),
        pytest.param("random coating", "readings", 0.5, marks=pytest.mark.long),
        ("paths", "repairs that may fail", 0.5),
        ("weighted paths", "readings", 0.5),
        ("weighted paths", "none", 0),
    ],
)


def history_of(records, years=18, count=3):
    """A finding at the time t ends year t - 1, and a repair at that time takes year t."""
    actions, sizes = np.zeros((2, years, count))
    outcomes = np.full((years, count), -1)
    for time, i, action, *found in records:
        actions[time - bool(found), i] = ACTIONS.index(action)
        if found:
            outcomes[time - 1, i], sizes[time - 1, i] = [*found, 0][:2]
    return History(actions, outcomes, sizes)


def risk_of(spec, records):
    events = [[] for _ in range(3)]
    for time, i, action, *found in records:
        events[i].append((Finding if found else Repairing)(time, ACTIONS.index(action), *found))
    return ContinuousRisk(spec, events)


def assert_within_3_percent(found, expected, may_be_tiny=False):
    notable = expected > 1e-5
    assert notable.any() or may_be_tiny
    np.testing.assert_allclose(found[notable], expected[notable], rtol=0.03)
    assert (found[~notable] < 1.1e-5).all()


def samples_for(law):
    return 2**21 if law == "random coating" else 2**19


@each_case
def test_the_filter_meets_independent_sampling(law, records, rho):
    spec, samples = walls(LAWS[law](), rho=rho), samples_for(law)
    component, system = probabilities(spec, RECORDS[records], TIMES, True, samples)
    beliefs = Filter(spec, history_of(RECORDS[records]))
    ahead = beliefs.predict()
    assert_within_3_percent(ahead.component[np.subtract(TIMES, 18)], component)
    assert_within_3_percent(ahead.system[np.subtract(TIMES, 18)], system)
    # The compiled steps, which `predict` does not use.
    now, year_on = ahead.component[:2]
    view = beliefs.model.view(beliefs.observation)
    np.testing.assert_allclose(beliefs.component_failure_probability, now, 1e-8, 1e-30)
    np.testing.assert_allclose(
        beliefs.annual_failure_probability, (year_on - now) / (1 - now), 1e-7, 1e-30
    )
    np.testing.assert_allclose(view.outlook, ahead.component[[1, 2, 3, 8]].T, 1e-6, 1e-30)
    np.testing.assert_allclose(view.belief.sum(1), 1, 1e-5)


@each_case
def test_the_continuous_model_meets_independent_sampling(law, records, rho):
    spec, times = walls(LAWS[law](), rho=rho), np.subtract(TIMES, 0.3)
    dated = [(time + 0.4, *rest) for time, *rest in RECORDS[records]]
    component, system = probabilities(spec, dated, times, False, samples_for(law))
    result = risk_of(spec, dated).probabilities(times)
    assert result.converged
    assert_within_3_percent(result.component, component)
    assert_within_3_percent(result.system, system)


@pytest.mark.long
@pytest.mark.parametrize(
    ("law", "error_mm"),
    [
        (corrosion(rate_mm_per_year=lognormal(0.15, 0.2)), 0.05),
        (corrosion(), 1.5),
        (
            corrosion(rate_mm_per_year=lognormal(0.15, 0.3), coating_life_years=lognormal(6, 0.4)),
            0.1,
        ),
        (
            corrosion(
                rate_mm_per_year=lognormal(0.2, 0.3),
                coating_life_years=lognormal(6, 0.3),
                exponent=lognormal(0.9, 0.1),
            ),
            0.3,
        ),
        (corrosion(rate_mm_per_year=lognormal(0.02, 0.6), exponent=1.5), 0.2),
        (corrosion(rate_mm_per_year=0.15, coating_life_years=lognormal(10, 0.4)), 0.3),
        (
            corrosion(rate_mm_per_year=lognormal(0.15, 0.1), coating_life_years=lognormal(8, 0.5)),
            0.2,
        ),
    ],
)
def test_the_filters_fixed_samples_serve_any_series_of_readings(law, error_mm):
    spec = walls(law, count=2, rho=0.5 * isinstance(law["rate_mm_per_year"], dict))
    spec["inspections"]["UT"]["thickness_error_mm"] = error_mm
    model, actions = Model(spec), np.zeros((20, 4, 2), np.int64)
    actions[1::2, :, 0] = actions[9, :, 1] = 1
    hidden = HiddenStructures(model, 4, np.random.default_rng(0))
    seen = [hidden.live_year(each).observed for each in actions]
    outcomes, sizes = (np.array([year[n][0] for year in seen]) for n in (1, 2))
    for n in range(4):
        history = completed(model, History(actions[:, n], outcomes[:, n], sizes[:, n]))
        exact = ContinuousRisk(spec, dated_events(model.actions, history), tolerance=0.003)
        expected = exact.probabilities(range(20, 31)).component
        assert_within_3_percent(Filter(model, history).predict().component, expected, n > 0)


def test_a_few_weighted_paths_are_filtered_as_by_hand():
    table = [[0, 1, 2, 3.5], [0, 0.5, 1, 1.5], [0, 2, 4, 6]]
    law = {"model": "paths", "damage_mm": table, "weights": [2, 7, 1], "thickness_mm": 10}
    beliefs = Filter(walls(law | {"critical_depth_mm": 3}, 1, 0, horizon_years=3))
    beliefs.update([1], [0], [8.7])
    weights = np.array([2, 7, 1]) * np.exp(-(((np.array([1, 0.5, 2]) - 1.3) / 0.3) ** 2) / 2)
    weights /= weights.sum()
    assert beliefs.predict().system == pytest.approx([0, weights[2], weights[2] + weights[0]])
    bins = np.searchsorted(np.linspace(1e-4, 3, 29), [1, 0.5, 2], side="right")
    assert beliefs.belief[0, bins] == pytest.approx(weights)


def test_the_default_filter_keeps_the_rate_and_the_chain_does_not():
    """The same last reading, after a slow start or a fast one."""
    law = corrosion(coating_life_years=lognormal(6, 0.5))
    spec = walls(law, 1, 0, repairs={"replace": {"cost": 100}})
    spec["inspections"]["UT"]["thickness_error_mm"] = 0.05

    def risk(first_mm, **changes):
        history = history_of([(12, 0, "UT", 0, first_mm), (18, 0, "UT", 0, 10.5)], count=1)
        return Filter(spec | changes, history).predict().system[-1]

    assert Model(spec).spec.filter == "static"
    assert risk(11.3) > 20 * risk(11.0)
    assert risk(11.3, filter="chain") < 2 * risk(11.0, filter="chain")


@pytest.mark.filterwarnings("ignore:.*too few paths")
@pytest.mark.parametrize("law", [corrosion, gamma_paths])
def test_the_chain_is_exact_while_nothing_is_seen_and_learns_from_readings(law):
    spec = walls(law(), 1, 0, repairs={"replace": {"cost": 100}}, filter="chain")
    expected = probabilities(spec, [], TIMES)[0]
    assert_within_3_percent(Filter(spec).predict().component[TIMES], expected)
    read = [Filter(spec, history_of([(18, 0, "UT", 0, mm)], count=1)) for mm in (11.9, 11, 10, 5)]
    assert (np.diff([each.predict().system[5] for each in read]) > 0).all()
    for each in read:
        assert each.component_failure_probability == pytest.approx(each.smooth().component[-1])


def with_a_weld(**changes):
    spec, weld = walls(**changes), next(iter(welds()["deterioration"].values()))
    for component in spec["components"]:
        component["deterioration"] = "wall"
    own = {"deterioration": "weld", "inspections": ["visual"], "repairs": ["replace"]}
    spec["components"].insert(1, {"name": "W", **own})
    spec["deterioration"]["weld"] = weld
    spec["correlation"]["initial"] = 0.3
    return spec


STRUCTURES = {
    "corrosion": walls,
    "paths": lambda: walls(gamma_paths(500), rho=0),
    "chain": lambda: walls(rho=0, repairs={"replace": {"cost": 100}}, filter="chain"),
    "with a weld": with_a_weld,
}


@pytest.mark.parametrize(
    "name",
    [
        "corrosion",
        *(pytest.param(name, marks=pytest.mark.long) for name in ("paths", "with a weld")),
    ],
)
def test_hidden_damage_costs_what_the_environment_charges(name):
    """Readings are drawn from beliefs there, and here from damage that the filter never sees."""
    spec = STRUCTURES[name]() | {"risk": "annual"}
    spec["repairs"]["patch"]["success"] = 0.9
    spec["correlation"].pop("initial", None)
    model, count = Model(spec), 3000
    batch, hidden = Batch(model, count), HiddenStructures(model, count, np.random.default_rng(0))
    year = batch.reset(np.random.PCG64(0).random_raw(count))

    def act(step, outcome, size_mm):
        repair = np.where(outcome == 1, 3, 4 + np.arange(model.size) % 3)
        worn = (outcome == 1) & (size_mm > 2.5) | (size_mm > 5) & (size_mm < 9.9)
        return model.actions.carried_out(np.where(worn, repair, {0: 1, 3: 2}.get(step % 7, 0)))

    seen, charged, counted = np.zeros((2, count, model.size)), 0, 0
    for step in range(model.horizon):
        year = batch.step(act(step, year.inspection, batch.findings.size_mm))
        actions = act(step, *seen)
        result = hidden.live_year(actions)
        seen = result.observed.outcome[0], result.observed.size_mm[0]
        charged, counted = (
            charged + year.costs.T,
            counted + model.prices.bill(actions, result, 1)[0],
        )
    error = np.sqrt((charged.var(1) + counted.var(1)) / count)
    assert (np.abs(charged.mean(1) - counted.mean(1)) <= 4 * error + 1e-9).all()
    assert error[1] < 0.04 * counted[1].mean() and error[3] < 0.15 * counted[3].mean()


def test_welds_and_plates_keep_their_own_figures_in_one_structure():
    spec = with_a_weld()
    records = [(t, i + (i > 0), *rest) for t, i, *rest in RECORDS["readings"]]
    history = history_of([*records, (9, 1, "visual", 0)], count=4)
    beliefs = Filter(spec, history)
    exact = ContinuousRisk(spec, dated_events(beliefs.model.actions, beliefs.history))
    expected = exact.probabilities(range(18, 31))
    assert_within_3_percent(beliefs.predict().component, expected.component)
    assert_within_3_percent(beliefs.annual_failure_probability, expected.component_annual[0])
    plates = probabilities(walls(), RECORDS["readings"], TIMES)[0]
    assert_within_3_percent(expected.component[np.subtract(TIMES, 18)][:, [0, 2, 3]], plates)


@pytest.mark.filterwarnings("ignore:.*too few paths")
@pytest.mark.parametrize("name", STRUCTURES)
def test_an_episode_can_be_replayed_copied_and_resumed(name):
    env = gymnasium.make("imp_gym/Custom-v0", spec=STRUCTURES[name]()).unwrapped
    check_env(env, skip_render_check=True)
    env.reset(seed=3)
    random, count = np.random.default_rng(0), len(env.model.actions)
    actions = random.integers(0, count, (20, env.model.size)) * (random.random((20, 1)) < 0.5)
    actions[-1] = 1
    steps = [env.step(each) for each in actions]
    history = History.from_episode(actions, [step[4] for step in steps])
    assert (history.sizes_mm > 8).any()
    np.testing.assert_allclose(Filter(env.model, history).observation, steps[-1][0], atol=1e-6)
    twins = copy.deepcopy(env), pickle.loads(pickle.dumps(env))
    expected = env.step(np.ones(env.model.size, int))[0]
    for twin in twins:
        np.testing.assert_array_equal(twin.step(np.ones(env.model.size, int))[0], expected)
    resumed = env.reset(seed=0, options={"history": history})[0]
    np.testing.assert_allclose(resumed, steps[-1][0], atol=1e-6)
    idle = Filter(env.model, history).predict(1).component[1]
    assert env.step(np.zeros(env.model.size, int))[4][
        "component_failure_probability"
    ] == pytest.approx(idle, rel=1e-3, abs=1e-9)


@pytest.mark.long
@pytest.mark.parametrize("repair", ["replace", "refit", "clad"])
def test_the_limits_keep_a_plates_target(repair):
    spec = walls(limits={"component_annual_failure_probability": 1e-3})
    spec["repairs"] = {repair: spec["repairs"][repair]}
    batch, repaired = Batch(Model(spec), 64), 0
    year = batch.reset(np.arange(64, dtype=np.uint64))
    for step in range(30):
        before, year = year, batch.step(np.full((64, 3), int(step % 6 == 5)))
        np.testing.assert_array_equal(year.action == 3, before.annual_failure > 1e-3)
        repaired += (year.action == 3).sum()
    assert repaired > 64


def test_records_that_leave_too_few_paths_get_a_warning():
    spec = walls(gamma_paths(), 1, 0)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        Filter(spec, history_of([(18, 0, "UT", 0, 10.5)], count=1))
        for repair in ("replace", "clad"):
            Filter(spec, history_of([(16, 0, "UT", 0, 8.3), (16, 0, repair)], count=1))
    with pytest.warns(UserWarning, match="'P1': its records leave too few paths that count"):
        Filter(spec, history_of([(18, 0, "UT", 0, 8.3)], count=1))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (([1], [0]), "'UT' needs the outcome 0, and the remaining wall"),
        (([1], [1], [11]), "'UT' needs the outcome 0"),
        (([1], [0], [14]), "14 mm is above the original thickness of 12 mm"),
        (([2], [0], [1]), "a size needs a detection"),
    ],
)
def test_a_wrong_reading_in_a_history_is_refused(row, message):
    with pytest.raises(InputError, match=message):
        Filter(walls(count=1)).update(*row)
