"""Costs for choosing between policies. They are never reported."""

from typing import Any

import numpy as np

from imp_gym import Filter, History, Model
from imp_gym.simulator import failure_by_factor

from .agent import Agent
from .evaluation import Simulator, Stream, episode_seeds
from .exact.outcome_tree import exact_cost


class Scorer:
    """Simulates selection episodes, the same for every policy.

    With correlation, much of the cost comes from rare states of the common factors. A small plain
    sample would miss those, and favour policies that do too little. So each episode stands for
    one stratum of the factors, and dangerous strata are narrow.
    """

    def __init__(self, model: Model, seed: int, history: History | None = None) -> None:
        self._seed, self._simulator = seed, Simulator(model, history)
        self._stratified = bool(model.hierarchy.parameters) and model.accounting == "exact"
        if self._stratified:
            final = failure_by_factor(model, Filter(model, history).history, model.horizon)[-1]
            danger = model.system.expected_failures(final.T)
            self._order = np.argsort(danger, kind="stable")
            weights = self._simulator.start.batch.factor_weights[0, self._order]
            attention = weights * (
                danger[self._order] + 0.3 * weights @ danger[self._order] + 1e-300
            )
            self._below = np.r_[0, weights.cumsum()]
            self._attended = np.r_[0, attention.cumsum()] / attention.sum()

    def parts(self, policy: Any, episodes: int, part: int = 0) -> np.ndarray:
        """[episode, cost part], weighted so that their mean estimates the expected cost."""
        seeds = episode_seeds(self._seed, Stream.SELECT, episodes, part)
        if not self._stratified:
            return self._simulator.run(policy, seeds, batched=True, costs_only=True).parts
        edges = np.interp(np.linspace(0, 1, episodes + 1), self._attended, self._below)
        points = edges[:-1] + np.diff(edges) * (seeds / 2.0**64)
        states = self._order[self._below[1:-1].searchsorted(points)]
        parts = self._simulator.run(policy, seeds, True, states, costs_only=True).parts
        return parts * episodes * np.diff(edges)[:, None]

    def costs(self, agent: Agent, episodes: int, part: int) -> np.ndarray:
        """[episode]; free of noise where the outcome tree can be summed."""
        exact = None if self._simulator.history else exact_cost(agent)
        if exact is not None:
            return np.full(episodes, exact)
        return self.parts(agent, episodes, part).sum(1)
