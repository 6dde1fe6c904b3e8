"""Lives of a structure, stepped in batches. Environments, `Filter` and agents are built on this."""

from ..kernels.arrays import Findings, Year
from ..kernels.limit_arrays import Enforcement
from .batch import Batch, Start, batch_size
from .checks import ImpossibleEvidence, repair_threshold
from .hidden import HiddenStructures
from .past import failure_by_factor, smoothed, start_after

__all__ = [
    "Batch",
    "Enforcement",
    "Findings",
    "HiddenStructures",
    "ImpossibleEvidence",
    "Start",
    "Year",
    "batch_size",
    "failure_by_factor",
    "repair_threshold",
    "smoothed",
    "start_after",
]
