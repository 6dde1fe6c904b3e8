"""From the records and an adviser's wishes to a plan that keeps the limits.

Every choice hangs on the state at its moment alone. So an owner who follows the plan, finds
nothing and asks again gets the rest of the same plan.
"""

from collections.abc import Sequence
from typing import NamedTuple

from imp_gym.actions import NOTHING

from ...monitor import Monitor
from ..plan import (
    CHOSEN,
    Plan,
    Work,
    budget_periods,
    discounted_spending,
    is_repair,
    overrun,
    spending,
)
from .advisers import Adviser, Wish
from .branch import Branch, Setting
from .campaign import Campaign
from .options import Options
from .responses import Responder, wants_repair

#: The years that a campaign may look ahead, and those where it is held for an adviser's wishes.
_LOOK_AHEADS, _LOOK_AHEADS_OF_A_WISH = (1, 2, 3, 4, 5), (1, 2)
#: With more components, a look-ahead is tried only as the one of all later campaigns too.
_MOST_FOR_A_WIDE_SEARCH = 30
#: Our choice: the share of a task's cost that is lost for each year by which it is done early.
_WASTE_A_YEAR = 0.2


class Scheduled(NamedTuple):
    plan: Plan
    look_ahead: int
    """Of its first campaign, in years."""
    unaffordable: list[Wish]
    """Repairs that the adviser wants today, and the budget cannot pay."""
    overruled: Sequence[tuple[Wish, int]]
    """Today's repairs of known cracks, and what the adviser would have done instead."""
    keeps_targets: bool
    """By the planner's own figures."""


class Scheduler:
    """Holds a campaign at the last moment before some limit would be broken.

    That takes in what falls due within `look_ahead` years. By default each campaign tries several,
    plays the rest of the life through for each, and takes the cheapest.
    """

    def __init__(self, blank: Plan, adviser: Adviser, look_ahead: int | None, level: int) -> None:
        self._setting, self._problem = Setting(blank, level), blank.problem
        self._options, self._adviser = Options(blank.problem), adviser
        free = not look_ahead and self._problem.limits and self._problem.spec.costs.campaign
        self._look_aheads = _LOOK_AHEADS if free else (look_ahead or 1,)
        self._spent = spending(blank.problem, blank.recorded)

    def scheduled(self, monitor: Monitor) -> Scheduled:
        branch, tasks, look_aheads = Branch.of(self._setting), list[Work](), []
        adviser, unaffordable, keeps_targets = self._adviser, [], True
        for moment in range(self._setting.end):
            monitor.progress(moment, self._setting.end)
            before, wishes = branch, adviser.wishes(branch, moment)
            wishes = self._affordable(branch, moment, [*adviser.repairs(branch, moment), *wishes])
            branch, look_ahead = self._best_campaign(branch, moment, wishes)
            if branch is before:
                branch = self._with_the_last_cracks_repaired(branch, moment)
            if branch is not before:
                look_aheads += [look_ahead] * (look_ahead > 0)
                branch = self._with_further_repairs(before, branch, moment, wishes, look_ahead)
                tasks += self._with_responses(before, branch, moment)
            if not moment:
                unaffordable = adviser.repairs(branch, moment) if self._periods else []
            keeps_targets = keeps_targets and self._next_due(branch, moment, moment + 1) > moment
        plan = self._setting.blank._replace(tasks=tuple(tasks))
        look_ahead = look_aheads[0] if look_aheads else self._look_aheads[0]
        return Scheduled(plan, look_ahead, unaffordable, adviser.overruled, keeps_targets)

    def _with_further_repairs(
        self, before: Branch, held: Branch, moment: int, wishes: list[Wish], look_ahead: int
    ) -> Branch:
        """Those that the adviser wants once there is a campaign. They replace inspections."""
        further = self._affordable(held, moment, self._adviser.repairs(held, moment))
        if not further:
            return held
        return self._campaign(before, moment, look_ahead or 1, _one_each([*further, *wishes]))

    def _with_responses(self, before: Branch, after: Branch, moment: int) -> list[Work]:
        responder = Responder(self._options, self._adviser, moment, before, after)
        tasks = after.tasks[len(before.tasks) :]
        repairs = [task for task in tasks if is_repair(self._problem, task)]
        inspections = [
            t._replace(responses=responder.responses(t)) for t in tasks if t not in repairs
        ]
        return sorted(inspections, key=lambda task: task.component) + sorted(repairs)

    def _campaign(
        self, branch: Branch, moment: int, look_ahead: int, wishes: Sequence[Wish] = ()
    ) -> Branch:
        """The same branch, if nothing that can be done has to be done at this moment."""
        until = min(moment + look_ahead, self._setting.end)
        held = Campaign(self._options, self._adviser, moment, until).held(branch, wishes)
        served = [task.component for task in held.tasks[len(branch.tasks) :]]
        if wishes or (branch.dues(moment)[served] <= moment).any():
            return held
        return held if served and branch.system_due(moment, moment + 1) == moment else branch

    def _best_campaign(
        self, branch: Branch, moment: int, wishes: Sequence[Wish]
    ) -> tuple[Branch, int]:
        look_aheads = [n for n in self._look_aheads if moment + n <= self._setting.end]
        is_due = self._next_due(branch, moment, moment + 1) == moment
        if not (is_due or wishes):
            return branch, 0
        if len(look_aheads) < 2:
            return self._campaign(branch, moment, self._look_aheads[0], wishes), self._look_aheads[
                0
            ]
        if self._setting.is_large:
            return self._campaign_by_rule_of_thumb(branch, moment, wishes, look_aheads)
        narrow, tried = self._problem.size > _MOST_FOR_A_WIDE_SEARCH, {}
        for look_ahead in look_aheads if is_due else _LOOK_AHEADS_OF_A_WISH:
            held = self._campaign(branch, moment, look_ahead, wishes)
            if held is branch and look_ahead == 1:
                return branch, 0
            for later in [look_ahead] if narrow else self._look_aheads:
                if (key := (held.tasks[len(branch.tasks) :], later)) not in tried:
                    tried[key] = (
                        self._merit(held, moment, later),
                        look_ahead,
                        held,
                    )
        _, look_ahead, held = min(tried.values(), key=lambda trial: trial[:2])
        return held, look_ahead

    def _campaign_by_rule_of_thumb(
        self, branch: Branch, moment: int, wishes: Sequence[Wish], look_aheads: list[int]
    ) -> tuple[Branch, int]:
        """Looks a year further while doing that year's work early wastes less than a campaign."""
        held, chosen = self._campaign(branch, moment, 1, wishes), 1
        for look_ahead in look_aheads[1:] if held is not branch else ():
            longer, early = self._campaign(branch, moment, look_ahead, wishes), look_ahead - 1
            more = (
                spending(self._problem, longer.tasks) - spending(self._problem, held.tasks)
            ).sum()
            saves_none = (
                self._next_due(longer, moment + 1, moment + look_ahead) < moment + look_ahead
            )
            if saves_none or more * early * _WASTE_A_YEAR > self._problem.spec.costs.campaign:
                break
            held, chosen = longer, look_ahead
        return held, chosen

    def _played(self, branch: Branch, moment: int, look_ahead: int) -> tuple[Branch, int]:
        """On from that moment's campaign, with no wishes; and how often a limit is not kept."""
        end, missed = self._setting.end, 0
        while (due := self._next_due(branch, moment, end)) < end:
            missed += due == moment
            if (moment := max(due, moment + 1)) == end:
                break
            branch = self._campaign(branch, moment, look_ahead)
        return branch, missed

    def _next_due(self, branch: Branch, moment: int, until: int) -> int:
        due = min(until, int(branch.dues(moment).min()))
        return moment if due <= moment else branch.system_due(moment, due)

    def _merit(self, held: Branch, moment: int, look_ahead: int) -> tuple[int, float, float]:
        """The lower the better: first safe, then within the budget, and then cheap."""
        branch, missed = self._played(held, moment, look_ahead)
        planned, problem = spending(self._problem, branch.tasks), self._problem
        beyond = sum(
            overrun(problem, self._spent[p].sum(), planned[p].sum()) for p in self._periods
        )
        cost = discounted_spending(problem, self._setting.times[0], branch.tasks).sum()
        # Rounding must not break a tie.
        return missed, float(f"{beyond:.10g}"), float(f"{cost:.10g}")

    @property
    def _periods(self) -> list[slice]:
        return budget_periods(self._problem, self._setting.times[0])

    def _with_the_last_cracks_repaired(self, branch: Branch, moment: int) -> Branch:
        """A known crack that no limit will ask for joins the next campaign, if one is to come."""
        left = [part for part in branch.parts if wants_repair(part, self._adviser)]
        if not any(self._options.repairs[part.i] for part in left):
            return branch
        if self._played(branch, moment, 1)[0] is not branch:
            return branch
        return Campaign(self._options, self._adviser, moment, moment + 1).held(branch, ())

    def _affordable(self, branch: Branch, moment: int, wishes: list[Wish]) -> list[Wish]:
        """The first for each component that the budget pays, beside all that the limits need."""
        wishes = [wish for wish in wishes if self._is_open(branch, moment, wish)]
        if not self._periods or not wishes:
            return _one_each(wishes)
        assert self._problem.limits
        period = next(p for p in self._periods if self._setting.year(moment) < p.stop)
        needed = _one_each([wish for wish in wishes if wish.reason != CHOSEN])

        def through_the_period(chosen: list[Wish]) -> Branch:
            played = self._best_campaign(branch, moment, chosen)[0]
            for later in range(moment + 1, period.stop - self._setting.year(0)):
                played = self._best_campaign(played, later, ())[0]
            return played

        def spent(played: Branch) -> float:
            return float((self._spent + spending(self._problem, played.tasks))[period].sum())

        least = through_the_period(needed)
        most = max(self._problem.limits.budget * (1 + 1e-10), spent(least))
        anyway = {(task.component, task.action) for task in least.tasks_at(moment)}
        left = most - spent(least) - self._problem.spec.costs.campaign * (not anyway)
        chosen = needed.copy()
        for wish in wishes:
            cost = self._problem.actions.cost[wish[:2]] * (wish[:2] not in anyway)
            if cost <= left and all(wish.component != other.component for other in chosen):
                chosen, left = [*chosen, wish], left - cost
        # Work can bring other work forward into the period, as an inspection does its successor.
        while len(chosen) > len(needed) and spent(through_the_period(chosen)) > most:
            del chosen[len(needed) + (len(chosen) - len(needed)) * 3 // 4 :]
        return chosen

    def _is_open(self, branch: Branch, moment: int, wish: Wish) -> bool:
        table, part = self._problem.actions, branch.parts[wish.component]
        if wish.action == NOTHING or not table.allowed[wish[:2]]:
            return False
        if wish.action in table.repairs:
            return part.can_be_repaired(moment)
        return part.is_installed(moment) and not part.done_in(moment)


def _one_each(wishes: list[Wish]) -> list[Wish]:
    firsts = {wish.component: wish for wish in reversed(wishes)}
    return sorted(firsts.values())
