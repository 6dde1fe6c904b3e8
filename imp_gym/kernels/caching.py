"""Compiled kernels on disk: a file for each signature, and no index for processes to fight over.

It survives damaged files and a full disk, and reads a folder that it cannot write.
This uses private parts of numba, and importing it fails where one of them is missing.
"""

import hashlib
import inspect
import logging
import pickle
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from os.path import exists
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from ..files.storage import is_writable, write_bytes
from .private_parts import require

require(CompileResult, "_reduce", "_rebuild")
require(NullCache, "load_overload", "save_overload")
if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
    require(numba.njit(lambda: None), "_cache", "compile")

_DIGEST_BYTES = hashlib.sha256().digest_size
# A process that holds a lock for longer has been suspended, or its machine is gone.
_LONGEST_WAIT_SECONDS = 300
# Taken before a file's lock, so that two threads cannot each hold what the other waits for.
_one_thread = threading.RLock()


class _KernelFiles(NullCache):
    def __init__(self, function: Callable[..., Any], folder: Path) -> None:
        self._folder, self._function = folder, function
        self._source = Path(inspect.getfile(function)).read_bytes()

    def path(self, signature: Any) -> Path:
        key = hashlib.sha256(self._source + str(signature).encode()).hexdigest()[:16]
        return self._folder / f"{self._function.__name__}-{key}.nbc"

    def load_overload(self, signature: Any, context: Any) -> Any:
        """None has numba compile the kernel, and then save it again."""
        context.refresh()
        with suppress(Exception):
            content = self.path(signature).read_bytes()
            pickled, digest = content[:-_DIGEST_BYTES], content[-_DIGEST_BYTES:]
            # Damaged machine code would crash, or compute something else.
            if hashlib.sha256(pickled).digest() == digest:
                stored_signature, parts = pickle.loads(pickled)
                if stored_signature == signature:  # unlike types can print alike
                    return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(Exception):  # the kernel runs just as well unsaved
            if not compiled.library.has_dynamic_globals:  # addresses in this process
                pickled = dumps((signature, compiled._reduce()))
                write_bytes(self.path(signature), pickled + hashlib.sha256(pickled).digest())


def keep_on_disk(dispatcher: Any, folder: Path | None) -> None:
    """Of the processes that miss a kernel, one compiles it while the others wait."""
    files = _KernelFiles(dispatcher.py_func, folder) if folder else None
    load_or_compile = dispatcher.compile

    def compile_in_turn(signature: Any) -> Any:
        path = files.path(signature) if files else None
        with _one_thread:
            if path and exists(path):
                return load_or_compile(signature)
            can_save = folder is not None and is_writable(folder)
            _announce(can_save)
            if not (path and can_save):
                return load_or_compile(signature)
            with _locked(path.with_suffix(".lock")):
                return load_or_compile(signature)

    dispatcher.compile = compile_in_turn
    if files:
        dispatcher._cache = files


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """The lock only saves work, so a file system that has no locks does without."""
    from filelock import FileLock

    with ExitStack() as held:
        with suppress(OSError, NotImplementedError):  # a timeout is an OSError
            held.enter_context(FileLock(path, timeout=_LONGEST_WAIT_SECONDS))
        yield


@cache
def _announce(can_save: bool) -> None:
    later = (
        "Later runs start at once."
        if can_save
        else "To keep the result, set IMP_GYM_CACHE to a folder that can be written."
    )
    logging.getLogger("imp_gym").warning(
        f"imp-gym: compiling for this machine, which can take a minute. {later}"
    )
