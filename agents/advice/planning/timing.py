"""Whether a campaign is held at a moment, and how many years it looks ahead."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..plan import Work, budget_periods, discounted_spending, overrun, spending
from .advisers import Adviser, Wish
from .branch import Branch
from .campaign import Campaign
from .options import Options
from .setting import WASTE_A_YEAR, Setting

#: The years that a campaign may look ahead, and those where it is held for an adviser's wishes.
_LOOK_AHEADS, _LOOK_AHEADS_OF_A_WISH = (1, 2, 3, 4, 5), (1, 2)
#: With more components, a look-ahead is tried only as the one of all later campaigns too.
_MOST_FOR_A_WIDE_SEARCH = 30


class Held(NamedTuple):
    branch: Branch
    """The one given, if no campaign is held."""
    look_ahead: int


class _Merit(NamedTuple):
    """The lower the better, in this order."""

    limits_missed: int
    overrun: float
    cost: float
    look_ahead: int


class Timing:
    """Holds a campaign at the last moment before some limit would be broken.

    That takes in what falls due within `look_ahead` years. By default each campaign tries several,
    plays the rest of the life through for each, and takes the best.
    """

    def __init__(
        self, setting: Setting, options: Options, adviser: Adviser, look_ahead: int | None
    ) -> None:
        self._setting, self._problem = setting, setting.problem
        self._options, self._adviser = options, adviser
        is_free = not look_ahead and self._problem.limits and self._problem.spec.costs.campaign
        self.look_aheads = _LOOK_AHEADS if is_free else (look_ahead or 1,)

    def best_campaign(self, branch: Branch, moment: int, wishes: Sequence[Wish] = ()) -> Held:
        shortest = self.look_aheads[0]
        look_aheads = [n for n in self.look_aheads if moment + n <= self._setting.end]
        is_due = branch.next_due(moment, moment + 1) == moment
        if not (is_due or wishes):
            return Held(branch, shortest)
        held = self.campaign(branch, moment, shortest, wishes)
        if held is branch or len(look_aheads) < 2:
            return Held(held, shortest)
        longer = look_aheads[1:] if is_due else _LOOK_AHEADS_OF_A_WISH[1:]
        choose = self._by_rule_of_thumb if self._setting.is_large else self._by_playing_through
        rivals = (Held(self.campaign(branch, moment, n, wishes), n) for n in longer)
        return choose(moment, Held(held, shortest), rivals)

    def campaign(
        self, branch: Branch, moment: int, look_ahead: int, wishes: Sequence[Wish] = ()
    ) -> Branch:
        """The same branch, if nothing that can be done has to be done at this moment."""
        until = min(moment + look_ahead, self._setting.end)
        held = Campaign(self._options, self._adviser, moment, until).held(branch, wishes)
        served = [task.component for task in held.tasks[len(branch.tasks) :]]
        if wishes or (branch.dues(moment)[served] <= moment).any():
            return held
        return held if served and branch.system_due(moment, moment + 1) == moment else branch

    def played(self, branch: Branch, moment: int, look_ahead: int) -> tuple[Branch, int]:
        """On from that moment's campaign, with no wishes; and how often a limit is not kept."""
        end, missed = self._setting.end, 0
        while (due := branch.next_due(moment, end)) < end:
            missed += due == moment
            if (moment := max(due, moment + 1)) == end:
                break
            branch = self.campaign(branch, moment, look_ahead)
        return branch, missed

    def _by_playing_through(self, moment: int, first: Held, rivals: Iterable[Held]) -> Held:
        is_wide = self._problem.size <= _MOST_FOR_A_WIDE_SEARCH
        tried: dict[tuple[tuple[Work, ...], int], tuple[_Merit, Held]] = {}
        for held in (first, *rivals):
            for later in self.look_aheads if is_wide else [held.look_ahead]:
                if (held.branch.tasks, later) not in tried:
                    tried[held.branch.tasks, later] = self._merit(held, moment, later), held
        return min(tried.values(), key=lambda trial: trial[0])[1]

    def _merit(self, held: Held, moment: int, later: int) -> _Merit:
        problem, now = self._problem, self._setting.times[0]
        branch, missed = self.played(held.branch, moment, later)
        spent, planned = self._setting.spent, spending(problem, branch.tasks)
        periods = budget_periods(problem, now)
        beyond = sum(overrun(problem, spent[p].sum(), planned[p].sum()) for p in periods)
        cost = discounted_spending(problem, now, branch.tasks).sum()
        # Rounding must not break a tie.
        return _Merit(missed, float(f"{beyond:.10g}"), float(f"{cost:.10g}"), held.look_ahead)

    def _by_rule_of_thumb(self, moment: int, chosen: Held, rivals: Iterable[Held]) -> Held:
        """Looks a year further while doing that year's work early wastes less than a campaign."""
        for rival in rivals:
            costs = [spending(self._problem, each.branch.tasks).sum() for each in (chosen, rival)]
            waste = (costs[1] - costs[0]) * chosen.look_ahead * WASTE_A_YEAR
            until = moment + rival.look_ahead
            saves_a_campaign = rival.branch.next_due(moment + 1, until) == until
            if not saves_a_campaign or waste > self._problem.spec.costs.campaign:
                break
            chosen = rival
        return chosen
