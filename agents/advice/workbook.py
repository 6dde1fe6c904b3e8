"""The schedule as an XLSX workbook."""

import io
from datetime import date
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, Cell
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from .sheets import FIXED, PROBABILITY, SHARE, ReportTable

_NUMBER_FORMATS = {PROBABILITY: "0.00E+00", FIXED: "0.00", SHARE: "0.0%"}
_WIDEST_COLUMN = 70


def workbook_bytes(sheets: dict[str, ReportTable]) -> bytes:
    book = Workbook()
    book.remove(book.active)
    for title, sheet in sheets.items():
        page = book.create_sheet(title)
        for line, row in enumerate([list(sheet.columns), *sheet.rows], start=1):
            for column, (value, style) in enumerate(
                zip(row, sheet.columns.values(), strict=True), start=1
            ):
                _fill(page.cell(line, column), value, style)
        for column, texts in enumerate(zip(sheet.columns, *sheet.texts(), strict=True), start=1):
            page.cell(1, column).font = Font(bold=True)
            page.column_dimensions[get_column_letter(column)].width = (
                min(max(map(len, texts)), _WIDEST_COLUMN) + 4
            )
        page.freeze_panes, page.auto_filter.ref = "A2", page.dimensions
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()


def _fill(cell: Cell, value: Any, style: str) -> None:
    if not isinstance(value, str):
        cell.value = value
        cell.number_format = (
            "yyyy-mm-dd" if isinstance(value, date) else _NUMBER_FORMATS.get(style, "General")
        )
        return
    # A name such as '=1+1' or '1.10' stays as it is, also when the cell is edited.
    cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", value)
    cell.data_type, cell.number_format, cell.quotePrefix = "s", "@", True
    if len(value) > _WIDEST_COLUMN:
        cell.alignment = Alignment(wrap_text=True, vertical="top")
