"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from ..storage import cache_folder

# Numba misses edits to callees in other files, so the folder is named after all kernel sources.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_FOLDER = cache_folder(f"kernels-{hashlib.sha256(_SOURCES).hexdigest()[:16]}")
# Without the runtime there is no reference counting, whose atomics threads would fight over.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
INLINED = _OPTIONS | dict.fromkeys(("forceinline", "no_cpython_wrapper", "no_cfunc_wrapper"), True)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Called from Python."""
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(_FOLDER or "")  # type: ignore[attr-defined]
    try:
        return numba.njit(cache=_FOLDER is not None, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Called from kernels."""
    return numba.njit(**INLINED)(function)
