"""Inspections and repairs of rated parts that pay for themselves.

Where any part's failure costs the same whatever the others do, each is a small decision problem of
its own. Backward induction solves it for inspections at fixed periods, taken to show the true
state. Under a budget, money is given a higher price until the expected spending fits.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from imp_gym.inference.continuous import Chain
from imp_gym.problem.codes import NOTHING
from imp_gym.problem.definition import Problem
from imp_gym.problem.limits import ANY_METHOD
from imp_gym.spec.system import Group

from ..plan import Work
from .advisers import Adviser, Wish
from .branch import Branch
from .options import Options
from .part import Part

#: Years from one inspection to the next. The last is longer than any life.
_PERIODS = np.array([1, 2, 3, 4, 5, 7, 10, 1000])
_PRICES_OF_MONEY = (1, 2, 4, 8, 16, 32)
_MOST_STATES = 20
COST, SPENDING = range(2)


def can_weigh(problem: Problem) -> bool:
    """Whether all parts are rated, and stand in series or by themselves."""
    spec, table = problem.spec, problem.actions
    groups = [spec.system]
    for group in groups:
        groups += [part for part in group.of or () if isinstance(part, Group)]
    models = [spec.deterioration_of(component) for component in spec.components]
    open_methods = table.allowed[:, table.inspections]
    return (
        all(group.type in ("series", "sum") for group in groups)
        and all(m.ratings and m.state_count <= _MOST_STATES for m in models)
        and bool((table.gives_rating[:, table.inspections] == open_methods).all())
    )


class _Sort(NamedTuple):
    """Parts that are equal in all this share their values. Costs are undiscounted."""

    chain: Chain
    failure: float
    inspection: float  # with its share of a campaign
    repairs: tuple[tuple[int, float], ...]  # those that the budget can ever pay: action and cost


class _Choice(NamedTuple):
    price_of_money: float
    period: int  # an index into the periods


class Economics(Adviser):
    def __init__(self, problem: Problem) -> None:
        self._problem, self._options = problem, Options(problem)
        self._values: dict[tuple[_Sort, float], np.ndarray] = {}
        self._sorts: dict[int, _Sort] = {}
        self._last_choice: tuple[Branch, int, _Choice] | None = None
        sources = [part.sources for part in problem.actions.components]
        #: For each component, the cheapest method that reports exactly, or else the cheapest.
        self._methods = [
            min(methods, key=lambda method: own[method].reports != "exact", default=NOTHING)
            for methods, own in zip(self._options.methods, sources, strict=True)
        ]

    def wishes(self, branch: Branch, moment: int) -> list[Wish]:
        """Parts that are halfway through the period come along, which keeps them in step."""
        period = _PERIODS[self._choice(branch, moment).period]
        time, parts = branch.setting.times[moment], self._tended(branch, moment)
        unseen = {part.i: int(time) - int(part.seen[ANY_METHOD]) for part in parts}
        if max(unseen.values(), default=0) < period:
            return []
        return [Wish(i, self._methods[i]) for i, years in unseen.items() if years >= period / 2]

    def repairs(self, branch: Branch, moment: int) -> list[Wish]:
        choice, offers = self._choice(branch, moment), []
        for part in (part for part in self._tended(branch, moment) if part.findings):
            gains = self._gains(part, moment, self._as_last_seen(part), choice)
            offers += [(gain, Wish(part.i, repair)) for repair, gain in gains.items() if gain > 0]
        offers.sort(key=lambda offer: -offer[0])
        best = {wish.component: gain for gain, wish in reversed(offers)}
        campaign = self._problem.spec.costs.campaign * (not branch.tasks_at(moment))
        return [wish for _, wish in offers] if sum(best.values()) > campaign else []

    def repair_after(self, branch: Branch, moment: int, task: Work, outcome: int) -> int:
        part = branch.parts[task.component]
        belief = part.belief_if(moment, task.action, outcome)
        gains = self._gains(part, moment, belief, self._choice(branch, moment))
        affordable = [repair for repair, _ in self._sort(part).repairs]
        return max([NOTHING, *affordable], key=lambda repair: gains.get(repair, 0.0))

    def _tended(self, branch: Branch, moment: int) -> list[Part]:
        return [p for p in branch.parts if self._methods[p.i] and p.is_installed(moment)]

    def _as_last_seen(self, part: Part) -> np.ndarray:
        return part.belief(max([part.seen[ANY_METHOD], *(each.time for each in part.findings)]))

    def _gains(
        self, part: Part, moment: int, belief: np.ndarray, choice: _Choice
    ) -> dict[int, float]:
        """What each repair would save, beyond its price."""
        values = self._left_alone(part, choice.price_of_money)
        values = values[part.setting.year(moment), choice.period, COST]
        alone, effects = (
            belief @ values[min(part.age(moment), len(values) - 1)],
            self._sort(part).chain.effects,
        )
        costs = choice.price_of_money * self._problem.actions.cost[part.i]
        return {
            repair: float(alone - costs[repair] - effects[repair].on(belief) @ values[0])
            for repair in self._options.repairs[part.i]
        }

    def _choice(self, branch: Branch, moment: int) -> _Choice:
        """The period that costs least from here on, at the lowest price that the budget allows."""
        if self._last_choice and self._last_choice[:2] == (branch, moment):
            return self._last_choice[2]
        year, limits = branch.setting.year(moment), self._problem.limits
        yearly = limits.budget / limits.period if limits else np.inf
        money = yearly * (self._problem.discount ** np.arange(self._problem.horizon - year)).sum()
        for price in _PRICES_OF_MONEY:
            totals = np.zeros((len(_PERIODS), 2))
            for part in self._tended(branch, moment):
                values = self._left_alone(part, price)[year]
                best = _at_its_best(self._sort(part), values, price)
                totals += best[:, :, min(part.age(moment), best.shape[2] - 1)] @ self._as_last_seen(
                    part
                )
            # Of equal periods the longest: those that reach beyond the end are all alike.
            period = len(_PERIODS) - 1 - int(totals[::-1, COST].argmin())
            if totals[period, SPENDING] <= money:
                break
        self._last_choice = branch, moment, _Choice(price, period)
        return self._last_choice[2]

    def _left_alone(self, part: Part, price: float) -> np.ndarray:
        if (key := (self._sort(part), price)) not in self._values:
            self._values[key] = _solved(self._problem, *key)
        return self._values[key]

    def _sort(self, part: Part) -> _Sort:
        if (i := part.i) not in self._sorts:
            problem, chain = self._problem, part.setting.grid.chain(i)
            assert chain
            costs, limits = problem.actions.cost, problem.limits
            share = problem.spec.costs.campaign / np.count_nonzero(self._methods)
            # What a period's budget leaves, beside a round of inspections every second year.
            rounds = (
                problem.spec.costs.campaign + costs[np.arange(problem.size), self._methods].sum()
            )
            most = limits.budget - rounds * max(limits.period / 2, 1) if limits else np.inf
            repairs = [(r, costs[i, r]) for r in self._options.repairs[i] if costs[i, r] <= most]
            failure = problem.spec.costs.failure * self._importance[i]
            self._sorts[i] = _Sort(
                chain, failure, costs[i, self._methods[i]] + share, tuple(repairs)
            )
        return self._sorts[i]

    @cached_property
    def _importance(self) -> np.ndarray:
        return self._problem.system.single_element_importance()


def _solved(problem: Problem, sort: _Sort, price: float) -> np.ndarray:
    """[year, period, COST / SPENDING, age, state], of a part that is left alone in that year.

    The last age stands for all later ones.
    """
    chain, horizon, discount = sort.chain, problem.horizon, problem.discount
    ages = np.arange(min(len(chain.transitions), horizon + 1))
    # Over so many years: the transitions [age, from, to], and the discounted risk [age, state].
    moves = chain.ahead([np.eye(chain.size)] * len(ages), horizon).swapaxes(2, 3)
    risks = [np.zeros((len(ages), chain.size))]
    for years in range(horizon):
        start, end = moves[years : years + 2] @ chain.failed
        exposure = problem.prices.exposure(start, start, end)
        risks.append(risks[-1] + discount**years * sort.failure * exposure)
    left_alone = np.zeros((horizon, len(_PERIODS), 2, len(ages), chain.size))
    inspected = np.zeros(left_alone.shape)
    for year in reversed(range(horizon)):
        for n, period in enumerate(_PERIODS):
            if year + period < horizon:
                then = inspected[year + period, n][:, np.minimum(ages + period, ages[-1])]
                left_alone[year, n] = discount**period * (moves[period] @ then[..., None])[..., 0]
            left_alone[year, n, COST] += risks[min(period, horizon - year)]
        inspection = sort.inspection * np.array([price, 1])[:, None, None]
        inspected[year] = inspection + _at_its_best(sort, left_alone[year], price)
    return left_alone


def _at_its_best(sort: _Sort, left_alone: np.ndarray, price: float) -> np.ndarray:
    """[period, COST / SPENDING, age, state]: with the best repair for each state, or none."""
    best = left_alone
    for repair, cost in sort.repairs:
        repaired = sort.chain.effects[repair].expected(left_alone[:, :, :1])
        repaired = repaired + cost * np.array([price, 1])[:, None, None]
        best = np.where((repaired[:, COST] < best[:, COST])[:, None], repaired, best)
    return best
