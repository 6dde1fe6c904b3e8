"""The advice for walls that are measured again until a repair is due."""

import json
import os

import numpy as np
import pytest
from sampled_walls import (
    Wall,
    corrosion,
    gamma_paths,
    lognormal,
    probabilities,
    walls,
    write_records,
)

from imp_agents import advise, evaluate, make_agent
from imp_agents.advice.plan import event_of
from imp_agents.advice.planning import part
from imp_gym import InputError, Model, preset
from imp_gym.spec.presets import FILES

TARGET = 1e-3
RECORDS = [(10.3, 0, "UT", 0, 11.2), (15.5, 0, "UT", 0, 10.6), (15.5, 1, "UT", 0, 11.4)]
LAWS = {"corrosion": corrosion, "paths": lambda: gamma_paths(20_000, weighted=True)}


def limited(law=None, count=3, rho=0.5, repairs=("replace",), **changes):
    spec = walls(law, count, rho, limits={"component_annual_failure_probability": TARGET})
    spec["inspections"].pop("visual")
    return spec | {"repairs": {name: spec["repairs"][name] for name in repairs}} | changes


@pytest.fixture
def advice(tmp_path):
    def advised(spec, records=RECORDS, year=16, **options):
        path = write_records(tmp_path / "records.csv", records) if records else None
        return advise(spec, path, year=year, **{"episodes": 200} | options)

    return advised


def tasks_of(advice, name="P1"):
    return [task for task in advice["schedule"]["tasks"] if task["component"] == name]


def verdicts(advice):
    [limit] = advice["limits"]
    return limit["passes_now"], limit["passes_with_plan"]


@pytest.mark.parametrize("law", LAWS)
def test_its_probabilities_meet_independent_sampling(advice, law):
    records = [*RECORDS, (12.2, 2, "UT", 0, 10.9), (12.6, 2, "patch")]
    spec = limited(LAWS[law](), repairs=["patch", "replace"])
    idle = advice(spec, records)["forecast"]["without_plan"]
    component, system = probabilities(spec, records, range(16, 31))
    for key, expected in (("component", component), ("system", system)):
        found, notable = np.array(idle[f"{key}_failure_probability"]), expected > 1e-5
        np.testing.assert_allclose(found[notable], expected[notable], rtol=0.03)


def test_a_sound_wall_is_measured_again_and_a_thin_one_is_repaired(advice):
    sound = advice(limited(count=2))
    assert verdicts(sound) == (True, True)
    assert sound["last_finding"] == [None] * 2
    *readings, repair = tasks_of(sound)
    assert {task["action"] for task in readings} == {"UT"} and readings[0]["time"] > 16
    assert repair["action"] == "replace" and repair["unless_repaired"]
    thin = advice(limited(), [(10.3, 0, "UT", 0, 10.6), (15.5, 0, "UT", 0, 9.3)])
    assert verdicts(thin) == (False, True)
    assert (tasks_of(thin)[0]["action"], tasks_of(thin)[0]["time"]) == ("replace", 16)


def test_thinner_readings_bring_the_work_forward(advice):
    plans = [advice(limited(), [(15.5, 0, "UT", 0, mm)]) for mm in (11.3, 10.8, 10.3)]
    for name in ("P1", "P2"):
        dues = [tasks_of(plan, name)[0]["due_time"] for plan in plans]
        assert dues == sorted(dues, reverse=True) and (name == "P2" or dues[0] > dues[2])


def test_no_overdue_wall_waits_on_the_strength_of_its_neighbours_readings(advice):
    data = advice(limited(count=6, rho=0.8), records=None, year=15)
    assert all(data["overdue"]) and data["actions"] == [1] * 6


@pytest.mark.parametrize("repair", ["replace", "refit"])
def test_readings_just_at_their_limits_keep_the_target_to_the_end(advice, repair):
    law = corrosion(rate_mm_per_year=lognormal(0.15, 0.5))
    spec, records = limited(law, 1, 0, repairs=[repair], horizon_years=45), []
    tasks, highest = tasks_of(advice(spec, None, year=8)), []
    assert sum(task["action"] == "UT" for task in tasks) > 2
    for task, until in zip(tasks, [*(task["time"] for task in tasks[1:]), 45], strict=True):
        found = (0, task["reading"]["limit_mm"]) if task["reading"] else ()
        records.append((task["time"], 0, task["action"], *found))
        failed = probabilities(spec, records, np.arange(task["time"], until + 2), samples=2**17)[1]
        highest.append((np.diff(failed) / (1 - failed[:-1])).max())
    assert 0.5 * TARGET < max(highest) < 1.02 * TARGET


def test_a_warning_says_if_the_dates_miss_the_walls_that_readings_have_had_repaired(advice):
    def warns(repair):
        law = corrosion(rate_mm_per_year=lognormal(0.25, 0.8), coating_life_years=0)
        data = advice(limited(law, 1, 0, repairs=[repair]), None, year=2, episodes=4000)
        return any("as a mean over what readings may show" in each for each in data["warnings"])

    assert warns("refit") and not warns("clad")


def test_the_check_fails_a_plan_whose_limits_are_too_lenient(advice, monkeypatch):
    """The planner counts on a thick wall, but prints a limit that any reading meets."""
    right = part.supposed_reading

    def counting_on_more(problem, task):
        thick = task.reading and task.reading._replace(limit_mm=11.0)
        return event_of(problem, task._replace(reading=thick))

    monkeypatch.setattr(part, "supposed_reading", lambda *a: right(*a)._replace(limit_mm=5.0))
    monkeypatch.setattr(part, "event_of", counting_on_more)
    assert verdicts(advice(limited(count=2))) == (True, False)


class PlainDraws:
    def __init__(self, count):
        self.count, self.random = count, np.random.default_rng(0)

    def uniform(self):
        return self.random.random(self.count)

    def normal(self):
        return self.random.normal(size=self.count)


@pytest.mark.parametrize(("law", "repair"), [("corrosion", "refit"), ("paths", "replace")])
def test_following_the_printed_plan_costs_what_is_forecast(advice, law, repair):
    spec = limited(LAWS[law](), 2, repairs=[repair], system={"type": "sum"})
    data, draws = advice(spec, episodes=6000), PlainDraws(200_000)
    factor, weight, plates = draws.normal(), 1, []
    for i in range(2):
        plates.append(Wall(spec, np.sqrt(0.5) * (factor + draws.normal()), draws))
        for time, _, *found in (record for record in RECORDS if record[1] == i):
            weight = weight * plates[i].likelihood(time, *found)
    cost, repaired = np.zeros(draws.count), np.zeros((2, draws.count), bool)
    for time in range(16, 30):
        tasks = [task for task in data["schedule"]["tasks"] if task["time"] == time]
        spent = np.full(draws.count, 10.0 * bool(tasks))
        for task in tasks:
            i = int(task["component"][1]) - 1
            if task["action"] == "UT":
                where = plates[i].reading(time) < task["responses"][0]["thinner_than_mm"]
                spent, repaired[i] = spent + 2, repaired[i] | where
            else:
                where, repaired[i] = ~(repaired[i] & task["unless_repaired"]), False
            plates[i].repair(time, repair, where)
            spent += where * spec["repairs"][repair]["cost"]
        failing = sum(1 * (plate.failed(time + 1) & ~plate.failed(time)) for plate in plates)
        cost += 0.95 ** (time - 16) * (spent + 20_000 * failing)
    weight /= weight.sum()
    mean, forecast = weight @ cost, data["forecast"]["with_plan"]["remaining_cost"]
    error = np.hypot(np.linalg.norm(weight * (cost - mean)), forecast["stderr"])
    assert abs(mean - forecast["mean"]) < 4 * error < 0.15 * mean


@pytest.mark.parametrize(
    ("records", "kind"),
    [
        ([(10.3, 0, "UT", 0, 10.0), (15.5, 0, "UT", 0, 11.8)], "too large"),
        ([(15.5, 0, "UT", 0, 13.2)], "too large"),
        ([(4.5, 0, "UT", 0, 1.2)], "too small"),
    ],
)
def test_a_reading_that_cannot_be_right_is_a_surprise_and_earns_no_pass(advice, records, kind):
    data = advice(limited(corrosion(rate_mm_per_year=lognormal(0.06, 0.7)), 1, 0), records)
    assert kind in [each["kind"] for each in data["surprises"]]
    assert "remaining wall of" in data["surprises"][0]["message"]
    assert verdicts(data)[0] is not True


def test_walls_that_are_all_thinner_than_the_model_expects_earn_no_pass(advice):
    spec = limited(corrosion(rate_mm_per_year=lognormal(0.05, 0.3)), 12, 0)
    usual = advice(spec, [(15.5, i, "UT", 0, 11.5 + (i % 3 - 1) * 0.3) for i in range(8)])
    assert (usual["surprises"], verdicts(usual)) == ([], (True, True))
    thin = advice(spec, [(15.5, i, "UT", 0, 10.8) for i in range(8)])
    assert [each["kind"] for each in thin["surprises"]] == ["too thin"]
    assert verdicts(thin) == (None, None)


def test_too_few_paths_earn_no_pass(advice):
    spec = limited(gamma_paths(400), 1, 0)
    spec["inspections"]["UT"]["thickness_error_mm"] = 0.05
    data = advice(spec, [(15.5, 0, "UT", 0, 11.3)])
    assert any("too few paths that count" in warning for warning in data["warnings"])
    assert verdicts(data)[0] is None and not data["surprises"]


@pytest.mark.filterwarnings("ignore:.*cannot resolve")
@pytest.mark.parametrize("records", [None, [(11.5, 0, "UT", 0, 11.3)]])
def test_a_table_that_cannot_resolve_the_target_earns_no_pass(advice, records):
    def passes_now(count):
        return verdicts(advice(limited(gamma_paths(count), 1, 0), records, year=12))[0]

    assert (passes_now(800), passes_now(5000)) == (None, True)


@pytest.mark.filterwarnings("ignore:.*cannot resolve")
def test_no_repair_mends_a_table_that_is_too_small(advice):
    data = advice(limited(gamma_paths(800), 1, 0), [(25.5, 0, "UT", 0, 9.0)], year=26)
    assert data["actions"] == [2] and verdicts(data) == (False, None)
    assert "sample more paths" in data["limits"][0]["detail"]


@pytest.mark.parametrize(
    "limits",
    [
        {"system_annual_failure_probability": 2e-3},
        {"component_annual_failure_probability": TARGET, "inspection_interval_years": 3},
        {"component_annual_failure_probability": TARGET, "budget": {"amount": 400, "years": 5}},
    ],
)
def test_readings_go_with_the_other_limits(advice, limits):
    data = advice(limited(limits=limits))
    assert all(limit["passes_with_plan"] for limit in data["limits"])
    assert "UT" in {task["action"] for task in data["schedule"]["tasks"]}


def test_a_rule_repairs_by_what_it_reads_and_can_advise(advice):
    model = Model(limited(limits=None))
    blind = make_agent("priority", model, interval=99, count=1, repair_probability=2e-3)
    reading = make_agent("priority", model, interval=4, count=3, repair_probability=2e-3)
    costs = [evaluate(agent, model, episodes=300).cost.mean for agent in (reading, blind)]
    assert costs[0] < costs[1] < 0.2 * evaluate(make_agent("do_nothing", model), model, 2).cost.mean
    data = advice(model, agent=reading)
    assert "within a year passes 0.002" in data["source"]
    assert {task["action"] for task in data["schedule"]["tasks"]} == {"UT", "replace"}
    with pytest.raises(InputError, match="repair_probability: this structure reads no thickness"):
        make_agent("interval", Model(preset("k_out_of_n")), repair_probability=0.1)


def test_the_example_gives_a_report(tmp_path):
    spec = FILES["corroding_plates"]
    advise(spec, spec.with_name("records.csv"), "2026-01-15", out=tmp_path, episodes=200)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (
        "mm left" in page and "mean rate (mm a year)" in page and (tmp_path / "walls.png").exists()
    )
    records = json.loads((tmp_path / "advice.json").read_text())["basis"]["records"]
    assert (records[0]["remaining_mm"], records[0]["size_mm"]) == (11.4, None)


def random_walls(seed):
    """A structure with its own past, and who is to plan for it."""
    random = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    coating = one_of(0, 5, lognormal(6, 0.3)) if seed % 4 == 0 else one_of(0, 5)
    law = corrosion(rate_mm_per_year=lognormal(one_of(0.06, 0.12), 0.5), coating_life_years=coating)
    spec = walls(law, one_of(1, 2, 3), one_of(0, 0.6), horizon_years=24, start="2000-01-01")
    repairs = one_of(["replace"], ["refit"], ["patch", "replace"], ["replace", "clad"])
    spec["repairs"] = {name: spec["repairs"][name] for name in repairs}
    if one_of(True, False):
        del spec["inspections"]["visual"]
    spec["monitoring"] = one_of(None, None, {"thickness_error_mm": 1.0})
    spec["risk"], spec["system"] = one_of("cumulative", "annual"), {"type": one_of("series", "sum")}
    spec["limits"] = one_of(
        {"component_annual_failure_probability": one_of(1e-2, 1e-4)},
        {"component_annual_failure_probability": 1e-3, "inspection_interval_years": 4},
        {"system_annual_failure_probability": 3e-3},
        {"inspection_interval_years": 5, "budget": {"amount": 300, "years": 4}},
    )
    if len(spec["components"]) > 1:
        spec["components"][-1]["installed"] = one_of(None, "2006-07-01", "2016-03-01")
    wall = Wall(spec, random.normal(size=1), PlainDraws(1))
    records = [
        (t, 0, "UT", 0, round(wall.reading(t)[0], 1)) for t in (8.3, 12.6)[: one_of(0, 1, 2)]
    ]
    rule = {"interval": 4, "count": 1, "repair_probability": 1e-3}
    needs_one = "budget" in spec["limits"] or one_of(True, False, False)
    return spec, records, make_agent("interval", Model(spec), **rule) if needs_one else None


@pytest.mark.long
@pytest.mark.parametrize("seed", range(int(os.getenv("IMP_GYM_STRUCTURES", 12))))
def test_the_plan_for_random_walls_keeps_its_safety_limits_and_lowers_the_risk(advice, seed):
    spec, records, agent = random_walls(seed)
    data = advice(spec, records, year=13.4, agent=agent, episodes=1000)
    for limit in data["limits"]:
        assert limit["passes_with_plan"] or data["surprises"] or "udget" in str(limit), limit
    idle, planned = (data["forecast"][f"{k}_plan"]["remaining_risk"] for k in ("without", "with"))
    assert planned["mean"] <= idle["mean"] * 1.01 + 4 * planned["stderr"]
