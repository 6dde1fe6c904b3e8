"""What happened to a component, at real times in years from the structure's start."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike


class Finding(NamedTuple):
    time: float
    source: int
    """The inspection's action, or `MONITORING`."""
    outcome: int
    size_mm: float = 0.0
    """The measured depth, or the remaining wall of a thickness reading; 0 if not measured."""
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


def whole_years(years: Any) -> Any:
    """Completed ones, whatever the rounding of a date."""
    return np.floor(years + 1e-11)
