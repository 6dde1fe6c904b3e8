"""What all branches of one plan share."""

import numpy as np

from imp_gym.inference.continuous import covering, widened

from ..plan import Plan, spending

#: A planner keeps this far under a target, for the numerical error of its own figures.
_AIM = 0.99
#: Clean results may move the factors by so many standard deviations.
_ROOM = 5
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

    def year(self, moment: int) -> int:
        return int(self.times[0]) + moment

    def last_moment_by(self, time: float) -> int:
        return max(int(np.searchsorted(self.times, time + _ROUNDING)) - 1, 0)
