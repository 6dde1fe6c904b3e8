"""The arrays that pass between the simulator, the filters and the accounting.

Axes: e episode, i component, g state of the common factors (padded to whole lanes with states of
zero weight, unless there is only one). Actions and sources are numbered as in `problem.codes`.
"""

from typing import NamedTuple

import numpy as np

Array = np.ndarray

STATUS = np.dtype(
    [
        ("seed", np.uint64),
        ("year", np.int64),  # how many are over
        ("factor_state", np.int64),  # the hidden one, given which outcomes are drawn
        ("ruled_out_by", np.int64),  # the first component with an impossible finding, or NOBODY
        ("exposure", float),  # expected system failures now
        ("survival", float),  # the chance that no collapse has ended the episode
        ("survival_before", float),  # a year ago
        ("repair_threshold_mm", float),  # for immediate repairs; NaN leaves it to each method
    ]
)
NOBODY = -1


class Episodes(NamedTuple):
    """The state that every filter keeps."""

    status: Array  # [e] of STATUS
    age: Array  # [e, i]
    weights: Array  # [e, g] = p(g | all findings)
    failure: Array  # [e, i, g] = p(i has failed | g, all findings)


class BeforeFindings(NamedTuple):
    """The year just stepped, before its findings."""

    weights: Array  # [e, g]
    start: Array  # [e, i, g] failure at its start, after its repair actions
    end: Array  # [e, i, g] failure at its end


class Findings(NamedTuple):
    """More of the year just stepped, all [e, i]. The next step overwrites them."""

    expected_severity: Array  # of a drawn inspection, such as the chance of detection; else 0
    size_mm: Array  # 0 where the inspection measured nothing
    follow_up: Array  # the repair that followed the inspection at once, or NOTHING
    monitoring: Array  # its outcome, or UNSEEN
    monitoring_size_mm: Array


class Year(NamedTuple):
    """What a reset or a step returns, in fresh arrays."""

    observation: Array  # [e, value]
    action: Array  # [e, i], as carried out
    inspection: Array  # [e, i]: its outcome, or UNSEEN
    failure: Array  # [e, i]
    annual_failure: Array  # [e, i] in the coming year, unless repaired
    system_failure: Array  # [e]
    costs: Array  # [e, part], as in `prices.COST_PARTS`
    reward: Array  # [e]


class Rules(NamedTuple):
    """The action table, as far as the order of a year needs it."""

    allowed: Array  # [i, action]
    follow_up: Array  # [i, source]
    outcome_share: Array  # [i, action]: 1 over that source's number of outcomes, or else 0
    repair_threshold_mm: Array  # [source]
    critical_share: Array  # [i]: 1 over the critical damage
    original_wall_mm: Array  # [i, action]: for a method that reads the thickness; else 0
    first_step: Array  # [i]
    first_repair: int  # this action and all later ones repair
    last_first_step: int  # from this year on, every component is installed
    monitors: bool  # whether any component has monitoring
    horizon: int
