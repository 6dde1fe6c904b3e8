"""A plan, followed in many futures on sampled hidden damage.

While a component shows what the plan supposes, its exact probability given the common factors
stands in for its sampled state, which leaves little noise.
"""

from collections.abc import Callable

import numpy as np

from imp_gym.inference.continuous import GivenFactors
from imp_gym.inference.continuous.sampling import hidden_now
from imp_gym.inference.hidden import HiddenRating
from imp_gym.problem.codes import NOTHING, UNSEEN

from .curves import Course
from .plan import (
    Plan,
    Work,
    budget_periods,
    is_repair,
    overrun,
    price,
    spending,
)


class Futures:
    """One block. Each component has its own random numbers, so no other's work moves them."""

    def __init__(self, plan: Plan, course: Course, count: int, seed: list[int]) -> None:
        self._plan, self._problem, self._count = plan, plan.problem, count
        self._answers, grid = course.given_factors(), course.probabilities.grid
        self._first_answer = next(self._answers)
        self._weights = self._first_answer.weights
        self._factors = np.random.default_rng(seed).choice(
            len(self._weights), count, p=self._weights
        )
        sampled = {t.component for t in plan.tasks if not is_repair(self._problem, t)}
        sampled |= {t.component for t in plan.tasks if grid.chain(t.component)}
        self._hidden = {
            i: hidden_now(
                *(grid, i, course.recorded.events[i], plan.now, self._factors),
                np.random.default_rng([*seed, 1 + i]),
            )
            for i in sorted(sampled)
        }
        #: By component, [future]: whether it has shown something else than the plan supposes.
        self._strayed = {i: np.zeros(count, bool) for i in self._hidden}
        #: By component, [future]: whether a reading has led to a repair since the last dated one.
        self._repaired = {i: np.zeros(count, bool) for i in self._hidden}
        #: By component, [(repair, the outcome that called for it), future]: waiting for the budget.
        self._waiting: dict[int, np.ndarray] = {}
        times, years = len(plan.times), self._problem.horizon
        self.before, self.after, self.system = np.zeros((3, times, count))
        self.component = np.zeros((times, self._problem.size))
        #: [time]: what the failure of one component that has strayed can add to the system's.
        self.largest_effect = np.zeros(times)
        self.repair_costs = np.zeros((years, count))
        self.work = np.zeros((years, len(self._problem.actions)))
        self.states = {
            i: np.zeros((times, own.chain.size))
            for i, own in self._hidden.items()
            if isinstance(own, HiddenRating)
        }

    def lived(self) -> "Futures":
        plan, system = self._plan, self._problem.system
        for moment, time in enumerate(plan.times.tolist()):
            self._time = time
            for own in self._hidden.values():
                own.advance(time)
            answer = next(self._answers) if moment else self._first_answer
            failed = self._failed(answer)
            self.before[moment] = self._estimates(system.expected_failures, answer, failed)
            self.system[moment] = self.before[moment]
            if self._problem.spec.system.type == "sum":
                self.system[moment] = self._estimates(system.failure_probability, answer, failed)
            if strayed := [i for i, own in self._strayed.items() if own.any()]:
                importance = system.importance(answer.failed[None], self._weights[None])[0]
                self.largest_effect[moment] = importance[strayed].max()
            noise = answer.failed[:, self._factors].mean(1) - answer.failed @ self._weights
            self.component[moment] = failed.mean(0) - noise
            for i, shares in self.states.items():
                states = self._hidden[i].state  # type: ignore[attr-defined]
                shares[moment] = np.bincount(states, minlength=shares.shape[1]) / self._count
            self.after[moment], answer = self.before[moment], next(self._answers)
            if tasks := [task for task in plan.tasks if task.time == time]:
                self._hold_campaign(tasks)
                if not self._problem.prices.annual:  # those risks ask nothing of a year's start
                    failed = self._failed(answer)
                    self.after[moment] = self._estimates(system.expected_failures, answer, failed)
        self._hidden = {}
        return self

    def _failed(self, answer: GivenFactors) -> np.ndarray:
        """[future, component]: the probability of being failed."""
        failed = np.ascontiguousarray(answer.failed.T)[self._factors]
        for i, strayed in self._strayed.items():
            if strayed.any():
                failed[strayed, i] = self._hidden[i].failed(strayed)
        return failed

    def _estimates(
        self, figure: Callable[..., np.ndarray], answer: GivenFactors, failed: np.ndarray
    ) -> np.ndarray:
        """[future]: the exact mean if nothing is found, and what the future's findings change."""

        def of_system(p: np.ndarray, *weights: np.ndarray) -> np.ndarray:
            return figure(self._problem.system.without_absent(p, self._time), *weights)

        exact = of_system(answer.failed[None], self._weights[None])[0]
        changed = np.any([np.zeros(self._count, bool), *self._strayed.values()], axis=0)
        estimates = np.full(self._count, exact)
        if changed.any():
            states, back = np.unique(self._factors[changed], return_inverse=True)
            estimates[changed] += (
                of_system(failed[changed]) - of_system(answer.failed.T[states])[back]
            )
        return estimates

    def _hold_campaign(self, tasks: list[Work]) -> None:
        year, needed = tasks[0].year, dict[int, np.ndarray]()
        inspections = [task for task in tasks if not is_repair(self._problem, task)]
        for task in tasks:
            self.work[year, task.action] += 1
        for task in inspections:
            self._inspect(task, needed.setdefault(task.component, np.zeros(self._count, int)))
        for task in (task for task in tasks if is_repair(self._problem, task)):
            self._waiting.pop(task.component, None)
            if task.component in self._hidden:
                self._dated_repair(task)
        for i, repairs in needed.items():
            self._repair(i, repairs, year, just_inspected=True)
        self._spend_the_budget(year, set(needed))

    def _dated_repair(self, task: Work) -> None:
        i = task.component
        dropped = self._repaired[i] & task.unless_repaired
        self._hidden[i].repair(task.action, ~dropped)
        self.repair_costs[task.year, dropped] -= price(self._problem, i, task.action, False)
        self.work[task.year, task.action] -= dropped.mean()
        self._repaired[i][:] = False

    def _inspect(self, task: Work, needed: np.ndarray) -> None:
        """Notes the repairs that follow. Of two in one campaign, the first holds."""
        i, seen = task.component, self._hidden[task.component].look(task.action)
        if task.reading:
            thinner = seen.size_mm < task.reading.limit_mm
            self._strayed[i] |= thinner
            for response in task.responses:
                needed[thinner & (needed == NOTHING)] = response.repair
                self._repaired[i] |= thinner
            return
        if task.outcome != UNSEEN:
            self._strayed[i] |= seen.outcome != task.outcome
        elif task.responses:
            self._strayed[i][:] = True
        self._waiting.pop(i, None)
        for response in task.responses:
            calls = seen.outcome == response.outcome
            if response.deeper_than_mm:
                calls &= seen.size_mm > response.deeper_than_mm
            if response.waits_for_budget:
                waiting = self._waiting.setdefault(i, np.zeros((2, self._count), int))
                waiting[:, calls] = [[response.repair], [response.outcome]]
            else:
                needed[calls & (needed == NOTHING)] = response.repair

    def _spend_the_budget(self, year: int, inspected: set[int]) -> None:
        """On the worst findings first, with what the period's tasks leave of it."""
        if not self._waiting:
            return
        plan, problem = self._plan, self._problem
        period = next(p for p in budget_periods(problem, plan.now) if year < p.stop)
        fixed = (spending(problem, plan.recorded) + spending(problem, plan.tasks))[period].sum()
        spent = fixed + self.repair_costs[period].sum(0)
        queue = [
            (-outcome, i)
            for i, (repairs, outcomes) in self._waiting.items()
            for outcome in np.flatnonzero(np.bincount(outcomes[repairs != NOTHING]))
        ]
        for negative_outcome, i in sorted(queue):
            repairs, outcomes = self._waiting[i]
            actions = range(len(problem.actions))
            cost = np.array([price(problem, i, action, i in inspected) for action in actions])[
                repairs
            ]
            paid = (outcomes == -negative_outcome) & (overrun(problem, spent, cost) == 0)
            spent = spent + cost * paid
            self._repair(i, repairs * paid, year, i in inspected)

    def _repair(self, i: int, repairs: np.ndarray, year: int, just_inspected: bool) -> None:
        """`repairs[future]` follow findings."""
        for action in np.flatnonzero(np.bincount(repairs)[1:]) + 1:
            where = repairs == action
            self._hidden[i].repair(int(action), where)
            self.repair_costs[year, where] += price(self._problem, i, int(action), just_inspected)
            self.work[year, action] += where.mean()
            if i in self._waiting:
                self._waiting[i][0, where] = NOTHING
