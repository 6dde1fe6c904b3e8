"""What was done to a structure and what was found, year by year."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from .codes import NOTHING, UNSEEN

_LARGEST_NUMBER = np.iinfo(np.int8).max


class Further(NamedTuple):
    """An inspection beside the one in `History.actions`, of that component in that year."""

    step: int
    component: int
    action: int
    outcome: int
    size_mm: float = 0.0


@dataclass(frozen=True, init=False, eq=False)
class History:
    """Arrays [year, component], from the first year of service on.

    Args:
        actions: 0 nothing, then the spec's inspection methods, then its repairs. With one of each,
            1 is inspect and 2 repair.
        outcomes: -1 not inspected; else 0 nothing found and 1 detected, or the reported state.
        sizes_mm: measured depths; 0 or NaN where there is none. A thickness reading has the outcome
            0, and the remaining wall here.
        repaired: inspected and then repaired in the same year. The spec's rule for immediate
            repairs decides where this is left out.
        repaired_by: the action of that repair. Where it is 0 or left out, the method's immediate
            repair is meant, or else the component's first.
        monitoring, monitoring_sizes_mm: the outcomes of monitoring; -1 where none is known.
        further: more inspections in a year that has one already, as tuples
            `(year from 0, component, action, outcome, size_mm)`.
    """

    actions: np.ndarray
    outcomes: np.ndarray
    sizes_mm: np.ndarray
    repaired: np.ndarray | None
    repaired_by: np.ndarray
    monitoring: np.ndarray
    monitoring_sizes_mm: np.ndarray
    further: tuple[Further, ...]

    def __init__(
        self,
        actions: ArrayLike,
        outcomes: ArrayLike,
        sizes_mm: ArrayLike | None = None,
        repaired: ArrayLike | None = None,
        repaired_by: ArrayLike | None = None,
        monitoring: ArrayLike | None = None,
        monitoring_sizes_mm: ArrayLike | None = None,
        further: Iterable[Sequence[Any]] = (),
    ) -> None:
        done = _numbers("actions", actions, None, NOTHING).astype(np.int64)
        found = _numbers("outcomes", outcomes, done.shape, UNSEEN)
        watched = _numbers("monitoring", monitoring, done.shape, UNSEEN)
        by = _numbers("repaired_by", repaired_by, done.shape, NOTHING)
        # Whether a later action inspects is for the model to say.
        refuse(
            (done <= 1) & ((done == 1) != (found >= 0)),
            "outcomes: exactly the inspections need an outcome",
        )
        mended = None
        if repaired is not None or repaired_by is not None:
            mended = (_numbers("repaired", repaired, done.shape, 0, 1) > 0) | (by > 0)
            refuse(mended & (found < 0), "repaired: needs an inspection in that year")
        checked = {
            "actions": done,
            "outcomes": found,
            "sizes_mm": _sizes("sizes_mm", sizes_mm, found),
            "repaired": mended,
            "repaired_by": by,
            "monitoring": watched,
            "monitoring_sizes_mm": _sizes("monitoring_sizes_mm", monitoring_sizes_mm, watched),
            "further": tuple(_further(entry, found) for entry in further),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)  # the class is frozen

    def __len__(self) -> int:
        return len(self.actions)

    def year(self, step: int) -> tuple[Any, ...]:
        """One row, as `Filter.update` takes it: four values, or all eight if it needs them."""
        step %= len(self)
        one = self.part(step, step + 1)
        repaired = None if one.repaired is None else one.repaired[0]
        usual = one.actions[0], one.outcomes[0], one.sizes_mm[0], repaired
        is_monitored = (one.monitoring != UNSEEN).any()
        if not (one.further or one.repaired_by.any() or is_monitored):
            return usual
        further = [(f.component, f.action, f.outcome, f.size_mm) for f in one.further]
        return (*usual, one.repaired_by[0], one.monitoring[0], one.monitoring_sizes_mm[0], further)

    def part(self, first: int, stop: int) -> Self:
        """The years from `first` to before `stop`, counted anew from 0."""
        years = slice(first, stop)
        further = [f._replace(step=f.step - first) for f in self.further if first <= f.step < stop]
        return type(self)(
            actions=self.actions[years],
            outcomes=self.outcomes[years],
            sizes_mm=self.sizes_mm[years],
            # Either of these two would say that the repairs are known.
            repaired=None if self.repaired is None else self.repaired[years],
            repaired_by=None if self.repaired is None else self.repaired_by[years],
            monitoring=self.monitoring[years],
            monitoring_sizes_mm=self.monitoring_sizes_mm[years],
            further=further,
        )

    def followed_by(self, later: "History") -> Self:
        """These years, and then those of `later`. Both must say what was repaired."""

        def joined(table: str) -> np.ndarray:
            return np.vstack([getattr(self, table), getattr(later, table)])

        later_further = [f._replace(step=f.step + len(self)) for f in later.further]
        return type(self)(
            actions=joined("actions"),
            outcomes=joined("outcomes"),
            sizes_mm=joined("sizes_mm"),
            repaired=joined("repaired"),
            repaired_by=joined("repaired_by"),
            monitoring=joined("monitoring"),
            monitoring_sizes_mm=joined("monitoring_sizes_mm"),
            further=[*self.further, *later_further],
        )

    @classmethod
    def idle(cls, years: int, components: int) -> Self:
        """Years in which nothing was done or seen."""
        nothing = np.zeros((years, components))
        return cls(nothing, nothing + UNSEEN, repaired=nothing)

    @classmethod
    def from_episode(cls, actions: ArrayLike, infos: Sequence[Mapping[str, Any]]) -> Self:
        """The history of the actions given to an environment's `step`, and of its infos."""

        def column(key: str) -> Any:
            return [info[key] for info in infos] if infos and key in infos[0] else None

        return cls(
            column("action") or actions,  # not all that is asked for is carried out
            column("inspection"),
            column("size_mm"),
            column("repaired"),
            monitoring=column("monitoring"),
            monitoring_sizes_mm=column("monitoring_size_mm"),
        )


def _table(name: str, values: ArrayLike, shape: tuple[int, ...] | None) -> np.ndarray:
    try:
        table = np.array(values, float, order="C")
    except (TypeError, ValueError):
        raise InputError(f"{name}: must be a table of numbers [year, component]") from None
    if table.ndim != 2 or table.shape != (shape or table.shape):
        raise InputError(
            f"{name}: must have shape {shape or '[year, component]'}, not {table.shape}"
        )
    return table


def _numbers(
    name: str,
    values: ArrayLike | None,
    shape: tuple[int, ...] | None,
    low: int,
    high: int = _LARGEST_NUMBER,
) -> np.ndarray:
    """A checked table of whole numbers. Left out, they are all `low`."""
    if values is None and shape is not None:
        return np.full(shape, low, np.int8)
    table = _table(name, values, shape)  # type: ignore[arg-type]
    whole = (table >= low) & (table <= high) & (table == np.floor(table))
    refuse(~whole, f"{name}: must be one of the whole numbers from {low} to {high}")
    return table.astype(np.int8)


def _sizes(name: str, values: ArrayLike | None, outcomes: np.ndarray) -> np.ndarray:
    if values is None:
        return np.zeros(outcomes.shape)
    sizes = _table(name, values, outcomes.shape)
    sizes = np.where(np.isnan(sizes), 0, sizes)
    refuse((sizes < 0) | np.isinf(sizes), f"{name}: must be positive and finite")
    refuse((sizes > 0) & (outcomes == UNSEEN), f"{name}: a size needs a detection or a reading")
    return sizes


def _further(entry: Sequence[Any], first_outcomes: np.ndarray) -> Further:
    try:
        given = Further(*entry)
        step, component, action, outcome = (int(value) for value in given[:4])
        if (step, component, action, outcome) != given[:4] or min(given[:4]) < 0:
            raise ValueError
        inspected = first_outcomes[step, component] != UNSEEN
    except (TypeError, ValueError, IndexError, OverflowError):
        raise InputError(
            f"further: {entry!r} is not (year, component, action, outcome, size_mm) in this history"
        ) from None
    if not inspected:
        raise InputError(f"further: {entry!r} needs a first inspection in actions")
    size = _sizes("further", [[given.size_mm]], np.array([[outcome]]))
    return Further(step, component, action, outcome, float(size[0, 0]))


def refuse(wrong: np.ndarray, cause: str) -> None:
    if wrong.any():
        raise InputError(f"{cause} (at index {np.argwhere(wrong)[0].tolist()})")
