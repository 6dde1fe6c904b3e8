"""Laws under which a damage in mm grows until it is critical.

Such a law states three things: its `parameters`, its `damage_at` an age, and its `critical_mm`.
Hidden damage, the filters' tables and the continuous model all follow from those. A law that knows
a faster way overrides the method in question.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from ..problem.events import Timeline
from ..quadrature.levels import Score
from ..spec.base import Positive, Strict
from ..spec.correlation import PARAMETERS
from ..spec.detection import Detection
from ..spec.distribution import Distribution
from ..spec.maintenance import Monitoring, Repair
from .conditional import Conditional
from .law import Law, Transitions
from .sample_integral import SampleIntegral
from .sample_tables import missed_by_samples, sampled_transitions
from .samples import Mark, Samples, quadrature_samples

if TYPE_CHECKING:
    from ..spec.structure import Spec
    from .kind import Kind

Array = np.ndarray
_ROUNDING_MM = 1e-9
#: Each multiplies the number of samples.
_MOST_RANDOM_PARAMETERS = 4


class Bins(Strict):
    """Bins of damage: one from 0, then evenly spaced ones, then one for failure."""

    count: int = Field(default=30, ge=3, le=400)
    spacing: Literal["log", "linear"] = "log"
    smallest_mm: Positive = 1e-4
    """Upper edge of the first bin."""


EVEN_BINS = Bins(spacing="linear")


class Damage(NamedTuple):
    damage_mm: Array
    failed: Array


class DamageLaw(Law):
    #: The repair effects that suit it, beside `renew` and `perfect`.
    repair_effects: ClassVar[tuple[str, ...]] = ("same_rate",)

    # What a law states, with `critical_mm`.

    def parameters(self) -> dict[str, Distribution]:
        """By name; they are independent, and constant in time.

        The damage must rise or fall steadily with the first. If that is called `rate` or
        `initial`, the spec's `correlation` of that name acts on it.
        """
        raise NotImplementedError

    def damage_at(self, values: Mapping[str, Array], age: Array | float) -> Array:
        """In mm, for those values of the parameters. It is never negative, and never falls."""
        raise NotImplementedError

    # Hidden damage.

    @property
    def score_names(self) -> list[str]:
        """The standard normal scores that fix one component's whole course."""
        first, *others = self.parameters()
        return [first, *(name for name in others if self.parameters()[name].is_random)]

    def damage_of(self, scores: Mapping[str, Array], age: Array | float) -> Damage:
        """A parameter without a score is at its median."""
        values = {
            name: law.at_score(scores.get(name, 0)) for name, law in self.parameters().items()
        }
        damage_mm = self.damage_at(values, age)
        return Damage(damage_mm, damage_mm >= self.critical_mm)

    # Weighted samples, from which all probabilities are summed.

    def samples(self, ages: Array, marks: Sequence[Mark], score: Score, level: int) -> Samples:
        """Exact for failure by each of those ages, and fine about the marks."""
        return quadrature_samples(self, ages, marks, score, level)

    def conditional(
        self, kind: "Kind", timeline: Timeline, times: Array, scores: dict[str, Score], level: int
    ) -> Conditional:
        """One component's failure at those times, given its events and the common factors."""
        return SampleIntegral(kind, timeline).conditional(times, scores, level)

    @property
    def is_slow_to_refine(self) -> bool:
        """Whether the finest levels of `conditional` take too long."""
        return len(self.score_names) > 2

    def too_few_samples(self, kind: "Kind", timeline: Timeline, target: float) -> str | None:
        """For a finite table: a sentence, if what these events leave of it is too little.

        `target` is the annual probability that must be resolved, or else infinite.
        """
        return None

    def missed(self, detection: Detection, horizon_years: int, years_ahead: int) -> Array:
        """[age, year]: the chance that an inspection a year after that age misses the damage.

        Year 0 is damage that has failed by that age, and year n damage that fails in the nth
        year after it.
        """
        return missed_by_samples(self, detection, horizon_years, years_ahead)

    # As a Markov chain, and in observations.

    @property
    def binning(self) -> Bins:
        return EVEN_BINS

    @property
    def depth_edges_mm(self) -> Array:
        """The lower edge of every bin."""
        bins = self.binning
        space = np.geomspace if bins.spacing == "log" else np.linspace
        return np.r_[0, space(bins.smallest_mm, self.critical_mm, bins.count - 1)]

    @property
    def bin_bounds_mm(self) -> Array:
        """[bin, (low, high)]; both are the critical damage in the last."""
        edges = self.depth_edges_mm
        return np.column_stack([edges, np.r_[edges[1:], edges[-1]]])

    @property
    def state_count(self) -> int:
        return self.binning.count

    def as_chain(self, horizon_years: int) -> Transitions:
        return sampled_transitions(self, horizon_years)

    # In a spec and in a report.

    @property
    def correlated_parameters(self) -> tuple[str, ...]:
        name, distribution = next(iter(self.parameters().items()))
        return (name,) if name in PARAMETERS and distribution.is_random else ()

    def check(self) -> None:
        if self.critical_mm <= self.binning.smallest_mm:
            raise ValueError(f"a critical damage of {self.critical_mm:g} mm is below the first bin")
        if self.critical_mm > self.original_wall_mm:
            raise ValueError(
                f"the critical loss of {self.critical_mm:g} mm is more than thickness_mm, "
                f"{self.original_wall_mm:g}"
            )
        if not self.is_table:
            self._check_parameters()

    def _check_parameters(self) -> None:
        """What the quadrature relies on, tried with all parameters but the first at the median."""
        if len(self.score_names) > _MOST_RANDOM_PARAMETERS:
            raise ValueError(
                f"its model has over {_MOST_RANDOM_PARAMETERS} random parameters; use paths"
            )
        scores, ages = np.linspace(-6, 6, 25)[:, None], np.r_[0, np.geomspace(0.5, 200, 30)]
        damage_mm = self.damage_of({self.score_names[0]: scores}, ages).damage_mm
        if not (np.isfinite(damage_mm) & (damage_mm >= 0)).all():
            raise ValueError("its model's damage must be finite, and not negative")
        if (np.diff(damage_mm, axis=1) < -_ROUNDING_MM).any():
            raise ValueError("its model's damage falls with age")
        change = np.diff(damage_mm, axis=0)
        if ((change > _ROUNDING_MM).any(0) & (change < -_ROUNDING_MM).any(0)).any():
            raise ValueError(
                f"its model's damage neither rises nor falls steadily with '{self.score_names[0]}'"
            )

    def method_misfit(self, method: Monitoring) -> str | None:
        if method.reports:
            return (
                f"reports a rating, and 'model: {self.model}' has none; give it a detection curve"
            )
        if method.detection and method.detection.by_state:
            return f"has a table, and 'model: {self.model}' needs a detection curve"
        if method.thickness_error_mm and np.isnan(self.original_wall_mm):
            return (
                f"has thickness_error_mm, and this 'model: {self.model}' has no thickness_mm of "
                "a wall that thins"
            )
        return None

    def repair_misfit(self, repair: Repair) -> str | None:
        if repair.matrix:
            return f"has a matrix, and 'model: {self.model}' needs an effect"
        effects = ("renew", *self.repair_effects, "perfect")
        if repair.effect and repair.effect not in effects:
            return (
                f"has the effect '{repair.effect}', and 'model: {self.model}' takes "
                + ", ".join(effects)
            )
        if repair.effect == "same_rate" and repair.success < 1:
            return "has the effect 'same_rate', which needs a success of 1"
        return None

    def likely_mistakes(self, spec: "Spec") -> Iterator[str]:
        if self.damage_of({}, 1.0).failed:
            yield "most components fail within their first year; check the units, mm and years"

    def description(self, spec: "Spec") -> dict[str, Any]:
        """Each field that is a number or a distribution."""
        described: dict[str, Any] = {}
        for key, value in self:
            if isinstance(value, Distribution):
                described[f"mean_{key}" if value.is_random else key] = value.expectation
            elif isinstance(value, float):
                described[key] = value
        return described
