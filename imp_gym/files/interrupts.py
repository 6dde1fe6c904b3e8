"""Ctrl-C that cannot get lost.

Python raises KeyboardInterrupt in whatever code happens to run, and some code discards every
exception: pydantic's serialiser while it tries a union's branches, finalisers, and C callbacks.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_pressed = threading.Event()


def _replaceable_handler() -> Any:
    """None where the signal is ignored, or where Python does not let us set a handler."""
    handler = signal.getsignal(signal.SIGINT)
    in_main_thread = threading.current_thread() is threading.main_thread()
    return handler if in_main_thread and callable(handler) else None


@contextmanager
def deferred_interrupt() -> Iterator[None]:
    """Ctrl-C takes effect when this short block ends. A second press does so at once."""
    if (handler := _replaceable_handler()) is None:
        yield
        return
    presses: list[tuple[Any, ...]] = []

    def hold(*press: Any) -> None:
        presses.append(press)
        if len(presses) > 1:
            handler(*press)

    signal.signal(signal.SIGINT, hold)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        if presses:
            handler(*presses[0])


@contextmanager
def remembered_interrupt() -> Iterator[None]:
    """A Ctrl-C that is discarded in this block comes back at its end, or at `check_interrupt`."""
    if (handler := _replaceable_handler()) is None:
        yield
        return
    report = sys.unraisablehook

    def remember(*press: Any) -> None:
        _pressed.set()
        handler(*press)

    def report_others(unraisable: Any) -> None:
        if unraisable.exc_type is not KeyboardInterrupt:
            report(unraisable)

    signal.signal(signal.SIGINT, remember)
    sys.unraisablehook = report_others
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        sys.unraisablehook = report
        check_interrupt()


def check_interrupt() -> None:
    if _pressed.is_set():
        _pressed.clear()
        raise KeyboardInterrupt
