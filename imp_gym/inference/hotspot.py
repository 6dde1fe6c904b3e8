"""A hotspot's successive cracks, tied to each other and to the common factors.

A repair starts a new life. Parameters that it draws again are summed out life by life; those it
keeps are summed out of the product over all lives. Only the first life's draws depend on the
factors.
"""

import math
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np

from ..observation import OUTLOOK_YEARS
from ..quadrature import match_marginal
from ..spec.maintenance import REDRAWN
from .crack_lives import Cells, Crack, Cuts, Finding, Life
from .hierarchy import Hierarchy

YEARS_PER_TABLE = 6
_INDEPENDENT = np.zeros(1), 1.0
_ONE = np.ones(1)


class Table(NamedTuple):
    """A hotspot's state for the next years without news. g is the joint factor state."""

    first_age: int
    evidence: np.ndarray  # [g] = p(its findings | g), up to a constant
    failure: np.ndarray  # [year, g]
    observed: np.ndarray  # [year, bins and outlook, g]


class Hotspot:
    def __init__(self, crack: Crack, repair: str, hierarchy: Hierarchy, component: int) -> None:
        self.crack, self.perfect = crack, repair == "perfect"
        redrawn = REDRAWN.get(repair, crack.parameters)
        self.redrawn = [axis for axis, name in enumerate(crack.parameters) if name in redrawn]
        self.kept = [axis for axis, name in enumerate(crack.parameters) if name not in redrawn]
        self.priors: list[np.ndarray] = []
        for name in crack.parameters:
            prior = crack.weights[None]
            if factors := hierarchy.parameters.get(name):
                shift, spread = factors.shift_and_spread(component)
                density = np.exp(-(((crack.scores - shift[:, None]) / spread) ** 2) / 2)
                prior = match_marginal(density, factors.weights, crack.weights)
            self.priors.append(prior)
        depth = hierarchy.parameters.get("initial")
        self.depth_prior = depth.shift_and_spread(component) if depth else _INDEPENDENT
        columns = dict(zip(hierarchy.parameters, hierarchy.index.T, strict=True))
        none = np.zeros(len(hierarchy.weights), np.int64)
        self.states = [columns.get(name, none) for name in (*crack.parameters, "initial")]
        self._arguments = repair, hierarchy, component
        self._ended = lru_cache(maxsize=512)(self._ended_life)

    @cached_property
    def _finer(self) -> "Hotspot":
        return Hotspot(self.crack.finer, *self._arguments)

    def resolving(self, life: Life) -> "Hotspot":
        """This hotspot, on a grid that is fine enough to say when that life fails."""
        return self._finer if self.crack.is_sharp(life) else self

    def table(self, lives: tuple[Life, ...], first_age: int) -> Table:
        """`lives[-1]` is the present one."""
        bins = self.crack.model.bins.count
        ages = range(first_age, first_age + YEARS_PER_TABLE)
        further = range(ages.stop, ages.stop + max(OUTLOOK_YEARS))
        cells = self.crack.cells_for(lives[-1], with_failure_cuts=True)
        cuts = cells.locate(ages, further)
        evidence, above = self._given_factors(lives, len(lives) - 1, cells, cuts)
        deeper = above[: len(ages) * (bins - 1)].reshape(len(ages), bins - 1, -1)
        failure = np.concatenate([deeper[:, -1], above[len(ages) * (bins - 1) :]])
        observed = np.empty((len(ages), bins + len(OUTLOOK_YEARS), len(evidence)), np.float32)
        observed[:, 0], observed[:, bins - 1] = 1 - deeper[:, 0], deeper[:, -1]
        observed[:, 1 : bins - 1] = deeper[:, :-1] - deeper[:, 1:]
        for row, years in enumerate(OUTLOOK_YEARS):
            observed[:, bins + row] = failure[years : years + len(ages)]
        return Table(first_age, evidence, failure[: len(ages)].copy(), observed)

    def failure(self, lives: tuple[Life, ...], which: int, ages: range) -> np.ndarray:
        """[age, g]: that life's failure probability, given the findings of all lives."""
        cells = self.crack.cells_for(lives[which], with_failure_cuts=True)
        return self._given_factors(lives, which, cells, cells.locate(range(0), ages))[1]

    def draw_depth_mm(
        self, lives: tuple[Life, ...], age: int, state: int, uniforms: list[float]
    ) -> float:
        """The depth of a crack that has just been detected, given the joint factor state."""
        first, cells = len(lives) == 1, self.crack.cells_for(lives[-1], with_failure_cuts=True)
        at = [states[state] for states in self.states]
        rows = [
            self.priors[axis][at[axis]] if first or axis in self.kept else self.crack.weights
            for axis in range(len(self.priors))
        ]
        weight = reduce(np.multiply.outer, rows, np.ones(()))
        for number, life in enumerate(lives[:-1]):
            past = self._ended(life, number == 0)
            index = [
                slice(None) if axis in self.kept else slice(k, k + 1) if number == 0 else slice(1)
                for axis, k in enumerate(at[:-1])
            ]
            weight = weight * past[(*index, 0, at[-1] if number == 0 else 0)]
        mass = cells.mass(*self._depth_prior(first), len(self.depth_prior[0]))[
            ..., at[-1] if first else 0
        ]
        posterior = mass * cells.likelihood((*lives[-1], Finding(age, True, 0.0)))
        cumulative = (posterior * np.reshape(weight, (-1, 1))).cumsum()
        chosen = min(int(cumulative.searchsorted(uniforms[0] * cumulative[-1])), mass.size - 1)
        node, cell = divmod(chosen, mass.shape[1])
        return cells.depth_in(node, cell, uniforms[1], age)

    def _depth_prior(self, first: bool) -> tuple[np.ndarray, float]:
        return self.depth_prior if first else _INDEPENDENT

    def _life(
        self, life: Life, first: bool, cells: Cells, cuts: Cuts, factor: np.ndarray = _ONE
    ) -> np.ndarray:
        """[*grid, cut, depth factor state], with the redrawn axes turned into factor states."""
        sums = cells.sums(life, *self._depth_prior(first), cuts, factor)
        if self.perfect and not first:
            sums[:] = 0
            sums[..., 0, :] = not any(finding.detected for finding in life)
        for axis in self.redrawn:
            sums = _contract(self.priors[axis] if first else self.crack.weights[None], sums, axis)
        return sums

    def _ended_life(self, life: Life, first: bool) -> np.ndarray:
        cells = self.crack.cells_for(life, with_failure_cuts=False)
        return self._life(life, first, cells, cells.locate(range(0), range(0)))

    def _given_factors(
        self, lives: tuple[Life, ...], which: int, cells: Cells, cuts: Cuts
    ) -> tuple[np.ndarray, np.ndarray]:
        """The evidence [g], and the chance [cut, g] that life `which` lies above each later cut."""
        ended = (self._ended(life, n == 0) for n, life in enumerate(lives) if n != which)
        others = reduce(np.multiply, ended, _ONE)
        if self.redrawn or self.perfect:
            joint = self._life(lives[which], which == 0, cells, cuts) * others
        else:  # the same, without a second pass over the largest array
            joint = self._life(lives[which], which == 0, cells, cuts, others)
        for axis in self.kept:
            joint = _contract(self.priors[axis], joint, axis)
        joint = np.moveaxis(joint, -2, 0)
        joint = joint.reshape(len(joint), -1)[:, np.ravel_multi_index(self.states, joint.shape[1:])]
        scale = np.divide(1, joint[0], out=np.zeros(joint.shape[1]), where=joint[0] > 1e-300)
        return joint[0].copy(), np.minimum(joint[1:] * scale, 1, order="C")


def _contract(prior: np.ndarray, tensor: np.ndarray, axis: int) -> np.ndarray:
    before, after = tensor.shape[:axis], tensor.shape[axis + 1 :]
    stacked = tensor.reshape(math.prod(before), tensor.shape[axis], -1)
    return (prior @ stacked).reshape(*before, len(prior), *after)
