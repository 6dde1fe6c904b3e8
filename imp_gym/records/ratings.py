"""Ratings that rise with no recorded repair."""

from itertools import pairwise

from ..model import Model
from .yearly import Record

_REMEDY = (
    "add a row for the repair if there was one, correct the wrong rating, or allow for "
    "inspectors' errors with a matrix as the method's 'reports'"
)


def unexplained_rises(records: list[Record], model: Model) -> list[tuple[Record, Record]]:
    """Pairs of successive ratings of a component, on one scale, of which the later is better."""
    table = model.actions
    rated = [r for r in records if r.is_repair or table.gives_rating[r.component, r.action]]
    rated.sort(key=lambda r: (r.component, r.step + 1 if r.time is None else r.time, r.is_repair))
    return [
        (earlier, later)
        for earlier, later in pairwise(rated)
        if earlier.component == later.component
        and not (earlier.is_repair or later.is_repair)
        and later.outcome < earlier.outcome
        and (scales := table.components[later.component].outcomes)[later.action]
        == scales[earlier.action]
    ]


def rise_remedy(earlier: Record) -> str:
    return (
        f"The rating is better than that of {earlier.row.label}, with no repair between "
        f"them: {_REMEDY}"
    )


def rise_caution(earlier: Record, later: Record, model: Model) -> str:
    return (
        f"{later.row.sheet.place}, row {later.row.line}: the rating of "
        f"'{model.names[later.component]}' is better than in {earlier.row.label}, with no repair "
        "between them, and counts as an inspector's error. If it was repaired, add a row for that"
    )
