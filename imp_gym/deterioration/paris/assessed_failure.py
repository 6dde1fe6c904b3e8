"""The chance that a crack of known size fails by the assessment diagram.

No finding depends on strength, toughness, resistance or residual stress, so they are integrated
out once and for all.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from ...quadrature.normal_grids import factor_grid, normal_grid, product_grid
from .assessment import PARAMETERS, safety_margin
from .law import Paris
from .stress_intensity import geometry_factors

_SURE = 9.0
_HARMFUL = "residual_stress_mpa"


def failure_scores(
    model: Paris,
    stresses_mpa: np.ndarray,
    depth_mm: np.ndarray,
    half_length_mm: np.ndarray,
    magnified: np.ndarray,
) -> np.ndarray:
    """[stress, ...]: the normal quantile of that chance, which interpolates well."""
    assert model.assessment and model.surface_crack
    laws = {name: getattr(model.assessment, name) for name in PARAMETERS}
    scatter = {
        name: float(np.ptp(law.at_score([-1, 1])) / law.at_score(0))
        for name, law in laws.items()
        if law.is_random
    }
    # One parameter is integrated exactly. The resistance is the cheapest, if it scatters enough.
    widest = max(scatter, key=scatter.__getitem__, default="resistance")
    exact = "resistance" if scatter.get("resistance", 0) >= scatter.get(widest, 0) / 2 else widest
    others = [name for name in scatter if name != exact]
    narrow = {name: scatter[name] < scatter[exact] / 2 for name in others}
    grids = [factor_grid(3) if narrow[name] else normal_grid(11, 5.5) for name in others]
    index, weights = product_grid(grids, 6.0)
    scores = dict.fromkeys(PARAMETERS, np.zeros(1))
    scores |= {name: grids[n][0][index[:, n]] for n, name in enumerate(others)}
    shape = depth_mm / model.critical_depth_mm, depth_mm / half_length_mm
    factor = geometry_factors(model.surface_crack, *shape, magnified)[0]
    crack = depth_mm[..., None], half_length_mm[..., None], factor[..., None]

    def chance(stress_mpa: np.ndarray) -> np.ndarray:
        if exact == "resistance":
            demand = laws[exact].at_score(0) - safety_margin(model, scores, stress_mpa, *crack)
            return ndtr(laws[exact].score(demand)) @ weights
        limit, step = np.zeros((*depth_mm.shape, len(weights))), _SURE
        for _ in range(13):
            step /= 2
            trial = scores | {exact: -limit if exact == _HARMFUL else limit}
            limit = limit + np.where(
                safety_margin(model, trial, stress_mpa, *crack) < 0, step, -step
            )
        return ndtr(limit) @ weights

    distinct, layers = np.unique(stresses_mpa, return_inverse=True)
    return ndtri(np.clip([chance(stress) for stress in distinct], 0, 1)).clip(-_SURE, _SURE)[layers]
