"""The check's verdicts as advice.json has them."""

from typing import Any

import numpy as np

from .assessment import Assessment
from .check import Verdict
from .plan import (
    BUDGET,
    DEADLINE,
    INTERVAL,
    SYSTEM_TARGET,
    TARGET,
    budget_periods,
    overrun,
    spending,
)
from .wording import Dates, counted, listed, probability

Data = dict[str, Any]
TITLES = {
    TARGET: "Each component's annual failure probability",
    SYSTEM_TARGET: "The system's annual failure probability",
    INTERVAL: "Time between inspections",
    DEADLINE: "Repair of a finding",
    BUDGET: "Budget",
}
_LEFT_OPEN = " Doubtful records leave this open: settle the surprises first."
_TOO_FEW_PATHS = " Too few sampled paths leave this open: sample more paths."


def limits(assessment: Assessment, dates: Dates) -> list[Data]:
    return [
        {
            "limit": TITLES[kind],
            "value": _value(assessment, kind),
            "passes_now": verdict.passes_now,
            "passes_with_plan": verdict.passes_with_plan,
            "detail": _detail(assessment, kind, verdict, dates) + _why_open(assessment, verdict),
        }
        for kind, verdict in assessment.verdicts.items()
    ]


def _value(assessment: Assessment, kind: str) -> str:
    own = assessment.plan.problem.limits
    assert own
    if kind == TARGET:
        targets = np.unique(own.target[np.isfinite(own.target)])[[0, -1]]
        return "at most " + " to ".join(dict.fromkeys(f"{target:.3g}" for target in targets))
    if kind == SYSTEM_TARGET:
        return f"at most {own.system_target:.3g}"
    if kind == INTERVAL:
        shortest, longest = np.unique(own.interval[own.interval > 0])[[0, -1]].tolist()
        return f"at most {f'{shortest} to ' * (shortest < longest)}{counted(longest, 'year')}"
    if kind == DEADLINE:
        return f"within {counted(own.repair_within, 'year')}"
    return f"{own.budget:,g} in {counted(own.period, 'year')}"


def _why_open(assessment: Assessment, verdict: Verdict) -> str:
    if None not in (verdict.passes_now, verdict.passes_with_plan):
        return ""
    return _TOO_FEW_PATHS if assessment.plan.doubts.too_few_samples else _LEFT_OPEN


def _detail(assessment: Assessment, kind: str, verdict: Verdict, dates: Dates) -> str:
    if kind == BUDGET:
        return _of_the_budget(periods(assessment, dates))
    plan, curves = assessment.plan, assessment.curves
    if kind == SYSTEM_TARGET:
        highest = max(curves.after.system_annual.max(), curves.before.system_annual[1:].max())
        return (
            f"Now {probability(curves.idle.system_annual[0])}; with the plan at most "
            f"{probability(highest)}, if nothing is found."
        )
    overdue, missed = ([plan.problem.names[i] for i in each] for each in verdict[2:])
    detail = f"Overdue: {listed(overdue)}." if overdue else "None is overdue."
    return detail + f" No work that is open keeps it for {listed(missed)}." * bool(missed)


def _of_the_budget(rows: list[Data]) -> str:
    likeliest = max(rows, key=lambda row: row["overrun_probability"])
    if over := [f"{row['overrun']:,.4g} in {row['period']}" for row in rows if row["overrun"]]:
        return f"Safety goes first, and needs more: {listed(over, quoted=False)}."
    if not (chance := likeliest["overrun_probability"]):
        return "No period is overrun."
    share = f"{chance:.1%}" if chance >= 0.001 else "under 0.1%"
    return (
        "No period is overrun if nothing is found. With the repairs that findings need, the chance "
        f"of an overrun is highest in {likeliest['period']}: {share}."
    )


def periods(assessment: Assessment, dates: Dates) -> list[Data]:
    plan, problem, ahead = assessment.plan, assessment.plan.problem, assessment.forecast
    spent, planned = spending(problem, plan.recorded), spending(problem, plan.tasks)
    return [
        {
            "period": dates.years(years.start, years.stop),
            "budget": problem.limits and problem.limits.budget,
            "spent": float(spent[years].sum()),
            "planned": float(planned[years].sum()),
            "overrun": float(overrun(problem, spent[years].sum(), planned[years].sum())),
            "expected": float(ahead.spending[years].sum()),
            "overrun_probability": chance,
        }
        for years, chance in zip(
            budget_periods(problem, plan.now), ahead.overrun_chances, strict=True
        )
    ]
