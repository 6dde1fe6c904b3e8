"""An agent's own filter, led through recorded and planned work by whole years."""

from collections.abc import Iterable
from copy import deepcopy

import numpy as np

from imp_gym import History, Model
from imp_gym.simulator import Batch, ImpossibleFindings

from ..plan import Work, is_repair
from ..recorded import history_of_a_year


class YearlyFilter:
    """Work counts in its year of service, whose end an inspection sees, as in an environment.

    Attributes:
        observations: at the start of each year, up to the coming one.
    """

    def __init__(self, model: Model, work: Iterable[Work], years: int) -> None:
        self.model, self.batch = model, Batch(model, 1)
        self.last = self.batch.observe()
        self.observations = [self.last.observation[0].copy()]
        self.history = History.idle(0, model.size)
        self.live_until(years, work)

    def live_until(self, years: int, work: Iterable[Work]) -> None:
        work = [*work]
        for year in range(len(self.history), years):
            self._live(year, [each for each in work if each.year == year])

    def _live(self, year: int, work: list[Work]) -> None:
        """A finding that whole years make impossible is kept from the agent."""
        history = history_of_a_year(self.model, work, year)
        batch = deepcopy(self.batch) if work else self.batch
        try:
            self.last = batch.replay(history)
        except ImpossibleFindings as error:
            i = error.component
            return self._live(
                year, [w for w in work if w.component != i or is_repair(self.model, w)]
            )
        self.batch, self.history = batch, self.history.followed_by(history)
        self.observations.append(self.last.observation[0].copy())
        return None

    @property
    def probabilities(self) -> np.ndarray:
        """Of each component's failure, and then of the system's."""
        return np.r_[self.last.failure[0], self.last.system_failure]
