"""Exact costs of inspection schedules, where every detection leads to a repair."""

import numpy as np
from scipy import sparse

from imp_gym import InputError

from .annual_probability import annual_probability, failing_from
from .element import Element
from .renewals import schedule_costs

MAX_EXHAUSTIVE_YEARS = 24


class Scheduling:
    """The element as one linear system over (age, state), and a last state 'repair is due'.

    `wait`, `clean` and `found` move probability on by a year: without an inspection, and with
    one that finds nothing or something. `costs[decision]` are the year's costs, if the element's
    are linear.
    """

    def __init__(self, element: Element) -> None:
        self.horizon, self.discount = element.horizon, element.discount
        ages = 1 if element.stationary else element.horizon
        size = ages * element.size + 1
        blocks: list[list] = [[None] * (ages + 1) for _ in range(ages + 1)]
        for age in range(ages):
            blocks[age][age] = sparse.csr_array((element.size, element.size))
            blocks[age][min(age + 1, ages - 1)] = sparse.csr_array(element.matrices[age])
        blocks[ages][ages] = sparse.csr_array((1, 1))
        growth = sparse.csr_array(sparse.bmat(blocks))
        detection = np.r_[np.tile(element.detection, ages), 0]
        due, new = np.eye(1, size, size - 1)[0], np.r_[element.new, np.zeros(size - element.size)]
        repair = _outer(due, new)
        self.wait = growth + repair
        self.clean = sparse.csr_array(growth.multiply(1 - detection)) + repair
        self.found = _outer(growth @ detection, new if element.immediate else due)
        self.moves = (self.wait, self.clean + self.found)
        inspecting = [element.cost_of_inspecting(age) for age in range(ages)]
        self.costs = [
            np.r_[*parts, element.repair_cost] for parts in (element.risk[:ages], inspecting)
        ]
        self.initial = np.r_[element.initial, np.zeros(size - element.size)]
        self._failing = np.r_[*(failing_from(element.chain, age) for age in range(ages)), 0]
        self._standing = np.r_[np.tile(1 - element.chain.failed, ages), 1]

    def annual_probability(self, mass: np.ndarray) -> float:
        """Of failure in the year that starts with this probability mass."""
        return float(annual_probability(mass @ self._failing, mass @ self._standing))

    def failure_probability(self, mass: np.ndarray) -> float:
        """At the end of the year that starts with this probability mass."""
        return float(mass @ self.wait @ (1 - self._standing))

    def cost(self, inspect: np.ndarray) -> float:
        """Of the schedule that inspects where `inspect[step]` is true."""
        value = np.zeros(len(self.initial))
        for decision in inspect[::-1].astype(int):
            value = self.costs[decision] + self.discount * (self.moves[decision] @ value)
        return float(self.initial @ value)

    def best(self) -> np.ndarray:
        """Every first half of the life against every second, in one product."""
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


def best_schedule(element: Element) -> np.ndarray:
    """[step]: whether the cheapest of all schedules inspects."""
    if element.horizon > MAX_EXHAUSTIVE_YEARS:
        raise InputError(f"the exhaustive search is limited to {MAX_EXHAUSTIVE_YEARS} years")
    if element.linear:
        return Scheduling(element).best()
    best = schedule_costs(element).argmin()
    return np.r_[best >> np.arange(element.horizon - 1)[::-1], 0] & 1 > 0


def _outer(source: np.ndarray, target: np.ndarray) -> sparse.csr_array:
    return sparse.csr_array(source[:, None]) @ sparse.csr_array(target[None])
