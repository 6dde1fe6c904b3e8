"""One crack's life under constant, uncertain growth parameters.

Given those parameters (a *node* of their grid), growth is deterministic, so the only unknown left
is the initial depth. That axis is cut into *cells* at the depths that fail in each year. Failure
by any age is then a whole number of cells, and needs no interpolation. A measured size confines
the depth to a sliver, which gets cells of its own.
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ..kernels.cells import find_cells, upper_sums
from ..kernels.lanes import LANES, padded
from ..physics import paris
from ..quadrature import normal_grid
from ..spec.deterioration import Paris
from ..spec.maintenance import Detection
from .hierarchy import normal_mass

# Nodes and reach of each parameter's axis, by the number of random parameters.
AXES = ((1, 0.0), (81, 6.0), (18, 4.8), (15, 4.75), (11, 4.5))
# After a sharp measurement, failure is a step in the growth rate, which needs more nodes.
FINE_AXES = ((1, 0.0), (601, 6.0), (36, 5.5), (20, 5.0), (11, 4.5))
_FAR = 30.0
_PRIOR_CUTS = np.array([-_FAR, *np.linspace(-3, 4.5, 16), _FAR])
_SIZING_CUTS = np.linspace(-5.5, 5.5, 12)
_GAUSS_POINTS = 0.5 + np.array([-0.5, 0.5])[:, None, None] / np.sqrt(3)


class Finding(NamedTuple):
    age: int
    detected: bool
    size_mm: float  # 0 if not measured


Life = tuple[Finding, ...]
Cuts = tuple[np.ndarray, np.ndarray]


class Crack:
    """A deterioration model on its grid, with the inspections that watch it."""

    def __init__(
        self,
        model: Paris,
        detection: Detection,
        sizing_error_mm: float,
        horizon: int,
        fine: bool = False,
    ):
        self.model, self.detection, self.error_mm = model, detection, sizing_error_mm
        self.horizon, self.wall_mm = horizon, model.critical_depth_mm
        self.parameters = paris.random_parameters(model)
        self.scores, self.weights = normal_grid(
            *(FINE_AXES if fine else AXES)[len(self.parameters)]
        )
        self.shape = (len(self.scores),) * len(self.parameters)
        mesh = np.meshgrid(*[self.scores] * len(self.parameters), indexing="ij")
        rate, power = paris.growth(model, dict(zip(self.parameters, mesh, strict=True)))
        self.rate, self.power = np.ravel(rate)[:, None], np.ravel(power)[:, None]
        #: [age, edge, node]: initial scores that reach each bin's lower edge; the last is failure.
        self.edge_scores = np.array(
            [self.initial_score(model.depth_edges_mm, age).T for age in range(horizon + 1)]
        )

    @cached_property
    def finer(self) -> "Crack":
        return Crack(self.model, self.detection, self.error_mm, self.horizon, fine=True)

    @cached_property
    def cells(self) -> "Cells":
        """Those of a life without measurements."""
        prior_cuts = np.tile(_PRIOR_CUTS, (len(self.rate), 1))
        return Cells(self, np.hstack([self.edge_scores[:, -1].T, prior_cuts]))

    def initial_score(self, depth_mm: np.ndarray, age: int) -> np.ndarray:
        """[node, depth]: the score of the initial depth that grows to this one by that age."""
        start = paris.depth_after(depth_mm, self.rate, self.power, -age)
        return self.model.initial_depth_mm.score(start).clip(-_FAR, _FAR)

    def depth_mm(self, initial_mm: np.ndarray, age: int) -> np.ndarray:
        return np.minimum(paris.depth_after(initial_mm, self.rate, self.power, age), self.wall_mm)

    def cells_for(self, life: Life, with_failure_cuts: bool) -> "Cells":
        sized = tuple(finding for finding in life if finding.size_mm)
        return _measured_cells(self, sized, with_failure_cuts) if sized else self.cells

    def is_sharp(self, life: Life) -> bool:
        """Whether a measurement has fixed the depth to within a tenth."""
        return any(finding.size_mm > 10 * self.error_mm for finding in life)

    def around_measurements(self, sized: Life, with_failure_cuts: bool) -> "Cells":
        inside = self.wall_mm - _SIZING_CUTS[-1] * self.error_mm
        sharpest = ([finding for finding in sized if finding.size_mm < inside] or sized)[-1]
        around = min(sharpest.size_mm, self.wall_mm) + self.error_mm * _SIZING_CUTS
        window = self.initial_score(around.clip(0, self.wall_mm), sharpest.age)
        if sharpest.size_mm >= inside:
            return Cells(self, np.hstack([window, self.cells.cuts]))
        if with_failure_cuts or sharpest is not sized[-1]:
            # Few years' cuts fall inside the sliver; the others would only make empty cells.
            failure, low, high = self.edge_scores[:, -1].T, window[:, :1], window[:, -1:]
            within = (failure > low) & (failure < high)
            failure = np.sort(np.where(within, failure, high))[:, : within.sum(1).max()]
            window = np.hstack([window, failure])
        return Cells(self, window)


_measured_cells = lru_cache(maxsize=96)(Crack.around_measurements)


class Cells:
    """For each node, consecutive intervals of the initial depth's normal score."""

    def __init__(self, crack: Crack, cuts: np.ndarray) -> None:
        self.crack, self.cuts = crack, np.sort(cuts, axis=1)
        self._beyond = ndtr(-self.cuts)
        self._masses: dict[tuple[bytes, float, int], np.ndarray] = {}
        self._detection: dict[int, np.ndarray] = {}
        self._located: dict[tuple[range, range], Cuts] = {}

    @cached_property
    def _points_mm(self) -> np.ndarray:
        """[point, node, cell]: Gauss points of each cell's prior probability."""
        beyond = self._beyond[:, :-1] + _GAUSS_POINTS * np.diff(self._beyond)
        score = np.clip(-ndtri(beyond), self.cuts[:, :-1], self.cuts[:, 1:])
        return np.maximum(self.crack.model.initial_depth_mm.at_score(score), 1e-300)

    def depth_in(self, node: int, cell: int, share: float, age: int) -> float:
        """At that age, of the crack that starts at that share of a cell's prior probability."""
        crack, (low, high) = self.crack, self._beyond[node, cell : cell + 2]
        score = np.clip(-ndtri(low + share * (high - low)), *self.cuts[node, cell : cell + 2])
        initial = np.maximum(crack.model.initial_depth_mm.at_score(score), 1e-300)
        depth = paris.depth_after(initial, crack.rate[node, 0], crack.power[node, 0], age)
        return min(float(depth), crack.wall_mm)

    def mass(self, shift: np.ndarray, spread: float, states: int) -> np.ndarray:
        """[node, cell, factor state (padded)]: prior probability given the depth's factors."""
        key = shift.tobytes(), spread, states
        if key not in self._masses:
            mass = np.zeros((len(self.cuts), self.cuts.shape[1] - 1, padded(states)))
            by_state = normal_mass((self.cuts - shift[:, None, None]) / spread)
            mass[..., :states] = np.moveaxis(by_state, 0, 2)
            self._masses[key] = mass
        return self._masses[key]

    def likelihood(self, life: Life) -> np.ndarray:
        """[node, cell]: of the findings, up to a constant for each measured size."""
        crack = self.crack
        product = np.ones(self._points_mm.shape)
        for age, detected, size_mm in life:
            if age not in self._detection:
                depth = crack.depth_mm(self._points_mm, age)
                self._detection[age] = crack.detection.probability(depth, crack.wall_mm)
            product *= self._detection[age] if detected else 1 - self._detection[age]
            if size_mm:
                depth = crack.depth_mm(self._points_mm, age) / crack.error_mm
                miss = min(size_mm, crack.wall_mm) / crack.error_mm - depth
                product *= np.exp(-(miss**2) / 2) / ndtr(depth)
        return (product[0] + product[1]) / 2

    def locate(self, ages: range, failure_ages: range) -> Cuts:
        """[node, cut]: the cell of each cut, and the share of that cell above it.

        The cuts are: below everything; each bin's lower edge but the first, at each of `ages`;
        and failure at each of `failure_ages`.
        """
        if (ages, failure_ages) not in self._located:
            edges, last = self.crack.edge_scores, self.crack.horizon
            by_age = edges[np.minimum(ages, last).astype(int), 1:].reshape(-1, len(self.cuts))
            failure = edges[np.minimum(failure_ages, last).astype(int), -1]
            scores = np.vstack([self.cuts[:, 0], by_age, failure]).T.copy()
            cell = np.empty(scores.shape, np.int16)
            find_cells(self.cuts, scores, cell)
            node = np.arange(len(self.cuts))[:, None]
            low, high = self._beyond[node, cell], self._beyond[node, cell + 1]
            part = np.divide(ndtr(-scores) - high, low - high, where=low > high, out=0 * low)
            part = np.where(scores <= self.cuts[node, cell], 1, part.clip(0, 1))
            self._located[ages, failure_ages] = cell, part.astype(np.float32)
        return self._located[ages, failure_ages]

    def sums(
        self, life: Life, shift: np.ndarray, spread: float, cuts: Cuts, factor: np.ndarray
    ) -> np.ndarray:
        """[*grid, cut, q]: p(findings, and a depth above the cut | node, depth factor state q).

        It is multiplied by `factor[*grid, 1, q]`, which may have more states q than `shift`.
        """
        states = max(len(shift), factor.shape[-1])
        mass = self.mass(shift, spread, states)
        factors = np.zeros((*self.crack.shape, 1, mass.shape[2]))
        factors[..., :states] = factor
        out = np.empty(cuts[0].size * states + LANES)
        upper_sums(
            mass, self.likelihood(life), *cuts, factors.ravel(), np.empty(2 * mass[0].size), out
        )
        return out[:-LANES].reshape(*self.crack.shape, -1, states)
