"""Where measured depths confine a crack, so that quadrature points can be put there.

Nothing here enters a likelihood: a poor fit costs accuracy, which refinement then shows.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from .growth import DepthGrowth

Array = np.ndarray
#: An initial depth that scatters by less than this share confines a crack as a reading does.
_NARROW = 0.3


class Reading(NamedTuple):
    age: float
    size_mm: float
    error_mm: float


class Readings:
    """Arrays of log rates are [outer, ...], and `power` is [outer, 1].

    Attributes:
        anchor: the sharpest reading that is clearly inside the wall, if any.
        at_wall: those that may be of a through crack.
    """

    def __init__(self, growth: DepthGrowth, readings: list[Reading]) -> None:
        self.growth = growth
        inside = [x for x in readings if x.size_mm + 4 * x.error_mm < growth.wall_mm]
        self.at_wall = [x for x in readings if x not in inside]
        self.anchor = min(inside, key=lambda x: x.error_mm / x.size_mm**1.5, default=None)
        low, median, high = growth.model.initial_depth_mm.at_score([-1, 0, 1])
        narrow = high - low < 2 * _NARROW * median
        self._all = readings + [Reading(0.0, median, (high - low) / 2)] * bool(narrow)
        self._sharpest = self.anchor or (self._all[-1] if narrow else None)
        self._fix_rate = bool(self._sharpest) and len({x.age for x in self._all}) > 1

    @property
    def are_sharp(self) -> bool:
        return bool(self._all)

    def fit(self, rate: Array, power: Array) -> tuple[Array, Array, Array]:
        """The depth at the anchor that fits all readings best, its deviation, and the misfit.

        It is grown backwards to the earlier readings, which is stable where forwards is not.
        """
        anchor = self._sharpest
        assert anchor

        def misses(depth_mm: Array) -> Array:
            start = self.growth.start_mm(depth_mm, rate, power, anchor.age)
            return np.array(
                [
                    (self.growth.depth_mm(start, rate, power, age) - size_mm) / error_mm
                    for age, size_mm, error_mm in self._all
                ]
            )

        depth, step = np.full(rate.shape, anchor.size_mm), anchor.error_mm / 10
        if len(self._all) == 1:
            return depth, np.full(rate.shape, anchor.error_mm), np.zeros(rate.shape)
        for _ in range(3):  # Gauss-Newton
            miss = misses(depth)
            slope = (misses(depth + step) - miss) / step
            precision = np.maximum((slope**2).sum(0), anchor.error_mm**-2)
            depth = (depth - (slope * miss).sum(0) / precision).clip(step, self.growth.wall_mm)
        return depth, precision**-0.5, (misses(depth) ** 2).sum(0)

    def rate_cuts(self, even: Array, power: Array, ages: Array) -> Array:
        """[outer, cut]: log rates at which the integrand peaks or steps between `even` ones."""
        cuts = [even[:, :0]]
        for jump in self.growth.jumps_mm:  # the cracks just beyond it fail all at once
            life = self.growth.life(np.array(jump * (1 + 1e-9)), np.ones(power.shape), power)
            cuts.append(np.log(np.maximum(life, 1e-300) / ages[ages > 0]))
        if self._sharpest:
            cuts.append(self._steps(even, power, ages))
            cuts += self._jumps(even, power)
        if self._fix_rate:
            cuts += self._peak(even, power)
        return np.hstack(cuts)

    def outer_coarseness(self, even: Array, power: Array, ages: Array) -> float:
        """The step between outer nodes, over the width of the narrowest feature along them.

        With the rate fixed, the exponent alone decides how well readings fit and when it fails.
        """
        if not (self._sharpest and self._fix_rate) or len(even) < 3:
            return 0.0
        window = self._peak(even, power)[-1]
        rate = np.exp(np.linspace(window[:, 0], window[:, -1], 7, axis=1)[:, 3:5])
        depth, deviation, misfit = self.fit(rate, power)
        left, deeper = (self._log_life_left(d, rate, power) for d in (depth, depth + deviation))
        blur = np.hypot(left[:, 1] - left[:, 0], deeper[:, 0] - left[:, 0])
        steps = np.abs(np.gradient(left[:, 0])) / np.maximum(blur, 1e-9)
        peak = np.sqrt(np.abs(np.gradient(np.gradient(misfit[:, 0]))) / 2)
        likely = misfit[:, 0] <= misfit[:, 0].min() + 9
        return float(np.median(np.maximum(peak, steps * (ages[-1] > self._sharpest.age))[likely]))

    def _log_life_left(self, depth_mm: Array, rate: Array, power: Array) -> Array:
        assert self._sharpest
        start = self.growth.start_mm(depth_mm, rate, power, self._sharpest.age)
        return np.log(
            np.clip(self.growth.life(start, rate, power) - self._sharpest.age, 1e-30, 1e30)
        )

    def _peak(self, even: Array, power: Array) -> list[Array]:
        """Readings at two ages fix the rate. Zoom in on it, for each outer node."""
        low, high, rows, cuts = even[:, 0], even[:, -1], np.arange(len(even)), []
        for deviations, rounds, panels in ((7, 4, 7), (2.5, 1, 3)):
            for _ in range(rounds):
                trial = np.linspace(low, high, 25, axis=1)
                misfit = self.fit(np.exp(trial), power)[2]
                near = misfit <= misfit.min(1, keepdims=True) + deviations**2
                low = trial[rows, np.maximum(near.argmax(1) - 1, 0)]
                high = trial[rows, -np.maximum(near[:, ::-1].argmax(1), 1)]
            cuts.append(np.linspace(low, high, panels + 1, axis=1))
        return cuts

    def _jumps(self, even: Array, power: Array) -> list[Array]:
        """Where the life jumps with the initial depth, no crack has the reading at some rates."""
        assert self._sharpest
        age, size_mm, error_mm = self._sharpest
        trial, cuts = np.linspace(even[:, 0], even[:, -1], 600, axis=1), []
        for start in np.outer(self.growth.jumps_mm, [1 - 1e-9, 1 + 1e-9]).ravel():
            depths = self.growth.depth_mm(np.full(trial.shape, start), np.exp(trial), power, age)
            sizes = size_mm + error_mm * np.array([-5, -2.5, 0, 2.5, 5])
            cuts.append(np.array(list(map(partial(np.interp, sizes), depths, trial))))
        return cuts

    def _steps(self, even: Array, power: Array, ages: Array) -> Array:
        """Once the depth is known, failure by a later age is nearly a step in the rate."""
        assert self._sharpest
        age, size_mm, error_mm = self._sharpest
        later, rate = np.log(ages[ages > age] - age), np.exp(even)

        def thresholds(depth_mm: float) -> Array:
            left = self._log_life_left(np.array(depth_mm), rate, power)
            pairs = zip(np.minimum.accumulate(left, axis=1), even, strict=True)
            return np.array([np.interp(-later, -years, rates) for years, rates in pairs])

        middle = thresholds(size_mm)
        blur = np.abs(middle - thresholds(size_mm + error_mm))
        typical, panel = np.median(blur, 0), np.median(np.diff(even))
        # Steps that overlap need no cut each, and those that stand alone need their flanks too.
        kept, last = [], -np.inf
        for n in np.flatnonzero(typical < panel / 2):
            if later[n] - last > typical[n]:
                kept.append(n)
                last = later[n]
        alone = [
            n
            for n, gap in zip(kept, np.diff(later[kept], append=np.inf), strict=True)
            if gap > 7 * typical[n]
        ]
        flank = 3 * blur[:, alone]
        return np.hstack([middle[:, kept], middle[:, alone] - flank, middle[:, alone] + flank])
