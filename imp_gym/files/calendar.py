"""From the dates and years that people write to years of service."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import MAXYEAR, date, datetime, timedelta
from typing import NamedTuple, Self

from dateutil import parser
from dateutil.relativedelta import relativedelta

from ..errors import InputError
from .cells import Cell
from .numbers import narrow

#: Such as 08.2023, which is also a number.
MONTH_AND_YEAR = re.compile(r"(0?[1-9]|1[0-2])[.,]((?:19|20)\d\d)")
_CALENDAR_YEARS = range(1800, 2400)
_DAY_AND_MONTH = re.compile(r"(?<![\d:])(\d{1,2})\.?([./\s-]) ?(\d{1,2})[./\s,-]+\d{4}")
_YEAR_AND_NUMBER = re.compile(r"(\d{4}) ?([^\w\s]|[ _]) ?(\d{1,2}|\d{4})")
_EAST_ASIAN = re.compile(
    r"(?P<era>\D{0,4}?) ?(?P<year>\d{1,4}|元) ?[年년] ?"
    r"(?:(\d{1,2}) ?[月월] ?(?:(\d{1,2}) ?[日일号])?)?"
)
#: The year before each era's first.
_ERAS = {"": 0, "昭和": 1925, "平成": 1988, "令和": 2018, "民國": 1911, "民国": 1911}
_MONTHS = ["Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec"]
_BOTH_ORDERS = (True, False)
_REMEDY = "Write the date as YYYY-MM-DD"


class DateStyle(NamedTuple):
    """What the dates of one sheet show about how they are written."""

    day_first: dict[str, bool]
    """By the mark between the numbers, where a day above 12 settles it."""
    has_months: bool = False
    """Its other dates show that 2004-05 is a month."""
    may_be_swapped: bool = False
    """A spreadsheet program converted just those dates that it could read in its own order."""

    @classmethod
    def of(cls, values: Sequence[date | str]) -> Self:
        texts = [value for value in values if isinstance(value, str)]
        matches = [match for match in map(_DAY_AND_MONTH.search, texts) if match]
        telling = [match for match in matches if max(int(match[1]), int(match[3])) > 12]
        orders = {(match[2], int(match[1]) > 12) for match in telling}
        consistent = len({first for _, first in orders}) == 1
        pairs = [match for match in map(_YEAR_AND_NUMBER.fullmatch, texts) if match]
        seasons = sum(map(_may_be_season, pairs))
        days = [value.day for value in values if isinstance(value, date)]
        return cls(
            day_first=dict(orders) if consistent else {},
            has_months=0 < len(pairs) - seasons >= seasons,
            may_be_swapped=0 < len(telling) == len(matches) and max(days, default=0) <= 12,
        )


def _may_be_season(pair: re.Match[str]) -> bool:
    return str(int(pair[1]) + 1).endswith(pair[3]) or int(pair[3]) > 12


def _plain(text: str) -> str:
    """2013年7月9日 and 2013. 7. 9. as 2013-07-09, 08.2023 as Aug 2023, and 1938.0 as 1938."""
    text = narrow(text)
    if whole := re.fullmatch(r"(\d{4}|\d{8})[.,]0+", text):
        return whole[1]
    if dotted := MONTH_AND_YEAR.fullmatch(text):
        return f"{_MONTHS[int(dotted[1]) - 1]} {dotted[2]}"
    if spaced := re.fullmatch(r"(\d{4})\. (\d{1,2})\. (\d{1,2})\.?", text):
        return f"{spaced[1]}-{spaced[2]:0>2}-{spaced[3]:0>2}"
    parts = _EAST_ASIAN.fullmatch(text)
    if not parts or parts["era"] not in _ERAS or not (parts["era"] or len(parts["year"]) == 4):
        return text
    year = _ERAS[parts["era"]] + int(parts["year"].replace("元", "1"))
    month, day = int(parts[3] or 0), parts[4]
    if not parts[3]:
        return str(year)
    if day:
        return f"{year}-{month:02}-{day:0>2}"
    return f"{_MONTHS[month - 1]} {year}" if 1 <= month <= 12 else text


def _readings(text: str, style: DateStyle | None) -> list[tuple[date, date]]:
    """The first and last day of each thing that the text can mean. Options have no `style`."""
    text = _plain(text)
    compact = re.fullmatch(r"\d{8}", text)
    if not compact and not re.search(r"(?<![\d:+])\d{4}(?!\d)", text):
        raise ValueError(f"is no year of service, and no date with a four-digit year. {_REMEDY}")
    if (pair := _YEAR_AND_NUMBER.fullmatch(text)) and _may_be_season(pair):
        if not 1 <= int(pair[3]) <= 12:
            raise ValueError(f"is a season, and ambiguous as a year of service. {_REMEDY}")
        if not (style.has_months if style else pair[2] == "-"):
            raise ValueError(f"is ambiguous: a season, or month {pair[3]} of {pair[1]}? {_REMEDY}")
    orders: Sequence[bool] = _BOTH_ORDERS
    if compact or re.match(r"\D*\d{4}\D", text):
        orders = [False]
    elif style and (match := _DAY_AND_MONTH.search(text)) and match[2] in style.day_first:
        orders = [style.day_first[match[2]]]
    # dateutil would read a month above 12 as the day, unlike the dates around it.
    month = re.match(r"\d{4}[./-](\d\d)[./-]", text)
    with suppress(ValueError, OverflowError):
        if not month or int(month[1]) <= 12:
            return [_period(text, day_first) for day_first in orders]
    raise ValueError("is not a date; write it as YYYY-MM-DD")


def _period(text: str, day_first: bool) -> tuple[date, date]:
    first, last = (
        parser.parse(text, dayfirst=day_first, default=default, ignoretz=True).date()
        for default in (datetime(1900, 1, 1), datetime(1900, 12, 31))
    )
    return first, last


def written_date(cell: Cell) -> date | str:
    if not isinstance(cell.value, date):
        return _plain(cell.text)
    # Spreadsheets store a month, and a season such as 2004/05 too, as the month's first day.
    is_month = cell.value.day == 1 and not cell.shows_day and "m" in cell.number_format.lower()
    return f"{cell.value:%Y-%m}" if is_month else cell.value


def possible_days(value: date | str, style: DateStyle | None) -> list[date]:
    """In order, the first day of each thing that the value can mean."""
    if not isinstance(value, date):
        return sorted({first for first, _ in _readings(value, style)})
    days = {date(value.year, value.month, value.day)}
    if style and style.may_be_swapped:
        days.add(date(value.year, value.day, value.month))
    return sorted(days)


def earliest_day(value: date | str, style: DateStyle | None) -> date:
    """A month or a year stands for its first day. An unclear order is refused."""
    first, *others = possible_days(value, style)
    if others:
        raise ValueError(f"is ambiguous: day or month first? {_REMEDY}")
    return first


class Calendar:
    """Methods raise ValueError with the end of a sentence about the value."""

    def __init__(self, start: object, first_year: int) -> None:
        self.first_year, self.start = first_year, None
        if start is not None:
            try:
                readings = {first for first, _ in _readings(str(start).strip(), None)}
            except ValueError:
                readings = set()
            if len(readings) != 1:
                raise InputError(f"start: must be a year or a date as YYYY-MM-DD, got {start!r}")
            self.start = readings.pop()

    def step_of_number(self, number: float) -> int:
        """The step, counted from 0, in which a year of service or a calendar year lies."""
        if int(number) in _CALENDAR_YEARS:
            if number != int(number):
                raise ValueError(f"is neither a whole calendar year nor a date. {_REMEDY}")
            return int(number) - self._start().year
        return int(number) - self.first_year if number == int(number) else math.floor(number)

    def step_of_date(self, value: date | str, style: DateStyle | None = None) -> int:
        if isinstance(value, date):
            return self._step_of_stored(date(value.year, value.month, value.day), style)
        periods = [tuple(map(self._step, period)) for period in _readings(value, style)]
        if any(first != last for first, last in periods):
            raise ValueError(f"is ambiguous, as it spans two years of service. {_REMEDY}")
        if len(set(periods)) > 1:
            raise ValueError(f"is ambiguous: day or month first? {_REMEDY}")
        return periods[0][0]

    def time_of_date(self, value: date | str, style: DateStyle | None = None) -> float:
        """Years since the start of service, of the earliest day that the value can mean."""
        day = possible_days(value, style)[0]
        step = self._step(day)
        if day.year == MAXYEAR:  # a database's 'never', whose year of service has no last day
            return float(step)
        begin, end = self._year(step)
        return step + (day - begin) / (end - begin)

    def date_of_time(self, time: float) -> date:
        begin, end = self._year(math.floor(time))
        return begin + timedelta(round((end - begin).days * (time % 1)))

    def _year(self, step: int) -> tuple[date, date]:
        return self._start() + relativedelta(years=step), self._start() + relativedelta(
            years=step + 1
        )

    def _step_of_stored(self, day: date, style: DateStyle | None) -> int:
        step = self._step(day)
        if (
            style
            and style.may_be_swapped
            and step != self._step(date(day.year, day.day, day.month))
        ):
            raise ValueError(
                "is ambiguous: day or month first? The sheet's dates with a day above 12 are "
                "text, so the spreadsheet may have swapped the others. Write all as YYYY-MM-DD"
            )
        return step

    def _step(self, day: date) -> int:
        return relativedelta(day, self._start()).years if day >= self._start() else -1

    def _start(self) -> date:
        if self.start is None:
            raise ValueError(
                "is a date or a calendar year, which needs start=, the start of service"
            )
        return self.start
