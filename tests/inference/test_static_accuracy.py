"""The static filter and the factor grids where they are hardest pressed."""

import gymnasium
import numpy as np
import pytest
from continuous_references import (
    JACKET_MODEL,
    NDT,
    READINGS,
    ROUGH,
    SAMPLED_NEIGHBOUR,
    WELD,
    Case,
    sampled,
    structure,
)
from dense_quadrature import posterior
from scipy import stats
from structures import edited, history_of
from targets import long

from imp_gym import Filter, History, Model, preset
from imp_gym.inference.continuous import ContinuousRisk, dated_events
from imp_gym.problem.observation import OUTLOOK_YEARS

FACTOR = np.linspace(-6, 9, 61)
FOUND = {(2, 0): "none", (5, 0): "none", (4, 1): "detected", (3, 2): "detected", (4, 2): "repair"}


def replayed(env, history):
    """The observation and the info after a history."""
    return env.reset(seed=0, options={"history": history})


def custom(spec):
    return gymnasium.make("imp_gym/Custom-v0", spec=spec).unwrapped


def nine_of_ten(**changes):
    return edited("k_out_of_n", {"n": 4, "rho": 0.4, "filter": "static"}, **changes)


def jacket_welds(**changes):
    inspection = preset("jacket").inspection.model_dump() | {"immediate_repair": False}
    parts = {"deterioration": {"weld": JACKET_MODEL}, "components": [{"name": "weld", "count": 4}]}
    return edited("jacket", inspection=inspection, system={"type": "series"}, **parts, **changes)


@pytest.mark.parametrize(
    ("spec", "events"),
    [
        (nine_of_ten(), FOUND),
        *long(
            (nine_of_ten(), {(2, 0): "none"}),
            (nine_of_ten(repair="new_crack", correlation={"stress": 0.5}), FOUND),
            (jacket_welds(repair="imperfect"), FOUND),
            (jacket_welds(correlation={"initial": 0.5}), {(2, 0): "none", (4, 1): 2.0}),
        ),
    ],
)
def test_the_observed_depths_and_outlook_equal_dense_quadrature(spec, events):
    model, history = Model(spec), history_of(4, 8, events)
    view = model.view(Filter(model, history).observation)
    edges = model.backend.hotspots[0].kind.deterioration.depth_edges_mm[1:]
    chosen = np.arange(len(edges))[:: -(len(edges) // 6)]
    questions = [(edges[n], 0) for n in chosen] + [(None, years) for years in OUTLOOK_YEARS]
    names = model.spec.correlation.correlated
    factors = dict.fromkeys(names, FACTOR if len(names) == 1 else np.linspace(-5, 6, 15))
    weights, answers = posterior(model, history, questions, factors, nodes=40)
    deeper = view.belief[:, ::-1].cumsum(1)[:, ::-1][:, 1:]
    shown = np.column_stack([deeper[:, chosen], view.outlook])
    right, measured = (answers @ weights).T, history.sizes_mm.any(0)
    assert shown[~measured] == pytest.approx(right[~measured], rel=0.01, abs=1e-7)
    # A measured crack's lives start from a few depths only, which its bins show.
    assert shown[measured] == pytest.approx(right[measured], abs=0.03)
    assert view.outlook == pytest.approx(right[:, len(chosen) :], rel=0.01, abs=1e-7)


@pytest.mark.parametrize(("readings", "right"), list(zip(READINGS, SAMPLED_NEIGHBOUR, strict=True)))
def test_repeated_measurements_inform_a_neighbour_and_outlast_the_repair(readings, right):
    history = history_of(22, 10, {(year - 1, 18): float(mm) for year, mm in readings.items()})
    repaired, figures = np.zeros((10, 22), bool), []
    for repaired[9, 18] in (False, True):
        beliefs = Filter(
            preset("jacket"), History(history.actions, history.outcomes, history.sizes_mm, repaired)
        )
        figures.append(beliefs.component_failure_probability[19])
    assert figures[0] == pytest.approx(right, rel=0.02)
    assert figures[1] == pytest.approx(figures[0], rel=1e-3)


@pytest.mark.parametrize(("count", "rho", "found"), [(10, 0.4, 25), *long((20, 0.8, 10))])
def test_very_bad_records_hold_in_an_environment_and_in_the_filter(count, rho, found):
    spec = preset("k_out_of_n", n=count, k=count * 3 // 4, rho=rho, filter="static")
    history = history_of(count, 3, {divmod(n, 10): "detected" for n in range(found)})
    env = custom(spec)
    weights, (failure,) = posterior(env.model, history, [(None, 0)], {"initial": FACTOR})
    system = env.model.system.failure_probability(failure[None], weights[None])[0]
    info, beliefs = replayed(env, history)[1], Filter(spec, history)
    assert system > 1e-7
    assert not info["factor_grid_exhausted"]
    for components, whole in [
        (info["component_failure_probability"], info["system_failure_probability"]),
        (beliefs.component_failure_probability, beliefs.system_failure_probability),
    ]:
        assert components == pytest.approx(failure @ weights, rel=0.01)
        assert whole == pytest.approx(system, rel=0.015)


def test_the_chain_holds_after_ten_detections_among_twenty_hotspots():
    count, rho, found = 20, 0.8, 10
    chain, factor = Model(preset("k_out_of_n", n=1)).chain(0), np.linspace(-9, 9, 2001)[:, None]
    edges = stats.norm.isf(np.r_[1, chain.initial[::-1].cumsum()[::-1][1:], 0])
    prior = -np.diff(stats.norm.sf(edges, np.sqrt(rho) * factor, np.sqrt(1 - rho)))
    grown = prior @ chain.transition(0) @ chain.transition(1)
    seen = grown * chain.likelihood(1, 1, 0.0)
    weights = stats.norm.pdf(factor[:, 0]) * seen.sum(1) ** found
    failed = np.arange(found + 1)[:, None]
    among_found = stats.binom.pmf(failed, found, seen[:, -1] / seen.sum(1))
    collapse = (among_found * stats.binom.sf(5 - failed, count - found, grown[:, -1])).sum(0)
    right = weights @ collapse / weights.sum()

    spec = preset("k_out_of_n", n=count, k=15, rho=rho)
    history = history_of(count, 2, {(1, i): "detected" for i in range(found)})
    assert Filter(spec, history).system_failure_probability == pytest.approx(right, rel=1e-4)
    wide = replayed(custom(spec.as_data() | {"format": 2}), history)[1]
    assert wide["system_failure_probability"] == pytest.approx(right, rel=1e-4)
    assert not wide["factor_grid_exhausted"]
    assert replayed(custom(spec), history)[1]["factor_grid_exhausted"]


@pytest.mark.parametrize(("name", "keywords"), [("KOutOfN", {"rho": 0.4}), ("Zayas", {})])
def test_a_preset_says_when_its_factor_grid_has_run_out(name, keywords):
    env = gymnasium.make(f"imp_gym/{name}-v0", **keywords).unwrapped
    count = env.model.size
    observation, info = env.reset(seed=0)
    assert not info["factor_grid_exhausted"]
    assert not env.step(np.ones(count, int))[4]["factor_grid_exhausted"]
    history = history_of(count, 3, {divmod(n, count): "detected" for n in range(25)})
    after, info = replayed(env, history)
    assert info["factor_grid_exhausted"]
    assert after.shape == observation.shape
    assert len(env.model.factor_scores) == 16


def test_a_grid_of_the_users_own_is_kept_and_warned_about():
    spec = nine_of_ten(correlation={"initial": 0.4, "nodes": 8, "reach": 2.5})
    with pytest.warns(UserWarning, match="exhaust the grid"):
        Filter(spec, history_of(4, 3, {divmod(n, 4): "detected" for n in range(12)}))


@pytest.mark.long
@pytest.mark.parametrize("measured", [False, True])
@pytest.mark.parametrize("case", ["2d", "fad"])
def test_surface_cracks_and_the_assessment_diagram_equal_sampling(case, measured):
    crack = preset("tubular_joint", case=case).as_data()["deterioration"]["weld"]
    spec = structure(crack, 2, {"initial": 0.4}, filter="static")
    actions, outcomes, sizes = np.zeros((10, 2), int), np.full((10, 2), -1), np.zeros((10, 2))
    actions[[4, 8], 0], outcomes[[4, 8], 0], sizes[8, 0] = (NDT, ROUGH), (0, 1), 3.0 * measured
    actions[2, 1] = WELD * measured
    beliefs, years = Filter(spec, History(actions, outcomes, sizes)), np.array([12, 15, 20])
    events = dated_events(beliefs.model.actions, beliefs.history)
    right, error = sampled(Case(spec, dict(enumerate(events)), tuple(years)), 2**15)
    forecast = beliefs.predict()
    ours = np.column_stack([forecast.component, forecast.system])[years - 10]
    known = error < 0.03 * right
    assert known.sum() >= 3
    assert ours[known] == pytest.approx(right[known], rel=0.06)
    right = ContinuousRisk(spec, events).probabilities(years).component
    # A measured crack's year of failure has an edge in these years; see docs/results.md.
    for i, tolerance in enumerate([0.15 if measured else 0.03, 0.01]):
        assert ours[:, i] == pytest.approx(right[:, i], rel=tolerance, abs=1e-8)


@pytest.mark.parametrize("case", ["2d", *long("fad")])
@pytest.mark.parametrize(
    "readings", [{3: 2.0, 6: 5.0, 8: 9.0}, *long({8: 3.0}, {3: 1.0}, {8: 15.9})]
)
def test_a_measured_surface_crack_keeps_its_small_probabilities(case, readings):
    crack = preset("tubular_joint", case=case).as_data()["deterioration"]["weld"]
    spec = structure(crack, 2, {"initial": 0.4}, filter="static")
    beliefs = Filter(spec, history_of(2, 10, {(year, 0): mm for year, mm in readings.items()}))
    risk = ContinuousRisk(spec, dated_events(beliefs.model.actions, beliefs.history))
    right, ours = risk.probabilities([10, 12]).component, beliefs.predict().component[[0, 2]]
    assert ours[right > 1e-7] == pytest.approx(right[right > 1e-7], rel=0.05)
