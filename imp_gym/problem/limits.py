"""A spec's limits as tables. `kernels/limits.py` enforces them; see docs/reference/limits.md."""

from typing import NamedTuple

import numpy as np

from ..errors import InputError, suggestion
from ..spec.limits import Limits
from ..spec.structure import Spec
from .actions import ActionTable
from .codes import DETECTED

#: The first of a component's clocks, which any inspection resets. Each method's is at its action.
ANY_METHOD = 0
NO_FINDING = np.iinfo(np.int8).max


class LimitTable(NamedTuple):
    """i is a component. A limit that is not set is infinite, or 0 for a number of years."""

    target: np.ndarray  # [i]: annual failure probability
    system_target: float
    interval: np.ndarray  # [i, clock] in years; up to the last clock that is in use
    repair_within: int
    finding_from: np.ndarray  # [i, source]: the best outcome that starts that deadline
    budget: float
    period: int
    # From the action table, undiscounted.
    cost: np.ndarray  # [i, action]
    immediate_cost: np.ndarray  # [i, action]
    campaign: float
    open: np.ndarray  # [i]: a bit for each action that is open

    @classmethod
    def of(cls, spec: Spec, table: ActionTable) -> "LimitTable":
        limits = spec.limits or Limits()
        usual = limits.component_annual_failure_probability or np.inf
        return cls(
            target=np.array([part.annual_target or usual for part in spec.each_component]),
            system_target=limits.system_annual_failure_probability or np.inf,
            interval=_intervals(spec, limits, table),
            repair_within=limits.repair_within_years or 0,
            finding_from=_findings(limits, table),
            budget=limits.budget.amount if limits.budget else np.inf,
            period=limits.budget.years if limits.budget else spec.horizon_years,
            cost=table.cost,
            immediate_cost=table.immediate_cost,
            campaign=spec.costs.campaign,
            open=table.allowed @ (1 << np.arange(len(table), dtype=np.int64)),
        )

    @property
    def has_targets(self) -> bool:
        return bool(np.isfinite(self.target).any() or np.isfinite(self.system_target))

    def refuse_unreachable(self, names: list[str], annual: np.ndarray, system: float) -> None:
        """Given the annual failure probabilities of a new structure."""
        for i in np.flatnonzero(annual > self.target):
            raise InputError(
                f"limits: component '{names[i]}' has an annual failure probability of "
                f"{annual[i]:.2g} even when new, over its target of {self.target[i]:g}"
            )
        if system > self.system_target:
            raise InputError(
                f"limits.system_annual_failure_probability: even the new structure has "
                f"{system:.2g}, over the target of {self.system_target:g}"
            )


def _intervals(spec: Spec, limits: Limits, table: ActionTable) -> np.ndarray:
    """A component's own intervals replace the structure's, clock by clock."""
    general = limits.inspection_interval_years
    methods = {table.names[method]: method for method in table.inspections}
    intervals = np.zeros(table.outcome_count.shape, np.int64)
    for i, (name, part) in enumerate(zip(spec.component_names, spec.each_component, strict=True)):
        is_open = table.allowed[i][: table.inspections.stop].copy()
        is_open[ANY_METHOD] = is_open[table.inspections].any()
        named = general if isinstance(general, dict) else {}
        by_name = [named[key] for key in (part.name, name) if key in named and key not in methods]
        for given, is_own in (
            (general, False),
            *((g, True) for g in by_name),
            (part.inspection_interval_years, True),
        ):
            clocks = (
                {ANY_METHOD: given}
                if isinstance(given, int)
                else {methods[key]: years for key, years in (given or {}).items() if key in methods}
            )
            for clock, years in clocks.items():
                if is_own and not is_open[clock]:
                    what = table.names[clock] if clock else "inspection"
                    raise InputError(
                        f"component '{name}' has an interval, but no {what} open to it"
                    )
                intervals[i, clock] = years * is_open[clock]
        by_method = intervals[i, table.inspections]
        if (1 / by_method[by_method > 0]).sum() > 1 + 1e-9:
            raise InputError(
                f"limits.inspection_interval_years: component '{name}' would need more than one "
                "inspection a year, and a plan has one action a year"
            )
    clocks = 1 + np.flatnonzero(intervals.any(0)).max(initial=-1)
    return np.ascontiguousarray(intervals[:, :clocks])


def _findings(limits: Limits, table: ActionTable) -> np.ndarray:
    first = np.where(table.detects, DETECTED, NO_FINDING)
    ratings: dict[str, None] = {}
    for i, source in np.argwhere(table.gives_rating):
        names = table.components[i].outcomes[source]
        ratings |= dict.fromkeys(names)
        if limits.repair_from in names:
            first[i, source] = names.index(limits.repair_from)
    if limits.repair_from and limits.repair_from not in ratings:
        hint = suggestion(limits.repair_from, ratings)
        raise InputError(f"limits.repair_from: unknown rating '{limits.repair_from}'; {hint}")
    if limits.repair_within_years and (first == NO_FINDING).all():
        raise InputError(
            "limits.repair_within_years: no method detects; say from which rating on a repair is "
            "due, with limits.repair_from"
        )
    return first.astype(np.int64)
