"""One component on the branch on which nothing is found."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from imp_gym.inference.continuous import Events
from imp_gym.inference.continuous.on_grid import logarithm
from imp_gym.problem.codes import CLEAN, MONITORING, UNSEEN
from imp_gym.problem.events import Finding, whole_years
from imp_gym.problem.limits import ANY_METHOD

from ..plan import Work, event_of, is_detection, is_reading, is_repair
from .readings import supposed_reading, worst_case_due
from .setting import Setting

_LOWEST_LOG = -1e4
#: A finding that this branch rules out may still occur on another.
_LEAST_BELIEF = 1e-9


class Curve(NamedTuple):
    """One component in one version of the records, from the moment `first` on."""

    first: int
    values: np.ndarray  # [moment - first, (failed, sound, failing), g]
    log_evidence: np.ndarray  # [g]


class Part:
    """One component with its recorded work and its tasks. It never changes.

    Attributes:
        findings: since its last repair.
        readings: the thickness readings that the plan supposes since then.
        seen: for any method and then for each, when it was last inspected or repaired.
    """

    def __init__(
        self,
        setting: Setting,
        i: int,
        work: tuple[Work, ...],
        supposed: Events = (),
        first: int = 0,
    ) -> None:
        self.setting, self.i, self.work, self._supposed = setting, i, work, supposed
        self._first, problem = first, setting.problem
        self.findings: list[Work] = []
        self.last_repair: Work | None = None
        self.seen = [float(problem.installed[i])] * problem.actions.inspections.stop
        for each in work:
            if is_repair(problem, each):
                self.findings, self.last_repair = [], each
                self.seen = [each.time] * len(self.seen)
                continue
            self.findings += [each] * (each.outcome != UNSEEN)
            if each.action != MONITORING:
                self.seen[ANY_METHOD] = self.seen[each.action] = each.time
        self.detections = [each for each in self.findings if is_detection(problem, each)]
        self.readings = [each.reading for each in self.findings if each.reading]
        self._after: dict[tuple[int, int], Part] = {}
        self._beliefs: dict[float, np.ndarray] = {}

    def after(self, moment: int, action: int) -> "Part":
        """With one more task, which shows what it would if nothing is found."""
        if (moment, action) not in self._after:
            ways = (self.showing(moment, action, o) for o in self._usual_outcomes(moment, action))
            possible = next((part for part in ways if part.is_possible), None)
            self._after[moment, action] = possible or self.showing(moment, action, UNSEEN)
        return self._after[moment, action]

    def showing(self, moment: int, action: int, outcome: int) -> "Part":
        """A thickness reading shows at least its limit."""
        setting, problem = self.setting, self.setting.problem
        task = Work(float(setting.times[moment]), setting.year(moment), self.i, action, outcome)
        if is_repair(problem, task):
            task = task._replace(unless_repaired=bool(self.readings))
        elif is_reading(problem, task) and outcome != UNSEEN:
            kept = math.prod(1 - each.probability_thinner for each in self.readings)
            reading = supposed_reading(setting, self.i, self._events, moment, action, kept)
            task = task._replace(reading=reading)
        supposed = (*self._supposed, *filter(None, [event_of(problem, task)]))
        return Part(setting, self.i, (*self.work, task), supposed, moment)

    def reading_thinner(self, moment: int, task: Work) -> "Part":
        """If that planned reading falls below its limit."""
        assert task.reading
        thinner = Finding(task.time, task.action, task.outcome, task.reading.limit_mm, side=-1)
        return Part(self.setting, self.i, self.work, (*self._supposed, thinner), moment)

    def _usual_outcomes(self, moment: int, action: int) -> list[int]:
        """A rating stays as last seen, or is a sound part's likeliest. No known crack is clean."""
        table = self.setting.problem.actions
        if action in table.repairs:
            return []
        if not table.gives_rating[self.i, action]:
            return [] if self.detections else [CLEAN]
        scales, chain = table.components[self.i].outcomes, self.setting.grid.chain(self.i)
        assert chain
        earlier = [each.outcome for each in self.findings if scales[each.action] == scales[action]]
        belief = self.belief(float(self.setting.times[moment]))
        if_sound, in_all = (
            chain.likelihoods[action] @ b for b in (belief * (1 - chain.failed), belief)
        )
        return [*earlier[-1:], int(if_sound.argmax()), int(in_all.argmax())]

    @property
    def is_possible(self) -> bool:
        if self.setting.has_targets:
            return all(curve.log_evidence.max() > _LOWEST_LOG for curve in self.curves)
        return all(self.setting.grid.is_possible(self.i, events) for events in set(self._events))

    @property
    def _events(self) -> list[Events]:
        return [version.events[self.i] + self._supposed for version in self.setting.versions]

    @cached_property
    def curves(self) -> list[Curve]:
        """For each version of the records."""
        distinct = {events: self._curve(events) for events in set(self._events)}
        return [distinct[events] for events in self._events]

    def _curve(self, events: Events) -> Curve:
        """Its times follow from its events alone, and not from the day of the advice."""
        setting, last = self.setting, events[-1].time if events else 0.0
        if setting.is_large:  # there the time saved matters more than the last digits
            last = setting.times[self._first]
        own_times = np.r_[last, np.arange(int(last) + 1, setting.problem.horizon + 1)]
        own = setting.grid.conditional(self.i, events, own_times)
        wanted = setting.times[self._first :]
        rows = np.searchsorted(own_times, wanted)
        values = np.stack(own[1:], axis=1)[rows].astype(np.float32)
        if own_times[rows[0]] != wanted[0]:
            values[0] = np.concatenate(setting.grid.conditional(self.i, events, wanted[:1])[1:])
        log_evidence = logarithm(own.evidence)
        # Readings often fall below their limits, so other components get no credit from them.
        real = tuple(each for each in events if not (isinstance(each, Finding) and each.side))
        if len(real) < len(events) and own.evidence.any():
            log_evidence = setting.grid.log_evidence(self.i, real)
        return Curve(self._first, values, np.maximum(log_evidence, _LOWEST_LOG))

    def belief(self, time: float) -> np.ndarray:
        """[state of its chain] at a time from its last event on, by its own findings alone."""
        if time not in self._beliefs:
            grid = self.setting.grid
            masses = grid.weights(0.0) @ grid.states(self.i, self._events[-1], np.array([time]))[0]
            self._beliefs[time] = masses / masses.sum()
        return self._beliefs[time]

    def belief_if(self, moment: int, method: int, outcome: int) -> np.ndarray:
        chain = self.setting.grid.chain(self.i)
        assert chain
        masses = self.belief(float(self.setting.times[moment])) + _LEAST_BELIEF
        masses = masses * chain.likelihoods[method][outcome]
        return masses / max(masses.sum(), 1e-300)

    def age(self, moment: int) -> int:
        start = (
            self.last_repair.time if self.last_repair else self.setting.problem.installed[self.i]
        )
        return max(int(whole_years(self.setting.times[moment] - start)), 0)

    @cached_property
    def inspections_due(self) -> dict[int, int]:
        """The moments, for any method and for each that has an interval of its own."""
        limits = self.setting.problem.limits
        return {
            method: self.setting.last_moment_by(self.seen[method] + years)
            for method, years in enumerate(limits.interval[self.i].tolist() if limits else ())
            if years
        }

    @cached_property
    def repair_due(self) -> int:
        """By the deadline for a finding."""
        limits = self.setting.problem.limits
        for each in self.findings if limits and limits.repair_within else ():
            assert limits
            if each.outcome >= limits.finding_from[self.i, each.action]:
                return self.setting.last_moment_by(each.time + limits.repair_within)
        return self.setting.end

    @cached_property
    def reading_due(self) -> int:
        """For its target, should each planned reading be just at its limit."""
        setting = self.setting
        if setting.aims[self.i] == np.inf:
            return setting.end
        if self.readings:
            return setting.last_moment_by(self.readings[-1].lasts_until)
        if not any(each.reading for each in self.work):
            return setting.end
        # A repair may keep the rate that those readings would show, or it may fail.
        return min(worst_case_due(setting, self.i, own, self._first) for own in set(self._events))

    @cached_property
    def due_by_date(self) -> int:
        return min([self.repair_due, self.reading_due, *self.inspections_due.values()])

    def done_in(self, moment: int) -> list[int]:
        """Its inspections and repairs in that moment's year of service, recorded ones too."""
        year = self.setting.year(moment)
        return [each.action for each in self.work if each.year == year and each.action]

    def is_installed(self, moment: int) -> bool:
        return self.setting.problem.installed[self.i] <= self.setting.times[moment]

    def can_be_repaired(self, moment: int) -> bool:
        """Once a year, unless something has been found since."""
        repaired = self.last_repair and self.last_repair.year == self.setting.year(moment)
        found_since = self.detections or self.repair_due < self.setting.end
        return self.is_installed(moment) and bool(found_since or not repaired)
