"""One campaign: the work that keeps the limits until a given moment."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from imp_gym.problem.codes import NOTHING
from imp_gym.problem.limits import ANY_METHOD

from ..plan import DEADLINE, INTERVAL, KNOWN_CRACK, SYSTEM_TARGET, TARGET, Work
from .advisers import Adviser, Wish, one_each
from .branch import Branch
from .options import Options, lasting
from .responses import wants_repair
from .system_work import NOTABLY_LOWER, keeping_the_system

_SYSTEM = -1


class Campaign:
    """Inspections come first. A component that they cannot keep for a year is repaired instead."""

    def __init__(self, options: Options, adviser: Adviser, moment: int, until: int) -> None:
        self._options, self._adviser, self._moment, self._until = options, adviser, moment, until
        #: The components that inspections cannot keep, and those that were tried for their target.
        self._beyond_inspection: set[int] = set()
        self._tried: set[int] = set()

    def held(self, branch: Branch, wishes: Sequence[Wish]) -> Branch:
        """A component has one repair a year, so a target may need a better one in its place."""
        held = self._held(branch, wishes)
        if not held.setting.has_targets or not (missed := self._missed(held)):
            return held
        repairs = branch.setting.problem.actions.repairs
        repaired = [task for task in held.tasks[len(branch.tasks) :] if task.action in repairs]
        repaired = [task for task in repaired if missed & {task.component, _SYSTEM}]
        if not (better := [wish for task in repaired if (wish := self._better(branch, task))]):
            return held
        rival = self._held(branch, one_each([*better, *wishes]))
        return rival if self._missed(rival) < missed else held

    def _missed(self, branch: Branch) -> set[int]:
        """The components, and the system, that would break a limit before the next moment."""
        moment = self._moment
        missed = set(np.flatnonzero(branch.dues(moment) <= moment).tolist())
        return missed | {_SYSTEM} if branch.system_due(moment, moment + 1) == moment else missed

    def _better(self, branch: Branch, task: Work) -> Wish | None:
        """The repair after which failure is least likely, if that is notably less so."""
        i, failed = task.component, {}
        for repair in (task.action, *self._options.repairs[i]):
            curve = branch.parts[i].after(self._moment, repair).curves[-1]
            failed[repair] = curve.values[1, [0, 2]].sum(0) @ branch.weights[-1]
        best = min(failed, key=failed.__getitem__)
        is_better = failed[best] < NOTABLY_LOWER * failed[task.action]
        return (
            Wish(i, best, TARGET if branch.setting.aims[i] < np.inf else SYSTEM_TARGET)
            if is_better
            else None
        )

    def _held(self, branch: Branch, wishes: Sequence[Wish]) -> Branch:
        self._beyond_inspection = set()
        while True:
            self._tried = set()
            held = self._served(branch, wishes)
            urgent = {i for i in self._tried if held.target_due(i, self._moment) == self._moment}
            if urgent <= self._beyond_inspection:
                break
            self._beyond_inspection |= urgent
        held = keeping_the_system(held, self._options, self._moment, self._until)
        tasks, repairs = held.tasks[len(branch.tasks) :], branch.setting.problem.actions.repairs
        inspected = {task.component for task in tasks if task.action not in repairs}
        # What is repaired whatever it shows needs no inspection.
        in_vain = [task for task in tasks if task.action in repairs and task.component in inspected]
        if not in_vain:
            return held
        instead = [Wish(task.component, task.action, task.reason) for task in in_vain]
        return self._held(branch, one_each([*instead, *wishes]))

    def _served(self, branch: Branch, wishes: Sequence[Wish]) -> Branch:
        moment, repairs = self._moment, branch.setting.problem.actions.repairs
        for i, action, reason in (wish for wish in wishes if wish.action in repairs):
            branch = branch.after(i, moment, action, reason, moment)
        for i in sorted(self._beyond_inspection):
            branch = self._as_a_last_resort(branch, i)
        for i, action, reason in (wish for wish in wishes if wish.action not in repairs):
            if branch.parts[i].seen[action] < branch.setting.times[moment]:
                due = branch.parts[i].inspections_due
                if moment in (due.get(ANY_METHOD), due.get(action)):
                    reason = INTERVAL  # so that nobody takes it for optional
                branch = branch.after(i, moment, action, reason, moment)
        while True:  # each clean result changes what the others need
            before, dues = branch, branch.dues(moment)
            for i in np.argsort(dues, kind="stable").tolist():
                part = branch.parts[i]
                if (dues[i] < self._until or part.detections) and part.is_installed(moment):
                    branch = self._kept(branch, i)
            if branch is before:
                return branch

    def _kept(self, branch: Branch, i: int) -> Branch:
        moment, until, time = self._moment, self._until, branch.setting.times[self._moment]
        if (repaired := self._repaired_if_due(branch, i)) is not branch:
            return repaired
        for method, due in branch.parts[i].inspections_due.items():
            if method != ANY_METHOD and due < until and branch.parts[i].seen[method] < time:
                branch = branch.after(i, moment, method, INTERVAL, due)
        if (due := branch.target_due(i, moment)) < until and i not in self._tried:
            self._tried.add(i)
            branch = self._inspected_for_its_target(branch, i, due)
        part = branch.parts[i]
        due = part.inspections_due.get(ANY_METHOD, until)
        if due < until and part.seen[ANY_METHOD] < time:
            branch = branch.after(i, moment, self._options.methods[i][0], INTERVAL, due)
        return branch

    def _repaired_if_due(self, branch: Branch, i: int) -> Branch:
        """A known crack is repaired where an inspection would be due, too."""
        part, end = branch.parts[i], branch.setting.end
        dues = {DEADLINE: part.repair_due}
        if part.detections:
            inspection = min(part.inspections_due.values(), default=end)
            dues = {TARGET: branch.target_due(i, self._moment), **dues, INTERVAL: inspection}
        reason = min(dues, key=dues.__getitem__)
        if dues[reason] == end and wants_repair(part, self._adviser):
            reason, dues = KNOWN_CRACK, {KNOWN_CRACK: self._moment}  # no limit will ever ask for it
        if dues[reason] >= self._until or not (repair := self._repair(branch, i)):
            return branch
        return branch.after(i, self._moment, repair, reason, dues[reason])

    def _repair(self, branch: Branch, i: int) -> int:
        if not branch.parts[i].can_be_repaired(self._moment):
            return NOTHING
        trial = partial(branch.trial, i, self._moment)
        return lasting(trial, i, self._options.repairs[i], self._moment, self._until)

    def _inspected_for_its_target(self, branch: Branch, i: int, due: int) -> Branch:
        moment, part = self._moment, branch.parts[i]
        hopeless = i in self._beyond_inspection
        if part.detections or (hopeless and part.done_in(moment)):
            return branch
        time, trial = branch.setting.times[moment], partial(branch.trial, i, self._moment)
        methods = [method for method in self._options.preventive[i] if part.seen[method] < time]
        method = lasting(trial, i, [NOTHING, *methods], moment, self._until)
        if not method or (hopeless and not self._lowers(branch, trial(method), i)):
            return branch
        return branch.after(i, moment, method, TARGET, due)

    def _as_a_last_resort(self, branch: Branch, i: int) -> Branch:
        repair = NOTHING if branch.parts[i].detections else self._repair(branch, i)
        if repair and self._lowers(branch, branch.trial(i, self._moment, repair), i):
            return branch.after(i, self._moment, repair, TARGET, self._moment)
        return branch

    def _lowers(self, before: Branch, after: Branch, i: int) -> bool:
        """To within the target, or at least notably."""
        high, low = (branch.annual(i, self._moment)[:2].max() for branch in (before, after))
        return bool(low <= max(before.setting.aims[i], NOTABLY_LOWER * high))
