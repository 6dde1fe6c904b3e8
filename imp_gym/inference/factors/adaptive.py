"""Grids of the common factors that follow their posterior."""

import math
from collections.abc import Callable, Collection
from functools import reduce
from typing import NamedTuple

import numpy as np

from ...deterioration.law import Law
from ...errors import InputError
from ...quadrature.levels import INDEPENDENT, Score, fineness
from ...spec.correlation import PARAMETERS
from ...spec.structure import Spec
from .hierarchy import build_hierarchy

MAX_FACTORS = 8
#: The coarsest grid's step in posterior standard deviations, by the number of factors.
_STEPS = {1: 0.7, 2: 0.8, 3: 1.05}
_COARSEST_STATES = 8000
_FEWEST_EVEN_NODES = 11
_ROOT_TWO_PI = math.sqrt(2 * math.pi)
#: A grid reaches as far as the posterior density exceeds this share of its peak.
_NEGLIGIBLE = 1e-8
_USUAL_REACH, _FARTHEST = 7.5, 25.0


class Span(NamedTuple):
    """Where one factor's posterior lies."""

    low: float = -6.2
    high: float = 6.2
    mean: float = 0.0
    deviation: float = 1.0
    width: float = 1.0
    """The standard deviation given the other factors, which sets the step."""


Spans = tuple[Span, ...]


def covering(*several: Spans) -> Spans:
    """Spans that hold and resolve the posteriors of all these."""

    def cover(*spans: Span) -> Span:
        low, high, mean, deviation, width = np.array(spans).T
        spread = deviation.max() + np.ptp(mean) / 4
        return Span(low.min(), high.max(), (mean.min() + mean.max()) / 2, spread, width.min())

    return tuple(map(cover, *several))


def widened(spans: Spans, deviations: float) -> Spans:
    """With room for further findings to narrow the posterior, and move it so many deviations."""

    def widen(span: Span) -> Span:
        room = deviations * span.deviation
        low, high = min(span.low, -_USUAL_REACH), max(span.high, _USUAL_REACH)
        low, high = max(span.low - room, low), min(span.high + room, high)
        return span._replace(low=low, high=high, width=0.75 * span.width)

    return tuple(map(widen, spans))


class Grid(NamedTuple):
    """A product of one axis for each factor, flattened to states g."""

    axes: list[np.ndarray]
    log_prior: np.ndarray  # [g]
    states: dict[str, np.ndarray]  # by correlated parameter: [its state, its factor]

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of states of each of `PARAMETERS`."""
        return tuple(len(self.states[name]) if name in self.states else 1 for name in PARAMETERS)

    def states_of(self, names: Collection[str]) -> np.ndarray:
        """[g] -> the flattened state of those parameters' factors alone."""
        own = [
            size if name in names else 1 for name, size in zip(PARAMETERS, self.shape, strict=True)
        ]
        return np.broadcast_to(np.arange(math.prod(own)).reshape(own), self.shape).ravel()


class AdaptiveFactors:
    """The spec's common factors, in the order of `PARAMETERS`."""

    def __init__(self, spec: Spec) -> None:
        fitted = build_hierarchy(spec).parameters
        #: How far the factors miss a given correlation matrix.
        self.fit_error = max((own.fit_error for own in fitted.values()), default=0.0)
        self.loadings = {name: fitted[name].loadings for name in PARAMETERS if name in fitted}
        # How far a factor must move to shift some component's score by its own noise.
        self._scales = [
            1 / np.abs(column / np.sqrt(1 - (loadings**2).sum(1))).max()
            for loadings in self.loadings.values()
            for column in loadings.T
        ]
        self.count = len(self._scales)
        if self.count > MAX_FACTORS:
            raise InputError(
                f"correlation: has {self.count} common factors, and the continuous model takes "
                f"at most {MAX_FACTORS}; lower 'factors'"
            )
        self.prior_spans: Spans = (Span(),) * self.count

    def grid(self, spans: Spans, level: int) -> Grid:
        rules = [self._axis(*pair, level) for pair in zip(spans, self._scales, strict=True)]
        axes = [nodes for nodes, _ in rules]
        log_prior = reduce(np.add.outer, (weights for _, weights in rules), np.zeros(1)).ravel()
        states, remaining = {}, iter(axes)
        for name, loadings in self.loadings.items():
            mesh = np.meshgrid(*(next(remaining) for _ in loadings.T), indexing="ij")
            states[name] = np.column_stack([axis.ravel() for axis in mesh])
        return Grid(axes, log_prior, states)

    def scores(self, component: int, grid: Grid, law: Law) -> dict[str, Score]:
        """A parameter that the factors do not move in that law is independent of them."""
        scores = dict.fromkeys((*PARAMETERS, "geometry"), INDEPENDENT)
        for name in self.loadings.keys() & set(law.correlated_parameters):
            own = self.loadings[name][component]
            scores[name] = Score(grid.states[name] @ own, math.sqrt(1 - own @ own))
        return scores

    def located(self, spans: Spans, posterior: Callable[[Spans], np.ndarray]) -> Spans:
        """Spans that hold and resolve the posterior: the given ones, if they do.

        `posterior` gives the weights on the coarsest grid of any spans.
        """
        for _ in range(12 if self.count else 0):
            axes = self.grid(spans, 0).axes
            weights = posterior(spans)
            points = np.array([axis.ravel() for axis in np.meshgrid(*axes, indexing="ij")])
            mean = points @ weights
            offsets = points - mean[:, None]
            # A peak between two nodes looks narrower than it may be, so zoom in by steps.
            floor = np.diag([(np.diff(axis).min() / 4) ** 2 for axis in axes])
            covariance = (offsets * weights) @ offsets.T
            deviations = np.sqrt(np.diag(np.maximum(covariance, floor)))
            widths = np.diag(np.linalg.inv(covariance + floor)) ** -0.5
            table, found = weights.reshape([len(axis) for axis in axes]), []
            for f, axis in enumerate(axes):
                marginal = np.moveaxis(table, f, 0).reshape(len(axis), -1).sum(1)
                low, high = _ends(axis, marginal, mean[f], deviations[f])
                found.append(Span(low, high, mean[f], deviations[f], min(widths[f], 1)))
            if all(map(_serves, spans, found, axes)):
                break
            spans = tuple(found)
        return spans

    def _axis(self, span: Span, scale: float, level: int) -> tuple[np.ndarray, np.ndarray]:
        """Nodes, and the logarithms of their prior weights."""
        # Even nodes converge so fast that a single factor, which starts finer, needs few more.
        finer = fineness(level) ** (0.4 if self.count == 1 else 0.75)
        step = _STEPS.get(self.count, 1.2) * min(span.width, 2 * scale) / finer
        most = int(_COARSEST_STATES ** (1 / self.count) + 1e-9)
        most += level * (max(most // 5, 2) if self.count <= 4 else 1)
        count = min(max(math.ceil((span.high - span.low) / step) + 1, _FEWEST_EVEN_NODES), most)
        if count >= _FEWEST_EVEN_NODES:
            nodes = np.linspace(span.low, span.high, count)
            return nodes, np.log((nodes[1] - nodes[0]) / _ROOT_TWO_PI) - nodes**2 / 2
        standard, weights = np.polynomial.hermite_e.hermegauss(count)
        nodes = span.mean + span.deviation * standard
        weights = weights * span.deviation / _ROOT_TWO_PI
        return nodes, np.log(weights) + (standard**2 - nodes**2) / 2


def _ends(axis: np.ndarray, marginal: np.ndarray, mean: float, deviation: float) -> np.ndarray:
    """Where the density becomes negligible, or a guess beyond the grid if it does not on it."""
    ends = mean + 6.2 * deviation * np.array([-1, 1])
    if len(axis) >= _FEWEST_EVEN_NODES:
        excess = np.log(np.maximum(marginal / marginal.max(), 1e-300) / _NEGLIGIBLE)
        held = np.flatnonzero(excess > 0)
        for side, (last, outward) in enumerate([(held[0], -1), (held[-1], 1)]):
            if 0 <= last + outward < len(axis):
                share = excess[last] / (excess[last] - excess[last + outward])
                beyond = (axis[1] - axis[0]) * share + 0.3 * deviation
            else:
                beyond = min(excess[last] / 4, 4)
            ends[side] = axis[last] + outward * beyond
    return ends.clip(-_FARTHEST, _FARTHEST)


def _serves(used: Span, found: Span, axis: np.ndarray) -> bool:
    slack = 0.5 * found.deviation
    if len(axis) < _FEWEST_EVEN_NODES:
        return abs(used.mean - found.mean) < slack and 0.8 < used.deviation / found.deviation < 1.25
    holds = used.low < found.low + slack and used.high > found.high - slack
    tight = used.high - used.low < 1.5 * (found.high - found.low)
    return holds and tight and used.width < 1.2 * found.width
