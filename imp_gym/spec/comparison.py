"""Whether an agent that was made for one structure can act on another."""

import math
import re
from typing import Any

from .structure import Spec

# No agent depends on labels, or on the grid of the common factors.
_IRRELEVANT = re.compile(
    r"\.(format|start|name|drawing|components\[\d+\]\.(name|position)|correlation\.(nodes|reach))"
)
# The order of their keys numbers the actions.
_ORDERED_MAPPINGS = ("inspections", "repairs")


def spec_difference(stored: Spec, given: Spec) -> str | None:
    """The first difference that matters to an agent."""
    # An environment enforces its limits for any agent.
    there, here = (_by_position(spec.without_limits()) for spec in (stored, given))
    orders = {"components": (stored.component_names, given.component_names)}
    orders |= {k: (list(there.get(k) or ()), list(here.get(k) or ())) for k in _ORDERED_MAPPINGS}
    reordered = (_reordering(key, *names) for key, names in orders.items())
    return next(filter(None, reordered), None) or _difference(there, here, "")


def _reordering(key: str, stored: list[str], given: list[str]) -> str | None:
    if stored == given or sorted(stored) != sorted(given):
        return None
    at = next(index for index, name in enumerate(stored) if name != given[index])
    return (
        f"the {key} are in another order: "
        f"number {at + 1} is '{stored[at]}' there and '{given[at]}' here"
    )


def _by_position(spec: Spec) -> dict[str, Any]:
    """The spec's data, with a system that refers to components as an agent does: by position."""
    positions = {name: [number] for number, name in enumerate(spec.component_names, 1)}
    for component in spec.components:
        positions[component.name] = [positions[name][0] for name in component.names]

    def parts(listed: list[Any]) -> list[Any]:
        return [
            resolved
            for part in listed
            for resolved in (
                [group(part)]
                if isinstance(part, dict)
                else [f"component number {number}" for number in positions[part]]
            )
        ]

    def group(data: dict[str, Any]) -> dict[str, Any]:
        # A list, since the members' order says which capacity belongs to which loss.
        members = [sorted(parts(names)) for names in (data.get("members") or {}).values()]
        return data | {"of": parts(data.get("of") or []), "members": members}

    data = spec.model_dump(mode="json")
    # An agent knows no dates, but the year of service in which each component begins to count.
    years = dict(zip(spec.component_names, map(math.floor, spec.installed_years()), strict=True))
    for component, written in zip(spec.components, data["components"], strict=True):
        written["installed"] = f"in year {years[component.names[0]] + spec.first_year} of service"
    calibrated = any(law.is_calibrated for law in spec.deterioration.values())
    data["design_life_years"] = calibrated and spec.calibration_years
    return data | {"system": group(data["system"])}


def _difference(stored: Any, given: Any, path: str) -> str | None:
    if stored == given or _IRRELEVANT.fullmatch(path):
        return None
    if isinstance(stored, dict) and isinstance(given, dict) and stored.keys() == given.keys():
        pairs = {f"{path}.{k}": (stored[k], given[k]) for k in stored}
    elif isinstance(stored, list) and isinstance(given, list) and len(stored) == len(given):
        pairs = {f"{path}[{i + 1}]": pair for i, pair in enumerate(zip(stored, given, strict=True))}
    elif any(isinstance(each, dict | list) or len(str(each)) > 200 for each in (stored, given)):
        return f"{path[1:]} differs"
    else:
        return f"{path[1:]} is {stored} there and {given} here"
    return next(filter(None, (_difference(*pair, key) for key, pair in pairs.items())), None)
