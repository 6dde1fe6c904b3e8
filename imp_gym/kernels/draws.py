"""Random numbers as a pure function of (episode seed, year, component, purpose).

So results do not depend on threads or batch sizes, and different policies meet the same draws.
"""

import math

import numpy as np

from ..problem.codes import MONITORING
from .compiling import inlined, kernel

OUTCOME, STATE, FACTOR, DEPTH, SIZE = range(5)
_MONITORING_PURPOSES = 1024


@inlined
def purposes_of(source: int) -> int:
    """Added to a purpose. Methods share their draws, since a year has only one of them."""
    return _MONITORING_PURPOSES if source == MONITORING else 0


@inlined
def mix(bits: np.uint64) -> np.uint64:
    """The SplitMix64 finaliser."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(seed: np.uint64, year: int, component: int, purpose: int) -> float:
    """Strictly between 0 and 1."""
    counter = np.uint64((((year << 20) + component) << 12) + purpose + 1)
    bits = mix(mix(seed) + counter * np.uint64(0x9E3779B97F4A7C15))
    return (np.int64(bits >> np.uint64(12)) + 0.5) * 2.0**-52


@inlined
def measured(
    seed: np.uint64, year: int, component: int, purposes: int, low: float, high: float, error: float
) -> float:
    """A positive reading of a depth that is uniform between `low` and `high`."""
    for purpose in range(purposes + SIZE, purposes + SIZE + 300, 3):
        depth = low + (high - low) * uniform(seed, year, component, purpose)
        radius = math.sqrt(-2 * math.log(uniform(seed, year, component, purpose + 1)))
        angle = 2 * math.pi * uniform(seed, year, component, purpose + 2)
        reading = depth + error * radius * math.cos(angle)
        if reading > 0:
            return reading
    return error


@kernel
def draw_factor_states(seeds: np.ndarray, cumulative: np.ndarray, states: np.ndarray) -> None:
    for episode in range(len(seeds)):
        point = uniform(seeds[episode], 0, 0, FACTOR) * cumulative[-1]
        state = 0
        while cumulative[state] < point:
            state += 1
        states[episode] = state
