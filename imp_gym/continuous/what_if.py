"""One component under events that have not happened, on the grids of those that have."""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from .components import NO_TIMES, Components, posterior_weights
from .factors import Spans
from .quadrature import Conditional, annual_probability
from .timeline import Event, Finding, Timeline, checked_timeline, checked_times


class ComponentProbabilities(NamedTuple):
    """Arrays [time], as in `Probabilities`."""

    times: np.ndarray
    failure: np.ndarray
    annual: np.ndarray


@dataclass(frozen=True, eq=False)
class WhatIf:
    """Made by `ContinuousRisk.what_if`. It never changes, so any branch can be taken up again."""

    _components: Components
    _index: int
    _timeline: Timeline
    _spans: Spans
    _level: int
    _log_weights: np.ndarray
    """[g]: without this component's evidence, if the factors are updated."""
    _update_factors: bool

    @property
    def events(self) -> tuple[Event, ...]:
        """The real and the supposed ones, in order."""
        return self._timeline.events

    def after(self, *events: Event) -> Self:
        """With these as well. They follow any others of the same time."""
        name, kind = self._components.names[self._index], self._components.kinds[self._index]
        timeline = checked_timeline(name, kind, self._timeline.installed, (*self.events, *events))
        return replace(self, _timeline=timeline)

    def probabilities(self, times: ArrayLike) -> ComponentProbabilities:
        """Given all events, those after a time included. Fewer times take less work."""
        times = checked_times(times)
        own = self.given_factors(times)
        weights = self._weights(own.evidence)
        annual = annual_probability(own.failing @ weights, own.sound @ weights)
        return ComponentProbabilities(times, (own.failed @ weights).clip(0, 1), annual)

    def given_factors(self, times: np.ndarray) -> Conditional:
        """On the grid of `ContinuousRisk.factor_weights`."""
        grid = self._spans, self._level
        return self._components.conditional(self._index, self._timeline, times, *grid)

    def states(self, times: np.ndarray) -> np.ndarray:
        """p[time, condition state] of a markov model, at times from its last event on."""
        grid = self._components.grid(self._spans, self._level)
        given = self._components.states_ahead(self._index, self._timeline, times, grid)
        return self._weights(self.given_factors(NO_TIMES).evidence) @ given

    def outcome_probabilities(self, source: int, time: float) -> np.ndarray:
        """[outcome] of one more inspection. For a crack, entry 1 is the chance of detection."""
        i, grid = self._index, (self._spans, self._level)
        self.after(Finding(time, source, 0))  # refuses a method that is not open to it
        known = self._components.conditional(i, self._timeline, NO_TIMES, *grid).evidence
        outcomes = range(self._components.table.outcome_count[i, source])
        timelines = [self.after(Finding(time, source, n))._timeline for n in outcomes]
        joint = np.array([self._components.evidence(i, each, *grid) for each in timelines])
        return joint / np.maximum(joint.sum(0), 1e-300) @ self._weights(known)

    def _weights(self, evidence: np.ndarray) -> np.ndarray:
        own = evidence if self._update_factors else 1.0 * (evidence > 0)
        return posterior_weights(self._log_weights, [own])
