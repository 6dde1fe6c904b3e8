"""An S-N curve, and the slips that are made in typing one."""

import math
from collections.abc import Iterator
from typing import Self

from pydantic import Field, field_validator, model_validator

from .base import Positive, Strict
from .distribution import Distribution

_LARGEST_LOG_K = 100
# In log10 of the cycles. Rounding a standard's table leaves up to about 0.02.
_LARGEST_STEP_AT_KNEE = 0.05
_REFERENCE_LOG_CYCLES = math.log10(2e6)
# At those cycles, steel details bear about 30 to 200 MPa.
_LOG_STRENGTH_MPA = (math.log10(10), math.log10(1000))


class SNCurve(Strict):
    """Cycles to failure N = 10^log_k / S^slope, with an optional second slope below a knee."""

    log_k: float
    """Design value."""
    slope: Positive = 3.0
    knee_mpa: Positive | None = None
    log_k_below_knee: float | None = None
    slope_below_knee: Positive | None = None
    log_k_sd: Positive = Field(default=0.2, le=10)
    """The mean curve lies two of these above the design curve."""
    miner_sum: Distribution = Distribution(distribution="lognormal", median=1, cov=0.3)

    @field_validator("log_k", "log_k_below_knee")
    @classmethod
    def _is_a_logarithm(cls, value: float | None) -> float | None:
        if value is not None and abs(value) > _LARGEST_LOG_K:
            hint = f"; if that is K itself, write {math.log10(value):.3f}" if value > 0 else ""
            raise ValueError(f"must be log10 of K, about 11 to 17 for steel, got {value:g}{hint}")
        return value

    @model_validator(mode="after")
    def _whole_knee(self) -> Self:
        keys = "knee_mpa log_k_below_knee slope_below_knee"
        self._require("the second slope", keys, "", among=keys)
        return self


def curve_mistakes(curve: SNCurve) -> Iterator[str]:
    """Each begins with the key at fault."""
    lowest, highest = _LOG_STRENGTH_MPA
    if not lowest <= (curve.log_k - _REFERENCE_LOG_CYCLES) / curve.slope <= highest:
        yield (
            f"log_k of {curve.log_k:g} with a slope of {curve.slope:g} is far from steel's; it is "
            "log10 of K, for stresses in MPa, and the slope is m in N = K / S^m"
        )
    if not (curve.knee_mpa and curve.slope_below_knee) or curve.log_k_below_knee is None:
        return
    steeper = curve.slope_below_knee - curve.slope
    if steeper < 0:
        yield "slope_below_knee is less than slope; are the two branches swapped?"
    above = curve.log_k - curve.slope * math.log10(curve.knee_mpa)
    below = curve.log_k_below_knee - curve.slope_below_knee * math.log10(curve.knee_mpa)
    if abs(above - below) > _LARGEST_STEP_AT_KNEE:
        log_crossing = (curve.log_k_below_knee - curve.log_k) / steeper if steeper else math.inf
        crossing = f", and cross at {10**log_crossing:.4g} MPa" if abs(log_crossing) < 4 else ""
        yield (
            f"knee_mpa: the two branches do not meet at {curve.knee_mpa:g} MPa. They give "
            f"10^{above:.2f} and 10^{below:.2f} cycles there{crossing}. The knee is a stress "
            "range, not the cycles or their logarithm; check it, and both branches"
        )
