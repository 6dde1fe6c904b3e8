"""The probability that an inspection finds damage."""

from collections.abc import Callable
from inspect import signature
from typing import Literal, Self

import numpy as np
from pydantic import model_validator
from scipy.special import expit, ndtr

from .base import Positive, Probability, Strict

#: Functions of the depth in mm. Their other arguments are the keys that each curve needs.
_CURVES: dict[str, Callable[..., np.ndarray]] = {
    "exponential": lambda depth, mean_mm: -np.expm1(-depth / mean_mm),
    "lognormal": lambda depth, median_mm, log_sd: ndtr(np.log(depth / median_mm) / log_sd),
    "log_logistic": lambda depth, median_mm, shape: expit(shape * np.log(depth / median_mm)),
    "signal": lambda depth, intercept, slope, noise_sd, threshold: ndtr(
        (intercept + slope * np.log(depth) - threshold) / noise_sd
    ),
}
_KEYS = {name: list(signature(curve).parameters)[1:] for name, curve in _CURVES.items()}
_KEYS |= {"through_crack": ["probability"], "table": ["by_state"]}


class Detection(Strict):
    """The probability that an inspection finds damage."""

    model: Literal["exponential", "lognormal", "log_logistic", "signal", "through_crack", "table"]
    mean_mm: Positive | None = None
    """exponential: 1 - exp(-depth / mean_mm)."""
    median_mm: Positive | None = None
    log_sd: Positive | None = None
    shape: Positive | None = None
    """log_logistic: 1 - 1 / (1 + (depth / median_mm)^shape)."""
    intercept: float | None = None
    """signal: detected when intercept + slope ln(depth) + noise exceeds the threshold."""
    slope: Positive | None = None
    noise_sd: Positive | None = None
    threshold: float | None = None
    probability: Probability | None = None
    """through_crack: the chance to find a crack that has gone through the wall, and no other."""
    by_state: list[Probability] | None = None
    """table: one probability for each state of a markov model."""
    when_failed: Probability | None = None
    """Replaces the curve's value for a through crack."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        every = " ".join(key for keys in _KEYS.values() for key in keys)
        self._require(f"{self.model} detection", " ".join(_KEYS[self.model]), among=every)
        if self.model not in _CURVES and self.when_failed is not None:
            raise ValueError(
                f"when_failed is for curves; {_KEYS[self.model][0]} already holds that value"
            )
        return self

    def probability_of_detection(self, depth_mm: np.ndarray, critical_mm: float) -> np.ndarray:
        """A curve sees a through crack like one 1 mm deeper than the wall."""
        through = np.asarray(depth_mm >= critical_mm)
        if self.probability is not None:
            return self.probability * through
        depth_mm = np.where(through, critical_mm + 1, np.maximum(depth_mm, 1e-300))
        found = _CURVES[self.model](depth_mm, *(getattr(self, key) for key in _KEYS[self.model]))
        return found if self.when_failed is None else np.where(through, self.when_failed, found)
