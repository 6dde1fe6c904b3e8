"""Which kind of workbook a file is, by its content and whatever its name."""

from pathlib import Path

from ..errors import InputError
from .archive import Archive
from .cells import Sheet

_ZIP, _COMPOUND_DOCUMENT = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_MARKUP = (b"<?xml", b"<html", b"<!doctype", b"<table", b"mime-version")
_SAVE_AGAIN = "open it in a spreadsheet program, and save it as XLSX or CSV"


def read_workbook(content: bytes, path: Path) -> list[Sheet] | None:
    """None if the file is no workbook. Readers are imported late, as their libraries are slow."""
    if content[:200].lstrip(b"\xef\xbb\xbf \t\r\n").lower().startswith(_MARKUP):
        raise InputError(f"{path}: is a web page or XML, which is not read; {_SAVE_AGAIN}")
    if content.startswith(_COMPOUND_DOCUMENT):
        from .xls import read_xls

        return read_xls(content, path)
    if not content.startswith(_ZIP):
        return None
    archive = Archive(content, path)
    if "xl/workbook.bin" in archive or "Index/Document.iwa" in archive:
        raise InputError(f"{path}: is an XLSB or Numbers file, which is not read; {_SAVE_AGAIN}")
    if "content.xml" in archive:
        from .ods import read_ods

        return read_ods(archive)
    from .xlsx import read_xlsx

    return read_xlsx(archive)
