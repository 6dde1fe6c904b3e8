"""Specs that are valid but plainly mistaken, and the likely cause of each mistake.

The bounds are ours. They lie far outside what is usual for steel, so that they catch a slip of
the unit or of the order, and no unusual design.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from pydantic import BaseModel

from .deterioration import Markov, Paris
from .members import member_mistakes
from .sn_curve import SNCurve, curve_mistakes
from .structure import Spec
from .system import Group
from .welds import late_installations

_FIRST_YEARS = 3
_MOST_LISTED = 8
# Growth laws of any exponent nearly meet at this stress intensity range, in MPa sqrt(mm).
# Steel's cracks then grow by about 1e-6 to 3e-4 mm a cycle.
_REFERENCE_INTENSITY = 500
_LN_GROWTH_MM = (math.log(1e-8), math.log(1.5e-3))
_ORDER = "states must run from best to worst, with failure last; is their order reversed?"


def likely_mistakes(spec: Spec) -> list[str]:
    found = [*_in_deterioration(spec), *_in_economics(spec)]
    models = spec.used_deterioration().values()
    walls = [model.critical_depth_mm for model in models if isinstance(model, Paris)]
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
        if isinstance(model, Markov):
            mistakes, life = _in_markov(model, spec.horizon_years), 0.0
        else:
            # A calibration replaces the growth that the given values would have.
            life = 0.0 if model.calibration else median_life_years(model)
            mistakes = _in_paris(model, life, spec)
        found += [f"deterioration.{name}: {mistake}" for mistake in mistakes]
        lives.append(life)
    # One weld that never fails is common. A structure made of them is not.
    if not found and min(lives) > 1000 * max(spec.horizon_years, 20):
        found.append(
            f"deterioration: nothing is likely to fail, as the shortest median life is "
            f"{min(lives):.2g} years; check the units of stress_mpa, cycles_per_year and ln_c"
        )
    return found


def median_life_years(model: Paris) -> float:
    """Of a crack that grows in depth alone, with every parameter at its median."""
    depth, stress, geometry, exponent, ln_c = (
        float(getattr(model, name).at_score(0.0))
        for name in ("initial_depth_mm", "stress_mpa", "geometry_factor", "exponent", "ln_c")
    )
    if depth >= model.critical_depth_mm:
        return 0.0
    ln_intensity = math.log(stress) + math.log(geometry * math.sqrt(math.pi))
    if model.weibull_shape:
        moment = exponent if model.equivalent_stress == "damage" else 1.0
        ln_intensity += math.lgamma(1 + moment / model.weibull_shape) / moment
    ln_rate = math.log(model.cycles_per_year) + ln_c + exponent * ln_intensity
    power = 1 - exponent / 2 or 1e-8
    with np.errstate(all="ignore"):
        start, end = np.power([depth, model.critical_depth_mm], power)
        return float((end - start) / power * np.exp(-ln_rate))


def _in_paris(model: Paris, life: float, spec: Spec) -> list[str]:
    slips, horizon = list(_unit_slips(model)), spec.horizon_years
    if model.calibration:
        design_life = model.calibration.fatigue_life(spec.calibration_years)
        if 0 < design_life < min(1, horizon / 20):
            slips.append(
                f"the design fatigue life is only {design_life:.2g} years; design_factor is that "
                "life over the service life"
            )
    elif life < min(_FIRST_YEARS, max(1, horizon / 4)):
        when = "the first year" if life <= 1 else f"the first {math.ceil(life)} years"
        check = (
            "check the units: stress_mpa is in MPa, cycles_per_year is for one year, and ln_c is "
            "the natural logarithm of C for mm and MPa"
        )
        return [f"most cracks fail within {when}; {'; '.join(slips) or check}"]
    return slips


def _unit_slips(model: Paris) -> Iterator[str]:
    wall, depth = model.critical_depth_mm, model.initial_depth_mm.expectation
    if not 0.3 <= wall <= 3000:
        yield _wrong_unit("critical_depth_mm", wall, "mm", "metres" if wall < 1 else "micrometres")
    elif depth >= wall / 2:
        slip = _wrong_unit("initial_depth_mm", depth, "mm", "micrometres")
        yield f"against a critical depth of {wall:g} mm, {slip}"
    if depth <= 0.002:
        yield _wrong_unit("initial_depth_mm", depth, "mm", "metres")
    if not 100 <= model.cycles_per_year < 1e9:
        other = "millions" if model.cycles_per_year < 100 else "cycles of the whole life"
        yield _wrong_unit("cycles_per_year", model.cycles_per_year, "cycles a year", other)
    if model.calibration and model.calibration.fit == "stress":
        return  # the fitted stress makes up for any scale of the stress or of C
    stress, ln_c = model.stress_mpa.expectation, model.ln_c.expectation
    if not 0.2 <= stress <= 2000:
        yield _wrong_unit("stress_mpa", stress, "MPa", "GPa" if stress < 1 else "kPa or Pa")
    ln_intensity = model.exponent.expectation * math.log(_REFERENCE_INTENSITY)
    slowest, fastest = (bound - ln_intensity for bound in _LN_GROWTH_MM)
    if not slowest <= ln_c <= fastest:
        natural = ln_c * math.log(10)
        cause = (
            f"is it log10 C? The natural logarithm would be {natural:.1f}"
            if slowest <= natural <= fastest + 3
            else "is C in other units, such as metres or MPa sqrt(m)?"
        )
        yield f"ln_c of {ln_c:g} is far from steel's in units of mm and MPa; {cause}"


def _wrong_unit(key: str, value: float, unit: str, other: str) -> str:
    return f"{key} of {value:g} is implausible in units of {unit}; is it in {other}?"


def _in_markov(model: Markov, horizon: int) -> list[str]:
    matrices = np.array(model.matrices)
    healing = np.tril(matrices, -1)
    if model.initial[-1] > 0.5:
        heals = " and then heals unaided" * bool(healing.any())
        return [f"a component most likely starts failed{heals}; {_ORDER}"]
    if healing.any() and not np.triu(matrices, 1).any():
        return [f"states heal unaided and never worsen; rows are the from-states, and {_ORDER}"]
    found = []
    if healing.any():
        at, worse, better = np.unravel_index(healing.argmax(), healing.shape)
        found.append(
            f"state {worse + 1} heals unaided to state {better + 1}, with probability "
            f"{healing.max():g} in matrices[{at + 1}]; does the matrix include repairs, or are "
            "the states not in order from best to worst?"
        )
    if model.after_repair and model.after_repair[-1] > 0.5:
        found.append(f"after_repair most likely leaves a component failed; {_ORDER}")
    belief = np.array(model.initial)
    for age in range(min(_FIRST_YEARS, horizon)):
        belief = belief @ matrices[min(age, len(matrices) - 1)]
    if belief[-1] > 0.9:
        found.append(
            f"failure is almost sure within the first years ({belief[-1]:.0%} by year {age + 1}); "
            "is the matrix for a longer period than one year, or are its columns out of order?"
        )
    return found


def _in_detection(part: BaseModel, walls: list[float]) -> Iterator[str]:
    values = vars(part)
    if (table := values.get("by_state")) and table[0] > max(table[1:], default=1):
        yield f"by_state: damage is most often found in the best state; {_ORDER}"
    for key in ("mean_mm", "median_mm", "sizing_error_mm", "repair_threshold_mm"):
        size = values.get(key)
        if size and size > max([*walls, 20]) * (10 if key in ("mean_mm", "median_mm") else 2):
            yield _wrong_unit(key, size, "mm", "micrometres")
        elif size and size <= 0.02 and key != "sizing_error_mm":
            yield _wrong_unit(key, size, "mm", "metres")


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
    calibrated = any(getattr(model, "calibration", None) for model in models)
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
            yield f"component '{where}': {_wrong_unit('thickness_mm', wall, 'mm', other)}"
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
