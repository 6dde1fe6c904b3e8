"""Numbers as people type them, with either decimal mark."""

import re
from collections.abc import Iterable

from .cells import Cell

_PLAIN = r"[-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?"
_GROUPED = (
    r"[-+]?[1-9]\d{0,2}(?P<gap>[.,'\u2019 \u2009\u202f])\d{3}(?:(?P=gap)\d{3})*"
    r"(?:(?!(?P=gap))[.,]\d+)?"
)
_WITH_UNIT = re.compile(rf"(?P<digits>{_PLAIN}|{_GROUPED})\s*(?P<unit>\D*?)\.?")
_THOUSANDS_OR_DECIMALS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_WITH_DECIMALS = re.compile(r"-?\d+([.,])\d+(?:\s*[^\W\d]+)?")
_NARROW = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)} | {0x3000: 0x20, 0x2212: 0x2D}


def narrow(text: str) -> str:
    """East Asian full-width characters as ASCII. NFKC would also make a digit of a footnote's ¹."""
    return text.translate(_NARROW)


def typed_number(text: str) -> tuple[float, str, str | None] | None:
    """Its value, its unit, and its mark if that might also set off thousands, as in 85,000."""
    if not (parts := _WITH_UNIT.fullmatch(narrow(text))):
        return None
    digits = parts["digits"].replace(parts["gap"], "") if parts["gap"] else parts["digits"]
    unclear = _THOUSANDS_OR_DECIMALS.fullmatch(parts["digits"])
    return float(digits.replace(",", ".")), parts["unit"].lower(), unclear[1] if unclear else None


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that the unambiguous numbers among these cells use."""
    texts = (cell.text for cell in cells if isinstance(cell.value, str))
    numbers = filter(None, map(_WITH_DECIMALS.fullmatch, texts))
    return {number[1] for number in numbers if not _could_be_thousands(number[0])}


def column_marks(cells: list[Cell], separator: str | None) -> set[str]:
    """Between commas, a number such as 247.318 settles it too, as it is no round sum."""
    is_precise = separator == "," and any(re.search(r"\.\d\d[1-9]$", c.text) for c in cells)
    return decimal_marks(cells) | ({"."} if is_precise else set())


def _could_be_thousands(text: str) -> bool:
    return bool((number := typed_number(text)) and number[2])
