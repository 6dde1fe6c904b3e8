"""How likely each finding was, given all that was known before it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from ...problem.events import Finding
from ..factors.adaptive import widened
from .on_grid import Events
from .risk import ContinuousRisk


class Prediction(NamedTuple):
    """Of one finding, given the earlier ones."""

    outcomes: np.ndarray
    """[outcome]: of each that the method could have shown."""
    smaller: float = 1.0
    """Of a reading at most this large, given a detection. 1 without a reading."""
    larger: float = 1.0


class Predictor:
    """Goes through a structure's events in the order of time."""

    def __init__(self, risk: ContinuousRisk, outcome_count: np.ndarray, findings: int) -> None:
        # One grid for all the way: wide, and fine enough for what so many findings can tell.
        width = float(np.clip(4 / np.sqrt(max(findings, 1)), 0.25, 1))
        spans = tuple(s._replace(width=width) for s in widened(risk.factors.prior_spans, 2))
        self.grid = grid = risk.on_grid(spans, risk.usual_level(spans, 1))
        self._outcome_count = outcome_count
        #: What has been taken in so far.
        self.events: list[Events] = [()] * len(outcome_count)
        self._log_evidence = np.zeros((len(outcome_count), len(grid.log_prior)))

    def chances(self, i: int, finding: Finding, earlier: Events | None = None) -> Prediction:
        """`earlier` takes the place of the component's own events so far."""
        earlier = self.events[i] if earlier is None else earlier
        others = self._of_the_others(i)

        def shares(alternatives: Sequence[Finding]) -> np.ndarray:
            own = [self.grid.log_evidence(i, (*earlier, each)) for each in alternatives]
            logs = logsumexp(self.grid.log_prior + others + np.array(own), axis=1)
            if not np.isfinite(logs.max()):
                return np.zeros(len(logs))
            return np.exp(logs - logsumexp(logs))

        outcomes = range(self._outcome_count[i, finding.source])
        by_outcome = shares([Finding(finding.time, finding.source, each) for each in outcomes])
        if not finding.size_mm:
            return Prediction(by_outcome)
        return Prediction(by_outcome, *shares([finding._replace(side=side) for side in (-1, 1)]))

    def take(self, i: int, events: Events) -> None:
        """From now on, these are all that is known of that component."""
        self.events[i], self._log_evidence[i] = events, self.grid.log_evidence(i, events)

    def failed(self, i: int, events: Events, time: float) -> float:
        """The probability of being failed then, if those were the component's events."""
        weights = self.grid.weights(self._of_the_others(i) + self.grid.log_evidence(i, events))
        return float(self.grid.conditional(i, events, np.array([time])).failed[0] @ weights)

    def _of_the_others(self, i: int) -> np.ndarray:
        return self._log_evidence[:i].sum(0) + self._log_evidence[i + 1 :].sum(0)
