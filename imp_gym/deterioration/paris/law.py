"""Paris' law as a spec gives it, and as the engine asks of any law.

Its methods import the modules beside this one when they are called, since those import it.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...problem.events import Timeline
from ...quadrature.levels import Score
from ...spec.base import NonNegative, Positive, Probability, Strict
from ...spec.component import Component
from ...spec.detection import Detection
from ...spec.distribution import Distribution, constant
from ...spec.fatigue_life import LONGEST_LIFE_YEARS, FatigueLife
from ...spec.sn_curve import SNCurve
from ..conditional import Conditional
from ..damage import Bins, Damage, DamageLaw
from ..law import Transitions

if TYPE_CHECKING:
    from ...spec.structure import Spec
    from ..kind import Kind

Array = np.ndarray


class SurfaceCrack(Strict):
    """Growth in depth and length together (Hlaing et al. 2022)."""

    initial_aspect_ratio: float = Field(gt=0, le=1)
    """Depth over surface half-length."""
    bending_share: Probability
    attachment_ratio: Positive
    """Length of the weld attachment over the wall thickness."""
    magnified_from_mm: NonNegative
    """Cracks that start shallower than this never feel the weld toe."""
    longest_mm: Positive
    """Cap on the half-length."""


class AssessmentDiagram(Strict):
    """Failure by the failure assessment diagram, in place of the through crack."""

    yield_stress_mpa: Distribution
    residual_stress_mpa: Distribution
    resistance: Distribution
    toughness_mpa_sqrt_m: Distribution
    margin_bins: int = Field(default=30, ge=3, le=60)
    largest_margin: Positive = 2.0


class Calibration(Strict):
    """Fit the crack growth model to an SN design before use."""

    fit: Literal["stress", "growth"] = "stress"
    """`stress`: scale the stress to the SN failure probability at the end of the design life.
    `growth`: fit the initial depth and ln C to it in every year until then."""
    fatigue_life_years: FatigueLife | None = None
    """On the design curve. For components that have none of their own, as is `sn_curve`."""
    design_factor: Positive | None = None
    """In place of that: the fatigue life over the design life."""
    sn_curve: SNCurve | None = None

    @model_validator(mode="after")
    def _one_life(self) -> Self:
        if self.fatigue_life_years and self.design_factor:
            raise ValueError("give fatigue_life_years or design_factor, not both")
        return self

    def fatigue_life(self, design_life_years: int) -> float:
        """0 where only the components say."""
        life = self.fatigue_life_years or (self.design_factor or 0) * design_life_years
        return min(life, LONGEST_LIFE_YEARS)


class Paris(DamageLaw):
    """Paris' law: dd/dn = C (Y S sqrt(pi d))^m, in mm and MPa."""

    model: Literal["paris"]
    initial_depth_mm: Distribution
    critical_depth_mm: Positive
    cycles_per_year: Positive
    stress_mpa: Distribution
    """The stress range, or with `weibull_shape` the scale of its long-term distribution."""
    exponent: Distribution
    ln_c: Distribution
    ln_c_per_exponent: float = 0.0
    """ln C moves by this much per unit that the exponent lies above its mean."""
    geometry_factor: Distribution = constant(1)
    weibull_shape: float | None = Field(default=None, ge=0.1)
    equivalent_stress: Literal["damage", "mean"] = "damage"
    """Which one range stands for the Weibull ranges."""
    bins: Bins = Bins()
    transitions: Literal["by_age", "stationary"] = "by_age"
    """`stationary` uses the first year's matrix at every age."""
    renewal_probability: Probability = 0.0
    """Yearly chance that a failed component is replaced unseen and at no cost."""
    surface_crack: SurfaceCrack | None = None
    assessment: AssessmentDiagram | None = None
    calibration: Calibration | None = None

    since_format: ClassVar[int] = 1
    component_keys: ClassVar[Mapping[str, str]] = {
        "fatigue_life_years": "calibration",
        "sn_curve": "calibration",
        "thickness_mm": "critical_depth_mm",
    }
    repair_effects: ClassVar[tuple[str, ...]] = ("new_crack", "imperfect")

    @model_validator(mode="after")
    def _physical(self) -> Self:
        for name in ("initial_depth_mm", "stress_mpa", "exponent", "geometry_factor"):
            if getattr(self, name).at_score(-3.0) <= 0:
                raise ValueError(f"{name} must be positive, but is not in over 0.1% of cases")
        if self.exponent.at_score(3.0) > 12:
            raise ValueError("exponent must stay below 12")
        if self.ln_c.expectation > -5:
            raise ValueError("ln_c is the natural logarithm of C, about -30 for steel")
        if not self.initial_depth_mm.is_random:
            raise ValueError("initial_depth_mm must be a distribution, however narrow")
        if self.bins.smallest_mm >= self.critical_depth_mm:
            raise ValueError("bins.smallest_mm must be below critical_depth_mm")
        if self.assessment and not self.surface_crack:
            raise ValueError("assessment needs surface_crack, for the crack's length")
        if self.surface_crack and self.exponent.is_random:
            raise ValueError("surface_crack needs a constant exponent")
        if self.surface_crack and self.transitions == "stationary":
            raise ValueError("surface_crack needs transitions: by_age")
        if self.calibration and not self.weibull_shape:
            raise ValueError("calibration needs weibull_shape")
        if self.calibration and self.surface_crack:
            raise ValueError("calibration works on growth in depth alone, without surface_crack")
        return self

    @property
    def critical_mm(self) -> float:
        return self.critical_depth_mm

    def parameters(self) -> dict[str, Distribution]:
        return {
            "initial": self.initial_depth_mm,
            "stress": self.stress_mpa,
            "geometry": self.geometry_factor,
            "exponent": self.exponent,
            "ln_c": self.ln_c,
        }

    def damage_at(self, values: Mapping[str, Array], age: Array | float) -> Array:
        scores = {n: own.score(values[n]) for n, own in self.parameters().items() if own.is_random}
        return self.model_copy(update={"assessment": None}).damage_of(scores, age).damage_mm

    @property
    def correlated_parameters(self) -> tuple[str, ...]:
        return "initial", "stress", "exponent", "ln_c"

    @property
    def score_names(self) -> list[str]:
        from . import assessment

        return [*super().score_names, *(assessment.PARAMETERS if self.assessment else ())]

    def damage_of(self, scores: Mapping[str, Array], age: Array | float) -> Damage:
        """The depth is at most the wall."""
        from . import closed_form, surface_crack

        age, wall_mm = np.asarray(age), self.critical_depth_mm
        if self.surface_crack:
            depth_mm, margin = surface_crack.crack_state(self, scores, age)
            return Damage(depth_mm, margin < 0)
        initial_mm = np.maximum(self.initial_depth_mm.at_score(scores["initial"]), 1e-300)
        depth_mm = closed_form.depth_after(initial_mm, *closed_form.growth(self, scores), age)
        return Damage(np.minimum(depth_mm, wall_mm), depth_mm >= wall_mm)

    @property
    def unseen_renewal(self) -> float:
        return self.renewal_probability

    def conditional(
        self, kind: "Kind", timeline: Timeline, times: Array, scores: dict[str, Score], level: int
    ) -> Conditional:
        from .integration.cracks import Cracks
        from .integration.renewals import Renewals

        cracks = (Renewals if self.renewal_probability else Cracks)(self, kind, timeline, times)
        return cracks.conditional(scores, level)

    @property
    def is_slow_to_refine(self) -> bool:
        return self.exponent.is_random or self.assessment is not None

    def missed(self, detection: Detection, horizon_years: int, years_ahead: int) -> Array:
        from .missed import missed_cracks

        return missed_cracks(self, detection, horizon_years, years_ahead)

    @property
    def binning(self) -> Bins:
        return self.bins

    @property
    def state_count(self) -> int:
        return self.bins.count * (self.assessment.margin_bins if self.assessment else 1)

    def as_chain(self, horizon_years: int) -> Transitions:
        from .chain_tables import crack_transitions

        return crack_transitions(self, horizon_years)

    @property
    def needs_chain(self) -> str | None:
        if self.renewal_probability:
            return "renewal_probability"
        return "'transitions: stationary'" if self.transitions == "stationary" else None

    def for_audit(self) -> Self | None:
        # Nobody looks at its observations, so it needs no depth bins.
        lean = {"transitions": "by_age", "bins": Bins(count=3)}
        return None if self.renewal_probability else self.model_copy(update=lean)

    def for_component(self, component: Component, spec: "Spec") -> Self:
        from .welds import weld_of

        return weld_of(self, component, spec)

    def check(self) -> None:
        """Its sums are its own, and its validators have seen to them."""

    def usual_values(self, spec: "Spec") -> dict[str, Any]:
        life = self.calibration and self.calibration.fatigue_life(spec.calibration_years)
        return {"thickness_mm": self.critical_depth_mm, "fatigue_life_years": life}

    def likely_mistakes(self, spec: "Spec") -> Iterator[str]:
        from .mistakes import crack_mistakes

        return iter(crack_mistakes(self, spec))

    def median_life_years(self) -> float:
        from .mistakes import median_life_years

        # A calibration replaces the growth that the given values would have.
        return 0.0 if self.calibration else median_life_years(self)

    @property
    def is_calibrated(self) -> bool:
        return self.calibration is not None

    def calibrated(self, design_life_years: int) -> "Paris":
        from .calibration import calibrated

        return calibrated(self, design_life_years)

    def description(self, spec: "Spec") -> dict[str, Any]:
        fitted = self.calibrated(spec.calibration_years)
        means = ("stress_mpa", "initial_depth_mm", "ln_c", "exponent")
        return {
            "fatigue_life_years": self.usual_values(spec)["fatigue_life_years"],
            "thickness_mm": self.critical_depth_mm,
            "calibrated": self.calibration and self.calibration.fit,
            **{f"mean_{key}": getattr(fitted, key).expectation for key in means},
        }

    def overridden_inputs(self, name: str, of_components: Sequence[Self]) -> Iterator[str]:
        from .calibration import overridden_inputs

        return overridden_inputs(self, name, of_components)
