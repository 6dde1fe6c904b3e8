"""A row of records that holds a thickness reading."""

from ..files.rows import LENGTHS_IN_MM, Row
from ..problem.definition import Problem
from ..problem.history_check import too_thick
from ..spec.base import keyword

#: A hole reads 0, which in a history means that nothing was measured.
_THINNEST_MM = 1e-6


def remaining_wall_mm(row: Row, model: Problem, component: int, source: int) -> float:
    if not row.is_blank("outcome") and keyword(row.text("outcome")) not in ("none", "measured"):
        raise row.error(
            f"a thickness reading has no outcome, but this has '{row.text('outcome')}'; empty the "
            "cell, and give the wall that is left as remaining_mm"
        )
    if not row.is_blank("size_mm"):
        raise row.error("size_mm is a crack's depth; give the wall that is left as remaining_mm")
    if row.is_blank("remaining_mm"):
        raise row.error(
            "remaining_mm is empty, and this method always reads the wall that is left. If the "
            "work was not done, delete the row"
        )
    remaining_mm = row.number("remaining_mm", LENGTHS_IN_MM, largest=999)
    if remaining_mm < 0:
        raise row.error(f"remaining_mm {remaining_mm:g} is negative; give the wall that is left")
    if cause := too_thick(model, component, source, remaining_mm):
        raise row.error(
            f"remaining_mm {cause}; correct the row, or thickness_mm of '{model.names[component]}'"
        )
    return max(remaining_mm, _THINNEST_MM)
