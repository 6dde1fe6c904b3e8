"""Reading a table of collapse loads."""

from functools import lru_cache
from pathlib import Path

from ..errors import InputError, suggestion
from ..files.rows import Names, Row
from ..files.tables import Layout, read_table

_LAYOUT = Layout(required=("removed", "capacity_kn"), quantities=("capacity_kn",))
SHIPPED = {
    name: Path(__file__).parents[1] / "data" / f"{name}_capacity.csv"
    for name in ("zayas", "zayas_v1")
}


def read_capacities(table: str, folder: Path, members: list[str]) -> list[float]:
    """Capacities in kN, where bit j of the index says that `members[j]` is lost."""
    if table in SHIPPED:
        return list(_shipped(table, tuple(members)))
    return _read(folder / table, members)


@lru_cache(maxsize=8)
def _shipped(table: str, members: tuple[str, ...]) -> list[float]:
    """A command loads its preset several times, and these files never change."""
    return _read(SHIPPED[table], list(members))


def _read(path: Path, members: list[str]) -> list[float]:
    table = read_table(path, _LAYOUT, expected_words=members)
    bits = {name: 1 << position for position, name in enumerate(members)}
    names = Names(members)
    capacities: dict[int, float] = {}
    for row in table.rows:
        with table.problems.noted(row.order):
            index, capacity = _entry(row, names, bits)
            if index in capacities:
                raise row.error("this set of members is given twice; delete one row")
            capacities[index] = capacity
    table.finish()
    for index in range(2 ** len(members)):
        if index not in capacities:
            lost = "+".join(name for name, bit in bits.items() if index & bit) or "no member"
            raise InputError(f"{path}: lacks the capacity with {lost} removed")
    return [capacities[index] for index in range(len(capacities))]


def _entry(row: Row, names: Names, bits: dict[str, int]) -> tuple[int, float]:
    index = 0
    for name in _names(row.name("removed", names), bits):
        if name not in bits:
            raise row.error(f"unknown member '{name}'; {suggestion(name, bits)}")
        index |= bits[name]
    capacity = row.number("capacity_kn", {"kn": 1, "mn": 1e3})
    if capacity < 0 or (index == 0 and capacity == 0):
        raise row.error("capacity_kn must be positive")
    return index, capacity


def _names(cell: str, known: dict[str, int]) -> list[str]:
    if "+" not in cell and all(len(name) == 1 for name in known):
        return list(cell)
    return [name.strip() for name in cell.split("+") if name.strip()]
