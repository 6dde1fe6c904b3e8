"""A plan's failure probabilities if nothing is found, worked out from the plan alone."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np

from imp_gym.inference.continuous import (
    ContinuousRisk,
    Figures,
    GivenFactors,
    ImpossibleFinding,
    Probabilities,
    Question,
    covering,
)
from imp_gym.problem.codes import UNSEEN

from .plan import Plan, Work, event_of, is_detection, is_repair


class Curves(NamedTuple):
    """At each of the plan's times. Each clean result also counts for what it says of the others."""

    idle: Figures
    """If nothing more is done."""
    before: Figures
    """With the plan, before that time's work."""
    after: Figures


class Course:
    """One version of the records, continued by the plan.

    Attributes:
        recorded, planned: the structure without the plan's events, and with them.
        probabilities: of `idle` at each time, and then of `before` and `after` in turn.
    """

    probabilities: Probabilities

    def __init__(self, plan: Plan, recorded: ContinuousRisk) -> None:
        supposed = _supposed(plan)
        self.recorded, self._count = recorded, len(plan.times)
        self.planned = _continued(plan, recorded, supposed)
        known = np.array([len(own) for own in recorded.events])
        added = np.zeros((len(plan.times), plan.problem.size), int)
        for task in (task for tasks in supposed for task in tasks):
            added[task.year - int(plan.now), task.component] += 1
        self.questions = [Question(time, known) for time in plan.times]
        for time, today, so_far in zip(plan.times, added, known + added.cumsum(0), strict=True):
            self.questions += [Question(time, so_far - today), Question(time, so_far)]

    @property
    def curves(self) -> Curves:
        figures, count = self.probabilities.figures, self._count
        rows = slice(count), slice(count, None, 2), slice(count + 1, None, 2)
        return Curves(*map(figures.at, rows))

    def given_factors(self) -> Iterator[GivenFactors]:
        """Before and after each time's work, in turn."""
        answers = self.probabilities.grid.answers(self.planned.events, self.questions)
        return islice(answers, self._count, None)


def courses_of(plan: Plan) -> list[Course]:
    """For each version of the records, all on the same spans so that they share their work."""
    courses = [Course(plan, version) for version in plan.doubts.versions]
    spans = covering(*(risk.spans for own in courses for risk in (own.recorded, own.planned)))
    for course in courses:
        course.probabilities = course.planned.refined(course.questions, spans)
    return courses


def highest(several: list[Figures]) -> Figures:
    return Figures(*(np.max(part, axis=0) for part in zip(*several, strict=True)))


def highest_curves(courses: list[Course]) -> Curves:
    return Curves(*(highest([*each]) for each in zip(*(c.curves for c in courses), strict=True)))


def _continued(plan: Plan, recorded: ContinuousRisk, supposed: list[list[Work]]) -> ContinuousRisk:
    """An outcome that cannot occur earns no credit, and is taken out of `supposed`."""
    while True:
        events = [
            [*own, *filter(None, (event_of(plan.problem, task) for task in tasks))]
            for own, tasks in zip(recorded.events, supposed, strict=True)
        ]
        try:
            return recorded.given(events)
        except ImpossibleFinding as error:
            own = supposed[error.component]
            own.remove(next(task for task in own if task.time == error.time))


def _supposed(plan: Plan) -> list[list[Work]]:
    """Each component's tasks that count. Whatever a plan says, a known crack is never clean."""
    problem, counted = plan.problem, []
    each = plan.by_component(plan.recorded), plan.by_component(plan.tasks)
    for recorded, tasks in zip(*each, strict=True):
        cracked, own = False, []
        for number, work in enumerate([*recorded, *tasks]):
            repairs = is_repair(problem, work)
            if number >= len(recorded) and (repairs or not (cracked or work.outcome == UNSEEN)):
                own.append(work)
            cracked = not repairs and (cracked or is_detection(problem, work))
        counted.append(own)
    return counted
