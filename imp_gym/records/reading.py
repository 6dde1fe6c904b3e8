"""Inspection records as a `History`. Every cell is used, refused, or listed as unused."""

import os
import re
from collections.abc import Iterator
from datetime import date
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from ..errors import InputError, real_number, whole_number
from ..files.calendar import MONTH_AND_YEAR, Calendar, DateStyle, possible_days, written_date
from ..files.missing import Missing, listed_missing
from ..files.notes import is_note
from ..files.rows import DASHES, LENGTHS_IN_MM, Row
from ..files.tables import Layout, Table, read_table
from ..files.unused import quoted
from ..model import Model
from ..problem.codes import CLEAN, DETECTED, MEASURED, MONITORING, UNSEEN
from ..problem.definition import Problem
from ..problem.history import History
from ..problem.history_check import too_thick
from ..spec.base import keyword
from ..spec.loading import SpecSource
from .calendar_years import within_their_calendar_years
from .components import ComponentLookup
from .log import Log
from .ratings import is_rating, rise_cautions
from .repair_order import with_repairs_ordered
from .thickness import remaining_wall_mm
from .work import Vocabulary
from .yearly import Record, check_distinct, with_immediate_repairs
from .years import YearStyle, month_or_years, year_caution, year_number

# A reading may overshoot the wall a little; more is a slip of the unit or the decimal mark.
_DEEPEST_READING = 1.5
_MOST_CAUTIONS = 8
_layout = partial(
    Layout,
    substitutes=dict.fromkeys(("date", "inspection_date", "date_of_inspection"), "year"),
    quantities=("size_mm", "remaining_mm"),
)
_OTHER_NAMES = {
    "year": re.compile(r"((inspection|survey|exact)_)?dat(e|um)(_of_inspection|_inspected)?"),
    "size_mm": re.compile(
        r"((crack|flaw|defect|measured)_?)*(size|depth)"
        r"(_?(in_)?([mcuµμ]?m|in|inch(es)?|mils?|thou|microns?|[a-z]*met(re|er)s?))?"
    ),
    "method": re.compile(r"(.*_)?(methods?|technique|ndt|nde)(_.*)?|inspection_type"),
}
_THICKNESS = {"remaining_mm": re.compile(r".*(thick|remaining|wall).*")}


def read_records(
    path: str | os.PathLike[str],
    structure: Model | SpecSource,
    year: int | str | None = None,
    start: date | str | int | None = None,
) -> History:
    """Read a CSV file or a workbook of records; docs/reference/records.md has the format.

    Whatever the file holds that is not used is named in a warning.

    Args:
        year: completed years of service now, or with `start` the present date or calendar year.
            By default the history ends with the last record's year.
        start: the start of service, for dates and calendar years. By default the spec's.
    """
    model = structure if isinstance(structure, Model) else Model(structure)
    return read_log(path, model, year, start).history()


def read_log(
    path: str | os.PathLike[str] | None, model: Problem, year: object, start: object
) -> Log:
    """As `read_records`, with their dates. Without a path, nothing has been done or seen."""
    calendar = _calendar(model, start)
    if path is None:
        return Log(model, [], _present(year, calendar, model.horizon, None), calendar)
    words, components = Vocabulary(model), ComponentLookup(model)
    other_names = _OTHER_NAMES | (_THICKNESS if model.actions.reads_thickness.any() else {})
    layout = _layout(*_columns(model), other_names, is_entry=words.is_record)
    table = read_table(Path(path), layout, expected_words=list(components.names.all))
    reader = _Reader(words, components, calendar, table)
    records = reader.all_records()
    with table.problems.noted():
        table.unused[:0] = words.unused_methods([(each.row, each.action) for each in records])
    table.unused += _unused_sizes(records) + listed_missing(_missing(records, model))
    now = float(max((record.step + 1 for record in records), default=0))
    if year is not None:
        style = DateStyle.of([_when(row) for row in table.rows])._replace(has_months=True)
        with table.problems.noted():
            now = _present(year, calendar, model.horizon, style)
    records = within_their_calendar_years(with_repairs_ordered(records, model), calendar)
    for record in (record for record in records if record.latest_time > now):
        table.refuse(record.row, _after_the_present(record, year))
    check_distinct(records, model, table.problems)
    records = with_immediate_repairs(records, model, table.problems)
    for cautions in (reader.cautions, rise_cautions(records, model)):
        if len(cautions) > _MOST_CAUTIONS:
            cautions[_MOST_CAUTIONS:] = [f"and {len(cautions) - _MOST_CAUTIONS} more such rows"]
        table.cautions += cautions
    table.finish()
    return Log(model, records, now, calendar)


def _columns(model: Problem) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Those that are required, and those that are optional."""
    table, each = model.actions, ("year", "component", "action")
    optional = ("size_mm", "method", "remaining_mm")
    has_outcomes = (table.outcome_count > 1).any()
    return ((*each, "outcome"), optional) if has_outcomes else (each, ("outcome", *optional))


def _after_the_present(record: Record, year: object) -> str:
    written, complete = record.row.text("year"), record.step + 1
    if record.time is None or re.fullmatch(r"\d{1,4}", written):
        return (
            f"year '{written}' is not yet over when year={year}; give the row its date, or to "
            f"include it as it is, give year={complete} or later"
        )
    return (
        f"year '{written}' lies after the present, year={year}; to include this row, give "
        f"year={complete}, or a date from the row's on"
    )


def _calendar(model: Problem, start: object) -> Calendar:
    own = model.spec.start
    calendar = Calendar(own if start is None else start, model.spec.first_year)
    if own and calendar.start != own:
        raise InputError(f"start: is {start} here and {own} in the spec; give it once")
    return calendar


def _unused_sizes(records: list[Record]) -> list[str]:
    return [
        f"{row.place}, size_mm: 0 counts as not measured"
        for row, *_, outcome, size_mm in records
        if outcome == DETECTED and not size_mm and re.search(r"\d", row.text("size_mm"))
    ]


def _missing(records: list[Record], model: Problem) -> Iterator[Missing]:
    for record in records:
        row = record.row
        is_crack = record.outcome == DETECTED and not is_rating(record, model)
        for column in ("outcome", "size_mm", "remaining_mm", "method"):
            if not (row.text(column) and row.is_blank(column)):
                continue
            if column == "size_mm" and is_crack:
                yield Missing(row, column, "the crack counts as detected but not measured")
            elif row.text(column) in DASHES or (column == "outcome" and not record.is_repair):
                continue  # nothing was expected there, or it is a rating's name
            elif column == "method" and record.action != MONITORING:
                yield Missing(row, column, f"'{model.actions.names[record.action]}' stands in")
            else:
                yield Missing(row, column, "there is none")


def _present(year: object, calendar: Calendar, horizon: int, style: DateStyle | None) -> float:
    """In years since the start of service."""
    field, text = "year (completed years of service)", str(year).strip()
    if calendar.start and MONTH_AND_YEAR.fullmatch(text):
        raise InputError(month_or_years(f"year: '{text}'"))
    if isinstance(year, float) or re.fullmatch(r"\d{1,3}\.\d+", text):
        return real_number(field, float(text), 0, horizon)
    time = 0.0
    if isinstance(year, str | date) or (isinstance(year, int) and year >= 1800):
        try:
            if re.fullmatch(r"\d{1,4}", text):
                year = int(text) if len(text) < 4 else calendar.step_of_number(int(text))
            else:
                year = calendar.step_of_date(text, style)
                time = calendar.time_of_date(possible_days(text, style)[-1])
        except ValueError as error:
            raise InputError(f"year: '{text}' {error}") from None
    return min(max(whole_number(field, year, 0, horizon), time), horizon)


def _when(row: Row) -> date | str:
    return written_date(row.cell("year"))


class _Reader:
    def __init__(
        self, words: Vocabulary, components: ComponentLookup, calendar: Calendar, table: Table
    ) -> None:
        self.words, self.components, self.calendar, self.table = words, components, calendar, table
        self.model, self.installed = words.model, words.model.spec.installed_years()
        self.cautions: list[str] = []
        # Each sheet may come from another author.
        sheets = {name: list(own) for name, own in groupby(table.rows, lambda row: row.sheet.name)}
        self.styles = {name: DateStyle.of(list(map(_when, own))) for name, own in sheets.items()}
        self.year_styles = {name: YearStyle.of(own) for name, own in sheets.items()}

    def all_records(self) -> list[Record]:
        """Of the good rows. The others go to the table's unused input, or to its problems."""
        records = []
        for row in self.table.rows:
            if not row.text("action") and is_note(row.whole_text, row.is_alone):
                self.table.unused.append(f"{row.place}, which is a note: {quoted(row.whole_text)}")
                continue
            try:
                records += self.records(row)
            except InputError as error:
                when = row.text("year")
                dated = f" (the row's date is {when})" * (len(when) > 3 and when not in str(error))
                self.table.problems.add(InputError(f"{error}{dated}"), row.order)
        return records

    def records(self, row: Row) -> list[Record]:
        moment = self._moment(row)
        first, *others = (self._record(row, *moment, i) for i in self.components.meant(row))
        if others and first.size_mm:
            what = "size_mm is of one crack" if first.outcome else "remaining_mm is of one wall"
            raise row.error(f"{what}; name its component, not the whole member")
        if others and first.outcome == DETECTED and not self.model.actions.gives_rating.any():
            self._caution(
                row,
                f"the detection counts for all {1 + len(others)} components of member "
                f"'{row.text('component')}'; if it is known which one is cracked, name that",
            )
        return [first, *others]

    def _caution(self, row: Row, text: str) -> None:
        self.cautions.append(f"{row.place}: {text}")

    def _record(self, row: Row, step: int, time: float | None, component: int) -> Record:
        name, action = self.model.names[component], self.words.action(row, component)
        if (step + 1 - 1e-9 if time is None else time) < self.installed[component]:
            raise row.error(
                f"year '{row.text('year')}' lies before '{name}' was installed; correct the date, "
                "or delete the row if it is of an earlier part"
            )
        found = keyword(row.text("outcome"))
        unmeasured = row.is_blank("size_mm") or row.text("size_mm").lower() == "none"
        size = 0.0 if unmeasured else row.number("size_mm", LENGTHS_IN_MM, largest=999)
        if action in self.model.actions.repairs:
            if (
                size
                or not row.is_blank("remaining_mm")
                or (not row.is_blank("outcome") and found != "none")
            ):
                raise row.error("a repair has no outcome or size; give the inspection its own row")
            return Record(row, step, time, component, action, UNSEEN, 0.0)
        if self.model.actions.reads_thickness[component, action]:
            remaining_mm = remaining_wall_mm(row, self.model, component, action)
            if cause := too_thick(self.model, component, action, remaining_mm, errors=1):
                self._caution(row, f"remaining_mm {cause}; check it, and thickness_mm")
            return Record(row, step, time, component, action, MEASURED, remaining_mm)
        if not row.is_blank("remaining_mm"):
            raise row.error(
                f"remaining_mm is given, but this method has no thickness_error_mm on '{name}' in "
                "the spec; name the method that read the thickness, or empty the cell"
            )
        outcome, wall = (
            self.words.outcome(row, component, action),
            self.model.critical_depth_mm[component],
        )
        if size < 0:
            raise row.error(f"size_mm {size:g} is negative; give the crack's depth")
        if size and np.isnan(wall):
            raise row.error(
                f"size_mm is given, but '{name}' has condition states and no crack; empty the cell"
            )
        if size and outcome == CLEAN:
            raise row.error(f"outcome 'none' contradicts size_mm {size:g}; correct one of them")
        if size > _DEEPEST_READING * wall:
            raise row.error(
                f"size_mm {size:g} is far beyond the critical depth of {wall:g} mm; give the "
                "crack's depth in mm, not its length"
            )
        return Record(row, step, time, component, action, outcome, size)

    def _moment(self, row: Row) -> tuple[int, float | None]:
        when, text = _when(row), row.text("year")
        years, horizon = self.year_styles[row.sheet.name], self.model.horizon
        number = year_number(row, years, horizon)
        if number is not None and (caution := year_caution(row, number, years, horizon)):
            self._caution(row, caution)
        try:
            if number is None:
                style = self.styles[row.sheet.name]
                step = self.calendar.step_of_date(when, style)
                time: float | None = self.calendar.time_of_date(when, style)
                if len(days := possible_days(when, style)) > 1:
                    self._caution(row, f"'{text}' may be {days[0]} or {days[1]}; the first counts")
            else:
                step = self.calendar.step_of_number(number)
                time = None if number.is_integer() else number
        except ValueError as error:
            raise row.error(f"year '{text}' {error}") from None
        first = self.model.spec.first_year
        if not 0 <= step < self.model.horizon:
            where = "before the start of service" if step < 0 else "beyond the horizon"
            last = first + self.model.horizon - 1
            remedy = "Correct the row, or the spec's " + ("start" if step < 0 else "horizon_years")
            if number and 10_000 < number < 100_000:
                remedy = "If this is a spreadsheet's count of days, format the column as dates"
            since = f", from {self.calendar.start} on" if self.calendar.start else ""
            raise row.error(
                f"year '{text}' lies {where}; years of service run from {first} to {last}{since}. "
                + remedy
            )
        return step, time
