"""The continuous model for one history, against sampling and plain tensor grids.

benchmarks/continuous_accuracy.py runs all of the cases, on more samples.
"""

import numpy as np
import pytest
from continuous_references import (
    FMD,
    NDT,
    READINGS,
    SAMPLED_NEIGHBOUR,
    WELD,
    Case,
    gridded,
    gridded_cases,
    measured_pair,
    sampled,
    sampled_cases,
    structure,
)
from structures import history_of, rated
from targets import long

from imp_gym import Filter, InputError, preset
from imp_gym.inference.continuous import ContinuousRisk, Finding, Question, Repairing, dated_events
from imp_gym.inference.continuous.predictive import Predictor
from imp_gym.problem.actions import ActionTable

CASES = sampled_cases()
DATED = CASES["dated records"]


def figures(case):
    result = ContinuousRisk(case.spec, case.events, case.installed).probabilities(case.times)
    assert result.converged
    return np.column_stack([result.component, result.system])


@pytest.mark.parametrize(
    "name",
    [
        "dated records",
        "a reading beyond the wall",
        "late installation",
        "repairs that may fail",
        "a repair after a perfect one",
        "a known rate",
        "a random exponent alone",
        *long("two readings", "a correlation matrix"),
        *long("the same with a random exponent", "correlated material"),
    ],
)
def test_within_one_percent_and_the_error_of_sampling(name):
    # Few draws fit both of two sharp readings.
    right, error = sampled(CASES[name], 2**20 if name == "two readings" else 2**17)
    known = (right > 1e-7) & (error < 0.01 * right)
    assert known.sum() >= 4
    allowed = np.minimum(0.01 * right + 3 * error, 0.03 * right)
    np.testing.assert_array_less(np.abs(figures(CASES[name]) - right)[known], allowed[known])


@pytest.mark.parametrize("name", ["small probabilities", "25 detections"])
def test_within_one_percent_of_a_tensor_grid(name):
    case = gridded_cases()[name]
    right = gridded(case)
    counts = right > 1e-7
    assert right[counts].min() < 1e-4
    assert figures(case)[:, :-1][counts] == pytest.approx(right[counts], rel=0.01)


@pytest.mark.parametrize(("readings", "right"), list(zip(READINGS, SAMPLED_NEIGHBOUR, strict=True)))
def test_repeated_measurements_inform_a_neighbour_and_outlast_the_repair(readings, right):
    case = measured_pair(readings)
    repaired = case._replace(events={0: [*case.events[0], Repairing(10, 2)]})
    left = figures(case)[0, 1]
    assert left == pytest.approx(right, rel=0.01)
    assert figures(repaired)[0, 1] == pytest.approx(left, rel=1e-3)


def test_a_date_within_the_year_counts():
    cases = [Case(DATED.spec, {0: [Finding(date, NDT, 1, 4.0)]}, (9.0,)) for date in (6.1, 6.9)]
    early, late = (figures(case)[0, 0] for case in cases)
    assert [early, late] == pytest.approx([sampled(c, 2**16)[0][0, 0] for c in cases], rel=0.01)
    assert early > 2 * late


def test_as_known_uses_only_the_events_until_each_time():
    known = ContinuousRisk(DATED.spec, DATED.events).as_known([6.0, 8.0, 12.0])
    for time, row in zip(known.times, known.component, strict=True):
        until = {i: [e for e in own if e.time <= time] for i, own in DATED.events.items()}
        assert row == pytest.approx(figures(Case(DATED.spec, until, (time,)))[0, :2], rel=1e-3)


def test_other_events_on_the_same_grid_equal_the_same_events_for_real():
    supposed, times = [Finding(11, NDT, 1, 3.0), Repairing(12, WELD)], (11.5, 15.0, 20.0)
    now, events = (
        ContinuousRisk(DATED.spec, DATED.events),
        DATED.events | {0: DATED.events[0] + supposed},
    )
    before, other = now.probabilities(times), now.given(events)
    questions = [Question(time, np.array([len(own) for own in other.events])) for time in times]
    ours, right = (
        other.figures(questions, before.grid),
        ContinuousRisk(DATED.spec, events).probabilities(times),
    )
    assert ours.component == pytest.approx(right.component, rel=1e-3, abs=1e-7)
    assert ours.component_annual == pytest.approx(right.component_annual, rel=1e-3, abs=1e-7)
    assert (now.probabilities(times).component == before.component).all()


def test_the_outcomes_of_an_inspection_average_to_the_forecast_without_it():
    risk = ContinuousRisk(DATED.spec, DATED.events)
    predictor = Predictor(risk, ActionTable(risk.spec).outcome_count, 5)
    for i, events in enumerate(risk.events):
        predictor.take(i, events)
    after = [predictor.failed(0, (*risk.events[0], Finding(13, NDT, n)), 20) for n in (0, 1)]
    through, at_the_end = risk.probabilities([13, 20]).component[:, 0]
    chances = predictor.chances(0, Finding(13, NDT, 0)).outcomes
    assert chances @ after == pytest.approx(at_the_end, rel=0.005)
    by_fmd = predictor.chances(0, Finding(13, FMD, 0)).outcomes[1]
    assert by_fmd == pytest.approx(0.95 * through, rel=0.005)


def test_rated_components_keep_their_markov_chain():
    events = {(0, 0): "detected", (1, 0): "repair", (2, 1): "none"}
    beliefs = Filter(rated(), history_of(3, 3, events))
    risk = ContinuousRisk(rated(), dated_events(beliefs.model.actions, beliefs.history))
    assert risk.probabilities().component[3:] == pytest.approx(beliefs.predict().component)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"events": {"weld 9": []}}, "component"),
        ({"events": {0: [], "weld 1": []}}, "both by name and by index"),
        ({"events": [[]]}, "each of 2 components"),
        ({"events": {0: [(1.0, NDT, 0)]}}, "neither a Finding nor a Repairing"),
        ({"events": {0: [Finding(np.nan, NDT, 0)]}}, "time"),
        ({"events": {0: [Finding(1, WELD, 0)]}}, "no method"),
        ({"events": {0: [Finding(1, NDT, 2)]}}, "outcome"),
        ({"events": {0: [Finding(1, NDT, 0, 2.0)]}}, "a size needs"),
        ({"events": {0: [Repairing(1, NDT)]}}, "no repair"),
        ({"events": {0: [Repairing(2, WELD, 1)]}}, "restart"),
        ({"events": {0: [Finding(1, NDT, 0)]}, "installed": {0: 2}}, "only installed"),
        ({"events": {0: [Repairing(1, 7), Finding(2, NDT, 1)]}}, "weld 1"),
        ({"tolerance": 0}, "tolerance"),
    ],
)
def test_bad_input_is_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        ContinuousRisk(structure(), **keywords)


@pytest.mark.parametrize("times", [[], [np.inf], "soon", [[1.0]]])
def test_bad_times_are_refused(times):
    with pytest.raises(InputError, match="times"):
        ContinuousRisk(structure()).probabilities(times)


@pytest.mark.parametrize("case", ["2d", "fad"])
def test_refinement_converges_across_the_jump_in_a_surface_cracks_life(case):
    risk = ContinuousRisk(preset("tubular_joint", case=case), {0: [Finding(4, 1, 1, 1.0)]})
    assert risk.probabilities([5, 12, 20]).converged
