"""Kinds of structure on which a plan's conclusions can go wrong."""

from pathlib import Path

import numpy as np
import pytest
from advised_structures import (
    DEADLINE,
    INTERVAL,
    SYSTEM,
    TARGET,
    Hidden,
    advised,
    day,
    decks,
    rows_of,
    simulated,
    welds,
)
from structures import python
from targets import long

from imp_agents import evaluate, make_agent
from imp_agents.agent import LEARNERS
from imp_gym import Filter, Model


def tasks(advice):
    return advice["schedule"]["tasks"]


def verdicts(advice):
    return [(each["passes_now"], each["passes_with_plan"]) for each in advice["limits"]]


def crack(time, size, name="W0"):
    return [day(time), name, "MPI", "detected", size, ""]


def rating(time, value, name="D0"):
    return [day(time), name, "routine", value, "", ""]


@pytest.mark.parametrize("more", [{}, {INTERVAL: {"MPI": 2}}, {INTERVAL: 3, DEADLINE: 9}])
def test_a_known_crack_is_repaired_and_never_supposed_clean(tmp_path, more):
    spec = welds([500], limits={TARGET: 1e-3} | more)
    advice = advised(tmp_path, spec, [crack(12.1, 1.2)], day(12.4))
    assert tasks(advice)[0]["action"] == "weld"
    assert verdicts(advice) == [(True, True)] * len(spec["limits"])


def test_nothing_is_overdue_on_any_day_before_its_task(tmp_path):
    spec, rows = welds([45]), [crack(12.1, 0.9)]
    first = tasks(advised(tmp_path, spec, rows, day(12.2)))[0]
    assert first["time"] >= 13
    for time in np.linspace(12.2, first["time"], 5):
        advice = advised(tmp_path, spec, rows, day(time))
        assert not advice["overdue"][0] and advice["annual_failure_probability"][0] <= 1e-3
    late = advised(tmp_path, spec, rows, day(first["time"] + 1))
    assert late["overdue"][0] and tasks(late)[0]["overdue"] and verdicts(late) == [(False, True)]


def test_a_through_crack_without_a_repair_is_still_inspected_and_fails_its_target(tmp_path):
    spec = welds([45], limits={TARGET: 1e-3, INTERVAL: 2})
    spec["components"][0]["repairs"] = []
    spec["inspections"]["FMD"]["detection"]["probability"] = 1
    advice = advised(tmp_path, spec, [[day(17.1), "W0", "FMD", "detected", "", ""]], day(17.4))
    assert [(t["time"], t["supposed"]) for t in tasks(advice)] == [
        (t, None) for t in (19, 21, 23, 25)
    ]
    assert verdicts(advice) == [(False, False), (True, True)]
    assert "leaves 'W0' alone" in advice["warnings"][-1]


def test_the_systems_annual_probability_is_one_figure(cli, tmp_path):
    spec = decks(2, system={"type": "series"}, limits={SYSTEM: 0.1})
    rows = [rating(20.1, 5), rating(20.1, 9, "D1")]
    advice = advised(tmp_path, spec, rows, day(20.2), out=tmp_path / "a")
    assert advice["system_annual_failure_probability"] == pytest.approx(0.08)
    assert advice["system_failure_probability"] == 0
    page = (tmp_path / "a/report.html").read_text(encoding="utf-8")
    assert "annual failure probability is 8.00e-02" in page and "Now 8.00e-02" in page
    assert "chance of being failed is 0." in page


def test_inspections_keep_the_target_of_a_system_of_many_welds(tmp_path):
    spec = welds([100] * 60, limits={SYSTEM: 5e-6}, horizon_years=24)
    advice = advised(tmp_path, spec, [], day(9.4), campaign_interval_years=3)
    assert {task["action"] for task in tasks(advice)} <= {"MPI", "FMD"}
    assert max(advice["forecast"]["without_plan"]["system_failure_probability"]) > 5e-5
    assert verdicts(advice) == [(False, True)]


def test_clean_results_count_for_what_they_say_of_the_others(tmp_path):
    spec = welds([60] * 6 + [90], correlation={"stress": 0.7}, limits={TARGET: 5e-4})
    spec["components"][-1] |= {"reachable": False, "annual_target": 0.5}
    advice = advised(tmp_path, spec, [], day(13.5))
    first = [task for task in tasks(advice) if task["campaign"] == 1]
    later = advised(tmp_path, spec, rows_of(first), day(13.5))
    planned = advice["schedule"]["annual_failure_probability"][0]
    assert later["annual_failure_probability"] == pytest.approx(planned, rel=0.01)
    assert planned[-1] < 0.7 * advice["annual_failure_probability"][-1]
    assert rows_of(tasks(later)) == rows_of(tasks(advice)[len(first) :])


@pytest.mark.parametrize("lives", [(70, 88), (60, 74, 90), (80, 92, 104, 118)])
def test_no_second_campaign_is_held_where_one_serves_for_less(tmp_path, lives):
    spec = welds(lives, limits={TARGET: 1.5e-3})
    best, *fixed = (
        advised(tmp_path, spec, [], day(6), campaign_interval_years=years)["schedule"]
        for years in (None, 1, 2, 3, 4, 5)
    )
    gaps = [
        np.diff([campaign["time"] for campaign in each["campaigns"]]) for each in (best, fixed[0])
    ]
    assert 1 in gaps[1] and 1 not in gaps[0]
    assert best["discounted_cost"] <= min(each["discounted_cost"] for each in fixed) * (1 + 1e-9)


@pytest.mark.parametrize(
    ("campaign", "years_early"), [(2.9, 0), (3.1, 1), (5.9, 1), (6.1, 2), (11.9, 3), (12.1, 4)]
)
def test_a_large_structure_does_work_early_while_that_wastes_less_than_a_campaign(
    tmp_path, monkeypatch, campaign, years_early
):
    """An inspection costs 15, so each year too early wastes 3."""
    monkeypatch.setattr("imp_agents.advice.planning.setting._MANY_COMPONENTS", 2)
    spec = welds([60, 74, 90], limits={TARGET: 1.5e-3})
    spec["costs"]["campaign"] = campaign
    advice = advised(tmp_path, spec, [], day(6))
    assert {task["cost"] for task in tasks(advice)} == {15}
    assert max(task["due_time"] - task["time"] for task in tasks(advice)) == years_early
    assert verdicts(advice) == [(True, True)]


@pytest.mark.parametrize("success", [0.3, 1])
def test_a_system_target_that_holds_only_while_nothing_is_found_is_warned_of(tmp_path, success):
    spec = welds([45, 60], limits={SYSTEM: 5e-6})
    spec["repairs"] = {"weld": {"cost": 100, "effect": "new_crack", "success": success}}
    advice = advised(tmp_path, spec, [], day(6), "do_nothing", episodes=2000)
    assert verdicts(advice) == [(True, True)]
    forecast, key = advice["forecast"]["with_plan"], "system_failure_probability"
    mean, error = np.array([forecast[key], forecast[f"{key}_stderr"]])
    if success == 1:
        assert mean.max() < 5e-6 and not advice["warnings"]
    else:
        [warning] = advice["warnings"]
        assert "keeps its target only while nothing is found" in warning
        first = 6 + np.argmax((mean - 2 * error)[1:] > 5e-6)
        assert f"reach {mean.max():.2e}, from {day(first)} on" in warning


def test_a_rules_inspections_are_the_schedule(tmp_path):
    rule = "interval", {"interval": 3, "count": 2, "start": 14, "repair": {"5": "replace"}}
    advice = advised(tmp_path, decks(2), [rating(12.5, 7)], day(13), rule, episodes=500)
    assert "every 3 years from 2014/15" in advice["source"]
    assert [task["year"] for task in tasks(advice)] == [14, 14, 17, 17, 20, 20, 23, 23]
    assert {task["supposed"] for task in tasks(advice) if task["component"] == "D0"} == {"7"}
    assert [year["year"] for year in advice["work"] if year["spending"]] == [14, 17, 20, 23]
    assert [(r["outcome"], r["repair"]) for r in tasks(advice)[0]["responses"]] == [
        ("5", "replace")
    ]


@pytest.mark.long
def test_a_trained_agents_printed_plan_is_the_one_that_is_costed(tmp_path, cli, no_figures):
    spec = decks(2, horizon_years=16, limits={INTERVAL: 4})
    agent = make_agent("ddmac", Model(spec), episodes=600).learn()
    rows = [rating(8.5, 6)]
    advice = advised(tmp_path, spec, rows, day(9), agent, episodes=20_000)
    (mean, error), stated = (
        simulated(spec, rows, advice, 200_000)[0],
        advice["forecast"]["with_plan"],
    )
    assert stated["remaining_cost"]["mean"] == pytest.approx(
        mean, abs=4 * np.hypot(error, stated["remaining_cost"]["stderr"])
    )
    first = [task for task in tasks(advice) if task["campaign"] == 1]
    later = advised(tmp_path, spec, rows + rows_of(first), day(first[0]["time"] + 0.5), agent)
    assert rows_of(tasks(later)) == rows_of(tasks(advice)[len(first) :])


@pytest.mark.parametrize("correlation", [{"stress": 0.5}, {"initial": 0.5}])
@pytest.mark.long
def test_the_forecast_after_measured_cracks_is_that_of_hidden_ones(tmp_path, correlation):
    spec = welds([30, 40], correlation=correlation, limits={TARGET: 5e-3})
    spec["inspections"]["MPI"] |= {"immediate_repair": True, "repair_threshold_mm": 1.5}
    rows = [crack(9.3, 1.0), crack(11.3, 1.4)]
    advice = advised(tmp_path, spec, rows, day(12.2), episodes=40_000)
    assert any(
        each["deeper_than_mm"] == 1.5 for task in tasks(advice) for each in task["responses"]
    )
    own = advice["forecast"]["with_plan"]
    end = own["system_failure_probability"][-1], own["system_failure_probability_stderr"][-1]
    stated = own["remaining_cost"].values(), own["remaining_risk"].values(), end
    for (mean, stderr), (right, error) in zip(
        stated, simulated(spec, rows, advice, 1_500_000), strict=True
    ):
        assert mean == pytest.approx(right, abs=3.5 * np.hypot(stderr, error))
    assert own["remaining_cost"]["stderr"] < 0.005 * own["remaining_cost"]["mean"]


def test_until_its_first_task_a_plan_changes_no_risk_and_says_why_it_is_dearer(tmp_path):
    advice = advised(tmp_path, welds([70, 90], correlation={"initial": 0.3}), [], day(4.5))
    cases, waits = advice["forecast"], int(tasks(advice)[0]["time"]) - 3
    idle, planned = (
        cases[key]["system_failure_probability"] for key in ("without_plan", "with_plan")
    )
    assert waits > 3 and planned[:waits] == pytest.approx(idle[:waits], rel=1e-6)
    assert "Doing nothing would break the annual target." in cases["why_dearer"]


def test_the_welds_of_one_turbine_lose_it_once(tmp_path):
    spec = welds([30, 30], correlation={"stress": 0.7}, system={"type": "sum"})
    spec["components"] = [
        {k: v for k, v in c.items() if k != "rsr"} | {"member": "T"} for c in spec["components"]
    ]
    advice, hidden = (
        advised(tmp_path, spec, [], day(10)),
        Hidden(spec, 400_000, np.random.default_rng(0)),
    )
    lost = []
    for time in range(10, 27):
        hidden.advance(time)
        lost.append(hidden.failed().any(1).mean())
    right = 500_000 * np.diff(lost) @ 0.95 ** np.arange(16)
    assert advice["forecast"]["without_plan"]["remaining_cost"]["mean"] == pytest.approx(
        right, 0.01
    )


def test_failed_parts_are_repaired_or_named(tmp_path):
    spec = decks(3, system={"type": "series"}, limits={"budget": {"amount": 130, "years": 5}})
    advice = advised(tmp_path, spec, [rating(20.1, 4, f"D{n}") for n in range(3)], day(20.5))
    assert [advice["action_names"][action] for action in advice["actions"]].count("replace") == 1
    assert "the budget cannot pay today for the repair of 'D1', 'D2'" in advice["warnings"]
    assert "leaves 'D1', 'D2' alone" in advice["warnings"][-1]


def test_a_budget_that_findings_seldom_overrun_passes_with_the_chance_of_that(tmp_path):
    limits = {INTERVAL: 2, DEADLINE: 1, "repair_from": "5", "budget": {"amount": 40, "years": 5}}
    rows = [rating(15.2, 7, f"D{n}") for n in range(3)]
    advice = advised(tmp_path, decks(3, limits=limits), rows, day(16), "do_nothing", episodes=4000)
    assert verdicts(advice)[-1] == (True, True)
    assert 0.001 < max(period["overrun_probability"] for period in advice["budget"]) < 0.5
    assert "the chance of an overrun" in advice["limits"][-1]["detail"]


def test_a_repair_during_its_inspection_is_charged_as_the_environment_does(tmp_path):
    spec = welds([60], limits={TARGET: 1e-3, "budget": {"amount": 400, "years": 5}})
    spec["inspections"]["MPI"] |= {"immediate_repair": True}
    spec["repairs"]["weld"]["immediate_cost"] = 50
    rows = [crack(10.1, 2), [day(10.1), "W0", "weld", "", "", ""]]
    advice = advised(tmp_path, spec, rows, day(11))
    assert advice["budget"][0]["spent"] == 250 + 15 + 50 and advice["limits"][-1]["passes_now"]


def test_the_target_rule_leaves_what_is_under_its_threshold_and_takes_the_cheap_repair():
    spec = welds([35], horizon_years=20)
    spec["repairs"]["gold"] = {"cost": 2000, "effect": "perfect"}
    plain = evaluate(make_agent("target", Model(spec), interval=1), episodes=200).actions[0]
    assert plain[-2] > 0 == plain[-1]
    spec["inspections"]["MPI"] |= {"immediate_repair": True}
    rules = (make_agent("target", Model(spec), interval=1, repair_threshold_mm=mm) for mm in (0, 3))
    every, deep = (evaluate(rule, episodes=200).repairs[0] for rule in rules)
    assert deep < 0.8 * every


def later_decks():
    spec = decks(2, horizon_years=14, limits={TARGET: 0.05, INTERVAL: 2, "budget": 200})
    spec["components"][1]["installed"] = day(3.5)
    return spec


@pytest.mark.parametrize(
    "name",
    [
        None,
        "do_nothing",
        "random",
        "interval",
        "priority",
        "worst_first",
        *LEARNERS,
        *long("target"),
    ],
)
def test_a_part_that_is_installed_later_works_with_every_agent(tmp_path, name):
    spec, agent = later_decks(), name
    if name in LEARNERS:
        from_scratch = {"imitation_share": 0} if name == "ddmac" else {}
        agent = make_agent(name, Model(spec), episodes=64, **from_scratch).learn()
    elif name in ("interval", "priority", "worst_first"):
        agent = name, {"interval": 1, "count": 2}
    for now, rows in ((2, []), (7.5, [rating(6.5, 9, "D1")])):
        advice = advised(tmp_path, spec, rows, day(now), agent)
        assert min(task["time"] for task in tasks(advice) if task["component"] == "D1") > 3.5
        assert all(passes for _, passes in verdicts(advice)[:2])


def test_a_filter_takes_a_later_parts_findings_once_it_is_there():
    beliefs = Filter(later_decks())
    for _ in range(5):
        beliefs.update([0, 0])
    beliefs.update([0, 1], outcomes=[-1, 1])
    assert beliefs.belief[1, 1] == 1


def test_a_record_in_a_parts_first_year_does_not_move_the_present(tmp_path):
    spec = welds([45, 45])
    spec["components"][0]["installed"] = day(17.1)
    advice = advised(tmp_path, spec, [[day(17.25), "W0", "MPI", "none", "", ""]], day(17.4))
    assert (advice["year"], advice["plan_year"]) == (17, 17)


@pytest.mark.long
def test_a_schedule_needs_neither_a_filter_nor_torch(tmp_path):
    script = """
import sys
from imp_agents.cli.main import main
import imp_gym.model
imp_gym.model.Model.__init__ = None
advise = "advise env=custom env.spec=j/structure.yaml records=j/records.csv year=2038-09-01 out=a"
for command in ("init env=weld_register out=j", advise + " episodes=2"):
    sys.argv = ["imp-gym", *command.split()]
    main()
print("torch" in sys.modules)
"""
    assert python("-c", script, cwd=tmp_path).endswith("False\n")


def test_a_calendar_year_counts_no_later_than_its_last_day(tmp_path):
    spec = welds([45], start="2000-12-01", limits={TARGET: 1e-3, INTERVAL: 2, DEADLINE: 1})
    rows = [[2014, "W0", "weld", "", "", ""], ["2015-11-20", "W0", "MPI", "detected", 3, ""]]
    advice = advised(tmp_path, spec, rows, "2015-12-15")
    assert advice["last_finding"][0] and advice["limits"][0]["passes_now"] is not True
    rows = [[2013, "W0", "MPI", "none", "", ""]]
    lapsed = [
        advised(tmp_path, spec, rows, today)["limits"][1] for today in ("2015-12-30", "2016-01-02")
    ]
    assert [each["passes_now"] for each in lapsed] == [True, False]
    rows = [[2013, "W0", "MPI", "detected", 2, ""], ["2013-12-10", "W0", "weld", "", "", ""]]
    assert advised(tmp_path, spec, rows, "2014-03-01")["last_finding"] == [None]


def test_a_part_that_is_not_there_yet_is_no_spare(tmp_path):
    spec = decks(2, system={"type": "parallel"}, limits={SYSTEM: 0.01})
    spec["components"][1]["installed"] = day(23)
    advice = advised(tmp_path, spec, [rating(18.1, 4)], day(18.5), episodes=200)
    assert advice["system_failure_probability"] == 1 and verdicts(advice) == [(False, True)]
    assert advice["forecast"]["without_plan"]["system_failure_probability"][-4:-2] == [0, 0]
    with pytest.warns(UserWarning, match="'D1' is a spare that is installed later"):
        Model(spec)


@pytest.mark.parametrize("risk", ["cumulative", "downtime", "annual"])
@pytest.mark.parametrize("failed", [0, 1, 2])
def test_the_systems_target_is_kept_by_repairing_what_has_failed(tmp_path, risk, failed):
    spec = decks(2, [0.6] * 5, risk=risk, system={"type": "series"}, limits={SYSTEM: 0.06})
    rows = [rating(18.1, 4, f"D{n}") for n in range(failed)]
    advice = advised(tmp_path, spec, rows, day(18.5), "do_nothing")
    assert verdicts(advice) == [(False, True)]
    assert "4" not in [task["supposed"] for task in tasks(advice)]


def test_a_repair_that_may_leave_the_crack_through_is_not_trusted(tmp_path):
    spec, rows = welds([90]), [[day(20.1), "W0", "FMD", "detected", "", ""]]
    spec["repairs"] = {"wrap": {"cost": 10, "effect": "perfect", "success": 0.92}}
    assert (
        "may be failed even after today's work"
        in advised(tmp_path, spec, rows, day(20.2))["warnings"][-1]
    )
    spec["repairs"]["clamp"] = {"cost": 900, "effect": "perfect"}
    assert tasks(advised(tmp_path, spec, rows, day(20.2)))[0]["action"] == "clamp"


def test_the_terminal_and_the_report_say_what_the_calibration_overrides(cli):
    cli("init", "env=weld_register", "out=j")
    options = "env=custom", "env.spec=j/structure.yaml", "year=2042-06-01", "episodes=2"
    printed = cli("advise", *options, "out=a")
    for text in (printed, Path("a/report.html").read_text(encoding="utf-8")):
        assert "overrides the means of stress_mpa, geometry_factor and ln_c" in text
