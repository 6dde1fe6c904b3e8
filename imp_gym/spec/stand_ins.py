"""What holds for a component where its row of the register gives no value."""

from .component import Component
from .members import Member
from .options import options_of
from .structure import Spec

_FIXED = {
    "member": "it is a member by itself",
    "sn_curve": "the calibration's curve stands in",
    "deterioration": "the spec's only model stands in",
    "methods": "all methods are open to it",
    "repairs": "all repairs are open to it",
    "reachable": "it is reachable",
    **dict.fromkeys(("x", "y", "position"), "figures choose its place"),
}


def stand_in(spec: Spec, component: Component, column: str, member: Member | None) -> str:
    """The end of a sentence. The cost of a named method or repair is the column 'cost of NAME'."""
    if column in _FIXED:
        return _FIXED[column]
    value = _usual_values(spec, component, member).get(column)
    if value is None:
        return "it has none"
    if isinstance(value, dict):
        return f"the spec's {', '.join(f'{v:g} for {name}' for name, v in value.items())} stands in"
    return f"{value:g} stands in" if isinstance(value, int | float) else f"{value} stands in"


def _usual_values(spec: Spec, component: Component, member: Member | None) -> dict[str, object]:
    methods, repairs, _ = options_of(spec, component)
    values: dict[str, object] = {
        "installed": spec.start,
        "rsr": member.rsr if member and member.rsr is not None else spec.system.member_rsr,
        "inspection_cost": spec.costs.inspection,
        "repair_cost": spec.costs.repair,
    }
    values |= {f"cost of {name}": work.cost for name, work in methods.items()}
    values |= {f"cost of {name}": work.cost for name, work in repairs.items()}
    if spec.limits:
        values["annual_target"] = spec.limits.component_annual_failure_probability
        values["inspection_interval_years"] = spec.limits.inspection_interval_years
    return values | spec.deterioration_of(component).usual_values(spec)
