"""The remaining life under a plan, as a mean over what its inspections may find."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from imp_gym.problem.definition import Problem

from ..evaluation.costs import Estimate
from .curves import Course
from .futures import Futures
from .plan import (
    Plan,
    budget_periods,
    discounted_spending,
    overrun,
    present_values,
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
    blocks = [Futures(plan, course, size, [seed, n]).lived() for n, size in enumerate(sizes)]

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
