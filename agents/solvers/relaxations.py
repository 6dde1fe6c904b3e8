"""Costs from a known state, between which those of every optimal plan lie."""

import numpy as np

from imp_gym.problem.codes import NOTHING

from .exact.element import Element


class Relaxations:
    """All but `idle` take costs as linear in the belief.

    Attributes:
        least, most: [year, age, state] that an optimal plan can cost from there.
        revealing: [year, age, action, state], if the state were revealed after that action.
        idle: [year, age, state], at most, if nothing more is done.
    """

    def __init__(self, element: Element) -> None:
        self._element, horizon, discount = element, element.horizon, element.discount
        self.least, self.most, self.idle = np.zeros((3, horizon + 1, horizon + 1, element.size))
        self.revealing = np.zeros((horizon, horizon, *element.risk.shape[1:]))
        # By age, [plan, state]: wait for some years, unseen, and then act and learn the state.
        plans = [np.zeros((1, element.size))] * (horizon + 1)
        for year in reversed(range(horizon)):
            from_new, idle_from_new = plans[0], self.idle[year + 1, :1]
            for age in range(year + 1):
                growth, risk = element.matrices[age], element.risk[age, NOTHING]
                revealing = self._one_year(age, self.least[year + 1], from_new)
                self.revealing[year, age, element.actions] = revealing
                self.most[year, age] = self._one_year(age, self.most[year + 1], idle_from_new).max(
                    0
                )
                later = growth @ self.idle[year + 1, age + 1]
                self.idle[year, age] = element.charged(risk) + discount * later
                if not element.monitored:
                    waiting = risk + discount * (plans[age + 1] @ growth.T)
                    revealing = np.vstack([waiting, revealing[1:]])
                plans[age], self.least[year, age] = revealing, revealing.min(0)

    def _one_year(self, age: int, later: np.ndarray, from_new: np.ndarray) -> np.ndarray:
        """[open action, state], given `later[age, state]`, or after a renewal `from_new`'s best."""
        element, costs = self._element, self._element.linear_cost(age)
        for action in element.actions:
            for branch in element.branches[action]:
                values = later[branch.age_after(age)]
                if branch.renewed is not None:
                    values = np.full(element.size, (from_new @ branch.renewed).min())
                costs[action] += element.discount * element.backward(branch.events, age, values)
        return costs[element.actions]
