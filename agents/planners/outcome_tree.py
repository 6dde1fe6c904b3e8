"""A policy's exact cost on a single component, summed over all inspection outcomes."""

from functools import lru_cache

import numpy as np

from imp_gym import Model
from imp_gym.kernels.arrays import INSPECT, REPAIR

from ..agent import Agent
from .element import Element, obstacle

_MAX_VALUES = 5_000_000


@lru_cache(maxsize=4)
def _element(model: Model) -> Element:
    return Element(model, "exact evaluation")


def exact_cost(agent: Agent) -> float | None:
    """None where there are several components, chance in the policy, or too many branches."""
    model = agent.model
    if obstacle(model) or not agent.deterministic:
        return None
    element = _element(model)
    belief, chance = element.initial[None], np.ones(1)
    age, outcome, state, total = np.zeros(1, int), np.full(1, -1), None, 0.0
    for year in range(model.horizon):
        if belief.size > _MAX_VALUES:
            return None
        actions, state = agent.predict(_observations(model, belief, age, outcome, year), state)
        inspect, repair = actions[:, 0] == INSPECT, actions[:, 0] == REPAIR
        risk, grown = np.zeros(len(age)), np.empty_like(belief)
        for value in np.unique(age):
            rows = age == value
            risk[rows] = element.risk_at(belief[rows], value)
            grown[rows] = belief[rows] @ element.matrices[value]
        found = inspect * (grown @ element.detection)
        cost = risk + inspect * element.inspection_cost + found * element.immediate_cost
        total += model.discount**year * chance @ np.where(repair, element.repair_cost, cost)

        parent = np.r_[np.arange(len(age)), np.flatnonzero(inspect)]
        outcome = np.r_[np.where(inspect, 0, -1), np.ones(inspect.sum(), int)]
        likelihood = np.array([1 - element.detection, element.detection, np.ones(element.size)])
        belief = grown[parent] * likelihood[outcome]
        evidence = belief.sum(1)
        belief /= np.maximum(evidence, 1e-300)[:, None]
        renewed = repair[parent] | ((outcome == 1) & element.immediate)
        belief[renewed], age = element.new, np.where(renewed, 0, age[parent] + 1)
        # Branches that the agent cannot tell apart are merged, as after every repair.
        memory = np.zeros(len(parent)) if state is None else state[parent]
        keys = np.column_stack([age, outcome, memory, belief])
        rows = np.ascontiguousarray(keys).view(f"V{8 * keys.shape[1]}").ravel()
        _, kept, same = np.unique(rows, return_index=True, return_inverse=True)
        merged = np.bincount(same, chance[parent] * evidence).astype(float)
        kept, chance = kept[merged > 0], merged[merged > 0]
        belief, age, outcome = belief[kept], age[kept], outcome[kept]
        state = None if state is None else memory[kept]
    return float(total)


def _observations(
    model: Model, belief: np.ndarray, age: np.ndarray, outcome: np.ndarray, year: int
) -> np.ndarray:
    observations = np.zeros((len(age), model.layout.size), np.float32)
    view = model.view(observations)
    view.belief[:, 0], view.age[:, 0] = belief, age / model.horizon
    view.outcome[:, 0], view.time[:] = (outcome + 1) / 2, year / model.horizon
    view.system_failure_probability[:] = belief @ _element(model).system_failure
    view.survival[:] = 1
    return observations
