"""The sums that an evaluation keeps over its lives."""

import numpy as np

from imp_gym import InputError, Model
from imp_gym.envs.batch import Batch
from imp_gym.inference.backend import Year
from imp_gym.kernels.arrays import INSPECT, REPAIR, SYSTEM_FAILURE

COST_PARTS = ("inspection", "repair", "campaign", "risk")


class Tally:
    def __init__(self, model: Model, episodes: int) -> None:
        self._model, self.parts = model, np.zeros((episodes, len(COST_PARTS)))
        self.inspections, self.repairs = np.zeros((2, model.size))
        self.system_failure = self.component_failure = np.zeros(0)

    def begin(self, years_left: int) -> None:
        if not len(self.system_failure):
            self.system_failure = np.zeros(years_left + 1)
            self.component_failure = np.zeros((years_left + 1, self._model.size))
        elif len(self.system_failure) != years_left + 1:
            raise InputError("env: its episodes start in different years, and cannot be averaged")

    def add(self, first: int, count: int, time: int, year: Year, batch: Batch) -> None:
        """The batch's first `count` lives, as the episodes from `first` on. Time 0 is the start."""
        figures = year.figures[:, :count]
        self.system_failure[time] += figures[SYSTEM_FAILURE].sum()
        self.component_failure[time] += year.failure[:count].sum(0)
        if time:
            actions, weight = batch.work.actions[:count], self._model.discount ** (time - 1)
            self.parts[first : first + count] += weight * figures[: len(COST_PARTS)].T
            self.inspections += (actions == INSPECT).sum(0)
            self.repairs += ((actions == REPAIR) | batch.work.repaired[:count]).sum(0)
