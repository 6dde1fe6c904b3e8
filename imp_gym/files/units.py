"""Units that stand apart from their numbers: in a heading, or in a cell's number format."""

import re
from collections.abc import Container

from .cells import Cell, heading

SHARES = ("%", "‰", "‱", "\uff05", "\u066a")
INCH_MARKS = ('"', "''", "\u2033", "\u201d", "\u201c", "\u2019\u2019", "\uff02")
_FOOT_MARKS = ("'", "\u2032", "\u2019")
# The range holds East Asian signs for units, such as ㎝.
_MARK = "|".join((*SHARES, *INCH_MARKS, *_FOOT_MARKS, "°", "[\u3300-\u33ff]"))
_UNIT = rf"{_MARK}|[^\W\d_]+"
_QUOTED = re.compile(r"""['"\u2018\u201c](.*?)['"\u2019\u201d]?""", re.DOTALL)
_LAST_WORD = re.compile(r"_(in|inch|inches|ft|[cuµμ]?m|months|days|hours|cycles|pct|percent)$")


def mark_in_heading(text: str, column: str) -> str | None:
    """A unit written as a sign, which `heading` drops like any punctuation."""
    if quoted := _QUOTED.fullmatch(text):
        text = quoted[1]
    if column.endswith("_mm"):
        text = text.replace("㎜", "")
    mark = re.search(_MARK, text)
    return mark[0] if mark else None


def other_unit_in_heading(text: str, column: str) -> str | None:
    """What seems to be a unit, unless it is the one in the column's name."""
    bracketed = re.search(r"[(\[](.+?)[)\]]", text)
    if bracketed and not column.endswith(heading(Cell(bracketed[1]))):
        return bracketed[1]
    last_word = _LAST_WORD.search(heading(Cell(text)))
    return last_word[1] if last_word else mark_in_heading(text, column)


def shown_units(cell: Cell, known: Container[str]) -> set[str]:
    """Whatever word or sign follows the number, or else a known unit elsewhere in its format."""
    outlines, units = cell.format_outlines, set()
    if len(outlines) == 1 and outlines[0].isalpha():  # such as TRUE in place of the number
        return {outlines[0]}
    for outline in outlines:
        outline = re.sub(r"e[-+]?\d+|\bin (?=[a-z])", "", outline.lower())
        following = re.findall(rf"\d\s*({_UNIT})", outline)
        units |= set(following or [word for word in re.findall(_UNIT, outline) if word in known])
    return units


def shows_fraction(cell: Cell) -> bool:
    return any(re.search(r"\d/\d", outline) for outline in cell.format_outlines)
