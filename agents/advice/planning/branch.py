"""The structure as a plan is being made for it, on the branch on which nothing is found."""

from functools import cached_property

import numpy as np

from imp_gym.reliability.annual import annual_probability, system_annual_probability

from ..plan import Work
from .part import Part
from .setting import Setting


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

    def trial(self, i: int, moment: int, action: int) -> "Branch":
        """As it would be after that action, or NOTHING, which does not become a task."""
        return self.with_part(self.parts[i].after(moment, action)) if action else self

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
        due = moment + max(int(over.argmax()) - 1, 0) if over.any() else self.setting.end
        return min(due, max(self.parts[i].reading_due, moment))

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

    def next_due(self, moment: int, until: int) -> int:
        """The first moment at which a component or the system is due, or else `until`."""
        due = min(until, int(self.dues(moment).min()))
        return moment if due <= moment else self.system_due(moment, due)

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
