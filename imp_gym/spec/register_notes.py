"""Rows of a register that are no components.

A name is all that a component needs, so a note looks like one. A plain note is listed as unused.
A likely one is refused, since dropping a real component would hide its risk.
"""

import re
from itertools import groupby, pairwise

from ..files.notes import is_note
from ..files.rows import Row
from ..files.tables import Table
from ..files.unused import listed_rows, quoted
from .register_summaries import summary_verdict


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
    kept, doubtful = [], []
    for at, row in enumerate(rows):
        name, is_summary = quoted(row.text("name")), summary_verdict(rows, at)
        if row.line in notes:
            table.unused.append(f"{row.place}, which is a note: {quoted(row.whole_text)}")
        elif is_summary == "surely":
            table.refuse(row, f"{name} seems to sum up other rows; delete or rename it")
        elif row.line in below:
            table.refuse(
                row,
                f"{name} seems to be a note under the table. Delete it, or begin it with 'Note:'. "
                "If it is a component, move it up, or fill another of its cells",
            )
        else:
            kept.append(row)
            if is_summary == "perhaps":
                doubtful.append(row)
    if doubtful:
        table.cautions.append(
            f"{doubtful[0].sheet.place}, {listed_rows(row.line for row in doubtful)}: a row such "
            f"as {quoted(doubtful[0].text('name'))} counts as a component; delete it if it sums up "
            "other rows"
        )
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
    """Of the last rows, those that are set apart or read like prose."""
    first = _end_of_the_table(rows, notes)
    header = max(line for line in rows[0].sheet.rows if line < rows[0].line)
    gaps = [later - earlier for earlier, later in pairwise([header, *(row.line for row in rows)])]
    usual_gap = min(gaps)  # some exports put an empty line after every row
    patterns = {word for row in rows[:first] for word in _pattern_words(row)}
    has_prose_names = any(map(_is_prose, rows[:first]))
    below, is_apart = set(), False
    for row, gap in zip(rows[first:], gaps[first:], strict=True):
        is_apart |= row.line in notes or gap > usual_gap
        is_unlike_the_names = not patterns & _pattern_words(row)
        if (is_apart and is_unlike_the_names) or (_is_prose(row) and not has_prose_names):
            below.add(row.line)
        else:
            patterns |= _pattern_words(row)
    return below


def _end_of_the_table(rows: list[Row], notes: set[int]) -> int:
    """How many rows are surely no notes under it."""
    with_values = [at for at, row in enumerate(rows) if not row.is_alone and row.line not in notes]
    if with_values:
        return with_values[-1] + 1
    # A list of bare names may come in groups, so only its last name is open to doubt.
    names = [at for at, row in enumerate(rows) if not (row.line in notes or _is_prose(row))]
    return max([1, *names])


def _pattern_words(row: Row) -> set[str]:
    """What names of one kind share, such as 'W-0' in W-12, or 'bridge' at the end."""
    words = re.sub(r"\d+", "0", row.text("name").casefold()).split() or [""]
    return {f"{words[0]}...", f"...{words[-1]}"} - ({"...0"} if len(words) > 1 else set())


def _is_prose(row: Row) -> bool:
    text = row.text("name")
    words = text.split()
    is_sentence = len(words) > 3 and re.search(r"\b(is|are|was|were|see|by|from|not)\b", text)
    is_wordy = len(words) > 4 and sum(word.islower() for word in words) > 0.7 * len(words)
    return bool(is_sentence or is_wordy or re.search(r"\w: |:$|://|[a-z]{5}\.$|。", text))
