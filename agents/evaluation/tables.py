"""Tables for the terminal, for Markdown and for spreadsheets."""

import csv
import io
from collections.abc import Sequence

Rows = Sequence[Sequence[object]]


def format_table(header: Sequence[str], rows: Rows) -> str:
    cells = [[_printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def markdown_table(header: Sequence[str], rows: Rows) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "".join("| " + " | ".join(map(str, line)) + " |\n" for line in lines)


def csv_table(header: Sequence[str], rows: Rows) -> str:
    buffer = io.StringIO()
    csv.writer(buffer).writerows([[_inert(cell) for cell in row] for row in (header, *rows)])
    return buffer.getvalue()


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)


def _inert(cell: object) -> object:
    """A spreadsheet would take text that starts like a formula for one."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell
