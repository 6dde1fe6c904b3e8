"""Next year's actions from an agent, checked by simulation."""

from typing import Any, NamedTuple

import numpy as np

from imp_gym import Filter, History, Model
from imp_gym.actions import CLEAN

from ..agent import LEARNERS, Agent, make_agent
from ..effort import episodes_within
from ..evaluation import Simulator, Stream, episode_seeds
from ..heuristics.due_dates import Target
from ..heuristics.rules import Interval
from ..monitor import Monitor

_SEARCH_SECONDS = 8
_FEWEST_TO_CHECK = 50
# They are asked for to see what follows from them, and not for a good plan.
_REFERENCES = ("do_nothing", "random")


def untrained_agent(model: Model) -> Agent:
    """The rule that suits a structure's limits, with a short search ahead of it."""
    limits, episodes = model.limits, episodes_within(model, _SEARCH_SECONDS, 1000, 30_000)
    if limits and limits.has_targets:
        return make_agent("target", model)
    name = "worst_first" if limits and limits.budget < np.inf else "priority"
    return make_agent(name, model, search_episodes=episodes)


def search(agent: Agent, seed: int, monitor: Monitor, history: History | None) -> None:
    """Rules are searched for the remaining life."""
    if isinstance(agent, Interval | Target):
        agent.learn(seed, monitor, history)
    else:
        agent.learn(seed, monitor)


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


class Plan(NamedTuple):
    agent: Agent
    memory: Any
    """The agent's, before it acts this year."""
    actions: np.ndarray
    """This year's, as the limits would carry them out."""
    notes: list[str]


def planned(agent: Agent, history: History, seed: int) -> Plan:
    model, beliefs, memory = agent.model, Filter(agent.model), None
    # The agent is shown every year, as one that keeps a memory needs.
    for step in range(len(history)):
        memory = agent.predict(beliefs.observation, memory)[1]
        beliefs.update(*history.year(step))
    own = best = agent.predict(beliefs.observation, memory)[0]
    simulator, names = Simulator(model, history), model.actions.names
    if agent.name in LEARNERS:
        suspects, episodes = 3, episodes_within(model, 0.07, 1, 400)
        suspects *= episodes >= _FEWEST_TO_CHECK
    else:
        suspects, episodes = (
            8 * (agent.name not in _REFERENCES),
            episodes_within(model, 0.4, 40, 2000),
        )
    if suspects:
        seeds = episode_seeds(seed, Stream.SELECT, episodes, part=9999)
        best = _improved(
            Amended(agent, beliefs.year, own), memory, beliefs, simulator, seeds, suspects
        )
    notes = [
        f"for '{model.names[i]}' the agent chose '{names[own[i]]}', but "
        f"'{names[best[i]]}' is advised, which simulation shows to cost less"
        for i in np.flatnonzero(own != best)
    ]
    return Plan(agent, memory, simulator.start.batch.carried_out(best[None].copy())[0], notes)


def _improved(
    best: Amended,
    memory: Any,
    beliefs: Filter,
    simulator: Simulator,
    seeds: np.ndarray,
    suspects: int,
) -> np.ndarray:
    """Try other first actions on the components most at risk, and keep what clearly pays.

    Real records hold what an agent would never have let happen, such as an old detection that
    was not repaired. A fixed rule overlooks that, and a trained policy may not have met it.
    """
    model, agent, history = best.model, best.rule, beliefs.history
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
    return best.actions
