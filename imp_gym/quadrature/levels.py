"""Levels of refinement, and the integration rules that follow them."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

#: Gauss points in a panel, by level. All other grids are refined in proportion.
_ORDERS = (2, 3, 4, 6, 8, 12, 16)
FINEST_LEVEL = len(_ORDERS) - 1
#: Beyond this normal score, a density underflows.
FARTHEST_SCORE = 37.0
_legendre = cache(np.polynomial.legendre.leggauss)


def fineness(level: int) -> float:
    return _ORDERS[level] / _ORDERS[0]


def gauss_points(low: np.ndarray, high: np.ndarray, level: int) -> tuple[np.ndarray, np.ndarray]:
    """Points and weights [..., point] of the panels from `low` to `high`."""
    points, weights = _legendre(_ORDERS[level])
    half = (high - low)[..., None] / 2
    return low[..., None] + half * (1 + points), half * weights


class Score(NamedTuple):
    """The law of a parameter's normal score in one component, given the common factors."""

    shift: np.ndarray  # [that parameter's factor state]
    spread: float

    def density(self, scores: np.ndarray) -> np.ndarray:
        """[..., state]"""
        scale = math.sqrt(0.5) / self.spread
        values = (scores * scale)[..., None] - self.shift * scale
        values *= values
        np.subtract(-math.log(self.spread * math.sqrt(2 * math.pi)), values, out=values)
        return np.exp(values, out=values)

    def grid(self, reach: float, step: float) -> np.ndarray:
        """Even scores out to `reach`, and further where the factors lead."""
        low = min(-reach, self.shift.min() - 2 * self.spread)
        high = max(reach, self.shift.max() + 3 * self.spread)
        return step * np.arange(math.floor(low / step), math.ceil(high / step) + 1)


INDEPENDENT = Score(np.zeros(1), 1.0)
