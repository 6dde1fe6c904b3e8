"""What a policy is compared with."""

from pathlib import Path
from typing import Any

from imp_gym import InputError, Model
from imp_gym.errors import suggestion

from ..agent import AGENTS, LEARNERS, Agent, make_agent
from .paths import checkpoint_path
from .sources import import_policy


def default_baselines(model: Model) -> list[str]:
    limits, rules = model.limits, []
    if limits and limits.has_targets:
        rules.append("target")
    if limits and limits.budget < float("inf"):
        rules.append("worst_first")
    is_one_crack = model.size == 1 and not model.actions.reads_thickness.any()
    rules = rules or ["interval", "threshold" if is_one_crack else "priority"]
    return ["do_nothing", *rules, "risk_index"]


def check_baselines(names: Any) -> list[str]:
    listed = [str(name) for name in (names if isinstance(names, list) else [names])]
    for name in listed:
        if name in LEARNERS:
            raise InputError(f"baselines: '{name}' must be trained; give its run's folder")
        if not (name in AGENTS or _is_policy(name) or Path(name).exists()):
            raise InputError(
                f"baselines: '{name}' is no agent and no run; {suggestion(name, AGENTS)}"
            )
    return listed


def _is_policy(name: str) -> bool:
    return name.endswith(".zip") or (":" in name and not Path(name).exists())


def load_baselines(names: Any, model: Model, found: dict[str, Any], device: str) -> dict[str, Any]:
    """The baselines, by agent name, run or policy. `found` has parameters searched before."""
    baselines = {}
    for name in check_baselines(names):
        if name in AGENTS:
            baselines[name] = make_agent(name, model, **found.get(name, {}))
        elif _is_policy(name):
            baselines[name] = import_policy(name, model)
        else:
            baselines[name] = Agent.load(checkpoint_path(Path(name)), model, device)
    return baselines


def parameters_of(policy: Any) -> dict[str, Any]:
    return policy.parameters if isinstance(policy, Agent) else {}
