"""Fatigue by an SN curve and Miner's rule, under Weibull stress ranges."""

import numpy as np
from scipy.optimize import brentq
from scipy.special import gamma, gammainc, gammaincc, ndtr

from ...errors import InputError
from ...quadrature.normal_grids import normal_grid
from ...spec.sn_curve import SNCurve

_SCALES_MPA = (1e-6, 1e6)


def damage_per_cycle(curve: SNCurve, scale_mpa: np.ndarray | float, shape: float) -> np.ndarray:
    """Expected Miner damage on the design curve."""
    knee = ((curve.knee_mpa or 0) / scale_mpa) ** shape
    order = 1 + curve.slope / shape
    damage = scale_mpa**curve.slope / 10**curve.log_k * gamma(order) * gammaincc(order, knee)
    if curve.slope_below_knee and curve.log_k_below_knee is not None:
        order = 1 + curve.slope_below_knee / shape
        below = scale_mpa**curve.slope_below_knee / 10**curve.log_k_below_knee
        damage = damage + below * gamma(order) * gammainc(order, knee)
    return damage


def design_stress_scale_mpa(curve: SNCurve, shape: float, design_cycles: float) -> float:
    """The Weibull scale at which the design curve is used up after `design_cycles`."""

    def log_damage(scale: float) -> float:
        damage = design_cycles * damage_per_cycle(curve, np.float64(scale), shape)
        return float(np.log(np.clip(damage, 1e-300, 1e300)))

    with np.errstate(all="ignore"):
        if not log_damage(_SCALES_MPA[0]) < 0 < log_damage(_SCALES_MPA[1]):
            raise InputError(
                f"calibration: no stress uses up the sn_curve (log_k {curve.log_k:g}, slope "
                f"{curve.slope:g}) in {design_cycles:.3g} cycles; check these two, "
                "fatigue_life_years, cycles_per_year and weibull_shape"
            )
        return float(brentq(log_damage, *_SCALES_MPA))


def failure_probability(
    curve: SNCurve, shape: float, scales_mpa: np.ndarray, weights: np.ndarray, cycles: np.ndarray
) -> np.ndarray:
    """After each number of cycles, with the Weibull scale at `scales_mpa` with those weights."""
    scores, chances = normal_grid(121, 7)
    strength = 10 ** (curve.log_k_sd * (2 + scores))
    damage = damage_per_cycle(curve, scales_mpa, shape)[:, None] / strength
    return weights @ ndtr(curve.miner_sum.score(cycles[:, None, None] * damage)) @ chances
