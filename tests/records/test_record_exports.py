"""Records as owners export them, and what they are told about the bad rows."""

import re

import pytest
from registers import RECORDS, WELDS, jacket, write

from imp_gym import InputError, read_records
from imp_gym.problem.definition import Problem
from imp_gym.records.reading import read_log

STATES = [9, 8, 7, 6, 5, 4, 3]
ONE_BETTER = [[float(to == max(at - 1, 0)) for to in range(7)] for at in range(7)]


@pytest.fixture(scope="module")
def county():
    deck = {"model": "markov", "states": STATES, "initial": [1, *[0] * 6]}
    return Problem(
        {
            "start": 1985,
            "horizon_years": 45,
            "discount": 0.97,
            "risk": "annual",
            "costs": {"failure": 2000},
            "components": [{"name": "Ash"}, {"name": "Elm"}],
            "inspections": {"routine": {"cost": 1, "reports": "exact"}},
            "repairs": {"replace": {"cost": 100}, "patch": {"cost": 9, "matrix": ONE_BETTER}},
            "system": {"type": "sum"},
            "deterioration": {"deck": deck | {"stay_probabilities": [0.9] * 6}},
        }
    )


@pytest.fixture
def log(tmp_path, county):
    def run(rows):
        text = "year,component,action,outcome\n" + rows.replace(" | ", "\n")
        (tmp_path / "r.csv").write_text(text, encoding="utf-8")
        return read_log(tmp_path / "r.csv", county, "2024-01-01", None)

    return run


@pytest.mark.parametrize("rating", ["4.0", "04", "4.00", "4E+00", '"4,0"'])
def test_a_rating_may_be_written_as_any_number(log, rating):
    assert log(f"2019,Ash,inspect,{rating}").records[0].outcome == STATES.index(4)


def test_a_rating_between_two_is_refused(log):
    with pytest.raises(InputError, match=r"unknown rating '4\.5'"):
        log("2019,Ash,inspect,4.5")


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("2013年7月9日", "2013-07-09"),
        ("2013년 7월 9일", "2013-07-09"),
        ("平成25年7月9日", "2013-07-09"),
        ("令和元年7月", "2019-07-01"),
        ("民國102年7月9日", "2013-07-09"),
        ("2013. 7. 9.", "2013-07-09"),
        ("2004年5月", "2004-05-01"),
        ("2013年", "2013"),
    ],
)
def test_east_asian_dates(log, written, meant):
    first, second = log(f"{written},Ash,inspect,7 | {meant},Elm,inspect,7").records
    assert (first.step, first.time) == (second.step, second.time)


@pytest.mark.parametrize(
    ("rows", "rating"),
    [
        ("2019,Ash,replace, | 2019,Ash,inspect,9", 9),
        ("2019,Ash,inspect,9 | 2019,Ash,replace,", 9),
        ("2019,Ash,patch, | 2019,Ash,inspect,5", 5),
        ("2019,Ash,patch, | 2019,Ash,inspect,4", 5),
        ("2018,Ash,inspect,4 | 2019,Ash,inspect,3 | 2019,Ash,patch, | 2019,Ash,inspect,4", 4),
        ("2019,Ash,patch, | 2019-03-01,Ash,inspect,4 | 2019-10-01,Ash,inspect,5", 5),
        ("2019-06-01,Ash,replace, | 2019,Ash,inspect,9", 9),
        ("2019-06-01,Ash,inspect,9 | 2019-06-01,Ash,replace,", 9),
        ("2018,Ash,patch, | 2018,Ash,inspect,5 | 2019,Ash,patch, | 2019,Ash,inspect,6", 6),
    ],
)
def test_a_better_rating_follows_the_repair_of_its_year(log, rows, rating):
    found = log(f"2017,Ash,inspect,4 | {rows}")
    # From a rating at the end of 2019, failure takes one fall a year, each with a chance of 0.1.
    falls = rating - 3
    failed = found.risk().probabilities([35 + falls]).component[0, 0]
    assert failed == pytest.approx(0.1**falls)
    for cautious in (False, True):
        history = found.history(cautious)
        repairs = (history.actions > 1).sum() + history.repaired.sum()
        assert repairs == rows.count("patch") + rows.count("replace")


@pytest.mark.parametrize("method", ["risk", "history"])
def test_a_rating_that_falls_too_fast_is_named_by_its_date(log, method):
    found = log("2022-03-10,Ash,inspect,7 | 2022-10-18,Ash,inspect,6")
    fell = r"row 3: .*'6' of 'Ash' \(2022-10-18\) fell from the '7' of row 2 \(2022-03-10\)"
    with pytest.raises(InputError, match=f"{fell}.* Correct .*'reports'$"):
        getattr(found, method)()


def test_ratings_that_only_whole_years_bring_together_are_not_refused(log):
    found = log("2015-07-01,Ash,replace, | 2016-03-01,Ash,inspect,9 | 2016-10-01,Ash,inspect,8")
    assert found.history().outcomes[31, 0] == STATES.index(8)


def test_a_rating_with_only_a_year_stays_before_its_dated_repair(log):
    history = log("2020,Ash,inspect,6 | 2020-10-01,Ash,replace,").history(cautious=True)
    assert history.outcomes[34, 0] == STATES.index(6)
    assert history.repaired[34, 0]


def test_a_repair_is_not_moved_to_before_the_installation(tmp_path, county):
    spec = county.spec.as_data() | {"components": [{"name": "Ash", "installed": "2019-02-01"}]}
    rows = [["2019-06-01", "Ash", "replace"], ["2019-10-01", "Ash", "inspect", 9]]
    history = read_records(write(tmp_path / "r.csv", [RECORDS, *rows]), spec)
    assert history.outcomes[34, 0] == STATES.index(9)
    assert not history.actions[:34].any()


def test_all_impossible_rows_are_reported_at_once(log):
    found = log(
        "2010,Ash,inspect,4 | 2012,Ash,inspect,8 | 2013,Ash,inspect,8 | 2014,Ash,inspect,5 | "
        "1986,Elm,inspect,4 | 2015-05-01,Elm,replace, | 2015-06-01,Elm,inspect,7"
    )
    with pytest.raises(InputError) as error:
        found.risk()
    causes = ["3: .*is better than", "5: .*fell from", "6: .*at that age", "8: .*after the repair"]
    for line, cause in zip(str(error.value).splitlines(), causes, strict=True):
        assert re.search(f"row {cause}", line)


@pytest.mark.filterwarnings("ignore:unused")
def test_all_bad_rows_are_reported_at_once(log):
    with pytest.raises(InputError) as error:
        log(
            "2030-05-01,Ash,inspect,7 | 2011-05-02,Oak,inspect,7 | 2012-05-03,Ash,inspect,good | "
            "2013-05-04,Ash,inspect,7 | 2013-05-04,Ash,inspect,6 | 2025-05-05,Elm,inspect,7 | "
            "41464,Elm,inspect,7 | 2014,Elm,inspect,7,extra"
        )
    expected = [
        "row 2: year '2030-05-01' lies beyond the horizon.*horizon_years",
        "row 3: unknown component 'Oak'.*2011-05-02",
        "row 4: unknown rating 'good'.*2012-05-03",
        r"row 6: contradicts row 5 \(2013-05-04\).*delete one",
        "row 7: year '2025-05-05' lies after the present",
        "row 8: .*format the column as dates",
        "row 9: has more cells",
    ]
    for line, pattern in zip(str(error.value).splitlines(), expected, strict=True):
        assert re.search(pattern, line)


def test_reading_stops_after_a_hundred_bad_rows(log):
    with pytest.raises(InputError, match=r"row 101: .*\n  and more; reading stops after 100"):
        log(" | ".join(["2011,Oak,inspect,7"] * 5000))


def test_a_note_under_the_records_is_listed(log):
    with pytest.warns(UserWarning, match="unused: .*row 3, which is a note: 'Source: county'"):
        assert len(log("2019,Ash,inspect,4 | Source: county").records) == 1


@pytest.mark.parametrize("mark", ["NaN", "n/a", "-"])
def test_a_missing_size_is_listed(tmp_path, mark):
    path = write(tmp_path / "r.csv", [RECORDS, [9, "A-1", "inspect", "detected", mark, "MPI"]])
    with pytest.warns(UserWarning, match=f"row 2, size_mm: '{mark}' .*detected but not measured"):
        assert read_records(path, jacket(tmp_path, WELDS[:2])).outcomes[9, 0] == 1
