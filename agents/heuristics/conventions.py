"""What all rules share: what still needs repair, and when an inspection comes too late."""

import numpy as np

from imp_gym import Model
from imp_gym.kernels.arrays import REPAIR
from imp_gym.observation import ObservationView


def steps_of(model: Model, view: ObservationView) -> np.ndarray:
    """[episode]: the coming year, counted from 0."""
    return np.minimum(np.rint(view.time * model.horizon).astype(int), model.horizon - 1)


def leaves_time_to_act(model: Model, step: np.ndarray) -> np.ndarray:
    """An inspection sees the end of its year, so one in the last year can change nothing."""
    return step < model.horizon - 1


def needs_repair(
    model: Model, view: ObservationView, threshold_mm: float | None = None
) -> np.ndarray:
    """[episode, component]: detected last year, not repaired since, and deep enough to repair.

    The threshold is the structure's by default. A crack that was not measured counts as deep.
    """
    found = (view.outcome == 1) & (view.age > 0)
    if threshold_mm is None:
        threshold_mm = model.spec.inspection.repair_threshold_mm
    if threshold_mm:
        # Rounded as the observation is, so that a size equal to the threshold is not above it.
        limit = (threshold_mm * (1 / model.critical_depth_mm)).astype(np.float32)
        found &= (view.size > limit) | (view.size == 0)
    return found


def inspect_and_repair(model: Model, view: ObservationView, inspect: np.ndarray) -> np.ndarray:
    """Actions that repair what needs it, and else inspect where asked."""
    return np.where(needs_repair(model, view), REPAIR, inspect)
