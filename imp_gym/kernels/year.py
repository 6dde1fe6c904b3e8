"""`imp_gym.problem.year.live_year`, compiled for any filter with the steps of `kernels.steps`.

Given the common factors, components are independent, so each goes through its whole year in turn.
"""

from typing import Any

import numpy as np

from ..problem.codes import DETECTED, MONITORING, NOTHING, UNSEEN
from ..problem.observation import Offsets
from ..problem.year import INSPECTION_ROUND, MONITORING_ROUND, Observed
from .arrays import NOBODY, Array, BeforeFindings, Episodes, Findings, Rules, Year
from .compiling import called, inlined, kernel
from .lanes import rolled
from .rows import copy, unsigned, widened
from .steps import apply, condition, draw, observe, predict

# A smaller chance to be sound is lost in rounding.
_SURELY_FAILED = 1e-9


@inlined
def annual_probability(failed: float, rise: float) -> float:
    """Of failing in a year, if sound at its start; 1 for what has surely failed."""
    return max(rise, 0.0) / (1 - failed) if 1 - failed > max(rise, _SURELY_FAILED) else 1.0


@kernel
def all_known(actions: Array, count: int) -> bool:
    unknown = False
    for action in actions.flat:
        unknown |= (action < 0) | (action >= count)
    return not unknown


@called
def advance(
    tables: Any,
    beliefs: Any,
    scratch: Any,
    rules: Rules,
    at: Offsets,
    episodes: Episodes,
    before_findings: BeforeFindings,
    findings: Findings,
    given: Observed,
    rows: Array,
    actions: Array,
    year: Year,
) -> None:
    """Take the episodes in `rows` through one year. With no actions, only observe them.

    Findings are drawn, unless `given` has rounds.
    """
    count, width = episodes.age.shape[1], episodes.weights.shape[1]
    for row in rows:
        e = unsigned(row)
        copy(episodes.weights, e * width, before_findings.weights, e * width, width)
        step = episodes.status[e].year
        incomplete = step < rules.last_first_step
        for i in range(count if len(actions) else 0):
            action = actions[e, i] if rules.allowed[i, np.uintp(actions[e, i])] else NOTHING
            year.action[e, i], year.inspection[e, i] = action, UNSEEN
            findings.expected_severity[e, i] = findings.size_mm[e, i] = 0.0
            findings.follow_up[e, i] = NOTHING
            here = (e * count + i) * width
            if incomplete and step < rules.first_step[i]:
                year.action[e, i] = NOTHING
                copy(episodes.failure, here, before_findings.start, here, width)
                copy(episodes.failure, here, before_findings.end, here, width)
                continue
            if action >= rules.first_repair:
                apply(tables, beliefs, episodes, scratch, e, i, action)
                episodes.age[e, i] = 0
                copy(episodes.failure, here, before_findings.start, here, width)
            else:
                copy(episodes.failure, here, before_findings.start, here, width)
                predict(tables, beliefs, episodes, scratch, e, i)
                episodes.age[e, i] += 1
            copy(episodes.failure, here, before_findings.end, here, width)
            if NOTHING < action < rules.first_repair or rules.monitors:
                _look(
                    tables,
                    beliefs,
                    scratch,
                    rules,
                    episodes,
                    before_findings,
                    findings,
                    given,
                    year,
                    e,
                    i,
                )
        observe(tables, beliefs, episodes, scratch, e, at, year)
        _report(rules, at, episodes, findings, year, e)
        failure, rise = year.failure[e], year.annual_failure[e]
        for i in range(count):
            rolled()
            rise[i] = annual_probability(failure[i], rise[i])
        for i in range(count if incomplete else 0):
            rolled()
            rise[i] *= step + (len(actions) > 0) >= rules.first_step[i]


@inlined
def _look(
    tables: Any,
    beliefs: Any,
    scratch: Any,
    rules: Rules,
    episodes: Episodes,
    before_findings: BeforeFindings,
    findings: Findings,
    given: Observed,
    year: Year,
    e: int,
    i: int,
) -> None:
    """The findings at the year's end, and the repair that follows them at once."""
    status, action, drawing = episodes.status[e], widened(year.action[e, i]), not len(given.source)
    follow_up = NOTHING if drawing else widened(given.follow_up[e, i])
    for turn in range(1 + rules.monitors if drawing else len(given.source)):
        if not drawing:
            source = widened(given.source[turn, e, i])
        elif turn == INSPECTION_ROUND:
            source = action if NOTHING < action < rules.first_repair else UNSEEN
        else:
            source = MONITORING if rules.outcome_share[i, MONITORING] else UNSEEN
        outcome, size_mm, expected = UNSEEN, 0.0, 0.0
        if source != UNSEEN:
            if drawing:
                outcome, size_mm, expected = draw(
                    tables, beliefs, episodes, before_findings, scratch, e, i, source
                )
            else:
                outcome, size_mm = widened(given.outcome[turn, e, i]), given.size_mm[turn, e, i]
            possible = condition(tables, beliefs, episodes, scratch, e, i, source, outcome, size_mm)
            if not possible and status.ruled_out_by == NOBODY:
                status.ruled_out_by = i
        if turn == INSPECTION_ROUND:
            year.inspection[e, i], findings.size_mm[e, i] = outcome, size_mm
            findings.expected_severity[e, i] = expected
            if drawing and outcome == DETECTED:
                own = status.repair_threshold_mm
                if not 0 < size_mm <= (rules.repair_threshold_mm[source] if np.isnan(own) else own):
                    follow_up = rules.follow_up[i, source]
        elif turn == MONITORING_ROUND:
            findings.monitoring[e, i], findings.monitoring_size_mm[e, i] = outcome, size_mm
    if follow_up != NOTHING:
        apply(tables, beliefs, episodes, scratch, e, i, follow_up)
        episodes.age[e, i], findings.follow_up[e, i] = 0, follow_up


@inlined
def _report(
    rules: Rules, at: Offsets, episodes: Episodes, findings: Findings, year: Year, e: int
) -> None:
    """The parts of the observation that no filter has a say in."""
    row, count, per_year = year.observation[e], episodes.age.shape[1], 1 / rules.horizon
    ages, outcomes = row[at.age : at.outcome], row[at.outcome : at.size]
    for i in range(count):
        rolled()
        ages[i] = episodes.age[e, i] * per_year
        share = rules.outcome_share[i, unsigned(year.action[e, i])]
        outcomes[i] = (year.inspection[e, i] + 1) * share
    for i in range(at.outlook - at.size):
        rolled()
        damage_mm = findings.size_mm[e, i]
        wall_mm = rules.original_wall_mm[i, unsigned(year.action[e, i])]
        if damage_mm and wall_mm:
            damage_mm = max(wall_mm - damage_mm, 0.0)
        row[at.size + i] = min(damage_mm * rules.critical_share[i], 1.0)
    for i in range(at.monitoring - at.action):
        rolled()
        row[at.action + i] = year.action[e, i] / (rules.allowed.shape[1] - 1)
    for i in range(at.factors - at.monitoring):
        rolled()
        share = rules.outcome_share[i, MONITORING]
        row[at.monitoring + i] = (findings.monitoring[e, i] + 1) * share
