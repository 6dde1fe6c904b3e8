"""Tables by whole years, summed over a law's samples."""

from typing import TYPE_CHECKING

import numpy as np

from ..quadrature.levels import INDEPENDENT
from ..spec.detection import Detection
from .law import Transitions
from .samples import Mark, Samples

if TYPE_CHECKING:
    from .damage import DamageLaw


def bins_at(law: "DamageLaw", samples: Samples, age: int) -> np.ndarray:
    """[sample]: its bin of damage at an age of interest. The last bin is failure."""
    edges = law.depth_edges_mm
    sound = np.searchsorted(edges[1:-1], samples.damage_mm(age), side="right")
    return np.where(samples.failure_age <= age, len(edges) - 1, sound)


def sampled_transitions(law: "DamageLaw", horizon_years: int) -> Transitions:
    """How often the damage goes from one bin to another, at each age."""
    ages, size = range(horizon_years + 1), law.state_count
    # With one parameter, cuts at every edge make the table exact. With more, they overlap anyway.
    step = 1 if len(law.score_names) == 1 else max(len(ages) // 3, 1)
    marks = [Mark(age, law.depth_edges_mm[1:-1]) for age in ages[::step]]
    samples = law.samples(np.array(ages, float), marks, INDEPENDENT, level=0)
    now = bins_at(law, samples, 0)
    initial, matrices = np.bincount(now, samples.mass, size), []
    for age in ages[1:]:
        later = bins_at(law, samples, age)
        joint = np.bincount(now * size + later, samples.mass, size**2).reshape(size, size)
        matrices.append(Transitions.matrix_from(joint))
        now = later
    return Transitions(initial, initial, matrices, np.arange(size), size - 1, law.bin_bounds_mm)


def missed_by_samples(
    law: "DamageLaw", detection: Detection, horizon_years: int, years_ahead: int
) -> np.ndarray:
    """As `DamageLaw.missed`."""
    ages = np.arange(horizon_years + years_ahead + 1.0)
    samples = law.samples(ages, (), INDEPENDENT, level=0)
    failure_year = np.searchsorted(ages, samples.failure_age)
    missed = np.ones((horizon_years + 1, 1 + years_ahead))
    for age, row in enumerate(missed):
        found = detection.probability_of_detection(samples.damage_mm(age + 1), law.critical_mm)
        year = (failure_year - age).clip(0, years_ahead + 1)
        failing, seen = (
            np.bincount(year, samples.mass * share, years_ahead + 2)[:-1] for share in (1, found)
        )
        row -= seen / np.maximum(failing, 1e-300)
    return missed
