"""Agents for imp-gym's environments, and their evaluation. Each loads on first use."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .advice.advising import advise
    from .agent import Agent, make_agent
    from .evaluation.costs import compare, evaluate
    from .policies import pretrained
    from .rules.adaptive import adapt
    from .solvers.exact.outcome_tree import exact_cost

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
    "adapt": "rules.adaptive",
    "advise": "advice.advising",
    "compare": "evaluation.costs",
    "evaluate": "evaluation.costs",
    "exact_cost": "solvers.exact.outcome_tree",
    "make_agent": "agent",
    "pretrained": "policies",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'imp_agents' has no attribute '{name}'")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
