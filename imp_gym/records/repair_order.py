"""Whether a rating comes before or after a repair, where their dates do not say."""

import math
from collections import defaultdict

from ..deterioration.kind import Kind
from ..inference.chain.chain import Chain, build_chain
from ..problem.definition import Problem
from .ratings import is_rating, share_a_scale
from .yearly import Record


def with_repairs_ordered(records: list[Record], model: Problem) -> list[Record]:
    """A better rating follows the repair of its day or year. Both get times that say so."""
    years: dict[tuple[int, int], list[Record]] = defaultdict(list)
    for record in records:
        if record.is_repair or is_rating(record, model):
            years[record.component, record.step].append(record)
    times: dict[int, float] = {}
    latest: dict[int, list[Record]] = defaultdict(list)
    for (component, _), year in sorted(years.items()):
        ratings = sorted((r for r in year if not r.is_repair), key=lambda r: r.latest_time)
        if repair := next((record for record in year if record.is_repair), None):
            better = [r for r in ratings if _shows(repair, r, latest[component], ratings, model)]
            own = _times(repair, better, ratings) if better else {}
            times |= own
            made = own.get(id(repair), repair.latest_time)
            latest[component] = [r for r in ratings if own.get(id(r), r.time or 0.0) > made]
        else:
            latest[component] += ratings
    return [r._replace(time=times[id(r)]) if id(r) in times else r for r in records]


def _shows(
    repair: Record, rating: Record, earlier_years: list[Record], year: list[Record], model: Problem
) -> bool:
    """Whether the rating could lie on either side of the repair, and shows its effect."""
    if None not in (repair.time, rating.time) and repair.time != rating.time:
        return False
    alike = [r for r in earlier_years if share_a_scale(r, rating, model)][-1:]
    alike += [
        r for r in year if share_a_scale(r, rating, model) and (r.time or 0.0) <= rating.latest_time
    ]
    worst = max(alike, key=lambda record: record.outcome)
    if worst.outcome == rating.outcome:
        return False
    # An inspector's error may explain the rise better than the repair does.
    chain = _chain(model, rating.component)
    before, seen = (chain.likelihood(r.action, r.outcome) for r in (worst, rating))
    return bool(chain.effects[repair.action].on(before) @ seen >= before @ seen)


def _chain(model: Problem, component: int) -> Chain:
    spec, own = model.spec, model.actions.components[component]
    states = spec.deterioration_of(spec.each_component[component])
    return build_chain(Kind(states, own.sources, own.repairs), model.horizon)


def _times(repair: Record, better: list[Record], ratings: list[Record]) -> dict[int, float]:
    """By the records' ids. The repair comes an instant before the first better rating."""
    times = {id(rating): rating.latest_time for rating in better}
    first = min(times.values())
    made = min(repair.latest_time, math.nextafter(first, 0))
    for record in (repair, *ratings):
        if id(record) not in times and record.time in (None, first):
            times[id(record)] = made
    return times
