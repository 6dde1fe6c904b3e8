"""A part that deteriorates."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag, WithJsonSchema

from .base import Day, Name, NonNegative, Positive, Probability, Strict, keyword
from .detection import Detection
from .fatigue_life import FatigueLife
from .limits import Intervals, Target
from .maintenance import AnyCase, Matrix, RepairModel, Reports
from .messages import shortened

MAX_COMPONENTS = 10_000
#: The keys that only some laws of deterioration read.
LAW_KEYS = ("fatigue_life_years", "sn_curve", "thickness_mm", "critical_loss_mm")


def _with_costs(value: Any) -> Any:
    if isinstance(value, str):
        return {value: None}
    if isinstance(value, list | tuple) and not any(isinstance(v, dict | list) for v in value):
        return dict.fromkeys(value)
    if isinstance(value, dict):
        return {
            name: own.get("cost") if isinstance(own, dict) and set(own) <= {"cost"} else own
            for name, own in value.items()
        }
    return value


class ComponentFaults(ValueError):
    """What is wrong with each of several components, by its name."""

    def __init__(self, causes: dict[str, str]) -> None:
        super().__init__("\n  ".join(shortened(list(causes.values()))))
        self.causes = causes


class Own(Strict):
    """What a method or a repair has on one component, in place of its usual values."""

    cost: NonNegative | None = None
    detection: Detection | None = None
    reports: Reports | None = None
    matrix: Matrix | None = None
    success: Probability | None = None


_CostOrOwn = Annotated[
    Annotated[NonNegative, Tag("<cost>")] | Annotated[Own, Tag("<own>")],
    Discriminator(lambda value: "<own>" if isinstance(value, dict | Own) else "<cost>"),
]
#: A list of names; or each name with the component's own cost for it, its `Own` values, or null.
Open = Annotated[
    dict[Name, _CostOrOwn | None],
    BeforeValidator(_with_costs),
    WithJsonSchema({"type": ["array", "object", "string"]}),
]


class Component(Strict):
    """A hotspot, or any other part that deteriorates. Keys left out come from the structure."""

    name: Name
    count: int | None = Field(default=None, ge=1, le=MAX_COMPONENTS)
    """Makes copies called 'NAME 1', 'NAME 2', ..."""
    deterioration: Name | None = None
    """May be left out when the structure has only one deterioration model."""
    member: Name | None = None
    """The member that is lost when this fails. A record may name it, for all its components."""
    rsr: NonNegative | None = None
    """The structure's reserve strength ratio without that member, for a system of type `rsr`."""
    fatigue_life_years: FatigueLife | None = None
    """Calculated on the design S-N curve, without a design factor. Needs a `calibration`."""
    thickness_mm: Positive | None = None
    """Of the wall, in place of a crack's `critical_depth_mm` or a plate's `thickness_mm`."""
    critical_loss_mm: Positive | None = None
    """The wall loss that counts as failure, in place of the model's."""
    sn_curve: Name | None = None
    """One of the structure's `sn_curves`, in place of the calibration's."""
    installed: Day | None = None
    """If that was after the structure's `start`."""
    inspections: Open | None = None
    """The methods open to it, by default all: `[MPI, FMD]`, or with its own costs `{MPI: 20}`.
    In place of a cost, a mapping gives its own `cost`, `detection` or `reports`."""
    repairs: Open | None = None
    """The repairs open to it, written in the same way, with its own `cost`, `matrix` or
    `success`."""
    detection: Detection | None = None
    repair: Annotated[RepairModel | None, AnyCase] = None
    inspection_cost: NonNegative | None = None
    repair_cost: NonNegative | None = None
    reachable: bool = True
    """False: it can be neither inspected nor repaired."""
    monitored: bool = True
    """False: the structure's monitoring does not cover it."""
    annual_target: Target | None = None
    """The highest annual failure probability, in place of that under `limits`."""
    inspection_interval_years: Intervals | None = None
    """Its own longest interval, or one for each method named."""
    position: tuple[float, float] | None = None
    """Where figures draw it."""

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        if isinstance(data, dict) and "inspections" not in map(keyword, data):
            return {"inspections" if keyword(k) == "methods" else k: v for k, v in data.items()}
        return data

    @property
    def names(self) -> list[str]:
        if self.count is None:
            return [self.name]
        return [f"{self.name} {number}" for number in range(1, self.count + 1)]
