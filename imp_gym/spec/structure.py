"""A whole structure and the decision problem it poses."""

import hashlib
from collections import Counter
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..deterioration.choice import Deterioration, laws_named_in
from ..deterioration.law import Law
from ..errors import suggestion
from ..files.calendar import Calendar
from .base import Day, Name, Strict, keyword
from .component import LAW_KEYS, MAX_COMPONENTS, Component, ComponentFaults
from .correlation import Correlation
from .detection import Detection
from .installation import check_installation
from .limits import Limits, check_interval_names
from .maintenance import Costs, Inspection, Method, Monitoring, Repair, RepairModel
from .members import joined_by_member, members_of, reserve_members
from .options import action_names, check_actions, check_options
from .sn_curve import SNCurve
from .system import Group

#: Format 2 differs from format 1 in its defaults alone, so either is read as it stands.
SPEC_FORMAT = 2
#: How a spec's risk may be counted; see docs/reference/model.md.
ACCOUNTINGS = ("exact", "published")
#: Our choice, in format 2: the age at which crack growth is fitted to an S-N curve.
USUAL_DESIGN_LIFE_YEARS = 40
MAX_METHODS = MAX_REPAIRS = 20
Positions = dict[str, list[int]]


class Spec(Strict):
    """A deteriorating structure, its inspections and repairs, and their costs."""

    format: int = 1
    """2 makes the static filter the default. Named inspections or repairs imply it, and so do
    corrosion and sampled paths."""
    name: Name = "structure"
    horizon_years: int = Field(ge=1, le=200)
    """From the start of service to its planned end."""
    start: Day | None = None
    """The start of service, for records and reports with dates."""
    design_life_years: int | None = Field(default=None, ge=1, le=200)
    """The age at which a `calibration` fits, and which its `design_factor` multiplies. It stays
    when the horizon is extended. By default 40; in format 1, the horizon."""
    discount: float = Field(gt=0, le=1)
    """Yearly factor."""
    first_year: int = Field(default=0, ge=0, le=1)
    """The number of the first year. Costs of year t are discounted t times."""
    costs: Costs
    risk: Literal["cumulative", "annual", "annual_terminal", "downtime"] = "cumulative"
    """cumulative: a year pays for the rise in failure probability. annual: every year is a new
    trial. annual_terminal: the same, but nothing is paid after a collapse. downtime: every year
    that begins with the system failed pays, whatever is then repaired."""
    filter: Literal["chain", "static"] = "chain"
    """In format 2 the default is `static`, where every component's model allows it."""
    deterioration: dict[Name, Deterioration] = Field(min_length=1)
    sn_curves: dict[Name, SNCurve] | None = None
    """For components to name."""
    inspections: dict[Name, Method] | None = Field(None, min_length=1, max_length=MAX_METHODS)
    """The inspection methods by name, in place of `inspection`."""
    repairs: dict[Name, Repair] | None = Field(None, min_length=1, max_length=MAX_REPAIRS)
    """The kinds of repair by name, in place of `repair`."""
    monitoring: Monitoring | None = None
    """Seen at the end of every year, whatever is done, and at no cost."""
    inspection: Inspection = Inspection()
    repair: RepairModel = "renew"
    """renew: all parameters are drawn again. new_crack: only the initial depth. imperfect: the
    depth and the material. same_rate: none, for corrosion. perfect: it never fails again."""
    components: list[Component] = Field(min_length=1)
    """A list, or the path of a register as CSV or a workbook, from this file's folder."""
    correlation: Correlation = Correlation()
    system: Group
    limits: Limits | None = None
    drawing: list[tuple[float, float, float, float]] = Field(default_factory=list)
    """Lines x1, y1, x2, y2 behind the components' positions."""

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        given = {keyword(key): data[key] for key in data} if isinstance(data, dict) else {}
        laws = laws_named_in(given.get("deterioration")).values()
        is_new = given.keys() & {"inspections", "repairs"} or any(
            law.since_format > 1 for law in laws
        )
        if is_new and "format" not in given:
            return {"format": SPEC_FORMAT, **data}
        return data

    @field_validator("components", mode="before", json_schema_input_type=list[Component] | str)
    @classmethod
    def _register_is_read(cls, value: Any) -> Any:
        if isinstance(value, str):
            raise ValueError("a register is read by load_spec; pass it this spec")
        return value

    @field_validator("format")
    @classmethod
    def _known_format(cls, value: int) -> int:
        if not 1 <= value <= SPEC_FORMAT:
            raise ValueError(
                f"this imp-gym reads formats 1 to {SPEC_FORMAT}, not {value}; "
                "if a newer release wrote it, upgrade"
            )
        return value

    @model_validator(mode="after")
    def _defaults(self) -> Self:
        if self.system.type == "rsr" and "risk" not in self.model_fields_set:
            object.__setattr__(self, "risk", "annual")
        laws = self.used_deterioration().values()
        wanted = self.format >= 2 or any(law.since_format > 1 for law in laws)
        allowed = not any(law.needs_chain for law in laws)
        if wanted and allowed and "filter" not in self.model_fields_set:
            object.__setattr__(self, "filter", "static")
        return self

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        count = sum(component.count or 1 for component in self.components)
        if count > MAX_COMPONENTS:
            raise ValueError(f"components: {count:,} are over the limit of {MAX_COMPONENTS:,}")
        families = [component.name for component in self.components if component.count]
        name, uses = Counter(self.component_names + families).most_common(1)[0]
        if uses > 1:
            raise ValueError(f"components: the name '{name}' is used {uses} times")
        check_actions(self)
        self._check_components()
        self._check_correlation(count)
        if self.system.type == "sum" and self.risk == "annual_terminal":
            raise ValueError("risk: one failure does not end a sum of structures; use 'annual'")
        if self.system.type == "rsr" and self.risk in ("cumulative", "downtime"):
            raise ValueError("risk: an rsr system collapses under a year's load; use 'annual'")
        members_of(self)
        self._check_system()
        check_interval_names(self, action_names(self)[0])
        return self

    def _check_correlation(self, count: int) -> None:
        laws = self.used_deterioration().values()
        known = dict.fromkeys(name for law in laws for name in law.correlated_parameters)
        for parameter, rho in self.correlation.correlated.items():
            where = f"correlation.{parameter}"
            if isinstance(rho, list) and len(rho) != count:
                raise ValueError(f"{where}: rho is {len(rho)} x {len(rho)} for {count} components")
            if parameter not in known:
                raise ValueError(
                    f"{where}: no component has such a random parameter; "
                    f"these can be correlated: {', '.join(known) or 'none'}"
                )
            if parameter != "initial" and self.filter == "chain":
                raise ValueError(f"{where} {self.needs_static}")

    def _check_components(self) -> None:
        causes = {}
        for component in self.components:
            try:
                self._check_component(component)
            except ValueError as error:
                causes[component.name] = str(error)
        if causes:
            raise ComponentFaults(causes)

    def _check_component(self, component: Component) -> None:
        where = f"component '{component.name}'"
        if component.deterioration is None and len(self.deterioration) > 1:
            raise ValueError(f"{where} needs a deterioration: {', '.join(self.deterioration)}")
        if component.deterioration and component.deterioration not in self.deterioration:
            hint = suggestion(component.deterioration, self.deterioration)
            raise ValueError(f"{where}: unknown deterioration '{component.deterioration}'; {hint}")
        check_installation(self, component)
        usual = self._usual_deterioration(component)
        for key in (k for k in LAW_KEYS if getattr(component, k) and k not in usual.component_keys):
            raise ValueError(f"{where}: {key} does not go with 'model: {usual.model}'")
        try:
            law = self.deterioration_of(component)
            law.check()
        except ValueError as error:
            raise ValueError(f"{where}: {error}".replace("': needs", "' needs")) from None
        if self.filter == "static" and (cause := law.needs_chain):
            raise ValueError(f"{where}: {cause} needs 'filter: chain', not 'filter: static'")
        check_options(self, component)

    def _check_system(self) -> None:
        used = Counter(self._components_in(self.system, self.positions()))
        for index, name in enumerate(self.component_names):
            if used[index] != 1:
                fault = "is not in it" if used[index] == 0 else "may appear only once"
                raise ValueError(f"system: component '{name}' {fault}")

    def _components_in(self, group: Group, positions: Positions) -> list[int]:
        parts = self.parts_of(group, positions)
        if group.k and group.k > len(parts):
            raise ValueError(f"system: k = {group.k} is larger than n = {len(parts)}")
        nested = [self._components_in(p, positions) if isinstance(p, Group) else [p] for p in parts]
        return [index for indices in nested for index in indices]

    def positions(self) -> Positions:
        """The indices that each name stands for. A counted component's stands for its copies."""
        indices = {name: [index] for index, name in enumerate(self.component_names)}
        return indices | {c.name: [indices[name][0] for name in c.names] for c in self.components}

    def parts_of(self, group: Group, positions: Positions | None = None) -> list[int | Group]:
        """A group's parts in order: component indices and further groups."""
        if group.type == "rsr":
            return [Group(type="series", of=list(m.components)) for m in reserve_members(self)]
        if group.members:
            return [Group(type="series", of=list(names)) for names in group.members.values()]
        parts = self._listed(group, positions)
        return joined_by_member(self, parts) if group.type == "sum" else parts

    def _listed(self, group: Group, positions: Positions | None) -> list[int | Group]:
        if group.of is None:
            return list(range(len(self.component_names)))
        indices = positions or self.positions()
        parts: list[int | Group] = []
        for part in group.of:
            if isinstance(part, str) and part not in indices:
                raise ValueError(f"system: unknown component '{part}'; {suggestion(part, indices)}")
            parts.extend(indices[part] if isinstance(part, str) else [part])
        return parts

    def deterioration_of(self, component: Component) -> Law:
        """With the component's own values, such as its fatigue life and thickness."""
        return self._usual_deterioration(component).for_component(component, self)

    def used_deterioration(self) -> dict[str, Law]:
        """The models that some component follows."""
        used = {each.deterioration or next(iter(self.deterioration)) for each in self.components}
        return {name: model for name, model in self.deterioration.items() if name in used}

    @property
    def needs_static(self) -> str:
        """The end of a sentence about a key that the chain cannot serve."""
        causes = (law.needs_chain for law in self.used_deterioration().values())
        if cause := next(filter(None, causes), None):
            return f"needs 'filter: static', and {cause} in the same structure rules that out"
        return "needs 'filter: static'"

    def overridden_inputs(self) -> list[str]:
        """Which given values have no effect, as sentences without a final full stop."""
        sentences = list[str]()
        for name, law in self.used_deterioration().items():
            users = [each for each in self.components if self._usual_deterioration(each) is law]
            sentences += law.overridden_inputs(name, list(map(self.deterioration_of, users)))
        return list(dict.fromkeys(sentences))

    def _usual_deterioration(self, component: Component) -> Law:
        return self.deterioration[component.deterioration or next(iter(self.deterioration))]

    def installed_years(self) -> list[float]:
        """For each component, how long after the start of service."""
        calendar = Calendar(self.start, self.first_year)
        days = (component.installed for component in self.each_component)
        return [max(calendar.time_of_date(day), 0.0) if day else 0.0 for day in days]

    @property
    def calibration_years(self) -> int:
        usual = self.horizon_years if self.format == 1 else USUAL_DESIGN_LIFE_YEARS
        return self.design_life_years or usual

    def detection_of(self, component: Component) -> Detection:
        """In the short form."""
        detection = component.detection or self.inspection.detection
        assert detection is not None
        return detection

    @property
    def has_limits(self) -> bool:
        own = (c.annual_target or c.inspection_interval_years for c in self.components)
        return self.limits not in (None, Limits()) or any(own)

    @property
    def smallest_target(self) -> float:
        """Of the components' annual failure probabilities; 1 without any."""
        usual = self.limits and self.limits.component_annual_failure_probability
        return min(component.annual_target or usual or 1.0 for component in self.components)

    def without_limits(self) -> "Spec":
        own = dict.fromkeys(("annual_target", "inspection_interval_years"))
        components = [component.model_copy(update=own) for component in self.components]
        return self.model_copy(update={"limits": None, "components": components})

    @property
    def measures_sizes(self) -> bool:
        """Whether any simulated finding comes with a depth or a thickness."""
        looks = [self.inspection, self.monitoring, *(self.inspections or {}).values()]
        return any(
            look.measures_size or look.thickness_error_mm
            for look in looks
            if isinstance(look, Inspection | Monitoring)
        )

    @property
    def component_names(self) -> list[str]:
        return [name for component in self.components for name in component.names]

    @property
    def each_component(self) -> list[Component]:
        """One entry for every component, counted ones repeated."""
        return [component for component in self.components for _ in component.names]

    def as_data(self) -> dict[str, Any]:
        """Plain data that `load_spec` reads back, with no reference to any file."""
        return self.model_dump(mode="json", exclude_none=True)

    def fingerprint(self) -> str:
        return hashlib.sha256(self.model_dump_json().encode()).hexdigest()
