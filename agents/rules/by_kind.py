"""Values for doing nothing, inspecting and repairing, spread over a structure's own actions."""

from collections.abc import Sequence

import numpy as np

from imp_gym.problem.actions import ActionTable


def _shares(table: ActionTable, by_kind: Sequence[float]) -> np.ndarray:
    kind = table.is_inspection + 2 * table.is_repair
    alike = table.allowed.astype(int) @ (kind[:, None] == kind)
    return table.allowed * np.array(by_kind)[kind] / np.maximum(alike, 1)


def probabilities_by_kind(table: ActionTable, weights: Sequence[float]) -> np.ndarray:
    """[component, action]: a kind's open actions share its probability; else NOTHING has it."""
    probabilities = _shares(table, weights) / sum(weights)
    probabilities[:, 0] = np.maximum(1 - probabilities[:, 1:].sum(1), 0)
    return probabilities


def logits_by_kind(table: ActionTable, logits: Sequence[float], forbidden: float) -> np.ndarray:
    """[component, action]: each kind is as likely as its logit says, however many it has."""
    shares = _shares(table, np.exp(logits).tolist())
    return np.log(shares, out=np.full(shares.shape, forbidden), where=table.allowed)


def sampled(probabilities: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The actions at which `probabilities[action, ...]` add up to uniform `points`."""
    actions, below = np.zeros(points.shape, np.int64), 0.0
    for probability in probabilities[:-1]:
        below = below + probability
        actions += points > below
    return actions
