"""A crack's depth and life as functions of its initial depth and its rate of growth."""

from functools import cached_property, lru_cache

import numpy as np
from scipy.ndimage import map_coordinates
from scipy.special import ndtr

from .. import closed_form
from ..assessed_failure import failure_scores
from ..law import Paris
from ..surface_crack import integrate_paths

Array = np.ndarray
_SMALLEST_MM = 1e-300
_STRESS_SCORES = np.array([-6.0, -2, 0, 2, 4, 7])


class DepthGrowth:
    """Paris' law in closed form. `rate` and `power` are those of `closed_form.growth`."""

    #: Initial depths at which the life jumps.
    jumps_mm: tuple[float, ...] = ()

    def __init__(self, model: Paris) -> None:
        self.model, self.wall_mm = model, model.critical_depth_mm

    def life(self, initial_mm: Array, rate: Array, power: Array) -> Array:
        """Years until the crack is through the wall; at most 0 if it starts so."""
        initial_mm = np.maximum(initial_mm, _SMALLEST_MM)
        with np.errstate(over="ignore"):
            rest = -np.expm1(power * np.log(initial_mm / self.wall_mm))
            return self.wall_mm**power * rest / (power * rate)

    def depth_mm(self, initial_mm: Array, rate: Array, power: Array, age: float) -> Array:
        initial_mm = np.maximum(initial_mm, _SMALLEST_MM)
        return np.minimum(
            closed_form.depth_after(initial_mm, rate, power, np.array(age)), self.wall_mm
        )

    def start_mm(self, depth_mm: Array, rate: Array, power: Array, age: float) -> Array:
        """The initial depth that grows to this one by that age."""
        depth_mm = np.clip(depth_mm, _SMALLEST_MM, self.wall_mm)
        return closed_form.depth_after(depth_mm, rate, power, np.array(-age))

    def fatal_start_mm(self, rate: Array, power: Array, ages: Array) -> Array:
        return closed_form.depth_after(np.array(self.wall_mm), rate, power, -ages)


class SurfaceGrowth(DepthGrowth):
    """Tabulated paths, against the signed root of the share of life that is left or overrun."""

    _ROOTS = np.linspace(-1, 2, 1201)
    _ASSESSED_STRIDE = 12

    def __init__(self, model: Paris) -> None:
        super().__init__(model)
        assert model.surface_crack
        starts = (
            self.wall_mm * np.r_[np.geomspace(1e-7, 0.5, 130), 1 - np.geomspace(0.45, 1e-3, 12)]
        )
        switch = np.clip(model.surface_crack.magnified_from_mm, starts[0], starts[-1])
        self.jumps_mm = (float(switch),)
        starts = np.unique(np.r_[starts, switch * (1 - 1e-12), switch])
        exposure, depth, length = integrate_paths(model, starts)
        life = exposure[np.argmax(depth[:, 0] >= self.wall_mm * (1 - 1e-12))]
        self._log_starts = np.log(starts)
        self._log_life = np.log(life * np.pi ** (model.exponent.expectation / 2))
        shares, walked = 1 + self._ROOTS * np.abs(self._ROOTS), (exposure / life).T
        self._log_depth, self._log_length = np.log(
            [
                [np.interp(shares, at, along) for at, along in zip(walked, size.T, strict=True)]
                for size in (depth, length)
            ]
        )

    def life(self, initial_mm: Array, rate: Array, power: Array) -> Array:
        log_start = np.log(np.maximum(initial_mm, _SMALLEST_MM))
        life = np.exp(np.interp(log_start, self._log_starts, self._log_life)) / rate
        return np.where(initial_mm < self.wall_mm, life, 0)

    def depth_mm(self, initial_mm: Array, rate: Array, power: Array, age: float) -> Array:
        life = self.life(initial_mm, rate, power)
        depth = np.exp(_looked_up(self._log_depth, *self._place(initial_mm, life, age)))
        return np.where(life <= age, self.wall_mm, np.minimum(depth, self.wall_mm * (1 - 1e-12)))

    def start_mm(self, depth_mm: Array, rate: Array, power: Array, age: float) -> Array:
        depth_mm = np.minimum(depth_mm, self.wall_mm)
        low = np.full(np.broadcast(depth_mm, rate).shape, self._log_starts[0])
        step = np.log(self.wall_mm) - self._log_starts[0]
        for _ in range(28):
            step /= 2
            low += step * (self.depth_mm(np.exp(low + step), rate, power, age) < depth_mm)
        return np.where(low > self._log_starts[0], np.exp(low + step / 2), 0)

    def fatal_start_mm(self, rate: Array, power: Array, ages: Array) -> Array:
        shortest = np.minimum.accumulate(self._log_life)
        exposure = np.log(np.maximum(rate * ages, 1e-300))
        ends = -np.inf, np.log(self.wall_mm)
        return np.exp(np.interp(-exposure, -shortest, self._log_starts, *ends))

    def assessed_failure(self, initial_mm: Array, life: Array, stress: Array, age: float) -> Array:
        """The chance to lie outside the assessment diagram, at that normal score of the stress."""
        row, column = self._place(initial_mm, life, age)
        layer = np.interp(stress, _STRESS_SCORES, np.arange(len(_STRESS_SCORES)))
        return ndtr(_looked_up(self._failure_scores, layer, row, column / self._ASSESSED_STRIDE))

    @cached_property
    def _failure_scores(self) -> Array:
        sizes = np.exp([self._log_depth, self._log_length])[..., :: self._ASSESSED_STRIDE]
        magnified = self._log_starts >= np.log(self.jumps_mm[0])
        positive = np.maximum(_STRESS_SCORES, self.model.stress_mpa.score(0.0))
        stresses = closed_form.stress_range_mpa(self.model, {"stress": positive})
        return failure_scores(self.model, stresses, sizes[0], sizes[1], magnified[:, None])

    def _place(self, initial_mm: Array, life: Array, age: float) -> tuple[Array, Array]:
        """Row and column in the tables."""
        log_start = np.log(np.maximum(initial_mm, _SMALLEST_MM))
        row = np.interp(log_start, self._log_starts, np.arange(len(self._log_starts)))
        overrun = np.minimum(age / np.maximum(life, 1e-200) - 1, 4)
        root = np.sign(overrun) * np.sqrt(np.abs(overrun))
        return row, (root - self._ROOTS[0]) / (self._ROOTS[1] - self._ROOTS[0])


def _looked_up(table: Array, *place: Array) -> Array:
    return map_coordinates(table, np.broadcast_arrays(*place), order=1, mode="nearest")


@lru_cache(maxsize=32)
def growth_of(model: Paris) -> DepthGrowth:
    return SurfaceGrowth(model) if model.surface_crack else DepthGrowth(model)
