"""One crack's depth and failure, from the normal scores of its parameters."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...spec.deterioration import Paris
from . import closed_form, surface_crack


class CrackState(NamedTuple):
    depth_mm: np.ndarray
    """At most the wall."""
    failed: np.ndarray


def crack_at(model: Paris, scores: Mapping[str, np.ndarray], age: np.ndarray) -> CrackState:
    if model.surface_crack:
        depth, margin = surface_crack.crack_state(model, scores, age)
        return CrackState(depth, margin < 0)
    initial = np.maximum(model.initial_depth_mm.at_score(scores["initial"]), 1e-300)
    depth = closed_form.depth_after(initial, *closed_form.growth(model, scores), age)
    return CrackState(np.minimum(depth, model.critical_depth_mm), depth >= model.critical_depth_mm)
