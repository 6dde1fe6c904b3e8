"""How thick each wall that is read may become, for the report's picture of it."""

from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from imp_gym.plots.schedule import PANELS_A_PAGE, WallForecast, wall_figure

from .advising import Advice
from .plan import is_reading, is_repair

#: The share of the probability that lies below each curve.
_QUANTILES = (0.05, 0.5, 0.95)
_MOST_TIMES = 9
#: Of the critical loss: how closely the samples follow the wall.
_RESOLUTION = 0.03


def wall_pages(advice: Advice) -> Iterator[Figure]:
    """Of the walls that are likeliest to fail if left."""
    problem, at_the_end = advice.log.model, advice.assessment.curves.idle.component[-1]
    read = np.flatnonzero(problem.actions.reads_thickness.any(1))
    shown = sorted(read[np.argsort(-at_the_end[read], kind="stable")[:PANELS_A_PAGE]].tolist())
    if not shown:
        return
    course = advice.assessment.courses[-1]
    grid = course.probabilities.grid
    log_evidence = np.array(
        [grid.log_evidence(i, own) for i, own in enumerate(course.recorded.events)]
    )
    walls = [_forecast(advice, i, grid.weights_without(i, log_evidence)) for i in shown]
    yield wall_figure(walls, advice.dates.axis)


def _forecast(advice: Advice, i: int, factors: np.ndarray) -> WallForecast:
    plan, course = advice.assessment.plan, advice.assessment.courses[-1]
    problem, grid, events = plan.problem, course.probabilities.grid, course.recorded.events[i]
    new_mm, critical_mm = problem.original_wall_mm[i], problem.critical_depth_mm[i]
    times, walls_mm = np.linspace(plan.now, problem.horizon, _MOST_TIMES), []
    for time in times[:, None]:
        weight, loss_mm, _ = grid.posterior(i, events, time, factors, _RESOLUTION * critical_mm)
        order = np.argsort(-loss_mm)
        walls_mm.append(new_mm - np.interp(_QUANTILES, weight[order].cumsum(), loss_mm[order]))
    readings = [
        (w.time, w.size_mm) for w in plan.recorded if w.component == i and is_reading(problem, w)
    ]
    limits = [(t.time, t.reading.limit_mm) for t in plan.tasks if t.component == i and t.reading]
    work = [each for each in (*plan.recorded, *plan.tasks) if each.component == i]
    repairs = [(each.time, new_mm) for each in work if is_repair(problem, each)]
    return WallForecast(
        name=problem.names[i],
        new_mm=new_mm,
        critical_mm=new_mm - critical_mm,
        times=times,
        wall_mm=np.transpose(walls_mm),
        readings=np.reshape(readings, (-1, 2)),
        limits=np.reshape(limits, (-1, 2)),
        repairs=np.reshape(repairs, (-1, 2)),
    )
