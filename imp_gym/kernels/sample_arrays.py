"""The tables and beliefs of the sample filter, as its kernels take them.

Axes as in `arrays`, and k kind of component, a age, n sample, h hypothesis. Here g is always padded
to whole lanes, even if there is only one state of the factors. Kinds differ in their number of
samples, so those tables are flat, and a record says where each one's part begins.
"""

from typing import NamedTuple

import numpy as np

from .arrays import Array

ABSENT = -1
#: What a repair does if it succeeds.
RENEWS, KEEPS_THE_RATE, MAKES_SOUND = range(3)
#: `by_factor` has whole multiples of so many groups.
GROUP_BLOCK = 32

COMPONENT = np.dtype(
    [
        ("kind", np.int64),  # or ABSENT, if another filter serves it
        ("first_tie", np.int64),  # its row of `ties` from the installation on
        ("later_tie", np.int64),  # and after a renewal, which owes nothing to the factors
        ("weights_at", np.int64),  # where its [h, n] begin in a row of `SampleBeliefs.weight`
    ]
)
KIND = np.dtype(
    [
        ("samples", np.int64),  # how many, with those of no mass that fill up the last lanes
        ("samples_at", np.int64),  # where they begin in `mass` and `group`
        ("damage_at", np.int64),  # where its [a, n] begin in `damage_mm`
        ("bins", np.int64),  # of the observation; the last is failure
        ("critical_mm", float),
        ("original_wall_mm", float),
    ]
)
SOURCE = np.dtype(
    [
        ("detection_at", np.int64),  # where its [a, n] begin; ABSENT for a thickness reading
        ("error_mm", float),  # of a measured depth or thickness
        ("measures_size", bool),  # whether a simulated detection comes with a depth
    ],
    align=True,
)
REPAIR = np.dtype([("effect", np.int64), ("success", float)])
#: How samples are tied to the factors: p(n | g) = mass[n] * ratio[group[n], g].
TIE = np.dtype(
    [
        ("groups", np.int64),  # padded to `GROUP_BLOCK`; or 1, if the ratio is the same for all n
        ("each_its_own", np.int64),  # 1 if sample n is the only one of group n
        ("ratio_at", np.int64),  # where the ratios begin, in `by_group` and in `by_factor`
    ]
)
#: One answer to the question which repair was the last to succeed.
HYPOTHESIS = np.dtype(
    [
        ("age", np.int64),  # of the damage
        ("tie", np.int64),  # its row of `ties`
        ("first", np.int64),  # with findings: the samples before this one have next to no weight,
        ("stop", np.int64),  # and so have those from this one on
        ("in_use", bool),
        ("has_findings", bool),  # until then its weights are the masses, and are not stored
        ("is_sound", bool),  # after a perfect repair
    ],
    align=True,
)


class SampleTables(NamedTuple):
    """A kind's samples stand in the order in which they fail."""

    components: Array  # [i] of COMPONENT
    kinds: Array  # [k] of KIND
    sources: Array  # [k, source] of SOURCE
    repairs: Array  # [k, action] of REPAIR
    ties: Array  # [tie] of TIE
    mass: Array  # [(k, n)]: prior probability
    group: Array  # [(k, n)]
    damage_mm: Array  # [(k, a, n)]
    detection: Array  # [(k, source, a, n)]: its probability
    failed_count: Array  # [k, a]: how many samples have failed by that age
    by_group: Array  # [(tie, group, g)]: the ratios
    by_factor: Array  # [(tie, g, group)]: the same, transposed and in single precision
    prior_failure: Array  # [tie, a, g]: by that age, without findings
    prior_bins: Array  # [tie, a, g, bin]: the bins without findings, in single precision
    # At each age, the sound samples are runs of neighbours that lie in one bin.
    run_starts: Array  # [k, a + 1] -> run
    run_ends: Array  # [run] -> the sample after it
    run_bins: Array  # [run]
    independent_outcomes: bool


class SampleBeliefs(NamedTuple):
    """c is the episode and the component together."""

    hypotheses: Array  # [c, h] of HYPOTHESIS
    share: Array  # [c, h, g] = p(h | g, findings)
    weight: Array  # [e, (i, h, n)]: mass times the likelihood of the findings, on any scale
    evidence: Array  # [c, h, g]: the sum of those weights times their ratios
    failure: Array  # [(c, h), a, g] = p(failed by that age | h, g, findings)


class SampleScratch(NamedTuple):
    factors: Array  # [g]: probabilities of the factor states
    by_state: Array  # [g]
    total: Array  # [g]
    by_group: Array  # [group]
    by_sample: Array  # [n], after one lane of zeros
    by_bin: Array  # [bin]
