"""A text file that holds nothing but rows of numbers, too many to read cell by cell."""

import re
import warnings
from pathlib import Path

import numpy as np

from ..errors import InputError
from .text import decode_unicode, read_bytes, tidy_text
from .unused import UnusedInputWarning, quoted

#: NumPy writes a number in 25 characters.
_BYTES_A_NUMBER = 26
_LINES_TO_TELL_THE_SEPARATOR = 200
_NOTE = re.compile(r'\s*"?(#|sep=)', re.IGNORECASE)


def read_numbers(path: Path, most: int, as_list: bool = False) -> np.ndarray:
    """[row, column]. Commas, semicolons, tabs or spaces separate. A header is skipped.

    With `as_list` one column or one row is expected, so a comma in each of several rows is decimal.
    """
    lines = _lines(path, most * _BYTES_A_NUMBER)
    start = "\n".join(list(lines.values())[:_LINES_TO_TELL_THE_SEPARATOR])
    separator = next((mark for mark in ";\t|," if mark in start), None)
    if (
        as_list
        and separator == ","
        and len(lines) > 1
        and all(x.count(",") < 2 for x in start.split("\n"))
    ):
        separator = ";"
    rows: list[np.ndarray] = []
    for number, line in lines.items():
        cells = _cells(line, separator)
        if not rows and not any(map(_is_number, cells)):
            _check_numbering(cells, f"{path}, row {number}")
            note = f"{path}, row {number}, which is a header: {quoted(line)}"
            warnings.warn(UnusedInputWarning(note), stacklevel=2)
            continue
        try:
            rows.append(np.array(cells, float))
        except ValueError:
            column, cell = next((n, c) for n, c in enumerate(cells, start=1) if not _is_number(c))
            what = quoted(cell) if cell.strip() else "empty"
            hint = "; leave out a column that names the rows" * (column == 1)
            raise InputError(
                f"{path}, row {number}, column {column}: is {what}, and not a number{hint}"
            ) from None
        if len(cells) != len(rows[0]):
            raise InputError(
                f"{path}: has rows of unequal lengths: row {number} has {len(cells)} numbers, and "
                f"the first has {len(rows[0])}"
            )
        if len(rows) * len(cells) > most:
            raise InputError(f"{path}: holds more than the limit of {most:,} numbers")
    if not rows:
        raise InputError(f"{path}: holds no numbers")
    return np.array(rows)


def _check_numbering(headings: list[str], place: str) -> None:
    """Columns are taken by their position, so headings that number them otherwise are refused."""
    numbers = [re.findall(r"\d+(?:\.\d+)?", heading) for heading in headings]
    if len(headings) > 1 and all(len(own) == 1 for own in numbers):
        for position, (heading, (number,)) in enumerate(zip(headings, numbers, strict=True)):
            if float(number) != position:
                raise InputError(
                    f"{place}: column {position + 1} is headed {quoted(heading)}, but the columns "
                    "must count from 0 in steps of 1"
                )


def _lines(path: Path, most_bytes: int) -> dict[int, str]:
    """By their number, without blank ones and comments."""
    content = read_bytes(path, most_bytes)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"\x93NUMPY")):
        raise InputError(f"{path}: is no text file; save the table as CSV")
    text = decode_unicode(content) or tidy_text(content.decode("cp1252", errors="replace"))
    del content
    numbered = enumerate(text.split("\n"), start=1)
    return {n: line for n, line in numbered if line.strip(' \xa0\t,;"') and not _NOTE.match(line)}


def _cells(line: str, separator: str | None) -> list[str]:
    if separator != ",":
        line = line.replace(",", ".")
    elif '"' in line:
        line = re.sub(r'"[^"]*"', lambda cell: cell[0].replace(",", "."), line)
    return line.replace('"', "").rstrip(f" \xa0{separator or ''}").split(separator)


def _is_number(cell: str) -> bool:
    try:
        float(cell)
    except ValueError:
        return False
    return True
