"""The sheets of an XLSX workbook, with what their formatting says about the cells.

openpyxl's read-only sheets drop merged ranges and hidden rows, and its full sheets build an object
for every empty cell of a merged range. So the parser beneath both is used.
"""

import io
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from pathlib import Path
from typing import Any, Literal

from openpyxl import load_workbook
from openpyxl.cell.read_only import ReadOnlyCell
from openpyxl.cell.rich_text import CellRichText
from openpyxl.comments.comment_sheet import CommentSheet
from openpyxl.packaging.relationship import get_dependents, get_rels_path
from openpyxl.utils import get_column_letter
from openpyxl.worksheet._reader import FORMULA_TAG, VALUE_TAG, WorkSheetParser
from openpyxl.xml.constants import COMMENTS_NS
from openpyxl.xml.functions import fromstring

from ..errors import InputError
from .cells import MAX_ROWS, Cell, Sheet
from .text import MAX_FILE_BYTES
from .unused import listed


class _Parser(WorkSheetParser):
    """Yields formulas' stored results, and tells an empty result from a missing one."""

    def parse_cell(self, element: Any) -> dict[str, Any]:
        formula = element.find(FORMULA_TAG)
        is_text = element.get("t") in ("str", "s") and element.find(VALUE_TAG) is not None
        cell: dict[str, Any] = super().parse_cell(element)
        if formula is not None and cell["value"] is None and not is_text:
            cell |= {"value": f"={formula.text or ''}", "data_type": "f"}
        return cell


def read_workbook(content: bytes, path: Path) -> list[Sheet]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if sum(item.file_size for item in archive.filelist) > 10 * MAX_FILE_BYTES:
            raise InputError(f"{path}: unpacks to over the limit of {MAX_FILE_BYTES // 10**5} MB")
        with warnings.catch_warnings():
            # They are about features that openpyxl would lose on saving.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = load_workbook(io.BytesIO(content), read_only=True, rich_text=True)
            sheets: list[Sheet] = []
            for source in book.worksheets:
                room = MAX_ROWS - sum(len(sheet.rows) for sheet in sheets)
                sheets.append(_sheet(source, archive, path, room))
            return sheets
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise
        raise InputError(f"{path}: not a readable XLSX workbook ({error})") from None


def _sheet(source: Any, archive: zipfile.ZipFile, path: Path, room: int) -> Sheet:
    book, rows = source.parent, {}
    with archive.open(source._worksheet_path) as xml:
        parser = _Parser(
            xml,
            source._shared_strings,
            data_only=True,
            epoch=book.epoch,
            date_formats=book._date_formats,
            rich_text=True,
        )
        for line, parsed in parser.parse():
            stored = (ReadOnlyCell(source, **each) for each in parsed if each["value"] is not None)
            cells = {each.column: _cell(each) for each in stored}
            if filled := {at: cell for at, cell in cells.items() if cell.text}:
                rows[line] = filled
            if len(rows) > room:
                raise InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows")
    sheet = Sheet(path, dict(sorted(rows.items())), source.title)
    sheet.hidden = source.sheet_state != "visible"
    sheet.hidden_rows = {int(n) for n, row in parser.row_dimensions.items() if _is_hidden(row)}
    sheet.hidden_columns = [
        range(int(columns["min"]), int(columns.get("max", columns["min"])) + 1)
        for columns in parser.column_dimensions.values()
        if _is_hidden(columns)
    ]
    rules = (rule for each in parser.formatting for rule in each.rules if rule.dxfId is not None)
    fonts = (book._differential_styles[rule.dxfId].font for rule in rules)
    sheet.strikes_by_rule = any(font and font.strike for font in fonts)
    if parser.merged_cells:
        _spread_merged(sheet, parser.merged_cells.mergeCell)
    if notes := _cells_with_notes(archive, source._worksheet_path):
        sheet.out_of_sight.append(f"the notes on {listed('cell', notes)}")
    return sheet


def _is_hidden(attributes: dict[str, str]) -> bool:
    size = attributes.get("ht") or attributes.get("width") or 1
    return attributes.get("hidden") in ("1", "true") or float(size) == 0


def _cell(stored: Any) -> Cell:
    value, font = stored.value, stored.font
    strikes = [font.strike]
    if isinstance(value, CellRichText):
        runs = [run for run in value if str(run).strip()]
        value, strikes = str(value), [getattr(run, "font", font).strike for run in runs]
    struck: Literal["no", "partly", "wholly"] = "no"
    if any(strikes):
        struck = "wholly" if all(strikes) else "partly"
    return Cell(value, stored.number_format, struck, uncomputed=stored.data_type == "f")


def _spread_merged(sheet: Sheet, ranges: list[Any]) -> None:
    """A merged cell's value holds for each of its rows, and belongs to its first column."""
    lines, covered = list(sheet.rows), []
    for merged in ranges:
        left, top, right, bottom = merged.bounds
        first = sheet.rows.get(top, {}).get(left)
        for line in lines[bisect_left(lines, top) : bisect_right(lines, bottom)]:
            cells = sheet.rows[line]
            for at in [at for at in cells if left <= at <= right]:
                if cells.pop(at).text != (first or Cell()).text:
                    covered.append(f"{get_column_letter(at)}{line}")
            if first:
                span = (bottom - top + 1, right - left + 1)
                cells[left] = first._replace(span=span, inherited=line > top)
    sheet.rows = {line: dict(sorted(cells.items())) for line, cells in sheet.rows.items() if cells}
    if covered:
        sheet.out_of_sight.append(f"{listed('cell', covered)}, covered by a merged cell")


def _cells_with_notes(archive: zipfile.ZipFile, sheet_path: str) -> list[str]:
    relations = get_rels_path(sheet_path)
    if relations not in archive.namelist():
        return []
    parts = (
        archive.read(part.target) for part in get_dependents(archive, relations).find(COMMENTS_NS)
    )
    return [ref for part in parts for ref, _ in CommentSheet.from_tree(fromstring(part)).comments]
