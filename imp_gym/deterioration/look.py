"""How likely a finding is, given the damage."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import ndtr

from ..problem.codes import DETECTED
from ..problem.events import Finding
from ..spec.detection import Detection

if TYPE_CHECKING:
    from .kind import Kind


class Look(NamedTuple):
    """A finding together with its method, at the age of the damage that it saw."""

    age: float
    detection: Detection | None
    """None for a thickness reading."""
    detected: bool
    size_mm: float
    """The measured depth or remaining wall, or 0."""
    error_mm: float
    side: int
    """As in `Finding`."""
    critical_mm: float
    original_wall_mm: float

    @classmethod
    def of(cls, finding: Finding, kind: "Kind", age: float) -> "Look":
        method, law = kind.sources[finding.source], kind.deterioration
        return cls(
            age=age,
            detection=method.detection,
            detected=finding.outcome == DETECTED,
            size_mm=finding.size_mm,
            error_mm=method.error_mm,
            side=finding.side,
            critical_mm=law.critical_mm,
            # NaN would make equal looks unequal.
            original_wall_mm=0.0 if method.detection else law.original_wall_mm,
        )

    @property
    def measured_damage_mm(self) -> float:
        """What its size says, error aside. A depth beyond the critical one counts as that."""
        if self.detection:
            return min(self.size_mm, self.critical_mm)
        return self.original_wall_mm - self.size_mm

    def likelihood(self, damage_mm: np.ndarray) -> np.ndarray:
        """With a measured size, a density per mm."""
        if not self.detection:
            return self._of_size(self.size_mm, self.original_wall_mm - damage_mm)
        depth_mm = np.minimum(damage_mm, self.critical_mm)
        found = self.detection.probability_of_detection(depth_mm, self.critical_mm)
        if not self.size_mm:
            return found if self.detected else 1 - found
        # Measured depths are positive, so their noise is truncated.
        of_size = self._of_size(self.measured_damage_mm, depth_mm)
        if self.side < 0:
            of_size = of_size - ndtr(-depth_mm / self.error_mm)
        return found * of_size / ndtr(depth_mm / self.error_mm)

    @property
    def likelihood_if_sound(self) -> float:
        """After a perfect repair."""
        return float(not self.detected if self.detection else self.likelihood(np.zeros(1))[0])

    def _of_size(self, size_mm: float, true_mm: np.ndarray) -> np.ndarray:
        if not size_mm:
            return np.ones(true_mm.shape)
        miss = (size_mm - true_mm) / self.error_mm
        if self.side:
            return ndtr(-self.side * miss)
        return np.exp(-(miss**2) / 2) / (self.error_mm * math.sqrt(2 * math.pi))
