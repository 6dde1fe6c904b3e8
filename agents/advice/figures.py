"""The report's pictures."""

from collections.abc import Iterator
from itertools import groupby

import numpy as np
from matplotlib.figure import Figure

from imp_gym.plots.life import Life, forecast_figure, life_figure
from imp_gym.plots.schedule import (
    PANELS_A_PAGE,
    SawTooth,
    ratings_figure,
    saw_tooth_figure,
    spending_figure,
)
from imp_gym.plots.structure import plan_figure

from .advising import Advice
from .prospects import Prospect

_FEWEST_SHOWN = 6


def single_figures(advice: Advice) -> dict[str, Figure]:
    data, model, outlook, years = advice.data, advice.log.model, advice.outlook, advice.dates.axis
    past, future, schedule = outlook.past, outlook.future, advice.schedule
    planned = np.array(data["forecast"]["with_plan"]["system_failure_probability"])
    curves = {
        "as known then": (past.times, past.system),
        "if nothing more is done": (future.times, future.system),
        "with the plan, mean over findings": (future.times, planned),
    }
    plan_year = advice.dates.year(data["year"])
    figures = {
        "plan": plan_figure(model, future.component[0], schedule.first_actions, plan_year),
        "forecast": forecast_figure(model, curves, years),
    }
    if len(advice.history):
        yearly = past.at_whole_years()
        life = Life(advice.history, yearly.component, yearly.system)
        figures["history"] = life_figure(model, life, "The records")
    if data["budget"] or data["ratings"]:
        budget = (model.limits.budget, model.limits.period) if model.limits else (np.inf, 1)
        spending = np.array([year["spending"] for year in data["work"]])
        figures["spending"] = spending_figure(data["year"], spending, *budget, years)
    return figures


def saw_tooth_pages(advice: Advice) -> Iterator[Figure]:
    """Of the cracks with work or a finding, and some more of those nearest to their targets."""
    model, future = advice.log.model, advice.outlook.future
    cracks = [p for p in advice.schedule.prospects if not np.isnan(model.critical_depth_mm[p.i])]
    busy = {p.i: bool(p.tasks or p.missed or p.open_finding is not None) for p in cracks}
    cracks.sort(
        key=lambda p: (
            not busy[p.i],
            p.tasks[0].moment if p.tasks else 0,
            -np.float32(future.annual[:-1, p.i].max() / min(p.target, 1)),
        )
    )
    shown = cracks[: max(sum(busy.values()), _FEWEST_SHOWN)]
    for first in range(0, len(shown), PANELS_A_PAGE):
        teeth = [_saw_tooth(advice, p) for p in shown[first : first + PANELS_A_PAGE]]
        yield saw_tooth_figure(teeth, advice.dates.axis)


def _saw_tooth(advice: Advice, p: Prospect) -> SawTooth:
    past, future, table = advice.outlook.past, advice.outlook.future, p.model.actions
    inspected, repaired = (
        [task.moment for task in p.tasks if task.action in kind]
        for kind in (table.inspections, table.repairs)
    )
    return SawTooth(
        name=p.model.names[p.i],
        target=p.target,
        past=(past.times, past.annual[:, p.i]),
        idle=(future.times[:-1], future.annual[:-1, p.i]),
        scheduled=(p.times.repeat(2), np.column_stack([p.before, p.annual]).ravel()),
        inspections=(p.times[inspected], p.before[inspected]),
        repairs=(p.times[repaired], p.before[repaired]),
    )


def rating_pages(advice: Advice, case: str) -> Iterator[Figure]:
    """`case` is `without_plan` or `with_plan`."""
    for states, group in groupby(advice.data["ratings"], lambda each: each["states"]):
        alike = list(group)
        for first in range(0, len(alike), PANELS_A_PAGE):
            page = alike[first : first + PANELS_A_PAGE]
            names, chances = [r["component"] for r in page], [np.array(r[case]) for r in page]
            yield ratings_figure(
                names, states, advice.outlook.future.times, chances, advice.dates.axis
            )
