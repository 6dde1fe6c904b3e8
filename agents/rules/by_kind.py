"""Values for doing nothing, inspecting and repairing, spread over a structure's own actions."""

from collections.abc import Sequence

import numpy as np

from imp_gym.problem.actions import ActionTable


def _shares(table: ActionTable, by_kind: Sequence[float]) -> np.ndarray:
    kind = table.is_inspection + 2 * table.is_repair
    alike = table.allowed.astype(int) @ (kind[:, None] == kind)
    return table.allowed * np.array(by_kind)[kind] / np.maximum(alike, 1)


def chances_by_kind(table: ActionTable, weights: Sequence[float]) -> np.ndarray:
    """[component, action]: a kind's open actions share its chance; with none, nothing gets it."""
    chances = _shares(table, weights) / sum(weights)
    chances[:, 0] = np.maximum(1 - chances[:, 1:].sum(1), 0)
    return chances


def logits_by_kind(table: ActionTable, logits: Sequence[float], forbidden: float) -> np.ndarray:
    """[component, action]: each kind is as likely as its logit says, however many it has."""
    shares = _shares(table, np.exp(logits).tolist())
    return np.log(shares, out=np.full(shares.shape, forbidden), where=table.allowed)


def sampled(chances: np.ndarray, points: np.ndarray) -> np.ndarray:
    """The actions at which `chances[action, ...]` add up to uniform `points`."""
    actions, below = np.zeros(points.shape, np.int64), 0.0
    for chance in chances[:-1]:
        below = below + chance
        actions += points > below
    return actions
