"""Merged cells."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from typing import NamedTuple

from .cells import Cell, Sheet, column_letters
from .unused import listed


class Merged(NamedTuple):
    """Rows and columns from 1, both ends included."""

    top: int
    left: int
    bottom: int
    right: int


def spread_merged(sheet: Sheet, ranges: Iterable[Merged]) -> None:
    """A merged cell's value holds for each of its rows, and belongs to its first column."""
    lines, covered = list(sheet.rows), []
    for top, left, bottom, right in ranges:
        first = sheet.rows.get(top, {}).get(left)
        for line in lines[bisect_left(lines, top) : bisect_right(lines, bottom)]:
            cells = sheet.rows[line]
            for at in [at for at in cells if left <= at <= right]:
                if cells.pop(at).text != (first or Cell()).text:
                    covered.append(f"{column_letters(at)}{line}")
            if first:
                span = (bottom - top + 1, right - left + 1)
                cells[left] = first._replace(span=span, inherited=line > top)
    sheet.rows = {line: dict(sorted(cells.items())) for line, cells in sheet.rows.items() if cells}
    if covered:
        sheet.out_of_sight.append(f"{listed('cell', covered)}, covered by a merged cell")
