"""What a plan supposes of a thickness reading that is yet to be taken.

A reading has no clean outcome, so the plan gives it a limit. Below the limit the component is
repaired in that campaign. The plan's branch is the one on which each reading is at least that. Its
limits and dates are set for the worst case on that branch, in which each is just at its limit.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from imp_gym.inference.continuous import Events, Finding
from imp_gym.reliability.annual import annual_probability

from ..plan import SupposedReading
from .setting import WASTE_A_YEAR, Setting

#: Limits are multiples of the largest of these that resolves the method's error.
_STEPS_MM, _STEPS_TO_AN_ERROR = (0.05, 0.02, 0.01, 0.005, 0.002, 0.001), 5
_ERRORS_COVERED = 8
_UNLIKELY_READING = 1e-12
#: No limit is lower than the reading that has this chance of a thinner one, so that it can occur.
_THINNEST_LIMIT = 1e-5
#: Our choice: a repair is due, and measuring is given up, once a reading more likely than not falls
#: below its limit, or once so few futures are left in which none has.
_LIKELY, _FEW_FUTURES = 0.5, 0.2
#: Our choice: a campaign's cost is taken to be shared by at most so many components.
_MOST_SHARING = 4


class _Forecast(NamedTuple):
    """For each reading that may be taken, from the thinnest on."""

    reading_mm: np.ndarray
    probability: np.ndarray
    years_kept: np.ndarray
    """Moments after this one through which the component would then keep its aim."""


def at_the_limits(events: Events) -> Events:
    """With each planned reading just at its limit."""
    return tuple(each._replace(side=0) if isinstance(each, Finding) else each for each in events)


def worst_case_due(setting: Setting, i: int, events: Events, moment: int) -> int:
    """The last moment, from this one on, before it would pass its target in that worst case."""
    own = setting.grid.conditional(i, at_the_limits(events), setting.times[moment:])
    weights = setting.others(i) * own.evidence
    if not weights.any():
        return setting.end
    weights /= weights.sum()
    over = annual_probability(own.failing @ weights, own.sound @ weights) > setting.aims[i]
    return moment + max(int(over.argmax()) - 1, 0) if over.any() else setting.end


def supposed_reading(
    setting: Setting, i: int, versions: list[Events], moment: int, method: int, still_kept: float
) -> SupposedReading:
    """`still_kept` is the chance that the plan's earlier readings have all met their limits."""
    worst_cases = dict.fromkeys(map(at_the_limits, versions))
    forecasts = {
        events: _forecast(setting, i, events, moment, method)
        for events in {*worst_cases, versions[-1]}
    }
    reading_mm, probability, _ = forecasts[versions[-1]]  # of the most cautious version
    kept = np.min([forecasts[events].years_kept for events in worst_cases], axis=0)
    # [years - 1]: the thinnest reading that lasts so long, as do all thicker ones.
    surely_kept = np.minimum.accumulate(kept[::-1])[::-1]
    years = np.arange(1, setting.end - moment + 1)
    limits = np.searchsorted(surely_kept, years).clip(max=len(kept) - 1)
    thinner = (probability.cumsum() - probability / 2)[limits]
    is_open = (thinner <= _LIKELY) & (still_kept * (1 - thinner) >= _FEW_FUTURES)
    intervals = setting.times[moment + years] - setting.times[moment]
    costs = _yearly_cost(setting, i, method, intervals, thinner)
    best = int(np.where(is_open, costs, np.inf).argmin())
    return SupposedReading(
        expected_mm=float(
            reading_mm[np.searchsorted(probability.cumsum(), 0.5).clip(max=len(kept) - 1)]
        ),
        limit_mm=float(reading_mm[limits[best]]),
        probability_thinner=float(thinner[best]),
        lasts_until=float(setting.times[moment + years[best] * is_open[best]]),
    )


def _yearly_cost(
    setting: Setting, i: int, method: int, years: np.ndarray, thinner: np.ndarray
) -> np.ndarray:
    """A longer interval saves readings, but its higher limit brings some repairs forward."""
    problem, table = setting.problem, setting.problem.actions
    reading = table.cost[i, method] + problem.spec.costs.campaign / min(problem.size, _MOST_SHARING)
    # On average, such a repair comes half of the interval early.
    waste = setting.cheapest_repair[i] * (thinner - thinner[0]) * WASTE_A_YEAR * years / 2
    return (reading + waste) / years


def _forecast(setting: Setting, i: int, events: Events, moment: int, method: int) -> _Forecast:
    problem, starts = setting.problem, setting.times[moment:]
    error_mm = problem.actions.components[i].sources[method].error_mm
    times = np.union1d(starts, starts + 1)
    weight, loss_mm, survived = setting.grid.posterior(
        i, events, times, setting.others(i), error_mm
    )

    step_mm = next((s for s in _STEPS_MM if s * _STEPS_TO_AN_ERROR <= error_mm), _STEPS_MM[-1])
    new_mm, margin_mm = problem.original_wall_mm[i], _ERRORS_COVERED * error_mm
    thinnest_mm = max(new_mm - problem.critical_depth_mm[i] - margin_mm, step_mm)
    first, last = round(thinnest_mm / step_mm), round((new_mm + margin_mm) / step_mm)
    row = np.rint((new_mm - loss_mm) / step_mm).astype(int).clip(first, last) - first
    by_wall = np.zeros((last - first + 1, len(times) + 1))
    np.add.at(by_wall, (row, survived), weight)
    # [reading, how many of the times it survives]
    joint = gaussian_filter1d(by_wall, error_mm / step_mm, 0, truncate=_ERRORS_COVERED)

    sound = joint[:, ::-1].cumsum(1)[:, ::-1][:, 1:]
    now, year_on = (sound[:, np.searchsorted(times, starts + n)] for n in (0, 1))
    probability = joint.sum(1)
    scale = np.maximum(probability, 1e-300)[:, None]
    keeps = annual_probability((now - year_on) / scale, now / scale) <= setting.reading_aims[i]
    years_kept = keeps.cumprod(1).sum(1) - 1
    # A reading that is thicker than any that is likely says nothing against the limit.
    years_kept[probability[::-1].cumsum()[::-1] < _UNLIKELY_READING] = len(starts)
    years_kept[probability.cumsum() < _THINNEST_LIMIT] = 0
    return _Forecast((np.arange(first, last + 1) * step_mm).round(3), probability, years_kept)
