"""Which of a user's files were read, so that a report can say what it rests on."""

import hashlib
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

_log: ContextVar[dict[Path, str] | None] = ContextVar("files read", default=None)


@contextmanager
def files_read() -> Iterator[dict[Path, str]]:
    """Fills up with the SHA-256 hash of each file that is read within this block."""
    hashes: dict[Path, str] = {}
    token = _log.set(hashes)
    try:
        yield hashes
    finally:
        _log.reset(token)


def note_read(path: Path, content: bytes) -> None:
    if (hashes := _log.get()) is not None:
        hashes[path] = hashlib.sha256(content).hexdigest()
