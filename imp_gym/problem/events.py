"""A history as what happened to each component, in order."""

from functools import partial
from typing import NamedTuple

import numpy as np

from .actions import ActionTable
from .codes import UNSEEN
from .history import History
from .year import live_year, observed_in


class Growth(NamedTuple):
    """A year of deterioration. `step` counts the years of service from 0."""

    step: int


class Finding(NamedTuple):
    step: int
    source: int
    outcome: int
    size_mm: float  # 0 if not measured


class Repairing(NamedTuple):
    step: int
    action: int


Event = Growth | Finding | Repairing


def component_events(table: ActionTable, history: History, years: int) -> list[list[Event]]:
    """Of a completed history, and of idle years after it until there are `years` in all.

    Every step has an event, and a component's state after its last one is that at the year's end.
    """
    count = len(table.components)
    history = history.followed_by(History.idle(max(years - len(history), 0), count))
    recorder = Recorder(count)
    for recorder.step in range(len(history)):
        look = partial(observed_in, history, recorder.step)
        live_year(table, recorder, history.actions[recorder.step], look)
    return recorder.events


class Recorder:
    """The steps of a year, written down for each component."""

    def __init__(self, count: int) -> None:
        self.step = 0
        self.events: list[list[Event]] = [[] for _ in range(count)]

    def apply(self, repairs: np.ndarray) -> None:
        for i in np.flatnonzero(repairs):
            self.events[i].append(Repairing(self.step, int(repairs[i])))

    def predict(self, ageing: np.ndarray) -> None:
        for i in np.flatnonzero(ageing):
            self.events[i].append(Growth(self.step))

    def condition(self, source: np.ndarray, outcome: np.ndarray, size_mm: np.ndarray) -> None:
        for i in np.flatnonzero(source != UNSEEN):
            found = int(source[i]), int(outcome[i]), float(size_mm[i])
            self.events[i].append(Finding(self.step, *found))

    def expected_failures(self) -> np.ndarray | float:
        return 0.0
