"""General corrosion: a wall that thins once its coating has worn out."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from ..spec.base import Positive
from ..spec.distribution import Distribution, constant
from .damage import EVEN_BINS, Bins, DamageLaw

if TYPE_CHECKING:
    from ..spec.structure import Spec

#: Our choice: mean rates in mm a year, far outside those of steel in air, soil or the sea.
_PLAUSIBLE_RATES = (5e-4, 5.0)


class Corrosion(DamageLaw):
    """Wall loss = rate * max(age - coating life, 0) ^ exponent, in mm and years."""

    model: Literal["corrosion"]
    rate_mm_per_year: Distribution
    coating_life_years: Distribution = constant(0)
    exponent: Distribution = constant(1)
    thickness_mm: Positive
    """Of the new wall."""
    critical_loss_mm: Positive
    """The loss that counts as failure."""
    bins: Bins = EVEN_BINS

    component_keys: ClassVar[Mapping[str, str]] = {
        "thickness_mm": "thickness_mm",
        "critical_loss_mm": "critical_loss_mm",
    }

    @model_validator(mode="after")
    def _physical(self) -> Self:
        if self.rate_mm_per_year.at_score(0.0) <= 0:
            raise ValueError("rate_mm_per_year must be positive")
        if self.coating_life_years.at_score(0.0) < 0:
            raise ValueError("coating_life_years must not be negative")
        if not 0 < self.exponent.at_score(-3.0) <= self.exponent.at_score(3.0) <= 5:
            raise ValueError("exponent must lie between 0 and 5")
        return self

    def parameters(self) -> dict[str, Distribution]:
        given = {
            "rate": self.rate_mm_per_year,
            "coating_life": self.coating_life_years,
            "time_exponent": self.exponent,
        }
        # The first is integrated most exactly, so it should be one that is random.
        return dict(sorted(given.items(), key=lambda item: not item[1].is_random))

    def damage_at(self, values: Mapping[str, np.ndarray], age: np.ndarray | float) -> np.ndarray:
        bare_years = np.maximum(age - np.maximum(values["coating_life"], 0), 0)
        loss_mm = values["rate"] * bare_years ** np.maximum(values["time_exponent"], 1e-3)
        return np.clip(loss_mm, 0, self.thickness_mm)

    @property
    def critical_mm(self) -> float:
        return self.critical_loss_mm

    @property
    def original_wall_mm(self) -> float:
        return self.thickness_mm

    @property
    def binning(self) -> Bins:
        return self.bins

    def likely_mistakes(self, spec: "Spec") -> Iterator[str]:
        rate, (slowest, fastest) = self.rate_mm_per_year.expectation, _PLAUSIBLE_RATES
        if not slowest <= rate <= fastest:
            other = "metres" if rate < slowest else "micrometres or mils"
            yield f"rate_mm_per_year of {rate:g} is implausible in units of mm; is it in {other}?"
        else:
            yield from super().likely_mistakes(spec)
        if self.thickness_mm < 1:
            yield f"thickness_mm of {self.thickness_mm:g} is thin; is it in metres or inches?"
        if not any(each.is_random for each in self.parameters().values()):
            yield "nothing in it is uncertain, so readings teach nothing; give the rate a cov"
