"""The growth parameters of one component on a grid [outer, rate], and their prior.

Stress, geometry and ln C act on a crack only through its rate of growth, so one axis stands for
all three. The outer axis is for a parameter that also acts otherwise: the exponent, or the stress
under an assessment diagram, which never come together.
"""

import math
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import softmax

from ....quadrature.levels import FARTHEST_SCORE, INDEPENDENT, Score, fineness, gauss_points
from ....spec.correlation import PARAMETERS
from .. import closed_form
from ..law import Paris
from .growth import growth_of
from .readings import Readings

Array = np.ndarray
_FINEST_OUTER_STEP = 1 / 40


class Rates:
    """Args:
        laws: of each parameter's score, given the factors.
        cracks: the readings of each crack that shares the grid, and its ages of interest.
        imperfect: whether a repair keeps the load and draws the material again.

    Attributes:
        rate, weight: [outer, rate]; the weight is that of the quadrature in the log rate.
        power, stress_score: [outer]
    """

    def __init__(
        self,
        model: Paris,
        laws: dict[str, Score],
        level: int,
        cracks: list[tuple[Readings, Array]],
        imperfect: bool,
    ) -> None:
        self.model, self.laws, self.level = model, laws, level
        self._distributions, random = (
            closed_form.growth_parameters(model),
            closed_form.random_parameters(model),
        )
        special = "stress" if model.assessment else "exponent"
        self._outer = special if special in random else ""
        self._scatter = {name: _log_life_scatter(model, name) for name in random if name != special}
        #: From the widest, whose density is taken exactly, to the narrowest.
        self._inner = sorted(self._scatter, key=self._scatter.__getitem__, reverse=True)
        self._total = math.hypot(*self._scatter.values())
        step = self._usual_outer_step(any(readings.are_sharp for readings, _ in cracks))
        self._lay_outer_axis(special, step)
        if self._inner and self._outer:
            grid = self._even_cuts(imperfect), self.power[:, None]
            coarseness = max(readings.outer_coarseness(*grid, ages) for readings, ages in cracks)
            step = max(step / max(coarseness / 1.2, 1), _FINEST_OUTER_STEP)
        self._lay_outer_axis(special, step / fineness(level) ** 0.75)
        log_rate, self.weight = self._log_median, np.ones(self._log_median.shape)
        if self._inner:
            even = self._even_cuts(imperfect)
            self._spacing = float(np.median(np.diff(even))) / (2 * fineness(level))
            more = [each.rate_cuts(even, self.power[:, None], ages) for each, ages in cracks]
            edges = np.sort(np.hstack([even, *more]).clip(even[:, :1], even[:, -1:]), axis=1)
            points = gauss_points(edges[:, :-1], edges[:, 1:], level)
            log_rate, self.weight = (part.reshape(len(edges), -1) for part in points)
        self._excess = log_rate - self._log_median
        self.rate, self.shape = np.exp(log_rate), log_rate.shape

    def given_factors(self, values: Array, by_load: Array | None = None) -> Array:
        """[column, *states of `PARAMETERS`]: the mean of values[outer, rate, column, initial].

        They are multiplied by `by_load`, a result of `given_load`.
        """
        return self._mean(self.laws, values, by_load)

    def mean(self, values: Array, by_load: Array | None) -> Array:
        """[column]: the same, for parameters that are drawn afresh."""
        return self._mean(dict.fromkeys(self.laws, INDEPENDENT), values, by_load).ravel()

    def given_load(self, values: Array, by_load: Array | None) -> Array:
        """[outer, load, column]: the mean over a new material, for each stress times geometry."""
        if len(self._loads) == 1:  # all of the rate's scatter is the material's
            chances = self._kernel(dict.fromkeys(self.laws, INDEPENDENT), None)[:, 0]
        else:
            chances = self._rate_given_load()
        means = chances @ values[..., 0]
        if self._outer == "exponent":
            prior = INDEPENDENT.density(self._outer_scores)[:, 0] * self._outer_step
            means = np.broadcast_to(np.tensordot(prior, means, 1), means.shape)
        return means if by_load is None else means * by_load

    def _usual_outer_step(self, sharp: bool) -> float:
        if not self._outer:
            return 1.0
        # Only the other parameters' scatter smooths the integrand along this axis.
        smoothing = math.hypot(self._total, 0 if sharp else 0.4)
        step = 0.8 * smoothing / max(_log_life_scatter(self.model, self._outer), 1e-9)
        return min(max(step, _FINEST_OUTER_STEP), 1.1 * self.laws[self._outer].spread)

    def _lay_outer_axis(self, name: str, step: float) -> None:
        # A single node has the weight 1.
        self._outer_scores, self._outer_step = np.zeros(1), math.sqrt(2 * math.pi)
        if self._outer:
            self._outer_scores = self.laws[name].grid(6 + self.level / 4, step)
            self._outer_step = step
        median, self.power = closed_form.growth(self.model, {name: self._outer_scores})
        self.stress_score = self._outer_scores * (name == "stress")
        self._log_median, self._exponent = np.log(median)[:, None], 2 - 2 * self.power[:, None]

    def _even_cuts(self, imperfect: bool) -> Array:
        """[outer, cut]: log rates at even steps along the direction in which they rise fastest."""
        shares = {name: scatter / self._total for name, scatter in self._scatter.items()}
        spread = math.hypot(*(share * self.laws[name].spread for name, share in shares.items()))
        shifts = sum(share * np.abs(self.laws[name].shift).max() for name, share in shares.items())
        step = min(0.9, 2 * spread, 0.8 / self._total) / (1 + imperfect)
        scores = Score(np.array([shifts]), spread).grid(8 + self.level / 4, step)
        return self._log_median + sum(self._term(n, scores * share) for n, share in shares.items())

    def _term(self, name: str, scores: Array) -> Array:
        """[outer, score]: what a parameter adds to the log rate."""
        law = self._distributions[name]
        if name == "ln_c":
            return np.tile(law.at_score(scores) - law.at_score(0), (len(self._exponent), 1))
        # A normal law's negative tail, at most 0.1%, counts as next to no load.
        return self._exponent * np.log(np.maximum(law.at_score(scores) / law.at_score(0), 1e-3))

    def _score(self, name: str, term: Array) -> tuple[Array, Array]:
        """The inverse of `_term`, and its derivative, for term[outer, :, :]."""
        law, step = self._distributions[name], 1e-5 * self._scatter[name]
        ends = np.array([term - step, term + step])
        if name == "ln_c":
            values = law.at_score(0) + ends
        else:
            values = law.at_score(0) * np.exp(np.minimum(ends / self._exponent[..., None], 200))
        low, high = law.score(values).clip(-FARTHEST_SCORE, FARTHEST_SCORE)
        inside = np.maximum(-low, high) < FARTHEST_SCORE
        return (low + high) / 2, inside * (high - low) / (2 * step)

    @cached_property
    def _splits(self) -> tuple[list[Array], Array, Array, Array]:
        """The ways to make up each rate, with all inner parameters but the widest on nodes.

        Their nodes; and [outer, rate, way] the widest's score, the weight, and the log load.
        """
        widest, *others = self._inner
        nodes, volume = [], 1.0
        for name in others:
            relative = self.laws[widest].spread * self._scatter[widest] / self._scatter[name]
            step = min(self.laws[name].spread, relative) / fineness(self.level) ** 0.5
            nodes.append(self.laws[name].grid(6.5, step))
            volume *= step
        mesh = np.meshgrid(*nodes, indexing="ij")
        terms = {n: self._term(n, z.ravel())[:, None] for n, z in zip(others, mesh, strict=True)}
        terms[widest] = self._excess[..., None] - sum(terms.values())
        score, slope = self._score(widest, terms[widest])
        load = (self._excess[..., None] - terms.get("ln_c", 0)) / self._exponent[..., None]
        return nodes, score, slope * volume * self.weight[..., None], load

    @cached_property
    def _loads(self) -> Array:
        """Even logarithms of stress times geometry, over their medians."""
        names = [name for name in self._inner if name != "ln_c"]
        if not names:
            return np.zeros(1)
        ends = sum(self._term(name, np.array([-6.0, 9.0]))[0] for name in names) / self._exponent[0]
        step = self._spacing / (3 * np.median(self._exponent))
        return np.linspace(ends[0], ends[1], int(np.clip(np.ptp(ends) / step, 50, 1500)))

    def _rate_given_load(self) -> Array:
        """p[outer, load, rate]"""
        term = self._excess[:, None] - (self._exponent * self._loads)[..., None]
        log_weight = np.log(np.maximum(self.weight, 1e-300))[:, None]
        scatter = self._scatter.get("ln_c", 0.0)
        if scatter > self._spacing:
            score, slope = self._score("ln_c", term)
            return softmax(log_weight + np.log(np.maximum(slope, 1e-300)) - score**2 / 2, axis=2)
        # Too narrow for the grid: blur it by two amounts, and extrapolate to none.
        once, twice = (
            softmax(log_weight - term**2 / (2 * (scatter**2 + n * self._spacing**2)), axis=2)
            for n in (1, 2)
        )
        return 2 * once - twice

    def _kernel(self, laws: dict[str, Score], by_load: Array | None) -> Array:
        """p[outer, column or 1, the inner parameters' factor states, rate]"""
        if not self._inner:
            ones = np.ones((len(self.rate), 1, 1, 1))
            return ones if by_load is None else by_load[:, 0, :, None, None]
        nodes, score, weight, load = self._splits
        priors = [laws[name].density(z) for name, z in zip(self._inner[1:], nodes, strict=True)]
        others: Array = np.ones((1, 1))
        for prior in priors:
            others = np.kron(others, prior)
        parts = []
        for outer in range(len(score)):
            density = laws[self._inner[0]].density(score[outer]) * weight[outer, ..., None]
            density = (density[..., None] * others[:, None]).reshape(*density.shape[:2], -1)
            if by_load is None:
                parts.append(density.sum(1).T[None])
            else:
                at = np.broadcast_to(load[outer], density.shape[:2])
                factor = np.stack([np.interp(at, self._loads, v) for v in by_load[outer].T], 1)
                parts.append((factor @ density).transpose(1, 2, 0))
        return np.array(parts)

    def _mean(self, laws: dict[str, Score], values: Array, by_load: Array | None) -> Array:
        means = self._kernel(laws, by_load) @ values.transpose(0, 2, 1, 3)
        prior = laws.get(self._outer, INDEPENDENT).density(self._outer_scores) * self._outer_step
        means = np.tensordot(prior.T, means, 1).swapaxes(0, 1)
        names = [self._outer, *self._inner, "initial"]
        sizes = [prior.shape[1], *(len(laws[name].shift) for name in self._inner), values.shape[3]]
        order = [1 + names.index(name) for name in PARAMETERS if name in names]
        single = [1 + n for n, name in enumerate(names) if name not in PARAMETERS]
        means = means.reshape(len(means), *sizes).transpose(0, *order, *single)
        return means.reshape(-1, *(sizes[names.index(n)] if n in names else 1 for n in PARAMETERS))


@lru_cache(maxsize=8192)
def _log_life_scatter(model: Paris, name: str) -> float:
    rate, power = closed_form.growth(model, {name: np.array([-1.0, 1.0])})
    start = np.minimum(model.initial_depth_mm.at_score(0), model.critical_depth_mm / 2)
    return float(np.ptp(np.log(growth_of(model).life(start, rate, power)))) / 2
