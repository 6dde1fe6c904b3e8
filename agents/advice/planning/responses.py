"""What follows each finding of a planned inspection."""

from functools import partial

import numpy as np

from imp_gym.problem.codes import DETECTED, NOTHING
from imp_gym.problem.definition import Problem

from ..plan import Response, Work
from .advisers import Adviser
from .branch import Branch
from .options import Options, lasting
from .part import Curve, Part


def threshold_mm(problem: Problem, adviser: Adviser, source: int) -> float:
    own = adviser.repair_threshold_mm
    return float(problem.actions.repair_threshold_mm[source]) if own is None else own


def wants_repair(part: Part, adviser: Adviser) -> bool:
    """Of a known crack, whatever the limits. One that was not measured counts as deep."""
    return any(
        adviser.repairs_cracks(part.i, found.action)
        and not 0 < found.size_mm <= threshold_mm(part.setting.problem, adviser, found.action)
        for found in part.detections
    )


class Responder:
    """For the inspections of one campaign, from the branches before and after it."""

    def __init__(
        self, options: Options, adviser: Adviser, moment: int, before: Branch, after: Branch
    ) -> None:
        self._options, self._adviser, self._moment = options, adviser, moment
        self._before, self._after, self._problem = before, after, before.setting.problem

    def responses(self, task: Work) -> tuple[Response, ...]:
        """There are none where the plan repairs the component in that campaign anyway."""
        i, table = task.component, self._problem.actions
        repair = self._after.parts[i].last_repair
        if (repair and repair.time == task.time) or not self._options.repairs[i]:
            return ()
        if table.reads_thickness[i, task.action]:
            return (self._to_reading(task),) if task.reading else ()
        respond = self._to_rating if table.gives_rating[i, task.action] else self._to_detection
        outcomes = range(table.outcome_count[i, task.action])
        possible = (respond(task, outcome) for outcome in outcomes if outcome != task.outcome)
        return tuple(response for response in possible if response.repair)

    def _to_reading(self, task: Work) -> Response:
        i, moment, repairs = task.component, self._moment, self._options.repairs[task.component]
        if len(repairs) == 1 or not self._after.setting.has_targets:
            return Response(task.outcome, repairs[0])
        thinner = self._before.parts[i].reading_thinner(moment, task)
        if not thinner.is_possible:
            return Response(task.outcome, repairs[0])
        trial = partial(self._after.with_part(thinner).trial, i, moment)
        return Response(task.outcome, lasting(trial, i, repairs, moment, moment + 1))

    def _to_detection(self, task: Work, outcome: int) -> Response:
        i, table, adviser = task.component, self._problem.actions, self._adviser
        if outcome != DETECTED:
            return Response(outcome, NOTHING)
        repair = int(table.follow_up[i, task.action])
        repair = repair or adviser.repair_after(self._before, self._moment, task, outcome)
        has_deadline = self._has_deadline(task, outcome)
        needed = has_deadline or self._before.setting.has_targets
        if not repair and (needed or adviser.repairs_cracks(i, task.action)):
            repair = self._lasting_repair(task, outcome)
        may_be_left = table.measures_size[task.action] and not has_deadline
        threshold = threshold_mm(self._problem, adviser, task.action) if may_be_left else 0.0
        return Response(outcome, repair, threshold)

    def _to_rating(self, task: Work, outcome: int) -> Response:
        wanted = self._adviser.repair_after(self._before, self._moment, task, outcome)
        if wanted and self._breaks_a_target(task, outcome, wanted):
            return Response(outcome, self._lasting_repair(task, outcome))
        if self._has_deadline(task, outcome) or self._breaks_a_target(task, outcome, NOTHING):
            return Response(outcome, wanted or self._lasting_repair(task, outcome))
        limits = self._problem.limits
        return Response(outcome, wanted, waits_for_budget=bool(limits and limits.budget < np.inf))

    def _has_deadline(self, task: Work, outcome: int) -> bool:
        limits = self._problem.limits
        if not (limits and limits.repair_within):
            return False
        return bool(outcome >= limits.finding_from[task.component, task.action])

    def _breaks_a_target(self, task: Work, outcome: int, repair: int) -> bool:
        """Before another campaign could be held, and where the supposed outcome would not."""
        if not self._after.setting.has_targets:
            return False
        moment, then = self._moment, self._if_found(task, outcome, repair)
        if then.target_due(task.component, moment) == moment and outcome > task.outcome:
            return True
        return then.system_due(moment, moment + 1) < self._after.system_due(moment, moment + 1)

    def _lasting_repair(self, task: Work, outcome: int) -> int:
        i, repairs = task.component, self._options.repairs[task.component]
        if len(repairs) == 1 or not self._after.setting.has_targets:
            return repairs[0]
        if self._problem.actions.gives_rating[i, task.action]:  # the system's target counts too
            repairs = [r for r in repairs if not self._breaks_a_target(task, outcome, r)] or repairs
        trial = partial(self._if_found, task, outcome)
        return lasting(trial, i, repairs, self._moment, self._moment + 1)

    def _if_found(self, task: Work, outcome: int, repair: int) -> Branch:
        """Good for this moment and the next."""
        moment, earlier = self._moment, self._before.parts[task.component]
        found = earlier.showing(moment, task.action, outcome)
        if not (chain := self._after.setting.grid.chain(task.component)):
            return self._after.with_part(found.after(moment, repair))
        # From the belief, since the continuous model cannot suppose what this branch rules out.
        belief, age = earlier.belief_if(moment, task.action, outcome), earlier.age(moment)
        if repair:
            belief, age = chain.effects[repair].on(belief), 0
        rows = chain.failure_forms[:, min(age, len(chain.transitions) - 1)] @ belief
        found.curves = [
            Curve(moment, np.multiply.outer(rows, np.ones(len(evidence))), evidence)
            for _, _, evidence in self._after.parts[task.component].curves
        ]
        return self._after.with_part(found)
