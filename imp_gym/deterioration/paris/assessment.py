"""The failure assessment diagram: fracture and plastic collapse together (Hlaing et al. 2022)."""

from collections.abc import Mapping

import numpy as np

from .law import Paris

PARAMETERS = ("yield_stress_mpa", "residual_stress_mpa", "resistance", "toughness_mpa_sqrt_m")


def safety_margin(
    model: Paris,
    scores: Mapping[str, np.ndarray],
    stress_range_mpa: np.ndarray,
    depth_mm: np.ndarray,
    half_length_mm: np.ndarray,
    geometry_factor: np.ndarray,
) -> np.ndarray:
    """Negative where the joint has failed."""
    assert model.assessment and model.surface_crack
    yield_stress, residual, resistance, toughness = (
        getattr(model.assessment, name).at_score(scores[name]) for name in PARAMETERS
    )
    wall, bending = model.critical_depth_mm, model.surface_crack.bending_share
    primary = stress_range_mpa / 2
    intensity = (primary + residual) * np.abs(geometry_factor) * np.sqrt(np.pi * depth_mm / 1000)
    ligament = (1 - depth_mm / wall / (1 + wall / half_length_mm)) ** 2
    reference = (bending + np.sqrt(bending**2 + 9 * (1 - bending) ** 2 * ligament)) / (3 * ligament)
    load_ratio = primary * reference / yield_stress
    secondary = np.maximum(residual, 0) * reference / yield_stress
    plasticity = np.where(secondary <= 4, 0.1 * secondary**0.714 - 0.00697 * secondary**2, 0.25)
    plasticity *= np.clip(4 * (1.05 - load_ratio), 0, 1)
    return resistance - np.hypot(intensity / toughness + plasticity, load_ratio)
