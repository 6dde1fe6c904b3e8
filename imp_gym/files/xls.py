"""The sheets of a workbook of Excel 97 to 2003."""

import io
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import xlrd
from xlrd.compdoc import CompDoc

from ..errors import InputError
from .cells import Cell, Sheet, check_row_count, column_letters, struck_state
from .merged import Merged, spread_merged
from .unused import listed


def read_xls(content: bytes, path: Path) -> list[Sheet]:
    with _as_damage(path):
        short_sectors = CompDoc(content, logfile=io.StringIO()).SSAT
    if _has_a_loop(short_sectors):  # xlrd would follow it until the memory is full
        raise _unreadable(path)
    with _as_damage(path):
        book = xlrd.open_workbook(
            file_contents=content, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    check_row_count(path, sum(any(s.row_values(n)) for s in book.sheets() for n in range(s.nrows)))
    return [_sheet(source, path) for source in book.sheets()]


@contextmanager
def _as_damage(path: Path) -> Iterator[None]:
    """For calls to xlrd alone, which lets through whatever damaged bytes cause."""
    try:
        yield
    except Exception:
        raise _unreadable(path) from None


def _unreadable(path: Path) -> InputError:
    return InputError(
        f"{path}: not a readable XLS workbook, as it is damaged or has a password; open it in a "
        "spreadsheet program, and save it without a password as XLSX or CSV"
    )


def _has_a_loop(successors: list[int]) -> bool:
    reached_from: dict[int, int] = {}
    for start in range(len(successors)):
        sector = start
        while 0 <= sector < len(successors) and sector not in reached_from:
            reached_from[sector] = start
            sector = successors[sector]
        if reached_from.get(sector) == start:
            return True
    return False


def _sheet(source: xlrd.sheet.Sheet, path: Path) -> Sheet:
    """xlrd counts from 0, and leaves out a range's end."""
    sheet = Sheet(path, {}, source.name, hidden=bool(source.visibility))
    for row in range(source.nrows):
        cells = {at + 1: _cell(source, row, at) for at in range(source.row_len(row))}
        if filled := {at: cell for at, cell in cells.items() if cell.text}:
            sheet.rows[row + 1] = filled
    sheet.hidden_rows = {row + 1 for row, about in source.rowinfo_map.items() if about.hidden}
    sheet.hidden_columns = [
        range(at + 1, at + 2) for at, about in source.colinfo_map.items() if about.hidden
    ]
    merged = [
        Merged(top + 1, left + 1, bottom, right) for top, bottom, left, right in source.merged_cells
    ]
    spread_merged(sheet, merged)
    if notes := [f"{column_letters(at + 1)}{row + 1}" for row, at in source.cell_note_map]:
        sheet.out_of_sight.append(f"the notes on {listed('cell', notes)}")
    return sheet


def _cell(source: xlrd.sheet.Sheet, row: int, column: int) -> Cell:
    book, stored = source.book, source.cell(row, column)
    if stored.value == "":
        return Cell()
    value, number_format, fonts = stored.value, "General", []
    if stored.xf_index < len(book.xf_list):
        style = book.xf_list[stored.xf_index]
        known = book.format_map.get(style.format_key)
        number_format, fonts = (known and known.format_str) or "General", [style.font_index]
    if runs := source.rich_text_runlist_map.get((row, column)):
        starts_plain = runs[0][0] > 0
        fonts = (fonts if starts_plain else []) + [font for _, font in runs]
    if stored.ctype == xlrd.XL_CELL_DATE:
        with suppress(OverflowError, ValueError):
            value = xlrd.xldate_as_datetime(value, book.datemode)
    elif stored.ctype == xlrd.XL_CELL_BOOLEAN:
        value = bool(value)
    elif stored.ctype == xlrd.XL_CELL_ERROR:
        value = xlrd.error_text_from_code.get(value, "#VALUE!")
    marks = [book.font_list[font].struck_out for font in fonts if font < len(book.font_list)]
    return Cell(value, number_format, struck_state(marks))
