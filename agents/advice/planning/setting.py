"""What all branches of one plan share."""

from functools import cached_property

import numpy as np

from imp_gym.inference.continuous import covering, widened

from ..plan import Plan, spending

#: A planner keeps this far under a target, for the numerical error of its own figures.
_AIM = 0.99
#: Clean results may move the factors by so many standard deviations.
_ROOM = 5
#: Our choice: the share of a task's cost that is lost for each year by which it is done early.
WASTE_A_YEAR = 0.2
#: Our choices for `reading_aims`: the failure probability at which components' importance is taken,
#: the years over which failures pile up under a yearly load, and the highest aim.
_WORN, _YEARS_UNNOTICED, _HIGHEST_AIM = 0.01, 10, 0.05
_MANY_COMPONENTS = 200
_ROUNDING = 1e-9


class Setting:
    """A *moment* is an index into `times`.

    Its grid is not refined, so a later advice on the same branch repeats the same arithmetic.
    """

    def __init__(self, blank: Plan, level: int) -> None:
        self.blank, self.problem, self.times = blank, blank.problem, blank.times
        #: The moment of the end of service, at which what is never due is said to be due.
        self.end = len(self.times) - 1
        self.versions, limits = blank.doubts.versions, self.problem.limits
        spans = widened(covering(*(version.spans for version in self.versions)), _ROOM)
        self.grid = self.versions[0].on_grid(spans, self.versions[0].usual_level(spans, level))
        #: [year of service]: by the records.
        self.spent = spending(self.problem, blank.recorded)
        self.is_large = self.problem.size > _MANY_COMPONENTS
        self.has_targets = bool(limits and limits.has_targets)
        self.aims = _AIM * limits.target if limits else np.full(self.problem.size, np.inf)
        self.system_aim = _AIM * limits.system_target if limits else np.inf
        #: For each version, all components' `Curve.values` before any task, to be summed at once.
        self.untouched: list[np.ndarray] = []

    @cached_property
    def cheapest_repair(self) -> np.ndarray:
        """[component]: its cost; 0 if none is open."""
        table = self.problem.actions
        costs = np.where(table.allowed & table.is_repair, table.cost, np.inf).min(1)
        return np.where(costs < np.inf, costs, 0)

    @cached_property
    def reading_aims(self) -> np.ndarray:
        """[component]: the annual probability by which a thickness reading's limit is set.

        That is its own target, or its share of the system's. With neither, it is where a year's
        risk equals what putting the repair off saves.
        """
        problem = self.problem
        importance = problem.system.importance(np.full((1, problem.size), _WORN))[0] + 1e-300
        importance *= _YEARS_UNNOTICED if problem.prices.annual else 1
        aims = np.minimum(self.aims, self.system_aim / importance.sum())
        risk = max(problem.spec.costs.failure, 1e-30) * importance
        by_costs = WASTE_A_YEAR / 2 * self.cheapest_repair / np.maximum(risk, 1e-200)
        return np.where(aims < np.inf, aims, by_costs).clip(1e-12, _HIGHEST_AIM)

    def others(self, i: int) -> np.ndarray:
        """[g]: the factors' weights by the records of all components but that one."""
        return self.grid.weights_without(i, self._recorded_log_evidence)

    @cached_property
    def _recorded_log_evidence(self) -> np.ndarray:
        events = self.versions[-1].events
        return np.array([self.grid.log_evidence(i, own) for i, own in enumerate(events)])

    def year(self, moment: int) -> int:
        return int(self.times[0]) + moment

    def last_moment_by(self, time: float) -> int:
        return max(int(np.searchsorted(self.times, time + _ROUNDING)) - 1, 0)
