"""The sheets of an OpenDocument workbook.

calamine would drop merged cells, struck-out text and errors, and builds every empty cell up to the
last full one.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from itertools import chain
from xml.etree.ElementTree import Element

from ..errors import InputError
from .archive import Archive, attributes
from .cells import Cell, Cells, Sheet, check_row_count, column_letters, struck_state
from .merged import Merged, spread_merged
from .unused import listed

# A few bytes can repeat a cell any number of times.
_MAX_CELLS = 5_000_000
_LAST_COLUMN = 16_384
_DEEPEST_NESTING = 50
_STRIKE_KEYS = ("text-line-through-style", "text-line-through-type")


def read_ods(archive: Archive) -> list[Sheet]:
    styles = _Styles()
    named_styles = archive.elements("styles.xml") if "styles.xml" in archive else ()
    sheets: list[Sheet] = []
    reader = _OdsSheetReader(archive, styles, sheets)
    for element in chain(named_styles, archive.elements("content.xml")):
        if element.tag == "style":
            styles.add(element)
        elif element.tag == "table-column":
            reader.add_columns(element)
        elif element.tag == "table-row":
            reader.add_rows(element)
            element.clear()
        elif element.tag == "table":
            sheets.append(reader.finished(element))
            reader = _OdsSheetReader(archive, styles, sheets)
    return sheets


class _Styles:
    def __init__(self) -> None:
        self.hiding: set[str] = set()
        self._own_strike: dict[str, bool] = {}
        self._parents: dict[str, str] = {}

    def add(self, style: Element) -> None:
        about = attributes(style)
        for part in style:
            about = attributes(part) | about
        if about.get("display") == "false":
            self.hiding.add(about.get("name", ""))
        for name in (about[key] for key in ("name", "display-name") if key in about):
            self._parents[name] = about.get("parent-style-name", "")
            if lines := [about[key] for key in _STRIKE_KEYS if key in about]:
                self._own_strike[name] = "none" not in lines

    def strikes(self, name: str, otherwise: bool = False) -> bool:
        for _ in range(_DEEPEST_NESTING):
            if name in self._own_strike or name not in self._parents:
                break
            name = self._parents[name]
        return self._own_strike.get(name, otherwise)


class _OdsSheetReader:
    def __init__(self, archive: Archive, styles: _Styles, earlier: list[Sheet]) -> None:
        self.archive, self.styles, self.sheet = archive, styles, Sheet(archive.path, {})
        self.row_count = sum(len(sheet.rows) for sheet in earlier)
        self.cell_count = sum(len(cells) for sheet in earlier for cells in sheet.rows.values())
        self.next_line = 1
        self.column_styles: list[str] = []
        self.merged: list[Merged] = []
        self.notes: list[str] = []

    def add_columns(self, element: Element) -> None:
        about, first = attributes(element), len(self.column_styles) + 1
        count = min(self._count(about, "number-columns-repeated"), _LAST_COLUMN + 1 - first)
        self.column_styles += [about.get("default-cell-style-name", "")] * count
        if about.get("visibility", "visible") != "visible":
            self.sheet.hidden_columns.append(range(first, first + count))

    def add_rows(self, element: Element) -> None:
        about = attributes(element)
        lines = range(self.next_line, self.next_line + self._count(about, "number-rows-repeated"))
        if cells := self._cells(element, about.get("default-cell-style-name")):
            self.row_count += len(lines)
            self.cell_count += len(lines) * len(cells)
            check_row_count(self.sheet.path, self.row_count)
            if self.cell_count > _MAX_CELLS:
                raise InputError(f"{self.sheet.path}: more than the limit of {_MAX_CELLS:,} cells")
            self.sheet.rows |= {line: dict(cells) for line in lines}
            if about.get("visibility", "visible") != "visible":
                self.sheet.hidden_rows.update(lines)
        self.next_line = lines.stop

    def finished(self, table: Element) -> Sheet:
        sheet, about = self.sheet, attributes(table)
        sheet.name = about.get("name", "")
        sheet.hidden = about.get("style-name") in self.styles.hiding
        applied = (attributes(rule).get("apply-style-name", "") for rule in table.iter("condition"))
        sheet.strikes_by_rule = any(map(self.styles.strikes, applied))
        spread_merged(sheet, self.merged)
        if self.notes:
            sheet.out_of_sight.append(f"the notes on {listed('cell', self.notes)}")
        return sheet

    def _cells(self, row: Element, row_style: str | None) -> Cells:
        cells, line, column = {}, self.next_line, 1
        for stored in row:
            about = attributes(stored)
            stop = min(column + self._count(about, "number-columns-repeated"), _LAST_COLUMN + 1)
            height = self._count(about, "number-rows-spanned")
            width = self._count(about, "number-columns-spanned")
            if height * width > 1:
                self.merged.append(Merged(line, column, line + height - 1, column + width - 1))
            if stored.find("annotation") is not None:
                self.notes.append(f"{column_letters(column)}{line}")
            if len(stored) or "value-type" in about or "formula" in about:
                for at in range(column, stop):
                    of_column = self.column_styles[at - 1] if at <= len(self.column_styles) else ""
                    style = about.get("style-name") or row_style or of_column
                    if (cell := self._cell(stored, about, self.styles.strikes(style))).text:
                        cells[at] = cell
            column = stop
        return cells

    def _cell(self, stored: Element, about: dict[str, str], struck: bool) -> Cell:
        paragraphs = [list(self._runs(each, struck)) for each in stored.findall("p")]
        shown = "\n".join("".join(text for text, _ in runs) for runs in paragraphs)
        marks = [mark for runs in paragraphs for text, mark in runs if text.strip()]
        if "formula" in about and not paragraphs and _has_no_result(about):
            cell = Cell(about["formula"].removeprefix("of:"), uncomputed=True)
        else:
            cell = _value(about, shown)
        return cell._replace(struck=struck_state(marks or [struck]))

    def _runs(self, text: Element, struck: bool, depth: int = 0) -> Iterator[tuple[str, bool]]:
        """Stretches of text, and whether each is struck out."""
        if depth > _DEEPEST_NESTING:
            raise self.archive.damaged("a cell's text is nested without end")
        about = attributes(text)
        struck = self.styles.strikes(about.get("style-name", ""), otherwise=struck)
        spaces = " " * min(self._count(about, "c"), 100)
        yield {"s": spaces, "tab": "\t", "line-break": "\n"}.get(text.tag, text.text or ""), struck
        for inner in text:
            if inner.tag != "ruby-text":  # a phonetic guide
                yield from self._runs(inner, struck, depth + 1)
            yield inner.tail or "", struck

    def _count(self, about: dict[str, str], key: str) -> int:
        return self.archive.whole_number(about[key]) if key in about else 1


def _has_no_result(about: dict[str, str]) -> bool:
    stored = (about.get(f"{kind}value", "") for kind in ("", "date-", "string-", "boolean-"))
    return not any(value.strip("0.") for value in stored)


def _value(about: dict[str, str], shown: str) -> Cell:
    """The file holds what a cell shows, which stands in for its number format."""
    kind = about.get("value-type")
    with suppress(KeyError, ValueError):
        if kind == "percentage":
            return Cell(float(about["value"]), "0%")
        if kind in ("float", "currency"):
            plain = Cell(float(about["value"]))
            if not shown or shown.replace(",", ".") in (plain.text, about["value"]):
                return plain
            return Cell(plain.value, "".join(f"\\{letter}" for letter in shown))
        if kind == "date":
            day = datetime.fromisoformat(about["date-value"]).replace(tzinfo=None)
            is_month = len(re.findall(r"\d+|[^\W\d年月日년월일]+", shown)) == 2
            return Cell(day, "yyyy-mm" if is_month else "yyyy-mm-dd")
        if kind == "boolean":
            return Cell(about["boolean-value"].lower() == "true")
    return Cell(shown or about.get("string-value", ""))
