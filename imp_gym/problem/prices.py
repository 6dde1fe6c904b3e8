"""What a year costs. `kernels/accounting.py` is the same compiled, and tests hold it to this."""

from typing import NamedTuple

import numpy as np

from ..spec.structure import Spec
from .actions import ActionTable
from .codes import NOTHING
from .year import Failures, YearResult

COST_PARTS = ("inspection", "repair", "campaign", "risk")
INSPECTION, REPAIR, CAMPAIGN, RISK = range(len(COST_PARTS))


class Bill(NamedTuple):
    parts: np.ndarray  # [cost part, ...]
    survival: np.ndarray | float  # the chance that no collapse has ended the life, a year on


class Prices(NamedTuple):
    """Valued at the start of the year in which they arise. i is a component."""

    action: np.ndarray  # [i, action]
    follow_up: np.ndarray  # [i, action]: of a repair during the inspection that called for it
    first_repair: int  # the actions before it are inspections
    campaign: float
    failure: float
    published: bool
    annual: bool
    terminal: bool
    downtime: bool

    @classmethod
    def of(cls, spec: Spec, table: ActionTable, published: bool) -> "Prices":
        value, costs = spec.discount**spec.first_year, spec.costs
        delay = np.where(table.is_inspection, spec.discount**costs.inspection_delay_years, 1)
        return cls(
            action=value * table.cost * delay,
            follow_up=value * table.immediate_cost,
            first_repair=table.repairs.start,
            campaign=float(costs.campaign * value),
            failure=float(costs.failure * value),
            published=published,
            annual=spec.risk in ("annual", "annual_terminal"),
            terminal=spec.risk == "annual_terminal",
            downtime=spec.risk == "downtime",
        )

    def own_costs(
        self, actions: np.ndarray, follow_up: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """[..., i]: of each component's inspection, and of its repair."""
        each = np.arange(len(self.action))
        paid, repairs = self.action[each, actions], actions >= self.first_repair
        return paid * ~repairs, paid * repairs + self.follow_up[each, follow_up]

    def exposure(self, before: Failures, start: Failures, end: Failures) -> Failures:
        """The part of a year's expected failures that it pays for, if it is positive."""
        if self.downtime:
            return before
        return end if self.annual else end - start

    def bill(self, actions: np.ndarray, year: YearResult, survival: np.ndarray | float) -> Bill:
        """Under `exact` accounting. `survival` is that of the year before."""
        exposure = self.exposure(year.before, year.start, year.end)
        risk = self.failure * survival * np.maximum(exposure, 0)
        if self.terminal:
            survival = survival * np.maximum(1 - year.end, 0)
        inspection, repair = (c.sum(-1) for c in self.own_costs(actions, year.observed.follow_up))
        campaign = self.campaign * (actions != NOTHING).any(-1)
        spent = [survival * part for part in (inspection, repair, campaign)]
        return Bill(np.array([*spent, risk]), survival)
