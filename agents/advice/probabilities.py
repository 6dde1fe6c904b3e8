"""The failure probabilities that advice reports: until now, and if nothing more is done."""

from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from imp_gym import Filter, History, Model
from imp_gym.continuous import ContinuousRisk, Probabilities
from imp_gym.records.log import Log

_MOMENT = 1e-6


class Curves(NamedTuple):
    times: np.ndarray
    """Years since the start of service."""
    component: np.ndarray
    """[time, component]: cumulative."""
    annual: np.ndarray
    """[time, component]: over the twelve months that follow."""
    system: np.ndarray
    """[time]: cumulative, or annual where the spec's risk is."""

    @classmethod
    def of(cls, found: Probabilities) -> "Curves":
        return cls(found.times, found.component, found.component_annual, found.system)

    def at_whole_years(self) -> "Curves":
        return Curves(*(part[self.times % 1 == 0] for part in self))


class Outlook(NamedTuple):
    past: Curves
    """As known at each time."""
    future: Curves
    """Now, and at each later end of a year."""
    importance: np.ndarray
    error: float | None
    """The largest relative change in the last refinement."""
    notes: tuple[str, ...] = ()


def reliability_index(probability: Any) -> Any:
    """Minus the normal quantile; None where that is infinite."""
    if np.ndim(probability):
        return [reliability_index(value) for value in probability]
    return float(-ndtri(probability)) if 0 < probability < 1 else None


def times_ahead(now: float, last: int) -> np.ndarray:
    return np.r_[now, np.arange(int(now) + 1, last + 1)]


def continuous_outlook(risk: ContinuousRisk, log: Log) -> Outlook:
    future = risk.probabilities(times_ahead(log.now, log.model.horizon))
    by_year: dict[int, list[float]] = {}
    for record in log.records:
        by_year.setdefault(record.step, []).append(
            record.step + 1 if record.time is None else record.time
        )
    # Before a year's first record and after its last, which makes the teeth of a saw.
    teeth = [time for times in by_year.values() for time in (min(times) - _MOMENT, max(times))]
    past = risk.as_known(np.unique(np.r_[np.arange(int(log.now) + 1), teeth, log.now].clip(0)))
    error, notes = max(past.error, future.error), future.notes or past.notes
    return Outlook(Curves.of(past), Curves.of(future), future.importance[0], error, notes)


def filtered_outlook(model: Model, history: History) -> Outlook:
    """What the model's own filter makes of whole years."""
    beliefs, known = Filter(model), []
    for step in range(len(history) + 1):
        each = beliefs.component_failure_probability, beliefs.annual_failure_probability
        known.append((float(step), *each, beliefs.system_failure_probability))
        if step < len(history):
            beliefs.update(*history.year(step))
    years, component, system = beliefs.predict()
    rise = np.diff(component, axis=0, append=component[-1:])
    annual = (rise / np.maximum(1 - component, 1e-300)).clip(0, 1)
    past = Curves(*map(np.array, zip(*known, strict=True)))
    # The smoother's present is the filter's but for rounding.
    component[0], annual[0], system[0] = past.component[-1], past.annual[-1], past.system[-1]
    return Outlook(past, Curves(1.0 * years, component, annual, system), beliefs.importance, None)
