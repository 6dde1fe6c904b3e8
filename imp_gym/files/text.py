"""Reading users' text files, however they were saved."""

import codecs
import re
import unicodedata
import warnings
from pathlib import Path

from ..errors import InputError
from .provenance import note_read

MAX_FILE_BYTES = 20_000_000
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, most: int = MAX_FILE_BYTES) -> bytes:
    try:
        with path.open("rb") as file:
            size = path.stat().st_size or most  # a pipe has no size
            content = file.read(min(size, most) + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(content) > most:
        raise InputError(f"{path}: larger than the limit of {most // 10**6} MB")
    note_read(path, content)
    return content


def tidy_text(text: str) -> str:
    text = re.sub(r"\r+\n|\r", "\n", text.replace("\ufeff", "")).rstrip("\x1a\x00")
    return unicodedata.normalize("NFC", text)


def decode_unicode(content: bytes) -> str | None:
    """The text, if it is UTF-8, -16 or -32; None if it is in some code page."""
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if content.startswith(mark)), None)
    if encoding is None and content[:200].count(0) > len(content[:200]) // 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        return tidy_text(content.decode(encoding or "utf-8"))
    except UnicodeDecodeError:
        text = content.decode(encoding or "utf-8", errors="replace")
    # A stray byte in what is otherwise Unicode stays visible, and is refused where it matters.
    broken = text.count("\ufffd")
    intact = sum(not letter.isascii() for letter in text) - broken
    return tidy_text(text) if encoding or intact > 2 * broken else None


def read_text(path: Path) -> str:
    content = read_bytes(path)
    text = decode_unicode(content)
    legacy = text is None
    if text is None:
        text = tidy_text(content.decode("cp1252", errors="replace"))
    for number, line in enumerate(text.split("\n"), start=1):
        meant = re.sub(r"(^|\s)#.*", "", line).strip()
        # Western words have the odd accent; a run of them is another script, misread.
        if "\ufffd" in meant or (legacy and re.search(r"[^\x00-\x7f]{3}", meant)):
            raise InputError(f"{path}, line {number}: unknown text encoding; save it as UTF-8")
        if legacy and not meant.isascii():
            message = f"{path} is not UTF-8; line {number} was read as Windows-1252: {meant}"
            warnings.warn(message, stacklevel=2)
            break
    return text
