"""Fonts for the letters that Matplotlib's own lacks, such as Chinese ones."""

import logging
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.font_manager import FontEntry, fontManager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

_UNUSABLE = (OSError, RuntimeError, ValueError)  # damaged, or made of bitmaps


def add_fallback_fonts(figure: Figure) -> bool:
    """Each text gets the fonts that its letters need. False if some letter is in none."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    missing = frozenset().union(*map(_letters_lacking, texts))
    if not missing:
        return True
    families, covered = _fallbacks(missing, os.environ.get("IMP_GYM_FONT", ""))
    for text in texts:
        text.set_fontfamily(list(dict.fromkeys([*text.get_fontfamily(), *families])))
    return covered


@cache
def tell(message: str) -> None:
    """Once, however many figures there are."""
    logging.getLogger("imp_gym").warning(f"imp-gym: {message}")


def _letters_lacking(text: Text) -> set[str]:
    own = font_manager.get_font(font_manager.findfont(text.get_fontproperties()))
    return {c for c in text.get_text() if c.isprintable() and not own.get_char_index(ord(c))}


@cache
def _fallbacks(letters: frozenset[str], named: str) -> tuple[list[str], bool]:
    """The named font, and then those with the most of the letters, for a uniform look."""
    families, missing = [], set(letters)
    for fonts in _candidates(named):
        coverage = {font.name: _letters_in(font.fname, missing) for font in fonts}
        while any(own & missing for own in coverage.values()):
            best = max(coverage, key=lambda name: len(coverage[name] & missing))
            families.append(best)
            missing -= coverage[best]
        if not missing:
            break
    return families, not missing


def _candidates(named: str) -> Iterator[list[FontEntry]]:
    # Matplotlib lists the system's fonts once, and never sees those that are installed later.
    listed = {font.fname for font in fontManager.ttflist}
    own_file = [os.path.expanduser(named)] if os.path.isfile(os.path.expanduser(named)) else []
    for path in sorted({*own_file, *font_manager.findSystemFonts()} - listed):
        with suppress(*_UNUSABLE):
            fontManager.addfont(path)
    # Matplotlib's last resort has a box for every letter.
    fonts = [font for font in fontManager.ttflist if "Last Resort" not in font.name]
    fonts.sort(key=_plainest_first)
    if named:
        chosen = [f for f in fonts if f.fname in own_file or f.name.casefold() == named.casefold()]
        if not chosen:
            tell(f"IMP_GYM_FONT: '{named}' is neither a font file nor an installed font's name")
        yield chosen[:1]
    # A family is drawn in its plainest member, so only that one's letters count.
    plainest: dict[str, FontEntry] = {}
    for font in fonts:
        plainest.setdefault(font.name, font)
    yield list(plainest.values())


def _plainest_first(font: FontEntry) -> tuple[bool, int, bool, str]:
    weight = font_manager.weight_dict.get(font.weight, font.weight)  # type: ignore[arg-type]
    return font.style != "normal", abs(int(weight) - 400), "Sans" not in font.name, font.name


def _letters_in(path: str, letters: set[str]) -> set[str]:
    try:
        font = FT2Font(path)
    except _UNUSABLE:
        return set()
    return {letter for letter in letters if font.get_char_index(ord(letter))}
