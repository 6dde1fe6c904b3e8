"""The Bayesian filter, without an environment around it."""

import warnings
from collections.abc import Iterable, Sequence
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, whole_number
from .model import Model
from .problem.codes import UNSEEN
from .problem.history import History
from .problem.history_check import completed
from .simulator import Batch, Year, smoothed
from .simulator.past import warn_of_too_few_samples
from .spec.loading import SpecSource

#: Nodes and reach of the grid that takes over, by the number of factors.
_FINER_GRIDS = {1: (192, 9.5), 2: (48, 8.0), 3: (26, 7.5), 4: (11, 5.5)}


class FailureProbabilities(NamedTuple):
    years: np.ndarray
    """[time]: completed years of service."""
    component: np.ndarray
    """[time, component]"""
    system: np.ndarray
    """[time]"""


class Filter:
    """Beliefs about one structure, given what was done and found.

    Where findings exhaust the usual grid of the common factors, probabilities come from a finer
    one; `observation` and `belief` stay those of an environment. If that is not enough, or the
    spec sets its own grid, there is a warning.

    Examples:
        >>> beliefs = Filter(preset("k_out_of_n", n=3, rho=0.4))
        >>> beliefs.update([1, 0, 0], outcomes=[1, -1, -1])
        >>> beliefs.component_failure_probability
    """

    def __init__(self, structure: Model | SpecSource, history: History | None = None) -> None:
        self.model = structure if isinstance(structure, Model) else Model(structure)
        self._batch = Batch(self.model, 1)
        self._last = self._batch.observe()
        self._finer: tuple[Batch, Year] | None = None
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
        more = completed(self.model, more, self.year)
        if self.year + len(more) > self.model.horizon:
            raise InputError(f"update: the service life of {self.model.horizon} years is over")
        if len(more):
            batch = deepcopy(self._batch)
            last, history, finer = batch.replay(more), self.history.followed_by(more), None
            if self._finer:
                fine = deepcopy(self._finer[0])
                finer = fine, fine.replay(more)
            elif batch.factor_grid_exhausted[0] and (model := on_finer_grid(self.model)):
                fine = Batch(model, 1)
                fine.observe()
                finer = fine, fine.replay(history)
            if (finer[0] if finer else batch).factor_grid_exhausted[0]:
                warnings.warn(
                    "these findings exhaust the grid of the common factors, so failure "
                    "probabilities may be far too low; raise correlation.nodes and reach",
                    stacklevel=3,
                )
            warn_of_too_few_samples(self.model, history)
            self._batch, self._last, self._finer, self.history = batch, last, finer, history

    @property
    def _best(self) -> tuple[Batch, Year]:
        """What probabilities are read from."""
        return self._finer or (self._batch, self._last)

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
        """[component]: of having failed by now."""
        return self._best[1].failure[0].copy()

    @property
    def annual_failure_probability(self) -> np.ndarray:
        """[component]: of failing in the coming year, if it is sound now and is not repaired."""
        return self._best[1].annual_failure[0].copy()

    @property
    def system_failure_probability(self) -> float:
        """By now, or in this year if the spec's risk is annual."""
        return float(self._best[1].system_failure[0])

    @property
    def importance(self) -> np.ndarray:
        """[component]: the system's failure probability with it failed, less with it sound."""
        batch, last = self._best
        if self.model.accounting == "published":
            return self.model.system.importance(last.failure)[0]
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
        probabilities = smoothed(self._best[0], self.history, year)
        return FailureProbabilities(np.arange(year + 1), *probabilities)


def on_finer_grid(model: Model) -> Model | None:
    """None where the spec sets its own grid, or a finer one is over the size limits."""
    correlation, factors = model.spec.correlation, model.factor_scores.shape[1]
    if correlation.nodes or factors not in _FINER_GRIDS:
        return None
    grid = dict(zip(("nodes", "reach"), _FINER_GRIDS[factors], strict=True))
    spec = model.spec.model_copy(update={"correlation": correlation.model_copy(update=grid)})
    try:
        return Model(spec, model.accounting)
    except InputError:
        return None
