"""What can be done to one component, from the long or the short form of a spec."""

from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

from ..errors import suggestion
from .base import keyword, validated
from .component import Component, Own
from .maintenance import Inspection, Method, Monitoring, Repair

if TYPE_CHECKING:
    from .structure import Spec

#: The actions' names in the short form.
NOTHING, INSPECT, REPAIR = "nothing", "inspect", "repair"
Priced = TypeVar("Priced", Method, Repair)
_EXCLUDES = {
    "detection": ("reports", "outcomes", "thickness_error_mm"),
    "reports": ("detection", "thickness_error_mm"),
    "matrix": ("effect",),
}


class OpenActions(NamedTuple):
    """By name, with the component's own costs."""

    methods: dict[str, Method]
    repairs: dict[str, Repair]
    monitoring: Monitoring | None


def action_names(spec: "Spec") -> tuple[list[str], list[str]]:
    """Of the methods and of the repairs."""
    return list(spec.inspections or [INSPECT]), list(spec.repairs or [REPAIR])


def options_of(spec: "Spec", component: Component) -> OpenActions:
    methods, repairs, costs = spec.inspections, spec.repairs, spec.costs
    if methods is None:
        own: dict[str, Any] = {
            "detection": component.detection or spec.inspection.detection,
            "cost": _first(component.inspection_cost, costs.inspection),
        }
        if component.detection:
            own["thickness_error_mm"] = None
        methods = {INSPECT: Method.model_construct(**dict(spec.inspection) | own)}
    if repairs is None:
        repair = Repair(
            cost=_first(component.repair_cost, costs.repair),
            effect=component.repair or spec.repair,
            immediate_cost=costs.immediate_repair,
        )
        repairs = {REPAIR: repair}
    # Methods need not suit what they cannot reach. The short form's always have to.
    where, reachable = f"component '{component.name}'", component.reachable
    return OpenActions(
        _open(methods, component.inspections, where) if reachable or not spec.inspections else {},
        _open(repairs, component.repairs, where) if reachable or not spec.repairs else {},
        spec.monitoring if component.monitored else None,
    )


def _first(own: float | None, usual: float | None) -> float:
    return (usual or 0.0) if own is None else own


def _open(
    offered: dict[str, Priced], listed: dict[str, Own | float | None] | None, where: str
) -> dict[str, Priced]:
    if listed is None:
        return offered
    return {
        name: _with_own(each, listed[name], f"{where}: '{name}'")
        for name, each in offered.items()
        if name in listed
    }


def _with_own(usual: Priced, own: Own | float | None, where: str) -> Priced:
    if not isinstance(own, Own):
        return usual if own is None else usual.model_copy(update={"cost": own})
    given = {key: value for key, value in own if value is not None}
    replaced = {key for name in given for key in _EXCLUDES.get(name, ())}
    kept = {key: value for key, value in usual if key not in replaced}
    return validated(type(usual), kept | given, where)


def check_actions(spec: "Spec") -> None:
    """Each of inspections and repairs is written in one form, under names that tell them apart."""
    costs = spec.costs
    short = {
        "inspections": {
            "costs.inspection": costs.inspection is not None,
            "inspection": spec.inspection != Inspection(),
        },
        "repairs": {
            "costs.repair": costs.repair is not None,
            "repair": spec.repair != "renew",
            "costs.immediate_repair": costs.immediate_repair is not None,
        },
    }
    for table, keys in short.items():
        given, cost = [key for key in keys if keys[key]], next(iter(keys))
        if getattr(spec, table) and given:
            raise ValueError(f"{given[0]}: does not go with '{table}'; say it of each one there")
        if not getattr(spec, table) and cost not in given:
            raise ValueError(f"{cost}: is missing; give it, or name each one under '{table}'")
    methods, repairs = action_names(spec)
    taken = {NOTHING, "monitoring"}
    for name in (*methods, *repairs):
        # Records say `inspect` and `repair` for either kind as a whole.
        if keyword(name) in taken or keyword(name) == (REPAIR if name in methods else INSPECT):
            raise ValueError(f"inspections and repairs: the name '{name}' is taken")
        taken.add(keyword(name))
    for name, method in (spec.inspections or {}).items():
        if isinstance(repair := method.immediate_repair, str) and repair not in repairs:
            raise ValueError(
                f"inspections.{name}.immediate_repair: unknown repair '{repair}'; "
                + suggestion(repair, repairs)
            )


def check_options(spec: "Spec", component: Component) -> None:
    """Everything that is open to the component suits its deterioration model."""
    where, model = f"component '{component.name}'", spec.deterioration_of(component)
    short = {"inspections": ("detection", "inspection_cost"), "repairs": ("repair", "repair_cost")}
    for (table, keys), known in zip(short.items(), action_names(spec), strict=True):
        for key in keys:
            if getattr(spec, table) and getattr(component, key) is not None:
                raise ValueError(
                    f"{where}: {key} does not go with named {table}; list its '{table}'"
                )
        for name in getattr(component, table) or ():
            if name not in known:
                raise ValueError(
                    f"{where}: '{name}' is not in '{table}'; {suggestion(name, known)}"
                )
            if not component.reachable:
                raise ValueError(f"{where}: lists {table}, but has 'reachable: false'")
    usual = spec.inspection.detection or spec.inspection.thickness_error_mm
    if not (spec.inspections or component.detection or usual):
        raise ValueError(f"{where} needs a detection, its own or under 'inspection'")
    methods, repairs, monitoring = options_of(spec, component)
    for name, method in methods.items():
        if cause := model.method_misfit(method):
            if not spec.inspections:
                raise ValueError(f"{where}: its inspection {cause}")
            raise ValueError(
                f"{where}: method '{name}' {cause}, or list the component's inspections"
            )
        named = method.immediate_repair
        if named and not (named in repairs if isinstance(named, str) else repairs):
            raise ValueError(
                f"{where}: method '{name}' repairs at once, by a repair not open to it"
            )
    if monitoring and (cause := model.method_misfit(monitoring)):
        raise ValueError(f"{where}: monitoring {cause}, or say 'monitored: false'")
    for name, repair in repairs.items():
        label = name if spec.repairs else repair.effect
        if cause := model.repair_misfit(repair):
            raise ValueError(f"{where}: repair '{label}' {cause}")
        if spec.filter == "chain" and repair.keeps_parameters:
            raise ValueError(f"{where}: repair '{label}' {spec.needs_static}")
