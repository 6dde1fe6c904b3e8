"""The Bayesian filter, without an environment around it."""

from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .actions import UNSEEN
from .errors import InputError, whole_number
from .history import History
from .history_check import completed
from .model import Model
from .simulator import Batch, failure_by_factor
from .spec.loading import SpecSource


class FailureProbabilities(NamedTuple):
    years: np.ndarray
    """[time]: completed years of service."""
    component: np.ndarray
    """[time, component]"""
    system: np.ndarray
    """[time]"""


class Filter:
    """Beliefs about one structure, given what was done and found.

    >>> beliefs = Filter(preset("k_out_of_n", n=3, rho=0.4))
    >>> beliefs.update([1, 0, 0], outcomes=[1, -1, -1])
    >>> beliefs.component_failure_probability
    """

    def __init__(self, structure: Model | SpecSource, history: History | None = None) -> None:
        self.model = structure if isinstance(structure, Model) else Model(structure)
        self._batch = Batch(self.model, 1)
        self._last = self._batch.observe()
        self.history = History.idle(0, self.model.size)
        if history is not None:
            self._extend(history)

    def update(
        self,
        actions: ArrayLike,
        outcomes: ArrayLike | None = None,
        sizes_mm: ArrayLike | None = None,
        repaired: ArrayLike | None = None,
        repaired_by: ArrayLike | None = None,
        monitoring: ArrayLike | None = None,
        monitoring_sizes_mm: ArrayLike | None = None,
        further: Iterable[Sequence[Any]] = (),
    ) -> None:
        """One more year; the arguments are one row of a `History`. An error changes nothing.

        `further` inspections are tuples `(component, action, outcome, size_mm)`.
        """
        outcomes = np.full(np.shape(actions), UNSEEN) if outcomes is None else outcomes
        rows = actions, outcomes, sizes_mm, repaired, repaired_by, monitoring, monitoring_sizes_mm
        tables: list[Any] = [None if row is None else [row] for row in rows]
        self._extend(History(*tables, further=[(0, *entry) for entry in further]))  # type: ignore[misc]

    def _extend(self, more: History) -> None:
        more = completed(self.model, more)
        if self.year + len(more) > self.model.horizon:
            raise InputError(f"update: the service life of {self.model.horizon} years is over")
        if len(more):
            batch = deepcopy(self._batch)
            self._last, self._batch = batch.replay(more), batch
            self.history = self.history.followed_by(more)

    @property
    def year(self) -> int:
        """Completed years of service."""
        return len(self.history)

    @property
    def observation(self) -> np.ndarray:
        """What an environment would show now."""
        return self._last.observation[0].copy()

    @property
    def belief(self) -> np.ndarray:
        """[component, state], in single precision."""
        return self.model.view(self.observation).belief

    @property
    def component_failure_probability(self) -> np.ndarray:
        return self._last.failure[0].copy()

    @property
    def annual_failure_probability(self) -> np.ndarray:
        """[component]: of failing in the coming year, if it is sound now and is not repaired."""
        return self._last.annual_failure[0].copy()

    @property
    def system_failure_probability(self) -> float:
        return float(self._last.system_failure[0])

    @property
    def importance(self) -> np.ndarray:
        """[component]: the system's failure probability with it failed, less with it sound."""
        batch = self._batch
        if self.model.accounting == "published":
            return self.model.system.importance(self._last.failure)[0]
        return self.model.system.importance(batch.failure_by_factor, batch.factor_weights)[0]

    def predict(self, years: int | None = None) -> FailureProbabilities:
        """From now on, if nothing more is done. By default to the end of the service life."""
        left = self.model.horizon - self.year
        years = left if years is None else whole_number("years", years, 0, left)
        return FailureProbabilities(*(part[self.year :] for part in self._until(self.year + years)))

    def smooth(self) -> FailureProbabilities:
        """From new until now, given everything that is known now."""
        return self._until(self.year)

    def _until(self, year: int) -> FailureProbabilities:
        failure = failure_by_factor(self.model, self.history, year)
        weights = self._batch.factor_weights[0]
        marginal = np.minimum(failure @ weights, 1)
        if self.model.accounting == "published":
            system = self.model.system.failure_probability(marginal)
        else:
            system = self.model.system.failure_probability(failure, np.tile(weights, (year + 1, 1)))
        return FailureProbabilities(np.arange(year + 1), marginal, system)
