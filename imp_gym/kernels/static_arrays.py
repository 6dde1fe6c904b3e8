"""The tables and beliefs of the static filter, as its kernels take them.

A *life* is one crack with constant parameters: a node (j, k) of `inference.growth_lattice`, and
an initial depth. A *strand* is one account of which repair last succeeded, so a hotspot has one
unless repairs can fail. Factor states are q for the initial depth, r for the load axis k, m for
the material axis j, and g for all together. c numbers the hotspots of all episodes.
"""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .lanes import aligned_zeros

#: What a strand's crack has in common with the hotspot's first one. A repair's effect is named by
#: the last four.
UNUSED, FIRST, SAME_GROWTH, SAME_LOAD, UNRELATED, SOUND = range(6)
# These are NumPy's integers, since Numba compiles a function anew for each of Python's.
#: Years from now. The first and the last are before and after every failure.
EVER, NOW, IN_A_YEAR, NEVER = np.array([-10_000, 0, 1, 10_000])
#: No detection is asked for; the hotspot of a belief that has one; a step between load nodes.
NO_SOURCE, ONLY, EVERY_NODE = np.array([-1, 0, 1])
ABSENT = -1
#: The sums of `StaticTables.shared`. The failure is that at the last finding, and the chance of a
#: detection follows for each source.
RISE, EVIDENCE, FAILURE, FOUND = range(4)
#: Initial depths are rounded to rows of a table: for the observation, to every so many.
FINE_ROWS = 4
#: Room for the lives that fit one crack's readings.
MOST_FITTED = 1 << 18


def _record(whole: str, real: str = "") -> np.dtype:
    return np.dtype([(n, np.int64) for n in whole.split()] + [(n, float) for n in real.split()])


#: Sizes, and where each table begins in its pool. `inference.static_tables` describes them.
HOTSPOT = _record(
    "kind like shared shared_histories materials loads refinement fine_after keeps bins "
    "depth_states load_states material_states cell span deepest prior material_prior "
    "depth_ratio depth_ratio_by_state depth_rows fine_ratio fine_rows load_ratio material_ratio "
    "growth edges first_node node_stride nodes table_step points failed_count mass row fine_row "
    "depth failed_share cuts initial initial_count "
    "paths path_start path_life path_depth path_steps path_failure assessed_steps stress_levels",
    "wall log_wall first_load load_step lowest_score score_step "
    "lowest_log_initial log_initial_step smallest_depth shallow_depth typical_depth log_depth_step",
)
SOURCE = _record("likelihood curve measures_size", "sizing_error_mm through")
REPAIR = _record("effect", "success")
#: A cut through a node's lives: those before `point` lie above it, and shares of the next two.
CUT = np.dtype([("point", np.int32), ("first", np.float32), ("second", np.float32)])
#: A detection curve is tabulated against the logarithm of the depth over the wall.
CURVE_POINTS, CURVE_RANGE = 4096, 20.0

#: `clock` counts the years of growth, which leave out those of a repair action. `history` numbers
#: a first crack's clean findings while they are among `StaticTables.shared`; then it is ABSENT.
COUNTS = _record("clock findings readings origins history knows_rise")
FINDING = np.dtype(
    [("size_mm", float), ("clock", np.int32), ("source", np.int16), ("outcome", np.int16)]
)
#: Strands of one `origin` share their past. Smoothing keeps the lives `failed_by` an age.
STRAND = _record("link birth first_finding failed_by origin", "weight")
#: A life that fits a crack's readings. It lies `share` of the way from `node` to the next, and its
#: transformed depth is `start + rate * age`, give or take half the `spread`. A surface crack has
#: its path as `start`, and walks the share `rate` of it in a year.
FITTED = np.dtype(
    [
        ("weight", float),
        ("start", float),
        ("rate", float),
        ("share", np.float32),
        ("spread", np.float32),
        ("node", np.int32),
        ("row", np.int16),
        ("fails_at", np.int16),
    ]
)
RECALL = _record("key start count")


class StaticTables(NamedTuple):
    """Arrays are pooled by type, since every one slows down the calls between kernels."""

    hotspots: Array  # [i] of HOTSPOT
    sources: Array  # [kind, source] of SOURCE
    repairs: Array  # [kind, action] of REPAIR
    doubles: Array
    singles: Array
    indices: Array
    cuts: Array  # of CUT
    shared: Array  # [row, sum, g]: of the commonest histories, at each age
    shared_rows: Array  # [(hotspot, history)] -> its row at age 0, were there one
    shared_summaries: int  # where [row, value, g] begins in `singles`
    summary_size: int  # on whole lanes
    horizon: int
    factor_states: int  # without padding
    # The factors as the observation shows them; see `inference.factor_grids`.
    stencil: int
    stencil_states: int
    stencil_weights: int
    log_prior: int
    shown_prior: int
    independent_outcomes: bool


class StaticBeliefs(NamedTuple):
    counts: Array  # [c] of COUNTS
    findings: Array  # [c, n] of FINDING
    strands: Array  # [c, s] of STRAND
    evidence: Array  # [c, g] = p(the hotspot's findings | g), up to a constant
    rise: Array  # [c, g] in its failure probability over the coming year, if `knows_rise`
    # What a strand inherits from the cracks before it: the likelihood of their findings, given
    past_by_node: Array  # [c, s, (j, k, q)] the first crack's node, where some of that is kept
    past_by_factor: Array  # [c, s, g] the factors, where nothing is
    past_by_own_node: Array  # [c, s, (j, k)] the strand's own node


class StaticScratch(NamedTuple):
    joint: Array  # [j, k, q]
    by_node: Array  # [j, k]
    by_material: Array  # [j, r, q]
    by_factor: Array  # [m, r, q]
    by_point: Array
    line: Array  # a short run of values
    rows: Array  # of likelihoods, in `StaticTables.singles`
    fitted: Array  # of FITTED: a ring of the latest sets
    recall: Array  # of RECALL; the last holds how many lives were ever written to the ring

    def __reduce__(self) -> tuple[Any, ...]:
        return blank, (type(self), [(part.shape, part.dtype) for part in self])


class Workspace(NamedTuple):
    """`StaticScratch`, and what only the outer steps need."""

    scratch: StaticScratch
    spare: StaticBeliefs  # of one hotspot
    by_state: Array  # [4, g]
    summaries: Array  # [i, value]
    merged: Array  # [j, k, q]
    inherited: Array  # [s, (j, k)]
    parents: Array  # [s]


def blank(arrays: type, parts: list[tuple[tuple[int, ...], Any]]) -> Any:
    return arrays(*(aligned_zeros(s) if t == np.float64 else np.zeros(s, t) for s, t in parts))
