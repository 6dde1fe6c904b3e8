"""The zip archive of XML parts that a workbook is. Damage to the file is noticed here."""

import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote
from xml.etree.ElementTree import Element, ParseError, XMLPullParser

from ..errors import InputError
from .text import MAX_FILE_BYTES

_MAX_UNPACKED_BYTES = 10 * MAX_FILE_BYTES
_CHUNK_BYTES = 1 << 16
# zipfile raises RuntimeError for a password and for an unknown compression.
_ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


class Link(NamedTuple):
    kind: str
    """Such as 'worksheet' or 'styles'."""
    part: str


class Archive:
    def __init__(self, content: bytes, path: Path) -> None:
        self.path = path
        try:
            self._zip = zipfile.ZipFile(io.BytesIO(content))
        except _ZIP_FAULTS:
            raise self.damaged("it is cut off or corrupt") from None
        if sum(item.file_size for item in self._zip.filelist) > _MAX_UNPACKED_BYTES:
            raise InputError(
                f"{path}: unpacks to over the limit of {_MAX_UNPACKED_BYTES // 10**6} MB"
            )
        self._items = {_plain(item.filename): item for item in self._zip.filelist}

    def __contains__(self, part: str) -> bool:
        return _plain(part) in self._items

    def damaged(self, cause: str) -> InputError:
        return InputError(
            f"{self.path}: not a readable XLSX or ODS workbook, as {cause}; open it in a "
            "spreadsheet program, and save it without a password as XLSX or CSV"
        )

    def elements(self, part: str) -> Iterator[Element]:
        """Each one as it ends. Tags lose their namespace, in which Strict Open XML differs."""
        parser: XMLPullParser = XMLPullParser()
        for chunk in self._chunks(part):
            try:
                if chunk:
                    parser.feed(chunk)
                else:
                    parser.close()
                events: list = list(parser.read_events())
            except (ParseError, LookupError, ValueError):  # the last two for unknown encodings
                raise self.damaged(f"its part '{part}' is garbled") from None
            for _, element in events:
                element.tag = _local_name(element.tag)
                yield element

    def root(self, part: str) -> Element:
        *_, root = self.elements(part)
        return root

    def links(self, part: str) -> dict[str, Link]:
        """The links from that part to others, by their ids. The part '' is the archive itself."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing not in self:
            return {}
        return {
            link.get("Id", ""): Link(
                kind=link.get("Type", "").rpartition("/")[2],
                part=_plain(posixpath.join(folder, link.get("Target", ""))),
            )
            for link in self.root(listing)
        }

    def linked(self, part: str, kind: str) -> list[str]:
        """The parts of that kind to which `part` links, and which exist."""
        links = self.links(part).values()
        return [link.part for link in links if link.kind == kind and link.part in self]

    def whole_number(self, text: str) -> int:
        """The number of a row or column, or a count of them."""
        if not (number := re.fullmatch(r"(\d{1,9})(\.0*)?", text)):
            raise self.damaged(f"'{text[:20]}' stands for a number of rows or columns")
        return int(number[1])

    def _chunks(self, part: str) -> Iterator[bytes]:
        """The last one is empty."""
        if part not in self:
            raise self.damaged(f"its part '{part}' is missing")
        try:
            with self._zip.open(self._items[_plain(part)]) as file:
                while chunk := file.read(_CHUNK_BYTES):
                    yield chunk
        except _ZIP_FAULTS:
            raise self.damaged(f"its part '{part}' cannot be unpacked") from None
        yield b""


def attributes(element: Element) -> dict[str, str]:
    """The element's attributes, by their names without a namespace."""
    return {_local_name(key): value for key, value in element.items()}


def _local_name(name: str) -> str:
    return name.rpartition("}")[2]


def is_on(switch: str | None) -> bool:
    return (switch or "").lower() in ("1", "true", "on")


def _plain(part: str) -> str:
    """Writers differ in letter case, slashes and escapes."""
    return posixpath.normpath(unquote(part).replace("\\", "/").lower()).lstrip("/")
