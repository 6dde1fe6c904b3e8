"""What a weld says of itself beyond its model's defaults: its fatigue life, curve and wall."""

from typing import TYPE_CHECKING, Any, TypeVar

from ...errors import suggestion
from ...spec.component import Component
from .law import Calibration, Paris

if TYPE_CHECKING:
    from ...spec.structure import Spec

Weld = TypeVar("Weld", bound=Paris)


def weld_of(model: Weld, component: Component, spec: "Spec") -> Weld:
    own: dict[str, Any] = {}
    if component.thickness_mm:
        if component.thickness_mm <= model.bins.smallest_mm:
            raise ValueError("thickness_mm must be above bins.smallest_mm")
        own["critical_depth_mm"] = component.thickness_mm
    if model.calibration:
        own["calibration"] = _own_calibration(model.calibration, component, spec)
    elif component.fatigue_life_years or component.sn_curve:
        key = "fatigue_life_years" if component.fatigue_life_years else "sn_curve"
        raise ValueError(f"{key} needs a 'calibration' in its deterioration model")
    return model.model_copy(update=own) if own else model


def _own_calibration(usual: Calibration, component: Component, spec: "Spec") -> Calibration:
    own: dict[str, Any] = {}
    if component.fatigue_life_years:
        own |= {"fatigue_life_years": component.fatigue_life_years, "design_factor": None}
    if name := component.sn_curve:
        if name not in (curves := spec.sn_curves or {}):
            raise ValueError(f"'{name}' is not under 'sn_curves'; {suggestion(name, curves)}")
        own["sn_curve"] = curves[name]
    calibration = usual.model_copy(update=own)
    if not calibration.sn_curve:
        raise ValueError("needs an sn_curve, its own or under 'calibration'")
    if not (calibration.fatigue_life_years or calibration.design_factor):
        raise ValueError("needs fatigue_life_years, its own or under 'calibration'")
    is_unstated = not spec.design_life_years and spec.calibration_years != spec.horizon_years
    if calibration.design_factor and is_unstated:
        raise ValueError(
            "design_life_years: is missing. A design_factor multiplies the service life that the "
            "structure was designed for, which in format 2 is not taken from horizon_years"
        )
    return calibration
