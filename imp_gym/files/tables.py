"""The table in a CSV file or workbook. What a cell holds is used, refused or listed as unused."""

import unicodedata
import warnings
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import groupby, pairwise
from pathlib import Path
from re import Pattern

from ..errors import InputError
from .cells import Cell, Cells, Sheet, column_letters, heading
from .delimited import read_delimited
from .numbers import column_marks, decimal_marks
from .problems import Problems
from .rows import Row
from .text import read_bytes
from .units import mark_in_heading, other_unit_in_heading
from .unused import UnusedInputWarning, listed_rows, quoted
from .workbook import read_workbook

_QUOTED_ROWS = 5


@dataclass(frozen=True)
class Layout:
    """The columns that are read. All others are the user's own."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    other_names: Mapping[str, Pattern[str]] = field(default_factory=dict)
    """Headings that may be meant as one of ours. They get a hint, and are not read."""
    is_entry: Callable[[list[str]], bool] = lambda texts: False
    """Whether a row is plainly an entry, which is then refused if it is under no header."""

    synonyms: Mapping[str, str] = field(default_factory=dict)
    """Headings that are read as another."""
    substitutes: Mapping[str, str] = field(default_factory=dict)
    """Headings that are read as a required column where the header lacks that."""
    quantities: Sequence[str] = ()
    """Columns whose unit is fixed, so that their headings must not give another."""
    fewest_columns: int = 1
    """A row with fewer known headings is a header only if no other row is."""

    @property
    def known(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)

    def column(self, cell: Cell) -> str:
        return self.synonyms.get(heading(cell), heading(cell))

    def is_header(self, cells: Cells) -> bool:
        """The lower row of headings that are merged downwards is none, unless it adds a column."""
        if self.missing_in(cells):
            return False
        ours = [cell for cell in cells.values() if self.column(cell) in self.known]
        return len(ours) >= self.fewest_columns and not all(cell.inherited for cell in ours)

    def missing_in(self, cells: Cells) -> list[str]:
        headings = set(map(heading, cells.values()))
        headings |= {name for other, name in self.substitutes.items() if other in headings}
        return [name for name in self.required if name not in headings]

    def lacks_one(self, cells: Cells) -> bool:
        """Substitutes are too common as headings to show that a row was meant as the header."""
        present = set(self.required) & set(map(heading, cells.values()))
        return 1 < len(present) == len(self.required) - 1

    def places_of(self, name: str, header: Cells) -> list[int]:
        found = [at for at, cell in header.items() if self.column(cell) == name]
        # Beside 'action', a column 'Action?' is the user's own.
        exact = [at for at in found if header[at].text.lower() == name]
        others = [at for at, cell in header.items() if self.substitutes.get(heading(cell)) == name]
        return exact or found or others


@dataclass
class Table:
    rows: list[Row] = field(default_factory=list)
    unused: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    """About what is used although the user may not see it."""
    problems: Problems = field(default_factory=Problems)

    def refuse(self, row: Row, cause: str) -> None:
        self.problems.add(row.error(cause), row.order)

    def finish(self, stacklevel: int = 4) -> None:
        """Warns of what is unused or doubtful, and then refuses the bad rows.

        The warnings point at whoever called the public function that reads the file.
        """
        sheets = {row.sheet.name: row.sheet for row in self.rows}.values()
        doubts = [doubt for sheet in sheets for doubt in sheet.doubts.values()]
        for what in dict.fromkeys(self.unused):
            warnings.warn(UnusedInputWarning(what), stacklevel=stacklevel)
        for caution in dict.fromkeys(self.cautions + doubts):
            warnings.warn(caution, stacklevel=stacklevel)
        self.problems.refuse()


def read_table(path: Path, layout: Layout, expected_words: Sequence[str] = ()) -> Table:
    """The rows under every header on every visible sheet. The caller must `finish` the table.

    Args:
        expected_words: names that cells may hold. They settle which code page a file is in.
    """
    sheets = _sheets(path, layout, expected_words)
    for usable in (layout, replace(layout, fewest_columns=1)):
        headers = [[n for n, cells in s.rows.items() if usable.is_header(cells)] for s in sheets]
        if any(headers):
            break
    else:
        raise _no_header(path, sheets, layout)
    any_visible = any(at and not sheet.hidden for sheet, at in zip(sheets, headers, strict=True))
    table = Table()
    for sheet, lines in zip(sheets, headers, strict=True):
        if sheet.hidden and (any_visible or not lines):
            advice = "; it holds such a table, so unhide it if that should count" * bool(lines)
            if sheet.rows:
                table.unused.append(f"{sheet.place}, which is hidden{advice}")
        else:
            _SheetReader(sheet, layout, expected_words, table).read(lines)
        table.unused += [f"{sheet.place}, {what}" for what in sheet.out_of_sight]
    _refuse_copies(path, table.rows)
    return table


def _refuse_copies(path: Path, rows: list[Row]) -> None:
    names: dict[tuple[frozenset[tuple[str, Cell]], ...], str | None] = {}
    for name, on_sheet in groupby(rows, lambda row: row.sheet.name):
        first = names.setdefault(tuple(frozenset(row.cells.items()) for row in on_sheet), name)
        if first != name:
            raise InputError(
                f"{path}: several sheets hold the same table ('{first}', '{name}'); hide one"
            )


def _sheets(path: Path, layout: Layout, expected_words: Sequence[str]) -> list[Sheet]:
    content = read_bytes(path)
    if (sheets := read_workbook(content, path)) is not None:
        return sheets
    return [read_delimited(content, path, layout.known, expected_words)]


def _no_header(path: Path, sheets: list[Sheet], layout: Layout) -> InputError:
    rows = [(sheet, line) for sheet in sheets for line in sheet.rows]
    if rows:
        sheet, line = min(rows, key=lambda row: len(layout.missing_in(row[0].rows[row[1]])))
        if len(layout.missing_in(sheet.rows[line])) < len(layout.required):
            return InputError(_incomplete_header(sheet, line, layout))
    return InputError(f"{path}: no header row with the columns {', '.join(layout.required)}")


def _incomplete_header(sheet: Sheet, line: int, layout: Layout) -> str:
    cells = sheet.rows[line]
    found = ", ".join(cell.text for cell in cells.values())
    missing = layout.missing_in(cells)[0]
    return f"{sheet.place}, row {line}: column '{missing}' is missing; found {found}"


def _any_in(rows: list[Cells], column: int) -> bool:
    return any(column in cells for cells in rows)


class _SheetReader:
    """Adds one sheet to the table."""

    def __init__(
        self, sheet: Sheet, layout: Layout, expected_words: Sequence[str], table: Table
    ) -> None:
        self.sheet, self.layout, self.table = sheet, layout, table
        self.expected_words = set(expected_words)
        cells = (cell for row in sheet.rows.values() for cell in row.values())
        sheet.decimal_marks = decimal_marks(cells)
        self.left_out: dict[str, list[int]] = defaultdict(list)

    def read(self, header_lines: list[int]) -> None:
        sheet, lines, before = self.sheet, list(self.sheet.rows), len(self.table.rows)
        positions = {line: position for position, line in enumerate(lines)}
        starts = [*(positions[line] for line in header_lines), len(lines)]
        self._refuse_stray_entries(lines[: starts[0]])
        if not header_lines:
            if lines:
                columns = ", ".join(self.layout.required)
                self._unused(f"which has no header with the columns {columns}")
            return
        self.left_out["above the header"] = lines[: starts[0]]
        for start, end in pairwise(starts):
            self._section(lines[start], lines[start + 1 : end])
        for reason, left in self.left_out.items():
            if left:
                rows = (sheet.rows[line].values() for line in left[:_QUOTED_ROWS])
                texts = (" ".join(cell.text for cell in cells) for cells in rows)
                shown = ", ".join(map(quoted, texts)) + ", ..." * (len(left) > _QUOTED_ROWS)
                self._unused(f"{listed_rows(left)}, {reason}: {shown}")
        if sheet.hidden:
            self._caution("is used although it is hidden, as no other sheet holds such a table")
        if hidden := sheet.hidden_rows & {row.line for row in self.table.rows[before:]}:
            self._caution(f"hides {listed_rows(hidden)}; hidden rows are used like the others")
        if sheet.strikes_by_rule:
            self._caution("strikes out cells by conditional formatting; such cells are used")

    def _unused(self, what: str) -> None:
        self.table.unused.append(f"{self.sheet.place}, {what}")

    def _caution(self, what: str) -> None:
        self.table.cautions.append(f"{self.sheet.place} {what}")

    def _error(self, line: int, cause: str) -> InputError:
        return InputError(f"{self.sheet.place}, row {line}: {cause}")

    def _refuse_stray_entries(self, lines: list[int]) -> None:
        """Entries under a faulty header, or under none, matter too much to be merely listed."""
        sheet, required = self.sheet, self.layout.required
        way_out = ". If this sheet should not count, hide it" * (sheet.name is not None)
        for line in lines:
            cells = sheet.rows[line]
            if self.layout.lacks_one(cells) and line != lines[-1]:
                raise InputError(_incomplete_header(sheet, line, self.layout) + way_out)
            if self.layout.is_entry([cell.text for cell in cells.values()]):
                cause = f"has no header above it with the columns {', '.join(required)}"
                raise self._error(line, cause + way_out)

    def _section(self, header_line: int, body: list[int]) -> None:
        header = self.sheet.rows[header_line]
        columns = self._columns(header_line)
        rows = [self.sheet.rows[line] for line in body]
        used = {name: header[at].text for name, at in columns.items() if _any_in(rows, at)}
        self._check_units(header_line, used)
        marks = {
            name: column_marks([cells[at] for cells in rows if at in cells], self.sheet.separator)
            for name, at in columns.items()
        }
        for line, cells in zip(body, rows, strict=True):
            ours = {name: cells[at] for name, at in columns.items() if at in cells}
            row = Row(self.sheet, line, ours, marks)
            with self.table.problems.noted(row.order):
                if self.sheet.separator:
                    self._check_separators(line, max(header), self.sheet.separator)
                if reason := self._reason_to_leave_out(ours):
                    self.left_out[reason].append(line)
                else:
                    self._check_cells(line, ours)
                    self.table.rows.append(row)
        filled = {at for line in (header_line, *body) for at in self.sheet.rows[line]}
        for at in sorted(filled - set(columns.values())):
            if at in header:
                hint = self._hint(header[at], columns)
                self._unused(f"column {quoted(header[at].text)}{hint}")
            else:
                first = next(self.sheet.rows[n][at] for n in body if at in self.sheet.rows[n])
                self._unused(
                    f"column {column_letters(at)}, which has no heading: {quoted(first.text)}"
                )

    def _columns(self, line: int) -> dict[str, int]:
        header, columns = self.sheet.rows[line], {}
        for name in self.layout.known:
            found = self.layout.places_of(name, header)
            if len(found) > 1:
                both = " and ".join(quoted(header[at].text) for at in found[:2])
                raise self._error(line, f"column '{name}' appears twice; rename one of {both}")
            for at in found:
                if header[at].struck != "no":
                    raise self._error(line, f"heading '{name}' is struck out; delete or restore it")
                if any(at in hidden for hidden in self.sheet.hidden_columns):
                    self._caution(f"hides the column '{name}', which is used all the same")
                columns[name] = at
        return columns

    def _check_units(self, line: int, headings: dict[str, str]) -> None:
        """A heading is matched without its signs, so a unit among them would be lost."""
        texts = {name: text for name, text in headings.items() if name in self.layout.quantities}
        for name, text in texts.items():
            if mark := mark_in_heading(text, name):
                example = ", as in 0.0005 for 0.05%" * (mark == "%" and "target" in name)
                raise self._error(
                    line,
                    f"column {quoted(text)} is in {mark}, which is not the unit of {name}; convert "
                    f"its values{example}, and head it '{name}'",
                )
        signs = {sign for sign in "".join(texts.values()) if unicodedata.category(sign) == "Sc"}
        if len(signs) > 1:
            self._caution(f"has costs in {' and '.join(sorted(signs))}; all count as one currency")

    def _hint(self, cell: Cell, columns: dict[str, int]) -> str:
        own, layout = heading(cell), self.layout
        for name in layout.optional:
            pattern = layout.other_names.get(name)
            alike = (pattern and pattern.fullmatch(own)) or get_close_matches(own, [name], 1, 0.8)
            if alike and name not in columns:
                hint = f"; if it is meant as '{name}', rename it, as the result then changes"
                unit = name in layout.quantities and other_unit_in_heading(cell.text, name)
                return f"{hint}. Check its unit first: {quoted(unit)}" if unit else hint
        for name in layout.required:
            if (pattern := layout.other_names.get(name)) and pattern.fullmatch(own):
                return (
                    f"; if it is more exact than the column read as '{name}', give it that "
                    "heading and the other a new one, as the result then changes"
                )
        return ""

    def _check_separators(self, line: int, width: int, separator: str) -> None:
        cells = self.sheet.rows[line]
        if max(cells) > width:
            raise self._error(
                line, "has more cells than the header; is a decimal comma or a note not quoted?"
            )
        if any("\n" in c.text and c.text.count(separator) >= width - 2 for c in cells.values()):
            raise self._error(
                line, "a quotation mark is not closed, and swallows the rows after it"
            )

    def _reason_to_leave_out(self, cells: dict[str, Cell]) -> str | None:
        typed = [cell for cell in cells.values() if not cell.inherited]
        if not typed:
            return "with nothing in the columns that are read"
        if len(cells) == 1 and typed[0].span[1] > 2:
            return "merged across the table"
        # A cell that is shared with other rows stays as it is when one of them is struck out.
        own = [cell for cell in typed if cell.span[0] == 1] or typed
        return "struck out" if all(cell.struck == "wholly" for cell in own) else None

    def _check_cells(self, line: int, cells: dict[str, Cell]) -> None:
        for name, cell in cells.items():
            if cell.struck != "no":
                raise self._error(
                    line,
                    f"{name} {quoted(cell.text)} is {cell.struck} struck out, but the rest of the "
                    "row is not; strike out the whole row, or delete what does not count",
                )
            # Text that starts with '=' is stored as a formula, and may be a name.
            if cell.uncomputed and cell.text not in self.expected_words:
                raise self._error(
                    line,
                    f"{name} is a formula with no stored result ({quoted(cell.text)}), as it was "
                    "never computed; open the workbook in a spreadsheet program, recalculate it "
                    "and save it",
                )
