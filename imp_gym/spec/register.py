"""Reading a register of components. Every cell is used, refused, or listed as unused."""

import re
import warnings
from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

from ..errors import InputError, suggestion
from ..files.calendar import DateStyle, earliest_day, written_date
from ..files.cells import Cell, heading
from ..files.rows import LENGTHS_IN_MM, Names, Row
from ..files.tables import Layout, read_table
from .base import keyword, validated
from .component import MAX_COMPONENTS, Component
from .options import INSPECT, REPAIR

_YEARS = dict.fromkeys(("a", "y", "yr", "yrs", "year", "years"), 1.0)
#: Columns of numbers, with the units that may follow one.
_NUMBERS: dict[str, Mapping[str, float]] = {
    "fatigue_life_years": _YEARS,
    "thickness_mm": LENGTHS_IN_MM,
    "rsr": {},
    "annual_target": {},
    "inspection_interval_years": _YEARS,
    "inspection_cost": {},
    "repair_cost": {},
}
#: Columns that name an entry of the spec, and the spec's key for those entries.
_REFERENCES = {"sn_curve": "sn_curves", "deterioration": "deterioration"}
_LISTS = {"methods": "inspections", "repairs": "repairs"}
_SYNONYMS = {
    "s_n_curve": "sn_curve",
    "inspections": "methods",
    "inspection_methods": "methods",
    "wall_thickness_mm": "thickness_mm",
    **dict.fromkeys(("date_of_installation", "installation_date", "date_installed"), "installed"),
    **dict.fromkeys(("rsr_without_member", "rsr_without_the_member", "member_rsr"), "rsr"),
    **{f"fatigue_life_{unit}": "fatigue_life_years" for unit in (*_YEARS, "in_years")},
}
_OTHER_NAMES = {
    "fatigue_life_years": re.compile(r".*life.*"),
    "thickness_mm": re.compile(r".*thick.*|wall.*|w?t(_mm)?"),
    "rsr": re.compile(r".*(rsr|reserve).*"),
    "annual_target": re.compile(r".*target.*"),
    "sn_curve": re.compile(r".*(curve|class).*"),
    "installed": re.compile(r".*(install|built).*"),
    "methods": re.compile(r"(.*_)?method"),
}
_NONE = "none"
#: What a failed look-up or calculation leaves. To take the spec's default there would hide that.
_FAILED = ("#n/a", "nan")
_SUMMARY = re.compile(r"((grand|sub) ?)?totals?|sum|summe|gesamt|average|mean", re.IGNORECASE)
_YES_OR_NO = {"yes": True, "true": True, "1": True, "no": False, "false": False, "0": False}


def read_register(path: Path, spec: Mapping[str, Any]) -> list[dict[str, Any]]:
    """The `components` of a spec, given its other keys as they are written."""
    reader = _Reader({keyword(key): value for key, value in spec.items()})
    table = read_table(path, reader.layout, reader.expected_words)
    if not table.rows:
        raise InputError(f"{path}: has no components under its header")
    if len(table.rows) > MAX_COMPONENTS:
        raise InputError(f"{path}: has more than the limit of {MAX_COMPONENTS:,} components")
    for row in table.rows:
        if row.columns != table.rows[0].columns:
            raise row.error(
                f"stands under other columns than {table.rows[0].label}; a register is one table, "
                "so give all its parts the same columns, or hide the sheets that do not count"
            )
    table.warn()
    for row in table.rows:
        if row.sheet.code_page and not (name := row.text("name")).isascii():
            read = f"was read as {row.sheet.code_page}, which gives '{name}'"
            warnings.warn(f"{path} is not UTF-8; {row.label} {read}", stacklevel=2)
            break
    style = DateStyle.of([written_date(row.cell("installed")) for row in table.rows])
    components, first_rows = [], dict[str, Row]()
    for row in table.rows:
        component = reader.component(row, style)
        if (first := first_rows.setdefault(component["name"], row)) is not row:
            raise row.error(f"the name '{component['name']}' is that of {first.label} too")
        validated(Component, component, f"{row.sheet.place}, row {row.line}")
        components.append(component)
    return components


class _Reader:
    def __init__(self, spec: Mapping[str, Any]) -> None:
        self.known = {
            key: [str(name).strip() for name in spec[key]]
            if isinstance(spec.get(key), dict)
            else []
            for key in (*_REFERENCES.values(), *_LISTS.values())
        }
        self.expected_words = [name for names in self.known.values() for name in names]
        #: Each method's and repair's column for its cost.
        self.costs = {
            name: f"{heading(Cell(name))}_cost"
            for key in _LISTS.values()
            for name in self.known[key]
        }
        turned = {f"cost_{column.removesuffix('_cost')}": column for column in self.costs.values()}
        optional = (
            *("member", *_NUMBERS, *_REFERENCES, *_LISTS, *self.costs.values()),
            *("installed", "reachable", "x", "y", "position"),
        )
        self.layout = Layout(
            ("name",), optional, _OTHER_NAMES, synonyms=_SYNONYMS | turned, fewest_columns=2
        )

    def component(self, row: Row, style: DateStyle) -> dict[str, Any]:
        if not row.text("name"):
            raise row.error("name is empty")
        if _SUMMARY.fullmatch(row.text("name").rstrip(":")):
            raise row.error(f"'{row.text('name')}' seems to sum up other rows; delete or rename it")
        for column in (column for column in row.cells if row.text(column).lower() in _FAILED):
            raise row.error(f"{column} is '{row.text(column)}'; enter a value, or empty the cell")
        data: dict[str, Any] = {"name": _name(row, "name")}
        if not row.is_blank("member"):
            data["member"] = _name(row, "member")
        for column, units in _NUMBERS.items():
            if not row.is_blank(column) and column not in self.costs.values():
                data[column] = row.number(column, units)
        for column, key in _REFERENCES.items():
            if not row.is_blank(column):
                data[column] = self._known(row, column, _name(row, column), key)
        for column, key in _LISTS.items():
            if (listed := self._open(row, column, key)) is not None:
                data[key] = listed
        if not row.is_blank("installed"):
            try:
                data["installed"] = earliest_day(written_date(row.cell("installed")), style)
            except ValueError as error:
                raise row.error(f"installed '{row.text('installed')}' {error}") from None
        if not row.is_blank("reachable"):
            if (answer := _YES_OR_NO.get(row.text("reachable").lower())) is None:
                raise row.error(f"reachable must be yes or no, got '{row.text('reachable')}'")
            data["reachable"] = answer
        return data | _position(row)

    def _known(self, row: Row, column: str, written: str, key: str) -> str:
        usual = {"inspections": [INSPECT], "repairs": [REPAIR]}.get(key, [])
        names = self.known[key] or usual
        alike = (
            [written] if written in names else [n for n in names if keyword(n) == keyword(written)]
        )
        if len(alike) != 1:
            raise row.error(
                f"{column} '{written}' is not under '{key}' in the spec; "
                + suggestion(written, names)
            )
        return alike[0]

    def _open(self, row: Row, column: str, key: str) -> dict[str, float | None] | None:
        """The methods or repairs open to a component, with its own costs. None for the usual."""
        names, text = self.known[key], row.text(column)
        costs = {n: row.number(self.costs[n]) for n in names if not row.is_blank(self.costs[n])}
        if row.is_blank(column):
            return {name: costs.get(name) for name in names} if costs else None
        words = [word.strip() for word in re.split(r"[,;+/|&\n]", text) if word.strip()]
        if keyword(text) in map(keyword, names):
            words = [text]
        elif text.lower() == _NONE:
            words = []
        elif len(words) == 1 and set(map(keyword, text.split())) <= set(map(keyword, names)):
            words = text.split()
        listed = [self._known(row, column, word, key) for word in words]
        for name in set(costs) - set(listed):
            raise row.error(f"has a cost for '{name}', which is not among its {column}")
        return {name: costs.get(name) for name in listed}


def _name(row: Row, column: str) -> str:
    """As the cell shows it: 1.10 is not 1.1."""
    cell = row.cell(column)
    if "\ufffd" in cell.text:
        raise row.error(f"{column} '{cell.text}' is in an unknown encoding; save the file as UTF-8")
    shown = [] if isinstance(cell.value, date) else [cell.shown or ""]
    return row.name(column, Names(shown))


def _position(row: Row) -> dict[str, Any]:
    if not row.is_blank("position"):
        text = row.text("position")
        parts = re.split(
            r";\s*|,\s+|\s+" if re.search(r"[;\s]", text) else ",", text.strip("()[] ")
        )
        if len(parts) != 2 or not (row.is_blank("x") and row.is_blank("y")):
            raise row.error(
                f"position '{text}' must be two numbers, as in 1.5; 20, or else x and y"
            )
        row = row.with_cells(x=Cell(parts[0]), y=Cell(parts[1]))
    if row.is_blank("x") and row.is_blank("y"):
        return {}
    return {"position": (row.number("x"), row.number("y"))}
