"""Inspection records as a `History`. Every cell is used, refused, or listed as unused."""

import os
import re
from datetime import date
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from ..actions import CLEAN, DETECTED, UNSEEN
from ..errors import InputError, suggestion, whole_number
from ..files.rows import Names, Row
from ..files.tables import Layout, read_table
from ..history import History
from ..model import Model
from ..spec.base import keyword
from ..spec.loading import SpecSource
from .calendar import Calendar, DateStyle
from .work import Vocabulary
from .yearly import Record, check_distinct, check_possible, with_immediate_repairs, yearly_history

_IN_MM = {
    **dict.fromkeys(("mm", "millimetre", "millimetres", "millimeter", "millimeters"), 1.0),
    **dict.fromkeys(("um", "\xb5m", "\u03bcm"), 1e-3),
    **dict.fromkeys(("in", "inch", "inches", '"'), 25.4),
    "cm": 10.0,
    "m": 1e3,
}
# A reading may overshoot the wall a little; more is a slip of the unit or the decimal mark.
_DEEPEST_READING = 1.5


_layout = partial(
    Layout,
    required=("year", "component", "action", "outcome"),
    optional=("size_mm", "method"),
    other_names={
        "size_mm": re.compile(r"((crack|flaw|defect|measured)_?)*(size|depth)(_?(in_)?[mc]m)?"),
        "method": re.compile(r"(.*_)?(methods?|technique|ndt|nde)(_.*)?|inspection_type"),
    },
)


def read_records(
    path: str | os.PathLike[str],
    structure: Model | SpecSource,
    year: int | str | None = None,
    start: date | str | int | None = None,
) -> History:
    """Read a CSV or XLSX file of records; docs/advice.md has the format.

    Whatever the file holds that is not used is named in a warning.

    Args:
        year: completed years of service now, or with `start` the present date or calendar year.
            By default the history ends with the last record's year.
        start: the start of service, for records with dates or calendar years.
    """
    model = structure if isinstance(structure, Model) else Model(structure)
    calendar = Calendar(start, model.spec.first_year)
    words = Vocabulary(model)
    table = read_table(Path(path), _layout(is_entry=words.is_record), expected_words=model.names)
    reader = _Reader(words, calendar, table.rows)
    records = [reader.record(row) for row in table.rows]
    table.unused[:0] = _unused_in(records, words)
    table.warn()
    years = max((record.step + 1 for record in records), default=0)
    if year is not None:
        style = DateStyle.of([_when(row) for row in table.rows])._replace(has_months=True)
        years = completed_years(year, calendar, model.horizon, style)
    for record in (record for record in records if record.step >= years):
        raise record.row.error(
            f"year {record.step + model.spec.first_year} of service is not yet over when "
            f"year={years}; to include this row, give year={record.step + 1} or later"
        )
    check_distinct(records, model)
    records = with_immediate_repairs(records, model)
    history = yearly_history(records, years, model)
    check_possible(history, records, model)
    return history


def _unused_in(records: list[Record], words: Vocabulary) -> list[str]:
    unused = words.unused_methods([(record.row, record.action) for record in records])
    for row, *_, outcome, size_mm in records:
        if outcome == DETECTED and not size_mm and re.search(r"\d", row.text("size_mm")):
            unused.append(f"{row.sheet.place}, row {row.line}, size_mm: 0 counts as not measured")
    return unused


def completed_years(
    year: object, calendar: Calendar, horizon: int, style: DateStyle | None = None
) -> int:
    if isinstance(year, str | date) or (isinstance(year, int) and year >= 1800):
        try:
            text = str(year).strip()
            year = (
                int(text)
                if re.fullmatch(r"\d{1,3}", text)
                else (
                    calendar.step_of_number(int(text))
                    if re.fullmatch(r"\d{4}", text)
                    else calendar.step_of_date(text, style)
                )
            )
        except ValueError as error:
            raise InputError(f"year: '{year}' {error}") from None
    return whole_number("year (completed years of service)", year, 0, horizon)


def _folded(name: str) -> str:
    return " ".join(name.casefold().split())


def _when(row: Row) -> date | str:
    cell = row.cell("year")
    if not isinstance(cell.value, date):
        return cell.text
    # Spreadsheets store a month, and a season such as 2004/05 too, as the month's first day.
    is_month = cell.value.day == 1 and not cell.shows_day and "m" in cell.number_format.lower()
    return f"{cell.value:%Y-%m}" if is_month else cell.value


class _Reader:
    def __init__(self, words: Vocabulary, calendar: Calendar, rows: list[Row]) -> None:
        self.words, self.calendar = words, calendar
        model = self.model = words.model
        # Each sheet may come from another author.
        self.styles = {
            name: DateStyle.of([_when(row) for row in on_sheet])
            for name, on_sheet in groupby(rows, lambda row: row.sheet.name)
        }
        self.exact = {name: index for index, name in enumerate(model.names)}
        self.names = Names(model.names)
        self.numbers_are_names = any(
            value.is_integer() and value != self.exact[name] + 1
            for value, names in self.names.by_value.items()
            for name in names
        )
        self.folded: dict[str, list[int]] = {}
        for name, index in self.exact.items():
            self.folded.setdefault(_folded(name), []).append(index)

    def record(self, row: Row) -> Record:
        (step, time), component = self._moment(row), self._component(row)
        name, action = self.model.names[component], self.words.action(row, component)
        found = keyword(row.text("outcome"))
        unmeasured = row.is_blank("size_mm") or row.text("size_mm").lower() == "none"
        size = 0.0 if unmeasured else row.number("size_mm", _IN_MM)
        if action in self.model.actions.repairs:
            if size or (not row.is_blank("outcome") and found != "none"):
                raise row.error("a repair has no outcome or size; give the inspection its own row")
            return Record(row, step, time, component, action, UNSEEN, 0.0)
        outcome, wall = (
            self.words.outcome(row, component, action),
            self.model.critical_depth_mm[component],
        )
        if size < 0:
            raise row.error(f"size_mm {size:g} is negative")
        if size and np.isnan(wall):
            raise row.error(f"size_mm is given, but '{name}' has condition states and no crack")
        if size and outcome == CLEAN:
            raise row.error(f"outcome 'none' contradicts size_mm {size:g}")
        if size > _DEEPEST_READING * wall:
            raise row.error(f"size_mm {size:g} is far beyond the critical depth of {wall:g} mm")
        return Record(row, step, time, component, action, outcome, size)

    def _moment(self, row: Row) -> tuple[int, float | None]:
        when, text = _when(row), row.text("year")
        number = None
        if re.fullmatch(r"[-+]?\d{0,7}([.,]\d+)?([eE][-+]?\d+)?", text):
            number = row.number("year")
        try:
            if number is None:
                style = self.styles[row.sheet.name]
                step = self.calendar.step_of_date(when, style)
                time: float | None = self.calendar.time_of_date(when, style)
            else:
                step = self.calendar.step_of_number(number)
                time = None if number.is_integer() else number
        except ValueError as error:
            raise row.error(f"year '{text}' {error}") from None
        first = self.model.spec.first_year
        if not 0 <= step < self.model.horizon:
            where = "before the start of service" if step < 0 else "beyond the horizon"
            last = first + self.model.horizon - 1
            raise row.error(
                f"year '{text}' lies {where}; years of service run from {first} to {last}"
            )
        return step, time

    def _component(self, row: Row) -> int:
        text = row.name("component", self.names)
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
        matches = self.names.by_value.get(number, [])
        if len(matches) == 1:
            return self.exact[matches[0]]
        if self.numbers_are_names:
            raise row.error(f"unknown component '{number}'; {suggestion(number, self.exact)}")
        if not 1 <= number <= self.model.size:
            raise row.error(f"unknown component {number}; numbers run from 1 to {self.model.size}")
        return number - 1
