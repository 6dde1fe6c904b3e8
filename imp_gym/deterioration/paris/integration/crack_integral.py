"""One crack, from its start to its repair: the integral over its initial depth.

Given the rate of growth, a life is fixed by its initial depth. That axis is cut wherever the
integrand jumps or peaks: at the depths that fail at each age of interest, and at those that grow
to what was measured.
"""

import numpy as np
from scipy import sparse

from ....quadrature.levels import FARTHEST_SCORE, Score, gauss_points
from ...look import Look
from .growth import DepthGrowth, SurfaceGrowth
from .rates import Rates
from .readings import Reading, Readings

Array = np.ndarray
_WINDOW = np.array([-6, -3.5, -1.7, 0, 1.7, 3.5, 6])
_BLOCK = 2**20


class CrackIntegral:
    """`ages` has, for each period between repairs that it spans, the ages of interest in order."""

    def __init__(self, growth: DepthGrowth, looks: list[Look], ages: list[Array]) -> None:
        self.growth, self.looks, self.ages = growth, looks, ages
        wall = growth.wall_mm
        sizes, self._bounds = list[Reading](), list[Reading]()
        for look in (look for look in looks if look.size_mm):
            reading = Reading(look.age, min(look.size_mm, wall), look.error_mm)
            (self._bounds if look.side else sizes).append(reading)
        self.readings = Readings(growth, sizes)
        #: Ages at which it matters whether the crack is through.
        self.decisive_ages = np.unique(np.concatenate([[0, *(x.age for x in looks)], *ages]))

    def integrals(self, rates: Rates, initial: Score, level: int) -> list[Array]:
        """For each period, [outer, rate, interval, factor state of the initial depth].

        That is the chance of the findings and of failure by the first age, between two ages, or
        after the last.
        """
        rate, power = rates.rate.ravel(), np.repeat(rates.power, rates.shape[1])
        stress = np.repeat(rates.stress_score, rates.shape[1])
        states, used = len(initial.shift), np.flatnonzero(rates.weight)
        totals = [np.zeros((len(rate), len(ages) + 1, states)) for ages in self.ages]
        size = len(used) * (len(self.decisive_ages) + 20) * (level + 2) * states
        for rows in np.array_split(used, min(1 + size // _BLOCK, len(used))):
            cuts = self._cuts(rate[rows, None], power[rows, None], initial, level)
            row, cell = np.nonzero(np.diff(cuts) > 0)
            scores, weights = gauss_points(cuts[row, cell], cuts[row, cell + 1], level)
            row, scores = np.repeat(row, scores.shape[1]), scores.ravel()
            depth = self.growth.model.initial_depth_mm.at_score(scores)
            crack = depth, rate[rows][row], power[rows][row]
            life = self.growth.life(*crack)
            weights = weights.ravel() * self._likelihood(crack, life)
            density = initial.density(scores)
            for total, ages in zip(totals, self.ages, strict=True):
                interval, share = self._intervals(depth, life, stress[rows][row], ages)
                target = row[:, None] * total.shape[1] + interval
                starts = np.arange(len(row) + 1) * target.shape[1]
                matrix = sparse.csc_array(
                    ((weights[:, None] * share).ravel(), target.ravel(), starts),
                    shape=(len(rows) * total.shape[1], len(row)),
                )
                total[rows] = (matrix @ density).reshape(len(rows), -1, states)
        return [total.reshape(*rates.shape, -1, states) for total in totals]

    def _intervals(
        self, initial_mm: Array, life: Array, stress: Array, ages: Array
    ) -> tuple[Array, Array]:
        """[point, ...]: between which ages each crack fails, and with what chance."""
        if not (self.growth.model.assessment and len(ages)):
            return np.searchsorted(ages, life)[:, None], np.ones(1)
        assert isinstance(self.growth, SurfaceGrowth)
        failed = [self.growth.assessed_failure(initial_mm, life, stress, age) for age in ages]
        return np.arange(len(ages) + 1), np.diff(failed, axis=0, prepend=0, append=1).T

    def _likelihood(self, crack: tuple[Array, Array, Array], life: Array) -> Array:
        wall, product = self.growth.wall_mm, np.ones(len(life))
        for look in self.looks:
            if _has_a_curve(look) or look.size_mm:
                depth = self.growth.depth_mm(*crack, look.age)
            else:
                depth = wall * (life <= look.age)
            product *= look.likelihood(depth)
        return product

    def _cuts(self, rate: Array, power: Array, initial: Score, level: int) -> Array:
        """[row, cut]: normal scores of the initial depth, in order."""
        growth, wall, anchor = self.growth, self.growth.wall_mm, self.readings.anchor
        score = growth.model.initial_depth_mm.score
        even = initial.grid(7.5 + level / 4, min(1.25, 1.6 * initial.spread))
        starts = [growth.fatal_start_mm(rate, power, self.decisive_ages)]
        starts.append(np.tile(growth.jumps_mm, (len(rate), 1)))
        # Cracks speed up, so all large depths come from a narrow range of initial ones.
        for look in [x for x in self.looks if _has_a_curve(x)][-2:]:
            starts.append(growth.start_mm(wall / np.array([3, 10]), rate, power, look.age))
        for age, size_mm, error_mm in (*self.readings.at_wall, *self._bounds):
            starts.append(growth.start_mm(size_mm + error_mm * _WINDOW, rate, power, age))
        low, high = even[:1], even[-1:]
        if anchor:
            centre, deviation = self.readings.fit(rate, power)[:2]
            starts.append(growth.start_mm(centre + deviation * _WINDOW, rate, power, anchor.age))
            least = np.minimum(centre, anchor.size_mm) - 10 * anchor.error_mm
            most = np.maximum(centre, anchor.size_mm) + 10 * anchor.error_mm
            ends = score(growth.start_mm(np.hstack([least, most]), rate, power, anchor.age))
            ends = ends.clip(even[0], FARTHEST_SCORE)
            low, high = ends[:, :1], np.where(most < wall, ends[:, 1:], FARTHEST_SCORE)
            even = np.r_[even, FARTHEST_SCORE]
        cuts = np.hstack([score(np.hstack(starts)), np.tile(even, (len(rate), 1))])
        return np.sort(cuts.clip(low, high), axis=1)


def _has_a_curve(look: Look) -> bool:
    """Unlike a method that finds through cracks alone."""
    return bool(look.detection and look.detection.probability is None)
