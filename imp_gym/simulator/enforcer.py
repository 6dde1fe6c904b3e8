"""The limits of a batch: their state, and the step before the filter that keeps them."""

from typing import Any

import numpy as np

from ..kernels.arrays import Episodes, Findings, Rules, Year
from ..kernels.lanes import aligned_zeros
from ..kernels.limit_arrays import (
    ACCOUNT,
    DUTY,
    END,
    NONE_OPEN,
    START,
    Enforcement,
    LimitForecast,
    LimitState,
    Trial,
)
from ..kernels.limit_review import record, review, review_system
from ..kernels.limits import enforce
from ..model import Model
from ..problem.codes import NOTHING
from ..problem.year import Observed


class Enforcer:
    """`beliefs` in its methods are the filter's tables, its beliefs, and a thread's scratch."""

    def __init__(self, model: Model, rules: Rules, episodes: Episodes, threads: int) -> None:
        assert model.limits
        self.model, self.limits, self.rules, self.episodes = model, model.limits, rules, episodes
        size, count, width = episodes.failure.shape
        self.state = LimitState(
            duty=np.zeros((size, count), DUTY),
            unseen_years=np.zeros((size, *self.limits.interval.shape), np.int32),
            account=np.zeros(size, ACCOUNT),
        )
        self.state.duty["finding_age"], self.state.duty["permitted"] = NONE_OPEN, self.limits.open
        self.report = Enforcement(*np.zeros((3, size, count), bool), *np.zeros((2, size)))
        self._watches_system = self.limits.system_target < np.inf
        ahead = aligned_zeros((size * self._watches_system, count, width))
        start, end = np.zeros((2, size, 2))
        self._forecast = LimitForecast(ahead, start, end, np.full((size, 2, 2), np.nan))
        exact = self._watches_system and width > 1 and not model.prices.published
        exact &= not rules.last_first_step
        #: [episode, 2] as the accounting needs it, if nothing is repaired; else empty.
        self.system_at_years_end = self._forecast.end if exact else np.zeros((0, 2))
        self.system_as_enforced = self._forecast.enforced
        self._trials = [_new_trial(model, width) for _ in range(threads)]

    def reset(self, where: Any, start: "Enforcer") -> None:
        for target, source in zip(self.state, start.state, strict=True):
            target[where] = source[0]
        if self._watches_system:
            for target, source in zip(self._forecast, start._forecast, strict=True):
                target[where] = source[0]
        for part in self.report:
            part[where] = 0

    def enforce(
        self, beliefs: tuple, thread: int, rows: np.ndarray, asked: np.ndarray, actions: np.ndarray
    ) -> None:
        """Write those rows of `actions`."""
        tables = self.limits, self.rules, self.model.prices, self.model.system.tree
        state = self.state, self.report, self.episodes, self._forecast, self._trials[thread]
        enforce(*beliefs, *tables, *state, rows, asked, actions)

    def record(self, findings: Findings, given: Observed, rows: np.ndarray, year: Year) -> None:
        state = self.state, self.report, self.episodes, findings
        record(self.limits, self.rules, *state, given, rows, year)

    def review(self, beliefs: tuple, thread: int, rows: np.ndarray, year: Year) -> None:
        model, trial = self.model, self._trials[thread]
        state = model.layout.offsets, self.state, self.episodes
        review(*beliefs, self.limits, self.rules, *state, trial, rows, year)
        if self._watches_system:
            tables = self.limits, model.prices, model.system.tree
            review_system(*beliefs, *tables, *state, self._forecast, trial, rows, year)

    def action_masks(self) -> np.ndarray:
        """[episode, component, action]: keeps the component's limits, and is affordable alone."""
        limits, duty, actions = self.limits, self.state.duty, np.arange(self.limits.cost.shape[1])
        needed = duty["needed"][..., None]
        floor = np.take_along_axis(limits.cost[None], needed, 2)
        left = limits.budget * (1 + 1e-10) - self.state.account["spent"][:, None, None]
        left = left - limits.campaign - floor.sum(1, keepdims=True)
        left = np.where((needed != NOTHING).any(1, keepdims=True), np.maximum(left, 0), left)
        affordable = (limits.cost - floor <= left) | (actions == needed)
        return affordable & (duty["permitted"][..., None] >> actions & 1 > 0)


def _new_trial(model: Model, width: int) -> Trial:
    count, actions = model.actions.allowed.shape
    return Trial(
        memory=model.system.memory(),
        floor=np.zeros(count, np.int64),
        value=np.zeros(count),
        forecasts=aligned_zeros((count, actions, 2, width)),
        known=np.zeros((count, actions), bool),
        tried=np.zeros((count, actions), bool),
        failure=aligned_zeros((2, count, width)),
        weights=aligned_zeros((2, width)),
        marginal=np.zeros((1, count, 1)),
        times=np.array([START, END]),
        system=np.zeros((2, 2)),
        slopes=np.zeros((2, count)),
        changes=np.zeros((count * actions, 3), np.int64),
        before=np.zeros(count * actions),
    )
