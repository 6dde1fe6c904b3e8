"""Records that give only a calendar year, where years of service do not begin on 1 January."""

import re
from collections import defaultdict
from datetime import date

from ..files.calendar import Calendar, written_date
from .yearly import Record

_AN_INSTANT = 1e-9


def within_their_calendar_years(records: list[Record], calendar: Calendar) -> list[Record]:
    """Such a record counts in a year of service, but never later than its own 31 December."""
    if not calendar.start or (calendar.start.month, calendar.start.day) == (1, 1):
        return records
    years: dict[tuple[int, int], list[Record]] = defaultdict(list)
    for record in records:
        years[record.component, record.step].append(record)

    def placed(record: Record) -> Record:
        written = written_date(record.row.cell("year"))
        if not (isinstance(written, str) and re.fullmatch(r"\d{4}([.,]0+)?", written.strip())):
            return record
        last_day = calendar.time_of_date(date(int(written.strip()[:4]), 12, 31))
        if record.time is None:
            return record._replace(
                time=_time(record, years[record.component, record.step], last_day)
            )
        # It has been put in order beside a rating, and stays so.
        is_last = record.time == record.step + 1
        return record._replace(time=min(record.time, last_day - _AN_INSTANT * (not is_last)))

    return [placed(record) for record in records]


def _time(record: Record, year: list[Record], last_day: float) -> float:
    """A repair follows the findings of its calendar year, whichever of them has a date."""
    others = [other for other in year if other.is_repair != record.is_repair]
    if record.is_repair and any(other.time is None for other in others):
        return last_day
    dated = [other.time for other in others if other.time is not None and other.time <= last_day]
    return max(dated, default=last_day)
