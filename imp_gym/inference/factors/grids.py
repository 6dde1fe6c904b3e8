"""From the grid of the common factors to the observation's, and when a grid has run out."""

import itertools
from typing import NamedTuple

import numpy as np

from ...kernels.lanes import padded
from .hierarchy import Hierarchy

#: The posterior mass that the outermost states may hold. The benign side only errs on the safe one.
_AT_HARMFUL_EDGE, _AT_BENIGN_EDGE = 0.005, 0.25
#: A posterior narrower than half the grid's spacing has fewer effective states along a factor.
_FEWEST_STATES = 1.7


class Projection(NamedTuple):
    """A smooth function at the shown states is the sum of `weights` times it at `states`."""

    states: np.ndarray  # [shown state, n]; n is 0 where the grids are the same
    weights: np.ndarray  # [shown state, n]


class GridLimits(NamedTuple):
    """A grid has run out when p(state) @ `edges`, or the sum of its squares, is too large."""

    edges: np.ndarray  # [harmful / benign, state (padded)], over the mass that each may hold
    concentration: float


def projection_of(hierarchy: Hierarchy) -> Projection:
    """Cubic interpolation along each factor; near the grid's rim, a fitted quadratic."""
    if hierarchy.narrow is None:
        return Projection(np.zeros((0, 0), int), np.zeros((0, 0)))
    scores, targets = hierarchy.scores, hierarchy.narrow.scores
    dimensions, order = scores.shape[1], 4
    axes = [np.unique(column) for column in scores.T]
    gaps, lowest = np.array([axis[1] - axis[0] for axis in axes]), scores.min(0)
    nodes, places = np.rint((scores - lowest) / gaps).astype(int), (targets - lowest) / gaps
    numbers = np.full([len(axis) for axis in axes], -1)
    numbers[tuple(nodes.T)] = range(len(nodes))
    corners = np.rint(places - (order - 1) / 2).clip(0, np.array(numbers.shape) - order)
    offsets = np.array(list(itertools.product(range(order), repeat=dimensions)))
    states = numbers[tuple(np.moveaxis(corners.astype(int)[:, None] + offsets, 2, 0))]
    powers = np.arange(order)
    lagrange = (places - corners)[..., None] ** powers @ np.linalg.inv(powers[:, None] ** powers)
    weights = lagrange[:, range(dimensions), offsets].prod(2)
    for n in np.flatnonzero((states < 0).any(1)):
        states[n] = np.argsort(((nodes - places[n]) ** 2).sum(1), kind="stable")[: len(offsets)]
        linear = np.c_[np.ones(len(offsets)), nodes[states[n]] - places[n]]
        first, second = np.triu_indices(dimensions + 1)
        weights[n] = np.linalg.pinv(linear[:, first] * linear[:, second])[0]
    return Projection(states, weights)


def grid_limits(hierarchy: Hierarchy) -> GridLimits:
    """A coarse grid may hold some more than its prior does, so that no new structure is over."""
    scores, prior = hierarchy.scores, hierarchy.weights
    harmful = [
        name != "exponent" and (column >= 0).all()
        for name, factors in hierarchy.parameters.items()
        for column in factors.loadings.T
    ]
    nodes = np.array([np.unique(column, return_inverse=True)[1] for column in scores.T]).T
    known = set(map(tuple, nodes.tolist()))
    edges = np.zeros((2, padded(len(prior))))
    for factor, way in itertools.product(range(len(harmful)), (-1, 1)):
        moved = nodes + way * np.eye(len(harmful), dtype=int)[factor]
        outermost = [tuple(node) not in known for node in moved.tolist()]
        edges[int(harmful[factor] and way < 0), np.flatnonzero(outermost)] = 1
    allowed = np.maximum([_AT_HARMFUL_EDGE, _AT_BENIGN_EDGE], 3 * edges[:, : len(prior)] @ prior)
    concentration = max(_FEWEST_STATES ** -len(harmful), 1.5 * prior @ prior)
    return GridLimits(edges / allowed[:, None], float(concentration))
