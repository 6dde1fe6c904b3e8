"""When the structure as a whole fails."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, Tag, model_validator

from .base import Name, NonNegative, Positive, Probability, Strict
from .distribution import Distribution

MAX_MEMBERS = 16
Part = Annotated[
    Annotated[Name, Tag("<name>")] | Annotated["Group", Tag("<group>")],
    Discriminator(lambda part: "<group>" if isinstance(part, dict | Strict) else "<name>"),
]


class Group(Strict):
    """Components, or further groups, that fail together by a rule."""

    type: Literal["series", "parallel", "k_out_of_n", "capacity", "rsr", "sum"]
    """`rsr`: from the reserve strength ratios of the components' members. `sum`: separate
    structures, each of which costs the failure cost when it fails. A member is one structure."""
    of: list[Part] | None = Field(default=None, min_length=1)
    """Defaults to all components. The name of a counted component stands for all its copies."""
    k: int | None = Field(default=None, ge=1)
    """k_out_of_n: how many must stand."""
    members: dict[Name, list[Name]] | None = Field(
        default=None, min_length=1, max_length=MAX_MEMBERS
    )
    """capacity: each member's components. A member is lost when any of them fails."""
    table: str | None = None
    """capacity: a CSV file as `imp-gym pushover` writes it, or `zayas` or `zayas_v1`."""
    capacities_kn: list[NonNegative] | None = None
    """capacity: in place of `table`. Bit j of an entry's index says that member j is lost."""
    intact_capacity_kn: Positive | None = None
    """capacity: scale the table to this."""
    load_kn: Distribution | None = None
    intact_rsr: float | None = Field(default=None, ge=0.1, le=50)
    """rsr: the intact structure's capacity over the 100-year load."""
    member_rsr: NonNegative | None = None
    """rsr: the same without one member, for members that have no `rsr` of their own."""
    load_cov: float | None = Field(default=None, ge=0.02, le=3)
    """rsr: the coefficient of variation of a year's largest load, which is lognormal."""
    collapse_probability: Probability = 1.0
    """Chance that the group fails, given that its rule says so."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        keys = "of k members table capacities_kn load_kn intact_rsr member_rsr load_cov"
        forms = {
            "k_out_of_n": ("k", "k of"),
            "rsr": ("intact_rsr load_cov", "intact_rsr load_cov member_rsr"),
            "capacity": ("members load_kn table", "members load_kn capacities_kn"),
        }
        self._require(f"a {self.type} group", *forms.get(self.type, ("of", "")), among=keys)
        if self.intact_capacity_kn and self.type != "capacity":
            raise ValueError("intact_capacity_kn belongs to a capacity group")
        if self.capacities_kn is not None and self.members:
            if len(self.capacities_kn) != 2 ** len(self.members):
                raise ValueError(f"capacities_kn needs {2 ** len(self.members)} entries")
            if self.capacities_kn[0] <= 0:
                raise ValueError("the intact capacity must be positive")
        if any(not components for components in (self.members or {}).values()):
            raise ValueError("every member needs at least one component")
        for part in self.of or []:
            if isinstance(part, Group) and part.type in ("sum", "rsr"):
                what = "a sum" if part.type == "sum" else "an rsr system"
                raise ValueError(f"{what} can only be the outermost group")
        return self
