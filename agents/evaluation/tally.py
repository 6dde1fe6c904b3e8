"""The sums that an evaluation keeps over its episodes."""

from typing import NamedTuple

import numpy as np

from imp_gym import InputError, Model
from imp_gym.problem.codes import NOTHING
from imp_gym.problem.prices import COST_PARTS
from imp_gym.simulator import Batch, Enforcement, Year


class Compliance(NamedTuple):
    """How a policy fared against limits. Counts and amounts are means per episode."""

    highest_annual_failure_probability: float = 0.0
    """The highest of any component, in any year of any episode."""
    highest_system_annual_failure_probability: float | None = None
    """The same for the system; None unless it has a target."""
    actions_added: float = 0.0
    actions_dropped: float = 0.0
    years_with_a_limit_missed: float = 0.0
    budget_overrun: float = 0.0


class Tally:
    """Running sums over episodes. With `costs_only`, it keeps nothing but `parts`."""

    def __init__(self, model: Model, episodes: int, costs_only: bool = False) -> None:
        self._costs_only, self._sums, self._highest = costs_only, np.zeros(4), np.zeros(2)
        self._coming: dict[int, np.ndarray] = {}
        self._model, self.parts = model, np.zeros((episodes, len(COST_PARTS)))
        self.actions = np.zeros(model.actions.allowed.shape)
        self.system_failure = self.component_failure = self.yearly_costs = np.zeros(0)
        self.campaign_sizes = np.zeros(model.size + 1)

    @property
    def inspections(self) -> np.ndarray:
        return self.actions @ self._model.actions.is_inspection

    @property
    def repairs(self) -> np.ndarray:
        return self.actions @ self._model.actions.is_repair

    @property
    def compliance(self) -> Compliance:
        limits, (component, system) = self._model.limits, self._highest.tolist()
        has_target = limits and limits.system_target < np.inf
        return Compliance(
            component, system if has_target else None, *(self._sums / len(self.parts)).tolist()
        )

    def begin(self, years_left: int) -> None:
        if not len(self.system_failure):
            self.system_failure = np.zeros(years_left + 1)
            self.component_failure = np.zeros((years_left + 1, self._model.size))
            self.yearly_costs = np.zeros((years_left, len(COST_PARTS)))
        elif len(self.system_failure) != years_left + 1:
            raise InputError("env: its episodes start in different years, and cannot be averaged")

    def add(self, first: int, count: int, time: int, year: Year, batch: Batch) -> None:
        """Add the first `count` rows, as the episodes from `first` on. Time 0 is the start."""
        if time:
            weight = self._model.discount ** (time - 1)
            self.parts[first : first + count] += weight * year.costs[:count]
        if self._costs_only or not count:
            return
        self.system_failure[time] += year.system_failure[:count].sum()
        self.component_failure[time] += year.failure[:count].sum(0)
        if time:
            self.yearly_costs[time - 1] += year.costs[:count].sum(0)
            inspected = self._model.actions.is_inspection[year.action[:count]].sum(1)
            self.campaign_sizes += np.bincount(inspected, minlength=len(self.campaign_sizes))
            self._count_actions(year.action[:count], batch.findings.follow_up[:count])
            self._check_limits(self._coming.pop(first), year.action[:count], batch)
        if time + 1 < len(self.system_failure):
            self._coming[first] = year.annual_failure[:count]

    def _count_actions(self, *carried_out: np.ndarray) -> None:
        for done in carried_out:
            episode, component = np.nonzero(done != NOTHING)
            cells = component * self.actions.shape[1] + done[episode, component]
            self.actions += np.bincount(cells, minlength=self.actions.size).reshape(
                self.actions.shape
            )

    def _check_limits(self, annual: np.ndarray, actions: np.ndarray, batch: Batch) -> None:
        """A repaired component does not deteriorate in that year."""
        lived = annual.max(where=actions < self._model.actions.repairs.start, initial=0)
        self._highest[0] = max(self._highest[0], lived)
        if batch.enforcement and (limits := self._model.limits):
            done = Enforcement(*(part[: len(actions)] for part in batch.enforcement))
            missed = done.missed.any(1) | (done.system_annual > limits.system_target)
            self._sums += [part.sum() for part in (done.added, done.dropped, missed, done.overrun)]
            self._highest[1] = max(self._highest[1], done.system_annual.max())
