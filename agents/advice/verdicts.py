"""Pass or fail on each limit: as things stand, and with the schedule."""

from typing import Any

import numpy as np

from imp_gym.records.log import Log

from .futures import Futures
from .prospects import DEADLINE, INTERVAL, TARGET
from .schedule import Schedule
from .wording import Dates, counted, listed


def verdicts(
    schedule: Schedule, periods: list[dict[str, Any]], dates: Dates
) -> list[dict[str, Any]]:
    model, limits, found = schedule.model, schedule.model.limits, []
    if not limits:
        return []

    def add(limit: str, value: str, now: bool, planned: bool, detail: str) -> None:
        passes = {"passes_now": bool(now), "passes_with_plan": bool(planned)}
        found.append({"limit": limit, "value": value, **passes, "detail": detail})

    def beyond(reason: str) -> list[str]:
        return [
            name for name, own in zip(model.names, schedule.lapsed, strict=True) if reason in own
        ]

    def overdue(reason: str) -> str:
        return f"Overdue: {listed(beyond(reason))}." if beyond(reason) else "None is overdue."

    if len(targets := np.unique(limits.target[np.isfinite(limits.target)])):
        missed = [model.names[p.i] for p in schedule.prospects if (p.annual > p.target).any()]
        value = " to ".join(dict.fromkeys(f"{target:.2g}" for target in targets[[0, -1]]))
        detail = overdue(TARGET) + f" No work keeps the target of {listed(missed)}." * bool(missed)
        add(
            "Each component's annual failure probability",
            f"at most {value}",
            not beyond(TARGET),
            not missed,
            detail,
        )
    if (target := limits.system_target) < np.inf:
        annual, system_now = schedule.system_annual(), schedule.system_annual_now
        when = dates.moment(schedule.times[annual.argmax()])
        detail = f"Now {system_now:.2e}; with the plan at most {annual.max():.2e}, from {when}."
        add(
            "The system's annual failure probability",
            f"at most {target:.2g}",
            system_now <= target,
            annual.max() <= target,
            detail,
        )
    if limits.interval.size:
        years = np.unique(limits.interval[limits.interval > 0])
        value = " to ".join(dict.fromkeys(map(str, years[[0, -1]])))
        add(
            "Time between inspections",
            f"at most {value} year{'s' * int(years[-1] > 1)}",
            not beyond(INTERVAL),
            True,
            overdue(INTERVAL),
        )
    if limits.repair_within:
        left = [model.names[p.i] for p in schedule.prospects if p.deadline() < len(schedule.times)]
        detail = overdue(DEADLINE) + f" No repair is open to {listed(left)}." * bool(left)
        add(
            "Repair of a finding",
            f"within {counted(limits.repair_within, 'year')}",
            not beyond(DEADLINE),
            not left,
            detail,
        )
    if periods:
        over = [period for period in periods if period["overrun"] > 1e-9 * limits.budget]
        detail = "No period is overrun."
        if over:
            each = [f"{period['overrun']:,.4g} in {period['period']}" for period in over]
            detail = f"Safety goes first, and needs more: {listed(each, quoted=False)}."
        value = f"{limits.budget:,g} in {counted(limits.period, 'year')}"
        add("Budget", value, periods[0]["spent"] <= limits.budget, not over, detail)
    return found


def budget_periods(
    log: Log, schedule: Schedule, ahead: Futures, dates: Dates
) -> list[dict[str, Any]]:
    """From the present one on. Ratings call for repairs that no schedule holds, so there the
    simulated mean counts."""
    model, limits = log.model, log.model.limits
    if not limits or limits.budget == np.inf:
        return []
    spent, planned, overrun = np.zeros((3, model.horizon))
    for record in log.records:
        spent[record.step] += model.actions.cost[record.component, record.action]
    spent[[r.step for r in log.records if r.action]] += limits.campaign
    rated = model.actions.gives_rating.any()
    if rated:
        planned[log.years :], overrun[log.years :] = ahead.spending, ahead.overrun
    else:
        np.add.at(
            planned, [schedule.step_of(n) for n in range(len(schedule.times))], schedule.costs
        )
    periods = []
    for first in range(int(log.now) // limits.period * limits.period, model.horizon, limits.period):
        years = slice(first, min(first + limits.period, model.horizon))
        so_far, to_come = float(spent[years].sum()), float(planned[years].sum())
        beyond = min(max(so_far + to_come - limits.budget, 0.0), to_come)
        periods.append(
            {
                "period": dates.years(first, years.stop),
                "budget": limits.budget,
                "spent": so_far,
                "planned": to_come,
                "overrun": max(beyond, float(overrun[years].sum())),
            }
        )
    return periods
