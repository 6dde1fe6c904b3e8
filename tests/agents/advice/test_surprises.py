"""The test of the records, and their likelihood."""

import os

import numpy as np
import pytest
from advised_structures import TARGET, Hidden, advised, day, decks, drawn_records, welds
from registers import RECORDS, write
from targets import long

from imp_agents.advice.recorded import entries_of
from imp_agents.advice.surprises import tested as surprises_and_doubts
from imp_gym import log_likelihood
from imp_gym.inference.continuous import ContinuousRisk, Finding
from imp_gym.problem.definition import Problem
from imp_gym.records.reading import read_log

#: `make properties` measures the rates that docs/results.md states.
STRUCTURES = int(os.getenv("IMP_GYM_STRUCTURES", 60))
MPI = 2


def reading(time, size, name="W0"):
    return [day(time), name, "MPI", "detected", size, ""]


def judged(folder, spec, rows, today):
    log = read_log(write(folder / "r.csv", [RECORDS, *rows]), Problem(spec), today, None)
    return surprises_and_doubts(log, entries_of(log))


@pytest.mark.parametrize("sizes", [[10, 6], *long([7, 4.5], [15, 1.5])])
def test_a_crack_that_shrinks_is_named_and_gets_no_pass(tmp_path, sizes):
    spec, rows = welds([50, 70], correlation={"stress": 0.5}), [*map(reading, (15.1, 16.1), sizes)]
    advice = advised(tmp_path, spec, rows, day(16.4), out=tmp_path / "a")
    (surprise,) = advice["surprises"]
    assert (surprise["rows"], surprise["components"]) == (["row 2", "row 3"], ["W0"])
    assert "a typo" in surprise["causes"] and "contradicts" in surprise["message"]
    assert advice["limits"][0]["passes_now"] is not True
    for kept in ([], rows[:1], rows[1:]):
        alone = advised(tmp_path, spec, kept, day(16.4))
        for key in ("annual_failure_probability", "component_failure_probability"):
            assert (np.array(advice[key]) >= 0.98 * np.array(alone[key])).all()
    assert advice["action_names"][advice["actions"][0]] == "weld"
    assert "Surprise: &#39;W0&#39;" in (tmp_path / "a/report.html").read_text(encoding="utf-8")


def test_too_many_clean_results_earn_no_credit(tmp_path):
    spec = welds([300] * 150 + [60], correlation={"initial": 0.1}, horizon_years=20)
    rows = [[day(12.1), f"W{n}", "MPI", "none", "", ""] for n in range(150)]
    advice, blind = (advised(tmp_path, spec, given, day(15)) for given in (rows, []))
    (surprise,) = advice["surprises"]
    assert (surprise["kind"], len(surprise["rows"])) == ("too few", 150)
    assert "a detection curve that is too good" in surprise["causes"]
    key = "annual_failure_probability"
    assert advice[key] == pytest.approx(blind[key], rel=0.01)
    assert advice["limits"][0]["passes_with_plan"] is None  # it rests on more such results
    assert not advised(tmp_path, spec, rows[:20], day(15))["surprises"]


def test_far_too_many_findings_leave_a_pass_open(tmp_path):
    spec = decks(14, stay=[0.97] * 5, limits={TARGET: 0.01})
    rows = [
        [day(t), f"D{n}", "routine", r, "", ""] for t, r in ((9, 9), (11, 8)) for n in range(14)
    ]
    advice = advised(tmp_path, spec, rows, day(11.5))
    assert [each["kind"] for each in advice["surprises"]] == ["too many"]
    assert advice["limits"][0]["passes_now"] is None


def test_a_repaired_cracks_old_surprise_leaves_nothing_open(tmp_path):
    rows = [reading(8.1, 9), reading(9.1, 4), [day(9.2), "W0", "weld", "", "", ""]]
    advice = advised(tmp_path, welds([50], limits={TARGET: 0.05}), rows, day(9.5))
    assert advice["surprises"] and advice["limits"][0]["passes_now"] is True


def test_a_default_sizing_error_is_named_where_sizes_rest_on_it(tmp_path):
    spec, rows = welds([60]), [reading(14.1, 1.2)]
    assert not advised(tmp_path, spec, rows, day(14.5))["warnings"]
    spec["inspections"]["MPI"] = {
        k: v for k, v in spec["inspections"]["MPI"].items() if "siz" not in k
    }
    (warning,) = advised(tmp_path, spec, rows, day(14.5))["warnings"]
    assert "sizing error of 'MPI' was left at its default of 0.1 mm" in warning
    assert not advised(tmp_path, spec, [], day(14.5))["warnings"]


@pytest.mark.long
def test_records_that_the_model_produced_seldom_surprise(tmp_path):
    surprised = 0
    for seed in range(STRUCTURES):
        random = np.random.default_rng(seed)
        spec = welds([30, 45, 60, 90, 150, 300][: 2 + seed % 5])
        spec["correlation"] = [{}, {"initial": 0.4}, {"stress": 0.5}][seed % 3]
        spec = decks(6) if seed % 4 == 3 else spec
        surprised += bool(judged(tmp_path, spec, drawn_records(spec, 22, random, 8), day(22))[0])
    print(f"{surprised} of {STRUCTURES} structures have a surprise")
    assert surprised <= max(0.02 * STRUCTURES, 2)


def test_a_halved_reading_surprises_or_lowers_no_risk(tmp_path):
    spec, random, safe, flagged = welds([30]), np.random.default_rng(0), 0, 0
    for number in range(count := STRUCTURES // 3):
        times = np.cumsum([random.integers(10, 18) + 0.25, random.choice([0.5, 1, 2])])
        hidden, sizes = Hidden(spec, 30_000, random), []
        for time in times:
            hidden.advance(time)
            sizes.append(hidden.look(0, "MPI")[1].round(2))
        true = next(pair for pair in np.transpose(sizes) if pair.min() > 4 and pair.max() < 18)
        wrong = true * np.where(np.arange(2) == number % 2, 0.5, 1)
        surprises = judged(tmp_path, spec, [*map(reading, times, wrong)], day(times[1]))[0]
        right, given = (
            ContinuousRisk(
                spec, [[Finding(t, MPI, 1, s) for t, s in zip(times, each, strict=True)]]
            )
            .probabilities(times[1])
            .component_annual[0, 0]
            for each in (true, wrong)
        )
        flagged, safe = flagged + bool(surprises), safe + bool(surprises or given >= right)
    print(f"of {count} cracks, {flagged} have a surprise, and {safe} that or no lower a risk")
    assert safe >= 0.9 * count


@pytest.mark.parametrize(
    "correlation", [*long({}, {"stress": 0.5}), {"initial": 0.4, "stress": 0.3}]
)
def test_the_likelihood_has_its_constants(tmp_path, correlation):
    spec = welds([40, 60], correlation=correlation)
    rows = [[day(9.3), "W1", "MPI", "none", "", ""], reading(12.3, 1.4)]
    rows += [[day(12.5), "W0", "weld", "", "", ""], [day(17.3), "W0", "MPI", "detected", "", ""]]
    sampled = Hidden(spec, 1_000_000, np.random.default_rng(0)).given(rows).mean()
    path = write(tmp_path / "r.csv", [RECORDS, *rows])
    assert log_likelihood(path, spec) == pytest.approx(np.log(sampled), abs=0.02)
    assert advised(tmp_path, spec, rows, day(18))["log_likelihood"] == log_likelihood(path, spec)


def test_the_likelihood_of_ratings_is_the_product_of_their_chances(tmp_path):
    rows = [[day(2.5), "D0", "routine", 9, "", ""], [day(3.5), "D0", "routine", 8, "", ""]]
    path = write(tmp_path / "r.csv", [RECORDS, *rows])
    assert log_likelihood(path, decks(1)) == pytest.approx(np.log(0.85**2 * 0.15))
