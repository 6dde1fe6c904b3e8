"""What inspections see, what repairs do, and what both cost."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from .base import Name, NonNegative, Probability, Strict, keyword
from .detection import Detection
from .deterioration import Markov, Paris, check_probabilities

MAX_RATINGS = 100
RepairModel = Literal["renew", "new_crack", "imperfect", "perfect"]
#: What a repair draws again. Those that are not listed draw everything.
REDRAWN = {"new_crack": ("initial",), "imperfect": ("initial", "exponent", "ln_c")}
AnyCase = BeforeValidator(lambda value: keyword(value) if isinstance(value, str) else value)
Matrix = Annotated[list[list[Probability]], Field(min_length=2)]
Reports = Annotated[
    Annotated[Literal["exact"], AnyCase, Tag("<exact>")] | Annotated[Matrix, Tag("<matrix>")],
    Discriminator(lambda value: "<matrix>" if isinstance(value, list | tuple) else "<exact>"),
]
SizingError = Annotated[float, Field(ge=1e-3)]


class Monitoring(Strict):
    """A way of looking at a component: it detects damage, or it reports a condition rating."""

    detection: Detection | None = None
    reports: Reports | None = None
    """p(reported | true), a row for each state of a markov model; or `exact`."""
    outcomes: list[Name] | None = None
    """Names of the columns of `reports`, where those are not the model's states."""
    measures_size: bool = False
    """Whether simulated detections come with a depth. Sizes in records are always used."""
    sizing_error_mm: SizingError = 0.1

    @model_validator(mode="after")
    def _sees_something(self) -> Self:
        self._require("a method", "detection", "reports", among="detection reports")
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

    def misfit(self, model: Paris | Markov) -> str | None:
        """Why this cannot be used on that model, as the end of a sentence."""
        by_state = self.detection and self.detection.by_state
        if isinstance(model, Paris):
            if self.reports:
                return "reports a rating, and crack growth has none; give it a detection curve"
            return "has a table, and crack growth needs a detection curve" if by_state else None
        states = model.state_count
        if self.reports == "exact":
            return f"can report at most {MAX_RATINGS} states" if states > MAX_RATINGS else None
        if self.reports:
            rows = len(self.reports)
            return f"has {rows} rows of reports for {states} states" if rows != states else None
        if len(by_state or []) != states:
            return f"needs a detection table of {states} states, or reports"
        return "has measures_size, which needs crack growth" if self.measures_size else None

    def outcome_names(self, model: Paris | Markov) -> list[str]:
        """From the best outcome to the worst."""
        if not self.reports or isinstance(model, Paris):
            return ["none", "detected"]
        if self.outcomes:
            return self.outcomes
        if self.reports == "exact" or len(self.reports[0]) == model.state_count:
            return model.state_names
        return [f"outcome {number}" for number in range(1, len(self.reports[0]) + 1)]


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
    sizing_error_mm: SizingError = 0.1
    immediate_repair: bool = False
    """Repair a detected crack in the same campaign, without waiting for a decision."""
    repair_threshold_mm: NonNegative = 0.0
    """Immediate repair applies to cracks measured deeper than this."""

    @model_validator(mode="after")
    def _threshold_needs_size(self) -> Self:
        _check_threshold(self)
        return self


def _check_threshold(method: Any) -> None:
    if method.repair_threshold_mm and not (method.measures_size and method.immediate_repair):
        raise ValueError("repair_threshold_mm needs measures_size and immediate_repair")


class Repair(Strict):
    """A kind of repair. Without `effect` or `matrix`, it renews."""

    cost: NonNegative
    effect: Annotated[RepairModel | None, AnyCase] = None
    """renew: all parameters are drawn again. new_crack: only the initial depth. imperfect: the
    depth and the material. perfect: it never fails again."""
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

    def misfit(self, model: Paris | Markov) -> str | None:
        """Why this cannot be used on that model, as the end of a sentence."""
        if isinstance(model, Paris):
            return "has a matrix, and crack growth needs an effect" if self.matrix else None
        if self.matrix and len(self.matrix) != model.state_count:
            return f"has a matrix of {len(self.matrix)} rows for {model.state_count} states"
        if self.effect in REDRAWN:
            return f"has the effect '{self.effect}', which needs crack growth"
        return None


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
