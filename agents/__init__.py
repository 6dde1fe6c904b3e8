"""Agents for imp-gym's environments, and their evaluation."""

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
