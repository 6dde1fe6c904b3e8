"""From records to a `History`, which knows whole years only."""

import warnings
from collections import defaultdict
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..files.problems import Problems
from ..files.rows import Row
from ..problem.codes import MONITORING, NOTHING, UNSEEN
from ..problem.definition import Problem
from ..problem.history import History


class Record(NamedTuple):
    row: Row
    step: int
    """The year of service, from 0."""
    time: float | None
    """Years since the start of service, if more is known than its year."""
    component: int
    action: int
    """Or `MONITORING`."""
    outcome: int
    """UNSEEN for a repair."""
    size_mm: float

    @property
    def is_repair(self) -> bool:
        return self.outcome == UNSEEN

    @property
    def latest_time(self) -> float:
        """Its time, or else the end of its year."""
        return self.step + 1.0 if self.time is None else self.time

    @property
    def when(self) -> str:
        """As its row gives it."""
        text = self.row.text("year")
        return f"year {text}" if len(text) < 4 else text


def check_distinct(records: list[Record], model: Problem, problems: Problems) -> None:
    """A component has one repair a year, and one finding by each method on each date or year."""
    seen: dict[tuple[int, int, int], list[Record]] = defaultdict(list)
    for record in records:
        alike = seen[record.step, record.component, UNSEEN if record.is_repair else record.action]
        once = record.is_repair or record.action == MONITORING or record.time is None
        if earlier := next((r for r in alike if once or r.time in (None, record.time)), None):
            problems.add(_clash(earlier, record, model), record.row.order)
        else:
            alike.append(record)


def _clash(earlier: Record, record: Record, model: Problem) -> InputError:
    relation = "repeats" if earlier[3:] == record[3:] else "contradicts"
    rule, remedy = "one finding by that method at a time", "delete one, or give each its own date"
    if record.is_repair or record.action == MONITORING:
        rule, remedy = "one such record in a year of service", "keep the later one"
    if earlier.row.sheet is not record.row.sheet:
        remedy += ". If several sheets hold the same records, hide all but one"
    dates = " and ".join(dict.fromkeys((earlier.when, record.when)))
    return record.row.error(
        f"{relation} {earlier.row.label} ({dates}): component "
        f"'{model.names[record.component]}' can have {rule}; {remedy}"
    )


def with_immediate_repairs(
    records: list[Record], model: Problem, problems: Problems
) -> list[Record]:
    """Also the repairs that the spec carries out at once, where no row says so."""
    table, assumed = model.actions, []
    repaired = {(record.step, record.component) for record in records if record.is_repair}
    for record in (r for r in records if not r.is_repair and (r.step, r.component) not in repaired):
        source, outcome, size_mm = map(np.array, (record.action, record.outcome, record.size_mm))
        if repair := int(table.repair_after(source, outcome, size_mm)[record.component]):
            if table.repair_threshold_mm[record.action] and not record.size_mm:
                cause = "needs size_mm or a repair row, to tell if it was repaired"
                problems.add(record.row.error(cause), record.row.order)
                continue
            assumed.append(record._replace(action=repair, outcome=UNSEEN, size_mm=0.0))
            repaired.add((record.step, record.component))
    for sheet, group in groupby(assumed, lambda record: record.row.sheet.name):
        lines = ", ".join(str(each.row.line) for each in group)
        lines += f" of sheet '{sheet}'" if sheet else ""
        warnings.warn(
            f"the detections in rows {lines} have no repair row, "
            "but count as repaired, since the spec has 'immediate_repair: true'",
            stacklevel=5,
        )
    return records + assumed


def yearly_history(records: list[Record], years: int, model: Problem) -> History:
    """Findings count at their year's end, the worst one first, and its repair follows them."""
    by_year = records_by_year(records, model)
    shape = years, model.size
    actions, repaired_by, sizes, monitoring_sizes = np.zeros((4, *shape))
    (outcomes, monitoring), further = np.full((2, *shape), UNSEEN), []
    for (step, i), group in by_year.items():
        counts = model.actions.outcome_count[i]
        for record in (r for r in group if r.action == MONITORING):
            monitoring[step, i], monitoring_sizes[step, i] = record.outcome, record.size_mm
        repair = next((record.action for record in group if record.is_repair), NOTHING)
        found = [r[4:] for r in group if not r.is_repair and r.action != MONITORING]
        found.sort(key=lambda finding: (-finding[1] / max(counts[finding[0]] - 1, 1), -finding[2]))
        if not found:
            actions[step, i] = repair
            continue
        actions[step, i], outcomes[step, i], sizes[step, i] = found[0]
        repaired_by[step, i] = repair
        further += [(step, i, *finding) for finding in found[1:]]
    tables = actions, outcomes, sizes, repaired_by != NOTHING, repaired_by
    return History(*tables, monitoring, monitoring_sizes, further)


def dated_by_their_repairs(records: list[Record]) -> list[Record]:
    """A finding with only a year counts just before that year's repair, if that has a date."""
    repairs = {(r.step, r.component): r.time for r in records if r.is_repair}
    return [
        r._replace(time=repairs.get((r.step, r.component))) if r.time is None else r
        for r in records
    ]


def moved_back(records: list[Record], first_step: int, model: Problem) -> list[Record]:
    """From that step on, records with a date count for the year before theirs."""
    installed, records = model.actions.first_step, dated_by_their_repairs(records)

    def moves(record: Record) -> bool:
        return record.time is not None and record.step >= max(
            first_step, installed[record.component] + 1
        )

    arrivals = {(r.step - 1, r.component) for r in records if moves(r)}
    rated = {
        (r.step - 1, r.component)
        for r in records
        if moves(r) and not r.is_repair and model.actions.gives_rating[r.component, r.action]
    }
    moved = []
    for record in records:
        at = record.step, record.component
        if moves(record):
            moved.append(record._replace(step=record.step - 1))
        elif at not in arrivals or (at not in rated and record.time is not None):
            moved.append(record)
        elif record.is_repair or at not in rated:  # a moment has one rating, and the later holds
            moved.append(
                record._replace(time=record.step + 1.0 if record.time is None else record.time)
            )
    return moved


def records_by_year(records: list[Record], model: Problem) -> dict[tuple[int, int], list[Record]]:
    """Where a finding is dated after that year's repair, the repair counts for the year before.

    So do the findings up to it. That errs on the safe side, by less than a year.
    """
    by_year: dict[tuple[int, int], list[Record]] = defaultdict(list)
    for record in records:
        by_year[record.step, record.component].append(record)
    for (step, i), group in sorted(by_year.items()):
        repair = next((record for record in group if record.is_repair), None)
        if not repair or repair.time is None:
            continue
        later = [r for r in group if r.time is not None and r.time > repair.time]
        if not later:
            continue
        earlier = [record for record in group if record not in later]
        if step and any(record.is_repair for record in by_year[step - 1, i]):
            raise later[0].row.error(
                f"follows the repair of {repair.row.label} in one year of service, and the year "
                "before has a repair too, which whole years cannot hold; leave out the first repair"
            )
        by_year[step, i] = later
        # In its first year, a repaired part is as old as a new one: the findings on it remain.
        if step > model.actions.first_step[i]:
            by_year[step - 1, i] += earlier
    return by_year
