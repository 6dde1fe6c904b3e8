"""Which method or repair a component gets, when a limit asks for one."""

from collections.abc import Callable, Sequence

import numpy as np

from imp_gym.problem.codes import NOTHING
from imp_gym.problem.definition import Problem

from ...rules.choice import cheapest_lasting, worthwhile
from ..plan import POSSIBLY_FAILED
from .branch import Branch


class Options:
    """For each component, the actions that no cheaper one equals, from the cheapest on.

    Attributes:
        preventive: the methods that see damage before it is failure, which alone can lower an
            annual probability that is given survival.
    """

    def __init__(self, problem: Problem) -> None:
        table = problem.actions
        own = [worthwhile(table, i) for i in range(problem.size)]
        self.methods = [[a for a in actions if a in table.inspections] for actions in own]
        self.repairs = [[a for a in actions if a in table.repairs] for actions in own]
        self.preventive = [
            [a for a in methods if not getattr(part.sources[a].detection, "probability", None)]
            for methods, part in zip(self.methods, table.components, strict=True)
        ]


def lasting(
    trial: Callable[[int], Branch], i: int, actions: Sequence[int], moment: int, until: int
) -> int:
    """The cheapest of the actions that keeps the component's target until then.

    They come from the cheapest on, and `trial` gives the branch after each.
    """
    kept, annuals = [], []
    for action in actions:
        branch = trial(action)
        if branch.setting.aims[i] == np.inf:
            return action
        kept.append(min(branch.target_due(i, moment), until) - moment)
        annuals.append(branch.annual(i, moment)[:2].max())
        # An annual probability is given that the part is sound, which a repair may not make it.
        failed = branch.failure(i, moment) * (action in branch.setting.problem.actions.repairs)
        if failed > POSSIBLY_FAILED:
            kept[-1], annuals[-1] = 0, annuals[-1] + failed
        if moment + kept[-1] == until:
            break
    if not kept:
        return NOTHING
    return actions[int(cheapest_lasting(np.arange(len(kept)), np.array(kept), np.array(annuals)))]
