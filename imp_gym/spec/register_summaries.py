"""Rows of a register that sum up others.

Some labels are no component's name. Others may be one, and are refused only if the row's numbers
bear the label out.
"""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import accumulate
from statistics import median
from typing import Literal

from ..files.numbers import typed_number
from ..files.rows import Row

_TOTAL = (
    r"((grand|sub|overall|sous)[ -]?)?(totals?|totale|totalt|totaal|totaux)"
    r"( (général|general|generale|geral|complessivo))?|(sub|eind)totaal|"
    r"(gesamt|zwischen|end)?summe|(gesamt|teil)ergebnis|(ins)?gesamt|sum|totalsumma|i alt|"
    r"yhteensä|razem|celkem|összesen|toplam|σύνολο|(общий )?итог|итого|всего|"
    r"[合总總総小][计計]|汇总|集計|[합총소]계"
)
_AVERAGE = r"average|avg|mean|count|mittelwert|durchschnitt|moyenne|promedio|среднее|平均值?"
_EXTREME = r"min|max|minimum|maximum|median|lowest|highest|shortest|longest|std\.? ?dev"
_QUALIFIER = r"\.?(\s*[:(=].*|\s+(of|for|all|number|costs?)\b.*)?"
_LABEL = re.compile(rf"({_TOTAL}|{_AVERAGE}){_QUALIFIER}|(sub[ -]?totals?|итого|zwischensumme) .*")
_NAME_OR_LABEL = re.compile(
    rf"({_EXTREME}|all|overall|summary|summa|suma|somme|ergebnis){_QUALIFIER}|number of .*|"
    rf"({_EXTREME}|{_AVERAGE})\.? (fatigue life|life|thickness|rsr|value)\b.*"
)
# Spreadsheets label a group's row with its name and the function.
_GROUP_TOTAL = re.compile(rf"(?P<group>.+?)[\s,-]+\(?({_TOTAL}|ergebnis)\)?:?")
_GROUP_STATISTIC = re.compile(rf"(?P<group>.+?) ({_AVERAGE}|{_EXTREME})")
_BEGINS_WITH_TOTAL = re.compile(rf"({_TOTAL}) .*")
_LARGEST_GROUP = 200
_NO_QUANTITIES = ("name", "member", "installed", "x", "y", "position")


def summary_verdict(rows: Sequence[Row], at: int) -> Literal["surely", "perhaps", "no"]:
    """Whether that row sums up those above it."""
    row = rows[at]
    name = " ".join(row.text("name").lower().split()).strip("*=-_ ")
    if not name:
        return "no"
    if _LABEL.fullmatch(name):
        return "surely"
    if _NAME_OR_LABEL.fullmatch(name):
        columns = list(_numbers_by_column(row, rows[:at]))
        is_borne_out = any(_is_sum(*each) or _is_extreme(name, *each) for each in columns)
        return "surely" if is_borne_out else "perhaps"
    if total := _GROUP_TOTAL.fullmatch(name):
        is_borne_out = _ends_group(total["group"], rows, at) or _sums_a_group(rows, at)
        return "surely" if is_borne_out else "perhaps"
    if (statistic := _GROUP_STATISTIC.fullmatch(name)) and not row.text("member"):
        return "perhaps" if _ends_group(statistic["group"], rows, at) else "no"
    if _BEGINS_WITH_TOTAL.fullmatch(name) and _sums_a_group(rows, at):
        return "perhaps"
    return "perhaps" if at == len(rows) - 1 and _is_all_sums(row, rows[:at]) else "no"


def _ends_group(group: str, rows: Sequence[Row], at: int) -> bool:
    return at > 0 and rows[at - 1].text("member").lower() == group and not rows[at].text("member")


def _sums_a_group(rows: Sequence[Row], at: int) -> bool:
    group = rows[max(at - _LARGEST_GROUP, 0) : at]
    return any(_is_sum(*each) for each in _numbers_by_column(rows[at], group))


def _is_all_sums(row: Row, above: Sequence[Row]) -> bool:
    """A total in any language."""
    columns = list(_numbers_by_column(row, above))
    sums = [len(others) > 2 and math.isclose(own, sum(others)) for own, others in columns]
    return len(sums) > 1 and all(sums)


def _is_sum(own: float, others: list[float]) -> bool:
    """Of two or more rows, at the top or just above."""
    totals = [*list(accumulate(others))[1:], *list(accumulate(reversed(others)))[1:]]
    return any(math.isclose(own, total) for total in totals)


def _is_extreme(name: str, own: float, others: list[float]) -> bool:
    if len(set(others)) < 2:
        return False
    return own == {"min": min(others), "max": max(others), "med": median(others)}.get(name[:3])


def _numbers_by_column(row: Row, above: Sequence[Row]) -> Iterator[tuple[float, list[float]]]:
    for column in row.cells:
        if column not in _NO_QUANTITIES and (own := _number(row, column)):
            yield own, [number for other in above if (number := _number(other, column))]


def _number(row: Row, column: str) -> float:
    number = typed_number(row.text(column))
    return number[0] if number else 0.0
