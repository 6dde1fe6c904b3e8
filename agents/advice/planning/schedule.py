"""From the records and an adviser's wishes to a plan that keeps the limits.

Every choice hangs on the state at its moment alone. So an owner who follows the plan, finds
nothing and asks again gets the rest of the same plan.
"""

from collections.abc import Sequence
from typing import NamedTuple

from ...monitor import Monitor
from ..plan import Plan, Work, budget_periods, is_repair
from .advisers import Adviser, Wish, one_each
from .affordable import affordable
from .branch import Branch
from .campaign import Campaign
from .options import Options
from .responses import Responder, wants_repair
from .setting import Setting
from .timing import Held, Timing


class Scheduled(NamedTuple):
    plan: Plan
    look_ahead: int
    """Of its first campaign, in years."""
    unaffordable: list[Wish]
    """Repairs that the adviser wants today, and the budget cannot pay."""
    overruled: Sequence[tuple[Wish, int]]
    """Today's repairs of known cracks, and what the adviser would have done instead."""
    keeps_limits: bool
    """All but the budget, by the planner's own figures."""


class Scheduler:
    """Goes through the remaining life, one moment after another."""

    def __init__(self, blank: Plan, adviser: Adviser, look_ahead: int | None, level: int) -> None:
        self._setting, self._problem = Setting(blank, level), blank.problem
        self._options, self._adviser = Options(blank.problem), adviser
        self._timing = Timing(self._setting, self._options, adviser, look_ahead)

    def scheduled(self, monitor: Monitor) -> Scheduled:
        setting, adviser = self._setting, self._adviser
        branch, tasks, keeps_limits = Branch.of(setting), list[Work](), True
        look_ahead, unaffordable = self._timing.look_aheads[0], []
        for moment in range(setting.end):
            monitor.progress(moment, setting.end)
            before, held = branch, self._campaign(branch, moment)
            branch = held.branch
            if branch is not before:
                look_ahead = look_ahead if tasks else held.look_ahead
                tasks += self._with_responses(before, branch, moment)
            if moment == 0 and budget_periods(self._problem, setting.times[0]):
                unaffordable = adviser.repairs(branch, moment)
            keeps_limits = keeps_limits and branch.next_due(moment, moment + 1) > moment
        plan = setting.blank._replace(tasks=tuple(tasks))
        return Scheduled(plan, look_ahead, unaffordable, adviser.overruled, keeps_limits)

    def _campaign(self, before: Branch, moment: int) -> Held:
        timing, adviser = self._timing, self._adviser
        wishes = adviser.wishes(before, moment)
        wishes = affordable(timing, before, moment, adviser.repairs(before, moment) + wishes)
        branch, look_ahead = timing.best_campaign(before, moment, wishes)
        if branch is before:
            branch = self._with_the_last_cracks_repaired(branch, moment)
        # Once there is a campaign, further repairs may pay. They take the place of inspections.
        further = [] if branch is before else adviser.repairs(branch, moment)
        if further := affordable(timing, branch, moment, further):
            branch = timing.campaign(before, moment, look_ahead, one_each(further + wishes))
        return Held(branch, look_ahead)

    def _with_the_last_cracks_repaired(self, branch: Branch, moment: int) -> Branch:
        """A known crack that no limit will ask for joins the next campaign, if one is to come."""
        left = [part for part in branch.parts if wants_repair(part, self._adviser)]
        if not any(self._options.repairs[part.i] for part in left):
            return branch
        if self._timing.played(branch, moment, 1)[0] is not branch:
            return branch
        return Campaign(self._options, self._adviser, moment, moment + 1).held(branch, ())

    def _with_responses(self, before: Branch, after: Branch, moment: int) -> list[Work]:
        """The campaign's tasks: its inspections, and then its repairs."""
        responder = Responder(self._options, self._adviser, moment, before, after)
        tasks = sorted(after.tasks[len(before.tasks) :], key=lambda task: task.component)
        repairs = [task for task in tasks if is_repair(self._problem, task)]
        inspections = [task for task in tasks if not is_repair(self._problem, task)]
        return [t._replace(responses=responder.responses(t)) for t in inspections] + repairs
