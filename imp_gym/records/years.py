"""The column `year`, where a number may be a year of service or a date that looks like one."""

import re
from collections.abc import Sequence
from datetime import date
from typing import NamedTuple, Self

from ..files.calendar import MONTH_AND_YEAR, written_date
from ..files.numbers import narrow
from ..files.rows import Row

_NUMBER = re.compile(r"[-+]?\d{0,7}([.,]\d+)?([eE][-+]?\d+)?")
_DECIMAL_YEAR = re.compile(r"\d{1,3}[.,]\d*[1-9]\d*")
# A spreadsheet makes 10.202 of October 2020.
_CUT_MONTH = re.compile(r"([1-9]|1[0-2])[.,](19[5-9]|20[1-9])")


class YearStyle(NamedTuple):
    """What the rows of one sheet show about the meaning of a number."""

    has_dates: bool
    """Or calendar years."""
    has_decimal_years: bool
    """Years of service such as 3.5, which no month looks like."""

    @classmethod
    def of(cls, rows: Sequence[Row]) -> Self:
        texts = [narrow(row.text("year")) for row in rows]
        plain = [text for text in texts if not _may_be_month(text)]
        return cls(
            has_dates=any(map(_is_plainly_dated, texts)),
            has_decimal_years=any(map(_DECIMAL_YEAR.fullmatch, plain)),
        )


def year_number(row: Row, style: YearStyle, horizon: int) -> float | None:
    """A year of service or a calendar year. None for a date or a month."""
    when, text = written_date(row.cell("year")), narrow(row.text("year"))
    if isinstance(when, date) or not (_NUMBER.fullmatch(text) or re.fullmatch(r"\d{4}", when)):
        return None
    if re.fullmatch(r"\d{4}", when):
        return float(when)
    if MONTH_AND_YEAR.fullmatch(text):
        if text.startswith("0") or (style.has_dates and not style.has_decimal_years):
            return None
        if style.has_dates or not style.has_decimal_years:
            raise row.error(month_or_years(f"year '{text}'"))
    if _CUT_MONTH.fullmatch(text) and style.has_dates and not style.has_decimal_years:
        raise row.error(month_or_years(f"year '{text}'"))
    return row.number("year", largest=horizon)


def year_caution(row: Row, number: float, style: YearStyle, horizon: int) -> str | None:
    """Of a year of service that may be a shortened date, as 13 is of 2013."""
    text = row.text("year")
    may_be_month = _CUT_MONTH.fullmatch(text) and not style.has_decimal_years
    if number > horizon or not (style.has_dates or may_be_month):
        return None
    among = ", although other rows have dates" * style.has_dates
    return f"'{text}' counts as a year of service{among}; if it is a date, write it as YYYY-MM-DD"


def month_or_years(subject: str) -> str:
    return (
        f"{subject} is ambiguous: a month, or years of service? Write a date as YYYY-MM-DD, or "
        "round years of service to two decimals"
    )


def _may_be_month(text: str) -> bool:
    return bool(MONTH_AND_YEAR.fullmatch(text) or _CUT_MONTH.fullmatch(text))


def _is_plainly_dated(text: str) -> bool:
    if MONTH_AND_YEAR.fullmatch(text):
        return text.startswith("0")
    return not _DECIMAL_YEAR.fullmatch(text) and bool(re.search(r"(18|19|2\d)\d\d|\d年", text))
