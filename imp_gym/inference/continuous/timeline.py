"""What happened to a component, at real times in years from the structure's start."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...errors import InputError, real_number, whole_number
from ...problem import events as yearly
from ...problem.actions import ActionTable
from ...problem.codes import DETECTED
from ...problem.history import History
from ...spec.deterioration import Markov
from ..kinds import Kind

LATEST_YEAR = 1000


class Finding(NamedTuple):
    time: float
    source: int
    """The inspection's action, or `MONITORING`."""
    outcome: int
    size_mm: float = 0.0
    """0 if not measured."""
    side: int = 0
    """-1 or 1 if all that is known of the reading is that it lies below or above `size_mm`."""


class Repairing(NamedTuple):
    time: float
    action: int
    restart: float | None = None
    """Nothing deteriorates until then, whether or not the repair succeeds. By default `time`."""


Event = Finding | Repairing


class Timeline(NamedTuple):
    """One component's events in order. An event counts from its time on, that time included."""

    installed: float
    events: tuple[Event, ...]

    @property
    def repairs(self) -> list[Repairing]:
        return [event for event in self.events if isinstance(event, Repairing)]

    def period(self, times: np.ndarray) -> np.ndarray:
        """How many repairs have been made by those times; -1 before the installation."""
        starts = [self.installed, *(repair.time for repair in self.repairs)]
        return np.searchsorted(starts, times, side="right") - 1

    def exposure(self, times: ArrayLike, period: int) -> np.ndarray:
        """Years of deterioration by those times, if no repair follows that period."""
        times, resumed = np.asarray(times, float), self.installed
        years = np.maximum(times - resumed, 0)
        for repair in self.repairs[:period]:
            start = max(repair.time, resumed)
            resumed = start if repair.restart is None else max(repair.restart, start)
            years = years - (times.clip(start, resumed) - start)
        return years.round(11)  # so that whole years stay whole


def dated_events(table: ActionTable, history: History) -> list[list[Event]]:
    """Each component's events in a completed history, by the conventions of a year.

    Findings and immediate repairs come at a year's end. A planned repair comes just after the
    year's start, and deterioration restarts at its end.
    """

    def dated(event: yearly.Finding | yearly.Repairing, first_of_year: bool) -> Event:
        end = event.step + 1.0
        if isinstance(event, yearly.Finding):
            return Finding(end, event.source, event.outcome, event.size_mm)
        if first_of_year:
            return Repairing(math.nextafter(event.step, end), event.action, restart=end)
        return Repairing(end, event.action)

    return [
        [
            dated(event, n == 0 or own[n - 1].step < event.step)
            for n, event in enumerate(own)
            if not isinstance(event, yearly.Growth)
        ]
        for own in yearly.component_events(table, history, len(history))
    ]


def checked_timeline(name: str, kind: Kind, installed: float, events: Iterable[Event]) -> Timeline:
    """Sorted by time; events at the same time keep their order."""
    where = f"component '{name}'"
    installed = real_number(f"{where}: installed", installed, -LATEST_YEAR, LATEST_YEAR)
    checked = [_checked(where, kind, installed, event) for event in events]
    return Timeline(installed, tuple(sorted(checked, key=lambda event: event.time)))


def _checked(where: str, kind: Kind, installed: float, event: Event) -> Event:
    if not isinstance(event, Finding | Repairing):
        raise InputError(f"{where}: {event!r} is neither a Finding nor a Repairing")
    time = real_number(f"{where}: an event's time", event.time, -LATEST_YEAR, LATEST_YEAR)
    where = f"{where} at {time:g} years"
    if time < installed:
        raise InputError(f"{where}: it is only installed at {installed:g} years")
    if isinstance(event, Repairing):
        if event.action not in kind.repairs:
            raise InputError(f"{where}: action {event.action!r} is no repair that is open to it")
        restart = time if event.restart is None else event.restart
        restart = real_number(f"{where}: restart", restart, time, LATEST_YEAR)
        return Repairing(time, int(event.action), restart)
    if event.source not in kind.sources:
        raise InputError(f"{where}: source {event.source!r} is no method that is open to it")
    count = len(kind.sources[event.source].outcome_names(kind.deterioration))
    outcome = whole_number(f"{where}: outcome", event.outcome, 0, count - 1)
    size_mm = real_number(f"{where}: size_mm", event.size_mm, 0)
    if size_mm and (outcome != DETECTED or isinstance(kind.deterioration, Markov)):
        raise InputError(f"{where}: a size needs the detection of a crack")
    return Finding(time, int(event.source), outcome, size_mm)


def checked_times(times: ArrayLike) -> np.ndarray:
    try:
        array = np.array(times, float, ndmin=1)
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if array.ndim != 1 or not len(array) or not (np.abs(array) <= LATEST_YEAR).all():
        raise InputError(f"times: must be one or more numbers of years, up to {LATEST_YEAR}")
    return array
