"""Episodes of a structure, stepped in batches. Environments, `Filter` and agents use it."""

from ..kernels.arrays import Findings, Year
from ..kernels.limit_arrays import Enforcement
from .batch import Batch, Start, batch_size
from .checks import ImpossibleFindings, repair_threshold
from .hidden import HiddenStructures
from .past import failure_by_factor, smoothed, start_after

__all__ = [
    "Batch",
    "Enforcement",
    "Findings",
    "HiddenStructures",
    "ImpossibleFindings",
    "Start",
    "Year",
    "batch_size",
    "failure_by_factor",
    "repair_threshold",
    "smoothed",
    "start_after",
]
