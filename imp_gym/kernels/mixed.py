"""The steps of a structure whose components are shared between the static and the sample filter.

Tables, beliefs and scratch are each a `Mixed` pair. Both filters reweigh the same factors.
"""

from typing import Any, NamedTuple

from ..problem.observation import Offsets
from . import steps
from .arrays import Array, BeforeFindings, Episodes, Year
from .compiling import inlined
from .sample_arrays import ABSENT


class Mixed(NamedTuple):
    cracks: Any
    samples: Any


@inlined
def _is_crack(tables: Mixed, i: int) -> bool:
    return tables.samples.components[i].kind == ABSENT


@steps.implements(steps.predict, Mixed)
def predict(
    tables: Mixed, beliefs: Mixed, episodes: Episodes, scratch: Mixed, e: int, i: int
) -> None:
    if _is_crack(tables, i):
        steps.predict(tables.cracks, beliefs.cracks, episodes, scratch.cracks, e, i)
    else:
        steps.predict(tables.samples, beliefs.samples, episodes, scratch.samples, e, i)


@steps.implements(steps.apply, Mixed)
def apply(
    tables: Mixed, beliefs: Mixed, episodes: Episodes, scratch: Mixed, e: int, i: int, repair: int
) -> None:
    if _is_crack(tables, i):
        steps.apply(tables.cracks, beliefs.cracks, episodes, scratch.cracks, e, i, repair)
    else:
        steps.apply(tables.samples, beliefs.samples, episodes, scratch.samples, e, i, repair)


@steps.implements(steps.draw, Mixed)
def draw(
    tables: Mixed,
    beliefs: Mixed,
    episodes: Episodes,
    before: BeforeFindings,
    scratch: Mixed,
    e: int,
    i: int,
    source: int,
) -> tuple[int, float, float]:
    if _is_crack(tables, i):
        return steps.draw(
            tables.cracks, beliefs.cracks, episodes, before, scratch.cracks, e, i, source
        )
    return steps.draw(
        tables.samples, beliefs.samples, episodes, before, scratch.samples, e, i, source
    )


@steps.implements(steps.condition, Mixed)
def condition(
    tables: Mixed,
    beliefs: Mixed,
    episodes: Episodes,
    scratch: Mixed,
    e: int,
    i: int,
    source: int,
    outcome: int,
    size_mm: float,
) -> bool:
    if _is_crack(tables, i):
        return steps.condition(
            tables.cracks, beliefs.cracks, episodes, scratch.cracks, e, i, source, outcome, size_mm
        )
    return steps.condition(
        tables.samples, beliefs.samples, episodes, scratch.samples, e, i, source, outcome, size_mm
    )


@steps.implements(steps.forecast_year, Mixed)
def forecast_year(
    tables: Mixed,
    beliefs: Mixed,
    episodes: Episodes,
    scratch: Mixed,
    e: int,
    i: int,
    repair: int,
    out: Array,
) -> None:
    if _is_crack(tables, i):
        steps.forecast_year(
            tables.cracks, beliefs.cracks, episodes, scratch.cracks, e, i, repair, out
        )
    else:
        steps.forecast_year(
            tables.samples, beliefs.samples, episodes, scratch.samples, e, i, repair, out
        )


@steps.implements(steps.observe, Mixed)
def observe(
    tables: Mixed,
    beliefs: Mixed,
    episodes: Episodes,
    scratch: Mixed,
    e: int,
    at: Offsets,
    year: Year,
) -> None:
    """The static filter writes every component's part, and the other one then its own."""
    steps.observe(tables.cracks, beliefs.cracks, episodes, scratch.cracks, e, at, year)
    steps.observe(tables.samples, beliefs.samples, episodes, scratch.samples, e, at, year)
