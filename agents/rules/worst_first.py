"""How many owners spend a budget: on the worst component first."""

from typing import Any

import numpy as np

from imp_gym.problem.codes import NOTHING
from imp_gym.problem.observation import ObservationView

from .periodic import Interval


class WorstFirst(Interval):
    """The `interval` rule within a budget: repairs wait their turn, by their expected condition.

    Inspections get what the repairs leave. Pass `predict`'s state back to it: that is the backlog.
    """

    name = "worst_first"

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        table, view = self.model.actions, self.model.view(observations)
        wanted = super()._act(observations, None, deterministic)[0]
        backlog = self._repairs_due(view)
        if state is not None:
            still_waits = (view.age > 0) & (view.outcome == 0) & (backlog == NOTHING)
            backlog = np.where(still_waits, state, backlog)
        wanted = np.where(backlog == NOTHING, wanted, backlog)
        condition = view.belief @ np.linspace(0, 1, view.belief.shape[2])
        order = np.argsort(-(condition + 2 * table.is_repair[wanted]), axis=1, kind="stable")
        return self._within_budget(view, wanted, order), backlog

    def _within_budget(
        self, view: ObservationView, wanted: np.ndarray, order: np.ndarray
    ) -> np.ndarray:
        limits, rows = self.model.limits, np.arange(len(wanted))
        if not limits or limits.budget == np.inf:
            return wanted
        left = limits.budget * (view.budget_left[:, 0] + 1e-6) - limits.campaign
        for component in order.T:
            cost = limits.cost[component, wanted[rows, component]]
            wanted[rows, component] *= cost <= left
            left = left - cost * (cost <= left)
        return wanted
