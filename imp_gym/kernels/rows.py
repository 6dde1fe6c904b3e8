"""Short runs of a flat array, in whole lanes or of a single value."""

import numpy as np

from .compiling import inlined, kernel
from .lanes import LANES, load, muladd, reciprocal, rolled, splat, store, total

Array = np.ndarray


@inlined
def unsigned(index: int) -> int:
    """The same index. Known not to be negative, it spares every use a check for that."""
    return index & 0x7FFF_FFFF_FFFF_FFFF


@inlined
def widened(number: int) -> int:
    """Numba compiles a callee anew for each width of integer that it is given."""
    return np.int64(number)  # type: ignore[return-value]


@inlined
def failed_by_factor(
    belief: Array, at: int, first: int, states: int, width: int, out: Array, to: int
) -> None:
    for g in range(0, width, LANES):
        rolled()
        mass = splat(0.0)
        for state in range(first, states):
            rolled()
            mass = mass + load(belief, at + state * width + g)
        store(out, to + g, mass)


@inlined
def failed_mass(belief: Array, at: int, first: int, states: int) -> float:
    mass = 0.0
    flat = belief.flat
    for state in range(first, states):
        rolled()
        mass += flat[np.uintp(at + state)]
    return min(mass, 1.0)


@inlined
def fill(out: Array, at: int, width: int, value: float) -> None:
    if width == 1:
        out.flat[np.uintp(at)] = value
    else:
        for g in range(0, width, LANES):
            rolled()
            store(out, at + g, splat(value))


@inlined
def copy(source: Array, at: int, out: Array, to: int, count: int) -> None:
    if count == 1:
        out.flat[np.uintp(to)] = source.flat[np.uintp(at)]
    else:
        for offset in range(0, count, LANES):
            rolled()
            store(out, to + offset, load(source, at + offset))


@inlined
def dot(left: Array, at: int, right: Array, to: int, count: int) -> float:
    mass = splat(0.0)
    for offset in range(0, count, LANES):
        rolled()
        mass = muladd(load(left, at + offset), load(right, to + offset), mass)
    return total(mass)


@inlined
def mean(values: Array, at: int, weights: Array, e: int) -> float:
    """Over the factor states of episode e."""
    width = weights.shape[1]
    return values.flat[at] if width == 1 else dot(values, at, weights, e * width, width)


@inlined
def reweigh(weights: Array, e: int, given_factor: Array, at: int) -> float:
    """Bayes' rule for the factors. Returns the probability of the outcome."""
    width, evidence = weights.shape[1], splat(0.0)
    for g in range(0, width, LANES):
        rolled()
        weight = load(weights, e * width + g) * load(given_factor, at + g)
        store(weights, e * width + g, weight)
        evidence = evidence + weight
    scale = reciprocal(splat(total(evidence)))
    for g in range(0, width, LANES):
        rolled()
        store(weights, e * width + g, load(weights, e * width + g) * scale)
    return total(evidence)


@kernel
def beyond_limits(weights: Array, edges: Array, concentration: float, out: Array) -> None:
    """out[e] = whether weights[e] are beyond `inference.factor_grids.GridLimits`."""
    width = weights.shape[1]
    for e in range(len(out)):
        at = e * width
        outside = max(dot(weights, at, edges, 0, width), dot(weights, at, edges, width, width)) > 1
        out[e] = outside or dot(weights, at, weights, at, width) > concentration
