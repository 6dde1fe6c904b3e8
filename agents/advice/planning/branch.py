"""The structure as a plan is being made for it, on the branch on which nothing is found."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from imp_gym.actions import CLEAN, MONITORING, UNSEEN
from imp_gym.continuous import Events, covering, widened
from imp_gym.continuous.chains import whole_years
from imp_gym.continuous.on_grid import logarithm
from imp_gym.limits import ANY_METHOD
from imp_gym.reliability.annual import annual_probability, system_annual_probability

from ..plan import Plan, Work, event_of, is_detection, is_repair

#: A planner keeps this far under a target, for the numerical error of its own figures.
_AIM = 0.99
#: Clean results may move the factors by so many standard deviations.
_ROOM = 5
_MANY_COMPONENTS = 200
_ROUNDING = 1e-9
_LOWEST_LOG = -1e4
#: A finding that this branch rules out may still occur on another.
_LEAST_BELIEF = 1e-9


class Setting:
    """What all branches of one plan share. A *moment* is an index into `times`.

    Its grid is not refined, so a later advice on the same branch repeats the same arithmetic.
    """

    def __init__(self, blank: Plan, level: int) -> None:
        self.blank, self.problem, self.times = blank, blank.problem, blank.times
        #: The moment of the end of service, at which what is never due is said to be due.
        self.end = len(self.times) - 1
        self.versions, limits = blank.doubts.versions, self.problem.limits
        spans = widened(covering(*(version.spans for version in self.versions)), _ROOM)
        self.grid = self.versions[0].on_grid(spans, self.versions[0].usual_level(spans, level))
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


class Curve(NamedTuple):
    """One component in one version of the records, from the moment `first` on."""

    first: int
    values: np.ndarray  # [moment - first, (failed, sound, failing), g]
    log_evidence: np.ndarray  # [g]


class Part:
    """One component with its recorded work and its tasks. It never changes.

    Attributes:
        findings: since its last repair.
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
        setting = self.setting
        task = Work(float(setting.times[moment]), setting.year(moment), self.i, action, outcome)
        supposed = (*self._supposed, *filter(None, [event_of(setting.problem, task)]))
        return Part(setting, self.i, (*self.work, task), supposed, moment)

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
        return Curve(self._first, values, np.maximum(logarithm(own.evidence), _LOWEST_LOG))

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
    def due_by_date(self) -> int:
        return min([self.repair_due, *self.inspections_due.values()])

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


class Branch:
    """All components, and the tasks so far. It never changes."""

    def __init__(
        self,
        setting: Setting,
        parts: list[Part],
        tasks: tuple[Work, ...] = (),
        log_evidence: np.ndarray | None = None,
    ) -> None:
        self.setting, self.parts, self.tasks = setting, parts, tasks
        if log_evidence is None and setting.has_targets:
            log_evidence = np.sum([_log_evidence(part) for part in parts], axis=0)
        self._log_evidence = log_evidence

    @classmethod
    def of(cls, setting: Setting) -> "Branch":
        recorded = setting.blank.by_component(setting.blank.recorded)
        parts = [Part(setting, i, tuple(own)) for i, own in enumerate(recorded)]
        for version in range(len(setting.versions) if np.isfinite(setting.aims).any() else 0):
            setting.untouched.append(np.array([part.curves[version].values for part in parts]))
            for part, values in zip(parts, setting.untouched[-1], strict=True):
                part.curves[version] = part.curves[version]._replace(values=values)
        return cls(setting, parts)

    def after(self, i: int, moment: int, action: int, reason: str, due: int) -> "Branch":
        part = self.parts[i].after(moment, action)
        task = part.work[-1]._replace(
            reason=reason, due=float(self.setting.times[max(due, moment)])
        )
        return self.with_part(part, task)

    def with_part(self, part: Part, *tasks: Work) -> "Branch":
        parts, log_evidence = self.parts.copy(), self._log_evidence
        if log_evidence is not None:
            log_evidence = log_evidence + _log_evidence(part) - _log_evidence(parts[part.i])
        parts[part.i] = part
        return Branch(self.setting, parts, self.tasks + tasks, log_evidence)

    def tasks_at(self, moment: int) -> list[Work]:
        return [task for task in self.tasks if task.time == self.setting.times[moment]]

    @cached_property
    def weights(self) -> list[np.ndarray]:
        """[g] for each version of the records."""
        assert self._log_evidence is not None
        return [self.setting.grid.weights(own).astype(np.float32) for own in self._log_evidence]

    def annual(self, i: int, moment: int) -> np.ndarray:
        """From that moment on, with no further work; the highest of all versions."""
        pairs = zip(self.parts[i].curves, self.weights, strict=True)
        means = np.array([curve.values[moment - curve.first :, 1:] @ w for curve, w in pairs])
        return annual_probability(means[..., 1], means[..., 0]).max(0)

    def failure(self, i: int, moment: int) -> float:
        """Cumulative; the highest of all versions."""
        pairs = zip(self.parts[i].curves, self.weights, strict=True)
        return max(float(curve.values[moment - curve.first, 0] @ w) for curve, w in pairs)

    def target_due(self, i: int, moment: int) -> int:
        """The last moment before it would pass its target, and at the earliest this one."""
        if self.setting.aims[i] == np.inf:
            return self.setting.end
        over = self.annual(i, moment) > self.setting.aims[i]
        return moment + max(int(over.argmax()) - 1, 0) if over.any() else self.setting.end

    def dues(self, moment: int) -> np.ndarray:
        """[component]: by all its limits."""
        setting = self.setting
        dues = np.full(len(self.parts), setting.end)
        if setting.untouched:
            touched = sorted({task.component for task in self.tasks})
            means = np.array([self._means(moment, n, touched) for n in range(len(self.weights))])
            over = annual_probability(means[..., 1], means[..., 0]).max(0) > setting.aims[:, None]
            dues = np.where(over.any(1), moment + np.maximum(over.argmax(1) - 1, 0), dues)
        return np.minimum(dues, [part.due_by_date for part in self.parts])

    def _means(self, moment: int, version: int, touched: list[int]) -> np.ndarray:
        """[component, moment on, (sound, failing)]"""
        weights = self.weights[version]
        means = self.setting.untouched[version][:, moment:, 1:] @ weights
        for i in touched:
            curve = self.parts[i].curves[version]
            means[i] = curve.values[moment - curve.first :, 1:] @ weights
        return means

    def failed(self, moment: int, version: int) -> np.ndarray:
        """[(then, a year on), component, g], as the system sees them."""
        curves = (part.curves[version] for part in self.parts)
        values = np.array([curve.values[moment - curve.first] for curve in curves], float)
        both = np.array([values[:, 0], (values[:, 0] + values[:, 2]).clip(0, 1)])
        return self.setting.problem.system.without_absent(both, self.setting.times[moment])

    def system_annual(self, moment: int) -> np.ndarray:
        """[version]"""
        problem, annuals = self.setting.problem, []
        for version, weights in enumerate(self.weights):
            both = np.array([weights, weights], float)
            then, year_on = problem.system.failure_probability(self.failed(moment, version), both)
            annuals.append(system_annual_probability(then, year_on, problem.prices.annual))
        return np.array(annuals)

    def system_due(self, moment: int, until: int) -> int:
        """As `target_due`, or `until` if it lasts that long."""
        if self.setting.system_aim < np.inf:
            for later in range(moment, until + 1):
                if self.system_annual(later).max() > self.setting.system_aim:
                    return max(later - 1, moment)
        return until


def _log_evidence(part: Part) -> np.ndarray:
    return np.array([curve.log_evidence for curve in part.curves])
