"""The continuous model's failure probabilities for one history, with their numerical error.

>>> risk = ContinuousRisk(spec, {0: [Finding(4.3, source=1, outcome=1, size_mm=2.5)]})
>>> risk.probabilities([5.0, 10.0]).component
>>> risk.given({0: [*risk.events[0], Repairing(6.0, action=2)]}).probabilities([10.0])

docs/reference/filters.md describes the method.
"""

from ...problem.events import Event, Finding, Repairing
from ...problem.history_events import dated_events
from ..chain.chain import Chain
from ..factors.adaptive import covering, widened
from .components import ImpossibleFinding
from .on_grid import Events, GivenFactors, OnGrid, Question
from .risk import ContinuousRisk, Figures, Probabilities

__all__ = [
    "Chain",
    "ContinuousRisk",
    "Event",
    "Events",
    "Figures",
    "Finding",
    "GivenFactors",
    "ImpossibleFinding",
    "OnGrid",
    "Probabilities",
    "Question",
    "Repairing",
    "covering",
    "dated_events",
    "widened",
]
