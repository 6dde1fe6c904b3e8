"""A digest of the code that a cached result came from. It follows imports, wherever files move."""

import hashlib
import re
from collections.abc import Iterable
from pathlib import Path

_RELATIVE_IMPORT = re.compile(r"^ *from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


def imported_files(path: Path) -> set[Path]:
    """The modules of this package that the one at `path` imports."""
    files = set()
    for dots, module, names in _RELATIVE_IMPORT.findall(path.read_text(encoding="utf-8")):
        base = path.parents[len(dots) - 1].joinpath(*module.split("."))
        candidates = [base, *(base / name for name in re.findall(r"\w+", names))]
        files |= {each.with_suffix(".py") for each in candidates}
        files |= {each / "__init__.py" for each in candidates}
    return {file for file in files if file.is_file()}


def with_all_imports(path: Path) -> set[Path]:
    """That module, what it imports, and so on."""
    found, new = set[Path](), {path}
    while new:
        found |= new
        new = set().union(*map(imported_files, new)) - found
    return found


def digest_of(paths: Iterable[Path]) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in sorted(paths))).digest()
