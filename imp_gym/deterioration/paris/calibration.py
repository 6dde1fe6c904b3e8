"""Fitting a crack growth model to the failure probabilities of an SN design."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from ...errors import InputError
from ...quadrature.normal_grids import normal_grid
from ...spec.component import MAX_COMPONENTS
from ...spec.distribution import Distribution
from . import closed_form
from .law import Paris

_PULL = 0.01
# Neither fit reaches a smaller failure probability, and none would change a result.
_SMALLEST_TARGET = 1e-60


def failure_probability(model: Paris, years: np.ndarray) -> np.ndarray:
    """Of an uninspected crack growing in depth, with no discretisation of the depth."""
    rate, power, weights = closed_form.growth_quadrature(model, (1, 200, 60, 24, 16), 6)
    fatal = closed_form.depth_after(np.array(model.critical_depth_mm), rate, power, -years[:, None])
    return model.initial_depth_mm.exceedance(fatal) @ weights


def sn_failure_probability(model: Paris, life_years: int, first_year: int = 1) -> np.ndarray:
    """In each year of the design life, by the SN design, whose stress scatters as the model's."""
    from . import sn_curve

    assert model.calibration and model.calibration.sn_curve and model.weibull_shape
    curve, shape = model.calibration.sn_curve, model.weibull_shape
    design_cycles = model.calibration.fatigue_life(life_years) * model.cycles_per_year
    design_scale = sn_curve.design_stress_scale_mpa(curve, shape, design_cycles)
    scores, weights = normal_grid(120, 6)
    scales = np.abs(model.stress_mpa.at_score(scores)) * design_scale / model.stress_mpa.expectation
    cycles = model.cycles_per_year * np.arange(first_year, life_years + 1)
    return sn_curve.failure_probability(curve, shape, np.maximum(scales, 1e-6), weights, cycles)


@lru_cache(maxsize=MAX_COMPONENTS)
def calibrated(model: Paris, life_years: int) -> Paris:
    """The model with its `calibration` carried out."""
    if model.calibration is None:
        return model
    (target,) = sn_failure_probability(model, life_years, life_years)
    if target < _SMALLEST_TARGET:
        life = model.calibration.fatigue_life(life_years)
        shorter = model.calibration.model_copy(update={"fatigue_life_years": life / 2})
        return calibrated(model.model_copy(update={"calibration": shorter}), life_years)
    if not np.isfinite(target):
        raise InputError("calibration: the sn_curve gives no failure probability; check its slopes")
    if model.calibration.fit == "stress":
        fitted = fit_stress(model, target, life_years)
    else:
        fitted = _fit_growth(model, sn_failure_probability(model, life_years))
    return fitted.model_copy(update={"calibration": None})


def overridden_inputs(model: Paris, name: str, welds: Sequence[Paris]) -> Iterator[str]:
    if model.calibration and model.calibration.fit == "stress":
        yield (
            f"The calibration of '{name}' scales the stress to each fatigue life, so it "
            "overrides the means of stress_mpa, geometry_factor and ln_c, and nearly all the "
            "effect of cycles_per_year. Their scatter still counts. To allow for more stress "
            "or faster growth, shorten fatigue_life_years"
        )
    elif model.calibration:
        yield (
            f"The calibration of '{name}' fits the mean of initial_depth_mm and the mean and "
            "scatter of ln_c to each fatigue life, so the given values are only where it "
            "starts. The fit also overrides nearly all the effect of cycles_per_year and of "
            "the means of stress_mpa and geometry_factor. To allow for more stress or faster "
            "growth, shorten fatigue_life_years"
        )
    curves = [weld.calibration.sn_curve for weld in welds if weld.calibration]
    if any(curve and not curve.knee_mpa for curve in curves):
        yield (
            "The log_k of an S-N curve with one slope changes no probability, since the fatigue "
            "life already holds it. To allow for a worse detail, shorten fatigue_life_years"
        )


def fit_stress(model: Paris, target: float, year: int) -> Paris:
    """To that failure probability by that year (Bismut & Straub 2021, appendix A.2)."""
    from scipy.optimize import brentq

    def scaled(log_factor: float) -> Paris:
        return model.model_copy(update={"stress_mpa": model.stress_mpa.scaled(np.exp(log_factor))})

    def excess(log_factor: float) -> float:
        # Normal scores are nearly linear in it, so the root is soon found.
        found = failure_probability(scaled(log_factor), np.array([year]))[0]
        return float(np.diff(ndtri(np.clip([target, found], 1e-300, 1 - 1e-12)))[0])

    if excess(-8) * excess(8) > 0:
        raise InputError(
            f"calibration: no stress gives a failure probability of {target:.2g}; check the "
            "fatigue life, and the units of stress_mpa and ln_c"
        )
    return scaled(brentq(excess, -8, 8, xtol=1e-9))


def _fit_growth(model: Paris, target: np.ndarray) -> Paris:
    """Hlaing et al. 2022: least squares on the failure probabilities, from the given values."""
    from scipy.optimize import least_squares

    def varied(values: np.ndarray) -> Paris:
        ln_c = Distribution(distribution="normal", mean=float(values[1]), sd=float(values[2]))
        depth = model.initial_depth_mm.scaled(np.exp(values[0]))
        return model.model_copy(update={"initial_depth_mm": depth, "ln_c": ln_c})

    def misfit(values: np.ndarray) -> np.ndarray:
        # A deeper start and slower growth fit almost alike, so a weak pull to the start decides.
        error = (failure_probability(varied(values), years) - target) / target[-1]
        return np.r_[error, _PULL * (values - start)]

    years = np.arange(1, len(target) + 1)
    start = [0, model.ln_c.expectation, np.clip(model.ln_c.sd or 0.3, 0.02, 2)]
    fit = least_squares(misfit, start, bounds=([-4, -80, 0.01], [4, -5, 3]))
    if np.abs(fit.fun).max() > 0.2:
        raise InputError("calibration: the fit does not reach the SN curve; start ln_c nearer")
    return varied(fit.x)
