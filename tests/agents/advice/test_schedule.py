"""The schedule and the forecasts of `advise`, against computations written out in the tests."""

import hashlib
from functools import reduce

import numpy as np
import pytest
from openpyxl import load_workbook
from registers import RECORDS, WELDS, Weld, jacket, write
from structures import read

from imp_agents import advise, make_agent
from imp_gym import InputError, Model, load_spec
from imp_gym.spec.files import read_yaml
from imp_gym.spec.presets import FILES

TARGET = "component_annual_failure_probability"
QUICK = {"episodes": 2}


def advised(folder, spec, rows, year, **options):
    return advise(spec, write(folder / "records.csv", [RECORDS, *rows]), year, **QUICK | options)


def welds_of(advice):
    return [Weld(p["mean_stress_mpa"], p["thickness_mm"]) for p in advice["basis"]["parameters"]]


def tasks_of(advice, name):
    return [task for task in advice["schedule"]["tasks"] if task["component"] == name]


def test_every_due_year_is_the_last_before_the_target_would_be_passed(tmp_path):
    spec = jacket(tmp_path, limits={TARGET: 3e-3})
    advice = advised(
        tmp_path, spec, [[7, "A-1", "inspect", "none", "", "MPI"]], 8, campaign_interval_years=1
    )
    welds = welds_of(advice)
    welds[0].inspect(8)
    for i, (name, weld) in enumerate(zip(advice["components"], welds, strict=True)):
        assert advice["annual_failure_probability"][i] == pytest.approx(weld.annual(8), rel=0.01)
        due = []
        for year in range(8, 30):
            if weld.annual(year + 1) > 0.99 * 3e-3:
                due.append(year)
                weld.inspect(year)
        assert advice["next_inspection_year"][i] == min(due, default=None)
        assert [(task["year"], task["action"]) for task in tasks_of(advice, name)] == [
            (y, "MPI") for y in due
        ]
    assert len(tasks_of(advice, "A-1")) > 2
    assert not tasks_of(advice, "A-2")
    assert [(each["passes_now"], each["passes_with_plan"]) for each in advice["limits"]] == [
        (True, True)
    ]


def test_a_campaign_pulls_forward_what_falls_due_before_the_next(tmp_path):
    spec = jacket(tmp_path, [*WELDS, ["B-2", "B", 42, 20, 1.9]], limits={TARGET: 2e-3})
    yearly, searched = (
        advise(spec, year=6, campaign_interval_years=k, **QUICK)["schedule"] for k in (1, None)
    )
    assert len(searched["campaigns"]) < len(yearly["campaigns"])
    assert searched["discounted_cost"] < yearly["discounted_cost"]
    assert any(task["time"] < task["due_time"] for task in searched["tasks"])
    assert np.max(searched["annual_failure_probability"]) <= 2e-3


def test_a_record_counts_on_its_day(tmp_path):
    found = [["2018-05-20", "A-1", "inspect", "detected", 4, "MPI"]]
    advice = advised(tmp_path, jacket(tmp_path), found, "2019-05-20")
    weld, day, now = welds_of(advice)[0], 10 + 19 / 365, 11 + 19 / 366
    weld.inspect(day, size_mm=4)
    failed = weld.failed(now + 1)
    assert (advice["now"], advice["date"], advice["plan_year"]) == (
        pytest.approx(now),
        "2019-05-20",
        11,
    )
    forecast = advice["forecast"]["without_plan"]
    start = advice["component_failure_probability"][0]
    assert start + (1 - start) * advice["annual_failure_probability"][0] == pytest.approx(
        failed, rel=0.01
    )
    assert forecast["component_failure_probability"][3][0] == pytest.approx(weld.failed(14), 0.01)
    at_years_end = advised(tmp_path, jacket(tmp_path), [[10, *found[0][1:]]], "2019-05-20")
    assert (
        at_years_end["annual_failure_probability"][0] < advice["annual_failure_probability"][0] / 2
    )


def test_the_day_after_a_campaign_counts_it_and_the_day_before_refuses_it(tmp_path):
    found = [["2024-07-15", "A-1", "inspect", "detected", 9, "MPI"]]
    advice = advised(tmp_path, jacket(tmp_path), found, "2024-07-16")
    first = tasks_of(advice, "A-1")[0]
    assert (first["component"], first["action"], first["date"]) == ("A-1", "weld", "2024-07-16")
    assert first["overdue"] and advice["overdue"][0]
    assert advice["action_names"][advice["actions"][0]] == "weld"
    with pytest.raises(InputError, match="row 2: year '2024-07-15' lies after the present"):
        advised(tmp_path, jacket(tmp_path), found, "2024-07-14")


def test_an_overdue_weld_is_inspected_first_and_a_finding_has_its_consequence(tmp_path):
    advice = advise(jacket(tmp_path, limits={TARGET: 4e-3}), year=16, **QUICK)
    first, weld = advice["schedule"]["tasks"][0], welds_of(advice)[0]
    assert (first["component"], first["action"], first["time"]) == ("A-1", "MPI", 16)
    assert first["overdue"]
    assert not advice["limits"][0]["passes_now"] and advice["limits"][0]["passes_with_plan"]
    found, chance = advice["schedule"]["if_found"][0], 1 / (1 + (weld.depth(16) / 1.16) ** -0.9)
    assert found["probability"] == pytest.approx(
        (weld.weight * chance).sum() / weld.weight.sum(), rel=0.01
    )
    weld.weight = weld.weight * chance
    assert found["annual_failure_probability"] == pytest.approx(weld.annual(16), rel=0.01)
    assert found["response"] == "repair (weld) in that campaign"


def test_intervals_deadlines_the_system_and_the_budget_get_their_verdicts(tmp_path):
    limits = {"inspection_interval_years": {"FMD": 6}, "repair_within_years": 3}
    limits |= {"system_annual_failure_probability": 4e-6, "budget": {"amount": 300, "years": 5}}
    rows = [[7, "A", "inspect", "none", "", "FMD"], [9, "A-2", "inspect", "detected", 0.8, "MPI"]]
    advice = advised(tmp_path, jacket(tmp_path, limits=limits), rows, 10, campaign_interval_years=1)
    by_fmd = [task["time"] for task in tasks_of(advice, "B-1") if task["action"] == "FMD"]
    assert by_fmd[0] == 10 and max(np.diff([*by_fmd, 30])) <= 6
    assert [task["time"] for task in tasks_of(advice, "A-2") if task["action"] == "weld"] == [13]
    assert max(advice["forecast"]["without_plan"]["system_failure_probability"]) > 2e-5
    assert max(advice["schedule"]["system_annual_failure_probability"]) <= 4e-6
    verdicts = [(each["passes_now"], each["passes_with_plan"]) for each in advice["limits"]]
    assert verdicts == [(True, True), (False, True), (True, True), (True, False)]
    spent = sum(c["cost"] for c in advice["schedule"]["campaigns"] if c["year"] < 15)
    assert advice["budget"][0]["overrun"] == pytest.approx(spent - 300)


def test_an_agents_idleness_is_made_up_for_by_the_schedule(tmp_path):
    model = Model(jacket(tmp_path))
    found = [[12, "A-1", "inspect", "detected", 6, "MPI"]]
    advice = advised(tmp_path, model, found, 14, agent=make_agent("do_nothing", model))
    assert advice["action_names"][advice["actions"][0]] == "weld"
    assert advice["source"] == "the given do_nothing agent"


def bridge(**changes):
    return load_spec(FILES["rated_bridge"]).as_data() | {"limits": None} | changes


@pytest.mark.parametrize("rating", [5, 7])
def test_the_forecast_of_a_rating_is_the_matrix_product(tmp_path, rating):
    rows = [[year, "approach", "inspect", rating] for year in (19, 21, 23)]
    advice = advised(tmp_path, bridge(), rows, 24, agent="do_nothing")
    keep = read_yaml(FILES["rated_bridge"])["deterioration"]["steel"]["stay_probabilities"]
    assert keep[24] == [0.940, 0.918, 0.857, 0.852, 0.870, 0.880, 0.870]  # ages 25 to 30
    rows = [np.array(keep[age // 6 * 6]) for age in range(24, 45)]
    matrices = [np.diag([*row, 1]) + np.diag(1 - row, 1) for row in rows]
    expected = [reduce(np.matmul, matrices[:years], np.eye(8)[9 - rating]) for years in range(22)]
    for case in ("without_plan", "with_plan"):
        np.testing.assert_allclose(advice["ratings"][3][case], expected, atol=1e-6)


def test_a_rating_that_rises_says_what_to_do(tmp_path):
    rows = [["2019-05-01", "approach", "inspect", 5], ["2021-05-01", "approach", "inspect", 6]]
    with pytest.raises(
        InputError, match=r"row 3: .* better than the '5' of row 2.* add a row for the repair"
    ):
        advised(tmp_path, bridge(), rows, 24, agent="do_nothing")
    repaired = advised(
        tmp_path, bridge(), [*rows, ["2020-08-01", "approach", "patch"]], 24, agent="do_nothing"
    )
    assert not repaired["warnings"]
    unsure = (0.8 * np.eye(8) + 0.025).tolist()
    spec = bridge(inspections={"routine": {"cost": 1, "reports": unsure}})
    assert (
        "counts as an inspector's error"
        in advised(tmp_path, spec, rows, 24, agent="do_nothing")["warnings"][0]
    )


@pytest.mark.pictures
def test_the_workbook_keeps_text_as_text_and_the_report_names_its_files(tmp_path):
    names = ["=1+1", "1.10", "<i>$a$</i>"]
    spec = jacket(tmp_path, [WELDS[0], *([name, "@A", 28, 20, 1.6] for name in names)])
    advice = advised(
        tmp_path, spec, [[5, "@A", "inspect", "none", "", "FMD"]], 12, out=tmp_path / "a"
    )
    assert advice == {
        key: value for key, value in read(tmp_path / "a/advice.json").items() if key != "format"
    }
    book = load_workbook(tmp_path / "a/schedule.xlsx")
    assert not [c for sheet in book for row in sheet.rows for c in row if c.data_type == "f"]
    header, *rows = book["Schedule"].values
    assert [row[header.index("component")] for row in rows] == [
        t["component"] for t in advice["schedule"]["tasks"]
    ]
    assert {row[header.index("component")] for row in rows} == set(names)
    assert str(rows[0][header.index("held by")].date()) == advice["schedule"]["tasks"][0]["date"]
    page = (tmp_path / "a/report.html").read_text(encoding="utf-8")
    assert "<i>" not in page
    for name in ("welds.csv", "records.csv"):
        assert hashlib.sha256((tmp_path / name).read_bytes()).hexdigest() in page
    assert len(advice["basis"]["files"]) == 2
