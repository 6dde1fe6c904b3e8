"""Episodes spread over the states of the common factors, most densely where they are dangerous.

With correlation, much of the cost comes from rare states, which a small plain sample would miss.
"""

from typing import NamedTuple

import numpy as np

from imp_gym import History, Model
from imp_gym.problem.history_check import completed
from imp_gym.simulator import Start, failure_by_factor


class Sample(NamedTuple):
    factor_states: np.ndarray | None  # [episode], from the safest to the most dangerous
    weights: np.ndarray  # [episode]: a value times these has the right mean


class Strata:
    def __init__(self, model: Model, history: History | None, start: Start) -> None:
        self._stratified = bool(model.hierarchy.parameters) and model.accounting == "exact"
        if not self._stratified:
            return
        history = completed(model, history) if history else History.idle(0, model.size)
        danger = model.system.expected_failures(
            failure_by_factor(model, history, model.horizon)[-1].T
        )
        self._order = np.argsort(danger, kind="stable")
        weights, danger = start.batch.factor_weights[0, self._order], danger[self._order]
        attention = weights * (danger + 0.3 * weights @ danger + 1e-300)
        self._below = np.r_[0, weights.cumsum()]
        self._attended = np.r_[0, attention.cumsum()] / attention.sum()

    def sample(self, seeds: np.ndarray) -> Sample:
        """One stratum for each episode."""
        if not self._stratified:
            return Sample(None, np.ones(len(seeds)))
        edges = np.interp(np.linspace(0, 1, len(seeds) + 1), self._attended, self._below)
        points = edges[:-1] + np.diff(edges) * (seeds / 2.0**64)
        states = self._order[self._below[1:-1].searchsorted(points)]
        return Sample(states, len(seeds) * np.diff(edges))
