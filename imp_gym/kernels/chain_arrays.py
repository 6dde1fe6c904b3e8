"""The tables and beliefs of the chain filter, as its kernels take them."""

from typing import NamedTuple

import numpy as np

from .arrays import Array

INDEPENDENT, UNSHARED = -1, -2
#: The first column of `ChainTables.successors`. Then come the best outcomes of the sources.
AFTER_YEAR, AFTER_SOURCE = 0, 1
NO_MATRIX = -1

COMPONENT = np.dtype(
    [
        ("kind", np.int64),  # components of one kind share their tables
        ("first_failed", np.int64),  # this state and all later ones count as failed
    ]
)
SOURCE = np.dtype(
    [
        ("outcomes", np.int64),  # how many it can report
        ("sized_outcome", np.int64),  # the one that is drawn with a reading, or UNSEEN
        ("error_mm", float),  # this and the next two as in `chain.Sizing`
        ("least_mm", float),
        ("most_mm", float),
    ],
    align=True,
)
#: What a repair does, as in `chain.Effect`.
EFFECT = np.dtype(
    [
        ("kept", float),  # the probability that the state stays as it is
        ("matrix", np.int64),  # an index into `ChainTables.repair_matrices`, or NO_MATRIX
    ]
)


class ChainTables(NamedTuple):
    """Axes as in `arrays`, and k kind of component, a age, s state (padded to whole lanes)."""

    components: Array  # [i] of COMPONENT
    sources: Array  # [k, source] of SOURCE
    likelihood: Array  # [k, source, outcome, s]
    positive_reading: Array  # [k, source, s]
    measured_mm: Array  # [k, source, s, low / high]: the depth, or the remaining wall
    effects: Array  # [k, action] of EFFECT
    renewed: Array  # [k, action, s]
    repair_matrices: Array  # [matrix, from, to]
    failure_rise: Array  # [(k, a), s]: over the next year
    # A matrix is its two main bands and its other entries, listed by block and again by column.
    bands: Array  # [(k, a), stay / step up, next state]
    block_starts: Array  # [(k, a, s / LANES + 1)] -> entries that feed each block of next states
    block_sources: Array  # [entry] -> state
    block_values: Array  # [entry, LANES]
    column_starts: Array  # [(k, a, s + 1)] -> entries that feed each next state
    column_sources: Array  # [entry] -> state * number of g
    column_values: Array  # [entry]
    # As in `SharedBeliefs`.
    shared: Array  # [row, s, g]
    successors: Array  # [row, event]
    shared_evidence: Array  # [row, g]
    states: int  # without padding
    ages: int
    only_grows: bool
    independent_outcomes: bool


class ChainBeliefs(NamedTuple):
    slot: Array  # [e, i] -> row of the shared table; UNSHARED, in `own`; INDEPENDENT, in `vector`
    vector: Array  # [e, i, s]
    own: Array  # [(e, i), s, g]


class ChainScratch(NamedTuple):
    likelihood: Array  # [s]
    marginal: Array  # [s]
    conditional: Array  # [s, g], flat
