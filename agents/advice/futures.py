"""The remaining life under a plan, as a mean over what inspections may find."""

from typing import Any, NamedTuple

import numpy as np

from imp_gym import Model
from imp_gym.actions import NOTHING

from ..evaluation import Estimate, Stream, episode_seeds
from ..policy import BatchPolicy
from ..true_lives import Twins


class Futures(NamedTuple):
    """Time 0 is the end of the history, and a year goes from one time to the next."""

    cost: Estimate  # discounted
    system: np.ndarray  # [time]
    component: np.ndarray  # [time, component]
    belief: np.ndarray  # [time, component, state], by the plan's own filter
    work: np.ndarray  # [year, action]: how many are carried out
    spending: np.ndarray  # [year], undiscounted
    overrun: np.ndarray  # [year]: spent beyond the budget, for safety


def futures(
    twins: Twins, policy: Any, first_actions: np.ndarray, episodes: int, seed: int
) -> Futures:
    model, acting = twins.model, BatchPolicy(policy, twins.model)
    table, each = model.actions, np.arange(model.size)
    seeds, years = (
        episode_seeds(seed, Stream.REPORT, episodes),
        model.horizon - twins.start.batch.years[0],
    )
    costs, system, component = (
        np.zeros(episodes),
        np.zeros(years + 1),
        np.zeros((years + 1, model.size)),
    )
    belief = np.zeros((years + 1, model.size, model.layout.states))
    work, (spending, overrun) = np.zeros((years, len(table))), np.zeros((2, years))
    for first in range(0, episodes, twins.largest_batch):
        lives = slice(first, first + twins.largest_batch)
        for time, believed, true, _ in twins.live(acting, seeds[lives], first=first_actions):
            system[time] += true.system_failure.sum()
            component[time] += true.failure.sum(0)
            belief[time] += model.view(believed.observation).belief.sum(0)
            if not time:
                continue
            costs[lives] -= model.discount ** (time - 1) * true.reward
            done, at_once = true.action, twins.own.findings.follow_up
            work[time - 1] += np.bincount(np.r_[done, at_once].ravel(), minlength=len(table))
            spending[time - 1] += (
                table.cost[each, done].sum() + table.immediate_cost[each, at_once].sum()
            )
            spending[time - 1] += model.spec.costs.campaign * (done != NOTHING).any(1).sum()
            if report := twins.own.enforcement:
                overrun[time - 1] += report.overrun.sum()
    work[:, NOTHING] = 0
    sums = system, component, belief, work, spending, overrun
    return Futures(Estimate.of(costs), *(total / episodes for total in sums))


def idle_cost(model: Model, times: np.ndarray, expected_failures: np.ndarray) -> float:
    """The discounted risk of a system that is left alone, from its failures at those times."""
    prices, steps = model.prices, np.arange(len(times) - 1)
    start, end = expected_failures[:-1], expected_failures[1:]
    exposure = np.maximum(prices.exposure(start, start, end), 0)
    if prices.annual:
        exposure = exposure * np.diff(times)
    survival = np.cumprod(np.r_[1, 1 - exposure[:-1]]) if prices.terminal else 1.0
    return float(prices.failure * (survival * exposure) @ model.discount**steps)
