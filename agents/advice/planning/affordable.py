"""The wishes that the budget pays for, beside all that the limits need."""

from ..plan import CHOSEN, budget_periods, spending
from .advisers import Wish, one_each
from .branch import Branch
from .timing import Timing


def affordable(timing: Timing, branch: Branch, moment: int, wishes: list[Wish]) -> list[Wish]:
    """The first for each component that can be done and paid. Safety is always paid."""
    setting, problem = branch.setting, branch.setting.problem
    wishes = [wish for wish in wishes if _is_open(branch, moment, wish)]
    periods = budget_periods(problem, setting.times[moment])
    if not (periods and wishes and problem.limits):
        return one_each(wishes)

    def through_the_period(chosen: list[Wish]) -> Branch:
        played = timing.best_campaign(branch, moment, chosen).branch
        for later in range(moment + 1, periods[0].stop - setting.year(0)):
            played = timing.best_campaign(played, later).branch
        return played

    def spent(played: Branch) -> float:
        return float((setting.spent + spending(problem, played.tasks))[periods[0]].sum())

    needed = one_each([wish for wish in wishes if wish.reason != CHOSEN])
    least = through_the_period(needed)
    most = max(problem.limits.budget * (1 + 1e-10), spent(least))
    anyway = {(task.component, task.action) for task in least.tasks_at(moment)}
    left = most - spent(least) - problem.spec.costs.campaign * (not anyway)
    optional: list[Wish] = []
    for wish in wishes:
        cost = 0.0 if wish[:2] in anyway else problem.actions.cost[wish[:2]]
        if cost <= left and all(wish.component != each.component for each in needed + optional):
            optional, left = [*optional, wish], left - cost
    # Work can bring other work forward into the period, as an inspection does its successor.
    while optional and spent(through_the_period(needed + optional)) > most:
        optional = optional[: len(optional) * 3 // 4]
    return needed + optional


def _is_open(branch: Branch, moment: int, wish: Wish) -> bool:
    table, part = branch.setting.problem.actions, branch.parts[wish.component]
    if not (wish.action and table.allowed[wish.component, wish.action]):
        return False
    if wish.action in table.repairs:
        return part.can_be_repaired(moment)
    return part.is_installed(moment) and not part.done_in(moment)
