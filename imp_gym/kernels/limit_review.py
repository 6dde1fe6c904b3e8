"""After each year: the limits' clocks and account, and what they ask of the next year."""

from typing import Any

import numpy as np

from ..problem.codes import MONITORING, NOTHING, UNSEEN
from ..problem.limits import ANY_METHOD, LimitTable
from ..problem.observation import Offsets
from ..problem.prices import Prices
from ..problem.year import Observed
from .arrays import Array, Episodes, Findings, Rules, Year
from .compiling import inlined, kernel
from .lanes import rolled
from .limit_arrays import END, NONE_OPEN, START, Enforcement, LimitForecast, LimitState, Trial
from .rows import copy, mean, unsigned
from .steps import forecast_year
from .system import ANY_FAILURE, Tree, average
from .year import annual_probability

_ROUNDING = 1e-9


@kernel
def record(
    limits: LimitTable,
    rules: Rules,
    state: LimitState,
    report: Enforcement,
    episodes: Episodes,
    findings: Findings,
    given: Observed,
    rows: Array,
    year: Year,
) -> None:
    """Move the clocks on, and book the spending, of a year that has been settled."""
    count, clocks = limits.interval.shape
    for episode in rows:
        e = unsigned(episode)
        spent, busy = 0.0, False
        for i in range(count):
            rolled()
            action, follow_up = unsigned(year.action[e, i]), unsigned(findings.follow_up[e, i])
            spent += limits.cost[i, action] + limits.immediate_cost[i, follow_up]
            busy |= action != NOTHING
            repaired = action >= rules.first_repair or follow_up != NOTHING
            for clock in range(clocks):
                seen = repaired or episodes.status[e].year <= rules.first_step[i]
                seen = seen or (action != NOTHING and clock in (ANY_METHOD, action))
                state.unseen_years[e, i, clock] = 0 if seen else state.unseen_years[e, i, clock] + 1
            found = False
            if limits.repair_within:
                if year.inspection[e, i] != UNSEEN:
                    found = year.inspection[e, i] >= limits.finding_from[i, action]
                found |= findings.monitoring[e, i] >= limits.finding_from[i, MONITORING]
            for turn in range(2, len(given.source)):  # the further inspections of records
                source = given.source[turn, e, i]
                if source != UNSEEN:
                    spent += limits.cost[i, source]
                    found |= given.outcome[turn, e, i] >= limits.finding_from[i, source]
                    if source < clocks:
                        state.unseen_years[e, i, source] = 0
            if limits.repair_within:
                duty = state.duty[e, i]
                if repaired:
                    duty.finding_age = NONE_OPEN
                if duty.finding_age != NONE_OPEN or (found and follow_up == NOTHING):
                    duty.finding_age += 1
        account, spent = state.account[e], spent + limits.campaign * busy
        beyond = min(account.spent + spent - limits.budget, spent)
        report.overrun[e] = beyond if beyond > _ROUNDING * limits.budget else 0.0
        account.spent = account.spent + spent if episodes.status[e].year % limits.period else 0.0


@kernel
def review(
    tables: Any,
    beliefs: Any,
    scratch: Any,
    limits: LimitTable,
    rules: Rules,
    at: Offsets,
    state: LimitState,
    episodes: Episodes,
    trial: Trial,
    rows: Array,
    year: Year,
) -> None:
    """Each component's duty in the coming year, and the limits' part of the observation."""
    repairs, count = -1 << rules.first_repair, len(limits.target)
    per_year = 1 / max(limits.repair_within, 1)
    for episode in rows:
        e = unsigned(episode)
        row, left = year.observation[e], rules.horizon - episodes.status[e].year
        for i in range(count):
            duty, annual, target = state.duty[e, i], year.annual_failure[e, i], limits.target[i]
            duty.failure_ahead = year.failure[e, i] + annual * (1 - year.failure[e, i])
            permitted, reached, inspection_clock = limits.open[i], True, 0.0
            if limits.interval.shape[1] == 1:  # the usual case, spelt out for speed
                interval, unseen = limits.interval[i, ANY_METHOD], state.unseen_years[e, i, 0]
                permitted &= -2 if 0 < interval <= unseen + 1 else -1
                inspection_clock = min(unseen / interval, 1.0) if interval else 0.0
            elif limits.interval.shape[1]:
                methods, reached, inspection_clock = _methods_due(limits, state, e, i, left)
                permitted &= methods | repairs
            overdue = 0 < limits.repair_within <= duty.finding_age + 1
            if annual > target or overdue:
                if not limits.open[i] & repairs:
                    reached = False
                elif annual > target:
                    permitted, reached = _sufficient_repairs(
                        tables, beliefs, scratch, limits, rules, episodes, trial, e, i
                    )
                else:
                    permitted, reached = limits.open[i] & repairs, True
            duty.permitted, duty.out_of_reach, duty.needed = permitted, not reached, NOTHING
            due = 0.0
            if not permitted & 1:
                # A repair is asked for only where no inspection will do.
                inspections = permitted & ~repairs
                duty.needed = _cheapest(limits, i, inspections if inspections else permitted)
                due = 0.5 if inspections else 1.0
            row[np.uintp(at.due + i)] = due
            row[np.uintp(at.inspection_clock + i)] = inspection_clock
            repair_clock = 0.0
            if limits.repair_within:
                repair_clock = min((duty.finding_age + 1) * per_year, 1.0)
            row[np.uintp(at.repair_clock + i)] = repair_clock
        annuals, uses = year.annual_failure[e], row[at.target_use :]
        for i in range(count):
            uses[i] = annuals[i] / (annuals[i] + limits.target[i])
        spent = state.account[e].spent
        row[at.budget_left] = 1 - spent / limits.budget if spent < limits.budget else 0.0
        row[at.period_left] = 1 - episodes.status[e].year % limits.period / limits.period
        row[at.system_target_use] = 0.0


@inlined
def _methods_due(
    limits: LimitTable, state: LimitState, e: int, i: int, years_left: int
) -> tuple[int, bool, float]:
    """Bits of the actions that keep all intervals, whether any do, and the share of them used.

    A year has one action, so where several methods fall due together, some must come earlier.
    """
    interval, unseen = limits.interval[i], state.unseen_years[e, i]
    permitted, reached, used, tightest = -1, True, 0.0, years_left + 1
    for clock in range(len(interval)):
        if not interval[clock]:
            continue
        used, slack = max(used, unseen[clock] / interval[clock]), interval[clock] - unseen[clock]
        if clock == ANY_METHOD:
            permitted = -2 if slack <= 1 else -1
            continue
        slack, methods, due = max(slack, 1), 0, 0
        for other in range(1, len(interval)):
            if interval[other] and interval[other] - unseen[other] <= slack:
                methods, due = methods | 1 << other, due + 1
        reached &= slack > 1 or due == 1
        if slack <= due and slack < tightest:
            permitted, tightest = methods, slack
    return permitted, reached, min(used, 1.0)


@inlined
def _sufficient_repairs(
    tables: Any,
    beliefs: Any,
    scratch: Any,
    limits: LimitTable,
    rules: Rules,
    episodes: Episodes,
    trial: Trial,
    e: int,
    i: int,
) -> tuple[int, bool]:
    """Bits of the repairs after which the target holds; failing those, of the best one."""
    width, sufficient, best, lowest = episodes.weights.shape[1], 0, 0, np.inf
    for repair in range(rules.first_repair, rules.allowed.shape[1]):
        if rules.allowed[i, repair]:
            out = trial.forecasts[i, repair]
            forecast_year(tables, beliefs, episodes, scratch, e, i, repair, out)
            start = mean(out, START * width, episodes.weights, e)
            annual = annual_probability(start, mean(out, END * width, episodes.weights, e) - start)
            sufficient |= (annual <= limits.target[i]) << repair
            if annual < lowest:
                best, lowest = repair, annual
    return sufficient if sufficient else 1 << best, sufficient != 0


@inlined
def _cheapest(limits: LimitTable, i: int, actions: int) -> int:
    cheapest = NOTHING
    for action in range(1, limits.cost.shape[1]):
        if actions >> action & 1 and (
            not cheapest or limits.cost[i, action] < limits.cost[i, cheapest]
        ):
            cheapest = action
    return cheapest


@inlined
def system_annual(prices: Prices, start: float, end: float) -> float:
    """Where every year is a new trial, the probability at its end is the annual one."""
    return min(end, 1.0) if prices.annual else annual_probability(start, end - start)


@kernel
def review_system(
    tables: Any,
    beliefs: Any,
    scratch: Any,
    limits: LimitTable,
    prices: Prices,
    tree: Tree,
    at: Offsets,
    state: LimitState,
    episodes: Episodes,
    forecast: LimitForecast,
    trial: Trial,
    rows: Array,
    year: Year,
) -> None:
    """The system's annual probability if nothing is done: with correlation, in any accounting."""
    count, width, out = tree.leaves, episodes.weights.shape[1], trial.forecasts[0, NOTHING]
    for episode in rows:
        e = unsigned(episode)
        forecast.start[e, ANY_FAILURE] = year.system_failure[e]
        for i in range(count):
            if width == 1:
                forecast.failure[e, i, 0] = state.duty[e, i].failure_ahead
            else:
                forecast_year(tables, beliefs, episodes, scratch, e, i, NOTHING, out)
                copy(out, END * width, forecast.failure, (e * count + i) * width, width)
    if prices.published and width > 1:
        average(tree, trial.memory, episodes.failure, episodes.weights, rows, forecast.start)
    average(tree, trial.memory, forecast.failure, episodes.weights, rows, forecast.end)
    for episode in rows:
        e = unsigned(episode)
        annual = system_annual(prices, forecast.start[e, ANY_FAILURE], forecast.end[e, ANY_FAILURE])
        state.account[e].system_annual = annual
        year.observation[e, at.system_target_use] = annual / (annual + limits.system_target)
