"""Specs that are valid but plainly mistaken, and the likely cause of each mistake.

The bounds are ours. They lie far outside what is usual for steel, so that they catch a slip of
the unit or of the order, and no unusual design.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from pydantic import BaseModel

from ..deterioration.law import STATE_ORDER
from .installation import late_installations
from .members import member_mistakes
from .messages import wrong_unit
from .sn_curve import SNCurve, curve_mistakes
from .structure import Spec
from .system import Group

_MOST_LISTED = 8


def likely_mistakes(spec: Spec) -> list[str]:
    found = [*_in_deterioration(spec), *_in_economics(spec)]
    models = spec.used_deterioration().values()
    walls = [model.critical_mm for model in models if not model.ratings]
    for path, part in _parts(spec, ""):
        if isinstance(part, Group):
            mistakes = _in_capacity(part)
        elif isinstance(part, SNCurve):
            mistakes = curve_mistakes(part)
        else:
            mistakes = _in_detection(part, walls)
        found += [f"{path}.{mistake}" for mistake in mistakes]
    # Each list is cut by itself, so that many slips of one kind hide none of another.
    return [
        line for kind in (found, _in_design(spec), member_mistakes(spec)) for line in _cut(kind)
    ]


def unused_entries(spec: Spec) -> Iterator[str]:
    """What the spec defines to no effect."""
    if spec.system.type != "rsr" and any(c.rsr is not None for c in spec.components):
        yield "the components' rsr, since the system is not of type 'rsr'"
    used_models = spec.used_deterioration()
    for name in (name for name in spec.deterioration if name not in used_models):
        yield f"deterioration.{name}, which no component names"
    used_curves = {component.sn_curve for component in spec.components}
    for name in (name for name in spec.sn_curves or {} if name not in used_curves):
        yield f"sn_curves.{name}, which no component names"


def _cut(mistakes: Iterable[str]) -> list[str]:
    found = list(mistakes)
    if len(found) > _MOST_LISTED:
        found[_MOST_LISTED:] = [f"the spec has {len(found) - _MOST_LISTED} more likely mistakes"]
    return found


def _parts(value: Any, path: str) -> Iterator[tuple[str, BaseModel]]:
    """Every part of a spec, wherever it is nested."""
    if isinstance(value, BaseModel):
        yield path.removeprefix("."), value
        value = vars(value)
    if isinstance(value, dict):
        for key, inner in value.items():
            if isinstance(inner, BaseModel | dict | list):
                yield from _parts(inner, f"{path}.{key}")
    elif isinstance(value, list):
        for number, inner in enumerate(value, start=1):
            if isinstance(inner, BaseModel):
                yield from _parts(inner, f"{path}[{number}]")


def _in_deterioration(spec: Spec) -> list[str]:
    found, lives = [], []
    for name, model in spec.used_deterioration().items():
        found += [f"deterioration.{name}: {mistake}" for mistake in model.likely_mistakes(spec)]
        lives.append(model.median_life_years())
    # One weld that never fails is common. A structure made of them is not.
    if not found and min(lives) > 1000 * max(spec.horizon_years, 20):
        found.append(
            f"deterioration: nothing is likely to fail, as the shortest median life is "
            f"{min(lives):.2g} years; check the units of stress_mpa, cycles_per_year and ln_c"
        )
    return found


def _in_detection(part: BaseModel, walls: list[float]) -> Iterator[str]:
    values = vars(part)
    if (table := values.get("by_state")) and table[0] > max(table[1:], default=1):
        yield f"by_state: damage is most often found in the best state; {STATE_ORDER}"
    for key in (
        "mean_mm",
        "median_mm",
        "sizing_error_mm",
        "thickness_error_mm",
        "repair_threshold_mm",
    ):
        size = values.get(key)
        if size and size > max([*walls, 20]) * (10 if key in ("mean_mm", "median_mm") else 2):
            yield wrong_unit(key, size, "mm", "micrometres")
        elif size and size <= 0.02 and not key.endswith("error_mm"):
            yield wrong_unit(key, size, "mm", "metres")


def _in_capacity(group: Group) -> Iterator[str]:
    if group.load_kn and group.capacities_kn:
        intact = group.intact_capacity_kn or group.capacities_kn[0]
        load = float(group.load_kn.at_score(0.0))
        if not intact / 200 < load < intact:
            effect = "collapses the intact structure" if load >= intact else "is next to nothing"
            yield (
                f"load_kn: the median of {load:g} {effect}, as its capacity is {intact:g}; check "
                "the units, which are kN for both, and not N or MN"
            )


def _in_design(spec: Spec) -> Iterator[str]:
    models = spec.used_deterioration().values()
    calibrated = any(model.is_calibrated for model in models)
    if calibrated and spec.format == 1 and not spec.design_life_years:
        yield (
            f"calibration: in format 1 it takes horizon_years ({spec.horizon_years}) for the "
            "design life, so a longer horizon lowers the failure probabilities of the past too; "
            "state design_life_years, and keep it when you extend the horizon"
        )
    for name, cause in late_installations(spec).items():
        yield f"component '{name}': {cause}"
    for component in spec.components:
        where, wall, life = component.name, component.thickness_mm, component.fatigue_life_years
        if wall and not 3 <= wall <= 500:
            other = "metres or inches" if wall < 3 else "micrometres"
            yield f"component '{where}': {wrong_unit('thickness_mm', wall, 'mm', other)}"
        if life and life < 1:
            yield f"component '{where}': a fatigue life of {life:g} years is short; is it a damage?"
        if (component.annual_target or 0) > 0.2:
            yield f"component '{where}': annual_target is a probability; is it in percent?"


def _in_economics(spec: Spec) -> Iterator[str]:
    if spec.discount <= 0.3:
        yield (
            f"discount: {spec.discount:g} is the yearly factor, so later years count for nothing; "
            f"if it is the interest rate, write {1 / (1 + spec.discount):.4g}"
        )
    repair = spec.costs.repair or min((r.cost for r in (spec.repairs or {}).values()), default=0)
    if spec.risk == "cumulative" and 0 < spec.costs.failure < repair:
        yield (
            f"costs: a failure ({spec.costs.failure:g}) costs less than a repair ({repair:g}), so "
            "no repair can pay; are they in different units of money?"
        )
