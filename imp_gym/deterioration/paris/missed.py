"""How often an inspection misses the cracks that go on to fail."""

import numpy as np

from ...spec.detection import Detection
from . import closed_form
from .law import Paris

_NODES_PER_AXIS = (1, 60, 20, 10, 7)


def missed_cracks(model: Paris, detection: Detection, horizon: int, years_ahead: int) -> np.ndarray:
    """As `DamageLaw.missed`. A crack is taken to fail in the middle of its year."""
    rate, power, weights = closed_form.growth_quadrature(model, _NODES_PER_AXIS, 5.5)
    wall_mm, ages = np.array(model.critical_depth_mm), np.arange(horizon + years_ahead + 1)
    fatal_start_mm = closed_form.depth_after(wall_mm, rate, power, -ages[:, None])
    failing = np.diff(model.initial_depth_mm.exceedance(fatal_start_mm), axis=0) * weights + 1e-300
    missed = np.ones((horizon + 1, 1 + years_ahead))
    missed[:, :2] = 1 - detection.probability_of_detection(wall_mm, model.critical_depth_mm)
    for year in range(1, years_ahead):
        depth_mm = closed_form.depth_after(wall_mm, rate, power, np.array(0.5 - year))
        found = detection.probability_of_detection(depth_mm, model.critical_depth_mm)
        share = failing[year : year + horizon + 1]
        missed[:, 1 + year] = 1 - share @ found / share.sum(1)
    return missed
