"""Any law, as paths that its user has sampled. The table is the model, so its sums are exact."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import model_validator

from ..errors import InputError, whole_number
from ..files.number_table import read_numbers
from ..problem.events import Finding, Repairing, Timeline
from ..quadrature.levels import Score
from ..quadrature.normal_grids import score_edges
from ..spec.base import Positive, keyword, validated
from ..spec.component import Component
from ..spec.distribution import Distribution
from ..spec.number_table import MOST_NUMBERS, NumberList, Numbers, NumberTable
from .damage import EVEN_BINS, Bins, DamageLaw
from .sample_integral import SampleIntegral
from .samples import Mark, Samples

if TYPE_CHECKING:
    from ..spec.structure import Spec
    from .kind import Kind

Array = np.ndarray
#: Our choice: records leave too few paths if they leave fewer than this many that count, and less
#: than this share of those that counted before.
_FEWEST_PATHS, _SMALLEST_SHARE = 50, 0.25
#: A table that is longer than so many horizons is suspected of being by months.
_MOST_HORIZONS = 8
_RANK = Distribution(distribution="normal", mean=0, sd=1)


class _Ranked(NamedTuple):
    """The paths that have weight, from the mildest to the most severe."""

    damage_mm: Array  # [age, path]
    mass: Array  # [path]
    edges: Array  # [path + 1]: the normal scores between the paths' ranks
    failure_age: Array  # [path]


class Paths(DamageLaw):
    """Sampled courses of the damage. Between whole ages it changes linearly."""

    model: Literal["paths"]
    damage_mm: NumberTable
    """A row for each path, and a column for each age from 0: lists, or the name of a CSV file."""
    weights: NumberList | None = None
    """One for each path, on any scale: a list, or the name of a CSV file."""
    critical_depth_mm: Positive
    """The damage that counts as failure."""
    thickness_mm: Positive | None = None
    """Of the new wall, if the damage is a loss of thickness."""
    bins: Bins = EVEN_BINS

    is_table: ClassVar[bool] = True
    repair_effects: ClassVar[tuple[str, ...]] = ()
    component_keys: ClassVar[Mapping[str, str]] = {
        "thickness_mm": "thickness_mm",
        "critical_loss_mm": "critical_depth_mm",
    }

    @classmethod
    def with_files_read(cls, data: dict[str, Any], folder: Path) -> dict[str, Any]:
        return {
            key: read_numbers(
                folder / Path(value).expanduser(), MOST_NUMBERS, keyword(key) == "weights"
            )
            if keyword(key) in ("damage_mm", "weights") and isinstance(value, str | Path)
            else value
            for key, value in data.items()
        }

    @model_validator(mode="after")
    def _are_paths(self) -> Self:
        damage = self.damage_mm.values
        if damage.shape[1] < 2:
            raise ValueError("damage_mm needs a row for each path and a column for each age from 0")
        if (negative := np.argwhere(damage < 0)).size:
            path, age = negative[0]
            raise ValueError(f"damage_mm: path {path + 1} is negative at age {age}")
        if (falls := np.argwhere(damage[:, 1:] < damage[:, :-1])).size:
            path, age = falls[0]
            raise ValueError(
                f"damage_mm: path {path + 1} falls from {damage[path, age]:.12g} at age {age} to "
                f"{damage[path, age + 1]:.12g} at age {age + 1}. Give the damage, which never "
                "falls, and not the remaining wall, with a row for each path, and no column that "
                "numbers them"
            )
        if self.weights and len(self.weights.values) != len(damage):
            raise ValueError(f"weights has {len(self.weights.values)} for {len(damage)} paths")
        if self.weights and (self.weights.values.min() < 0 or not self.weights.values.any()):
            raise ValueError("weights must not be negative, nor all 0")
        return self

    def for_component(self, component: Component, spec: "Spec") -> Self:
        if (last_age := self.damage_mm.values.shape[1] - 1) < spec.horizon_years:
            raise ValueError(
                f"damage_mm ends at age {last_age}, before horizon_years, {spec.horizon_years}; it "
                "needs a row for each path and a column for each age from 0"
            )
        if component.thickness_mm and not self.thickness_mm:
            raise ValueError("thickness_mm needs a thickness_mm in its 'model: paths' too")
        largest = self.damage_mm.values[:, -1].max() if component.critical_loss_mm else np.inf
        if self.critical_depth_mm <= largest < (component.critical_loss_mm or 0):
            raise ValueError(f"critical_loss_mm is beyond the paths, which end at {largest:g} mm")
        return super().for_component(component, spec)

    @property
    def critical_mm(self) -> float:
        return self.critical_depth_mm

    @property
    def original_wall_mm(self) -> float:
        return self.thickness_mm or np.nan

    @property
    def binning(self) -> Bins:
        return self.bins

    def parameters(self) -> dict[str, Distribution]:
        """A path is chosen by the normal score of its rank, which `correlation.rate` acts on."""
        return {"rate": _RANK}

    def damage_at(self, values: Mapping[str, Array], age: Array | float) -> Array:
        ranked = self._ranked
        return self._between_ages(np.searchsorted(ranked.edges[1:-1], values["rate"]), age)

    def samples(self, ages: Array, marks: Sequence[Mark], score: Score, level: int) -> Samples:
        _, mass, edges, failure_age = self._ranked

        def damage_mm(age: float) -> Array:
            return self._between_ages(slice(None), age)

        return Samples(mass, edges[:-1], edges[1:], failure_age, damage_mm)

    def too_few_samples(self, kind: "Kind", timeline: Timeline, target: float) -> str | None:
        events, mass = timeline.events, self._ranked.mass
        if not any(isinstance(event, Finding) for event in events):
            return _unresolved(mass[-1], target)
        last = events[-1]
        now = last.restart or last.time if isinstance(last, Repairing) else last.time
        before, left = 1 / (mass @ mass), SampleIntegral(kind, timeline).effective_count(now)
        if left >= min(_FEWEST_PATHS, _SMALLEST_SHARE * before) and left * target >= 1:
            return None
        for_the_target = f" for a target of {target:g}" * (target < np.inf)
        return (
            f"its records leave too few paths that count{for_the_target}, about {left:,.0f} of "
            f"{before:,.0f}, so its failure probabilities may be far too low; sample more paths"
        )

    def likely_mistakes(self, spec: "Spec") -> Iterator[str]:
        yield from super().likely_mistakes(spec)
        damage, ranked = self.damage_mm.values, self._ranked
        if len(damage) > 1 and (damage[0] == np.arange(damage.shape[1])).all():
            yield "damage_mm: its first row, 0, 1, 2 and so on, counts as a path; is it a header?"
        if ranked.failure_age[-1] > spec.horizon_years:
            yield (
                "no path reaches critical_depth_mm within the horizon, so every failure "
                "probability is 0; sample more paths, or severe ones with small weights"
            )
        elif cause := _unresolved(ranked.mass[-1], spec.smallest_target):
            yield cause
        if damage.shape[1] > _MOST_HORIZONS * max(spec.horizon_years, 10):
            yield f"damage_mm has {damage.shape[1]:,} columns, and each counts as a year; are they?"

    def description(self, spec: "Spec") -> dict[str, Any]:
        return {"paths": len(self.damage_mm.values), **super().description(spec)}

    @property
    def _ranked(self) -> _Ranked:
        return _ranked(self.damage_mm, self.weights, self.critical_depth_mm)

    def _between_ages(self, paths: Any, age: Array | float) -> Array:
        """Beyond the table, a path keeps the slope of its last year."""
        table = self._ranked.damage_mm
        whole = np.minimum(np.floor(age), len(table) - 2).astype(int)
        start, end, share = table[whole, paths], table[whole + 1, paths], age - whole
        damage = np.where(share == 1, end, start + share * (end - start))
        return np.minimum(damage, self.thickness_mm or np.inf)


@lru_cache(maxsize=4)
def _ranked(damage: Numbers, weights: Numbers | None, critical_mm: float) -> _Ranked:
    """A path is the more severe the sooner it fails, and else the more damage it ends with."""
    table = damage.values
    mass = np.ones(len(table)) if weights is None else weights.values / weights.values.max()
    failure_age = _failure_ages(table, critical_mm)
    within_table = np.where(failure_age < table.shape[1] - 1, failure_age, np.inf)
    order = np.lexsort([table[:, -1], -within_table])
    order = order[mass[order] > 0]
    mass = mass[order] / mass.sum()
    return _Ranked(table.T.take(order, axis=1), mass, score_edges(mass), failure_age[order])


def _failure_ages(table: Array, critical_mm: float) -> Array:
    """[path]: when it reaches the critical damage, within the year that `before` begins."""
    before = ((table < critical_mm).sum(1) - 1).clip(0, table.shape[1] - 2)
    start, end = (table[np.arange(len(table)), before + n] for n in (0, 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        ages = before + np.maximum((critical_mm - start) / (end - start), 1e-9)
    return np.where(start >= critical_mm, 0.0, ages)


def _unresolved(severest: float, target: float) -> str | None:
    """`severest` is the probability of the most severe path."""
    if severest <= target:
        return None
    return (
        f"its most severe path alone has a probability of {severest:.2g}, so the table cannot "
        f"resolve a target of {target:g}; sample more paths, or severe ones with small weights"
    )


def sample_paths(
    sample: Callable[[np.random.Generator, int, Array], ArrayLike | tuple[ArrayLike, ArrayLike]],
    count: int,
    years: int,
    critical_depth_mm: float,
    *,
    thickness_mm: float | None = None,
    seed: int = 0,
) -> Paths:
    """A law of your own as `model: paths`, to put under a spec's `deterioration`.

    The result holds the table and not your function, and so does every file that stores it.

    Args:
        sample: called once, as `sample(random, count, ages)`, with a NumPy generator and the ages
            0 to `years`. It returns the damage in mm as [path, age], or a tuple of that and a
            weight for each path. Infinite damage, as of an unstable crack, counts as failure.
        count: the number of paths.
        years: the last age, which is at least the spec's `horizon_years`.
        critical_depth_mm: the damage that counts as failure.
        thickness_mm: of the new wall, if the damage is a loss of thickness.
    """
    ages = np.arange(whole_number("years", years, 1, 1000) + 1.0)
    count = whole_number("count", count, 1, MOST_NUMBERS // len(ages))
    drawn = sample(np.random.default_rng(whole_number("seed", seed, 0)), count, ages)
    damage, weights = drawn if isinstance(drawn, tuple) else (drawn, None)
    try:
        damage = np.array(damage, float)
    except (TypeError, ValueError):
        raise InputError(
            "sample: must return numbers [path, age] in rows of equal length, or a tuple of "
            "those and the weights"
        ) from None
    if damage.shape != (count, len(ages)):
        raise InputError(
            f"sample: must return [path, age] of shape {(count, len(ages))}, got {damage.shape}"
        )
    if (unstable := np.isposinf(damage)).any():
        largest = np.where(unstable, critical_depth_mm, damage).max(1, keepdims=True)
        damage = np.where(unstable, largest, damage)
    data = {"model": "paths", "damage_mm": damage, "weights": weights}
    data |= {"critical_depth_mm": critical_depth_mm, "thickness_mm": thickness_mm}
    return validated(Paths, data, "sample_paths")
