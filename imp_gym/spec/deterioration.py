"""How one component deteriorates: by crack growth, or by given transition matrices."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from .base import Name, NonNegative, Positive, Probability, Strict, keyword, validated
from .distribution import Distribution, constant
from .fatigue_life import LONGEST_LIFE_YEARS, FatigueLife
from .sn_curve import SNCurve


class Bins(Strict):
    """Depth bins: one from 0, then evenly spaced ones, then one for the through crack."""

    count: int = Field(default=30, ge=3, le=400)
    spacing: Literal["log", "linear"] = "log"
    smallest_mm: Positive = 1e-4
    """Upper edge of the first bin."""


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


class Paris(Strict):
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
    def depth_edges_mm(self) -> np.ndarray:
        """The lower edge of every bin."""
        space = np.geomspace if self.bins.spacing == "log" else np.linspace
        return np.r_[0, space(self.bins.smallest_mm, self.critical_depth_mm, self.bins.count - 1)]

    @property
    def state_count(self) -> int:
        return self.bins.count * (self.assessment.margin_bins if self.assessment else 1)


def check_probabilities(name: str, row: list[float], size: int, of: str = "states") -> None:
    if len(row) != size:
        raise ValueError(f"{name} has {len(row)} entries for {size} {of}")
    if abs(sum(row) - 1) > 1e-6:
        raise ValueError(f"{name} sums to {sum(row):.7g}, not to 1")


class _StayProbabilities(Strict):
    by_age: dict[
        Annotated[int, Field(ge=0, le=200)],
        Annotated[list[Probability], Field(min_length=1, max_length=399)],
    ]


class Markov(Strict):
    """Condition states from best to worst. The last state is failure."""

    model: Literal["markov"]
    states: list[Name] | None = None
    """Their names, by which records and reports give a rating."""
    initial: list[Probability] = Field(min_length=2, max_length=400)
    matrices: list[list[list[Probability]]] = Field(min_length=1)
    """One matrix, or one per year of age (the last serves all later ages). Rows are from-states."""
    after_repair: list[Probability] | None = None
    """Defaults to `initial`."""

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        """`stay_probabilities` stands for `matrices` whose states fall by at most one a year."""
        keys = {keyword(key): key for key in data} if isinstance(data, dict) else {}
        if "stay_probabilities" not in keys:
            return data
        if "matrices" in keys:
            raise ValueError("give matrices or stay_probabilities, not both")
        data = dict(data)
        given = data.pop(keys["stay_probabilities"])
        by_age = validated(
            _StayProbabilities,
            {"by_age": given if isinstance(given, dict) else {0: given}},
            "stay_probabilities",
        ).by_age
        if 0 not in by_age:
            raise ValueError("stay_probabilities must begin with age 0")
        rows = (by_age[max(a for a in by_age if a <= age)] for age in range(max(by_age) + 1))
        return data | {
            "matrices": [
                (np.diag([*row, 1]) + np.diag(1 - np.array(row), 1)).tolist() for row in rows
            ]
        }

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        whole = handler(schema)
        own = handler.resolve_ref_schema(whole)
        own["properties"]["stay_probabilities"] = {
            "type": ["array", "object"],
            "description": "In place of `matrices`: the chance to keep each state but the last "
            "for a year, or that for each age from which it holds.",
        }
        own["required"] = [key for key in own["required"] if key != "matrices"]
        return whole

    @field_validator("matrices", mode="before", json_schema_input_type=list[list[Any]])
    @classmethod
    def _single_matrix(cls, value: Any) -> Any:
        first_row = value[0] if isinstance(value, list) and value else None
        if isinstance(first_row, list) and first_row and not isinstance(first_row[0], list):
            return [value]
        return value

    @model_validator(mode="after")
    def _stochastic(self) -> Self:
        size = len(self.initial)
        rows = {"initial": self.initial, "after_repair": self.after_repair or self.initial}
        for number, matrix in enumerate(self.matrices, start=1):
            if len(matrix) != size:
                raise ValueError(f"matrices[{number}] has {len(matrix)} rows for {size} states")
            rows |= {f"matrices[{number}] row {i}": row for i, row in enumerate(matrix, start=1)}
        for name, row in rows.items():
            check_probabilities(name, row, size)
        if self.states and len(self.states) != size:
            raise ValueError(f"states has {len(self.states)} names for {size} states")
        if len({name.casefold() for name in self.state_names}) != size:
            raise ValueError("states has the same name twice")
        return self

    @property
    def state_names(self) -> list[str]:
        return self.states or [f"state {number}" for number in range(1, self.state_count + 1)]

    @property
    def state_count(self) -> int:
        return len(self.initial)


def _model_of(data: Any) -> str | None:
    if isinstance(data, dict):
        return next((f"<{keyword(v)}>" for k, v in data.items() if keyword(k) == "model"), None)
    return f"<{getattr(data, 'model', None)}>"


Deterioration = Annotated[
    Annotated[Paris, Tag("<paris>")] | Annotated[Markov, Tag("<markov>")],
    Discriminator(
        _model_of,
        custom_error_type="model",
        custom_error_message="needs 'model: paris' or 'model: markov'",
    ),
]
