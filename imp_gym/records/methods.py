"""The `method` column: how each inspection or repair was done."""

from collections.abc import Iterable
from typing import NamedTuple

from ..files.rows import Row
from ..files.unused import quoted
from ..spec.base import keyword


class Method(NamedTuple):
    """As first written, and where."""

    name: str
    row: Row


def methods_in(rows: Iterable[Row]) -> dict[str, Method]:
    """The different methods that the rows name, by their keyword."""
    methods: dict[str, Method] = {}
    for row in rows:
        if not row.is_blank("method"):
            methods.setdefault(keyword(row.text("method")), Method(row.text("method"), row))
    return methods


def as_the_only_method(rows: list[Row], work: str) -> list[str]:
    """What goes unused when the rows count as the spec's one, unnamed kind of `work`.

    Rows by several methods are refused: a weak method's clean result would count as a good one's.
    """
    methods = list(methods_in(rows).values())
    if len(methods) > 1:
        names = ", ".join(quoted(method.name) for method in methods[:8])
        raise methods[1].row.error(
            f"column 'method' names several methods of {work} ({names}), but the spec describes "
            "one, and counting a weaker method as that one would understate the risk. Keep the "
            "rows of the spec's method, or rename the column if the spec holds for all of them"
        )
    return [
        f"{row.sheet.path}, column 'method': every {work} counts as the one that the spec "
        f"describes. If {quoted(name)} is weaker than that, the risk is understated"
        for name, row in methods
    ]
