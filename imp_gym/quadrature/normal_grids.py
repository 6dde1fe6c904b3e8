"""Discrete stand-ins for standard normal variables."""

import numpy as np
from scipy.special import ndtr, ndtri


def normal_mass(edges: np.ndarray) -> np.ndarray:
    """Standard normal probability between neighbours on the last axis, accurate in both tails."""
    signed_tail = np.copysign(ndtr(-np.abs(edges)), -edges)
    return np.maximum(np.diff(signed_tail) + np.diff(~np.signbit(edges) * 1.0), 0)


def score_edges(probabilities: np.ndarray) -> np.ndarray:
    """The normal scores between ordered classes of those probabilities, accurate in both tails."""
    below = np.r_[0, np.cumsum(probabilities)]
    above = np.r_[np.cumsum(probabilities[::-1])[::-1], 0]
    return np.copysign(ndtri(np.minimum(below, above)), below - above)


def normal_grid(count: int, reach: float) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced scores out to `reach`, and their probabilities."""
    scores = np.linspace(-reach, reach, count)
    weights = np.exp(-(scores**2) / 2)
    return scores, weights / weights.sum()


def factor_grid(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss-Hermite nodes while few; with more, those would lie too far out to matter."""
    if count >= 12:
        return normal_grid(count, min(5.5, 3.7 + count / 32))
    scores, weights = np.polynomial.hermite_e.hermegauss(count)
    return scores, weights / weights.sum()


def harmful_factor_grid(count: int) -> tuple[np.ndarray, np.ndarray]:
    """For a factor that harms every component: closest together where systems begin to fail."""
    if count < 12:
        return factor_grid(count)
    further, middle, width = min((count - 16) / 32, 1.7), 1.2, 2.0
    ends = np.arcsinh((np.array([-2.8 - further, 4.3 + further]) - middle) / width)
    even = np.linspace(ends[0], ends[1], count)
    scores = middle + width * np.sinh(even)
    weights = np.exp(-(scores**2) / 2) * np.cosh(even)
    return scores, weights / weights.sum()


def product_grid(
    grids: list[tuple[np.ndarray, np.ndarray]], radius: float
) -> tuple[np.ndarray, np.ndarray]:
    """Indices [point, grid] of the combinations within `radius`, and their probabilities."""
    index, distance, weights = np.zeros((1, 0), int), np.zeros(1), np.ones(1)
    for scores, chances in grids:
        lengths = (scores.reshape(len(chances), -1) ** 2).sum(1)
        old, new = np.nonzero(distance[:, None] + lengths <= radius**2 + 1e-9)
        index = np.column_stack([index[old], new])
        distance, weights = distance[old] + lengths[new], weights[old] * chances[new]
    return index, weights / weights.sum()


def match_marginal(
    conditional: np.ndarray, weights: np.ndarray, marginal: np.ndarray
) -> np.ndarray:
    """Nudge p[factor state, value] until it averages to `marginal` (proportional fitting).

    So a coarse factor grid changes no single component's failure probability.
    """
    conditional = np.where(marginal > 0, np.maximum(conditional, 1e-200), 0)
    for _ in range(2000):
        conditional /= conditional.sum(1, keepdims=True)
        average = weights @ conditional
        correction = np.divide(marginal, average, out=np.ones_like(average), where=average > 0)
        if np.abs(correction - 1).max() < 1e-13:
            break
        conditional *= correction
    return conditional / conditional.sum(1, keepdims=True)
