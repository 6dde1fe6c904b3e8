"""Costs for choosing between policies. They are never reported."""

from typing import Any

import numpy as np

from imp_gym import History, Model

from ..agent import Agent
from ..solvers.exact.outcome_tree import exact_cost
from .costs import Simulator, Stream, episode_seeds
from .strata import Strata


class Scorer:
    """Simulates selection episodes, the same for every policy.

    They are stratified: a small plain sample would favour policies that do too little.
    """

    def __init__(self, model: Model, seed: int, history: History | None = None) -> None:
        self._seed, self._simulator = seed, Simulator(model, history)
        self._strata = Strata(model, history, self._simulator.start)

    def parts(self, policy: Any, episodes: int, part: int = 0) -> np.ndarray:
        """[episode, cost part], weighted so that their mean estimates the expected cost."""
        seeds = episode_seeds(self._seed, Stream.SELECT, episodes, part)
        states, weights = self._strata.sample(seeds)
        parts = self._simulator.run(policy, seeds, True, states, costs_only=True).parts
        return parts * weights[:, None]

    def costs(self, agent: Agent, episodes: int, part: int) -> np.ndarray:
        """[episode]; free of noise where the outcome tree can be summed."""
        exact = None if self._simulator.history else exact_cost(agent)
        if exact is not None:
            return np.full(episodes, exact)
        return self.parts(agent, episodes, part).sum(1)
