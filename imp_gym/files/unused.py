"""Telling users what their files hold that has no effect on the result."""

from collections.abc import Iterable, Sequence
from itertools import groupby

_LONGEST_QUOTE = 60
_MOST_RUNS = 100


class UnusedInputWarning(UserWarning):
    """The message is 'unused: ', the place in the file, and what is there."""

    def __init__(self, what: str) -> None:
        super().__init__(what)
        self.what = what

    def __str__(self) -> str:
        return f"unused: {self.what}"


def quoted(text: str) -> str:
    """A user's text on one short line."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text[:500]).split())
    return f"'{text[:_LONGEST_QUOTE]}{'...' * (len(text) > _LONGEST_QUOTE)}'"


def listed(noun: str, names: Sequence[str]) -> str:
    return f"{noun}{'s' * (len(names) > 1)} {', '.join(names)}"


def listed_rows(lines: Iterable[int]) -> str:
    """Such as 'rows 2, 5 to 9'."""
    lines, parts = sorted(lines), []
    for _, pairs in groupby(enumerate(lines), lambda pair: pair[1] - pair[0]):
        run = [str(line) for _, line in pairs]
        parts += [f"{run[0]} to {run[-1]}"] if len(run) > 3 else run
    if len(parts) > _MOST_RUNS:
        parts[_MOST_RUNS:] = [f"... ({len(lines):,} in all)"]
    return f"row{'s' * (len(lines) > 1)} {', '.join(parts)}"
