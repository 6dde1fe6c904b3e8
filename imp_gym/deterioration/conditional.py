"""What the continuous model asks of a law."""

from typing import NamedTuple

import numpy as np


class Conditional(NamedTuple):
    """One component given its own events and each state g of the factors."""

    evidence: np.ndarray  # [g]: the likelihood of its findings
    failed: np.ndarray  # [time, g]
    sound: np.ndarray  # [time, g]: 1 - failed, with all its digits
    failing: np.ndarray  # [time, g]: the rise of `failed` within a year, if it is left alone

    @classmethod
    def of(cls, evidence: np.ndarray, joint: np.ndarray) -> "Conditional":
        """From joint[(failed, sound, failing), time, g], each time on any scale."""
        total = joint[0] + joint[1]
        scale = np.divide(1, total, out=np.zeros_like(total), where=total > 1e-300)
        return cls(np.where(evidence > 1e-300, evidence, 0), *(joint * scale).clip(-1, 1))

    def at_states(self, states: np.ndarray) -> "Conditional":
        """On a larger grid of the factors, each state of which is that one of these."""
        if len(self.evidence) == len(states):
            return self
        return Conditional(*(part[..., states] for part in self))
