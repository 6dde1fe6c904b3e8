"""What the continuous model refuses."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from ...deterioration.kind import Kind
from ...errors import InputError, real_number, whole_number
from ...problem.codes import DETECTED
from ...problem.events import Event, Finding, Repairing, Timeline

LATEST_YEAR = 1000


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
    method, law = kind.sources[event.source], kind.deterioration
    count = len(law.outcome_names(method))
    outcome = whole_number(f"{where}: outcome", event.outcome, 0, count - 1)
    size_mm = real_number(f"{where}: size_mm", event.size_mm, 0)
    if size_mm and not method.thickness_error_mm and (outcome != DETECTED or law.ratings):
        raise InputError(f"{where}: a size needs the detection of a crack")
    return Finding(time, int(event.source), outcome, size_mm, event.side)


def checked_times(times: ArrayLike) -> np.ndarray:
    try:
        array = np.array(times, float, ndmin=1)
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if array.ndim != 1 or not len(array) or not (np.abs(array) <= LATEST_YEAR).all():
        raise InputError(f"times: must be one or more numbers of years, up to {LATEST_YEAR}")
    return array
