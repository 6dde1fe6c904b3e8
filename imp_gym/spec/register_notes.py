"""Rows of a register that are no components.

A name is all that a component needs, so a note looks like one. A plain note is listed as unused.
A likely one is refused, since dropping a real component would hide its risk.
"""

import re
from itertools import groupby, pairwise, takewhile

from ..files.notes import is_note
from ..files.rows import Row
from ..files.tables import Table
from ..files.unused import listed_rows, quoted

_SUMMARY = re.compile(
    r"(((grand|sub)[ -]?)?totals?|sum|summe|gesamt|average|mean|count|合计|总计|合計)"
    r"(\s*[:(=].*|\s+(of|for|all|number|costs?)\b.*)?",
    re.IGNORECASE,
)


def component_rows(table: Table) -> list[Row]:
    """The others go to the table's unused input, or to its problems."""
    rows = []
    for _, on_sheet in groupby(table.rows, lambda row: row.sheet.name):
        rows += _sifted(list(on_sheet), table)
    return rows


def _sifted(rows: list[Row], table: Table) -> list[Row]:
    notes = {row.line for row in rows if is_note(row.text("name"), row.is_alone)}
    entries = [row for row in rows if row.line not in notes]
    below = _below_the_table(rows, notes)
    above = [row for row in entries if row.line not in below]
    patterns = {word for row in above if not row.is_alone for word in _pattern_words(row)}
    kept = []
    for row in rows:
        name = quoted(row.text("name"))
        if row.line in notes:
            table.unused.append(f"{row.place}, which is a note: {quoted(row.whole_text)}")
        elif _SUMMARY.fullmatch(row.text("name")):
            table.refuse(row, f"{name} seems to sum up other rows; delete or rename it")
        elif row.line in below:
            table.refuse(
                row,
                f"{name} seems to be a note under the table. Delete it, or begin it with 'Note:'. "
                "If it is a component, move it up, or fill another of its cells",
            )
        else:
            kept.append(row)
    bare = [row for row in kept if row.is_alone]
    odd = [row for row in bare if not patterns & _pattern_words(row)]
    if odd and len(bare) < len(kept) / 2:
        table.cautions.append(
            f"{odd[0].sheet.place}, {listed_rows(row.line for row in odd)}: a name with no values, "
            f"such as {quoted(odd[0].text('name'))}, counts as a component; delete it if it is a "
            "heading or a note"
        )
    return kept


def _below_the_table(rows: list[Row], notes: set[int]) -> set[int]:
    """Of the last rows, which hold one cell each, those that are set apart or read like prose."""
    tail = len(list(takewhile(lambda row: row.is_alone or row.line in notes, reversed(rows))))
    gaps = [later.line - earlier.line for earlier, later in pairwise(rows)]
    first = max(len(rows) - tail, 1)
    # Some exports put an empty line after every row.
    usual_gap = min([*gaps, rows[0].line - max(_lines_above(rows[0]))])
    patterns = {word for row in rows[:first] for word in _pattern_words(row)}
    has_prose_names = any(_is_prose(row.text("name")) for row in rows[:first])
    below, is_apart = set(), False
    for at, row in enumerate(rows[first:], start=first):
        # A list of bare names may come in groups, so there a gap sets apart the last row alone.
        gap_counts = tail < len(rows) or at == len(rows) - 1
        is_apart |= row.line in notes or (gap_counts and gaps[at - 1] > usual_gap)
        is_prose = _is_prose(row.text("name")) and not has_prose_names
        if is_prose or (is_apart and not patterns & _pattern_words(row)):
            below.add(row.line)
        else:
            patterns |= _pattern_words(row)
    return below


def _lines_above(row: Row) -> list[int]:
    return [line for line in row.sheet.rows if line < row.line]


def _pattern_words(row: Row) -> set[str]:
    """What names of one kind share, such as 'W-0' in W-12, or 'bridge' at the end."""
    words = re.sub(r"\d+", "0", row.text("name").casefold()).split() or [""]
    return {f"{words[0]}...", f"...{words[-1]}"} - ({"...0"} if len(words) > 1 else set())


def _is_prose(text: str) -> bool:
    words = text.split()
    is_sentence = len(words) > 3 and re.search(r"\b(is|are|was|were|see|by|from|not)\b", text)
    is_wordy = len(words) > 4 and sum(word.islower() for word in words) > 0.7 * len(words)
    return bool(is_sentence or is_wordy or re.search(r"\w: |:$|://|[a-z]{5}\.$|。", text))
