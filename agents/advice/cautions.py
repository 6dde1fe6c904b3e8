"""What an owner should know of a plan before signing it."""

from collections.abc import Iterator

import numpy as np

from imp_gym.problem.codes import DETECTED, MONITORING
from imp_gym.spec.maintenance import DEFAULT_SIZING_ERROR_MM

from .assessment import Assessment
from .plan import POSSIBLY_FAILED, Plan, is_repair
from .planning.schedule import Scheduled
from .wording import Dates, listed, probability

_NOTABLY_FAILED = 0.1


def of_plan(assessment: Assessment, scheduled: Scheduled, dates: Dates) -> Iterator[str]:
    plan, problem = assessment.plan, assessment.plan.problem
    if not all(course.probabilities.converged for course in assessment.courses):
        error = assessment.outlook.error
        yield f"probabilities still moved by up to {error:.1%} on the finest grid"
    if problem.accounting == "published" and problem.spec.correlation.correlated:
        yield "'published' accounting ignores the correlation; the advice's figures do not"
    yield from _default_sizing_errors(plan)
    yield from plan.doubts.too_few_samples
    if problem.actions.monitored.any():
        yield "the plan takes no credit for future monitoring; advise again when it shows something"
    for (i, advised, _), own in scheduled.overruled:
        yield (
            f"for '{problem.names[i]}' the agent chose '{problem.actions.names[own]}', but "
            f"'{problem.actions.names[advised]}' is advised, since a crack was found there"
        )
    if names := list(dict.fromkeys(problem.names[w.component] for w in scheduled.unaffordable)):
        yield f"the budget cannot pay today for the repair of {listed(names)}"
    yield from _unattended(assessment)
    yield from _possibly_failed(assessment)
    yield from _walls_over_their_target(assessment, dates)
    yield from _mean_over_the_system_target(assessment, dates)


def _default_sizing_errors(plan: Plan) -> Iterator[str]:
    spec, names = plan.problem.spec, plan.problem.actions.names
    for source in sorted(
        {work.action for work in plan.recorded if work.size_mm and work.outcome == DETECTED}
    ):
        name = "monitoring" if source == MONITORING else names[source]
        stated = (spec.inspections or {}).get(name, spec.inspection)
        method = spec.monitoring if source == MONITORING and spec.monitoring else stated
        # A stored spec states every key that has a value, so there only the value can tell.
        is_stored = method.model_fields_set >= method.model_dump(exclude_none=True).keys()
        is_left = "sizing_error_mm" not in method.model_fields_set or is_stored
        if is_left and method.sizing_error_mm == DEFAULT_SIZING_ERROR_MM:
            yield (
                f"the sizing error of '{name}' was left at its default of "
                f"{DEFAULT_SIZING_ERROR_MM:g} mm, which takes its readings as nearly exact. "
                "Repeated readings then make the forecast far too sure; give its sizing_error_mm"
            )


def _unattended(assessment: Assessment) -> Iterator[str]:
    """If the plan does not repair today what may well have failed."""
    plan, problem = assessment.plan, assessment.plan.problem
    left = assessment.curves.after.component[0] > _NOTABLY_FAILED
    left[[t.component for t in plan.tasks if t.time == plan.now and is_repair(problem, t)]] = False
    if not (names := [problem.names[i] for i in np.flatnonzero(left)]):
        return
    note = (
        f"the plan leaves {listed(names)} alone today, with no repair, at a probability of having "
        f"failed of over {_NOTABLY_FAILED:.0%}"
    )
    if problem.spec.risk == "cumulative":
        note += (
            "; 'risk: cumulative' charges nothing for damage that is already there, so use "
            "'risk: annual' if every year's load could bring the collapse"
        )
    yield note


def _possibly_failed(assessment: Assessment) -> Iterator[str]:
    """If a target is kept only because it takes the component for sound."""
    problem, after = assessment.plan.problem, assessment.curves.after.at(0)
    if not problem.limits:
        return
    target = problem.limits.target
    hidden = (after.component > np.maximum(POSSIBLY_FAILED, target)) & (
        after.component_annual <= target
    )
    if hidden.any():
        yield (
            f"{listed([problem.names[i] for i in np.flatnonzero(hidden)])} may be failed even "
            f"after today's work, with a probability of up to {after.component[hidden].max():.0%}. "
            "The annual target takes a component for sound, so inspect it, or repair it surely"
        )


def _walls_over_their_target(assessment: Assessment, dates: Dates) -> Iterator[str]:
    """The dates do not follow a wall that a reading has had repaired."""
    plan, problem, ahead = assessment.plan, assessment.plan.problem, assessment.forecast
    if not problem.limits:
        return
    rise = np.diff(ahead.component, axis=0).clip(0) * problem.actions.reads_thickness.any(1)
    over = rise - 3 * np.sqrt(rise / ahead.futures) > problem.limits.target
    if names := [problem.names[i] for i in np.flatnonzero(over.any(0))]:
        yield (
            "as a mean over what readings may show, the dated tasks alone let the annual "
            f"probability of {listed(names)} reach {probability(rise[over].max())}, from "
            f"{dates.moment(plan.times[over.any(1).argmax()])} on; advise again after each campaign"
        )


def _mean_over_the_system_target(assessment: Assessment, dates: Dates) -> Iterator[str]:
    problem, ahead = assessment.plan.problem, assessment.forecast
    if not (problem.limits and problem.prices.annual):
        return
    over = (ahead.system - 2 * ahead.system_stderr > problem.limits.system_target)[1:]
    if over.any() and assessment.curves.after.system_annual.max() <= problem.limits.system_target:
        yield (
            "the system keeps its target only while nothing is found: as a mean over findings, "
            f"the dated tasks alone let it reach {probability(ahead.system[1:].max())}, from "
            f"{dates.moment(assessment.plan.times[over.argmax()])} on; advise again after a finding"
        )
