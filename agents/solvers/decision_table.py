"""The best plan inside a belief tree, as an action for each belief that it meets."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from .belief_tree import BeliefTree, Node

# Of the square roots of two beliefs: a little more than single precision rounds away.
_SAME = 1e-7


class Decisions(NamedTuple):
    """The decisions of one year and age, from the cheapest to the dearest."""

    beliefs: np.ndarray  # [row, state]
    actions: np.ndarray  # [row]

    def look_up(self, beliefs: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        """Each belief's action, or `otherwise`. Of a belief listed twice, the cheaper plan's."""
        listed = KDTree(np.sqrt(self.beliefs))
        matches = listed.query_ball_point(np.sqrt(beliefs.astype(float)), _SAME, p=np.inf)
        rows = np.array([min(found, default=-1) for found in matches])
        return np.where(rows >= 0, self.actions[rows], otherwise)


def decision_table(tree: BeliefTree, slack: float) -> dict[Node, Decisions]:
    table = {}
    for (year, age), weights in tree.explore(tree.upper, slack):
        costs, met = tree.upper[year, age], np.flatnonzero(weights.any(0))
        if len(met):
            met = met[np.argsort(costs[:, met].min(0), kind="stable")]
            table[year, age] = Decisions(tree.levels[age].beliefs[met], costs[:, met].argmin(0))
    return table
