"""From a cell as an XLSX workbook stores it to its value."""

import re
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple
from xml.etree.ElementTree import Element

from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel
from openpyxl.utils.escape import unescape

from .archive import Archive, is_on
from .cells import Cell, struck_state
from .xlsx_styles import Style, Styles, strikes

_PLAIN = Style()


class _Run(NamedTuple):
    """A stretch of text in one font."""

    text: str
    struck: bool | None
    """None if it has the font of its cell."""


class CellReader:
    """Holds what the cells of all sheets share."""

    def __init__(self, archive: Archive, book_part: str, book: Element) -> None:
        self.archive = archive
        styles = archive.linked(book_part, "styles")
        self.styles = Styles(archive.root(styles[0]) if styles else Element("none"))
        self.shared_texts: dict[str, list[_Run]] = {}
        for part in archive.linked(book_part, "sharedStrings"):
            for element in archive.elements(part):
                if element.tag == "si":
                    self.shared_texts[str(len(self.shared_texts))] = _runs(element)
                    element.clear()
        from_1904 = any(is_on(each.get("date1904")) for each in book.iter("workbookPr"))
        self.epoch = MAC_EPOCH if from_1904 else WINDOWS_EPOCH
        self.awaits_calculation = any(
            is_on(each.get("fullCalcOnLoad")) for each in book.iter("calcPr")
        )

    def cell(self, stored: Element) -> Cell:
        style = self.styles.of_cells.get(stored.get("s", "0"), _PLAIN)
        kind, result, formula = stored.get("t", "n"), stored.findtext("v"), stored.find("f")
        if (inline := stored.find("is")) is not None:
            return _text_cell(_runs(inline), style)
        struck = struck_state([style.struck])
        if formula is not None and self._is_no_result(kind, result):
            return Cell(f"={formula.text or ''}", style.number_format, struck, uncomputed=True)
        if not result:
            return Cell()
        if kind == "s":
            if result.strip() not in self.shared_texts:
                raise self.archive.damaged(f"the text of cell {stored.get('r', '')} is missing")
            return _text_cell(self.shared_texts[result.strip()], style)
        return Cell(self._value(kind, result, style), style.number_format, struck)

    def _is_no_result(self, kind: str, result: str | None) -> bool:
        if not result:
            return result is None or kind not in ("str", "s")  # an empty text is a result
        # Writers that cannot calculate store 0, and ask the next program to do it.
        return self.awaits_calculation and kind != "s" and _number(result) == 0

    def _value(self, kind: str, result: str, style: Style) -> Any:
        """What is not of its stated kind stays text, and is refused where it matters."""
        if kind == "b":
            return is_on(result)
        if kind == "d":
            with suppress(ValueError):
                return datetime.fromisoformat(result).replace(tzinfo=None)
        if kind != "n" or (number := _number(result)) is None:
            return _unescaped(result)
        if style.is_date:
            with suppress(OverflowError, ValueError):
                return from_excel(number, self.epoch)
            return result
        return number


def _number(text: str) -> float | None:
    if re.fullmatch(r"-?\d{1,30}", text):
        return int(text)
    try:
        return float(text)
    except ValueError:
        return None


def _runs(text: Element) -> list[_Run]:
    """The text's runs, without the phonetic guides that East Asian editions add."""
    runs = [_Run(text.findtext("t", ""), None)]
    for run in text.findall("r"):
        font = run.find("rPr")
        runs.append(_Run(run.findtext("t", ""), None if font is None else strikes(font)))
    return runs


def _text_cell(runs: list[_Run], style: Style) -> Cell:
    visible = (run for run in runs if _unescaped(run.text).strip())
    marks = [style.struck if run.struck is None else run.struck for run in visible]
    text = _unescaped("".join(run.text for run in runs))
    return Cell(text, style.number_format, struck_state(marks))


def _unescaped(text: str) -> str:
    """A character beyond 16 bits is escaped as two halves, which UTF-16 joins."""
    if "_x" not in text:
        return text
    return unescape(text).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
