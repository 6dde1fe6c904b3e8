"""The work that keeps the limits for the remaining life, if nothing is found.

Each component is inspected at the last moment before it would pass a limit, by the cheapest method
that lasts until the next campaign. A campaign takes in what falls due before that.
"""

import numpy as np

from imp_gym import Model
from imp_gym.actions import NOTHING
from imp_gym.continuous import ContinuousRisk
from imp_gym.limits import ANY_METHOD

from .probabilities import times_ahead
from .prospects import DEADLINE, INTERVAL, TARGET, Prospect, Task
from .scheduled_system import ScheduledSystem

SYSTEM_TARGET, CHOSEN = "system target", "chosen for its expected cost"
_INTERVALS = (1, 2, 3, 4, 5)


class Schedule:
    """`interval` is the years that a campaign looks ahead. `first_actions` are an agent's.

    Attributes:
        times: of its moments, as in `Prospect`.
        prospects: each component's, with its tasks.
        lapsed: for each component, the limits that it is already beyond.
        system_annual_now: from now, before any work.
    """

    def __init__(
        self,
        model: Model,
        risk: ContinuousRisk,
        now: float,
        interval: int,
        first_actions: np.ndarray | None = None,
    ) -> None:
        self.model, self.interval = model, interval
        self.times = times_ahead(now, model.horizon - 1)
        what_ifs = [risk.what_if(i) for i in range(model.size)]
        self.prospects = [
            Prospect(model, i, each, self.times, each.probabilities(self.times).annual)
            for i, each in enumerate(what_ifs)
        ]
        self.lapsed = [prospect.lapsed() for prospect in self.prospects]
        self._system = ScheduledSystem(model, risk, self.prospects)
        self.system_annual_now = float(self._system.annual(0, 1)[0])
        self._chosen = np.zeros(model.size, int) if first_actions is None else first_actions.copy()
        for moment in range(len(self.times)):
            self._hold_campaign(moment)

    @property
    def tasks(self) -> list[tuple[int, Task]]:
        """With their components, in the order of time."""
        each = [(p.i, task) for p in self.prospects for task in p.tasks]
        return sorted(each, key=lambda pair: pair[1].moment)

    @property
    def campaigns(self) -> list[int]:
        return sorted({task.moment for _, task in self.tasks})

    def step_of(self, moment: int) -> int:
        """The year of service, from 0, in which that moment's work is done."""
        return int(self.times[0]) + max(moment - 1, 0)

    @property
    def first_actions(self) -> np.ndarray:
        """[component]: in the present year. A repair goes before an inspection."""
        actions = np.zeros(self.model.size, np.int64)
        for i, task in self.tasks:
            if task.moment <= 1 and (not actions[i] or task.action in self.model.actions.repairs):
                actions[i] = task.action
        return actions

    @property
    def costs(self) -> np.ndarray:
        """[moment], undiscounted."""
        costs = np.zeros(len(self.times))
        costs[self.campaigns] = self.model.spec.costs.campaign
        for i, task in self.tasks:
            costs[task.moment] += self.model.actions.cost[i, task.action]
        return costs

    @property
    def discounted_cost(self) -> float:
        return float(self.costs @ self.model.discount ** (self.times - self.times[0]))

    def system_annual(self) -> np.ndarray:
        """[moment], after that moment's work."""
        return self._system.annual(0, len(self.times))

    def _hold_campaign(self, moment: int) -> None:
        until = int(np.searchsorted(self.times, self.times[moment] + self.interval))
        last_chance = moment == min(1, len(self.times) - 1)
        due = [p.due(moment) <= moment and moment not in p.missed for p in self.prospects]
        for p in self.prospects:
            if (action := int(self._chosen[p.i])) and (last_chance or due[p.i]):
                self._chosen[p.i] = NOTHING
                self._plan_if_possible(p, Task(moment, action, CHOSEN, moment))
        chosen = any(p.tasks and p.tasks[-1].moment == moment for p in self.prospects)
        pressing = [self._serve(p, moment, until) for p in self.prospects if due[p.i]]
        if not (chosen or any(pressing) or self._system.excess(moment, moment + 1)):
            return
        for p in self.prospects:
            if not due[p.i] and p.due(moment) < until:
                self._serve(p, moment, until)
        while work := self._system.best_work(moment, until):
            work[0].plan(Task(moment, work[1], SYSTEM_TARGET, moment))

    def _plan_if_possible(self, p: Prospect, task: Task) -> None:
        """A crack that is sure to be found leaves no life in which nothing is."""
        if p.annual_after(task.moment, task.action) is None and p.repairs:
            task = task._replace(action=self._repair_for(p, task.moment, task.moment + 1))
        if p.annual_after(task.moment, task.action) is not None:
            p.plan(task)

    def _serve(self, p: Prospect, moment: int, until: int) -> bool:
        """Plan what keeps that component's limits until then. Returns whether it has work now."""
        passes, done = p.passes_target(p.annual, moment), [t for t in p.tasks if t.moment == moment]
        if p.finding is not None and min(passes, p.deadline()) < until and p.repairs:
            reason, due = (TARGET, passes) if passes <= p.deadline() else (DEADLINE, p.deadline())
            p.plan(Task(moment, self._repair_for(p, moment, until), reason, due))
        for clock, due in p.clocks().items():
            if clock != ANY_METHOD and due < until and clock not in [task.action for task in done]:
                self._plan_if_possible(p, Task(moment, clock, INTERVAL, due))
        if (passes := p.passes_target(p.annual, moment)) < until and not done:
            self._meet_target(p, moment, until, passes)
        if p.annual[moment] > p.target and moment not in p.missed:
            repaired = any(t.moment == moment and t.action in p.repairs for t in p.tasks)
            if p.repairs and not repaired:
                p.plan(Task(moment, self._repair_for(p, moment, until), TARGET, moment))
            if p.annual[moment] > p.target:
                p.missed.add(moment)
        idle = not (p.tasks and p.tasks[-1].moment == moment)
        if (due := p.clocks().get(ANY_METHOD, until)) < until and idle:
            self._plan_if_possible(p, Task(moment, p.methods[0], INTERVAL, due))
        return bool(p.tasks) and p.tasks[-1].moment == moment

    def _meet_target(self, p: Prospect, moment: int, until: int, passes: int) -> None:
        best, merit = None, (passes, 0.0)
        for method in p.detecting:
            if (annual := p.annual_after(moment, method)) is None:
                continue
            # An overdue component is inspected first, whatever that may achieve.
            own = p.passes_target(annual, moment), 1 / (annual[0] + 1e-300) * (passes == 0)
            if own[0] > merit[0] or (own[0] == 0 and own > merit):
                best, merit = method, own
            if merit[0] >= until:
                break
        if best is not None:
            p.plan(Task(moment, best, TARGET, passes))

    def _repair_for(self, p: Prospect, moment: int, until: int) -> int:
        """The cheapest that lasts; failing that, the one that lasts longest."""

        def merit(repair: int) -> tuple[int, float]:
            annual = p.annual_after(moment, repair)
            assert annual is not None
            lasts = min(p.passes_target(annual, moment), until)
            return lasts, -annual[moment] * (lasts == moment)

        return max(p.repairs, key=merit)


def cheapest_schedule(
    model: Model,
    risk: ContinuousRisk,
    now: float,
    interval: int | None,
    first_actions: np.ndarray | None,
) -> Schedule:
    """Without an `interval`, that which costs least if nothing is found."""
    if interval or not (model.limits and model.spec.costs.campaign):
        return Schedule(model, risk, now, interval or 1, first_actions)
    best = Schedule(model, risk, now, _INTERVALS[0], first_actions)
    for longer in _INTERVALS[1:] if best.tasks else ():
        rival = Schedule(model, risk, now, longer, first_actions)
        best = rival if rival.discounted_cost < best.discounted_cost else best
    return best
