"""The limits, stated once. Every verdict comes from here, and nothing here knows any planner.

| limit | holds when |
|---|---|
| a target | the annual probability is at most that, after each campaign and until the next |
| an interval | no more than that passes without an inspection or a repair |
| the deadline | no more than that passes from a finding to its repair |
| the budget | no period's tasks go beyond it, nor most likely the repairs that follow findings |

What breaks one of the first three today is *overdue*. A plan passes if it sees to that today.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from imp_gym.problem.codes import CLEAN, MONITORING
from imp_gym.problem.limits import ANY_METHOD

from .curves import Curves, courses_of
from .plan import (
    BUDGET,
    DEADLINE,
    INTERVAL,
    SYSTEM_TARGET,
    TARGET,
    Plan,
    Work,
    budget_periods,
    is_repair,
    overrun,
    spending,
)

_ROUNDING = 1e-9


class Verdict(NamedTuple):
    """True, False, or None where doubtful records leave it open."""

    passes_now: bool | None
    passes_with_plan: bool | None
    overdue: tuple[int, ...] = ()
    missed: tuple[int, ...] = ()
    """The components that break the limit even with the plan."""


def check(
    plan: Plan, curves: Sequence[Curves] | None = None, overrun_chances: Sequence[float] = ()
) -> dict[str, Verdict]:
    """A verdict on each kind of limit that the structure has.

    Args:
        curves: the plan's, for each version of the records, if they have been worked out.
        overrun_chances: of each period of the budget, by the forecast.
    """
    limits, verdicts = plan.problem.limits, {}
    if not limits:
        return {}
    if limits.has_targets:
        curves = curves or [course.curves for course in courses_of(plan)]
        if np.isfinite(limits.target).any():
            annuals = [(own.before.component_annual, own.after.component_annual) for own in curves]
            verdicts[TARGET] = _on_targets(plan, annuals, limits.target)
        if limits.system_target < np.inf:
            annuals = [
                (c.before.system_annual[:, None], c.after.system_annual[:, None]) for c in curves
            ]
            verdict = _on_targets(plan, annuals, limits.system_target)
            verdicts[SYSTEM_TARGET] = Verdict(verdict.passes_now, verdict.passes_with_plan)
    if limits.interval.size:
        verdicts[INTERVAL] = _on_dates(plan, _inspections_due)
    if limits.repair_within:
        verdicts[DEADLINE] = _on_dates(plan, _repairs_due)
    if periods := budget_periods(plan.problem, plan.now):
        spent, planned = spending(plan.problem, plan.recorded), spending(plan.problem, plan.tasks)
        beyond = [overrun(plan.problem, spent[p].sum(), planned[p].sum()) for p in periods]
        verdicts[BUDGET] = Verdict(
            passes_now=not overrun(plan.problem, 0.0, spent[periods[0]].sum()),
            passes_with_plan=not any(beyond) and max(overrun_chances, default=0) <= 0.5,
        )
    return verdicts


def _on_targets(
    plan: Plan, annuals: list[tuple[np.ndarray, np.ndarray]], target: np.ndarray | float
) -> Verdict:
    """`annuals` has [time, component] before and after the work, for each version."""
    # Written so that a figure that is no number passes nothing.
    now = [~(before[0] <= target) for before, _ in annuals]
    later = [~(np.vstack([after, before[1:]]) <= target).all(0) for before, after in annuals]
    doubts, problem = plan.doubts, plan.problem
    cracks = {i for i in doubts.cracks if np.broadcast_to(target, problem.size)[i] < np.inf}
    repaired = {t.component for t in plan.tasks if t.time == plan.now and is_repair(problem, t)}
    credit_in_doubt = any(t.action in doubts.methods and t.outcome == CLEAN for t in plan.tasks)
    return Verdict(
        _passes(now, doubts.model_too_kind or bool(cracks)),
        _passes(later, doubts.model_too_kind or bool(cracks - repaired) or credit_in_doubt),
        *(tuple(np.flatnonzero(np.any(broken, axis=0)).tolist()) for broken in (now, later)),
    )


def _passes(broken: Sequence[np.ndarray | np.bool_], in_doubt: bool) -> bool | None:
    """A FAIL may rest on the records as they stand. A PASS must hold in every version of them."""
    if broken[0].any():
        return False
    return None if in_doubt or np.any(broken) else True


#: A component's duties, from its work in order: when each is due, and when it is done.
Duties = Callable[[Plan, int, list[Work]], list[tuple[float, float]]]


def _on_dates(plan: Plan, duties: Duties) -> Verdict:
    now, end, overdue, missed = plan.now, plan.problem.horizon, [], []
    each = plan.by_component(plan.recorded), plan.by_component(plan.tasks)
    for i, (recorded, tasks) in enumerate(zip(*each, strict=True)):
        if any(done == np.inf and due < now - _ROUNDING for due, done in duties(plan, i, recorded)):
            overdue.append(i)
        if any(
            due < end - _ROUNDING and done > max(due, now) + _ROUNDING
            for due, done in duties(plan, i, recorded + tasks)
        ):
            missed.append(i)
    return Verdict(not overdue, not missed, tuple(overdue), tuple(missed))


def _inspections_due(plan: Plan, i: int, work: list[Work]) -> list[tuple[float, float]]:
    problem, duties = plan.problem, list[tuple[float, float]]()
    assert problem.limits
    for method, years in enumerate(problem.limits.interval[i].tolist()):
        times = [
            each.time
            for each in work
            if is_repair(problem, each)
            or (each.action != MONITORING and method in (ANY_METHOD, each.action))
        ]
        if years:
            due = [time + years for time in (problem.installed[i], *times)]
            duties += zip(due, [*times, np.inf], strict=True)
    return duties


def _repairs_due(plan: Plan, i: int, work: list[Work]) -> list[tuple[float, float]]:
    problem, duties, next_repair = plan.problem, [], np.inf
    assert problem.limits
    for each in reversed(work):
        if is_repair(problem, each):
            next_repair = each.time
        elif each.outcome >= problem.limits.finding_from[i, each.action]:
            duties.append((each.time + problem.limits.repair_within, next_repair))
    return duties
