"""The plan: dated tasks, and what follows each finding. All that the advice says comes from it.

Work is done today, or on the first day of a later year of service. Times are years since the start.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from imp_gym.inference.continuous import ContinuousRisk, Event, Finding, Repairing
from imp_gym.problem.codes import DETECTED, MONITORING, NOTHING, UNSEEN
from imp_gym.problem.definition import Problem

#: The kinds of limit. All but the budget are also reasons for a task.
TARGET, SYSTEM_TARGET = "annual target", "system target"
INTERVAL, DEADLINE, BUDGET = "inspection interval", "deadline for a finding", "budget"
#: The other reasons.
KNOWN_CRACK, CHOSEN = "known crack", "chosen for its expected cost"
#: Our choice: from this cumulative probability on, an annual one says too little by itself.
POSSIBLY_FAILED = 0.02


class Response(NamedTuple):
    """The repair that follows one outcome of an inspection, in the same campaign."""

    outcome: int
    repair: int
    deeper_than_mm: float = 0.0
    """A crack that is measured at most this deep is left."""
    waits_for_budget: bool = False
    """No limit needs it, so it is put off to the first campaign whose period can pay for it."""


class SupposedReading(NamedTuple):
    """Of a planned thickness reading. The plan's branch is that on which it meets its limit."""

    expected_mm: float
    """Its median."""
    limit_mm: float
    """A thinner wall is repaired in that campaign."""
    probability_thinner: float
    lasts_until: float
    """Until then it keeps its target, even if this reading and earlier ones are at their limits."""


class Work(NamedTuple):
    """An inspection, a result of monitoring or a repair: recorded, or planned as a *task*."""

    time: float
    year: int
    """Of service, from 0."""
    component: int
    action: int
    outcome: int = UNSEEN
    """Of a task, what it shows if nothing is found; UNSEEN where nothing can be supposed."""
    size_mm: float = 0.0
    """A recorded depth or remaining wall."""
    reason: str = ""
    due: float = 0.0
    """The time of the last campaign that could have held the task."""
    responses: tuple[Response, ...] = ()
    reading: SupposedReading | None = None
    unless_repaired: bool = False
    """A repair that is dropped if one of the plan's readings has already led to one."""


class Doubts(NamedTuple):
    """What the test of the records leaves open."""

    versions: tuple[ContinuousRisk, ...] = ()
    """The records as they stand, then without doubtful ones. The last is the most cautious."""
    cracks: frozenset[int] = frozenset()
    """Components whose present damage has a doubtful record, or too few sampled paths."""
    methods: frozenset[int] = frozenset()
    """Those that find far less than they should."""
    model_too_kind: bool = False
    """Some method finds far more, or reads far thinner walls, than it should; or a table of paths
    is too small for a target."""
    too_few_samples: tuple[str, ...] = ()
    """A sentence for each component whose records leave too few of its law's sampled paths."""


class Plan(NamedTuple):
    problem: Problem
    now: float
    recorded: tuple[Work, ...]
    tasks: tuple[Work, ...]
    """Both in the order of time, and a day's inspections before its repairs."""
    doubts: Doubts = Doubts()

    @property
    def times(self) -> np.ndarray:
        return calendar(self.now, self.problem.horizon)

    def by_component(self, work: Iterable[Work]) -> list[list[Work]]:
        own: list[list[Work]] = [[] for _ in range(self.problem.size)]
        for each in work:
            own[each.component].append(each)
        return own

    def first_actions(self) -> np.ndarray:
        """[component]: today's. A repair hides an inspection before it."""
        actions = np.full(self.problem.size, NOTHING)
        for task in (task for task in self.tasks if task.time == self.now):
            actions[task.component] = task.action
        return actions


def calendar(now: float, horizon: int) -> np.ndarray:
    """The times at which a campaign can be held, and then the end of service."""
    return np.r_[float(now), np.arange(int(now) + 1, horizon + 1)]


def is_repair(problem: Problem, work: Work) -> bool:
    return work.action in problem.actions.repairs


def is_reading(problem: Problem, work: Work) -> bool:
    """Of a thickness."""
    table = problem.actions
    return not is_repair(problem, work) and bool(table.reads_thickness[work.component, work.action])


def is_detection(problem: Problem, work: Work) -> bool:
    if is_repair(problem, work) or problem.actions.gives_rating[work.component, work.action]:
        return False
    return work.outcome == DETECTED


def event_of(problem: Problem, task: Work) -> Event | None:
    if is_repair(problem, task):
        return Repairing(task.time, task.action, task.time)
    if task.reading:
        return Finding(task.time, task.action, task.outcome, task.reading.limit_mm, side=1)
    return None if task.outcome == UNSEEN else Finding(task.time, task.action, task.outcome)


def price(problem: Problem, i: int, action: int, just_inspected: bool) -> float:
    """Undiscounted. A repair in the campaign that inspected its component is an immediate one."""
    table = problem.actions
    at_once = just_inspected and action in table.repairs
    return float((table.immediate_cost if at_once else table.cost)[i, action])


def prices(problem: Problem, work: Iterable[Work]) -> list[float]:
    work = [*work]
    inspected = {(w.year, w.component) for w in work if w.action in problem.actions.inspections}
    return [price(problem, w.component, w.action, (w.year, w.component) in inspected) for w in work]


def spending(problem: Problem, work: Iterable[Work]) -> np.ndarray:
    """[year of service], undiscounted: the work, and a campaign in each year that has any."""
    work = [each for each in work if each.action != MONITORING]
    years = np.array([each.year for each in work], int)
    spent = np.bincount(years, prices(problem, work), problem.horizon).astype(float)
    spent[years] += problem.spec.costs.campaign
    return spent


def budget_periods(problem: Problem, now: float) -> list[slice]:
    """Their years of service, from the present period on. There are none without a budget."""
    if not problem.limits or problem.limits.budget == np.inf:
        return []
    length, horizon = problem.limits.period, problem.horizon
    firsts = range(int(now) // length * length, horizon, length)
    return [slice(first, min(first + length, horizon)) for first in firsts]


def overrun(problem: Problem, spent: np.ndarray | float, planned: np.ndarray | float) -> np.ndarray:
    """The part of a period's planned spending that lies beyond its budget."""
    assert problem.limits
    beyond = np.minimum(spent + planned - problem.limits.budget, planned)
    return beyond * (beyond > 1e-9 * problem.limits.budget)


def present_values(problem: Problem, now: float) -> np.ndarray:
    """[year of service]: of a unit of money. As in an environment, whole years count."""
    years_on = np.arange(problem.horizon) - int(now) + problem.spec.first_year
    return problem.discount ** np.maximum(years_on, 0)


def discounted_spending(problem: Problem, now: float, tasks: Iterable[Work]) -> np.ndarray:
    """[year of service]"""
    tasks = [*tasks]
    spent = spending(problem, tasks)
    if delay := problem.spec.costs.inspection_delay_years:
        for task in (task for task in tasks if not is_repair(problem, task)):
            saved = 1 - problem.discount**delay
            spent[task.year] -= saved * problem.actions.cost[task.component, task.action]
    return spent * present_values(problem, now)
