"""Files that are written whole or not at all, and read without unpickling."""

import contextlib
import io
import json
import os
import time
import uuid
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from platformdirs import user_cache_path

from ..errors import InputError
from .formats import RESULTS, Format

_ARRAYS = Format("cached tables")
_HEADER = "__header__"
_RETRY_SECONDS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6)


def write_bytes(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(partial, path)
    except OSError as error:
        if error.errno:
            error.filename, error.filename2 = str(path), None
        raise
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def _replace(source: Path, target: Path) -> None:
    """Windows refuses while another program, such as a virus scanner, has either file open."""
    for seconds in _RETRY_SECONDS:
        with contextlib.suppress(PermissionError):
            source.replace(target)
            return
        time.sleep(seconds)
    source.replace(target)


def write_text(path: Path, text: str) -> None:
    write_bytes(path, text.encode("utf-8"))


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    document = RESULTS.stamped(content)
    write_text(path, json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False) + "\n")


def read_json(path: Path) -> dict[str, Any]:
    try:
        return RESULTS.migrated(json.loads(path.read_text(encoding="utf-8")), path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (json.JSONDecodeError, UnicodeError) as error:
        raise InputError(f"{path}: damaged or cut off ({error})") from None


def write_arrays(path: Path, header: Mapping[str, Any], arrays: Mapping[str, Any]) -> None:
    """A NumPy .npz archive with a JSON header."""
    text = json.dumps(_ARRAYS.stamped(header)).encode()
    buffer = io.BytesIO()
    members: dict[str, Any] = {_HEADER: np.frombuffer(text, np.uint8), **arrays}
    np.savez_compressed(buffer, **members)
    write_bytes(path, buffer.getvalue())


def read_arrays(path: Path) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    content = read_archive(path)
    try:
        with np.lib.npyio.NpzFile(content, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(arrays.pop(_HEADER).tobytes())
    except (ValueError, KeyError):
        raise damaged(path) from None
    return _ARRAYS.migrated(header, path), arrays


def read_archive(path: Path) -> io.BytesIO:
    """A zip file whose checksums hold. PyTorch checks none, and would load flipped bits."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    with contextlib.suppress(Exception):  # damaged headers make zipfile raise all kinds
        if zipfile.ZipFile(io.BytesIO(content)).testzip() is None:
            return io.BytesIO(content)
    raise damaged(path)


def damaged(path: Path) -> InputError:
    return InputError(f"{path}: the file is cut off, damaged, or not imp-gym's")


def cache_folder(name: str) -> Path | None:
    """A folder for what can be computed again, or None where there is none. Maybe read-only."""
    folder = Path(os.environ.get("IMP_GYM_CACHE") or user_cache_path("imp-gym")) / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder


def is_writable(folder: Path) -> bool:
    """On Windows `os.access` ignores a folder's rights, and `tempfile` then tries for hours."""
    trial = folder / f".{uuid.uuid4().hex}.partial"
    try:
        trial.touch(exist_ok=False)
    except OSError:
        return False
    with contextlib.suppress(OSError):
        trial.unlink()
    return True
