"""A crack's constant growth parameters, on two axes.

The *rate* axis holds the random part of the stress and the geometry factor. Its coordinate is the
*nominal log rate*: the logarithm of the growth rate that the median material would have.
The *material* axis holds the exponent and ln C, which an imperfect repair draws again. Where
nothing needs them apart, ln C joins the rate axis: it only scales the rate too.

Nominal log rates are whole multiples of a step, so that welds that differ in their stress share
their nodes. Every `refinement`-th node is enough until a measured size narrows the rate.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ...deterioration.paris import closed_form
from ...deterioration.paris.law import Paris
from ...quadrature.normal_grids import normal_mass, product_grid
from ...spec.distribution import Distribution
from ..factors.hierarchy import ParameterFactors

#: Stands in for a certain growth rate, since fitted trajectories are spread along the rate axis.
_SLIGHT = Distribution(distribution="normal", mean=0, sd=0.01)
#: The range of the rate's normal score. Fast growth matters more than slow growth.
_LOWEST_SCORE, _HIGHEST_SCORE = -4.5, 6.5
#: Nodes are left out whose scores together are further from 0; the second is for slow growth.
_RADIUS, _SLOW_RADIUS = 6.5, 5.5
#: The largest score of one material parameter, and of all together.
_MATERIAL_SCORE, _MATERIAL_RADIUS = 5.7, 5.8
#: The most coarse nodes on the rate axis, and the values between fine ones that its prior sums.
_MOST_RATES, _SUBDIVISIONS = 160, 3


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
    """One parameter's part in the nominal log rate, which is 0 at its median."""

    name: str
    law: Distribution
    power: float | None  # of the parameter in the rate; None where it is a logarithm already

    @property
    def sd(self) -> float:
        return np.ptp(self.at_score(np.array([-1.0, 1.0]))) / 2

    def at_score(self, score: np.ndarray) -> np.ndarray:
        value, median = self.law.at_score(score), self.law.at_score(0.0)
        if self.power is None:
            return value - median
        return self.power * np.log(np.maximum(value / median, 1e-2))

    def score(self, part: np.ndarray) -> np.ndarray:
        median = self.law.at_score(0.0)
        value = median + part if self.power is None else median * np.exp(part / self.power)
        return self.law.score(value).clip(-40, 40)


@dataclass(frozen=True)
class Lattice:
    """Node (j, k) grows at the rate exp(offset[j] + slope[j] * step * (first + k))."""

    offset: np.ndarray  # [j]
    slope: np.ndarray  # [j]
    power: np.ndarray  # [j], as in `closed_form.growth`
    step: float  # in the nominal log rate, from one k to the next
    first: int  # the nominal log rate at k = 0, in steps
    refinement: int  # every so many k are coarse nodes
    rate_scores: np.ndarray  # [k]
    material_scores: dict[str, np.ndarray]  # [j]
    material_prior: np.ndarray  # [j]
    prior: np.ndarray  # [j, k]; 0 where the two together are too unlikely to matter
    rate_terms: tuple[_Term, ...]

    @property
    def log_rates(self) -> np.ndarray:
        """[k]: the nominal log rates."""
        return self.step * (self.first + np.arange(len(self.rate_scores)))

    @property
    def rate_names(self) -> list[str]:
        return [term.name for term in self.rate_terms]

    @property
    def log_rate_sd(self) -> float:
        return float(np.ptp(np.interp([-1, 1], self.rate_scores, self.log_rates)) / 2)

    def rate_ratio(self, median: float, given: dict[str, Given]) -> np.ndarray:
        """[k, joint state of the rate's factors], as `Given.ratio`."""
        laws = [given.get(name, FREE) for name in self.rate_names]
        density = _density(self.rate_terms, laws, self.log_rates - median, self.step).T + 1e-300
        weights = reduce(np.multiply.outer, [law.weights for law in laws]).ravel()
        return np.maximum(density / (density @ weights)[:, None], 1e-30)

    def material_ratio(self, given: dict[str, Given]) -> np.ndarray:
        """[j, joint state of the material's factors]"""
        ratio = np.ones((len(self.offset), 1))
        for name, scores in self.material_scores.items():
            own = given.get(name, FREE).ratio(scores)
            ratio = (ratio[:, :, None] * own[:, None]).reshape(len(ratio), -1)
        return ratio


def median_log_rate(model: Paris) -> float:
    return float(np.log(closed_form.growth(model, {})[0]))


def growth_lattice(model: Paris, material_apart: bool, spreads: dict[str, float]) -> Lattice:
    """`spreads` are the scores' standard deviations given the factors, where those are below 1."""
    terms, names = _divide_parameters(model, material_apart)
    coarse, low, high = _rate_range(model, terms, bool(names), spreads)
    refinement, median = 4 if names else 6, median_log_rate(model)
    first, last = math.floor((median + low) / coarse), math.ceil((median + high) / coarse)
    step = coarse / refinement
    from_median = step * np.arange(first * refinement, last * refinement + 1) - median
    rate_prior = _density(terms, [FREE] * len(terms), from_median, step)[0] + 1e-300
    rate_prior /= rate_prior.sum()
    rate_scores = _scores(rate_prior)

    material, material_prior = _materials(model, names, terms, coarse, spreads)
    rate, power = np.atleast_1d(*closed_form.growth(model, material))
    exponent = float(model.exponent.at_score(0.0))
    slope = np.ones(len(rate)) if terms[0].power is None else 2 * (1 - power) / exponent
    inside = _likely_nodes(material, len(rate), rate_scores, refinement)
    return Lattice(
        offset=np.round(np.log(rate) - slope * median, 9) + 0.0,
        slope=slope,
        power=np.array(power),
        step=step,
        first=first * refinement,
        refinement=refinement,
        rate_scores=rate_scores,
        material_scores=material,
        material_prior=material_prior,
        prior=material_prior[:, None] * rate_prior * inside,
        rate_terms=tuple(terms),
    )


def _divide_parameters(model: Paris, material_apart: bool) -> tuple[list[_Term], list[str]]:
    """The terms of the rate axis, and the names of the random parameters that are left."""
    laws, exponent = closed_form.growth_parameters(model), float(model.exponent.at_score(0.0))
    random = closed_form.random_parameters(model)
    terms = [_Term(name, laws[name], exponent) for name in ("stress", "geometry") if name in random]
    apart = terms and (material_apart or "exponent" in random)
    if "ln_c" in random and not apart:
        terms.append(_Term("ln_c", model.ln_c, None))
    names = [name for name in random if name not in [term.name for term in terms]]
    return terms or [_Term("", _SLIGHT, None)], names


def _rate_range(
    model: Paris, terms: list[_Term], has_materials: bool, spreads: dict[str, float]
) -> tuple[float, float, float]:
    """The step between coarse nodes, and the lowest and highest log rate less the median."""
    # Nodes must resolve the narrowest of what is summed over them: the rate given the factors,
    # and the probability that the initial depth is a fatal one.
    sds = np.array([term.sd for term in terms])
    log_rate_at = _quantiles(terms, float(np.linalg.norm(sds)) / 30)
    spread = np.linalg.norm(sds * [spreads.get(t.name, 1) for t in terms]) / np.linalg.norm(sds)
    rate_width = np.ptp(log_rate_at(np.array([1.0, 3.0]))) / 2
    depth_width = np.ptp(_log_life(model, {"initial": np.array([1.5, 3.5])})) / 2
    if model.surface_crack:  # its life hangs less on the initial depth than that of a plain one
        depth_width /= 2 if has_materials else 6
    depth_width = max(depth_width * spreads.get("initial", 1), 1e-3)
    width = ((rate_width * spread) ** -2 + depth_width**-2) ** -0.5
    correlated = spread < 1 - 1e-9
    low, high = log_rate_at(np.array([_LOWEST_SCORE - correlated / 2, _HIGHEST_SCORE]))
    # Errors of the sum over rates differ from one material to the next, and average out.
    step = width * (1.85 if has_materials else 1.5)
    return _rounded(max(step, (high - low) / _MOST_RATES)), low, high


def _materials(
    model: Paris, names: list[str], terms: list[_Term], coarse: float, spreads: dict[str, float]
) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Each parameter's score [j], and the materials' prior [j]."""
    grids, rate_sd = [], float(np.linalg.norm([term.sd for term in terms]))
    for name in names:
        effect = np.ptp(_log_life(model, {name: np.array([0.0, 2.0])})) / 2 + 1e-9
        # The gap resolves the prior, the prior given the factors, and the effect on the life.
        gap = min(0.75, 1.25 * spreads.get(name, 1), 1.5 * rate_sd / effect)
        gap = _rounded(max(gap, 0.1 * len(names) ** 2))
        if name == "ln_c":
            gap = _staggered(gap * effect / coarse) * coarse / effect
        each_side = int(_MATERIAL_SCORE / gap)
        scores = gap * np.arange(-each_side, each_side + 1)
        grids.append((scores, np.exp(-(scores**2) / 2)))
    index, prior = product_grid(grids, _MATERIAL_RADIUS)
    return {name: grids[n][0][index[:, n]] for n, name in enumerate(names)}, prior


def _likely_nodes(
    material: dict[str, np.ndarray], materials: int, rate_scores: np.ndarray, refinement: int
) -> np.ndarray:
    """[j, k]: whether a node is kept. Each material keeps at least two coarse ones."""
    squared = sum((scores**2 for scores in material.values()), np.zeros(materials))
    stretched = np.where(rate_scores < 0, rate_scores * _RADIUS / _SLOW_RADIUS, rate_scores)
    reach = stretched[::refinement]
    coarse = (squared[:, None] + reach**2 <= _RADIUS**2) | (not material)
    coarse[:, np.argsort(np.abs(reach))[:2]] = True
    # A fine node needs the coarse ones on both sides of it.
    repeated = np.repeat(coarse, refinement, 1)
    return repeated[:, : len(rate_scores)] & repeated[:, refinement - 1 :]


def _rounded(step: float) -> float:
    """Round down to one of few values, so that similar welds get the same."""
    return float(2 ** (math.floor(4 * math.log2(step)) / 4))


def _staggered(steps: float) -> float:
    """Round down to a golden section of a step, so that the materials' rates interleave."""
    sections = math.floor(steps) + np.array([-0.382, 0.382, 0.618])
    return float(max(sections[(sections > 0) & (sections <= steps)], default=steps))


def _log_life(model: Paris, scores: dict[str, np.ndarray]) -> np.ndarray:
    """ln(years to failure) at those normal scores."""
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
    terms: Sequence[_Term], laws: list[Given], log_rates: np.ndarray, step: float
) -> np.ndarray:
    """[joint factor state, log rate], up to a constant."""
    values, masses = _masses(terms, laws, step / _SUBDIVISIONS)
    return np.array([np.interp(log_rates, values, row, 0, 0) for row in masses])
