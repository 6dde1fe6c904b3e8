"""Sheets and their cells, as CSV files and workbooks both yield them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, time
from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ..errors import InputError

MAX_ROWS = 200_000
Struck = Literal["no", "partly", "wholly"]
# A number format is made of quoted or escaped text, padding, [colours and locales], and symbols.
_FORMAT_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|General|.', re.IGNORECASE)


class Cell(NamedTuple):
    value: Any = None
    number_format: str = "General"
    struck: Struck = "no"
    uncomputed: bool = False
    """A formula without a stored result. `value` is then the formula itself."""
    span: tuple[int, int] = (1, 1)
    """The rows and columns of the merged range that it belongs to."""
    inherited: bool = False
    """Its value is that of a merged cell further up."""

    @property
    def is_number(self) -> bool:
        return type(self.value) in (int, float) and math.isfinite(self.value)

    @property
    def text(self) -> str:
        value = self.value
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        elif isinstance(value, datetime) and value.time() == time():
            value = value.date()
        # A carriage return keeps its escape from XLSX through many an export.
        text = "" if value is None else str(value).replace("_x000D_", "").replace("\r\n", "\n")
        text = text.strip("\x00")  # pads the fields of some databases
        if text.isascii():
            return text.strip()
        return unicodedata.normalize("NFC", text.replace("\u200b", "").replace("\xa0", " ")).strip()

    @property
    def is_formatted(self) -> bool:
        return self.is_number and self.number_format.lower() not in ("general", "@")

    @property
    def shown(self) -> str | None:
        """What a spreadsheet displays, such as 1.10 or W-007; None for a format not known here."""
        return _formatted(self.value, self.number_format) if self.is_formatted else self.text

    @property
    def format_outlines(self) -> list[str]:
        """How a positive number may look, with 0 for its digits, such as '0 0/0 in'."""
        tokens = _FORMAT_TOKEN.findall(self.number_format)
        sections = [""]
        for token in tokens:
            if token == ";":
                sections.append("")
            else:
                sections[-1] += "0" if token in "#?" else _literal(token, 0)
        has_conditions = any(re.match(r"\[[<>=]", token) for token in tokens)
        return sections if has_conditions else sections[:1]

    @property
    def shows_day(self) -> bool:
        return "d" in _FORMAT_TOKEN.findall(self.number_format.lower())


Cells = dict[int, Cell]
"""The cells of a row that hold something, by their column from 1."""


@dataclass
class Sheet:
    path: Path
    rows: dict[int, Cells]
    """The rows that hold something, in order, by their number from 1."""
    name: str | None = None
    """None for a CSV file, which has a `separator`."""
    separator: str | None = None
    code_page: str | None = None
    """The code page of a CSV file which is not in Unicode. It is a guess."""
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    strikes_by_rule: bool = False
    """Conditional formatting may strike out cells, which only a spreadsheet program can tell."""
    out_of_sight: list[str] = field(default_factory=list)
    """What is no cell's visible value, such as notes."""
    decimal_marks: set[str] = field(default_factory=set)
    """The decimal marks that its unambiguous numbers use."""
    doubts: dict[str, str] = field(default_factory=dict)
    """A caution for each column whose numbers might have been meant otherwise than read."""

    @property
    def place(self) -> str:
        return str(self.path) if self.name is None else f"{self.path}, sheet '{self.name}'"


def check_row_count(path: Path, count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows")


def struck_state(marks: Sequence[bool]) -> Struck:
    """Whether a cell is struck out, from whether each stretch of its text is."""
    if not any(marks):
        return "no"
    return "wholly" if all(marks) else "partly"


def column_letters(column: int) -> str:
    """A column as spreadsheets name it."""
    rest, last = divmod(column - 1, 26)
    return (column_letters(rest) if rest else "") + chr(ord("A") + last)


def heading(cell: Cell) -> str:
    """'Size (mm)' and 'size_mm' head the same column."""
    return _heading(cell.text) if isinstance(cell.value, str) else ""


@lru_cache(maxsize=4096)
def _heading(text: str) -> str:
    return re.sub(r"[\W_]+", "_", text.lower()).strip("_")


def _formatted(number: float, number_format: str) -> str | None:
    tokens = _FORMAT_TOKEN.findall(number_format)
    if number < 0 or any(re.fullmatch(r"[%/]|[eE]|\[[<>=].*", token) for token in tokens):
        return None
    tokens = tokens[: tokens.index(";")] if ";" in tokens else tokens
    point = tokens.index(".") if "." in tokens else len(tokens)
    before, after = (
        [at for at in part if tokens[at] in "0#?"]
        for part in (range(point), range(point, len(tokens)))
    )
    whole, _, decimals = f"{number:.{len(after)}f}".partition(".")
    shown = [_literal(token, number) for token in tokens]
    # Whole digits fill their places from the right, and the first place takes all that remain.
    whole = f"{int(whole):,}" if "," in tokens else whole.lstrip("0")
    for at in reversed(before):
        taken = len(whole) if at == before[0] else 1
        shown[at], whole = whole[-taken:] or "0" * (tokens[at] == "0"), whole[:-taken]
    for position, at in enumerate(after):
        needed = tokens[at] == "0" or int(decimals[position:])
        shown[at] = decimals[position] if needed else ""
    return "".join(shown).strip()


def _literal(token: str, number: float) -> str:
    if token.lower() in ("general", "@"):
        return Cell(number).text
    if token[0] in "[_*,":
        return ""
    return token[1:] if token[0] == "\\" else token.strip('"')
