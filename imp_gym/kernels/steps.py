"""What a compiled filter offers. Each step acts on component `i` of episode `e`.

A filter is a class of `tables`, which never change, and registers its steps with `implements`.
`beliefs` is its state beside `Episodes`, and `scratch` its working space for one thread. Steps
that change a belief also bring `episodes.failure[e, i]` up to date. Ages are the driver's to keep.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any

from numba.extending import overload

from ..problem.observation import Offsets
from .arrays import Array, BeforeFindings, Episodes, Year
from .compiling import INLINED

Step = Callable[..., Any]


def apply(
    tables: Any, beliefs: Any, episodes: Episodes, scratch: Any, e: int, i: int, repair: int
) -> None:
    """Carry out that repair action. The age is still that before it."""


def predict(tables: Any, beliefs: Any, episodes: Episodes, scratch: Any, e: int, i: int) -> None:
    """A year of deterioration. The age is still that at its start."""


def draw(
    tables: Any,
    beliefs: Any,
    episodes: Episodes,
    before_findings: BeforeFindings,
    scratch: Any,
    e: int,
    i: int,
    source: int,
) -> Any:
    """A random finding: its outcome, its size in mm or 0, and the severity that was expected."""


def condition(
    tables: Any,
    beliefs: Any,
    episodes: Episodes,
    scratch: Any,
    e: int,
    i: int,
    source: int,
    outcome: int,
    size_mm: float,
) -> Any:
    """Bayes' rule, for `episodes.weights` too. Returns whether the finding was possible."""


def forecast_year(
    tables: Any,
    beliefs: Any,
    episodes: Episodes,
    scratch: Any,
    e: int,
    i: int,
    repair: int,
    out: Array,
) -> None:
    """out[0, g] = failure after that repair or NOTHING, and out[1, g] after a year's growth more.

    It changes no belief.
    """


def observe(
    tables: Any, beliefs: Any, episodes: Episodes, scratch: Any, e: int, at: Offsets, year: Year
) -> None:
    """For all components: the observation's beliefs, outlook and factors, and `year.failure`.

    `year.annual_failure` gets the rise in each failure probability over the coming year.
    """


def implements(step: Step, tables_class: type) -> Callable[[Step], Step]:
    def register(function: Step) -> Step:
        @wraps(function)
        def choose(tables: Any, *others: Any) -> Step | None:
            return function if tables.instance_class is tables_class else None

        overload(step, jit_options=INLINED, strict=False)(choose)
        return function

    return register
