"""Ratings that rise with no recorded repair."""

from itertools import pairwise

from ..problem.definition import Problem
from .yearly import Record


def is_rating(record: Record, model: Problem) -> bool:
    gives_rating = model.actions.gives_rating
    return not record.is_repair and bool(gives_rating[record.component, record.action])


def share_a_scale(first: Record, second: Record, model: Problem) -> bool:
    """Whether both are ratings of one component that can be compared."""
    if first.component != second.component:
        return False
    scales = model.actions.components[first.component].outcomes
    both = is_rating(first, model) and is_rating(second, model)
    return both and scales[first.action] == scales[second.action]


def rise_cautions(records: list[Record], model: Problem) -> list[str]:
    """Of successive ratings of which the later is better, by methods that may err."""
    rated = [r for r in records if r.is_repair or is_rating(r, model)]
    rated.sort(key=lambda r: (r.component, r.latest_time, r.is_repair))
    return [
        f"{later.row.place}: the rating of '{model.names[later.component]}' is better than in "
        f"{earlier.row.label}, with no repair between them, and counts as an inspector's error. "
        "If it was repaired, add a row for that"
        for earlier, later in pairwise(rated)
        if share_a_scale(earlier, later, model)
        and later.outcome < earlier.outcome
        and model.actions.components[later.component].sources[later.action].reports != "exact"
    ]
