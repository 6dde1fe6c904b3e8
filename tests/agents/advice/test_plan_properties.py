"""What holds of every plan, on random small structures.

`make properties` runs 500 of them, in place of a few.
"""

from copy import deepcopy

import numpy as np
from advised_structures import (
    DEADLINE,
    INTERVAL,
    SYSTEM,
    TARGET,
    advised,
    day,
    each_structure,
    random_case,
    rows_of,
    simulated,
    time_of,
)


class Case:
    def __init__(self, seed, folder):
        self.spec, self.rows, self.today, self.agent = random_case(seed)
        self.folder, self.random = folder, np.random.default_rng(seed)
        self.seed = seed
        self.advice = self.advised(episodes=2000)
        self.tasks = self.advice["schedule"]["tasks"]

    def advised(self, spec=None, more=(), today=None, **options):
        rows, today = [*self.rows, *more], today or self.today
        return advised(
            self.folder, spec or self.spec, rows, today, self.agent, seed=self.seed, **options
        )


def work(tasks):
    return sorted((task["date"], task["component"], task["action"]) for task in tasks)


def repaired(advice, spec):
    return {t["component"] for t in advice["schedule"]["tasks"] if t["action"] in spec["repairs"]}


def passes(advice, when):
    return {each["limit"]: each[when] for each in advice["limits"] if each["limit"] != "Budget"}


def an_owner_who_follows_it_is_never_overdue_and_gets_the_rest_of_it(case):
    now, end = case.advice["now"], case.spec["horizon_years"]
    for time in (case.random.uniform(now, end - 0.01), np.ceil(case.random.uniform(now, end - 1))):
        time = time_of(today := day(time))
        # On a campaign's own day, it is still to be held.
        done = [t for t in case.tasks if t["time"] < time or t["time"] == now]
        if any(t["supposed"] is None and t["action"] not in case.spec["repairs"] for t in done):
            continue  # it inspects a known crack, of which no clean record can be made
        later = case.advised(more=rows_of(done), today=today)
        if later["surprises"]:
            continue
        for limit, passed in passes(case.advice, "passes_with_plan").items():
            assert not passed or passes(later, "passes_now")[limit], (today, limit)
        assert not (all(passes(case.advice, "passes_with_plan").values()) and any(later["overdue"]))
        rest = [task for task in case.tasks if task not in done]
        if work(rest) != work(later["schedule"]["tasks"]):
            campaigns = [c for c in case.advice["schedule"]["campaigns"] if c["time"] >= time]
            cost = sum(
                c["cost"] * case.spec["discount"] ** (c["year"] - int(time)) for c in campaigns
            )
            assert 0.9 * cost < later["schedule"]["discounted_cost"] <= cost * (1 + 1e-9), today


def no_curve_is_over_its_target_under_a_pass(case):
    advice, schedule = case.advice, case.advice["schedule"]
    limits = case.spec["limits"]
    for title, now in passes(advice, "passes_now").items():
        planned = passes(advice, "passes_with_plan")[title]
        if title.startswith("Each component"):
            assert not now or max(advice["annual_failure_probability"]) <= limits[TARGET]
            for key in ("annual_failure_probability", "annual_failure_probability_a_year_on"):
                assert not planned or np.max(schedule[key]) <= limits[TARGET]
        elif title.startswith("The system"):
            assert not now or advice["system_annual_failure_probability"] <= limits[SYSTEM]
            assert (
                not planned or max(schedule["system_annual_failure_probability"]) <= limits[SYSTEM]
            )
    visits = [(t["time"], t["component"], t["action"] in case.spec["repairs"]) for t in case.tasks]
    if "deck" in case.spec["deterioration"]:  # nothing is inspected to be repaired anyway
        assert len({visit[:2] for visit in visits}) == len(set(visits))
    # Every component here can be inspected and repaired, so every safety limit can be kept.
    assert False not in passes(advice, "passes_with_plan").values()


def a_stricter_or_added_limit_removes_no_repair(case):
    spec, is_rated = deepcopy(case.spec), "deck" in case.spec["deterioration"]
    limits, key = spec["limits"], case.random.choice([TARGET, SYSTEM, INTERVAL, DEADLINE, "budget"])
    if key == "budget" and is_rated:  # it is meant to put off the repairs that no limit needs
        key = INTERVAL
    limits[key] = {
        TARGET: limits.get(TARGET, 0.02 if is_rated else 4e-3) / 2,
        SYSTEM: limits.get(SYSTEM, 0.05 if is_rated else 5e-6) * 0.9,
        INTERVAL: 2 - (limits.get(INTERVAL) == 2),
        DEADLINE: 1,
        "budget": {"amount": 100, "years": 5},
    }[key]
    if key == INTERVAL and isinstance(case.spec["limits"].get(INTERVAL), dict):
        limits[key] = dict.fromkeys(case.spec["limits"][INTERVAL], 2)
    if is_rated and key == DEADLINE:
        limits["repair_from"] = "5"
    assert repaired(case.advice, spec) <= repaired(case.advised(spec), spec), key


def an_unused_option_changes_no_figure(case):
    spec, first = deepcopy(case.spec), next(iter(case.spec["inspections"].values()))
    spec["repairs"] = {"gold": [*spec["repairs"].values()][-1] | {"cost": 20_000}} | spec["repairs"]
    spec["inspections"]["diver"] = first | {"cost": 900}
    other = case.advised(spec, episodes=2000)
    for key in ("annual_failure_probability", "limits", "schedule", "forecast", "budget"):
        assert other[key] == case.advice[key], key


def a_simulation_of_the_printed_plan_has_its_cost_and_risk(case):
    if case.advice["surprises"]:
        return
    forecast = case.advice["forecast"]["with_plan"]
    cost, risk, _ = simulated(case.spec, case.rows, case.advice, 100_000)
    for (mean, error), stated in (
        (cost, forecast["remaining_cost"]),
        (risk, forecast["remaining_risk"]),
    ):
        # Neither sample holds a failure that is rarer than one in its size.
        rare = (
            1e-4
            * case.spec["costs"]["failure"]
            * (1 if "deck" in case.spec["deterioration"] else 1e-3)
        )
        numerical = 0.01 * risk[0]
        assert (
            abs(stated["mean"] - mean) <= 4 * np.hypot(error, stated["stderr"]) + rare + numerical
        )


@each_structure
def test_of_a_random_structure(tmp_path, seed):
    case = Case(seed, tmp_path)
    no_curve_is_over_its_target_under_a_pass(case)
    an_owner_who_follows_it_is_never_overdue_and_gets_the_rest_of_it(case)
    an_unused_option_changes_no_figure(case)
    a_simulation_of_the_printed_plan_has_its_cost_and_risk(case)
    a_stricter_or_added_limit_removes_no_repair(case)
