"""The continuous model on one grid of the common factors. Given those, parts are independent."""

from collections.abc import Iterator, Sequence
from copy import copy
from typing import NamedTuple

import numpy as np

from ...deterioration.conditional import Conditional
from ...deterioration.kind import Kind
from ...deterioration.sample_integral import Posterior, SampleIntegral
from ...errors import InputError
from ...problem.events import Event, Timeline
from ...quadrature.levels import Score
from ..chain.chain import Chain
from ..chain.smoothing import state_masses
from ..factors.adaptive import Spans
from .components import ComponentIntegrals

#: One component's events, in the order of time.
Events = tuple[Event, ...]


class Question(NamedTuple):
    """How likely is failure at this time, given each component's first events?"""

    time: float
    known_events: np.ndarray
    """[component]: how many."""


class GivenFactors(NamedTuple):
    """The answer to a question, for each state g of the factors. See `Conditional`."""

    weights: np.ndarray  # [g]: the posterior
    failed: np.ndarray  # [component, g]
    sound: np.ndarray
    failing: np.ndarray


class OnGrid:
    """Any events can be put to it, real or supposed. Equal components are worked out once."""

    def __init__(
        self, components: ComponentIntegrals, installed: Sequence[float], spans: Spans, level: int
    ) -> None:
        self._components, self.installed = components, installed
        self._levels = [level] * len(installed)
        self._grid = components.grid(spans, level)
        self.log_prior = self._grid.log_prior

    def finer_for(self, components: np.ndarray) -> "OnGrid":
        """With the same states of the factors, and those components integrated a level finer."""
        finer = copy(self)
        finer._levels = (np.array(self._levels) + components).tolist()
        return finer

    def kind(self, i: int) -> Kind:
        return self._components.kinds[i]

    def chain(self, i: int) -> Chain | None:
        """None unless it has ratings."""
        return self._components.chain(i)

    def scores(self, i: int) -> dict[str, Score]:
        """The laws of its correlated parameters' normal scores, with a shift for each state g."""
        scores, grid = self._components.scores(i, self._grid), self._grid
        return {
            name: scores[name]._replace(shift=scores[name].shift[grid.states_of([name])])
            for name in self.kind(i).deterioration.correlated_parameters
            if name in grid.states
        }

    def conditional(self, i: int, events: Events, times: np.ndarray) -> Conditional:
        """Its evidence is 0 throughout if the findings cannot be."""
        timeline = Timeline(self.installed[i], events)
        return self._components.conditional(i, timeline, times, self._grid, self._levels[i])

    def log_evidence(self, i: int, events: Events) -> np.ndarray:
        """[g]: the logarithm of the likelihood of its findings."""
        timeline = Timeline(self.installed[i], events)
        return logarithm(self._components.evidence(i, timeline, self._grid, self._levels[i]))

    def is_possible(self, i: int, events: Events) -> bool:
        return bool(np.isfinite(self.log_evidence(i, events).max()))

    def weights(self, log_evidence: np.ndarray | float) -> np.ndarray:
        """[g]: the factors' posterior, given the sum of all components' log evidence."""
        log_weights = self.log_prior + log_evidence
        if not np.isfinite(log_weights.max()):
            raise InputError(
                "the findings on different components cannot all be true under this correlation"
            )
        weights = np.exp(log_weights - log_weights.max())
        return weights / weights.sum()

    def weights_without(self, i: int, log_evidence: np.ndarray) -> np.ndarray:
        """[g]: the same, from log_evidence[component, g] of all components but that one."""
        return self.weights(log_evidence[:i].sum(0) + log_evidence[i + 1 :].sum(0))

    def states(self, i: int, events: Events, times: np.ndarray) -> np.ndarray:
        """[time, g, state of its chain]: the chance of that state and of the findings so far."""
        chain, timeline = self.chain(i), Timeline(self.installed[i], events)
        assert chain
        prior = chain.prior_given(self._components.scores(i, self._grid)["initial"])
        return state_masses(chain, timeline, times, prior)[:, self._grid.states_of(["initial"])]

    def posterior(
        self, i: int, events: Events, times: np.ndarray, others: np.ndarray, error_mm: float
    ) -> Posterior:
        """Samples of its damage. `others[g]` are the factors' weights without its own findings."""
        kind, timeline = self.kind(i), Timeline(self.installed[i], events)
        factors = np.bincount(
            self._grid.states_of(kind.deterioration.correlated_parameters), others
        )
        scores = self._components.scores(i, self._grid)
        return SampleIntegral(kind, timeline).posterior(times, scores, factors, error_mm)

    def answers(
        self, events: Sequence[Events], questions: Sequence[Question]
    ) -> Iterator[GivenFactors]:
        """A component is worked out once for all the times that share its known events."""
        times = np.array([question.time for question in questions])
        counts = np.array([question.known_events for question in questions])
        stages: dict[int, _Stage] = {}
        for time, known in zip(times.tolist(), counts.tolist(), strict=True):
            values = np.empty((3, len(events), len(self.log_prior)))
            log_evidence = np.zeros(len(self.log_prior))
            for i, count in enumerate(known):
                if i not in stages or stages[i].known_events != count:
                    stages[i] = self._stage(i, events[i][:count], times[counts[:, i] == count])
                values[:, i] = stages[i].values[stages[i].rows[time]]
                log_evidence += stages[i].log_evidence
            yield GivenFactors(self.weights(log_evidence), *values)

    def _stage(self, i: int, events: Events, times: np.ndarray) -> "_Stage":
        times = np.unique(times)
        own = self.conditional(i, events, times)
        rows = {time: row for row, time in enumerate(times.tolist())}
        return _Stage(len(events), rows, np.stack(own[1:], axis=1), logarithm(own.evidence))


class _Stage(NamedTuple):
    """A component between two of its events."""

    known_events: int
    rows: dict[float, int]  # by time
    values: np.ndarray  # [row, (failed, sound, failing), g]
    log_evidence: np.ndarray


def logarithm(evidence: np.ndarray) -> np.ndarray:
    with np.errstate(divide="ignore"):
        return np.log(evidence)
