"""What an owner must keep to, whatever it costs."""

from typing import TYPE_CHECKING, Annotated, Self

from pydantic import Discriminator, Field, Tag, model_validator

from ..errors import suggestion
from .base import Name, NonNegative, Strict

if TYPE_CHECKING:
    from .structure import Spec

Target = Annotated[float, Field(gt=0, lt=1)]
Years = Annotated[int, Field(ge=1, le=1000)]
Intervals = Annotated[
    Annotated[Years, Tag("<years>")] | Annotated[dict[Name, Years], Tag("<by name>")],
    Discriminator(lambda value: "<by name>" if isinstance(value, dict) else "<years>"),
]


class Budget(Strict):
    """For inspections, repairs and campaigns, undiscounted. What a period leaves is lost."""

    amount: NonNegative
    years: Years = 1
    """The length of a period. The first begins with the service life."""

    @classmethod
    def _from_shorthand(cls, data: object) -> object:
        return {"amount": data} if isinstance(data, int | float | str) else data


class Limits(Strict):
    """Environments enforce these for every policy."""

    component_annual_failure_probability: Target | None = None
    """For every component without an `annual_target` of its own."""
    system_annual_failure_probability: Target | None = None
    inspection_interval_years: Intervals | None = None
    """The longest time without an inspection or repair. Or by name, for methods and components."""
    repair_within_years: Years | None = None
    """Of a detection: 1 is the year after it."""
    repair_from: Name | None = None
    """With this, that deadline also holds for ratings from this one on."""
    budget: Budget | None = None

    @model_validator(mode="after")
    def _deadline_for_ratings(self) -> Self:
        if self.repair_from and not self.repair_within_years:
            raise ValueError("repair_from needs repair_within_years")
        return self


def check_interval_names(spec: "Spec", methods: list[str]) -> None:
    general = spec.limits.inspection_interval_years if spec.limits else None
    parts = [*spec.component_names, *(component.name for component in spec.components)]
    places = {"limits": (general, [*methods, *parts])}
    places |= {
        f"component '{c.name}'": (c.inspection_interval_years, methods) for c in spec.components
    }
    for where, (intervals, known) in places.items():
        for name in intervals if isinstance(intervals, dict) else ():
            if name not in known:
                raise ValueError(
                    f"{where}: inspection_interval_years names '{name}', which is no method"
                    f"{' or component' * (where == 'limits')}; {suggestion(name, known)}"
                )
