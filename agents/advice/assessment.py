"""The state of a structure, its forecast, and next year's actions, as plain data."""

from typing import Any

import numpy as np
from scipy.special import ndtri

from imp_gym import Filter, History, Model
from imp_gym.actions import DETECTED, NOTHING, UNSEEN

from ..agent import Agent
from ..evaluation import Simulator, Stream, episode_seeds
from ..heuristics.trivial import DoNothing
from .planning import Remembering

_NOTABLY_FAILED = 0.1


def reliability_index(probability: Any) -> Any:
    """Minus the normal quantile; None where that is infinite."""
    if np.ndim(probability):
        return [reliability_index(value) for value in probability]
    return float(-ndtri(probability)) if 0 < probability < 1 else None


def assess(agent: Agent, history: History, episodes: int, seed: int) -> dict[str, Any]:
    """The content of advice.json; docs/advice.md describes it."""
    model, beliefs = agent.model, Filter(agent.model)
    known_then = []
    state: Any = None
    # The agent is shown every year, as one that keeps a memory needs.
    for step in range(len(history) + 1):
        known_then.append(
            (beliefs.component_failure_probability, beliefs.system_failure_probability)
        )
        earlier_state = state
        actions, state = agent.predict(beliefs.observation, state)
        if step < len(history):
            beliefs.update(*history.year(step))

    simulator, seeds = Simulator(model, history), episode_seeds(seed, Stream.REPORT, episodes)
    planned = simulator.run(Remembering(agent, earlier_state), seeds)
    untouched, idle = beliefs.predict(), simulator.run(DoNothing(model), seeds[:1])
    failure, importance = beliefs.component_failure_probability, beliefs.importance
    reasons = _reasons(beliefs, actions, untouched.component)
    return {
        "structure": model.spec.name,
        "year": beliefs.year,
        "plan_year": beliefs.year + model.spec.first_year,
        "accounting": model.accounting,
        "risk": model.spec.risk,
        "components": model.names,
        "component_failure_probability": failure.tolist(),
        "component_reliability_index": reliability_index(failure),
        "system_failure_probability": beliefs.system_failure_probability,
        "system_reliability_index": reliability_index(beliefs.system_failure_probability),
        "importance": importance.tolist(),
        "annual_failure_probability": beliefs.annual_failure_probability.tolist(),
        "action_names": model.actions.names,
        "actions": actions.tolist(),
        "reasons": reasons,
        "past": {
            "component_failure_probability": [each.tolist() for each, _ in known_then],
            "system_failure_probability": [system for _, system in known_then],
        },
        "forecast": {
            "years": untouched.years.tolist(),
            "without_plan": _forecast(untouched.system, untouched.component, idle.cost._asdict()),
            "with_plan": _forecast(
                planned.system_failure, planned.component_failure, planned.cost._asdict()
            ),
            "episodes": episodes,
        },
        "correlation_fit_error": model.correlation_fit_error,
    }


def unattended(model: Model, advice: dict[str, Any]) -> list[str]:
    """A warning, if the plan leaves alone what may well have failed."""
    failed = np.array(advice["component_failure_probability"]) > _NOTABLY_FAILED
    left = np.flatnonzero(failed & model.reachable & (np.array(advice["actions"]) == NOTHING))
    if not len(left):
        return []
    names = ", ".join(f"'{model.names[i]}'" for i in left[:8]) + ", ..." * (len(left) > 8)
    note = f"the plan leaves {names} alone, at a failure probability over {_NOTABLY_FAILED:.0%}"
    if model.spec.risk == "cumulative":
        note += (
            "; 'risk: cumulative' charges nothing for damage that is already there, so use "
            "'risk: annual' if every year's load could bring the collapse"
        )
    return [note]


def _forecast(system: np.ndarray, components: np.ndarray, cost: Any) -> dict[str, Any]:
    return {
        "system_failure_probability": system.tolist(),
        "system_reliability_index": reliability_index(system),
        "component_failure_probability": components.tolist(),
        "remaining_cost": cost,
    }


def _reasons(beliefs: Filter, actions: np.ndarray, forecast: np.ndarray) -> list[str]:
    model, history = beliefs.model, beliefs.history
    ahead = min(3, len(forecast) - 1)
    at_risk = model.system.shares(forecast[ahead][None])[0]
    rank = 1 + len(at_risk) - np.sort(at_risk).searchsorted(at_risk * (1 + 1e-9), side="right")
    importance, reasons = beliefs.importance, []
    for i, action in enumerate(actions):
        facts = _open_finding(model, history, i)
        if not model.reachable[i]:
            facts.append("cannot be reached")
        if action != NOTHING:
            facts.append(f"failure probability {forecast[ahead, i]:.1e} in {ahead} years if left")
            facts.append(f"importance {importance[i]:.1e}, rank {rank[i]} by risk")
        reasons.append("; ".join(facts))
    return reasons


def _open_finding(model: Model, history: History, i: int) -> list[str]:
    """The last detection or rating since the last repair."""
    table, actions, outcomes = model.actions, history.actions[:, i], history.outcomes[:, i]
    repairs = np.flatnonzero(table.is_repair[actions] | (history.repaired_by[:, i] != NOTHING))
    for step in np.flatnonzero(outcomes != UNSEEN)[::-1]:
        if step <= max(repairs, default=-1):
            break
        method, outcome, year = actions[step], outcomes[step], step + model.spec.first_year
        if table.gives_rating[i, method]:
            return [f"rated {table.components[i].outcomes[method][outcome]} in year {year}"]
        if outcome == DETECTED:
            return [f"detected in year {year} and not repaired"]
    return []
