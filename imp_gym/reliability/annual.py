"""The annual failure probability. `kernels.year` has it compiled, and a test holds that to this."""

import numpy as np
from numpy.typing import ArrayLike

#: Where 1 - F comes from a subtraction, a smaller chance to be sound is lost in rounding.
UNRESOLVED_IN_DOUBLE, UNRESOLVED_IN_SINGLE = 1e-9, 1e-6


def annual_probability(failing: ArrayLike, sound: ArrayLike, unresolved: float = 0.0) -> np.ndarray:
    """(F(t + 1) - F(t)) / (1 - F(t)), from that numerator and that denominator.

    It is 1 for what has surely failed: what is sound with a chance of at most `unresolved`.
    """
    stands = np.greater(sound, unresolved)
    return np.where(stands, np.divide(failing, np.where(stands, sound, 1)), 1).clip(0, 1)


def system_annual_probability(
    failed: np.ndarray, failed_a_year_on: np.ndarray, yearly_trials: bool
) -> np.ndarray:
    """Under the annual risks every year is a new trial, so it is F(t + 1) itself."""
    if yearly_trials:
        return failed_a_year_on
    return annual_probability(failed_a_year_on - failed, 1 - failed, UNRESOLVED_IN_DOUBLE)
