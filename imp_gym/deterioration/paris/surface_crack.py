"""A surface crack that grows in depth and length (Hlaing et al. 2022).

Its path depends on the initial depth alone; the other parameters only set how fast it is walked.
So paths are tabulated once against the exposure u = C S^m n. After the crack penetrates the wall
its depth is held, and its length grows on up to a cap.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import ndtr, ndtri

from ...errors import InputError
from . import assessment, closed_form
from .assessed_failure import failure_scores
from .law import Paris
from .stress_intensity import geometry_factors

_STARTS = 150
_STEPS_TO_WALL = 300
_STEPS_BEYOND = 40
_SAMPLES_PER_PATH = 1500
_ASSESSED_PATHS, _ASSESSED_STEPS = 3, 10


def integrate_paths(model: Paris, initial_mm: np.ndarray) -> tuple[np.ndarray, ...]:
    """Exposure, depth and half-length along each crack's path, all [step, crack]."""
    crack, wall = model.surface_crack, model.critical_depth_mm
    assert crack
    exponent = model.exponent.expectation
    magnified = initial_mm >= crack.magnified_from_mm

    def speeds(depth: np.ndarray, length: np.ndarray) -> np.ndarray:
        factors = geometry_factors(crack, depth / wall, depth / length, magnified)
        return (np.abs(factors) * np.sqrt(np.pi * depth)) ** exponent

    def slope(log_depth: np.ndarray, state: np.ndarray) -> np.ndarray:
        depth = np.exp(log_depth)
        inward, along = speeds(depth, np.minimum(state[1], crack.longest_mm))
        return np.array([depth / inward, depth * along / inward])

    log_depths = np.linspace(np.log(initial_mm), np.log(wall), _STEPS_TO_WALL + 1)
    step = log_depths[1] - log_depths[0]
    states = [np.array([np.zeros_like(initial_mm), initial_mm / crack.initial_aspect_ratio])]
    for here in log_depths[:-1]:  # classical Runge-Kutta, for all cracks at once
        k1 = slope(here, states[-1])
        k2 = slope(here + step / 2, states[-1] + step / 2 * k1)
        k3 = slope(here + step / 2, states[-1] + step / 2 * k2)
        k4 = slope(here + step, states[-1] + step * k3)
        states.append(states[-1] + step / 6 * (k1 + 2 * k2 + 2 * k3 + k4))
    exposure, length = np.moveaxis(np.array(states), 1, 0)
    length = np.minimum(length, crack.longest_mm)
    beyond = np.linspace(length[-1], crack.longest_mm, _STEPS_BEYOND + 1)
    middle = (beyond[1:] + beyond[:-1]) / 2
    held = np.full_like(middle, wall)
    later = exposure[-1] + np.cumsum(np.diff(beyond, axis=0) / speeds(held, middle)[1], axis=0)
    if not np.isfinite(later).all():
        raise InputError("surface_crack: these values lie outside the geometry factors' range")
    depth = np.vstack([np.exp(log_depths), held])
    return np.vstack([exposure, later]), depth, np.vstack([length, beyond[1:]])


class Paths:
    """Paths for a grid of initial depths, against the share of the life to penetration."""

    def __init__(self, model: Paris) -> None:
        assert model.surface_crack
        wall, switch = model.critical_depth_mm, model.surface_crack.magnified_from_mm
        starts = np.geomspace(wall * 1e-6, wall * 0.999, _STARTS)
        # Life jumps where magnification sets in: no interpolation may cross that point.
        around_switch = np.clip([switch * (1 - 1e-12), switch], starts[0], starts[-1])
        starts = np.unique(np.r_[starts, around_switch])
        exposure, depth, length = integrate_paths(model, starts)
        self.log_starts = np.log(starts)
        self.log_life = np.log(exposure[_STEPS_TO_WALL])
        # Sampled evenly in the square root of the life that is left, or that is overrun.
        self.grid = np.linspace(-1, 2, _SAMPLES_PER_PATH + 1)
        shares = 1 + self.grid * np.abs(self.grid)
        walked = (exposure / exposure[_STEPS_TO_WALL]).T
        self.log_size = np.log(
            [
                [np.interp(shares, at, along) for at, along in zip(walked, size.T, strict=True)]
                for size in (depth, length)
            ]
        )

    @property
    def log_depth_to_wall(self) -> np.ndarray:
        """[path, step]"""
        return self.log_size[0, :, : _SAMPLES_PER_PATH // 3 + 1]

    def place(self, initial_mm: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The position among the paths, and that on `grid`."""
        paths = np.arange(len(self.log_starts))
        position = np.interp(np.log(initial_mm), self.log_starts, paths)
        overrun = exposure / np.exp(np.interp(position, paths, self.log_life)) - 1
        return position, np.minimum(np.sign(overrun) * np.sqrt(np.abs(overrun)), 2 - 1e-9)

    def size_mm(self, initial_mm: np.ndarray, exposure: np.ndarray) -> tuple[np.ndarray, ...]:
        """Depth, half-length, and whether the crack is through."""
        position, root = self.place(initial_mm, exposure)
        row = np.minimum(position.astype(int), len(self.log_starts) - 2)
        down = position - row
        right, column = np.modf((root + 1) * (_SAMPLES_PER_PATH / 3))
        at = row * (_SAMPLES_PER_PATH + 1) + column.astype(int)
        sizes = []
        for table in self.log_size.reshape(2, -1):
            upper, lower = (
                table[corner] + right * (table[corner + 1] - table[corner])
                for corner in (at, at + _SAMPLES_PER_PATH + 1)
            )
            sizes.append(np.exp(upper + down * (lower - upper)))
        return *sizes, root >= 0


paths_of = lru_cache(maxsize=8)(Paths)


def crack_state(
    model: Paris, scores: Mapping[str, np.ndarray], age: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Depth, and a safety margin that is negative once the component has failed."""
    initial = np.maximum(model.initial_depth_mm.at_score(scores["initial"]), 1e-12)
    depth, length = size_mm(model, initial, age * closed_form.growth(model, scores)[0])
    if not model.assessment:
        return depth, np.where(depth >= model.critical_depth_mm, -1.0, 1.0)
    stress = closed_form.stress_range_mpa(model, scores)
    return depth, margin(model, scores, initial, stress, depth, length)


def growth_per_exposure(model: Paris) -> float:
    return float(np.pi ** (model.exponent.expectation / 2))


def size_mm(model: Paris, initial_mm: np.ndarray, growth: np.ndarray) -> tuple[np.ndarray, ...]:
    """Depth and half-length. `growth` is the age times the rate of `closed_form.growth`."""
    wall, exposure = model.critical_depth_mm, growth / growth_per_exposure(model)
    depth, length, through = paths_of(model).size_mm(initial_mm, exposure)
    through = through | (initial_mm >= wall)
    return np.where(through, wall, np.minimum(depth, wall * (1 - 1e-9))), length


def initial_reaching(model: Paris, depths_mm: np.ndarray, growth: np.ndarray) -> np.ndarray:
    """[..., depth]: the initial depth that `size_mm` takes to each depth, by bisection."""
    levels = np.geomspace(max(growth.max(), 1e-300) * 1e-12, max(growth.max(), 1e-300), 1200)
    low, high = np.log(model.critical_depth_mm * 1e-9), np.log(depths_mm) + 0 * levels[:, None]
    for _ in range(24):
        middle = (low + high) / 2
        reached = size_mm(model, np.exp(middle), levels[:, None])[0] >= depths_mm
        low, high = np.where(reached, low, middle), np.where(reached, middle, high)
    at = np.log(np.maximum(growth, levels[0]))
    return np.exp(np.stack([np.interp(at, np.log(levels), column) for column in high.T], -1))


def margin(
    model: Paris,
    scores: Mapping[str, np.ndarray],
    initial_mm: np.ndarray,
    stress_mpa: np.ndarray,
    depth_mm: np.ndarray,
    length_mm: np.ndarray,
) -> np.ndarray:
    """In the assessment diagram, for the scores of `assessment.PARAMETERS`."""
    assert model.surface_crack
    magnified = initial_mm >= model.surface_crack.magnified_from_mm
    factor = _deep_factor(model)(
        depth_mm / model.critical_depth_mm, depth_mm / length_mm, magnified
    )
    return assessment.safety_margin(model, scores, stress_mpa, depth_mm, length_mm, factor)


def failure_along_paths(model: Paris, stresses_mpa: np.ndarray) -> np.ndarray:
    """[stress, path, step]: the normal quantile of having failed by the assessment diagram."""
    assert model.surface_crack
    paths = paths_of(model)
    every, jump = np.arange(len(paths.log_starts)), np.diff(paths.log_starts).argmin()
    rows = np.unique(np.r_[every[::_ASSESSED_PATHS], jump, jump + 1, every[-1]])
    depth, length = np.exp(paths.log_size[:, rows, ::_ASSESSED_STEPS])
    magnified = paths.log_starts[rows, None] >= np.log(model.surface_crack.magnified_from_mm)
    scores = failure_scores(model, stresses_mpa, depth, length, magnified)
    scores = np.maximum.accumulate(scores, axis=2)
    return np.apply_along_axis(lambda known: np.interp(every, rows, known), 1, scores)


def failure_chance(
    model: Paris, scores: np.ndarray, level: np.ndarray, initial_mm: np.ndarray, growth: np.ndarray
) -> np.ndarray:
    """Looked up in `failure_along_paths`. `level` is a position among its stresses."""
    path, root = paths_of(model).place(initial_mm, growth / growth_per_exposure(model))
    place = np.broadcast_arrays(level, path, (root + 1) / 3 * (scores.shape[2] - 1))
    return ndtr(map_coordinates(scores, place, order=1, mode="nearest"))


class _DeepFactor:
    """The geometry factor at the deepest point, looked up: its formula has twenty powers."""

    _X, _R = np.linspace(0, 1, 1201)[:, None] ** 3, np.linspace(0, 2, 1201)[None]

    def __init__(self, model: Paris) -> None:
        assert model.surface_crack
        x, r = np.broadcast_arrays(np.maximum(self._X, 1e-9), np.maximum(self._R, 0.02))
        self.table = np.array(
            [geometry_factors(model.surface_crack, x, r, np.array(on))[0] for on in (False, True)]
        )

    def __call__(self, x: np.ndarray, r: np.ndarray, magnified: np.ndarray) -> np.ndarray:
        row, column = np.rint([np.cbrt(x) * 1200, np.minimum(r, 2) * 600]).astype(int)
        return self.table[magnified.astype(int), row, column]


_deep_factor = lru_cache(maxsize=4)(_DeepFactor)


def sample_lives(
    model: Paris, horizon: int, lives: int, block: int
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Blocks of depths and margins [age, life] at Sobol points, the same on every run."""
    from scipy.stats import qmc

    names = model.score_names
    points = qmc.Sobol(len(names), scramble=False)
    for _ in range(lives // block):
        scores = ndtri(points.random(block) + 0.5 / lives).T
        ages = np.arange(horizon + 1)[:, None]
        yield crack_state(model, dict(zip(names, scores, strict=True)), ages)
