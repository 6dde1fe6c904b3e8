"""A row of a table, and the numbers and names in it."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from datetime import date, time

from ..errors import InputError
from .cells import Cell, Sheet
from .numbers import typed_number
from .units import INCH_MARKS, SHARES, shown_units, shows_fraction
from .unused import quoted

_NUMERIC_NAME = re.compile(r"\d+\.?\d*([eE]\d+)?")
DASHES = ("-", "--", "\u2013", "\u2014")
_NOT_AVAILABLE = re.compile(r"#?n[./]? ?a\.?|nan|nat|<na>|null|not (available|applicable)")
_AS_TEXT = "format the column as text, and type the name again"
LENGTHS_IN_MM = {
    **dict.fromkeys(("mm", "millimetre", "millimetres", "millimeter", "millimeters"), 1.0),
    **dict.fromkeys(("um", "\xb5m", "\u03bcm"), 1e-3),
    **dict.fromkeys(("in", "inch", "inches", *INCH_MARKS), 25.4),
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
    columns: Mapping[str, set[str]]
    """The columns that are read, each with the decimal marks that it plainly uses."""

    def with_cells(self, **cells: Cell) -> "Row":
        return replace(self, cells=self.cells | cells)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    @property
    def place(self) -> str:
        return f"{self.sheet.place}, row {self.line}"

    @property
    def label(self) -> str:
        """Where it is within its file."""
        return f"row {self.line}" + (f" of sheet '{self.sheet.name}'" if self.sheet.name else "")

    @property
    def order(self) -> tuple[str, int]:
        return self.sheet.name or "", self.line

    @property
    def is_alone(self) -> bool:
        """Whether it holds one cell, even counting the columns that are not read."""
        return len(self.sheet.rows[self.line]) == 1

    @property
    def whole_text(self) -> str:
        return " ".join(cell.text for cell in self.sheet.rows[self.line].values())

    def cell(self, column: str) -> Cell:
        return self.cells.get(column, Cell())

    def text(self, column: str) -> str:
        return self.cell(column).text

    def is_blank(self, column: str) -> bool:
        """Empty, or one of the marks that people put for that."""
        text = self.text(column).lower()
        return not text or text in DASHES or bool(_NOT_AVAILABLE.fullmatch(text))

    def number(
        self, column: str, units: Mapping[str, float] | None = None, largest: float = math.inf
    ) -> float:
        """The number in that column, in the column's own unit.

        Args:
            units: those that may follow the number, each with its size in the column's own.
            largest: what makes sense at most. It can show that 1,625 holds no thousands.
        """
        cell, units = self.cell(column), units or {}
        if cell.is_number:
            return float(cell.value) * self._size_of_shown_unit(column, units)
        if not cell.text:
            raise self.error(f"{column} is empty; enter a value")
        value, unit, unclear_mark = typed_number(cell.text) or (math.nan, "", None)
        if not math.isfinite(value) or (unit and unit not in units):
            raise self.error(f"{column} {quoted(cell.text)} is not a number; enter a single number")
        value *= units.get(unit, 1)
        if unclear_mark:
            self._check_decimals(column, unclear_mark, may_be_thousands=1000 * value <= largest)
        return value

    def _size_of_shown_unit(self, column: str, units: Mapping[str, float]) -> float:
        """A number format can hold the unit."""
        cell = self.cell(column)
        if not cell.is_formatted:
            return 1.0
        if re.search(r'(?<!\\)%(?=(?:[^"]*"[^"]*")*[^"]*$)', cell.number_format):
            raise self.error(f"{column} is shown as a percentage; format it as a number")
        shown = shown_units(cell, {*units, *SHARES})
        if shown & set(SHARES):
            raise self.error(
                f"{column} is shown as a percentage or per mille; convert it to a plain number"
            )
        if not units:
            return 1.0
        sizes = {units.get(unit) for unit in shown}
        if None in sizes or len(sizes) > 1:
            written = cell.shown or f"{cell.text} {' '.join(sorted(shown))}"
            raise self.error(f"{column} '{written}' is shown in an unknown unit; convert it")
        if not shown and "in" in units and shows_fraction(cell):
            self.sheet.doubts.setdefault(
                column,
                f"{self.place}: {column} is shown as a fraction, and is read as {cell.text} mm; if "
                f"it is in inches, write '{cell.text} in'",
            )
        return next(iter(sizes), None) or 1.0

    def _check_decimals(self, column: str, mark: str, may_be_thousands: bool) -> None:
        """Check the mark in a number such as 85,000: by its column, or else the separator."""
        if self.columns.get(column) == {mark}:
            return
        text, sheet = self.text(column), self.sheet
        # Files with semicolons often have decimal commas, but far from always.
        by_separator = {",": ".", ";": "" if may_be_thousands else ","}.get(
            sheet.separator or "", ""
        )
        if (sheet.decimal_marks or {by_separator}) != {mark}:
            raise self.error(
                f"{column} '{text}' is ambiguous: thousands, or three decimals? Write "
                f"{text.replace(mark, '')}, or another number of decimals"
            )
        if may_be_thousands:
            sheet.doubts.setdefault(
                column,
                f"{self.place}: {column} '{text}' and its like are read with three decimals; if "
                f"they are thousands, write {text.replace(mark, '')}",
            )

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
