"""A history by whole years, as each component's events."""

import math
from functools import partial

import numpy as np

from .actions import ActionTable
from .codes import UNSEEN
from .events import Event, Finding, Repairing, Timeline
from .history import History
from .year import live_year, observed_in


def dated_events(table: ActionTable, history: History) -> list[list[Event]]:
    """Each component's events in a completed history, by the conventions of a year.

    Findings and immediate repairs come at a year's end. A planned repair comes just after the
    year's start, and deterioration restarts at its end.
    """
    recorder = EventRecorder(len(table.components))
    for step in range(len(history)):
        live_year(table, recorder, history.actions[step], partial(observed_in, history, step))
    return recorder.events


def timelines(table: ActionTable, history: History) -> list[Timeline]:
    """The same, for components that begin with the year in which they are installed."""
    events = dated_events(table, history)
    return [
        Timeline(float(first), tuple(own))
        for first, own in zip(table.first_step, events, strict=True)
    ]


class EventRecorder:
    """The steps of successive years, written down for each component."""

    def __init__(self, count: int) -> None:
        self.events: list[list[Event]] = [[] for _ in range(count)]
        self._time, self._year_is_over = 0.0, False

    def apply(self, repairs: np.ndarray) -> None:
        """A year has this step twice: at its start, and after its findings."""
        for i in np.flatnonzero(repairs):
            if self._year_is_over:
                repair = Repairing(self._time, int(repairs[i]))
            else:
                end = self._time + 1
                repair = Repairing(math.nextafter(self._time, end), int(repairs[i]), restart=end)
            self.events[i].append(repair)
        self._year_is_over = False

    def predict(self, ageing: np.ndarray) -> None:
        self._time, self._year_is_over = self._time + 1, True

    def condition(self, source: np.ndarray, outcome: np.ndarray, size_mm: np.ndarray) -> None:
        for i in np.flatnonzero(source != UNSEEN):
            finding = Finding(self._time, int(source[i]), int(outcome[i]), float(size_mm[i]))
            self.events[i].append(finding)

    def expected_failures(self) -> np.ndarray | float:
        return 0.0
