"""The failure probabilities that advice reports: until now, and if nothing more is done."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from imp_gym import Filter, Model, Spec
from imp_gym.inference.continuous import ContinuousRisk, Figures, covering
from imp_gym.records.log import Log
from imp_gym.reliability.annual import (
    UNRESOLVED_IN_DOUBLE,
    annual_probability,
    system_annual_probability,
)
from imp_gym.spec.base import validated

from .curves import Course, highest
from .plan import Plan

_MOMENT = 1e-6
_MANY_COMPONENTS = 100


class Series(NamedTuple):
    times: np.ndarray
    """Years since the start of service."""
    figures: Figures

    def at_whole_years(self) -> "Series":
        whole = self.times % 1 == 0
        return Series(self.times[whole], self.figures.at(whole))


class PastAndFuture(NamedTuple):
    past: Series
    """As known at each time."""
    future: Series
    """Now, and at each later start of a year."""
    importance: np.ndarray
    error: float | None
    """The largest relative change in the last refinement."""


def reliability_index(probability: Any) -> Any:
    """Minus the normal quantile; None where that is infinite."""
    if np.ndim(probability):
        return [reliability_index(value) for value in probability]
    return float(-ndtri(probability)) if 0 < probability < 1 else None


def continuous_outlook(plan: Plan, courses: list[Course]) -> PastAndFuture:
    """The highest figures of all versions of the records."""
    future = highest([course.curves.idle for course in courses])
    by_year: dict[int, list[float]] = {}
    for work in plan.recorded:
        by_year.setdefault(work.year, []).append(work.time)
    # Before a year's first record and after its last, which makes the teeth of a saw.
    teeth = [time for times in by_year.values() for time in (min(times) - _MOMENT, max(times))]
    times = np.unique(np.r_[np.arange(int(plan.now) + 1), teeth, plan.now].clip(0, plan.now))
    past = _as_known(plan.doubts.versions, times)
    for part, ahead in zip(past, future, strict=True):
        part[-1] = ahead[0]
    present = next(courses[-1].given_factors())
    importance = plan.problem.system.importance(present.failed[None], present.weights[None])[0]
    error = max(course.probabilities.error for course in courses)
    return PastAndFuture(Series(times, past), Series(plan.times, future), importance, error)


def _as_known(versions: Sequence[ContinuousRisk], times: np.ndarray) -> Figures:
    """No decision rests on the past, so it is not refined."""
    risk = versions[0]
    spans = covering(risk.factors.prior_spans, *(version.spans for version in versions))
    level = risk.usual_level(spans, 2 if len(risk.names) <= _MANY_COMPONENTS else 1)
    grid = risk.on_grid(spans, level)
    return highest([each.figures(each.questions_as_known(times), grid) for each in versions])


def filtered_outlook(log: Log, on_the_chain: bool) -> PastAndFuture:
    """What a filter makes of whole years: the chain, or the spec's own."""
    spec = log.model.spec
    if on_the_chain and spec.filter != "chain":
        spec = validated(Spec, spec.as_data() | {"filter": "chain"}, "probabilities=chain")
    model = Model(spec.without_limits(), log.model.accounting)
    beliefs, history, rows = Filter(model), replace(log, model=model).history(), []
    for step in range(len(history) + 1):
        system = beliefs.system_failure_probability
        year_on = beliefs.predict(min(1, model.horizon - step)).system[-1]
        each = beliefs.component_failure_probability, beliefs.annual_failure_probability
        rows.append((*each, system, year_on))
        if step < len(history):
            beliefs.update(*history.year(step))
    years, component, system_ahead = beliefs.predict()
    # The smoother's present is the filter's but for rounding.
    component[0], system_ahead[0] = rows[-1][0], rows[-1][2]
    rise = np.diff(component, axis=0, append=component[-1:])
    annual = annual_probability(rise, 1 - component, UNRESOLVED_IN_DOUBLE)
    annual[0] = rows[-1][1]
    ahead = component, annual, system_ahead, np.r_[system_ahead[1:], system_ahead[-1]]

    def figures(failed: Any, annual: Any, system: Any, year_on: Any) -> Figures:
        system_annual = system_annual_probability(system, year_on, model.prices.annual)
        return Figures(failed, annual, system, system_annual, system)

    past = Series(
        np.arange(len(rows), dtype=float), figures(*map(np.array, zip(*rows, strict=True)))
    )
    return PastAndFuture(past, Series(1.0 * years, figures(*ahead)), beliefs.importance, None)
