"""The arithmetic of the chain filter, on beliefs that lie somewhere in a flat array."""

import math
from typing import Any

import numpy as np

from .arrays import Array
from .chain_arrays import NO_MATRIX, ChainTables
from .compiling import called, inlined
from .draws import STATE, measured, purposes_of, uniform
from .lanes import (
    LANES,
    load,
    muladd,
    pair_sums,
    prefetch,
    reciprocal,
    rolled,
    shifted,
    splat,
    store,
    total,
)

#: Entries that feed one block of states, on average.
_WORTH_TWO_SUMS = 12


@inlined
def _with_entry(tables: ChainTables, entry: int, vector: Array, at: int, mass: Any) -> Any:
    source = splat(vector.flat[np.uintp(at + tables.block_sources[np.uintp(entry)])])
    return muladd(source, load(tables.block_values, entry * LANES), mass)


@inlined
def predict_vector(
    tables: ChainTables, matrix: int, vector: Array, at: int, padded: int, out: Array
) -> None:
    # The choice is made here, so that the usual loop is compiled without a trace of the other.
    if len(tables.block_sources) > _WORTH_TWO_SUMS * len(tables.block_starts):
        _predict_vector(tables, matrix, vector, at, padded, out, True)
    else:
        _predict_vector(tables, matrix, vector, at, padded, out, False)


@inlined
def _predict_vector(
    tables: ChainTables,
    matrix: int,
    vector: Array,
    at: int,
    padded: int,
    out: Array,
    two_sums: bool,
) -> None:
    starts = tables.block_starts
    first, before = matrix * (padded // LANES + 1), splat(0.0)
    entry = starts[np.uintp(first)]
    for block in range(0, padded, LANES):
        rolled()
        here = load(vector, at + block)
        prefetch(vector, at + 8 * padded + block)
        mass = here * load(tables.bands, 2 * matrix * padded + block)
        stepping = load(tables.bands, (2 * matrix + 1) * padded + block)
        mass, before = muladd(shifted(before, here), stepping, mass), here
        first += 1
        if two_sums:
            other = splat(0.0)  # a second sum hides the latency of the first
            while entry + 1 < starts[np.uintp(first)]:
                rolled()
                mass = _with_entry(tables, entry, vector, at, mass)
                other = _with_entry(tables, entry + 1, vector, at, other)
                entry += 2
            mass = mass + other
        while entry < starts[np.uintp(first)]:
            rolled()
            mass = _with_entry(tables, entry, vector, at, mass)
            entry += 1
        store(out, block, mass)


@inlined
def predict_conditional(
    tables: ChainTables, matrix: int, source: Array, at: int, pool: Array, to: int, ahead: int
) -> None:
    """From the last state down, so that a belief whose damage only grows is updated in place."""
    starts, sources, values = tables.column_starts, tables.column_sources, tables.column_values
    _, states, width = pool.shape
    bands, padded = tables.bands.flat, tables.bands.shape[2]
    for g in range(0, width, 2 * LANES):
        # Two blocks at a time; an odd last block is simply computed twice.
        step = LANES if g + LANES < width else 0
        offset = (states - 1) * width + g
        entry = starts[np.uintp(matrix * (states + 1) + states)]
        low, high = load(source, at + offset), load(source, at + offset + step)
        for state in range(states - 1, -1, -1):
            rolled()
            staying = splat(bands[np.uintp(2 * matrix * padded + state)])
            stepping = splat(bands[np.uintp((2 * matrix + 1) * padded + state)])
            first, second, below = staying * low, staying * high, at + max(offset - width, g)
            low, high = load(source, below), load(source, below + step)
            first, second = muladd(stepping, low, first), muladd(stepping, high, second)
            while entry > starts[np.uintp(matrix * (states + 1) + state)]:
                rolled()
                entry -= 1
                chance, other = splat(values[np.uintp(entry)]), at + g + sources[np.uintp(entry)]
                first = muladd(chance, load(source, other), first)
                second = muladd(chance, load(source, other + step), second)
            store(pool, to + offset, first)
            store(pool, to + offset + step, second)
            prefetch(pool, ahead)
            prefetch(pool, ahead + LANES)
            ahead += LANES + step
            offset -= width


@inlined
def _mixed(pool: Array, at: int, weights: Array, to: int) -> Array:
    """The lanes whose total is one state's marginal probability."""
    mass = load(pool, at) * load(weights, to)
    if pool.shape[2] == 2 * LANES:
        return muladd(load(pool, at + LANES), load(weights, to + LANES), mass)
    for g in range(LANES, pool.shape[2], LANES):
        rolled()
        mass = muladd(load(pool, at + g), load(weights, to + g), mass)
    return mass


@inlined
def marginalise(pool: Array, row: int, weights: Array, e: int, out: Array, to: int) -> None:
    _, states, width = pool.shape
    if states < LANES:
        for state in range(states):
            rolled()
            out[to + state] = total(
                _mixed(pool, (row * states + state) * width, weights, e * width)
            )
        return
    for block in range(0, states, LANES):
        rolled()
        first = min(block, states - LANES)  # the last block overlaps the one before
        at, w = (row * states + first) * width, e * width
        a = pair_sums(_mixed(pool, at, weights, w), _mixed(pool, at + width, weights, w))
        at += 2 * width
        b = pair_sums(_mixed(pool, at, weights, w), _mixed(pool, at + width, weights, w))
        at += 2 * width
        c = pair_sums(_mixed(pool, at, weights, w), _mixed(pool, at + width, weights, w))
        at += 2 * width
        d = pair_sums(_mixed(pool, at, weights, w), _mixed(pool, at + width, weights, w))
        store(out, to + first, pair_sums(pair_sums(a, b), pair_sums(c, d)))


@inlined
def repair_belief(
    tables: ChainTables, kind: int, repair: int, before: Array, width: int, out: Array, to: int
) -> None:
    """`chain.Effect.on`, from before[(state, g)]."""
    effect, after = tables.effects[kind, repair], out.flat
    for state in range(tables.states):
        for g in range(width):
            rolled()
            mass = effect.kept * before[state * width + g] + tables.renewed[kind, repair, state]
            after[to + state * width + g] = mass
    for state in range(0 if effect.matrix == NO_MATRIX else tables.states):
        for target in range(tables.states):
            chance = tables.repair_matrices[effect.matrix, state, target]
            for g in range(width if chance else 0):
                rolled()
                after[to + target * width + g] += chance * before[state * width + g]


@called
def weigh_by_size(tables: ChainTables, kind: int, source: int, size_mm: float, out: Array) -> None:
    """Multiply by p(size | state), up to a constant."""
    look, bounds = tables.sources[kind, source], tables.measured_mm[kind, source]
    size_mm, spread = min(max(size_mm, look.least_mm), look.most_mm), look.error_mm * 2**0.5
    for state in range(tables.states):
        low = (bounds[state, 0] - size_mm) / spread
        high = (bounds[state, 1] - size_mm) / spread
        if high - low < 1e-6:
            density = math.exp(-low * low) * 2 / math.sqrt(math.pi)
        elif low > 0:
            density = (math.erfc(low) - math.erfc(high)) / (high - low)
        else:
            density = (math.erfc(-high) - math.erfc(-low)) / (high - low)
        out[state] *= density / tables.positive_reading[kind, source, state]


@called
def draw_size(
    tables: ChainTables, kind: int, source: int, belief: Array, seed: np.uint64, year: int, i: int
) -> float:
    look, purposes = tables.sources[kind, source], purposes_of(source)
    detection = tables.likelihood[kind, source, look.sized_outcome]
    point = 0.0
    for state in range(tables.states):
        point += belief[state] * detection[state]
    point *= uniform(seed, year, i, purposes + STATE)
    chosen = 0
    for state in range(tables.states):
        if point > 0 and belief[state] * detection[state] > 0:
            chosen = state
            point -= belief[state] * detection[state]
    bounds = tables.measured_mm[kind, source, chosen]
    return measured(seed, year, i, purposes, bounds[0], bounds[1], look.error_mm)


@inlined
def bayes_by_factor(
    likelihood: Array, source: Array, at: int, out: Array, to: int, evidence: Array
) -> None:
    """Bayes' rule for each factor state. Leaves p(outcome | g) in `evidence`."""
    _, states, width = out.shape
    for g in range(0, width, LANES):
        rolled()
        given_factor = splat(0.0)
        for state in range(states):
            joint = load(source, at + state * width + g)
            given_factor = muladd(joint, splat(likelihood[state]), given_factor)
        scale = reciprocal(given_factor)
        for state in range(states):
            joint = load(source, at + state * width + g) * splat(likelihood[state])
            store(out, to + state * width + g, joint * scale)
        store(evidence, g, given_factor)
