"""A policy's exact cost on a single component, summed over all outcomes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from imp_gym import Model
from imp_gym.problem.codes import MONITORING, NOTHING, UNSEEN

from ...agent import Agent
from .element import Element, obstacle

_MAX_VALUES = 5_000_000
_MAX_LIVES = 50_000


class _Lives(NamedTuple):
    """The ways that the life may have gone so far."""

    belief: np.ndarray  # [life, state]
    age: np.ndarray
    action: np.ndarray  # last year's, and its findings
    outcome: np.ndarray
    monitoring: np.ndarray
    memory: np.ndarray  # the agent's
    chance: np.ndarray


@lru_cache(maxsize=4)
def _element(model: Model) -> Element:
    return Element(model, "exact evaluation")


def exact_cost(agent: Agent) -> float | None:
    """The agent's life-cycle cost on one component, summed over all outcomes.

    None where there are several components, chance in the policy, or too many branches.
    """
    model = agent.model
    if obstacle(model) or not agent.deterministic:
        return None
    element, state, total = _element(model), None, 0.0
    lives = _Lives(*map(np.array, zip((element.initial, 0, NOTHING, UNSEEN, UNSEEN, 0, 1.0))))
    for year in range(model.horizon):
        if lives.belief.size > _MAX_VALUES or len(lives.age) > _MAX_LIVES:
            return None
        observations = _observations(element, lives, year)
        actions, state = agent.predict(observations, None if state is None else lives.memory)
        memory, following = lives.memory if state is None else state, []
        for age, action in set(zip(lives.age.tolist(), actions[:, 0].tolist(), strict=True)):
            rows = (lives.age == age) & (actions[:, 0] == action)
            belief, chance = lives.belief[rows], lives.chance[rows]
            total += model.discount**year * chance @ element.costs_at(belief, age)[action]
            for branch in element.branches[action]:
                joint = element.forward(branch, age, belief)
                evidence = joint.sum(1)
                joint = joint / np.maximum(evidence, 1e-300)[:, None]
                if branch.renewed is not None:
                    joint[:] = branch.renewed
                seen = branch.age_after(age), action, branch.outcome, branch.monitoring
                columns = (np.full(len(chance), value) for value in seen)
                following.append((joint, *columns, memory[rows], chance * evidence))
        lives = _merged(_Lives(*map(np.concatenate, zip(*following, strict=True))))
    return float(total)


def _merged(lives: _Lives) -> _Lives:
    """Those that the agent cannot tell apart, as after every renewal, become one."""
    keys = np.column_stack(lives[:-1])
    rows = np.ascontiguousarray(keys).view(f"V{8 * keys.shape[1]}").ravel()
    _, kept, same = np.unique(rows, return_index=True, return_inverse=True)
    chance = np.bincount(same, lives.chance).astype(float)
    return _Lives(*(part[kept[chance > 0]] for part in lives))._replace(chance=chance[chance > 0])


def _observations(element: Element, lives: _Lives, year: int) -> np.ndarray:
    model, outcomes = element.model, np.maximum(element.model.actions.outcome_count[0], 1)
    observations = np.zeros((len(lives.age), model.layout.size), np.float32)
    view = model.view(observations)
    view.belief[:, 0], view.age[:, 0] = lives.belief, lives.age / model.horizon
    view.outcome[:, 0] = (lives.outcome + 1) / outcomes[lives.action * (lives.outcome != UNSEEN)]
    view.action[:] = lives.action[:, None] / (len(model.actions) - 1)
    view.monitoring[:] = (lives.monitoring[:, None] + 1) / outcomes[MONITORING]
    view.system_failure_probability[:] = lives.belief @ element.system_failure
    view.survival[:], view.time[:] = 1, year / model.horizon
    return observations
