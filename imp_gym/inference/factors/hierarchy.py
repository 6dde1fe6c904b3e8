"""Common Gaussian factors, given which the components are independent.

A parameter's normal score in component i is loadings[i] . factors plus independent noise
(Morato et al. 2023, equations 4 to 9).
"""

import math
import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...quadrature.normal_grids import (
    factor_grid,
    harmful_factor_grid,
    match_marginal,
    normal_grid,
    normal_mass,
    product_grid,
    score_edges,
)
from ...spec.structure import Spec

MAX_FACTOR_STATES = 20_000
_RADIUS = 5.5
_NOTABLE_FIT_ERROR = 0.15
Grid = tuple[np.ndarray, np.ndarray]


class _Wide(NamedTuple):
    reach: float
    widest_gap: float
    closest_gap: float


#: By the number of factors. With more, no wider grid is affordable.
_WIDE = {1: _Wide(8.2, 0.42, 0.08), 2: _Wide(7.0, 0.6, 0.3), 3: _Wide(6.4, 1.1, 0.8)}
_BENIGN_REACH = 4.8


@dataclass(frozen=True)
class ParameterFactors:
    """The factors of one parameter."""

    loadings: np.ndarray  # [component, factor]
    scores: np.ndarray  # [state, factor]
    weights: np.ndarray  # [state]
    fit_error: float  # largest difference from the requested correlation

    def shift_and_spread(self, component: int) -> tuple[np.ndarray, float]:
        """Mean [state] and standard deviation of the component's score, given the factors."""
        loading = self.loadings[component]
        return self.scores @ loading, math.sqrt(1 - loading @ loading)

    def conditional(self, component: int, marginal: np.ndarray) -> np.ndarray:
        """p[state, bin] of a variable whose ordered bins have the given probabilities."""
        edges = score_edges(marginal)
        shift, spread = self.shift_and_spread(component)
        return match_marginal(
            normal_mass((edges - shift[:, None]) / spread), self.weights, marginal
        )


@dataclass(frozen=True)
class Hierarchy:
    """All parameters' factors, on one joint grid. Without correlation it has a single state."""

    parameters: dict[str, ParameterFactors]
    index: np.ndarray  # [joint state, parameter] -> that parameter's state
    weights: np.ndarray  # [joint state]
    #: The grid of format 1, where the observation keeps that one and this one is wider.
    narrow: "Hierarchy | None" = None

    @property
    def shown(self) -> "Hierarchy":
        """The grid of the observation's factors."""
        return self.narrow or self

    def states_of(self, names: list[str]) -> np.ndarray:
        """[joint state] -> the flattened state of those parameters' factors."""
        flat = np.zeros(len(self.weights), np.int64)
        for name in (name for name in names if name in self.parameters):
            own = self.index[:, list(self.parameters).index(name)]
            flat = flat * len(self.parameters[name].weights) + own
        return flat

    @property
    def scores(self) -> np.ndarray:
        """[joint state, factor]"""
        parts = [f.scores[self.index[:, p]] for p, f in enumerate(self.parameters.values())]
        return np.hstack([np.zeros((len(self.weights), 0)), *parts])

    @property
    def fit_error(self) -> float:
        return max((factors.fit_error for factors in self.parameters.values()), default=0.0)


def fit_loadings(matrix: np.ndarray, factors: int) -> np.ndarray:
    """Least-squares loadings for the off-diagonal entries, by iterated principal axes."""
    reduced = matrix.copy()
    np.fill_diagonal(reduced, np.abs(matrix - np.eye(len(matrix))).max(1))
    for _ in range(500 if len(matrix) <= 200 else 30):
        values, vectors = np.linalg.eigh(reduced)
        loadings = (vectors * np.sqrt(np.maximum(values, 0)))[:, ::-1][:, :factors]
        shared = (loadings**2).sum(1)
        # Each component keeps some noise of its own, or its conditional law would be a point.
        loadings = loadings * np.sqrt(np.minimum(1, 0.99 / np.maximum(shared, 1e-12)))[:, None]
        shared = np.minimum(shared, 0.99)
        if np.abs(shared - np.diag(reduced)).max() < 1e-13:
            break
        np.fill_diagonal(reduced, shared)
    loadings = loadings[:, np.abs(loadings).max(0) > 1e-4]
    # An eigenvector's sign is arbitrary; this makes it the same on every machine.
    first = np.argmax(np.abs(loadings) > 1e-4, axis=0)
    return np.round(loadings * np.sign(loadings[first, range(len(first))]), 10)


def build_hierarchy(spec: Spec) -> Hierarchy:
    count, correlation = len(spec.component_names), spec.correlation
    fits = {
        name: _loadings(name, rho, count, correlation.factors)
        for name, rho in correlation.correlated.items()
    }
    fits = {name: fit for name, fit in fits.items() if fit[0].size}
    dimensions = sum(loadings.shape[1] for loadings, _ in fits.values())
    measured = ("initial", "rate") if spec.measures_sizes else ()
    given: dict[str, list[Grid]] = {name: [] for name in fits}
    wide: dict[str, list[Grid]] = {name: [] for name in fits}
    harmful: dict[str, list[bool]] = {name: [] for name in fits}
    for name, (loadings, _) in fits.items():
        for column in loadings.T:
            steepness = np.abs(column) / np.sqrt(1 - (loadings**2).sum(1))
            sharp = name in measured and loadings.shape[1] == 1
            harms = name != "exponent" and bool((column >= 0).all())
            nodes = correlation.nodes or _node_count(float(steepness.max()), dimensions, sharp)
            usual = harmful_factor_grid if harms and dimensions == 1 else factor_grid
            grid = normal_grid(nodes, correlation.reach) if correlation.reach else usual(nodes)
            given[name].append(grid)
            harmful[name].append(harms)
            if dimensions in _WIDE:
                gap = _wide_gap(steepness, dimensions, sharp)
                wide[name].append(_wide_grid(gap, dimensions, harms, correlation.nodes or 0))
    states = math.prod(len(scores) for grids in given.values() for scores, _ in grids)
    if states > MAX_FACTOR_STATES:
        raise InputError(
            f"correlation: needs {states:,} factor states, over the limit of "
            f"{MAX_FACTOR_STATES:,}; lower 'factors' or 'nodes'"
        )
    narrow = _joined(fits, given, correlation.reach or _RADIUS)
    # Observations keep the grid that they had in format 1, which only its laws can have.
    is_old = all(law.since_format == 1 for law in spec.used_deterioration().values())
    keeps_grid = (spec.format == 1 or correlation.nodes) and (is_old or spec.filter == "chain")
    if dimensions not in _WIDE or correlation.reach or (keeps_grid and spec.filter == "chain"):
        return narrow
    hierarchy = _joined(fits, wide, _WIDE[dimensions].reach, harmful)
    return replace(hierarchy, narrow=narrow) if keeps_grid else hierarchy


def _joined(
    fits: dict[str, tuple[np.ndarray, float]],
    grids: dict[str, list[Grid]],
    radius: float,
    harmful: dict[str, list[bool]] | None = None,
) -> Hierarchy:
    """The states within the radius, which is shorter on the benign side of `harmful` factors."""
    parameters, stretched = {}, []
    for name, (loadings, error) in fits.items():
        sides = harmful[name] if harmful else [False] * len(grids[name])
        far = [
            (np.where(harms & (scores < 0), scores * radius / _BENIGN_REACH, scores), weights)
            for harms, (scores, weights) in zip(sides, grids[name], strict=True)
        ]
        index, weights = product_grid(far, radius)
        scores, distances = (
            np.column_stack([grid[0][index[:, f]] for f, grid in enumerate(each)])
            for each in (grids[name], far)
        )
        parameters[name] = ParameterFactors(loadings, scores, weights, error)
        stretched.append((distances, weights))
    index, weights = product_grid(stretched, radius)
    if harmful and len(parameters) > 1:  # the likeliest first, so that sums can cut the rest short
        order = np.argsort(-np.round(np.log(weights), 6), kind="stable")
        index, weights = index[order], weights[order]
    return Hierarchy(parameters, index, weights)


def _wide_gap(steepness: np.ndarray, dimensions: int, measured: bool) -> float:
    _, widest, closest = _WIDE[dimensions]
    if dimensions == 3 and measured:  # depths locate this factor more sharply than the others
        return float(np.clip(0.54 / steepness.max(), 0.47, 0.7))
    # Findings on all components together can locate the factor to 1 / |steepness| at best.
    # Three factors share that evidence, and none of them comes close.
    by_all = (2.4, 4.0, np.inf)[dimensions - 1] / np.linalg.norm(steepness)
    by_one = (0.8, 1.2, 1.9)[dimensions - 1] / steepness.max()
    return float(np.clip(min(by_all, by_one), closest, widest))


def _wide_grid(gap: float, dimensions: int, harms: bool, at_least: int) -> Grid:
    """Evenly spaced, so that it holds wherever findings take the factor."""
    reach = _WIDE[dimensions].reach
    low = _BENIGN_REACH if harms else reach
    # The outermost nodes lie half a gap inside, so that the radius leaves them neighbours.
    count = max(round((low + reach) / gap), at_least)
    count = -(-count // 8) * 8 if dimensions == 1 else count
    scores = np.linspace(-low, reach, 2 * count + 1)[1::2]
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def _loadings(name: str, rho: float | list, count: int, factors: int) -> tuple[np.ndarray, float]:
    if not isinstance(rho, list):
        return np.full((count, 1), math.sqrt(rho)), 0.0
    matrix = np.array(rho)
    loadings = fit_loadings(matrix, 1)
    for more in range(2, factors + 1):
        if _fit_error(loadings, matrix) > 1e-6:
            loadings = fit_loadings(matrix, more)
    error = _fit_error(loadings, matrix)
    if error > _NOTABLE_FIT_ERROR:
        warnings.warn(
            f"correlation.{name}: {factors} factors miss the matrix by up to {error:.2f}; "
            "raise correlation.factors",
            stacklevel=2,
        )
    return loadings, error


def _fit_error(loadings: np.ndarray, matrix: np.ndarray) -> float:
    return float(np.abs(np.triu(loadings @ loadings.T - matrix, 1)).max())


def _node_count(steepness: float, dimensions: int, measured: bool) -> int:
    """Enough nodes that neighbouring states overlap, as seen from any one component."""
    if dimensions >= 3 and measured:
        return 12  # a few measured depths locate this factor more sharply than anything else
    if dimensions >= 3:
        return int(np.clip(round(1 + 4.5 * steepness), 5, 11))
    if dimensions == 2:
        return int(np.clip(math.ceil(8 * steepness), 12, 48))
    return int(np.clip(8 * math.ceil(steepness - 1e-6), 16, 160))
