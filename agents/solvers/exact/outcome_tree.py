"""A policy's exact cost on a single component, summed over all outcomes."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from imp_gym import Model
from imp_gym.problem.codes import MONITORING, NOTHING, UNSEEN

from ...agent import Agent
from .element import Element, obstacle

_MAX_VALUES = 5_000_000
_MAX_PATHS = 50_000


class _OutcomePaths(NamedTuple):
    """Paths through the outcomes: the ways that the episode may have gone so far."""

    belief: np.ndarray  # [path, state]
    age: np.ndarray
    action: np.ndarray  # last year's, and its findings
    outcome: np.ndarray
    monitoring: np.ndarray
    memory: np.ndarray  # the agent's
    probability: np.ndarray


@lru_cache(maxsize=4)
def _element(model: Model) -> Element:
    return Element(model, "exact evaluation")


def exact_cost(agent: Agent) -> float | None:
    """The agent's life-cycle cost on one component, summed over all outcomes.

    None where there are several components, a random policy, or too many branches.
    """
    model = agent.model
    if obstacle(model) or not agent.deterministic:
        return None
    element, state, total = _element(model), None, 0.0
    paths = _OutcomePaths(
        *map(np.array, zip((element.initial, 0, NOTHING, UNSEEN, UNSEEN, 0, 1.0)))
    )
    for year in range(model.horizon):
        if paths.belief.size > _MAX_VALUES or len(paths.age) > _MAX_PATHS:
            return None
        observations = _observations(element, paths, year)
        actions, state = agent.predict(observations, None if state is None else paths.memory)
        memory, following = paths.memory if state is None else state, []
        for age, action in set(zip(paths.age.tolist(), actions[:, 0].tolist(), strict=True)):
            rows = (paths.age == age) & (actions[:, 0] == action)
            belief, probability = paths.belief[rows], paths.probability[rows]
            total += model.discount**year * probability @ element.costs_at(belief, age)[action]
            for branch in element.branches[action]:
                joint = element.forward(branch, age, belief)
                evidence = joint.sum(1)
                joint = joint / np.maximum(evidence, 1e-300)[:, None]
                if branch.renewed is not None:
                    joint[:] = branch.renewed
                seen = branch.age_after(age), action, branch.outcome, branch.monitoring
                columns = (np.full(len(probability), value) for value in seen)
                following.append((joint, *columns, memory[rows], probability * evidence))
        paths = _merged(_OutcomePaths(*map(np.concatenate, zip(*following, strict=True))))
    return float(total)


def _merged(paths: _OutcomePaths) -> _OutcomePaths:
    """Merge the paths that the agent cannot tell apart, as after every renewal."""
    keys = np.column_stack(paths[:-1])
    rows = np.ascontiguousarray(keys).view(f"V{8 * keys.shape[1]}").ravel()
    _, kept, same = np.unique(rows, return_index=True, return_inverse=True)
    probability = np.bincount(same, paths.probability).astype(float)
    return _OutcomePaths(*(part[kept[probability > 0]] for part in paths))._replace(
        probability=probability[probability > 0]
    )


def _observations(element: Element, paths: _OutcomePaths, year: int) -> np.ndarray:
    model, outcomes = element.model, np.maximum(element.model.actions.outcome_count[0], 1)
    observations = np.zeros((len(paths.age), model.layout.size), np.float32)
    view = model.view(observations)
    view.belief[:, 0], view.age[:, 0] = paths.belief, paths.age / model.horizon
    view.outcome[:, 0] = (paths.outcome + 1) / outcomes[paths.action * (paths.outcome != UNSEEN)]
    view.action[:] = paths.action[:, None] / (len(model.actions) - 1)
    view.monitoring[:] = (paths.monitoring[:, None] + 1) / outcomes[MONITORING]
    view.system_failure_probability[:] = paths.belief @ element.system_failure
    view.survival[:], view.time[:] = 1, year / model.horizon
    return observations
