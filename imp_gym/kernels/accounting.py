"""`Prices.bill`, compiled, and for both accountings. docs/reference/model.md defines them."""

from typing import Any, NamedTuple

import numpy as np

from ..problem.codes import MONITORING, NOTHING, UNSEEN
from ..problem.observation import Offsets
from ..problem.prices import CAMPAIGN, INSPECTION, REPAIR, RISK, Prices
from ..problem.year import Observed
from .arrays import Array, BeforeFindings, Episodes, Findings, Rules, Year
from .compiling import called, kernel
from .lanes import rolled
from .limit_arrays import END, START
from .rows import dot, unsigned
from .system import ANY_FAILURE, EXPECTED_FAILURES, Tree, average
from .year import advance


class Ledger(NamedTuple):
    """Working space for a batch."""

    marginal_end: Array  # [e, i, 1]
    marginal_now: Array  # [e, i, 1]
    # The system's failure at three times of the year, as `average` writes it.
    start: Array
    end: Array
    now: Array
    #: `end`, if nothing is repaired, where a system target has worked that out; else empty.
    forecast_end: Array
    enforced: Array  # `Forecast.enforced`


class AccountingScratch(NamedTuple):
    """Working space for one thread."""

    memory: Array  # of the system's tree
    with_findings: Array  # [e] -> episode
    with_repairs: Array
    without_forecast: Array


@kernel
def advance_and_settle(
    tables: Any,
    beliefs: Any,
    scratch: Any,
    prices: Prices,
    tree: Tree,
    rules: Rules,
    at: Offsets,
    episodes: Episodes,
    before_findings: BeforeFindings,
    findings: Findings,
    ledger: Ledger,
    accounting_scratch: AccountingScratch,
    given: Observed,
    rows: Array,
    actions: Array,
    year: Year,
) -> None:
    """In one call, since handing the arrays over takes longer than a small batch's year."""
    advance(
        tables,
        beliefs,
        scratch,
        rules,
        at,
        episodes,
        before_findings,
        findings,
        given,
        rows,
        actions,
        year,
    )
    moved = len(actions) > 0
    settle(
        prices,
        tree,
        rules,
        at,
        episodes,
        before_findings,
        findings,
        ledger,
        accounting_scratch,
        rows,
        moved,
        year,
    )


@called
def settle(
    prices: Prices,
    tree: Tree,
    rules: Rules,
    at: Offsets,
    episodes: Episodes,
    before_findings: BeforeFindings,
    findings: Findings,
    ledger: Ledger,
    accounting_scratch: AccountingScratch,
    rows: Array,
    moved: bool,
    year: Year,
) -> None:
    """Charge the year, and finish the observation. Unless `moved`, only do the latter."""
    count, width, costs = tree.leaves, episodes.weights.shape[1], year.costs
    start, end, now = ledger.start, ledger.end, ledger.now
    looking = repairing = changed = 0
    has_forecast = moved and len(ledger.forecast_end) > 0
    for row in rows:
        e = unsigned(row)
        inspections, repairs, inspected, repaired = 0.0, 0.0, False, False
        for i in range(count):
            rolled()
            action = year.action[e, i]
            paid, is_repair = prices.action[i, np.uintp(action)], action >= prices.first_repair
            inspected |= (action != NOTHING) & (not is_repair)
            repaired |= is_repair
            inspections += paid * (not is_repair)
            repairs += paid * is_repair
            repairs += prices.follow_up[i, np.uintp(findings.follow_up[e, i])]
        costs[e, INSPECTION], costs[e, REPAIR] = inspections, repairs
        costs[e, CAMPAIGN] = prices.campaign * (inspected | repaired)
        accounting_scratch.with_findings[looking] = accounting_scratch.with_repairs[
            repairing
        ] = accounting_scratch.without_forecast[changed] = e
        enforced = has_forecast and not np.isnan(ledger.enforced[e, START, ANY_FAILURE])
        found, known = inspected | rules.monitors, enforced | (has_forecast & (not repaired))
        looking += found & (not known)
        repairing += repaired & (not enforced)
        changed += found | (not known)
        start[e, EXPECTED_FAILURES] = episodes.status[e].exposure
        if known:
            for column in (EXPECTED_FAILURES, ANY_FAILURE):
                own = (
                    ledger.enforced[e, END, column] if enforced else ledger.forecast_end[e, column]
                )
                now[e, column] = own
            if repaired:
                start[e, EXPECTED_FAILURES] = ledger.enforced[e, START, EXPECTED_FAILURES]
        end[e, EXPECTED_FAILURES] = now[e, EXPECTED_FAILURES] if known else np.nan

    current, predicted = episodes.failure, before_findings.end
    if prices.published and width > 1:
        current, predicted = ledger.marginal_now, ledger.marginal_end
        for e in rows:
            for i in range(count):
                current[e, i, 0] = predicted[e, i, 0] = year.failure[e, i]
                if year.inspection[e, i] != UNSEEN or rules.outcome_share[i, MONITORING]:
                    here = (e * count + i) * width
                    predicted[e, i, 0] = dot(
                        before_findings.end, here, before_findings.weights, e * width, width
                    )
    average(
        tree,
        accounting_scratch.memory,
        current,
        episodes.weights,
        accounting_scratch.without_forecast[:changed],
        now,
    )
    # A year without findings ends as predicted; one without repairs starts as the last ended.
    for row in rows:
        e = unsigned(row)
        if np.isnan(end[e, EXPECTED_FAILURES]):
            end[e, EXPECTED_FAILURES] = now[e, EXPECTED_FAILURES]
    average(
        tree,
        accounting_scratch.memory,
        predicted,
        before_findings.weights,
        accounting_scratch.with_findings[:looking],
        end,
    )
    if not (prices.published or prices.annual or prices.downtime):
        average(
            tree,
            accounting_scratch.memory,
            before_findings.start,
            before_findings.weights,
            accounting_scratch.with_repairs[:repairing],
            start,
        )

    for row in rows:
        e = unsigned(row)
        status, risk, failures = episodes.status[e], 0.0, end[e, EXPECTED_FAILURES]
        if moved:
            rise = failures - start[e, EXPECTED_FAILURES]
            if prices.annual or (prices.published and rise < 0):
                rise = failures
            if prices.downtime:
                rise = status.exposure
            risk = prices.failure * status.survival * max(rise, 0.0)
            status.survival_before = status.survival
            if prices.terminal:
                status.survival *= max(1 - failures, 0.0)
            status.year += 1
        status.exposure = now[e, EXPECTED_FAILURES]
        cost = costs[e, RISK] = risk
        for part in (INSPECTION, REPAIR, CAMPAIGN):
            costs[e, part] *= status.survival
            cost += costs[e, part]
        year.reward[e], year.system_failure[e] = -cost, min(now[e, ANY_FAILURE], 1.0)
        seen = year.observation[e]
        seen[at.system_failure_probability] = year.system_failure[e]
        seen[at.survival], seen[at.time] = status.survival, status.year / rules.horizon
