"""Gathering a file's bad rows, so that one run reports them all."""

from collections.abc import Iterator
from contextlib import contextmanager

from ..errors import InputError

MOST_PROBLEMS = 100


class Problems:
    def __init__(self) -> None:
        self._found: dict[str, tuple[str, int]] = {}

    def add(self, error: InputError, place: tuple[str, int] = ("", 0)) -> None:
        """`place` is the sheet and the row, by which they are sorted."""
        self._found.setdefault(str(error), place)
        if len(self._found) > MOST_PROBLEMS:
            self.refuse()

    @contextmanager
    def noted(self, place: tuple[str, int] = ("", 0)) -> Iterator[None]:
        """An input error ends the block, and is kept for later."""
        try:
            yield
        except InputError as error:
            self.add(error, place)

    def refuse(self) -> None:
        """Raises one error with a line for each problem, if there is any."""
        lines = sorted(self._found, key=self._found.__getitem__)
        if len(lines) > MOST_PROBLEMS:
            lines[MOST_PROBLEMS:] = [f"and more; reading stops after {MOST_PROBLEMS} problems"]
        if lines:
            raise InputError("\n  ".join(lines)) from None
