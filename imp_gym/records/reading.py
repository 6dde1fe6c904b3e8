"""Inspection records as a `History`. Every row is used, or else is an error."""

import os
import re
import warnings
from datetime import date
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..actions import CLEAN, DETECTED
from ..actions import UNSEEN as NOT_INSPECTED
from ..errors import InputError, suggestion, whole_number
from ..filter import Filter
from ..history import History
from ..model import Model
from ..simulator import ImpossibleEvidence
from ..spec.base import keyword
from ..spec.loading import SpecSource
from .calendar import Calendar
from .sheets import Row, read_sheet

INSPECT, REPAIR = 1, 2

_ACTIONS = {
    **dict.fromkeys(("inspect", "inspected", "inspection"), INSPECT),
    **dict.fromkeys(("repair", "repaired"), REPAIR),
}
_OUTCOMES = {"detected": DETECTED, "none": CLEAN, "not_detected": CLEAN}
_BLANK = ("", "-", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null")
# A reading may overshoot the wall a little; more is a slip of the unit or the decimal mark.
_DEEPEST_READING = 1.5


class _Record(NamedTuple):
    row: Row
    step: int
    component: int
    action: int
    outcome: int
    size_mm: float


def read_records(
    path: str | os.PathLike[str],
    structure: Model | SpecSource,
    year: int | str | None = None,
    start: date | str | int | None = None,
) -> History:
    """Read a CSV or XLSX file of records; docs/advice.md has the format.

    Args:
        year: completed years of service now, or with `start` the present date or calendar year.
            By default the history ends with the last record's year.
        start: the start of service, for records with dates or calendar years.
    """
    model = structure if isinstance(structure, Model) else Model(structure)
    calendar = Calendar(start, model.spec.first_year)
    columns = ("year", "component", "action", "outcome")
    rows = read_sheet(Path(path), columns, ["size_mm"], expected_words=model.names)
    calendar.learn_order([row.text("year") for row in rows])
    reader = _Reader(model, calendar)
    records = [reader.record(row) for row in rows]
    years = max((record.step + 1 for record in records), default=0)
    if year is not None:
        years = completed_years(year, calendar, model.horizon)
    by_event = _by_event(records, years, model)
    history = _history(by_event, years, model)
    try:
        Filter(model, history)
    except ImpossibleEvidence as error:
        raise by_event[error.step, error.component, INSPECT].row.error(
            f"impossible observation: {error}, after the rows before it"
        ) from None
    return history


def completed_years(year: object, calendar: Calendar, horizon: int) -> int:
    if isinstance(year, str | date) or (isinstance(year, int) and year >= 1800):
        try:
            text = str(year).strip()
            year = (
                int(text)
                if re.fullmatch(r"\d{1,3}", text)
                else (
                    calendar.step_of_number(int(text))
                    if re.fullmatch(r"\d{4}", text)
                    else calendar.step_of_date(text)
                )
            )
        except ValueError as error:
            raise InputError(f"year: '{year}' {error}") from None
    return whole_number("year (completed years of service)", year, 0, horizon)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


class _Reader:
    def __init__(self, model: Model, calendar: Calendar) -> None:
        self.model, self.calendar = model, calendar
        self.exact = {name: index for index, name in enumerate(model.names)}
        self.folded: dict[str, list[int]] = {}
        for name, index in self.exact.items():
            self.folded.setdefault(_folded(name), []).append(index)

    def record(self, row: Row) -> _Record:
        step, component = self._step(row), self._component(row)
        name = self.model.names[component]
        if not self.model.reachable[component]:
            raise row.error(f"component '{name}' has 'reachable: false' in the spec")
        action = _word(row, "action", _ACTIONS)
        found = keyword(row.text("outcome"))
        size = 0.0 if row.text("size_mm").lower() in (*_BLANK, "none") else row.number("size_mm")
        if action == REPAIR:
            if size or (row.text("outcome").lower() not in _BLANK and found != "none"):
                raise row.error("a repair has no outcome or size; give the inspection its own row")
            return _Record(row, step, component, action, NOT_INSPECTED, 0.0)
        outcome, wall = _word(row, "outcome", _OUTCOMES), self.model.critical_depth_mm[component]
        if size < 0:
            raise row.error(f"size_mm {size:g} is negative")
        if size and outcome == CLEAN:
            raise row.error(f"outcome 'none' contradicts size_mm {size:g}")
        if size and np.isnan(wall):
            raise row.error(f"size_mm is given, but '{name}' has condition states and no crack")
        if size > _DEEPEST_READING * wall:
            raise row.error(f"size_mm {size:g} is far beyond the critical depth of {wall:g} mm")
        return _Record(row, step, component, action, outcome, size)

    def _step(self, row: Row) -> int:
        cell, text = row.cells.get("year"), row.text("year")
        number = None
        if re.fullmatch(r"[-+]?\d{0,7}([.,]\d+)?([eE][-+]?\d+)?", text):
            number = row.number("year")
        try:
            if number is None:
                step = self.calendar.step_of_date(cell if isinstance(cell, date) else text)
            else:
                step = self.calendar.step_of_number(number)
        except ValueError as error:
            raise row.error(f"year '{text}' {error}") from None
        first = self.model.spec.first_year
        if not 0 <= step < self.model.horizon:
            where = "before the start of service" if step < 0 else "beyond the horizon"
            last = first + self.model.horizon - 1
            raise row.error(
                f"year '{text}' lies {where}; years of service run from {first} to {last}"
            )
        return step

    def _component(self, row: Row) -> int:
        text = row.text("component")
        if text in self.exact:
            return self.exact[text]
        # Spreadsheets put an apostrophe before text that looks like a formula.
        matches = self.folded.get(_folded(text)) or self.folded.get(
            _folded(text.removeprefix("'")), []
        )
        if len(matches) > 1:
            names = " or ".join(f"'{self.model.names[index]}'" for index in matches)
            raise row.error(f"component '{text}' is ambiguous: {names}?")
        if matches:
            return matches[0]
        if number := re.fullmatch(r"0*(\d{1,9})([.,]0)?", text):
            return self._numbered(row, int(number[1]))
        raise row.error(f"unknown component '{text}'; {suggestion(text, self.exact)}")

    def _numbered(self, row: Row, number: int) -> int:
        """Where names are numbers themselves, a number can only mean a name."""
        named = [(int(name), index) for name, index in self.exact.items() if name.isdecimal()]
        matches = [index for value, index in named if value == number]
        if len(matches) == 1:
            return matches[0]
        if any(value != index + 1 for value, index in named):
            raise row.error(f"unknown component '{number}'; {suggestion(number, self.exact)}")
        if not 1 <= number <= self.model.size:
            raise row.error(f"unknown component {number}; numbers run from 1 to {self.model.size}")
        return number - 1


def _word(row: Row, column: str, meanings: dict[str, int]) -> int:
    word = keyword(row.text(column))
    if word not in meanings:
        fault = f"unknown {column} '{row.text(column)}'" if word else f"{column} is empty"
        raise row.error(f"{fault}; {suggestion(word, meanings)}")
    return meanings[word]


def _by_event(records: list[_Record], years: int, model: Model) -> dict[tuple[int, ...], _Record]:
    events: dict[tuple[int, ...], _Record] = {}
    for record in records:
        label = record.step + model.spec.first_year
        if record.step >= years:
            raise record.row.error(
                f"year {label} of service is not yet over when year={years}; to include this row, "
                f"give year={record.step + 1} or later"
            )
        earlier = events.setdefault((record.step, record.component, record.action), record)
        if earlier is not record:
            relation = "repeats" if earlier[1:] == record[1:] else "contradicts"
            raise record.row.error(
                f"{relation} row {earlier.row.line}: component '{model.names[record.component]}' "
                f"can have one such record in year {label}"
            )
    return events


def _history(events: dict[tuple[int, ...], _Record], years: int, model: Model) -> History:
    shape, inspection = (years, model.size), model.spec.inspection
    actions, outcomes = np.zeros(shape), np.full(shape, NOT_INSPECTED)
    sizes, repaired, assumed = np.zeros(shape), np.zeros(shape, bool), []
    for (step, i, action), record in events.items():
        if action == REPAIR:
            actions[step, i] = actions[step, i] or REPAIR
            continue
        actions[step, i], outcomes[step, i], sizes[step, i] = (
            INSPECT,
            record.outcome,
            record.size_mm,
        )
        repaired[step, i] = (step, i, REPAIR) in events
        due = inspection.repairs_at_once(record.outcome == DETECTED, record.size_mm)
        if due and not repaired[step, i]:
            if inspection.repair_threshold_mm and not record.size_mm:
                raise record.row.error("needs size_mm or a repair row, to tell if it was repaired")
            repaired[step, i] = True
            assumed.append(record.row.line)
    if assumed:
        warnings.warn(
            f"the detections in rows {', '.join(map(str, sorted(assumed)))} have no repair row, "
            "but count as repaired, since the spec has 'immediate_repair: true'",
            stacklevel=3,
        )
    return History(actions, outcomes, sizes, repaired)
