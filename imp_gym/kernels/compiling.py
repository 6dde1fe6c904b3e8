"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba

from ..storage import cache_folder
from .caching import KernelCache
from .linking import LinkedOnly, Linking

# Numba misses edits to callees and constants in other files, so the folder is named after them all.
_FILES = sorted(Path(__file__).parent.glob("*.py"))
_FILES += [
    Path(__file__).parents[1] / f"{name}.py"
    for name in ("actions", "limits", "observation", "prices", "year")
]
_SOURCES = b"".join(path.read_bytes() for path in _FILES)
_FOLDER = cache_folder(f"kernels-{numba.__version__}-{hashlib.sha256(_SOURCES).hexdigest()[:16]}")
# Without the runtime there is no reference counting, whose atomics threads would fight over.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False}
INLINED: Any = _OPTIONS | {"pipeline_class": LinkedOnly}
INLINED |= dict.fromkeys(("forceinline", "no_cpython_wrapper", "no_cfunc_wrapper"), True)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Called from Python."""
    options: Any = _OPTIONS | {"no_cfunc_wrapper": True, "pipeline_class": Linking}
    compiled: Any = numba.njit(**options)(function)
    if _FOLDER is None:
        return compiled
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(_FOLDER)  # type: ignore[attr-defined]
    try:
        compiled._cache = KernelCache(function)
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]
    return compiled


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Called from kernels."""
    return numba.njit(**INLINED)(function)


def called(function: Callable[..., Any]) -> Callable[..., Any]:
    """Called from kernels, and too long to be copied into each."""
    return numba.njit(**(INLINED | {"forceinline": False}))(function)
