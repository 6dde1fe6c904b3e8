"""The tables and beliefs of the static filter, as its kernels take them.

A *trajectory* is one crack with constant parameters, and so with a known depth at every age. It is
a quadrature point: a node (j, k) of `inference.static.growth_lattice`, and an initial depth.
*Tabulated* trajectories serve cracks that were never measured, and *fitted* ones the others.
A *hypothesis* says which repair last succeeded, so a hotspot has one unless repairs can fail.
A *ratio* is a prior density given a state of the common factors, over the same density without it.

Axes:
    i, c: a hotspot, and the same counted over all episodes
    j, k: the lattice's material axis and its rate axis
    p, h: a trajectory, and a hypothesis
    m, r, q: the states of the factors of the material, the rate and the initial depth
    g: the state of all factors together
"""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .lanes import aligned_zeros

#: What a hypothesis's crack has in common with the hotspot's first one: it is that crack, has its
#: whole node, has its k alone, or nothing. SOUND has no crack at all. A repair's effect is named by
#: the last four.
UNUSED, FIRST, SAME_GROWTH, SAME_STRESS, UNRELATED, SOUND = range(6)
# These are NumPy's integers, since Numba compiles a function anew for each of Python's.
#: Years from now. The first and the last are before and after every failure.
EVER, NOW, IN_A_YEAR, NEVER = np.array([-10_000, 0, 1, 10_000])
#: No detection is asked for; the hotspot of a belief that has one; a step between rate nodes.
NO_SOURCE, ONLY, EVERY_NODE = np.array([-1, 0, 1])
ABSENT = -1
#: The sums of `StaticTables.shared`. The failure is that at the last finding, and the probability
#: of a detection follows for each source.
RISE, EVIDENCE, FAILURE, FOUND = range(4)
#: Initial depths are rounded to rows of a table: for the observation, to every so many.
FINE_ROWS = 4
#: Room for the trajectories that fit one crack's readings.
MOST_FITTED = 1 << 18
#: A detection curve has so many points, even in ln(depth / critical depth) from -CURVE_RANGE to 0.
CURVE_POINTS, CURVE_RANGE = 4096, 20.0

#: One hotspot's constants. Where a comment begins with a pool of `StaticTables` and a shape, the
#: field says where that table begins in the pool. A *slot* is the position
#: `first_node + j * node_stride + k` in the tables that similar hotspots share.
HOTSPOT = np.dtype(
    [
        ("kind", np.int64),  # its row in `StaticTables.sources` and `repairs`
        ("previous_twin", np.int64),  # the last earlier hotspot with the same constants, or ABSENT
        ("shared", np.int64),  # shared_rows [history]
        ("shared_histories", np.int64),  # how many histories that has room for
        ("critical_mm", float),  # the depth of a through crack
        ("log_critical", float),  # its logarithm
        ("bins", np.int64),  # the number of observed depth bins; the last is failure
        ("edges", np.int64),  # doubles [j, bin]: lower edges, transformed; mm for a surface crack
        # The lattice of growth parameters.
        ("materials", np.int64),  # the length of axis j
        ("rate_nodes", np.int64),  # the length of axis k
        ("first_log_rate", float),  # the nominal log growth rate at k = 0
        ("log_rate_step", float),  # its rise from one k to the next
        ("growth", np.int64),  # doubles [j, offset / slope / power], as in `Lattice`
        ("rate_span", np.int64),  # indices [j, first / stop]: the k whose prior is above 0
        ("prior", np.int64),  # doubles [j, k]: each node's probability
        ("material_prior", np.int64),  # doubles [j]: each material's probability
        ("refinement", np.int64),  # sums take every so many k, until readings narrow the rate
        ("keeps_growth", np.int64),  # 1 if some repair keeps growth parameters, else 0
        ("fine_after", np.int64),  # readings of earlier cracks, from which on sums take every k
        # How the common factors change the prior.
        ("material_states", np.int64),  # the length of axis m
        ("rate_states", np.int64),  # the length of axis r
        ("depth_states", np.int64),  # the length of axis q, padded to whole lanes
        ("factor_cell", np.int64),  # indices [g] -> its position in an array [m, r, q]
        ("material_ratio", np.int64),  # doubles [j, m]
        ("rate_ratio", np.int64),  # doubles [k, r]
        ("fine_ratio", np.int64),  # singles [fine row, q]: of the initial depth
        ("fine_rows", np.int64),  # how many rows that has
        ("lowest_score", float),  # the initial depth's normal score in the first row
        ("score_step", float),  # its rise from one fine row to the next
        ("depth_ratio", np.int64),  # doubles [row, q]: every FINE_ROWS-th row of `fine_ratio`
        ("depth_ratio_by_state", np.int64),  # singles [q, row]: the same, transposed
        ("depth_rows", np.int64),  # how many rows those two have
        # The tabulated trajectories.
        ("trajectories", np.int64),  # the length of axis p
        ("nodes", np.int64),  # the number of slots
        ("first_node", np.int64),  # the slot of node (0, 0)
        ("node_stride", np.int64),  # slots from one j to the next
        ("table_step", np.int64),  # only every so many k have trajectories of their own
        ("first_sound", np.int64),  # indices [age + 1, slot] -> the first p that is not through
        ("deepest", np.int64),  # indices [j, k] -> the first p that is likely enough to be summed
        ("mass", np.int64),  # singles [p]: the prior probability, given the node
        ("depth", np.int64),  # singles [age, p], in mm
        ("row", np.int64),  # indices [p] -> its row of `depth_ratio`
        ("fine_row", np.int64),  # indices [p] -> its row of `fine_ratio`
        ("assessed_failure", np.int64),  # singles [age + 1, p]: failure probabilities; or ABSENT
        ("cuts", np.int64),  # indices [slot] -> where its [age, inner edge] begins in pool `cuts`
        # For fitting trajectories to readings.
        ("initial", np.int64),  # doubles [n, normal score / log density] of ln(initial depth in mm)
        ("initial_count", np.int64),  # how many n there are
        ("lowest_log_initial", float),  # ln(initial depth in mm) at n = 0
        ("log_initial_step", float),  # its rise from one n to the next
        ("smallest_depth", float),  # mm: the prior has hardly any initial depth below this
        ("shallow_depth", float),  # mm: the prior has a fifth of them below this
        ("typical_depth", float),  # mm: the width over which the prior's density changes
        ("log_depth_step", float),  # the step in ln(depth) that resolves the prior
        # Of a surface crack, as in `deterioration.paris.surface_crack`; otherwise all 0.
        ("paths", np.int64),  # the number of tabulated paths
        ("path_start", np.int64),  # doubles [path]: ln(initial depth in mm)
        ("path_log_life", np.int64),  # doubles [path]: ln(years until through, at a rate of 1)
        ("path_depth", np.int64),  # doubles [path, step]: ln(depth in mm)
        ("path_steps", np.int64),  # how many steps that has
        ("path_failure", np.int64),  # singles [stress, path, step]: normal scores of failure
        ("stress_levels", np.int64),  # how many stresses that has
        ("assessed_steps", np.int64),  # how many steps that has
    ]
)
#: An inspection method, or monitoring. It is all 0 where a kind of hotspot does not have it.
SOURCE = np.dtype(
    [
        ("likelihood", np.int64),  # singles [age, outcome, p]
        ("curve", np.int64),  # doubles [outcome, CURVE_POINTS]: the outcome's probability
        ("measures_size", np.int64),  # 1 if a detection comes with a reading, else 0
        ("sizing_error_mm", float),  # the standard deviation of a reading
        ("through_pod", float),  # the probability of detecting a through crack
    ]
)
REPAIR = np.dtype(
    [
        ("effect", np.int64),  # SAME_GROWTH, SAME_STRESS, UNRELATED or SOUND
        ("success", float),  # its probability; 0 for an action that is no repair
    ]
)
#: Where a bin's edge passes through a node's trajectories, which stand in pairs from the deepest.
CUT = np.dtype(
    [
        ("trajectory", np.int32),  # the first of the pair that it cuts; earlier ones are deeper
        ("first", np.float32),  # the part of that one's weight that counts as deeper
        ("second", np.float32),  # the same of the next one
    ]
)

COUNTS = np.dtype(
    [
        ("clock", np.int64),  # years of growth, which leave out those of a repair action
        ("findings", np.int64),  # how many of `StaticBeliefs.findings` are in use
        ("readings", np.int64),  # measured sizes that still bear on the growth parameters
        ("origins", np.int64),  # the highest `origin` that a hypothesis was given
        ("history", np.int64),  # numbers a first crack's few clean findings; else ABSENT
        ("knows_rise", np.int64),  # 1 if `StaticBeliefs.rise` is up to date, else 0
    ]
)
FINDING = np.dtype(
    [
        ("size_mm", float),  # the reading, or 0 if there is none
        ("clock", np.int32),  # the hotspot's clock at the time
        ("source", np.int16),  # the inspection's action, or MONITORING
        ("outcome", np.int16),  # CLEAN or DETECTED
    ]
)
HYPOTHESIS = np.dtype(
    [
        ("link", np.int64),  # UNUSED to SOUND
        ("birth", np.int64),  # the hotspot's clock when this crack began
        ("first_finding", np.int64),  # findings from this one on are of this crack
        ("failed_by", np.int64),  # smoothing keeps what has failed by this age; else NEVER
        ("origin", np.int64),  # hypotheses with the same number share their past
        ("weight", float),  # the probability of its repairs' results, times its past's scale
    ]
)
#: A trajectory that fits a crack's readings.
FITTED = np.dtype(
    [
        ("weight", float),  # its prior given the node, times the findings' likelihood
        ("start", float),  # its transformed initial depth; or a surface crack's path
        ("rate", float),  # the yearly rise in that, or share of the path; 0 if measured through
        ("share", np.float32),  # how far it lies from `node` to the next, from 0 to 1
        ("spread", np.float32),  # the width of the transformed depths that it stands for
        ("node", np.int32),  # j * rate_nodes + k
        ("row", np.int16),  # its row of `fine_ratio`
        ("fails_at", np.int16),  # the first age at which it has failed
    ]
)
#: An entry of the hash table that finds sets of fitted trajectories again.
RECALL = np.dtype(
    [
        ("key", np.int64),  # a hash of the hotspot's kind and the findings
        ("start", np.int64),  # how many trajectories had been written before the set
        ("count", np.int64),  # how many it has
    ]
)


class StaticTables(NamedTuple):
    """Arrays are pooled by type, since every one slows down the calls between kernels."""

    hotspots: Array  # [i] of HOTSPOT
    sources: Array  # [kind, source] of SOURCE
    repairs: Array  # [kind, action] of REPAIR
    doubles: Array  # the pool of float64
    singles: Array  # the pool of float32
    indices: Array  # the pool of int32
    cuts: Array  # the pool of CUT
    shared: Array  # [row, sum, g]: of the commonest histories, at each age
    shared_rows: Array  # [(hotspot, history)] -> its row at age 0, were there one
    shared_summaries: int  # singles [row, value, g]: see `static_summaries`
    summary_size: int  # the number of those values, padded to whole lanes
    horizon: int  # years
    factor_states: int  # the length of axis g, without padding
    # From g to the states that the observation shows; see `inference.factors.grids`.
    stencil: int  # how many g make up a shown state; 0 where the grids are the same
    stencil_states: int  # indices [shown state, stencil] -> g
    stencil_weights: int  # doubles [shown state, stencil]
    log_prior: int  # doubles [g]
    shown_prior: int  # doubles [shown state]
    independent_outcomes: bool  # whether each hotspot's outcome is drawn without regard to others


class StaticBeliefs(NamedTuple):
    counts: Array  # [c] of COUNTS
    findings: Array  # [c, n] of FINDING
    hypotheses: Array  # [c, h] of HYPOTHESIS
    evidence: Array  # [c, g] = p(the hotspot's findings | g), up to a constant
    rise: Array  # [c, g] in its failure probability over the coming year, if `knows_rise`
    # What a hypothesis inherits from the cracks before it: the likelihood of their findings, given
    past_by_node: Array  # [c, h, (j, k, q)] the first crack's node, where some of that is kept
    past_by_factor: Array  # [c, h, g] the factors, where nothing is
    past_by_own_node: Array  # [c, h, (j, k)] the node of the hypothesis's own crack


class StaticScratch(NamedTuple):
    """Working space for one thread. All arrays are flat, and most hold partial sums."""

    joint: Array  # [j, k, q]
    by_node: Array  # [j, k]
    by_material: Array  # [j, r, q]
    by_factor: Array  # [m, r, q]
    by_trajectory: Array  # [p]
    line: Array  # a short run of values
    rows: Array  # [finding] -> where its likelihood [p] begins in `StaticTables.singles`
    fitted: Array  # of FITTED: a ring of the latest sets
    recall: Array  # of RECALL; the last counts the trajectories ever written to the ring

    def __reduce__(self) -> tuple[Any, ...]:
        return blank, (type(self), [(part.shape, part.dtype) for part in self])


class Workspace(NamedTuple):
    """`StaticScratch`, and what only the outer steps need."""

    scratch: StaticScratch
    spare: StaticBeliefs  # of one hotspot, to try a step on
    by_state: Array  # [3, g]
    summaries: Array  # [i, value], as in `static_summaries`
    # During a repair:
    merged: Array  # [j, k, q]: the past of the hypothesis that several merge into
    inherited: Array  # [h, (j, k)]: what each hands on to a successor of its own
    parents: Array  # [h]: whether it has such a successor


def blank(arrays: type, parts: list[tuple[tuple[int, ...], Any]]) -> Any:
    """A named tuple of zeros, with these shapes and types."""
    zeros = [
        aligned_zeros(shape) if dtype == np.float64 else np.zeros(shape, dtype)
        for shape, dtype in parts
    ]
    return arrays(*zeros)
