"""Marks in place of a name. Taken for a member's, they would join unrelated components."""

import re
from collections.abc import Sequence

from ..files.rows import Row
from ..files.tables import Table
from ..files.unused import listed_rows

_DITTO = re.compile(
    r"[-\u2013\u2014 ]*([\"'`\u2018-\u201f\u2033\uff02«»〃^↑]+|//|,,)[-\u2013\u2014 ]*|"
    r"ditt?o\.?|d(t?o|gl)\.|-do-|idem|(same )?as above|see above|s\. ?o\.|同上|上同|상동|то же"
)
_NO_MEMBER = re.compile(r"none|nil|unknown|tb[acd]|false|\((blank|none)\)|[-?./*_\u2013\u2014]+")


def is_ditto(text: str) -> bool:
    return bool(_DITTO.fullmatch(text.lower()))


def means_no_member(text: str) -> bool:
    return bool(_NO_MEMBER.fullmatch(text.lower()))


def check_member_zero(rows: Sequence[Row], table: Table) -> None:
    """A formula gives 0 for an empty cell. Among numbered members, it may be a name as well."""
    zeros, has_numbered_members = [], False
    for row in rows:
        if re.fullmatch(r"0([.,]0+)?", row.text("member")):
            zeros.append(row)
        else:
            has_numbered_members |= row.text("member").isdigit()
    if len(zeros) < 2:
        return
    if has_numbered_members:
        own = [row.line for row in zeros if row.sheet is zeros[0].sheet]
        table.cautions.append(
            f"{zeros[0].sheet.place}, {listed_rows(own)}: member '0' counts as one member; if it "
            "means none, empty those cells"
        )
        return
    for row in zeros:
        table.refuse(
            row,
            f"member '0' would join {len(zeros)} components; empty the cell if it means none, or "
            "else rename the member",
        )
