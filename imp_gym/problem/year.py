"""The order of a year. The plain filter, hidden cracks, smoothers and solvers all run through it.

`kernels/year.py` is the same order compiled, and tests hold it to this one.
"""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from .actions import ActionTable
from .codes import MONITORING, NOTHING, UNSEEN
from .history import History

#: The first two rounds of a year's findings. Only records have more.
INSPECTION_ROUND, MONITORING_ROUND = 0, 1
#: The expected number of failed systems, for one episode or for several.
Failures = np.ndarray | float


class Observed(NamedTuple):
    """What a year's end showed, and what was done about it at once."""

    source: np.ndarray  # [round, ..., component]: UNSEEN where there is no finding
    outcome: np.ndarray  # [round, ..., component]
    size_mm: np.ndarray  # [round, ..., component]: 0 where nothing was measured
    follow_up: np.ndarray  # [..., component]: the repair's action, or NOTHING


class Steps(Protocol):
    """A state, or a belief about one. Arguments are [..., component]."""

    def apply(self, repairs: np.ndarray) -> None:
        """Carry out those repair actions. A repaired component is at age 0."""

    def predict(self, ageing: np.ndarray) -> None:
        """Let those components deteriorate for a year."""

    def condition(self, source: np.ndarray, outcome: np.ndarray, size_mm: np.ndarray) -> None:
        """Take in one round of findings."""

    def expected_failures(self) -> Failures:
        """The expected number of system failures now, given all that was done and found."""


class YearResult(NamedTuple):
    """What a year's price depends on, besides its actions."""

    before: Failures  # as the last year left the structure
    start: Failures  # after the repairs
    end: Failures  # at the year's end, before anything is seen
    observed: Observed


def live_year(
    table: ActionTable, structure: Steps, actions: np.ndarray, look: Callable[[], Observed]
) -> YearResult:
    """One year of actions that are carried out. `look` is asked at its end what is found."""
    repairs = actions * table.is_repair[actions]
    before = structure.expected_failures()
    structure.apply(repairs)
    start = structure.expected_failures()
    structure.predict(repairs == NOTHING)
    end = structure.expected_failures()
    observed = look()
    for findings in zip(observed.source, observed.outcome, observed.size_mm, strict=True):
        structure.condition(*findings)
    structure.apply(observed.follow_up)
    return YearResult(before, start, end, observed)


def sources_of(table: ActionTable, actions: np.ndarray) -> np.ndarray:
    """[round, ..., component]: what looks at each component in a year of these actions."""
    inspection = np.where(table.is_inspection[actions], actions, UNSEEN)
    monitoring = np.where(table.monitored, MONITORING, UNSEEN)
    return np.array(np.broadcast_arrays(inspection, monitoring), np.int8)


def observed_in(history: History, step: int) -> Observed:
    """Of one year of a history that `Model.completed` has checked."""
    outcome, watched = history.outcomes[step], history.monitoring[step]
    source = [np.where(outcome == UNSEEN, UNSEEN, history.actions[step])]
    source.append(np.where(watched == UNSEEN, UNSEEN, MONITORING))
    outcomes, sizes = (
        [outcome, watched],
        [history.sizes_mm[step], history.monitoring_sizes_mm[step]],
    )
    rounds = np.full(len(outcome), len(source))
    for entry in (entry for entry in history.further if entry.step == step):
        i, at = entry.component, rounds[entry.component]
        if at == len(source):
            for parts, blank in ((source, UNSEEN), (outcomes, UNSEEN), (sizes, 0.0)):
                parts.append(np.full(len(outcome), blank))
        source[at][i], outcomes[at][i], sizes[at][i] = entry[2:]
        rounds[i] += 1
    arrays = np.array(source, np.int8), np.array(outcomes, np.int8), np.array(sizes)
    return Observed(*arrays, history.repaired_by[step])
