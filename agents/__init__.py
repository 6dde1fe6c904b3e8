"""Agents for imp-gym's environments, and their evaluation. Each loads on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .advice.advising import advise
    from .agent import Agent, make_agent
    from .evaluation import compare, evaluate
    from .exact.outcome_tree import exact_cost
    from .heuristics.adaptive import adapt
    from .policies import pretrained

__all__ = [
    "Agent",
    "adapt",
    "advise",
    "compare",
    "evaluate",
    "exact_cost",
    "make_agent",
    "pretrained",
]
_MODULES = {
    "Agent": "agent",
    "adapt": "heuristics.adaptive",
    "advise": "advice.advising",
    "compare": "evaluation",
    "evaluate": "evaluation",
    "exact_cost": "exact.outcome_tree",
    "make_agent": "agent",
    "pretrained": "policies",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'imp_agents' has no attribute '{name}'")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
