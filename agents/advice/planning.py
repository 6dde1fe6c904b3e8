"""Checking next year's actions by simulation."""

from typing import Any

import numpy as np

from imp_gym import Filter, History
from imp_gym.actions import CLEAN

from ..agent import Agent
from ..evaluation import Simulator, Stream, episode_seeds


class Amended(Agent):
    """An agent, with other actions in one year."""

    name = "amended"

    def __init__(self, rule: Agent, year: int, actions: np.ndarray) -> None:
        super().__init__(rule.model)
        self.rule, self.year, self.actions = rule, year, actions
        self.repair_threshold_mm = rule.repair_threshold_mm

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        actions, state = self.rule.predict(observations, state)
        now = np.rint(self.model.view(observations).time * self.model.horizon) == self.year
        return np.where(now[:, None], self.actions, actions), state


class Remembering:
    """Starts every simulated life from the memory that the records left the agent with."""

    def __init__(self, agent: Agent, memory: Any) -> None:
        self.agent, self.memory = agent, memory
        self.repair_threshold_mm = agent.repair_threshold_mm

    def predict(self, observations: np.ndarray, state: Any, deterministic: bool) -> Any:
        return self.agent.predict(observations, self.memory if state is None else state)


def improved(
    agent: Agent, history: History, seed: int, suspects: int, episodes: int
) -> tuple[np.ndarray, Amended]:
    """Try other first actions on the components most at risk, and keep what clearly pays.

    Real records hold what an agent would never have let happen, such as an old detection that
    was not repaired. A fixed rule overlooks that, and a trained policy may not have met it.

    Returns:
        The agent's own first actions, and the agent with the best ones.
    """
    model, beliefs, memory = agent.model, Filter(agent.model), None
    for step in range(len(history)):
        memory = agent.predict(beliefs.observation, memory)[1]
        beliefs.update(*history.year(step))
    own = agent.predict(beliefs.observation, memory)[0]
    simulator = Simulator(model, history)
    seeds = episode_seeds(seed, Stream.SELECT, episodes, part=9999)
    best = Amended(agent, beliefs.year, own)
    result = simulator.run(Remembering(best, memory), seeds)
    at_risk = beliefs.importance * beliefs.predict().component[:4][-1]
    flagged = (history.outcomes > CLEAN).any(0) | model.actions.is_repair[best.actions]
    for component in np.argsort(-at_risk * (1 + 10 * flagged) * model.reachable)[:suspects]:
        for action in set(np.flatnonzero(model.actions.allowed[component])) - {
            best.actions[component]
        }:
            rival = Amended(agent, beliefs.year, best.actions.copy())
            rival.actions[component] = action
            rivals = simulator.run(Remembering(rival, memory), seeds)
            if rivals.minus(result).interval[1] < 0:
                best, result = rival, rivals
    return own, best
