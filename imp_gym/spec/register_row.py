"""From one row of a register to a component."""

import math
import re
from collections.abc import Mapping
from datetime import date
from typing import Any

from ..errors import suggestion
from ..files.calendar import DateStyle, earliest_day, written_date
from ..files.cells import Cell, heading
from ..files.rows import LENGTHS_IN_MM, Names, Row
from ..files.tables import Layout
from .base import keyword
from .fatigue_life import least_life
from .options import INSPECT, REPAIR
from .register_marks import is_ditto, means_no_member

_YEARS = dict.fromkeys(("a", "y", "yr", "yrs", "year", "years"), 1.0)
#: Columns of numbers, with the units that may follow one.
_NUMBERS: dict[str, Mapping[str, float]] = {
    "fatigue_life_years": _YEARS,
    "thickness_mm": LENGTHS_IN_MM,
    "critical_loss_mm": LENGTHS_IN_MM,
    "rsr": {},
    "annual_target": {},
    "inspection_interval_years": _YEARS,
    "inspection_cost": {},
    "repair_cost": {},
}
#: No sensible value is larger, so that 1,625 there has decimals.
_LARGEST = dict.fromkeys(
    ("thickness_mm", "critical_loss_mm", "rsr", "annual_target", "inspection_interval_years"), 999
)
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
    "critical_loss_mm": re.compile(r".*(critical_loss|allowa(nce|ble)).*"),
    "rsr": re.compile(r".*(rsr|reserve).*"),
    "annual_target": re.compile(r".*target.*"),
    "inspection_interval_years": re.compile(r".*interval.*"),
    "sn_curve": re.compile(r".*(curve|class).*"),
    "installed": re.compile(r".*(install|built).*"),
    "methods": re.compile(r"(.*_)?method"),
}
_NONE = "none"
#: What a failed look-up or calculation leaves. To take the spec's default there would hide that.
_FAILED = re.compile(r"nan|#(n/a|nv|[a-z/0]+!|name\?)|err:\d+")
_YES_OR_NO = {
    **dict.fromkeys(("yes", "y", "true", "1", "1.0"), True),
    **dict.fromkeys(("no", "n", "false", "0", "0.0"), False),
}


class RowReader:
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
            ("name",),
            optional,
            _OTHER_NAMES,
            synonyms=_SYNONYMS | turned,
            quantities=(*_NUMBERS, *self.costs.values()),
            fewest_columns=2,
        )

    def component(self, row: Row, style: DateStyle) -> dict[str, Any]:
        if not row.text("name"):
            raise row.error("name is empty; enter one, or delete the row")
        for column in (name for name in row.cells if _FAILED.fullmatch(row.text(name).lower())):
            raise row.error(f"{column} is '{row.text(column)}'; enter a value, or empty the cell")
        for column in (name for name in row.cells if is_ditto(row.text(name))):
            raise row.error(f"{column} is a ditto mark ({row.text(column)}); write the value out")
        data: dict[str, Any] = {"name": _name(row, "name")}
        if not is_missing(row, "member"):
            data["member"] = _name(row, "member")
        if least := least_life(row.text("fatigue_life_years")):
            row = row.with_cells(fatigue_life_years=Cell(least))
        for column, units in _NUMBERS.items():
            if not row.is_blank(column) and column not in self.costs.values():
                data[column] = row.number(column, units, _LARGEST.get(column, math.inf))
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
            raise row.error(f"has a cost for '{name}', which is not among its {column}; add it")
        return {name: costs.get(name) for name in listed}


def is_missing(row: Row, column: str) -> bool:
    return row.is_blank(column) or (column == "member" and means_no_member(row.text(column)))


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
