"""A whole structure's failure probabilities, refined until they stop moving."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property
from itertools import starmap
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from ...errors import InputError, one_of, real_number, whole_number
from ...problem.events import Event, Timeline
from ...quadrature.levels import FINEST_LEVEL
from ...reliability.annual import annual_probability, system_annual_probability
from ...reliability.system import System
from ...spec.loading import SpecSource, load_spec
from ..factors.adaptive import Spans, covering
from ..kinds import too_few_samples
from .checks import checked_timeline, checked_times
from .components import ComponentIntegrals
from .on_grid import Events, GivenFactors, OnGrid, Question

#: Smaller probabilities do not count towards the numerical error.
SMALLEST_PROBABILITY = 1e-7
_MOST_STATES = 150_000
_FINEST_IF_SLOW = 3
#: Beyond this level, only the components whose figures still move are refined.
_FINE_FOR_ONE_FACTOR = 2
#: Factor states that together weigh less change no probability that counts.
_NEGLIGIBLE_WEIGHT = 1e-11
GivenEvents = Sequence[Iterable[Event]] | Mapping[Any, Iterable[Event]] | None


class Figures(NamedTuple):
    """F(t) is the probability of being failed at time t. The first axis is that of the times."""

    component: np.ndarray
    """[time, component]: F"""
    component_annual: np.ndarray
    """[time, component]: over the twelve months that follow, if nothing is done in them."""
    system: np.ndarray
    """F. Under the annual risks, the chance of collapse under a year's load, in this condition."""
    system_annual: np.ndarray
    expected_failures: np.ndarray
    """The system's F, except for a sum of structures."""

    def at(self, rows: Any) -> "Figures":
        return Figures(*(part[rows] for part in self))


class Probabilities(NamedTuple):
    times: np.ndarray
    figures: Figures
    error: float
    """The largest relative change in the last refinement, among probabilities above 1e-7."""
    converged: bool
    """Whether that is within the tolerance."""
    grid: OnGrid
    """The last one."""

    @property
    def component(self) -> np.ndarray:
        return self.figures.component

    @property
    def component_annual(self) -> np.ndarray:
        return self.figures.component_annual

    @property
    def system(self) -> np.ndarray:
        return self.figures.system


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
        events: GivenEvents = None,
        installed: Sequence[float] | Mapping[Any, float] | None = None,
        tolerance: float = 0.01,
    ) -> None:
        self.spec = load_spec(spec)
        self.names = self.spec.component_names
        self.tolerance = real_number("tolerance", tolerance, 1e-6, 1)
        self._components, self._system = ComponentIntegrals(self.spec), System(self.spec)
        self.factors = self._components.factors
        installed = self.spec.installed_years() if installed is None else installed
        self._installed = self._each("installed", installed, 0.0)
        self._take(events)

    def given(self, events: GivenEvents) -> Self:
        """The same structure with other events. The two share what they have worked out."""
        other = copy(self)
        vars(other).pop("spans", None)
        other._take(events)
        return other

    def _take(self, events: GivenEvents) -> None:
        given = self._installed, self._each("events", events, ())
        timelines = list(map(checked_timeline, self.names, self._components.kinds, *given))
        self._installed = [timeline.installed for timeline in timelines]
        self.events: list[Events] = [timeline.events for timeline in timelines]
        for i, timeline in enumerate(timelines):
            self._components.refuse_impossible(i, timeline)

    def too_few_samples(self, targets: ArrayLike) -> dict[int, str]:
        """By component, a sentence if its law is a table of which the events leave too little."""
        pairs = zip(self._installed, self.events, strict=True)
        return too_few_samples(
            self.names, self._components.kinds, list(starmap(Timeline, pairs)), targets
        )

    @cached_property
    def spans(self) -> Spans:
        """Where the common factors lie, given all events."""

        def posterior(spans: Spans) -> np.ndarray:
            grid = self.on_grid(spans, 0)
            return grid.weights(self._log_evidence(grid))

        return self.factors.located(self.factors.prior_spans, posterior)

    def on_grid(self, spans: Spans, level: int) -> OnGrid:
        return OnGrid(self._components, self._installed, spans, level)

    def usual_level(self, spans: Spans, wanted: int = 2) -> int:
        """For work that is not refined: good to about 1%, or less fine where that is slow."""
        slow = self._is_slow or self.factors.count > 2
        level = min(wanted - slow, self._finest_level)
        while level and len(self._components.grid(spans, level).log_prior) > _MOST_STATES / 10:
            level -= 1
        return level

    def probabilities(self, times: ArrayLike | None = None) -> Probabilities:
        """Given everything known, at past and future times; by default each whole year's end."""
        everything = np.array([len(own) for own in self.events])
        return self.refined([Question(t, everything) for t in self._times(times)], self.spans)

    def as_known(self, times: ArrayLike | None = None) -> Probabilities:
        """Each time given the events up to it, that time included.

        For a saw-tooth, also ask for a moment before each event, such as 1e-6 years.
        """
        spans = covering(self.factors.prior_spans, self.spans)
        return self.refined(self.questions_as_known(self._times(times)), spans)

    def questions_as_known(self, times: np.ndarray) -> list[Question]:
        dates = [[event.time for event in own] for own in self.events]
        counts = np.array([np.searchsorted(own, times, side="right") for own in dates])
        return list(map(Question, times, counts.T))

    def log_likelihood(self) -> float:
        """Of all findings, given the repairs. A measured depth counts by its density per mm."""
        value = np.nan
        for level in range(self._finest_level + 1):
            grid, coarser = self.on_grid(self.spans, level), value
            value = float(logsumexp(grid.log_prior + self._log_evidence(grid)))
            settled = abs(value - coarser) <= self.tolerance * max(1, abs(value) / 100)
            if settled or self._is_largest(self.spans, level):
                break
        return value

    def refined(self, questions: Sequence[Question], spans: Spans) -> Probabilities:
        """On ever finer grids within those spans, which must hold every question's posterior."""
        coarsest = self.usual_level(spans, 1)
        grid = self.on_grid(spans, coarsest)
        figures, errors = self.figures(questions, grid), np.zeros(len(self.names))
        unsettled = np.ones(len(self.names), bool)
        for level in range(coarsest + 1, self._finest_level + 1):
            if level > _FINE_FOR_ONE_FACTOR and self.factors.count <= 1:
                grid = grid.finer_for(unsettled)
            else:
                grid, unsettled = self.on_grid(spans, level), unsettled | True
            coarser, figures = figures, self.figures(questions, grid)
            changes, of_the_system = _largest_changes(coarser, figures)
            errors = np.where(unsettled, changes, np.maximum(errors, changes))
            error = float(max(errors.max(), of_the_system))
            if error <= self.tolerance or self._is_largest(spans, level):
                break
            unsettled = (errors > self.tolerance / 2) | (of_the_system > self.tolerance)
        times = np.array([question.time for question in questions])
        return Probabilities(times, figures, error, error <= self.tolerance, grid)

    def figures(self, questions: Sequence[Question], grid: OnGrid) -> Figures:
        answers = zip(grid.answers(self.events, questions), questions, strict=True)
        rows = [self._averaged(answer, question.time) for answer, question in answers]
        return Figures(*map(np.array, zip(*rows, strict=True)))

    def _averaged(self, answer: GivenFactors, time: float) -> tuple[Any, ...]:
        """One row of `Figures`."""
        order = np.argsort(answer.weights)
        likely = np.sort(order[answer.weights[order].cumsum() > _NEGLIGIBLE_WEIGHT])
        weights, failed, sound, failing = (part[..., likely] for part in answer)
        both = self._system.without_absent(np.array([failed, (failed + failing).clip(0, 1)]), time)
        system, year_on = self._system.failure_probability(both, np.array([weights, weights]))
        expected = system
        if self.spec.system.type == "sum":
            expected = self._system.expected_failures(both[:1], weights[None])[0]
        return (
            (failed @ weights).clip(0, 1),
            annual_probability(failing @ weights, sound @ weights),
            system,
            system_annual_probability(system, year_on, self.spec.risk.startswith("annual")),
            expected,
        )

    def _log_evidence(self, grid: OnGrid) -> np.ndarray:
        return np.sum([grid.log_evidence(i, own) for i, own in enumerate(self.events)], axis=0)

    def _times(self, times: ArrayLike | None) -> np.ndarray:
        return np.arange(self.spec.horizon_years + 1.0) if times is None else checked_times(times)

    @cached_property
    def _is_slow(self) -> bool:
        kinds = self._components.kinds
        return any(k.damage_law.is_slow_to_refine for k in kinds if not k.deterioration.ratings)

    @property
    def _finest_level(self) -> int:
        return _FINEST_IF_SLOW if self._is_slow else FINEST_LEVEL

    def _is_largest(self, spans: Spans, level: int) -> bool:
        finer = min(level + 1, FINEST_LEVEL)
        return len(self._components.grid(spans, finer).log_prior) > _MOST_STATES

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


def _largest_changes(coarse: Figures, fine: Figures) -> tuple[np.ndarray, float]:
    """Relative, for each component and for the system."""

    def change(before: np.ndarray, after: np.ndarray, counts: np.ndarray | bool = True) -> Any:
        notable = counts & (np.maximum(before, after) > SMALLEST_PROBABILITY)
        return np.abs(before / np.maximum(after, 1e-30) - 1).max(0, where=notable, initial=0)

    # An annual probability is given survival, which must itself be a probability that counts.
    stands, system_stands = (1 - p > SMALLEST_PROBABILITY for p in (fine.component, fine.system))
    components = np.maximum(
        change(coarse.component, fine.component),
        change(coarse.component_annual, fine.component_annual, stands),
    )
    return components, max(
        change(coarse.system, fine.system),
        change(coarse.system_annual, fine.system_annual, system_stands),
    )
