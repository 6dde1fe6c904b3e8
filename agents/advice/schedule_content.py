"""The plan itself, as advice.json has it under `schedule`."""

from itertools import islice
from typing import Any

import numpy as np

from imp_gym.inference.continuous import Finding
from imp_gym.problem.codes import CLEAN, DETECTED, UNSEEN
from imp_gym.problem.definition import Problem
from imp_gym.reliability.annual import annual_probability

from .assessment import Assessment
from .curves import Course
from .plan import Plan, Work, discounted_spending, is_repair, prices, spending
from .wording import Dates

Data = dict[str, Any]


def schedule(assessment: Assessment, look_ahead: int, dates: Dates) -> Data:
    plan, problem, curves = assessment.plan, assessment.plan.problem, assessment.curves
    times = {task.year: task.time for task in plan.tasks}
    numbers, spent = (
        {year: n for n, year in enumerate(times, start=1)},
        spending(problem, plan.tasks),
    )
    overdue = {kind: set(verdict.overdue) for kind, verdict in assessment.verdicts.items()}

    def when(year: int) -> Data:
        time, number = times[year], year + problem.spec.first_year
        return {"campaign": numbers[year], "year": number, "time": time, "date": dates.day(time)}

    def described(task: Work, cost: float) -> Data:
        at = task.year - int(plan.now), task.component
        return when(task.year) | {
            "component": problem.names[task.component],
            "action": problem.actions.names[task.action],
            "cost": cost,
            "reason": task.reason,
            "overdue": task.time == plan.now
            and any(task.component in own for own in overdue.values()),
            "due_time": task.due,
            "annual_before": float(curves.before.component_annual[at]),
            "annual_after": float(curves.after.component_annual[at]),
            **_outcomes(problem, task),
        }

    tasks = map(described, plan.tasks, prices(problem, plan.tasks))
    return {
        "campaign_interval_years": look_ahead,
        "campaigns": [
            when(year) | {"at_once": time == plan.now, "cost": float(spent[year])}
            for year, time in times.items()
        ],
        "tasks": sorted(tasks, key=lambda task: (task["campaign"], not task["overdue"])),
        "discounted_cost": float(discounted_spending(problem, plan.now, plan.tasks).sum()),
        "times": plan.times[:-1].tolist(),
        "annual_failure_probability": curves.after.component_annual[:-1].tolist(),
        "annual_failure_probability_a_year_on": curves.before.component_annual[1:].tolist(),
        "system_annual_failure_probability": curves.after.system_annual[:-1].tolist(),
        "if_found": _if_found(plan, assessment.courses[-1]),
    }


def _outcomes(problem: Problem, task: Work) -> Data:
    names = problem.actions.components[task.component].outcomes.get(task.action, [])
    return {
        "supposed": None if task.outcome == UNSEEN else names[task.outcome],
        "responses": [
            {
                "outcome": names[response.outcome],
                "repair": problem.actions.names[response.repair],
                "deeper_than_mm": response.deeper_than_mm,
                "thinner_than_mm": task.reading.limit_mm if task.reading else 0.0,
                "waits_for_budget": response.waits_for_budget,
            }
            for response in task.responses
        ],
        "reading": task.reading and task.reading._asdict(),
        "unless_repaired": task.unless_repaired,
    }


def responses_in_words(responses: list[Data], is_rating: bool) -> str:
    """Of one task of advice.json."""
    if not responses:
        return "advise again"
    if not is_rating:
        repair, depth = responses[0]["repair"], responses[0]["deeper_than_mm"]
        words = "repair" + f" ({repair})" * (repair != "repair") + " in that campaign"
        return words + f" if deeper than {depth:g} mm" * bool(depth)
    ratings: dict[str, list[str]] = {}
    for each in responses:
        work = each["repair"] + ", budget allowing" * each["waits_for_budget"]
        ratings.setdefault(work, []).append(each["outcome"])
    return "; ".join(f"at {' or '.join(own)}: {work}" for work, own in ratings.items())


def _if_found(plan: Plan, course: Course) -> list[Data | None]:
    """For each component whose first task looks for a crack: the chance that it finds one."""
    problem, grid = plan.problem, course.probabilities.grid
    weights = [answer.weights for answer in islice(course.given_factors(), 0, None, 2)]
    found: list[Data | None] = [None] * problem.size
    for i, (task, *_) in ((i, own) for i, own in enumerate(plan.by_component(plan.tasks)) if own):
        if is_repair(problem, task) or problem.actions.gives_rating[i, task.action]:
            continue
        if task.outcome != CLEAN or task.reading:
            continue
        events, then = course.recorded.events[i], np.array([task.time])
        own = grid.conditional(i, (*events, Finding(task.time, task.action, DETECTED)), then)
        known = np.maximum(np.exp(grid.log_evidence(i, events)), 1e-300)
        joint = weights[task.year - int(plan.now)] * own.evidence / known
        if joint.any():
            annual = annual_probability(own.failing[0] @ joint, own.sound[0] @ joint)
            found[i] = {
                "probability": min(float(joint.sum()), 1.0),
                "annual_failure_probability": float(annual),
                "response": responses_in_words(_outcomes(problem, task)["responses"], False),
            }
    return found
