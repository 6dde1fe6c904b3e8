"""The choice of a method or a repair, for the `target` rule and the advice's schedule alike."""

import numpy as np

from imp_gym.problem.actions import ActionTable
from imp_gym.spec.maintenance import Monitoring, Repair


def cheapest_lasting(cost: np.ndarray, years_kept: np.ndarray, annual: np.ndarray) -> np.ndarray:
    """The index on the first axis of the cheapest option that keeps the target longest.

    Where none keeps it, the one with the lowest annual probability. `years_kept` counts no further
    than the next campaign, and is negative for an option that is not open.
    """
    longest = years_kept.max(0)
    rank = np.where(longest > 0, cost, annual)
    return np.where(years_kept == longest, rank, np.inf).argmin(0)


def worthwhile(table: ActionTable, i: int) -> list[int]:
    """A component's actions from the cheapest on, without those that a cheaper one equals."""
    own = table.components[i]
    options: dict[int, Monitoring | Repair] = {**own.sources, **own.repairs}
    by_cost = sorted(np.flatnonzero(table.allowed[i])[1:].tolist(), key=table.cost[i].__getitem__)
    cheapest: dict[str, int] = {}
    for action in by_cost:
        cheapest.setdefault(_effect(options[action]), action)
    return list(cheapest.values())


def _effect(option: Monitoring | Repair) -> str:
    if isinstance(option, Repair):
        return repr([option.matrix or option.effect or "renew", option.success])
    return repr(option.model_dump(exclude={"cost"}))
