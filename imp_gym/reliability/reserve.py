"""The tables of a system that is given by reserve strength ratios (RSR)."""

import math

import numpy as np
from scipy.special import ndtr, ndtri

#: An RSR is the capacity over the load that a year exceeds with this probability.
_DESIGN_LOAD_EXCEEDANCE = 0.01
_NODES_PER_DEVIATION = 12
_SURE_SCORE = 5.0


def reserve_table(intact_rsr: float, member_rsr: list[float], load_cov: float) -> list[float]:
    """The numbers that `kernels.reserve` describes, for a lognormal annual maximum load."""
    deviation = math.sqrt(math.log1p(load_cov**2))
    intact = ndtri(_DESIGN_LOAD_EXCEEDANCE) - math.log(intact_rsr) / deviation
    top = max(math.ceil((_SURE_SCORE - intact) * _NODES_PER_DEVIATION), 1)
    at_nodes = ndtr(intact + np.arange(top + 2) / _NODES_PER_DEVIATION)
    losses = np.log(intact_rsr / np.maximum(member_rsr, 1e-300)) / deviation
    losses = np.minimum(losses, top / _NODES_PER_DEVIATION)
    steps = np.floor(losses * _NODES_PER_DEVIATION).astype(int)
    # A loss is split between two nodes so that its own collapse probability is exact.
    shares = (ndtr(intact + losses) - at_nodes[steps]) / np.maximum(
        np.diff(at_nodes)[steps], 1e-300
    )
    reach = np.minimum(np.r_[0, np.cumsum(steps + 1)[:-1]], top)
    members = np.column_stack([steps, shares.clip(0, 1), reach])
    return [top + 1, *members.ravel().tolist(), *at_nodes[:-1].tolist()]
