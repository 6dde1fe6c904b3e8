"""A CSV file as a sheet, whatever its encoding and separator."""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path

from ..errors import InputError
from .cells import Cell, Cells, Sheet, check_row_count, heading
from .text import decode_unicode, tidy_text

_HEADER_WITHIN = 200
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1257", "cp1255", "cp1256"),
    *("cp932", "gbk", "cp949", "cp950", "mac_roman", "cp850"),
)


def read_delimited(
    content: bytes, path: Path, columns: Sequence[str], expected_words: Sequence[str]
) -> Sheet:
    """The separator is the one that yields the `columns`; `expected_words` settle the code page."""
    text, code_page = _decode(content, expected_words)
    check_row_count(path, text.count("\n"))
    text = re.sub(r'\A"?sep=.\W*?$', "", text, flags=re.IGNORECASE | re.MULTILINE)

    def columns_found(separator: str) -> int:
        rows = islice(_rows(text, separator, path), _HEADER_WITHIN)
        found = (set(columns) & set(map(heading, cells.values())) for _, cells in rows)
        return max(map(len, found), default=0)

    separator = max((mark for mark in ",;\t|" if mark in text), key=columns_found, default=",")
    return Sheet(path, dict(_rows(text, separator, path)), separator=separator, code_page=code_page)


def _decode(content: bytes, expected_words: Sequence[str]) -> tuple[str, str | None]:
    text = decode_unicode(content)
    if text is not None:
        return text, None
    telling = [word.casefold() for word in expected_words if not word.isascii()]
    readings = [(tidy_text(content.decode(page, errors="replace")), page) for page in _CODE_PAGES]
    return max(readings, key=lambda read: sum(word in read[0].casefold() for word in telling))


def _rows(text: str, separator: str, path: Path) -> Iterator[tuple[int, Cells]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    try:
        for values in reader:
            cells = {at: Cell(value) for at, value in enumerate(values, start=1) if value}
            if filled := {at: cell for at, cell in cells.items() if cell.text}:
                yield reader.line_num, filled
    except csv.Error:
        raise InputError(
            f"{path}, row {reader.line_num}: a cell does not end; close its quotation mark, or "
            "save the file again as CSV"
        ) from None
