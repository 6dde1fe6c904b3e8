"""Cross-entropy search with a Gaussian-process surrogate (Bismut & Straub 2021, algorithm 2)."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from ..monitor import Monitor
from .grid_search import Axis, Costs, Point, best_of

_GENERATIONS = 8
_POPULATION = 60
_ELITE = 12
_SMOOTHING = 0.7
_LEAST_SPREAD = 0.04
_CHECKED = 6


@dataclass
class Surrogate:
    """Expected cost against the parameters, each mapped onto [0, 1]."""

    axes: dict[str, Axis]
    samples: np.ndarray  # [sample, parameter]
    costs: np.ndarray  # [sample]
    process: Any
    best: np.ndarray  # [parameter]

    def predict(self, units: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The cost, and the standard error of its logarithm."""
        mean, spread = self.process.predict(units, return_std=True)
        noise = self.process.kernel_.k2.noise_level * np.log(self.costs).var()
        return np.exp(mean), np.sqrt(np.maximum(spread**2 - noise, 0))


def _scale(axis: Axis) -> np.ndarray:
    """Where each value lies on [0, 1]. Counts get more room at their low end."""
    values = np.array(axis.values, float)
    if axis.logarithmic or len(values) == 1:
        return np.linspace(0, 1, len(values))
    values = np.sqrt(values)
    return (values - values[0]) / max(np.ptp(values), 1e-9)


def to_unit(axis: Axis, value: Any) -> np.ndarray:
    return np.interp(value, axis.values, _scale(axis))


def _snapped(axes: dict[str, Axis], units: np.ndarray) -> tuple[Point, np.ndarray]:
    point = {
        name: axis.values[int(np.abs(_scale(axis) - unit).argmin())]
        for (name, axis), unit in zip(axes.items(), units, strict=True)
    }
    return point, np.array([to_unit(axes[name], value) for name, value in point.items()])


def cross_entropy_search(
    axes: dict[str, Axis], costs: Costs, budget: int, seed: int, monitor: Monitor
) -> tuple[Point, Surrogate]:
    """Four fifths of `budget` go to the generations; the rest checks the surrogate's favourites."""
    random = np.random.default_rng(seed)
    mean, spread = np.full(len(axes), 0.5), np.full(len(axes), 0.35)
    episodes = max(4 * budget // (5 * _GENERATIONS * _POPULATION), 1)

    def draw(count: int) -> list[tuple[Point, np.ndarray]]:
        low, high = ndtr(-mean / spread), ndtr((1 - mean) / spread)
        truncated = mean + spread * ndtri(random.uniform(low, high, (count, len(axes))))
        return [_snapped(axes, units) for units in truncated]

    samples, scores = np.zeros((0, len(axes))), np.zeros(0)
    for generation in range(_GENERATIONS):
        points, units = zip(*draw(_POPULATION), strict=True)
        # Each sample meets episodes of its own, so the surrogate averages over all of them.
        parts = range(len(scores), len(scores) + _POPULATION)
        found = [costs(p, episodes, 1000 + k).mean() for p, k in zip(points, parts, strict=True)]
        elite = np.array(units)[np.argsort(found)[:_ELITE]]
        mean += _SMOOTHING * (elite.mean(0) - mean)
        spread += _SMOOTHING * (np.maximum(elite.std(0), _LEAST_SPREAD) - spread)
        samples, scores = np.vstack([samples, units]), np.r_[scores, found]
        monitor.scalars(generation + 1, {"charts/cost": float(np.mean(found))})
        monitor.progress(generation + 1, _GENERATIONS + 1, float(np.mean(found)))

    scores = np.maximum(scores, 1e-12)
    process = _fit(samples, np.log(scores))
    spread = np.maximum(2 * spread, 0.15)
    tried = draw(3000) + [_snapped(axes, units) for units in samples]
    ranked = np.argsort(process.predict(np.array([units for _, units in tried])), kind="stable")
    favourites = list({tuple(tried[i][0].items()): tried[i][0] for i in ranked}.values())
    # Cheap episodes are the most common ones, so a fit to logarithms favours too few campaigns.
    # Plain means on common episodes decide among points spread over the surrogate's best.
    picks = np.unique(np.geomspace(1, len(favourites) // 4 + 1, 3 * _CHECKED).astype(int) - 1)
    best = best_of([favourites[pick] for pick in picks], costs, budget // 5)
    monitor.progress(_GENERATIONS + 1, _GENERATIONS + 1)
    at = np.array([to_unit(axes[name], value) for name, value in best.items()])
    return best, Surrogate(axes, samples, scores, process, at)


def _fit(samples: np.ndarray, log_costs: np.ndarray) -> Any:
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import RBF, ConstantKernel, WhiteKernel

    smooth = ConstantKernel() * RBF(np.full(samples.shape[1], 0.5), (0.1, 20))
    process = GaussianProcessRegressor(smooth + WhiteKernel(0.3, (1e-6, 10)), normalize_y=True)
    with warnings.catch_warnings():
        # A parameter without effect rightly drives its length scale to the bound.
        warnings.simplefilter("ignore", ConvergenceWarning)
        return process.fit(samples, log_costs)
