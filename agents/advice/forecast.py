"""The remaining life under a plan, as a mean over what its inspections may find.

Futures are sampled on hidden damage. While a component shows what the plan supposes, its exact
probability given the common factors stands in for its sampled state, which leaves little noise.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from imp_gym.actions import NOTHING, UNSEEN
from imp_gym.continuous import GivenFactors
from imp_gym.continuous.hidden import HiddenRating
from imp_gym.continuous.sampling import hidden_now
from imp_gym.problem import Problem

from ..evaluation import Estimate
from .curves import Course
from .plan import (
    Plan,
    Work,
    budget_periods,
    discounted_spending,
    is_repair,
    overrun,
    present_values,
    price,
    spending,
)

#: Futures times components, in one block. By default there is one block.
_BLOCK = 600_000
_DEFAULT_FUTURES = (2000, 20_000)


class Forecast(NamedTuple):
    """Times are the plan's, before their work. Years are those of service."""

    futures: int
    cost: Estimate
    """Discounted, with the risk."""
    risk: Estimate
    system: np.ndarray  # [time]
    system_stderr: np.ndarray
    component: np.ndarray  # [time, component]
    states: dict[int, np.ndarray]  # of rated components with tasks: [time, state of the chain]
    work: np.ndarray  # [year, action]: how many are carried out
    spending: np.ndarray  # [year], undiscounted
    overrun_chances: list[float]  # by period of the budget


def forecast(
    plan: Plan, course: Course, futures: int | None, seed: int, survival: float = 1.0
) -> Forecast:
    """`survival` is the chance that no collapse has ended the life by now."""
    problem, largest = plan.problem, max(_BLOCK // plan.problem.size, _DEFAULT_FUTURES[0])
    futures = futures or min(largest // 1000 * 1000, _DEFAULT_FUTURES[1])
    sizes = [min(largest, futures - first) for first in range(0, futures, largest)]
    blocks = [_Futures(plan, course, size, [seed, n]).lived() for n, size in enumerate(sizes)]

    def joined(name: str) -> np.ndarray:
        return np.concatenate([getattr(block, name) for block in blocks], axis=-1)

    def mean(values: Iterator[np.ndarray]) -> np.ndarray:
        return np.average([*values], axis=0, weights=sizes)

    system, repairs = joined("system"), joined("repair_costs")
    paid = discounted_spending(problem, plan.now, plan.tasks)[:, None]
    paid = paid + repairs * present_values(problem, plan.now)[:, None]
    risk, standing = discounted_risk(problem, plan.times, joined("before"), joined("after"))
    spent, planned = spending(problem, plan.recorded), spending(problem, plan.tasks)
    # A failure that is too rare for any future to hold leaves no scatter, so one is allowed for.
    one_failure = blocks[0].largest_effect[:, None] / futures
    unseen_risk = discounted_risk(problem, plan.times, one_failure, one_failure)[0][0]

    def estimate(costs: np.ndarray) -> Estimate:
        mean, stderr = Estimate.of(costs)
        return Estimate(survival * mean, survival * float(np.hypot(stderr, unseen_risk)))

    return Forecast(
        futures=futures,
        cost=estimate(risk + standing @ paid[int(plan.now) :]),
        risk=estimate(risk),
        system=system.mean(1).clip(0, 1),
        system_stderr=np.hypot([Estimate.of(each).stderr for each in system], one_failure[:, 0]),
        component=mean(block.component for block in blocks).clip(0, 1),
        states={i: mean(block.states[i] for block in blocks) for i in blocks[0].states},
        work=mean(block.work for block in blocks),
        spending=planned + repairs.mean(1),
        overrun_chances=[
            float(
                np.mean(overrun(problem, spent[p].sum(), planned[p].sum() + repairs[p].sum(0)) > 0)
            )
            for p in budget_periods(problem, plan.now)
        ],
    )


def discounted_risk(
    problem: Problem, times: np.ndarray, before: np.ndarray, after: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """From the expected failures [time, future] before and after each time's work.

    Returns the risk [future], and the weight [year ahead] that survival gives the other costs.
    """
    prices = problem.prices
    exposure = np.asarray(prices.exposure(before[:-1], after[:-1], before[1:]))
    if prices.annual:
        exposure = exposure * np.diff(times)[:, None]
    exposure = exposure * (exposure.mean(1, keepdims=True) > 0)
    standing = np.cumprod(np.r_[1, 1 - exposure.mean(1).clip(0, 1) * prices.terminal])
    values = present_values(problem, times[0])[int(times[0]) :]
    return problem.spec.costs.failure * (standing[:-1] * values) @ exposure, standing[1:]


class _Futures:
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

    def lived(self) -> "_Futures":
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
                self._hidden[task.component].repair(task.action, np.ones(self._count, bool))
        for i, repairs in needed.items():
            self._repair(i, repairs, year, just_inspected=True)
        self._spend_the_budget(year, set(needed))

    def _inspect(self, task: Work, needed: np.ndarray) -> None:
        """Notes the repairs that follow. Of two in one campaign, the first holds."""
        i, seen = task.component, self._hidden[task.component].look(task.action)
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
