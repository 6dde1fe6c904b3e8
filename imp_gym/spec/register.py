"""Reading a register of components. Every cell is used, refused, or listed as unused."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from ..errors import InputError
from ..files.calendar import DateStyle, written_date
from ..files.missing import Missing, listed_missing
from ..files.rows import Row
from ..files.tables import Table, read_table
from ..files.unused import listed_rows, quoted
from .base import keyword, validated
from .component import MAX_COMPONENTS, Component, ComponentFaults
from .fatigue_life import LONGEST_LIFE_YEARS, least_life
from .installation import late_installations
from .members import named_members
from .messages import describe
from .register_marks import check_member_zero
from .register_notes import component_rows
from .register_row import RowReader, is_missing
from .stand_ins import stand_in
from .structure import Spec

_FEW = 8


def with_register(data: Mapping[str, Any], key: str, path: Path, source: object) -> Spec:
    """The spec whose other keys are `data`, as written, with the register's rows under `key`."""
    reader = RowReader({keyword(key): value for key, value in data.items()})
    table = read_table(path, reader.layout, reader.expected_words)
    if len(table.rows) > MAX_COMPONENTS:
        raise InputError(f"{path}: has more than the limit of {MAX_COMPONENTS:,} components")
    components, rows = _components(table, reader)
    table.cautions += [*_code_page_caution(path, table.rows), *_life_cautions(table.rows)]
    try:
        spec = Spec.model_validate({**data, key: components})
    except ValidationError as error:
        for name, cause in _faults_of_rows(error, len(rows)).items():
            table.refuse(rows[name], cause)
        table.finish(stacklevel=5)
        if not rows:
            raise InputError(f"{path}: has no components under its header") from None
        raise InputError(f"{source}: {describe(error)}") from None
    for name, cause in late_installations(spec).items():
        table.refuse(rows[name], cause)
    table.unused += listed_missing(_missing(spec, rows, reader))
    table.finish(stacklevel=5)
    return spec


def _components(table: Table, reader: RowReader) -> tuple[list[Component], dict[str, Row]]:
    """Of the good rows, and those rows by the components' names."""
    for row in table.rows:
        if row.columns.keys() != table.rows[0].columns.keys():
            raise row.error(
                f"stands under other columns than {table.rows[0].label}; a register is one table, "
                "so give all its parts the same columns, or hide the sheets that do not count"
            )
    style = DateStyle.of([written_date(row.cell("installed")) for row in table.rows])
    components, rows = [], dict[str, Row]()
    for row in component_rows(table):
        with table.problems.noted(row.order):
            component = validated(Component, reader.component(row, style), row.place)
            if (first := rows.setdefault(component.name, row)) is not row:
                raise row.error(
                    f"the name '{component.name}' is that of {first.label} too; rename one of them"
                )
            components.append(component)
    check_member_zero(list(rows.values()), table)
    return components, rows


def _faults_of_rows(error: ValidationError, row_count: int) -> dict[str, str]:
    """By the components' names. Where every one of many rows fails, the spec is at fault."""
    for problem in error.errors():
        faults = problem.get("ctx", {}).get("error")
        if isinstance(faults, ComponentFaults) and not _FEW < len(faults.causes) == row_count:
            return faults.causes
    return {}


def _code_page_caution(path: Path, rows: list[Row]) -> Iterator[str]:
    for row in rows:
        if row.sheet.code_page and not (name := row.text("name")).isascii():
            read = f"was read as {row.sheet.code_page}, which gives '{name}'"
            yield f"{path} is not UTF-8; {row.label} {read}"
            return


def _life_cautions(rows: list[Row]) -> Iterator[str]:
    open_ended = [row for row in rows if least_life(row.text("fatigue_life_years"))]
    for place in dict.fromkeys(row.sheet.place for row in open_ended):
        own = [row for row in open_ended if row.sheet.place == place]
        yield (
            f"{place}, {listed_rows(row.line for row in own)}: a fatigue life such as "
            f"{quoted(own[0].text('fatigue_life_years'))} counts as its lower bound, and an "
            f"endless one as {LONGEST_LIFE_YEARS:,.0f} years, which errs on the safe side"
        )


def _missing(spec: Spec, rows: dict[str, Row], reader: RowReader) -> Iterator[Missing]:
    members = {name: own for own in named_members(spec).values() for name in own.components}
    costs = {column: f"cost of {name}" for name, column in reader.costs.items()}
    for component in spec.components:
        row, member = rows[component.name], members.get(component.name)
        for column in row.cells:
            if column != "name" and is_missing(row, column):
                yield Missing(
                    row, column, stand_in(spec, component, costs.get(column, column), member)
                )
