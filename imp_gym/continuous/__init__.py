"""The continuous crack model's failure probabilities for one history, with their numerical error.

>>> risk = ContinuousRisk(spec, {0: [Finding(4.3, source=1, outcome=1, size_mm=2.5)]})
>>> risk.probabilities([5.0, 10.0]).component
>>> risk.what_if(0).after(Repairing(6.0, action=2)).probabilities([10.0]).annual

docs/filters.md describes the method.
"""

from .components import ImpossibleFinding
from .risk import ContinuousRisk, Probabilities
from .timeline import Finding, Repairing, dated_events
from .what_if import ComponentProbabilities, WhatIf

__all__ = [
    "ComponentProbabilities",
    "ContinuousRisk",
    "Finding",
    "ImpossibleFinding",
    "Probabilities",
    "Repairing",
    "WhatIf",
    "dated_events",
]
