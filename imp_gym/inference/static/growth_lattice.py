"""A crack's constant growth parameters, on two axes.

The *load* axis holds the random part of the stress and the geometry factor, as a logarithm of the
growth rate. The *material* axis holds the exponent and ln C, which an imperfect repair draws again.
Where nothing needs them apart, ln C joins the load: it only scales the rate too.

Loads are whole multiples of a step, so that welds that differ in their stress share their nodes.
Every `refinement`-th node is enough until a measured size narrows the load.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...deterioration.paris import closed_form
from ...quadrature.normal_grids import product_grid
from ...spec.deterioration import Paris
from ...spec.distribution import Distribution
from ..factors.hierarchy import ParameterFactors, normal_mass

#: Stands in for a certain growth rate, since fitted lives are spread along the load.
_SLIGHT = Distribution(distribution="normal", mean=0, sd=0.01)
_LOWEST_SCORE, _HIGHEST_SCORE, _RADIUS = -4.5, 6.5, 6.5
_MOST_LOADS, _SUBDIVISIONS = 160, 3


class Given(NamedTuple):
    """A parameter's normal score in one component, given each state of its factors."""

    shift: np.ndarray
    spread: float
    weights: np.ndarray

    @classmethod
    def of(cls, factors: ParameterFactors | None, component: int) -> "Given":
        return cls(*factors.shift_and_spread(component), factors.weights) if factors else FREE

    def ratio(self, scores: np.ndarray) -> np.ndarray:
        """[score, state]: the density given the state, over the density."""
        log_density = -(((scores[:, None] - self.shift) / self.spread) ** 2) / 2
        density = np.exp(np.maximum(log_density - log_density.max(1, keepdims=True), -60))
        return density / (density @ self.weights)[:, None]


FREE = Given(np.zeros(1), 1.0, np.ones(1))


class _Term(NamedTuple):
    """One parameter's part in the load, which is 0 at its median."""

    name: str
    law: Distribution
    power: float | None  # of the parameter in the rate; None where it is a logarithm already

    def at_score(self, score: np.ndarray) -> np.ndarray:
        value, median = self.law.at_score(score), self.law.at_score(0.0)
        if self.power is None:
            return value - median
        return self.power * np.log(np.maximum(value / median, 1e-2))

    def score(self, load: np.ndarray) -> np.ndarray:
        median = self.law.at_score(0.0)
        value = median + load if self.power is None else median * np.exp(load / self.power)
        return self.law.score(value).clip(-40, 40)


@dataclass(frozen=True)
class Lattice:
    """Node (j, k) grows at the rate exp(offset[j] + slope[j] * step * (first + k))."""

    offset: np.ndarray  # [j]
    slope: np.ndarray  # [j]
    power: np.ndarray  # [j], as in `physics.paris`
    step: float
    first: int
    refinement: int
    load_scores: np.ndarray  # [k]
    material_scores: dict[str, np.ndarray]  # [j]
    material_prior: np.ndarray  # [j]
    prior: np.ndarray  # [j, k]; 0 where the two together are too unlikely to matter
    load_terms: tuple[_Term, ...]

    @property
    def loads(self) -> np.ndarray:
        return self.step * (self.first + np.arange(len(self.load_scores)))

    @property
    def load_names(self) -> list[str]:
        return [term.name for term in self.load_terms]

    @property
    def load_sd(self) -> float:
        return float(np.ptp(np.interp([-1, 1], self.load_scores, self.loads)) / 2)

    def load_ratio(self, median: float, given: dict[str, Given]) -> np.ndarray:
        """[k, joint state of the load's factors], as `Given.ratio`."""
        laws = [given.get(name, FREE) for name in self.load_names]
        density = _density(self.load_terms, laws, self.loads - median, self.step).T + 1e-300
        weights = reduce(np.multiply.outer, [law.weights for law in laws]).ravel()
        return np.maximum(density / (density @ weights)[:, None], 1e-30)

    def material_ratio(self, given: dict[str, Given]) -> np.ndarray:
        """[j, joint state of the material's factors]"""
        ratio = np.ones((len(self.offset), 1))
        for name, scores in self.material_scores.items():
            own = given.get(name, FREE).ratio(scores)
            ratio = (ratio[:, :, None] * own[:, None]).reshape(len(ratio), -1)
        return ratio


def median_load(model: Paris) -> float:
    return float(np.log(closed_form.growth(model, {})[0]))


def growth_lattice(model: Paris, material_apart: bool, spreads: dict[str, float]) -> Lattice:
    """`spreads` are the scores' standard deviations given the factors, where those are below 1."""
    laws, exponent = closed_form.growth_parameters(model), float(model.exponent.at_score(0.0))
    random = closed_form.random_parameters(model)
    terms = [_Term(name, laws[name], exponent) for name in ("stress", "geometry") if name in random]
    apart = terms and (material_apart or "exponent" in random)
    if "ln_c" in random and not apart:
        terms.append(_Term("ln_c", model.ln_c, None))
    names = [name for name in random if name not in [term.name for term in terms]]
    terms = terms or [_Term("", _SLIGHT, None)]

    # Nodes must resolve the narrowest of what is summed over them: the load given the factors,
    # and the chance that the initial depth is a fatal one.
    sizes = np.array([np.ptp(term.at_score(np.array([-1.0, 1.0]))) / 2 for term in terms])
    load_at = _quantiles(terms, float(np.linalg.norm(sizes)) / 30)
    spread = np.linalg.norm(sizes * [spreads.get(t.name, 1) for t in terms]) / np.linalg.norm(sizes)
    load_width = np.ptp(load_at(np.array([1.0, 3.0]))) / 2
    depth_width = np.ptp(_log_life(model, {"initial": np.array([1.5, 3.5])})) / 2
    if model.surface_crack:  # its life hangs less on the initial depth than that of a plain one
        depth_width /= 2 if names else 6
    depth_width = max(depth_width * spreads.get("initial", 1), 1e-3)
    width = ((load_width * spread) ** -2 + depth_width**-2) ** -0.5
    correlated = spread < 1 - 1e-9
    low, high = load_at(np.array([_LOWEST_SCORE - correlated / 2, _HIGHEST_SCORE]))
    # Errors of the sum over loads differ from one material to the next, and average out.
    coarse = _rounded(max(width * (1.85 if names else 1.5), (high - low) / _MOST_LOADS))
    refinement, median = 4 if names else 6, median_load(model)
    first, last = math.floor((median + low) / coarse), math.ceil((median + high) / coarse)
    step = coarse / refinement
    loads = step * np.arange(first * refinement, last * refinement + 1) - median
    load_prior = _density(terms, [FREE] * len(terms), loads, step)[0] + 1e-300
    load_prior /= load_prior.sum()
    load_scores = _scores(load_prior)

    grids = []
    for name in names:
        effect = np.ptp(_log_life(model, {name: np.array([0.0, 2.0])})) / 2 + 1e-9
        gap = min(0.75, 1.25 * spreads.get(name, 1), 1.5 * float(np.linalg.norm(sizes)) / effect)
        gap = _rounded(max(gap, 0.1 * len(names) ** 2))
        if name == "ln_c":
            gap = _staggered(gap * effect / coarse) * coarse / effect
        scores = gap * np.arange(-int(5.7 / gap), int(5.7 / gap) + 1)
        grids.append((scores, np.exp(-(scores**2) / 2)))
    index, material_prior = product_grid(grids, 5.8)
    material = {name: grids[n][0][index[:, n]] for n, name in enumerate(names)}
    rate, power = np.atleast_1d(*closed_form.growth(model, material))
    slope = np.ones(len(rate)) if terms[0].power is None else 2 * (1 - power) / exponent
    distance = sum((scores**2 for scores in material.values()), np.zeros(len(rate)))
    # Slow growth matters less than fast growth, so that side of the lattice is shorter.
    reach = np.where(load_scores < 0, load_scores * _RADIUS / 5.5, load_scores)[::refinement]
    within = (distance[:, None] + reach**2 <= _RADIUS**2) | (not names)
    within[:, np.argsort(np.abs(reach))[:2]] = True
    inside = np.repeat(within, refinement, 1)[:, : len(loads)]
    inside &= np.repeat(within, refinement, 1)[:, refinement - 1 :]
    return Lattice(
        offset=np.round(np.log(rate) - slope * median, 9) + 0.0,
        slope=slope,
        power=np.array(power),
        step=step,
        first=first * refinement,
        refinement=refinement,
        load_scores=load_scores,
        material_scores=material,
        material_prior=material_prior,
        prior=material_prior[:, None] * load_prior * inside,
        load_terms=tuple(terms),
    )


def _rounded(step: float) -> float:
    """Down to one of few values, so that similar welds get the same."""
    return float(2 ** (math.floor(4 * math.log2(step)) / 4))


def _staggered(steps: float) -> float:
    """Down to a golden section of a step, so that the materials' rates fall between each other."""
    sections = math.floor(steps) + np.array([-0.382, 0.382, 0.618])
    return float(max(sections[(sections > 0) & (sections <= steps)], default=steps))


def _log_life(model: Paris, scores: dict[str, np.ndarray]) -> np.ndarray:
    rate, power = closed_form.growth(model, scores)
    initial = model.initial_depth_mm.at_score(scores.get("initial", 1.5))
    initial = np.minimum(initial, model.critical_depth_mm / 2)
    return np.log((model.critical_depth_mm**power - initial**power) / power / rate)


def _scores(masses: np.ndarray) -> np.ndarray:
    below, above = masses.cumsum() - masses / 2, masses[::-1].cumsum()[::-1] - masses / 2
    return np.copysign(ndtri(np.minimum(below, above)), below - above)


def _masses(terms: Sequence[_Term], laws: list[Given], gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Evenly spaced values of the terms' sum, and p[joint factor state, value]."""
    first, masses = 0, np.ones((1, 1))
    for term, law in zip(terms, laws, strict=True):
        low, high = np.rint(term.at_score(np.array([-7.0, 9.0])) / gap).astype(int)
        edges = term.score(gap * (np.arange(low, high + 2) - 0.5))
        own = normal_mass((edges - law.shift[:, None]) / law.spread)
        first, masses = first + low, np.array([np.convolve(a, b) for a in masses for b in own])
    return gap * (first + np.arange(masses.shape[1])), masses


def _quantiles(terms: list[_Term], gap: float) -> Callable[[np.ndarray], np.ndarray]:
    values, (masses,) = _masses(terms, [FREE] * len(terms), gap)
    scores = _scores(masses[masses > 0] / masses.sum())
    return lambda at: np.interp(at, scores, values[masses > 0])


def _density(
    terms: Sequence[_Term], laws: list[Given], loads: np.ndarray, step: float
) -> np.ndarray:
    """[joint factor state, load], up to a constant."""
    values, masses = _masses(terms, laws, step / _SUBDIVISIONS)
    return np.array([np.interp(loads, values, row, 0, 0) for row in masses])
