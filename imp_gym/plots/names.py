"""Users' names, made to fit a figure. Widths count Latin letters, of which 橋 takes two."""

from collections.abc import Sequence
from itertools import accumulate
from unicodedata import combining, east_asian_width

_CUT = "…"


def width_of(text: str) -> int:
    return sum(map(_letter_width, text))


def shortened(name: str, width: int, share_of_start: float = 0.5) -> str:
    """The name on one line, cut in the middle, since names often differ only in their ends."""
    name = " ".join(name.split())
    if width_of(name) <= width:
        return name
    start = _first(name, round(share_of_start * (width - 1)))
    end = _first(name[::-1], width - 1 - width_of(start))[::-1]
    return start + _CUT + end


def short_names(names: Sequence[str], width: int) -> list[str]:
    """Names that differ still do: by where they are cut, or else by their positions."""
    for share_of_start in (0.5, 0.25, 0.75, 0.0, 1.0):
        short = [shortened(name, width, share_of_start) for name in names]
        if len(set(short)) == len(set(names)):
            return short
    room = width - len(f" #{len(names)}")
    return [
        name if width_of(name) <= width else f"{shortened(name, room)} #{position}"
        for position, name in enumerate(names, 1)
    ]


def _letter_width(letter: str) -> int:
    return 0 if combining(letter) else 2 if east_asian_width(letter) in ("W", "F") else 1


def _first(text: str, width: int) -> str:
    fitting = sum(total <= width for total in accumulate(map(_letter_width, text)))
    return text[:fitting]
