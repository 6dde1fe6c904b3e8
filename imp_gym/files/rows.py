"""A row of a table, and the numbers and names in it."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, time

from ..errors import InputError
from .cells import Cell, Sheet

_NUMBER = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_NUMERIC_NAME = re.compile(r"\d+\.?\d*([eE]\d+)?")
_BLANK = ("", "-", "\u2013", "\u2014", "n/a", "#n/a", "na", "nan", "null")
_AS_TEXT = "format the column as text, and type the name again"
LENGTHS_IN_MM = {
    **dict.fromkeys(("mm", "millimetre", "millimetres", "millimeter", "millimeters"), 1.0),
    **dict.fromkeys(("um", "\xb5m", "\u03bcm"), 1e-3),
    **dict.fromkeys(("in", "inch", "inches", '"'), 25.4),
    "cm": 10.0,
    "m": 1e3,
}


class Names:
    """The names that a column may hold."""

    def __init__(self, names: Iterable[str]) -> None:
        self.all = dict.fromkeys(names)
        self.by_value: dict[float, list[str]] = {}
        for name in filter(_NUMERIC_NAME.fullmatch, self.all):
            self.by_value.setdefault(float(name), []).append(name)


@dataclass(frozen=True)
class Row:
    sheet: Sheet
    line: int
    cells: dict[str, Cell]
    decimal_mark: str | None
    """What the table's unambiguous numbers use."""
    columns: frozenset[str] = frozenset()
    """Those of its header that are read."""

    def with_cells(self, **cells: Cell) -> "Row":
        return replace(self, cells=self.cells | cells)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.sheet.place}, row {self.line}: {cause}")

    @property
    def label(self) -> str:
        """Where it is within its file."""
        return f"row {self.line}" + (f" of sheet '{self.sheet.name}'" if self.sheet.name else "")

    def cell(self, column: str) -> Cell:
        return self.cells.get(column, Cell())

    def text(self, column: str) -> str:
        return self.cell(column).text

    def is_blank(self, column: str) -> bool:
        """Empty, or one of the marks that people put for that."""
        return self.text(column).lower() in _BLANK

    def number(self, column: str, units: Mapping[str, float] | None = None) -> float:
        """`units` are those that may follow the number, each with its size in the column's own."""
        cell, units = self.cell(column), units or {}
        if cell.is_number:
            if re.search(r'%(?=(?:[^"]*"[^"]*")*[^"]*$)', cell.number_format):
                raise self.error(f"{column} is shown as a percentage; format it as a number")
            # A number format can hold the unit.
            shown_unit = re.sub(r"^[\d.,\s]*", "", cell.shown or "").lower()
            if units and shown_unit.isalpha() and shown_unit not in units:
                raise self.error(f"{column} '{cell.shown}' is shown in an unknown unit")
            return float(cell.value) * units.get(shown_unit, 1)
        text = cell.text.replace("\u2212", "-")
        parts = re.fullmatch(rf"({_NUMBER})\s*(\D*?)\.?", text)
        if parts and (not parts[2] or parts[2].lower() in units):
            grouped = re.fullmatch(r"[1-9]\d{0,2}([.,])\d{3}", parts[1])
            if grouped and grouped[1] != self.decimal_mark:
                raise self.error(f"{column} '{text}' is ambiguous: thousands, or three decimals?")
            number = float(parts[1].replace(",", ".")) * units.get(parts[2].lower(), 1)
            if math.isfinite(number):
                return number
        raise self.error(f"{column} '{text}' is not a number" if text else f"{column} is empty")

    def name(self, column: str, names: Names) -> str:
        """The cell's text, or the one of `names` that a spreadsheet has turned into a number."""
        cell = self.cell(column)
        if isinstance(cell.value, date | time) and cell.text not in names.all:
            raise self.error(f"{column} is stored as the date or time {cell.text}; {_AS_TEXT}")
        if not cell.is_number:
            pointed = cell.text.replace(",", ".")
            return pointed if cell.text not in names.all and pointed in names.all else cell.text
        shown = cell.shown
        if shown is None:
            raise self.error(f"{column} {cell.text} is shown as '{cell.number_format}'; {_AS_TEXT}")
        meant = names.by_value.get(cell.value, [])
        if cell.is_formatted and not _NUMERIC_NAME.fullmatch(shown.replace(",", "")):
            return shown
        if cell.is_formatted and shown in names.all:
            # The format may round one name to another.
            meant = [shown] if shown in meant else [shown, *meant]
        if len(meant) > 1:
            options = " or ".join(f"'{name}'" for name in meant)
            raise self.error(f"{column} {shown} is ambiguous as a number ({options}); {_AS_TEXT}")
        return meant[0] if meant else cell.text


def decimal_mark(cells: Iterable[Cell], separator: str | None) -> str | None:
    clear = re.compile(r"-?(?:0([.,])\d+|\d+([.,])(?:\d{1,2}|\d{4,}))(?:\s*[^\W\d]+)?")
    matches = (clear.fullmatch(cell.text) for cell in cells if isinstance(cell.value, str))
    marks = {match[1] or match[2] for match in matches if match}
    if len(marks) == 1:
        return marks.pop()
    return {",": ".", ";": ","}.get(separator or "") if not marks else None
