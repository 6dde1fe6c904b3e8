"""Crack growth that is valid but plainly mistaken. The bounds are ours, far outside steel's."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from ...spec.messages import wrong_unit
from ..law import FIRST_YEARS
from .law import Paris

if TYPE_CHECKING:
    from ...spec.structure import Spec

# Growth laws of any exponent nearly meet at this stress intensity range, in MPa sqrt(mm).
# Steel's cracks then grow by about 1e-6 to 3e-4 mm a cycle.
_REFERENCE_INTENSITY = 500
_LN_GROWTH_MM = (math.log(1e-8), math.log(1.5e-3))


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


def crack_mistakes(model: Paris, spec: "Spec") -> list[str]:
    slips, horizon = list(_unit_slips(model)), spec.horizon_years
    if model.calibration:
        design_life = model.calibration.fatigue_life(spec.calibration_years)
        if 0 < design_life < min(1, horizon / 20):
            slips.append(
                f"the design fatigue life is only {design_life:.2g} years; design_factor is that "
                "life over the service life"
            )
    elif (life := median_life_years(model)) < min(FIRST_YEARS, max(1, horizon / 4)):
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
        yield wrong_unit("critical_depth_mm", wall, "mm", "metres" if wall < 1 else "micrometres")
    elif depth >= wall / 2:
        slip = wrong_unit("initial_depth_mm", depth, "mm", "micrometres")
        yield f"against a critical depth of {wall:g} mm, {slip}"
    if depth <= 0.002:
        yield wrong_unit("initial_depth_mm", depth, "mm", "metres")
    if not 100 <= model.cycles_per_year < 1e9:
        other = "millions" if model.cycles_per_year < 100 else "cycles of the whole life"
        yield wrong_unit("cycles_per_year", model.cycles_per_year, "cycles a year", other)
    if model.calibration and model.calibration.fit == "stress":
        return  # the fitted stress makes up for any scale of the stress or of C
    stress, ln_c = model.stress_mpa.expectation, model.ln_c.expectation
    if not 0.2 <= stress <= 2000:
        yield wrong_unit("stress_mpa", stress, "MPa", "GPa" if stress < 1 else "kPa or Pa")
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
