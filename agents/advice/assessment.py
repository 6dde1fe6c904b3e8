"""All that follows from a plan: its curves, its forecast and its verdicts."""

from typing import NamedTuple

import numpy as np

from .check import Verdict, check
from .curves import Course, Curves, highest_curves
from .forecast import Forecast, discounted_risk, forecast
from .plan import Plan
from .probabilities import PastAndFuture, continuous_outlook


class Assessment(NamedTuple):
    plan: Plan
    courses: list[Course]
    """For each version of the records."""
    curves: Curves
    """The highest of all versions."""
    outlook: PastAndFuture
    forecast: Forecast
    idle_cost: float
    """The discounted risk, if nothing more is done."""
    verdicts: dict[str, Verdict]
    idle_verdicts: dict[str, Verdict]
    """On a plan without tasks."""


def assessed(plan: Plan, courses: list[Course], futures: int | None, seed: int) -> Assessment:
    """Costs rest on the most cautious version of the records."""
    outlook, each = continuous_outlook(plan, courses), [course.curves for course in courses]
    survival = 1.0
    if plan.problem.prices.terminal:
        survival = float(np.prod(1 - outlook.past.at_whole_years().figures.system[1:]))
    ahead = forecast(plan, courses[-1], futures, seed, survival)
    failures = each[-1].idle.expected_failures[:, None]
    idle_cost = survival * float(
        discounted_risk(plan.problem, plan.times, failures, failures)[0][0]
    )
    verdicts = check(plan, each, ahead.overrun_chances)
    idle = check(plan._replace(tasks=()), [Curves(*[own.idle] * 3) for own in each])
    return Assessment(
        plan, courses, highest_curves(courses), outlook, ahead, idle_cost, verdicts, idle
    )
