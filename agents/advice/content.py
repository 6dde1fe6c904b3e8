"""The parts of advice.json that follow from the plan. docs/reference/advice.md describes them."""

from typing import Any

import numpy as np

from imp_gym.problem.codes import NOTHING
from imp_gym.problem.definition import Problem

from . import verdict_words
from .assessment import Assessment
from .plan import BUDGET, Work, is_detection, is_repair
from .probabilities import PastAndFuture, reliability_index
from .schedule_content import schedule
from .wording import Dates, listed

Data = dict[str, Any]


def of_assessment(
    assessment: Assessment, outlook: PastAndFuture, look_ahead: int, dates: Dates
) -> Data:
    plan, problem = assessment.plan, assessment.plan.problem
    findings = [_last_finding(problem, own, dates) for own in plan.by_component(plan.recorded)]
    return {
        **_present_state(assessment, outlook),
        "action_names": problem.actions.names,
        "actions": plan.first_actions().tolist(),
        "reasons": _reasons(assessment, findings, dates),
        "last_finding": findings,
        "limits": verdict_words.limits(assessment, dates),
        "schedule": schedule(assessment, look_ahead, dates),
        "forecast": _forecast(assessment, outlook),
        "ratings": _ratings(assessment),
        "work": _work_per_year(assessment),
        "budget": verdict_words.periods(assessment, dates),
    }


def _lapsed(assessment: Assessment) -> list[list[str]]:
    """For each component, the limits by which it is overdue."""
    lapsed: list[list[str]] = [[] for _ in assessment.plan.problem.names]
    for kind, verdict in assessment.verdicts.items():
        for i in verdict.overdue:
            lapsed[i].append(kind)
    return lapsed


def _present_state(assessment: Assessment, outlook: PastAndFuture) -> Data:
    problem, now = assessment.plan.problem, outlook.future.figures.at(0)
    past = outlook.past.at_whole_years().figures
    targets = problem.limits.target if problem.limits else np.full(problem.size, np.inf)
    over = assessment.curves.idle.component_annual > targets
    plan_year = int(assessment.plan.now) + problem.spec.first_year
    return {
        "components": problem.names,
        "component_failure_probability": now.component.tolist(),
        "component_reliability_index": reliability_index(now.component),
        "annual_failure_probability": now.component_annual.tolist(),
        "annual_target": [float(target) if target < np.inf else None for target in targets],
        "overdue": [bool(kinds) for kinds in _lapsed(assessment)],
        "next_inspection_year": [
            plan_year + max(int(own.argmax()) - 1, 0) if own.any() else None for own in over.T
        ],
        "system_failure_probability": float(now.system),
        "system_reliability_index": reliability_index(now.system),
        "system_annual_failure_probability": float(now.system_annual),
        "importance": outlook.importance.tolist(),
        "past": {
            "component_failure_probability": past.component.tolist(),
            "annual_failure_probability": past.component_annual.tolist(),
            "system_failure_probability": past.system.tolist(),
        },
        "numerical_error": outlook.error,
    }


def _forecast(assessment: Assessment, outlook: PastAndFuture) -> Data:
    def case(system: np.ndarray, components: np.ndarray, cost: Any, risk: Any) -> Data:
        return {
            "system_failure_probability": system.tolist(),
            "system_reliability_index": reliability_index(system),
            "component_failure_probability": components.tolist(),
            "remaining_cost": dict(zip(("mean", "stderr"), cost, strict=True)),
            "remaining_risk": dict(zip(("mean", "stderr"), risk, strict=True)),
        }

    (times, idle), ahead, exact = outlook.future, assessment.forecast, (assessment.idle_cost, 0.0)
    system, components = ahead.system[-len(times) :].copy(), ahead.component[-len(times) :].copy()
    system[0], components[0] = idle.system[0], idle.component[0]
    without_plan = case(idle.system, idle.component, exact, exact)
    without_plan["annual_failure_probability"] = idle.component_annual[:-1].tolist()
    without_plan["system_annual_failure_probability"] = idle.system_annual[:-1].tolist()
    with_plan = case(system, components, ahead.cost, ahead.risk)
    with_plan["system_failure_probability_stderr"] = ahead.system_stderr[-len(times) :].tolist()
    return {
        "years": [int(time) if time.is_integer() else time for time in times.tolist()],
        "without_plan": without_plan,
        "with_plan": with_plan,
        "episodes": ahead.futures,
        "why_dearer": _why_dearer(assessment),
    }


def _why_dearer(assessment: Assessment) -> str | None:
    """None unless the plan costs more than doing nothing."""
    ahead, idle = assessment.forecast, assessment.idle_cost
    if ahead.cost.mean <= idle * (1 + 1e-4):
        return None
    work, removed = ahead.cost.mean - ahead.risk.mean, idle - ahead.risk.mean
    effect = f"removes {removed:,.4g} of risk" if removed >= 0 else "removes no risk"
    failure = assessment.plan.problem.spec.costs.failure
    sums = (
        f"The plan costs more than doing nothing: its work costs {work:,.0f} and {effect}, at a "
        f"failure cost of {failure:,g}. "
    )
    verdicts = assessment.idle_verdicts
    if broken := [k for k in verdicts if k != BUDGET and verdicts[k].passes_with_plan is not True]:
        return sums + f"Doing nothing would break the {listed(broken, quoted=False)}."
    return sums + (
        "Doing nothing would break no limit: the work is the adviser's own choice, or the repair "
        "of what was found."
    )


def _ratings(assessment: Assessment) -> list[Data]:
    plan, course, found = assessment.plan, assessment.courses[-1], []
    spec, grid = plan.problem.spec, course.probabilities.grid
    rated = [
        (i, model)
        for i, component in enumerate(spec.each_component)
        if (model := spec.deterioration_of(component)).ratings
    ]
    weights = next(course.given_factors()).weights if rated else np.zeros(0)
    for i, model in rated:
        chain, masses = grid.chain(i), grid.states(i, course.recorded.events[i], plan.times)
        assert chain
        idle = weights @ (masses / np.maximum(masses.sum(2, keepdims=True), 1e-300))
        planned = np.r_[idle[:1], assessment.forecast.states.get(i, idle)[1:]]
        by_rating = np.eye(model.state_count)[chain.level]
        cases = {
            "without_plan": (idle @ by_rating).tolist(),
            "with_plan": (planned @ by_rating).tolist(),
        }
        found.append({"component": plan.problem.names[i], "states": model.ratings, **cases})
    return found


def _work_per_year(assessment: Assessment) -> list[Data]:
    problem, ahead = assessment.plan.problem, assessment.forecast
    return [
        {
            "year": year + problem.spec.first_year,
            "actions": dict(
                zip(problem.actions.names[1:], ahead.work[year, 1:].tolist(), strict=True)
            ),
            "spending": float(ahead.spending[year]),
        }
        for year in range(int(assessment.plan.now), problem.horizon)
    ]


def _reasons(assessment: Assessment, findings: list[str | None], dates: Dates) -> list[str]:
    plan, problem = assessment.plan, assessment.plan.problem
    ahead, actions = min(3, len(plan.times) - 1), plan.first_actions()
    failed, by = assessment.curves.idle.component[ahead], dates.moment(plan.times[ahead])
    at_risk = problem.system.shares(failed[None])[0]
    rank = 1 + len(at_risk) - np.sort(at_risk).searchsorted(at_risk * (1 + 1e-9), side="right")
    texts = []
    for i, lapsed in enumerate(_lapsed(assessment)):
        facts = [f"overdue by its {limit}" for limit in lapsed]
        facts += filter(None, [findings[i]])
        if not problem.reachable[i]:
            facts.append("cannot be reached")
        if actions[i] != NOTHING:
            facts.append(f"cumulative probability {failed[i]:.1e} by {by} if left")
            facts.append(f"rank {rank[i]} by risk")
        texts.append("; ".join(facts))
    return texts


def _last_finding(problem: Problem, recorded: list[Work], dates: Dates) -> str | None:
    """The last detection or rating since the last repair."""
    table = problem.actions
    for work in reversed(recorded):
        if is_repair(problem, work):
            break
        i, when = work.component, f"in {dates.year(work.year)}"
        if table.gives_rating[i, work.action]:
            return f"rated {table.components[i].outcomes[work.action][work.outcome]} {when}"
        if is_detection(problem, work):
            return f"detected {when} and not repaired"
    return None
