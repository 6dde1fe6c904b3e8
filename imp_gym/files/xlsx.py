"""The sheets of an XLSX workbook, with what their formatting says about the cells.

No library serves. openpyxl refuses a whole workbook for one odd font or print range, and reads no
Strict Open XML. calamine drops number formats, struck-out text and hidden rows.
"""

import re
from xml.etree.ElementTree import Element

from openpyxl.utils import column_index_from_string
from openpyxl.utils.escape import unescape

from .archive import Archive, attributes, is_on
from .cells import Cells, Sheet, check_row_count
from .merged import Merged, spread_merged
from .unused import listed
from .xlsx_cells import CellReader

_ADDRESS = re.compile(r"\$?([A-Za-z]{1,3})\$?(\d{1,9})")


def read_xlsx(archive: Archive) -> list[Sheet]:
    book_part = next(iter(archive.linked("", "officeDocument")), "xl/workbook.xml")
    book, links = archive.root(book_part), archive.links(book_part)
    if book.tag != "workbook":
        raise archive.damaged("it is another kind of document")
    reader = CellReader(archive, book_part, book)
    sheets: list[Sheet] = []
    for entry in book.iterfind("sheets/sheet"):
        about = attributes(entry)
        sheet = Sheet(archive.path, {}, unescape(about.get("name", "")))
        sheet.hidden = about.get("state", "visible") != "visible"
        link = links.get(about.get("id", ""))
        if link is None and not sheet.hidden:
            raise archive.damaged(f"its sheet '{sheet.name}' is missing")
        if link and link.kind == "worksheet":
            _fill(sheet, link.part, reader, rows_before=sum(len(each.rows) for each in sheets))
            sheets.append(sheet)
    return sheets


def _fill(sheet: Sheet, part: str, reader: CellReader, rows_before: int) -> None:
    archive, line, merged = reader.archive, 0, []
    for element in archive.elements(part):
        if element.tag == "row":
            line = archive.whole_number(element.get("r", str(line + 1)))
            if cells := _cells(element, reader):
                sheet.rows.setdefault(line, {}).update(cells)
                check_row_count(sheet.path, rows_before + len(sheet.rows))
            if _is_hidden(element):
                sheet.hidden_rows.add(line)
            element.clear()
        elif element.tag == "col" and _is_hidden(element):
            first = archive.whole_number(element.get("min", ""))
            last = archive.whole_number(element.get("max", str(first)))
            sheet.hidden_columns.append(range(first, last + 1))
        elif element.tag == "cfRule":
            sheet.strikes_by_rule |= element.get("dxfId") in reader.styles.striking_rules
        elif element.tag == "mergeCell":
            corners = element.get("ref", "").split(":")
            merged.append(Merged(*_address(archive, corners[0]), *_address(archive, corners[-1])))
    sheet.rows = dict(sorted(sheet.rows.items()))
    spread_merged(sheet, merged)
    notes = [
        note.get("ref", "")
        for comments in archive.linked(part, "comments")
        for note in archive.root(comments).iter("comment")
    ]
    if notes:
        sheet.out_of_sight.append(f"the notes on {listed('cell', notes)}")


def _cells(row: Element, reader: CellReader) -> Cells:
    cells, column = {}, 0
    for stored in row.findall("c"):
        address = stored.get("r")
        column = _address(reader.archive, address)[1] if address else column + 1
        if len(stored) and (cell := reader.cell(stored)).text:
            cells[column] = cell
    return cells


def _address(archive: Archive, text: str) -> tuple[int, int]:
    """The row and the column."""
    if not (address := _ADDRESS.fullmatch(text)):
        raise archive.damaged(f"'{text[:20]}' is no cell's address")
    return int(address[2]), column_index_from_string(address[1])


def _is_hidden(row_or_column: Element) -> bool:
    size = row_or_column.get("ht") or row_or_column.get("width") or "1"
    return is_on(row_or_column.get("hidden")) or not size.strip("0.")
