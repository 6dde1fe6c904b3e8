"""Exact costs of inspection schedules, under a fixed programme of method and repairs."""

import numpy as np
from scipy import sparse

from imp_gym import InputError
from imp_gym.problem.codes import NOTHING, UNSEEN
from imp_gym.reliability.annual import UNRESOLVED_IN_SINGLE, annual_probability

from ..rules.programme import Programme
from .annual_probability import failing_from
from .exact.element import Element, OutcomeBranch
from .renewals import Renewal, schedule_costs

MAX_EXHAUSTIVE_YEARS = 24


class Scheduling:
    """The element as one linear system over (age, state), and then (repair that is due, state).

    `wait` moves probability on by a year without an inspection, and `found[outcome]` with one.
    A year that is not `free` has its repair and no inspection, whatever is decided.
    `costs[decision]` are the year's costs, if the element's are linear.
    """

    def __init__(self, element: Element, programme: Programme) -> None:
        self.horizon, self.discount = element.horizon, element.discount
        self._element, self._programme = element, programme
        self._ages = ages = 1 if element.stationary else element.horizon
        self._repairs = [a for a in element.actions if a and a in programme.responses]
        method, idle = int(programme.inspection[0]), np.zeros(element.size * len(self._repairs))
        self.free = np.r_[np.ones(ages * element.size), idle] > 0
        due = [(ages + n, 0, b) for n, a in enumerate(self._repairs) for b in element.branches[a]]

        def every_age(action: int, outcome: int) -> list[tuple[int, int, OutcomeBranch]]:
            branches = [b for b in element.branches[action] if b.outcome == outcome]
            return [(age, age, branch) for age in range(ages) for branch in branches]

        outcomes = sorted({branch.outcome for branch in element.branches[method]})
        self.wait = self._matrix(every_age(NOTHING, UNSEEN) + due)
        self.found = [self._matrix(every_age(method, outcome)) for outcome in outcomes]
        self.moves = (self.wait, sum(self.found, self._matrix(due)))
        by_age, repairing = element.risk + element.spending, element.linear_cost(0)[self._repairs]
        self.costs = [np.append(by_age[:ages, action], repairing) for action in (NOTHING, method)]
        self.initial = np.r_[element.initial, np.zeros(len(self.free) - element.size)]
        self._failing = np.r_[*(failing_from(element.chain, age) for age in range(ages)), idle]
        self._standing = np.r_[np.tile(1 - element.chain.failed, ages), 1 + idle]

    def _matrix(self, steps: list[tuple[int, int, OutcomeBranch]]) -> sparse.csr_array:
        """The transition matrix of these steps, each a (block of states, age, branch)."""
        element, total = self._element, sparse.csr_array((len(self.free), len(self.free)))
        for block, age, branch in steps:
            target = min(branch.age_after(age), self._ages - 1)
            if repair := repair_due(self._programme, branch):
                target = self._ages + self._repairs.index(repair)
            part = sparse.coo_array(element.forward(branch, age, np.eye(element.size)))
            at = part.row + block * element.size, part.col + target * element.size
            total = total + sparse.csr_array((part.data, at), shape=total.shape)
        return total

    def annual_probability(self, mass: np.ndarray) -> float:
        """The annual failure probability of the year that starts with this mass."""
        failing, standing = mass @ self._failing, mass @ self._standing
        return float(annual_probability(failing, standing, UNRESOLVED_IN_SINGLE))

    def failure_probability(self, mass: np.ndarray) -> float:
        """The failure probability at the end of the year that starts with this mass."""
        return float(mass @ self.wait @ (1 - self._standing))

    def cost(self, inspect: np.ndarray) -> float:
        """The cost of the schedule that inspects where `inspect[step]` is true."""
        value = np.zeros(len(self.initial))
        for decision in inspect[::-1].astype(int):
            value = self.costs[decision] + self.discount * (self.moves[decision] @ value)
        return float(self.initial @ value)

    def best(self) -> np.ndarray:
        """Every first half of the service life against every second, in one product."""
        half = self.horizon // 2
        mass, spent = self.initial[None], np.zeros(1)
        for year in range(half):
            spent = np.concatenate([spent + self.discount**year * mass @ c for c in self.costs])
            mass = np.vstack([mass @ move for move in self.moves])
        value = self.costs[0][:, None]  # the last year has no inspection
        for _ in range(self.horizon - half - 1):
            options = zip(self.costs, self.moves, strict=True)
            value = np.hstack([c[:, None] + self.discount * (move @ value) for c, move in options])
        totals = spent[:, None] + self.discount**half * mass @ value
        early, late = np.unravel_index(totals.argmin(), totals.shape)
        bits = [early >> np.arange(half), late >> np.arange(self.horizon - half - 1)[::-1], [0]]
        return np.concatenate(bits) & 1 > 0


def repair_due(programme: Programme, branch: OutcomeBranch) -> int:
    """The repair that is due in the year after that branch, or NOTHING."""
    if branch.follow_up:
        return NOTHING
    method = branch.action * (branch.outcome != UNSEEN)
    return int(programme.repair_for(method, branch.outcome, branch.monitoring)[0])


def best_schedule(element: Element, programme: Programme) -> np.ndarray:
    """[step]: whether the cheapest of all schedules inspects."""
    if element.horizon > MAX_EXHAUSTIVE_YEARS:
        raise InputError(f"the exhaustive search is limited to {MAX_EXHAUSTIVE_YEARS} years")
    if not programme.responses.any() and not element.model.actions.follow_up.any():
        return np.zeros(element.horizon, bool)  # no finding would change anything
    if element.linear:
        return Scheduling(element, programme).best()
    best = schedule_costs(element, _renewal(element, programme)).argmin()
    return np.r_[best >> np.arange(element.horizon - 1)[::-1], 0] & 1 > 0


def _renewal(element: Element, programme: Programme) -> Renewal:
    method, prices = int(programme.inspection[0]), element.model.prices
    clean, *others = element.branches[method]
    if len(others) == 1 and not repair_due(programme, clean):
        repair = others[0].follow_up or repair_due(programme, others[0])
        if repair and (new := element.branches[repair][0].renewed) is not None:
            return Renewal(
                detection=element.chain.severity(method),
                new=new,
                immediate=bool(others[0].follow_up),
                inspection_cost=prices.action[0, method] + prices.campaign,
                immediate_cost=prices.follow_up[0, others[0].follow_up],
                repair_cost=float(element.costs_at(new, 0)[repair]),
            )
    raise InputError(
        "on a component that recovers from failure unaided, the exhaustive search needs detections "
        "that lead to a renewal, and no monitoring; use agent.search=periodic, or agent=limid"
    )
