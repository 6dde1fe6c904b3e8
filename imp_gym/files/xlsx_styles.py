"""What an XLSX workbook's styles say about the meaning of a cell. Looks are not read at all."""

from typing import NamedTuple
from xml.etree.ElementTree import Element

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format

from .archive import is_on

# Built into Chinese, Japanese, Korean and Thai editions, each of which shows them in its own way.
_ASIAN_DATES = (*range(27, 37), *range(50, 59), *range(71, 82))
_BUILT_IN = {str(number): code for number, code in BUILTIN_FORMATS.items()}
_BUILT_IN |= dict.fromkeys(map(str, _ASIAN_DATES), "yyyy-mm-dd")
_GENERAL_IN_OTHER_WORDS = ("", "standard", "g/標準", "g/通用格式", "g/표준")


class Style(NamedTuple):
    number_format: str = "General"
    is_date: bool = False
    struck: bool = False


class Styles:
    """Cell styles by their numbers. One that is not defined is plain, as spreadsheets show it."""

    def __init__(self, root: Element) -> None:
        own = {
            each.get("numFmtId", ""): each.get("formatCode", "")
            for each in root.iterfind("numFmts/numFmt")
        }
        formats = _BUILT_IN | own
        striking_fonts = _striking(root.findall("fonts/*"))
        self.of_cells: dict[str, Style] = {}
        for number, style in enumerate(root.iterfind("cellXfs/*")):
            code = formats.get(style.get("numFmtId", "0"), "General")
            if code.lower() in _GENERAL_IN_OTHER_WORDS:
                code = "General"
            struck = style.get("fontId", "0") in striking_fonts
            self.of_cells[str(number)] = Style(code, is_date_format(code), struck)
        #: The styles of conditional formatting that strike out.
        self.striking_rules = _striking(root.findall("dxfs/*"))


def strikes(font: Element) -> bool:
    return any(is_on(strike.get("val", "1")) for strike in font.iter("strike"))


def _striking(fonts: list[Element]) -> set[str]:
    return {str(number) for number, font in enumerate(fonts) if strikes(font)}
