"""The report's pictures."""

import math
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import groupby

import numpy as np
from matplotlib.figure import Figure

from imp_gym import History
from imp_gym.inference.continuous import Figures
from imp_gym.plots.episode import EpisodeTrace, episode_figure, forecast_figure
from imp_gym.plots.schedule import (
    PANELS_A_PAGE,
    SawTooth,
    ratings_figure,
    saw_tooth_figure,
    spending_figure,
)
from imp_gym.plots.structure import plan_figure

from .advising import Advice
from .plan import Plan, Work, is_detection, is_repair
from .recorded import history_of_a_year

#: Of the components that have a panel each. The tables have all.
_FEWEST_SHOWN, MOST_SHOWN = 6, 2 * PANELS_A_PAGE


def single_figures(advice: Advice) -> dict[str, Figure]:
    data, plan, years = advice.data, advice.assessment.plan, advice.dates.axis
    problem, (past, future) = plan.problem, advice.outlook[:2]
    planned = np.array(data["forecast"]["with_plan"]["system_failure_probability"])
    curves = {
        "as known then": (past.times, past.figures.system),
        "if nothing more is done": (future.times, future.figures.system),
        "with the plan, mean over findings": (future.times, planned),
    }
    failure, plan_year = future.figures.component[0], advice.dates.year(data["year"])
    figures = {
        "plan": plan_figure(problem, failure, plan.first_actions(), plan_year),
        "forecast": forecast_figure(problem, curves, years),
    }
    if plan.recorded and plan.now >= 1:
        figures["history"] = episode_figure(problem, _recorded_episode(advice), "The records")
    if data["budget"] or data["ratings"]:
        limits, spending = problem.limits, np.array([year["spending"] for year in data["work"]])
        budget = (limits.budget, limits.period) if limits else (np.inf, 1)
        figures["spending"] = spending_figure(data["year"], spending, *budget, years)
    return figures


def _recorded_episode(advice: Advice) -> EpisodeTrace:
    """By whole years, with the present in the place of this year's end."""
    plan, past = advice.assessment.plan, advice.outlook.past
    last = max(math.ceil(plan.now), plan.recorded[-1].year + 1)
    rows = np.searchsorted(past.times, np.arange(last + 1), side="right") - 1
    years = [history_of_a_year(plan.problem, plan.recorded, year) for year in range(last)]
    figures = past.figures.at(rows)
    return EpisodeTrace(reduce(History.followed_by, years), figures.component, figures.system)


def saw_tooth_pages(advice: Advice) -> Iterator[Figure]:
    """The system, if it has a target; what has work or a finding; what is nearest its target."""
    plan, idle = advice.assessment.plan, advice.assessment.curves.idle.component_annual
    problem, tasks = plan.problem, plan.by_component(plan.tasks)
    targets = problem.limits.target if problem.limits else np.full(problem.size, np.inf)
    found = {work.component for work in plan.recorded if is_detection(problem, work)}
    cracks = np.flatnonzero(~np.isnan(problem.critical_depth_mm) | (targets < np.inf)).tolist()
    busy = {i for i in cracks if tasks[i] or i in found or (idle[:, i] > targets[i]).any()}
    nearness = (idle.max(0) / np.minimum(targets, 1)).astype(np.float32)
    cracks.sort(
        key=lambda i: (i not in busy, tasks[i][0].time if tasks[i] else np.inf, -nearness[i])
    )
    shown = cracks[: max(len(busy), _FEWEST_SHOWN)]
    teeth = [
        _saw_tooth(advice, problem.names[i], targets[i], tasks[i], i) for i in shown[:MOST_SHOWN]
    ]
    if problem.limits and (target := problem.limits.system_target) < np.inf:
        teeth = [_saw_tooth(advice, "the whole structure", target, plan.tasks), *teeth][:MOST_SHOWN]
    for first in range(0, len(teeth), PANELS_A_PAGE):
        yield saw_tooth_figure(teeth[first : first + PANELS_A_PAGE], advice.dates.axis)


def _saw_tooth(
    advice: Advice, name: str, target: float, tasks: Sequence[Work], i: int | None = None
) -> SawTooth:
    """Of a component, or else of the system."""

    def annual(figures: Figures) -> np.ndarray:
        return figures.system_annual if i is None else figures.component_annual[:, i]

    plan, past = advice.assessment.plan, advice.assessment.outlook.past
    idle, before, after = map(annual, advice.assessment.curves)
    inspected, repaired = (_moments(plan, tasks, repairs) for repairs in (False, True))
    return SawTooth(
        name=name,
        target=target,
        past=(past.times, annual(past.figures)),
        idle=(plan.times, idle),
        scheduled=(plan.times.repeat(2), np.column_stack([before, after]).ravel()),
        inspections=(plan.times[inspected], before[inspected]),
        repairs=(plan.times[repaired], before[repaired]),
    )


def _moments(plan: Plan, tasks: Sequence[Work], repairs: bool) -> list[int]:
    years = {task.year for task in tasks if is_repair(plan.problem, task) == repairs}
    return sorted(year - int(plan.now) for year in years)


def rating_pages(advice: Advice, case: str) -> Iterator[Figure]:
    """Of the parts that are likeliest to fail if left. `case` is `without_plan` or `with_plan`."""
    rated = advice.data["ratings"]
    worst = np.argsort([-each["without_plan"][-1][-1] for each in rated], kind="stable")
    shown = [rated[n] for n in sorted(worst[:PANELS_A_PAGE])]
    for states, group in groupby(shown, lambda each: each["states"]):
        names, chances = zip(
            *((each["component"], np.array(each[case])) for each in group), strict=True
        )
        yield ratings_figure(
            names, states, advice.assessment.plan.times, chances, advice.dates.axis
        )
