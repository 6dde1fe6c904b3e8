"""Search on common random numbers: screen widely, then spend more on fewer candidates."""

from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ..monitor import Monitor

Point = dict[str, Any]
#: (parameters, episodes, part) -> each episode's cost. One `part` always means the same episodes.
Costs = Callable[[Point, int, int], np.ndarray]
_FINALISTS = 3
_REFINEMENTS = 3
_MOST_REFINEMENTS = 8
_MIN_EPISODES = 2
_EPISODES_PER_LEADER = 4000
_MOST_LEADERS = 7


class Axis(NamedTuple):
    """The values a parameter may take, in order, and those that are screened first."""

    values: Sequence[float]
    coarse: Sequence[float]
    logarithmic: bool = False

    @classmethod
    def whole(cls, low: int, high: int, coarse: int) -> "Axis":
        def spread(count: int) -> list[int]:
            return sorted({round(value) for value in np.geomspace(low, high, count).tolist()})

        return cls(range(low, high + 1) if high <= 40 else spread(60), spread(coarse))


def grid_search(
    axes: dict[str, Axis],
    costs: Costs,
    budget: int,
    monitor: Monitor,
    starts: Sequence[Point] = ({},),
) -> Point:
    """Half of `budget` goes to a coarse grid, the rest to the surroundings of the best so far.

    The grid is screened once for each of `starts`, which set some of its parameters.
    """
    grid = product(*(axis.coarse for axis in axes.values()))
    candidates = [dict(zip(axes, values, strict=True)) for values in grid][::-1]
    candidates = [point | start for point in candidates for start in starts]
    ranked, cost = _race(candidates, costs, budget // 2, 0)
    # Costs have several valleys, so more than one point is followed where the budget allows.
    leaders = int(np.clip(budget // _EPISODES_PER_LEADER, 1, _MOST_LEADERS))
    # A refinement changes one of the unscreened parameters at a time.
    unscreened = sum(len(axis.coarse) == 1 for axis in axes.values())
    refinements = int(np.clip(unscreened + 2, _REFINEMENTS, _MOST_REFINEMENTS))
    for stage in range(1, refinements + 1):
        monitor.progress(stage, refinements + 1, cost)
        points = (point for leader in ranked[:leaders] for point in _around(leader, axes))
        candidates = list({tuple(point.items()): point for point in points}.values())
        ranked, cost = _race(candidates, costs, budget // (2 * refinements), stage)
        monitor.scalars(stage, {"charts/cost": cost})
        leaders = max(leaders // 3, 1)
    monitor.progress(refinements + 1, refinements + 1, cost)
    return ranked[0]


def _around(point: Point, axes: dict[str, Axis]) -> list[Point]:
    """The point, its neighbours in the first two parameters, and whole lines in the others."""
    near = {}
    for name in list(axes)[:2]:
        values = np.array(axes[name].values)
        at = int(np.abs(values - point[name]).argmin())
        near[name] = values[max(at - 2, 0) : at + 3].tolist()
    points = [point | dict(zip(near, values, strict=True)) for values in product(*near.values())]
    for name in [name for name in axes if len(axes[name].coarse) < 3]:
        points += [point | {name: value} for value in axes[name].values]
    return [point, *points]


def _race(
    candidates: list[Point], costs: Costs, budget: int, stage: int
) -> tuple[list[Point], float]:
    """Successive halving: each heat adds new episodes, the same for all who are left.

    Returns the candidates from best to worst, and the winner's cost.
    """
    fields = [len(candidates)]
    while fields[-1] > _FINALISTS:
        fields.append(max(fields[-1] // 3, _FINALISTS))
    totals, seen = np.zeros(len(candidates)), 0
    order = np.arange(len(candidates))
    for heat, field in enumerate(fields):
        left = order[:field]
        episodes = max(budget // (len(fields) * field), _MIN_EPISODES)
        for index in left:
            totals[index] += costs(candidates[index], episodes, 100 * stage + heat).sum()
        order[:field] = left[np.argsort(totals[left], kind="stable")]
        seen += episodes
    return [candidates[index] for index in order], float(totals[order[0]] / seen)


def best_of(candidates: list[Point], costs: Costs, budget: int) -> Point:
    return _race(candidates, costs, budget, _REFINEMENTS + 1)[0][0]
