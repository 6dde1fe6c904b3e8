"""What a component says of itself beyond the structure's defaults: its life, curve and wall."""

from typing import TYPE_CHECKING, Any

from dateutil.relativedelta import relativedelta

from ..errors import suggestion
from .component import Component
from .deterioration import Markov, Paris

if TYPE_CHECKING:
    from .structure import Spec

#: Our choice, in format 2: the age at which crack growth is fitted to an S-N curve.
USUAL_DESIGN_LIFE_YEARS = 40
_OF_CALIBRATION = ("fatigue_life_years", "sn_curve")


def own_deterioration(spec: "Spec", component: Component, model: Paris | Markov) -> Paris | Markov:
    if isinstance(model, Markov):
        return model
    design: dict[str, Any] = {}
    if component.fatigue_life_years:
        design |= {"fatigue_life_years": component.fatigue_life_years, "design_factor": None}
    if component.sn_curve:
        design["sn_curve"] = (spec.sn_curves or {})[component.sn_curve]
    own: dict[str, Any] = {}
    if design and model.calibration:
        own["calibration"] = model.calibration.model_copy(update=design)
    if component.thickness_mm:
        own["critical_depth_mm"] = component.thickness_mm
    return model.model_copy(update=own) if own else model


def late_installations(spec: "Spec") -> dict[str, str]:
    """What is wrong with each component that is never in service, by its name."""
    return {
        component.name: (
            f"installed {component.installed} lies after the end of service, {spec.horizon_years} "
            f"years from {spec.start}; correct the date, or the spec's horizon_years"
        )
        for component in spec.components
        if component.installed
        and relativedelta(component.installed, spec.start).years >= spec.horizon_years
    }


def check_weld(spec: "Spec", component: Component, model: Paris | Markov) -> None:
    """`model` is the structure's, before the component's own values."""
    where = f"component '{component.name}'"
    if component.installed and not spec.start:
        raise ValueError(f"{where}: installed needs the structure's 'start', as YYYY-MM-DD")
    if component.installed and spec.start and component.installed.year < spec.start.year:
        raise ValueError(f"{where}: is installed before the start of service, {spec.start}")
    given = [key for key in (*_OF_CALIBRATION, "thickness_mm") if getattr(component, key)]
    if isinstance(model, Markov):
        if given:
            raise ValueError(f"{where}: {given[0]} is for crack growth, not for condition states")
        return
    if (component.thickness_mm or model.critical_depth_mm) <= model.bins.smallest_mm:
        raise ValueError(f"{where}: thickness_mm must be above bins.smallest_mm")
    if not model.calibration:
        for key in (key for key in given if key in _OF_CALIBRATION):
            raise ValueError(f"{where}: {key} needs a 'calibration' in its deterioration model")
        return
    if component.sn_curve and component.sn_curve not in (spec.sn_curves or {}):
        hint = suggestion(component.sn_curve, spec.sn_curves or {})
        raise ValueError(f"{where}: '{component.sn_curve}' is not under 'sn_curves'; {hint}")
    calibration = model.calibration
    if not (component.sn_curve or calibration.sn_curve):
        raise ValueError(f"{where} needs an sn_curve, its own or under 'calibration'")
    if not (
        component.fatigue_life_years or calibration.fatigue_life_years or calibration.design_factor
    ):
        raise ValueError(f"{where} needs fatigue_life_years, its own or under 'calibration'")
    by_factor = calibration.design_factor and not component.fatigue_life_years
    if by_factor and not spec.design_life_years and spec.calibration_years != spec.horizon_years:
        raise ValueError(
            "design_life_years: is missing. A design_factor multiplies the service life that the "
            "structure was designed for, which in format 2 is not taken from horizon_years"
        )
