"""A law as weighted samples of its whole course, so that every probability is a sum.

For a law with parameters, the samples are quadrature points. The first parameter's normal score is
cut into panels wherever the integrand jumps or peaks: at the values that fail at each age of
interest, and at those that give what was measured. The other parameters lie on an even grid.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..quadrature.levels import Score, fineness, gauss_points
from ..quadrature.normal_grids import normal_mass, product_grid

if TYPE_CHECKING:
    from .damage import DamageLaw

Array = np.ndarray
#: The first score is followed this far beyond the even panels, for findings far out in its tail.
_FARTHEST, _REACH = 12.0, 7.5
_HALVINGS = 36
_OTHERS_REACH, _OTHERS_WIDEST_STEP, _OTHERS_FINEST_STEP = 5.5, 0.8, 1 / 40
_NOTABLE_RADIUS, _STEP_IN_BLURS = 4.0, 1.3
#: Combinations of the other parameters at the coarsest level.
_MOST_ROWS = 300
#: With more samples than this, those of nearly the same score share their tie to the factors.
_MOST_TIES = 2048


class Mark(NamedTuple):
    """Damages at one age, about which the samples must lie close."""

    age: float
    damage_mm: Array
    error_mm: float = np.inf
    """Of the readings that may be taken there."""


class Ties(NamedTuple):
    """p(sample | factor state) = mass[sample] * ratio[group[sample], factor state]"""

    group: Array
    ratio: Array


@dataclass(frozen=True)
class Samples:
    mass: Array
    """[sample]: its probability."""
    low_score: Array
    high_score: Array
    """[sample]: the interval of the first parameter's score that it stands for, or one point."""
    failure_age: Array
    """[sample]: the first age of interest at which it has failed, or any age in the interval that
    ends there; infinite if it outlasts all."""
    damage_mm: Callable[[float], Array]
    """[sample], at an age."""

    def ties(self, score: Score) -> Ties:
        """To the common factors, which give the first parameter's score that law."""
        if score.spread == 1:
            return Ties(np.zeros(len(self.mass), np.int32), np.ones((1, len(score.shift))))
        middle = (self.low_score.clip(-_FARTHEST) + self.high_score.clip(None, _FARTHEST)) / 2
        group = np.arange(len(middle))
        if len(middle) > _MOST_TIES:
            cell = np.rint(middle * _MOST_TIES / (2 * _REACH))
            group = np.unique(cell, return_inverse=True)[1]
        mass = np.bincount(group, self.mass)
        if (self.low_score == self.high_score).all():
            mean = np.bincount(group, self.mass * middle) / np.maximum(mass, 1e-300)
            ratio = score.density(mean) * np.exp(mean**2 / 2)[:, None]
        else:
            bounds = np.full((len(mass), 1, 2), [np.inf, -np.inf])
            np.minimum.at(bounds[:, 0, 0], group, self.low_score)
            np.maximum.at(bounds[:, 0, 1], group, self.high_score)
            given = normal_mass((bounds - score.shift[:, None]) / score.spread)[..., 0]
            ratio = given / np.maximum(mass, 1e-300)[:, None]
        return Ties(group.astype(np.int32), ratio / np.maximum(mass @ ratio, 1e-300))


def quadrature_samples(
    law: "DamageLaw", ages: Array, marks: Sequence[Mark], score: Score, level: int
) -> Samples:
    """`ages` are in order. `score` is the first parameter's law given the common factors."""
    first = law.score_names[0]
    others, row_mass = _other_scores(law, ages, marks, score, level)
    distributions = law.parameters()
    by_row = {
        name: own.at_score(others.get(name, 0 * row_mass)) for name, own in distributions.items()
    }

    failing = np.full(len(ages), law.critical_mm)
    at_ages = np.concatenate([ages, *(np.full(len(m.damage_mm), m.age) for m in marks)])
    damages = np.concatenate([failing, *(mark.damage_mm for mark in marks)])
    even = np.r_[score.grid(_REACH, min(1.0, 1.6 * score.spread)), -_FARTHEST, _FARTHEST]
    cuts = _scores_reaching(law, by_row, at_ages, damages)
    cuts = np.sort(np.hstack([cuts, np.tile(even, (len(cuts), 1))]), axis=1)
    row, panel = np.nonzero(np.diff(cuts) > 1e-9)
    points, widths = gauss_points(cuts[row, panel], cuts[row, panel + 1], level)

    row, points = np.repeat(row, points.shape[1]), points.ravel()
    mass = row_mass[row] * widths.ravel() * np.exp(-(points**2) / 2)
    values = {name: own[row] for name, own in by_row.items()}
    values[first] = distributions[first].at_score(points)

    def damage_mm(age: Array | float) -> Array:
        return np.broadcast_to(law.damage_at(values, age), points.shape)

    failure_age = _first_failed(lambda age: damage_mm(age) >= law.critical_mm, ages, len(points))
    return Samples(mass / mass.sum(), points, points, failure_age, damage_mm)


def _scores_reaching(
    law: "DamageLaw", by_row: dict[str, Array], ages: Array, damages_mm: Array
) -> Array:
    """[row, age and damage]: the first parameter's score that gives it, or else an end."""
    name, distribution = next(iter(law.parameters().items()))
    values = {key: own[:, None] for key, own in by_row.items()}
    low = np.full((len(values[name]), len(ages)), -_FARTHEST)

    def reaches(scores: Array) -> Array:
        return law.damage_at(values | {name: distribution.at_score(scores)}, ages) >= damages_mm

    at_the_low_end, step = reaches(low), 2 * _FARTHEST
    for _ in range(_HALVINGS):
        step /= 2
        low += step * (reaches(low + step) == at_the_low_end)
    return low


def _first_failed(has_failed: Callable[[Array], Array], ages: Array, count: int) -> Array:
    """[sample]: by halving, since what has failed stays so."""
    survived = np.zeros(count, int)
    for step in 2 ** np.arange(len(ages).bit_length())[::-1]:
        trial = np.minimum(survived + step, len(ages))
        survived = np.where(has_failed(ages[trial - 1]), survived, trial)
    return np.r_[ages, np.inf][survived]


def _other_scores(
    law: "DamageLaw", ages: Array, marks: Sequence[Mark], score: Score, level: int
) -> tuple[dict[str, Array], Array]:
    """The scores [row] of the random parameters but the first, and each row's probability."""
    names = law.score_names[1:]
    if not names:
        return {}, np.ones(1)
    steps = np.array([_step_of(name, law, ages, marks, score) for name in names])
    ball = math.pi ** (len(names) / 2) / math.gamma(len(names) / 2 + 1)
    rows = ball * np.prod(_OTHERS_REACH / steps)
    steps *= max(rows / _MOST_ROWS, 1) ** (1 / len(names)) / fineness(level) ** 0.6
    axes = [step * np.arange(-(_OTHERS_REACH // step), _OTHERS_REACH // step + 1) for step in steps]
    index, mass = product_grid([(axis, np.exp(-(axis**2) / 2)) for axis in axes], _OTHERS_REACH)
    return {name: axes[n][index[:, n]] for n, name in enumerate(names)}, mass


def _step_of(
    name: str, law: "DamageLaw", ages: Array, marks: Sequence[Mark], score: Score
) -> float:
    """It changes the damage by about as much as the first parameter or a reading blurs it.

    That must hold wherever a failure is likely enough to count, so it is tried on a circle.
    """
    first, angles = law.score_names[0], np.linspace(0, 2 * np.pi, 12, endpoint=False)
    circle = {first: _NOTABLE_RADIUS * np.cos(angles), name: _NOTABLE_RADIUS * np.sin(angles)}
    latest = np.r_[ages, [mark.age for mark in marks], 0].max()
    lives = _first_failed(lambda age: law.damage_of(circle, age).failed, ages, len(angles))

    def effect_mm(moved: str) -> Array:
        ends = circle | {moved: circle[moved] + np.array([[-0.25], [0.25]])}
        return 2 * np.ptp(law.damage_of(ends, np.minimum(lives, latest)).damage_mm, axis=0)

    error_mm = min((mark.error_mm for mark in marks), default=np.inf)
    blur_mm, own_mm = np.minimum(effect_mm(first) * score.spread, error_mm), effect_mm(name)
    step = np.min(blur_mm / np.maximum(own_mm, 1e-12), where=blur_mm > 0, initial=np.inf)
    return float(np.clip(_STEP_IN_BLURS * step, _OTHERS_FINEST_STEP, _OTHERS_WIDEST_STEP))
