"""The state of the limits, and what enforcing them did. Axes are those of `arrays`."""

from typing import NamedTuple

import numpy as np

from .arrays import Array

NONE_OPEN = -1
START, END = 0, 1

#: What the safety limits ask of a component in the coming year.
DUTY = np.dtype(
    [
        ("permitted", np.int64),  # a bit for each action that keeps them
        ("failure_ahead", float),  # at the year's end, if nothing is done
        ("finding_age", np.int32),  # years since the oldest unrepaired finding, or NONE_OPEN
        ("needed", np.int8),  # the cheapest permitted action
        ("out_of_reach", bool),  # no action keeps them all
    ],
    align=True,
)
#: `system_annual` is that of the coming year if nothing is done, where there is a target for it.
ACCOUNT = np.dtype([("spent", float), ("system_annual", float)])


class LimitState(NamedTuple):
    duty: Array  # [e, i] of DUTY
    unseen_years: Array  # [e, i, clock]
    account: Array  # [e] of ACCOUNT


class Enforcement(NamedTuple):
    """What the limits did in the year just stepped. The next step overwrites it."""

    added: Array  # [e, i]: a safety limit needed another action than the one asked for
    dropped: Array  # [e, i]: the budget could not pay the one asked for
    missed: Array  # [e, i]: no action could keep the component's limits
    system_annual: Array  # [e]: under the actions carried out, where there is a target for it
    overrun: Array  # [e]: what the year spent beyond the budget


class Trial(NamedTuple):
    """Working space for one thread, in which one episode's actions are tried."""

    memory: Array  # of the system's tree
    floor: Array  # [i]: the action that safety needs
    value: Array  # [i]: of the action asked for, for each unit of its extra cost
    forecasts: Array  # [i, action, START / END, g]
    known: Array  # [i, action]: whether that is filled in
    tried: Array  # [i, action]
    failure: Array  # [START / END, i, g]
    weights: Array  # [START / END, g]
    marginal: Array  # [1, i, 1]
    times: Array  # START and END
    system: Array  # [START / END, 2], as `average` writes it
    slopes: Array  # [START / END, i]
    changes: Array  # [change, component / action before / floor before]
    before: Array  # [change]: the system's annual probability


class LimitForecast(NamedTuple):
    """Working space for a batch: the end of the coming year, if nothing is done."""

    failure: Array  # [e, i, g]
    start: Array  # [e, 2], as `average` writes it
    end: Array
    #: [e, START / END, 2]: the same under the actions carried out, or NaN if that was not needed.
    enforced: Array
