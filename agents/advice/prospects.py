"""One component's annual probabilities from now on, as work on it is planned."""

from typing import NamedTuple

import numpy as np

from imp_gym import InputError, Model
from imp_gym.actions import CLEAN, DETECTED, MONITORING
from imp_gym.continuous import Finding, Repairing, WhatIf
from imp_gym.limits import ANY_METHOD

#: Why something is due.
TARGET, INTERVAL, DEADLINE = "annual target", "inspection interval", "deadline for a finding"
_ROUNDING = 1e-9


class Task(NamedTuple):
    moment: int  # among the schedule's times
    action: int
    reason: str
    due: int  # the moment by which it had to be done


class Prospect:
    """Moments number `times`: now, and then the end of each year that has another after it.

    Attributes:
        annual: [moment] over the twelve months that follow, after that moment's work.
        before: [moment] the same before that work.
        stages: the component as it is, and after each task, with the moment from which on.
        finding: the time of the oldest finding that is not repaired, or None.
        missed: the moments at which nothing keeps the component's limits.
    """

    def __init__(
        self, model: Model, i: int, what_if: WhatIf, times: np.ndarray, annual: np.ndarray
    ):
        self.model, self.i, self.times, self.stages = model, i, times, [(0, what_if)]
        self.annual, self.before = annual.copy(), annual.copy()
        self.tasks: list[Task] = []
        self.missed: set[int] = set()
        limits, table = model.limits, model.actions
        self.target = float(limits.target[i]) if limits else np.inf
        self._intervals = limits.interval[i] if limits else np.zeros(0, int)
        self._seen = np.full(table.inspections.stop, float(table.first_step[i]))
        self.finding: float | None = None
        for event in what_if.events:
            self._note(event)
        self.open_finding = self.finding
        by_cost = sorted(
            np.flatnonzero(table.allowed[i])[1:].tolist(), key=table.cost[i].__getitem__
        )
        self.methods = [action for action in by_cost if action in table.inspections]
        self.repairs = [action for action in by_cost if action in table.repairs]
        sources = table.components[i].sources
        curves = {repr(sources[method].detection): method for method in reversed(self.methods)}
        #: The cheapest method for each detection curve.
        self.detecting = [m for m in self.methods if sources[m].detection and m in curves.values()]

    @property
    def what_if(self) -> WhatIf:
        return self.stages[-1][1]

    def _note(self, event: Finding | Repairing) -> None:
        if isinstance(event, Repairing):
            self._seen[:], self.finding = event.restart or event.time, None
            return
        limits, table = self.model.limits, self.model.actions
        if event.source != MONITORING:
            self._seen[[ANY_METHOD, event.source]] = event.time
        worst = np.inf if table.gives_rating[self.i, event.source] else DETECTED
        if event.outcome >= (limits.finding_from[self.i, event.source] if limits else worst):
            self.finding = event.time if self.finding is None else self.finding

    def passes_target(self, annual: np.ndarray, since: int) -> int:
        """The first moment at which it does, or else the number of moments."""
        over = [n for n in np.flatnonzero(annual > self.target).tolist() if n >= since]
        return next((n for n in over if n not in self.missed), len(annual))

    def clocks(self) -> dict[int, int]:
        """For any method and for each with an interval of its own, the moment when it is due."""
        return {
            clock: self._last_moment_by(self._seen[clock] + years)
            for clock, years in enumerate(self._intervals.tolist())
            if years
        }

    def deadline(self) -> int:
        within = self.model.limits.repair_within if self.model.limits else 0
        if self.finding is None or not within:
            return len(self.times)
        return self._last_moment_by(self.finding + within)

    def lapsed(self) -> list[str]:
        """The limits that it is already beyond, before any work."""
        now, within = (
            self.times[0] - _ROUNDING,
            self.model.limits and self.model.limits.repair_within,
        )
        late = (self._intervals > 0) & (self._seen[: len(self._intervals)] + self._intervals < now)
        beyond = {
            TARGET: self.annual[0] > self.target,
            INTERVAL: late.any(),
            DEADLINE: within and self.finding is not None and self.finding + within < now,
        }
        return [reason for reason in beyond if beyond[reason]]

    def due(self, since: int) -> int:
        deadline = self.deadline() if self.repairs else len(self.times)
        return min(self.passes_target(self.annual, since), deadline, *self.clocks().values())

    def _last_moment_by(self, time: float) -> int:
        if time >= self.model.horizon:
            return len(self.times)
        return max(int(np.searchsorted(self.times, time + _ROUNDING)) - 1, 0)

    def supposing(self, moment: int, action: int, outcome: int = CLEAN) -> WhatIf:
        """A rating that is yet to be given says nothing."""
        time, table = float(self.times[moment]), self.model.actions
        if action in table.repairs:
            return self.what_if.after(Repairing(time, action))
        if table.gives_rating[self.i, action]:
            return self.what_if
        return self.what_if.after(Finding(time, action, outcome))

    def annual_after(self, moment: int, action: int) -> np.ndarray | None:
        """None if that inspection is sure to find something."""
        try:
            later = self.supposing(moment, action).probabilities(self.times[moment:]).annual
        except InputError:
            return None
        return np.r_[self.annual[:moment], later]

    def plan(self, task: Task) -> None:
        moment, action, time = task.moment, task.action, float(self.times[task.moment])
        self.stages.append((moment, self.supposing(moment, action)))
        self.annual[moment:] = self.what_if.probabilities(self.times[moment:]).annual
        self.before[moment + 1 :] = self.annual[moment + 1 :]
        self.tasks.append(task)
        is_repair = action in self.model.actions.repairs
        self._note(Repairing(time, action) if is_repair else Finding(time, action, CLEAN))

    def first_finding(self) -> tuple[Task, float, np.ndarray] | None:
        """If its first task can detect: that, the chance that it does, and the annuals then."""
        table = self.model.actions
        if not self.tasks or (task := self.tasks[0]).action in table.repairs:
            return None
        if table.gives_rating[self.i, task.action]:
            return None
        time, real = float(self.times[task.moment]), self.stages[0][1]
        if not (chance := float(real.outcome_probabilities(task.action, time)[DETECTED])):
            return None
        found = real.after(Finding(time, task.action, DETECTED))
        return task, chance, found.probabilities(self.times[task.moment :]).annual
