"""The records as a plan and the continuous model see them."""

from collections import defaultdict, deque
from collections.abc import Iterable
from typing import Any, NamedTuple

from imp_gym import History
from imp_gym.inference.continuous import Event, Repairing
from imp_gym.problem.codes import DETECTED, UNSEEN
from imp_gym.problem.definition import Problem
from imp_gym.problem.history_check import completed
from imp_gym.records.dated import dated_events
from imp_gym.records.log import Log
from imp_gym.records.yearly import Record, yearly_history

from .plan import Work, is_detection, is_reading, is_repair


class Entry(NamedTuple):
    record: Record
    event: Event

    @property
    def work(self) -> Work:
        record, event = self
        time = event.restart or event.time if isinstance(event, Repairing) else event.time
        return Work(time, record.step, record.component, record.action, *_shown(record))


def entries_of(log: Log) -> list[Entry]:
    """In the order of time."""
    alike: dict[tuple, deque[Record]] = defaultdict(deque)
    for record in sorted(log.records, key=lambda record: (record.step, record.time or 0)):
        alike[record.component, record.action, *_shown(record)].append(record)
    entries = []
    for i, events in enumerate(dated_events(log.records, log.model.size)):
        for event in sorted(events, key=lambda event: event.time):
            key = (event.action, UNSEEN, 0.0) if isinstance(event, Repairing) else event[1:4]
            entries.append(Entry(alike[i, *key].popleft(), event))
    return sorted(entries, key=lambda entry: entry.event.time)


def _shown(record: Record) -> tuple[int, float]:
    return record.outcome, record.size_mm


def history_of_a_year(problem: Problem, work: Iterable[Work], year: int) -> History:
    """Such a year has findings and then one repair. Of later findings, only a crack is kept."""
    own: dict[int, list[Work]] = defaultdict(list)
    for each in (each for each in work if each.year == year):
        if not is_repair(problem, each) and each.outcome == UNSEEN:
            if (
                is_reading(problem, each)
                or problem.actions.gives_rating[each.component, each.action]
            ):
                continue
            each = each._replace(outcome=DETECTED)  # a task on a known crack
        if each.reading:
            each = each._replace(size_mm=each.reading.expected_mm)
        so_far = own[each.component]
        if not (so_far and is_repair(problem, so_far[-1])):
            so_far.append(each)
        elif is_detection(problem, each):
            so_far[:] = [each]
    no_row: Any = None
    records = [
        Record(no_row, 0, None, each.component, each.action, each.outcome, each.size_mm)
        for so_far in own.values()
        for each in so_far
    ]
    return completed(problem, yearly_history(records, 1, problem), year)
