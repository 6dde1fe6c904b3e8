"""What inspections see, what repairs do, and what both cost."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from .base import Name, NonNegative, Probability, Strict, check_probabilities, keyword
from .detection import Detection

MAX_RATINGS = 100
DEFAULT_SIZING_ERROR_MM = 0.1
RepairModel = Literal["renew", "new_crack", "imperfect", "same_rate", "perfect"]
#: What a repair draws again. Those that are not listed draw everything.
REDRAWN: dict[str | None, tuple[str, ...]] = {
    "new_crack": ("initial",),
    "imperfect": ("initial", "exponent", "ln_c"),
    "same_rate": (),
}
AnyCase = BeforeValidator(lambda value: keyword(value) if isinstance(value, str) else value)
Matrix = Annotated[list[list[Probability]], Field(min_length=2)]
Reports = Annotated[
    Annotated[Literal["exact"], AnyCase, Tag("<exact>")] | Annotated[Matrix, Tag("<matrix>")],
    Discriminator(lambda value: "<matrix>" if isinstance(value, list | tuple) else "<exact>"),
]
SizingError = Annotated[float, Field(ge=1e-3)]


class Monitoring(Strict):
    """A way of looking at a component: it detects damage, reads a thickness or reports a rating."""

    detection: Detection | None = None
    reports: Reports | None = None
    """p(reported | true), a row for each state of a markov model; or `exact`."""
    outcomes: list[Name] | None = None
    """Names of the columns of `reports`, where those are not the model's states."""
    measures_size: bool = False
    """Whether simulated detections come with a depth. Sizes in records are always used."""
    sizing_error_mm: SizingError = DEFAULT_SIZING_ERROR_MM
    thickness_error_mm: SizingError | None = None
    """It reads the remaining wall every time, with a normal error of this standard deviation."""

    @model_validator(mode="after")
    def _sees_something(self) -> Self:
        forms = "detection", "reports", "thickness_error_mm"
        self._require("a method", *forms, among=" ".join(forms))
        _check_thickness(self)
        if self.measures_size and self.reports:
            raise ValueError("measures_size needs a detection curve; a rating has no size")
        columns = len(self.reports[0]) if isinstance(self.reports, list) else None
        if isinstance(self.reports, list) and columns is not None:
            if not 2 <= columns <= MAX_RATINGS:
                raise ValueError(f"reports needs 2 to {MAX_RATINGS} columns, got {columns}")
            for number, row in enumerate(self.reports, start=1):
                check_probabilities(f"reports row {number}", row, columns, "outcomes")
        if self.outcomes and (len(self.outcomes), len(set(self.outcomes))) != (columns, columns):
            raise ValueError("outcomes needs a different name for each column of a reports matrix")
        return self

    @property
    def measures(self) -> bool:
        """Whether its simulated findings come with a depth or a thickness."""
        return self.measures_size or self.thickness_error_mm is not None

    @property
    def error_mm(self) -> float:
        """The standard deviation of what it measures."""
        return self.thickness_error_mm or self.sizing_error_mm


class Method(Monitoring):
    """An inspection method."""

    cost: NonNegative
    immediate_repair: bool | Name = False
    """Repair what it detects in the same campaign: true for the component's first repair, or the
    name of another."""
    repair_threshold_mm: NonNegative = 0.0
    """Immediate repair applies to cracks measured deeper than this."""

    @model_validator(mode="after")
    def _can_repair_at_once(self) -> Self:
        if self.immediate_repair and self.reports:
            raise ValueError("immediate_repair needs a detection; a rating calls for a decision")
        _check_threshold(self)
        return self


class Inspection(Strict):
    """The short form, for a structure with one inspection method."""

    detection: Detection | None = None
    """For every component that has none of its own."""
    measures_size: bool = False
    """Whether simulated detections come with a depth. Sizes in records are always used."""
    sizing_error_mm: SizingError = DEFAULT_SIZING_ERROR_MM
    thickness_error_mm: SizingError | None = None
    """It reads the remaining wall every time, with a normal error of this standard deviation."""
    immediate_repair: bool = False
    """Repair a detected crack in the same campaign, without waiting for a decision."""
    repair_threshold_mm: NonNegative = 0.0
    """Immediate repair applies to cracks measured deeper than this."""

    @model_validator(mode="after")
    def _threshold_needs_size(self) -> Self:
        if self.detection and self.thickness_error_mm:
            raise ValueError("give detection or thickness_error_mm, not both")
        _check_threshold(self)
        _check_thickness(self)
        return self


def _check_thickness(method: Any) -> None:
    """A thickness reading is no detection, so the keys about those would do nothing."""
    given = {
        "measures_size": method.measures_size,
        "sizing_error_mm": method.sizing_error_mm != DEFAULT_SIZING_ERROR_MM,
        "immediate_repair": getattr(method, "immediate_repair", False),
    }
    for key in (key for key in given if given[key] and method.thickness_error_mm):
        raise ValueError(f"{key} needs a detection, and does not go with thickness_error_mm")


def _check_threshold(method: Any) -> None:
    if method.repair_threshold_mm and not (method.measures_size and method.immediate_repair):
        raise ValueError("repair_threshold_mm needs measures_size and immediate_repair")


class Repair(Strict):
    """A kind of repair. Without `effect` or `matrix`, it renews."""

    cost: NonNegative
    effect: Annotated[RepairModel | None, AnyCase] = None
    """renew: all parameters are drawn again. new_crack: only the initial depth. imperfect: the
    depth and the material. same_rate: none, for corrosion. perfect: it never fails again."""
    matrix: Matrix | None = None
    """From the row's state of a markov model to the column's."""
    success: Probability = 1.0
    """Otherwise the damage stays as it was. Which of the two happened is not seen."""
    immediate_cost: NonNegative | None = None
    """During the inspection that found the crack, if that differs."""

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        if self.effect and self.matrix:
            raise ValueError("a repair has an effect or a matrix, not both")
        for number, row in enumerate(self.matrix or [], start=1):
            check_probabilities(f"matrix row {number}", row, len(self.matrix or []))
        return self

    @property
    def keeps_parameters(self) -> bool:
        return self.effect in REDRAWN


class Costs(Strict):
    inspection: NonNegative | None = None
    """Unless `inspections` gives each method its own."""
    repair: NonNegative | None = None
    """Unless `repairs` gives each kind its own."""
    failure: NonNegative
    immediate_repair: NonNegative | None = None
    """Of a repair during the inspection that found the crack, if that differs."""
    campaign: NonNegative = 0.0
    """Due once in a year in which anything is done."""
    inspection_delay_years: int = Field(default=0, ge=0, le=1)
    """Inspections are discounted by this many years more than the other costs."""
