"""The sums that an evaluation keeps over its lives."""

import numpy as np

from imp_gym import InputError, Model
from imp_gym.actions import NOTHING
from imp_gym.prices import COST_PARTS
from imp_gym.simulator import Batch, Year


class Tally:
    def __init__(self, model: Model, episodes: int) -> None:
        self._model, self.parts = model, np.zeros((episodes, len(COST_PARTS)))
        self.actions = np.zeros(model.actions.allowed.shape)
        self.system_failure = self.component_failure = np.zeros(0)

    @property
    def inspections(self) -> np.ndarray:
        return self.actions @ self._model.actions.is_inspection

    @property
    def repairs(self) -> np.ndarray:
        return self.actions @ self._model.actions.is_repair

    def begin(self, years_left: int) -> None:
        if not len(self.system_failure):
            self.system_failure = np.zeros(years_left + 1)
            self.component_failure = np.zeros((years_left + 1, self._model.size))
        elif len(self.system_failure) != years_left + 1:
            raise InputError("env: its episodes start in different years, and cannot be averaged")

    def add(self, first: int, count: int, time: int, year: Year, batch: Batch) -> None:
        """The batch's first `count` lives, as the episodes from `first` on. Time 0 is the start."""
        self.system_failure[time] += year.system_failure[:count].sum()
        self.component_failure[time] += year.failure[:count].sum(0)
        if time:
            self.parts[first : first + count] += (
                self._model.discount ** (time - 1) * year.costs[:count]
            )
            for done in (year.action[:count], batch.findings.follow_up[:count]):
                life, component = np.nonzero(done != NOTHING)
                cells = component * self.actions.shape[1] + done[life, component]
                self.actions += np.bincount(cells, minlength=self.actions.size).reshape(
                    self.actions.shape
                )
