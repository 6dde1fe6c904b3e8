"""A whole structure's failure probabilities, refined until they stop moving."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..actions import DETECTED
from ..errors import InputError, one_of, real_number, whole_number
from ..reliability.system import System
from ..spec.loading import SpecSource, load_spec
from .components import NO_TIMES, Components, posterior_weights
from .factors import Spans
from .quadrature import FINEST_LEVEL, annual_probability
from .timeline import Event, Finding, Timeline, checked_timeline, checked_times
from .what_if import WhatIf

#: Smaller probabilities do not count towards the numerical error.
SMALLEST_PROBABILITY = 1e-7
_MOST_STATES = 150_000
_MOST_VALUES = 1.2e7
_FINEST_WITH_OUTER_AXIS = 3


class Probabilities(NamedTuple):
    """F(t) is the probability of being failed at time t.

    An annual probability is (F(t + 1) - F(t)) / (1 - F(t)), with no repair after t.
    """

    times: np.ndarray
    component: np.ndarray
    """[time, component]: F"""
    system: np.ndarray
    """[time]: F. Under `risk: annual`, that is the chance of collapse under one year's load."""
    component_annual: np.ndarray
    """[time, component]"""
    system_annual: np.ndarray
    """[time]"""
    system_year_on: np.ndarray
    """[time]: F(t + 1), with no repair after t."""
    importance: np.ndarray
    """[time, component]: the system's F with it failed, less with it sound."""
    error: float
    """The largest relative change in the last refinement, among probabilities above 1e-7."""
    converged: bool
    """Whether that is within the tolerance."""
    notes: tuple[str, ...]
    """Sentences for the user, on whatever is not the converged continuous model."""


class _Figures(NamedTuple):
    """The arrays of `Probabilities` at one level of refinement."""

    component: np.ndarray
    system: np.ndarray
    component_annual: np.ndarray
    system_annual: np.ndarray
    system_year_on: np.ndarray
    importance: np.ndarray


class _Refined(NamedTuple):
    figures: _Figures
    error: float
    level: int


class ContinuousRisk:
    """One structure and all that happened to it. Times are years since its start.

    Args:
        spec: its `filter`, `bins` and `transitions` play no part for cracks.
        events: each component's findings and repairs: a list for each, as `dated_events` gives,
            or a mapping from names or indices. Those at the same time happen in the order given.
        installed: when each component began to deteriorate, given in the same ways; by default as
            the spec says.
        tolerance: refinement stops once no probability changes by more than this share.
    """

    def __init__(
        self,
        spec: SpecSource,
        events: Sequence[Iterable[Event]] | Mapping[Any, Iterable[Event]] | None = None,
        installed: Sequence[float] | Mapping[Any, float] | None = None,
        tolerance: float = 0.01,
    ) -> None:
        self.spec = load_spec(spec)
        self.names = self.spec.component_names
        self.tolerance = real_number("tolerance", tolerance, 1e-6, 1)
        self._components, self._system = Components(self.spec), System(self.spec)
        installed = self.spec.installed_years() if installed is None else installed
        given = self._each("installed", installed, 0.0), self._each("events", events, ())
        self._timelines = list(map(checked_timeline, self.names, self._components.kinds, *given))
        self._spans = self._located(self._timelines, self._components.factors.prior_spans)

    def probabilities(self, times: ArrayLike | None = None) -> Probabilities:
        """Given everything known, at past and future times; by default each whole year's end."""
        if times is None:
            return self._result(self._years, [self._yearly], slice(None))
        times = checked_times(times)
        return self._result(
            times, [self._refined(self._timelines, self._spans, times)], slice(None)
        )

    def as_known(self, times: ArrayLike | None = None) -> Probabilities:
        """Each time given the events up to it, that time included.

        For a saw-tooth, also ask for a moment before each event, such as 1e-6 years.
        """
        times = self._years if times is None else checked_times(times)
        distinct, back = np.unique(times, return_inverse=True)
        dates = [np.unique([event.time for event in each.events]) for each in self._timelines]
        epoch = np.searchsorted(np.unique(np.concatenate(dates)), distinct, side="right")
        own_epoch = np.array([np.searchsorted(own, distinct, side="right") for own in dates])
        spans, parts = self._components.factors.prior_spans, []
        for first in np.unique(epoch, return_index=True)[1]:
            timelines = [timeline.until(distinct[first]) for timeline in self._timelines]
            spans = self._located(timelines, spans)
            # A component's curve lasts until its own next event, so others' events reuse it.
            lasting = [distinct[own == own[first]] for own in own_epoch]
            parts.append(self._refined(timelines, spans, distinct[epoch == epoch[first]], lasting))
        return self._result(times, parts, back)

    def what_if(self, component: int | str, update_factors: bool = True) -> WhatIf:
        """That component, ready for supposed events, as fine as the yearly probabilities needed.

        With `update_factors`, supposed findings count as real ones would. Without, the common
        factors keep the posterior that the real findings give them.
        """
        i = self._index(component)
        log_weights = self._log_evidence
        log_weights = np.delete(log_weights, i, axis=0) if update_factors else log_weights
        grid = self._spans, self._yearly.level
        log_weights = self._components.grid(*grid).log_prior + log_weights.sum(0)
        return WhatIf(self._components, i, self._timelines[i], *grid, log_weights, update_factors)

    def detection_probability(self, component: int | str, source: int, time: float) -> float:
        """That one more inspection by that method finds damage, given everything known."""
        chances = self.what_if(component).outcome_probabilities(source, time)
        return float(chances[DETECTED:].sum())

    @cached_property
    def factor_weights(self) -> np.ndarray:
        """[g]: the posterior of the common factors, on the grid of the what-ifs."""
        grid = self._spans, self._yearly.level
        log_prior = self._components.grid(*grid).log_prior
        return posterior_weights(log_prior, self._evidence(self._timelines, *grid))

    @property
    def _years(self) -> np.ndarray:
        return np.arange(self.spec.horizon_years + 1.0)

    @cached_property
    def _yearly(self) -> _Refined:
        return self._refined(self._timelines, self._spans, self._years)

    @cached_property
    def _log_evidence(self) -> np.ndarray:
        """[component, g]"""
        with np.errstate(divide="ignore"):
            return np.log(self._evidence(self._timelines, self._spans, self._yearly.level))

    def _evidence(self, timelines: list[Timeline], spans: Spans, level: int) -> list[np.ndarray]:
        return [
            self._components.conditional(i, timeline, NO_TIMES, spans, level).evidence
            if any(isinstance(event, Finding) for event in timeline.events)
            else np.ones(len(self._components.grid(spans, level).log_prior))
            for i, timeline in enumerate(timelines)
        ]

    def _located(self, timelines: list[Timeline], guess: Spans) -> Spans:
        def posterior(spans: Spans) -> np.ndarray:
            log_prior = self._components.grid(spans, 0).log_prior
            return posterior_weights(log_prior, self._evidence(timelines, spans, 0))

        posterior(guess)  # refuses impossible findings, even where there is no factor to locate
        return self._components.factors.located(guess, posterior)

    def _refined(
        self,
        timelines: list[Timeline],
        spans: Spans,
        times: np.ndarray,
        lasting: list[np.ndarray] | None = None,
    ) -> _Refined:
        at_level = partial(self._at_level, timelines, spans, times, lasting)
        figures = at_level(0)
        for level in range(1, self._finest_level + 1):
            coarser, figures = figures, at_level(level)
            error = _largest_change(coarser, figures)
            if error <= self.tolerance or self._is_largest(spans, level):
                break
        return _Refined(figures, error, level)

    @cached_property
    def _finest_level(self) -> int:
        models: list[Any] = [kind.deterioration for kind in self._components.kinds]
        dear = any(m.model == "paris" and (m.exponent.is_random or m.assessment) for m in models)
        return _FINEST_WITH_OUTER_AXIS if dear else FINEST_LEVEL

    def _is_largest(self, spans: Spans, level: int) -> bool:
        finer = min(level + 1, FINEST_LEVEL)
        return len(self._components.grid(spans, finer).log_prior) > _MOST_STATES

    def _at_level(
        self,
        timelines: list[Timeline],
        spans: Spans,
        times: np.ndarray,
        lasting: list[np.ndarray] | None,
        level: int,
    ) -> _Figures:
        """`lasting` has, for each component, times to work out along with the given ones."""
        log_prior = self._components.grid(spans, level).log_prior
        weights = posterior_weights(log_prior, self._evidence(timelines, spans, level))
        # States that together weigh under 1e-11 change no probability that counts.
        order = np.argsort(weights)
        states = np.sort(order[weights[order].cumsum() > 1e-11])
        weights = weights[states]

        def conditionals(part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """[(failed, failing), time, component, state], and sound[time, component]"""
            values = np.empty((2, len(part), len(timelines), len(states)))
            sound = np.empty(values.shape[1:3])
            for i, timeline in enumerate(timelines):
                asked = lasting[i] if lasting and len(parts) == 1 else np.unique(part)
                own = self._components.conditional(i, timeline, asked, spans, level)
                at = np.ix_(np.searchsorted(asked, part), states)
                values[:, :, i], sound[:, i] = (
                    (own.failed[at], own.failing[at]),
                    own.sound[at] @ weights,
                )
            return values, sound

        size = len(times) * len(timelines) * len(states)
        parts = np.array_split(times, min(1 + int(size / _MOST_VALUES), len(times)))
        pieces = []
        for part in parts:
            (failed, failing), sound = conditionals(part)
            each = np.tile(weights, (len(part), 1))
            now = self._system.failure_probability(failed, each)
            later = self._system.failure_probability((failed + failing).clip(0, 1), each)
            annual = annual_probability(failing @ weights, sound)
            system_annual = annual_probability(later - now, (1 - now) * (now < 1 - 1e-10))
            importance = self._system.importance(failed, each) if level else np.zeros(sound.shape)
            pieces.append(
                ((failed @ weights).clip(0, 1), now, annual, system_annual, later, importance)
            )
        return _Figures(*map(np.concatenate, zip(*pieces, strict=True)))

    def _result(
        self, times: np.ndarray, parts: list[_Refined], order: np.ndarray | slice
    ) -> Probabilities:
        columns = zip(*(part.figures for part in parts), strict=True)
        figures = _Figures(*(np.concatenate(column)[order] for column in columns))
        error, notes = max(part.error for part in parts), []
        if error > self.tolerance:
            notes.append(f"probabilities still moved by up to {error:.1%} on the finest grid")
        return Probabilities(times, *figures, error, error <= self.tolerance, tuple(notes))

    def _index(self, component: int | str) -> int:
        if isinstance(component, str):
            return self.names.index(one_of("component", component, self.names))
        return whole_number("component", component, 0, len(self.names) - 1)

    def _each(self, field: str, given: Any, default: Any) -> list[Any]:
        if given is None or isinstance(given, Mapping):
            by_index = {self._index(key): value for key, value in (given or {}).items()}
            if len(by_index) < len(given or {}):
                raise InputError(f"{field}: has a component both by name and by index")
            return [by_index.get(i, default) for i in range(len(self.names))]
        if not hasattr(given, "__len__") or len(given) != len(self.names):
            raise InputError(f"{field}: needs an entry for each of {len(self.names)} components")
        return list(given)


def _largest_change(coarse: _Figures, fine: _Figures) -> float:
    def change(before: np.ndarray, after: np.ndarray, counts: np.ndarray | bool = True) -> float:
        notable = counts & (np.maximum(before, after) > SMALLEST_PROBABILITY)
        return float(np.abs(before / np.maximum(after, 1e-30) - 1).max(where=notable, initial=0))

    # An annual probability is given survival, which must itself be a probability that counts.
    stands, system_stands = (1 - each > SMALLEST_PROBABILITY for each in fine[:2])
    return max(
        change(coarse.component, fine.component),
        change(coarse.system, fine.system),
        change(coarse.component_annual, fine.component_annual, stands),
        change(coarse.system_annual, fine.system_annual, system_stands),
    )
