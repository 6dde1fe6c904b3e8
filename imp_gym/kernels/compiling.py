"""How kernels are compiled and cached: by plain numba, where our shortcuts do not fit it."""

import hashlib
import logging
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NoReturn

import llvmlite.binding
import numba

from ..errors import InputError
from ..files.source_code import digest_of, imported_files
from ..files.storage import cache_folder, is_writable

try:
    from .caching import keep_on_disk
    from .linking import CALLEE_OPTIONS, KERNEL_OPTIONS

    _IS_PLAIN = False
except Exception as misfit:  # a changed library can raise anything
    _IS_PLAIN, CALLEE_OPTIONS, KERNEL_OPTIONS = True, {}, {}
    logging.getLogger("imp_gym").warning(
        f"imp-gym: using plain numba {numba.__version__}, which is slower ({misfit}). "
        "Its first run compiles for a few minutes."
    )

_CONFIG: Any = numba.config
_SETTINGS_THAT_CHANGE_CODE = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK")


def _sources() -> bytes:
    """Numba misses edits to callees and constants in other files."""
    kernels = set(Path(__file__).parent.rglob("*.py"))
    return digest_of(kernels.union(*map(imported_files, kernels)))


def _machine() -> bytes:
    """Code for another processor would crash, and a cluster's nodes share one cache."""
    llvm = llvmlite.binding
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every platform
        features = ""
    processor = llvm.get_process_triple(), llvm.get_host_cpu_name(), features
    settings = [getattr(_CONFIG, name, None) for name in _SETTINGS_THAT_CHANGE_CODE]
    return repr((processor, settings, llvmlite.__version__, sys.implementation.cache_tag)).encode()


_KEY = hashlib.sha256(_sources() + _machine()).hexdigest()[:16]
_FOLDER = cache_folder(f"kernels-{numba.__version__}-{_KEY}")
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
INLINED: Any = _OPTIONS | CALLEE_OPTIONS | {"forceinline": True}


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Called from Python."""
    if _CONFIG.DISABLE_JIT:
        return _refuse_to_interpret
    if _IS_PLAIN:
        return _plain_kernel(function)
    compiled = numba.njit(**(_OPTIONS | KERNEL_OPTIONS))(function)
    keep_on_disk(compiled, _FOLDER)
    return compiled


def _plain_kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    # Numba would turn to a folder of its own choice, and there load code that is out of date.
    if _FOLDER is None or not is_writable(_FOLDER):
        return numba.njit(**_OPTIONS)(function)
    users_folder, _CONFIG.CACHE_DIR = _CONFIG.CACHE_DIR, str(_FOLDER)
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        _CONFIG.CACHE_DIR = users_folder


def _refuse_to_interpret(*arguments: Any, **keywords: Any) -> NoReturn:
    raise InputError("NUMBA_DISABLE_JIT: imp-gym runs only as compiled code, so unset it")


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Called from kernels."""
    return numba.njit(**INLINED)(function)


def called(function: Callable[..., Any]) -> Callable[..., Any]:
    """Called from kernels, and too long to be copied into each."""
    return numba.njit(**(INLINED | {"forceinline": False}))(function)
