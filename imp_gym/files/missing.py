"""The marks that people put for a missing value. What stands in for one is always listed."""

from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from .rows import Row
from .unused import listed_rows, quoted


class Missing(NamedTuple):
    row: Row
    column: str
    consequence: str


def listed_missing(cells: Iterable[Missing]) -> list[str]:
    """One entry for all rows that have the same mark with the same consequence."""
    lines = defaultdict(set)
    for row, column, consequence in cells:
        lines[row.sheet.place, column, row.text(column), consequence].add(row.line)
    return [
        f"{place}, {listed_rows(own)}, {column}: {quoted(mark)} counts as empty, so {consequence}"
        for (place, column, mark, consequence), own in lines.items()
    ]
