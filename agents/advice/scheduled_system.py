"""The system's annual probability under a schedule, and the work that lowers it."""

from functools import cached_property

import numpy as np

from imp_gym import Model
from imp_gym.continuous import ContinuousRisk, WhatIf
from imp_gym.continuous.quadrature import annual_probability

from .prospects import Prospect

#: One more action on a component.
Work = tuple[Prospect, int]
#: Work must take this share off the excess over the target.
_WORTHWHILE = 0.01
_SUSPECTS = 4


class ScheduledSystem:
    """Supposed findings are not taken as good news about the other components."""

    def __init__(self, model: Model, risk: ContinuousRisk, prospects: list[Prospect]) -> None:
        self._model, self._risk, self._prospects = model, risk, prospects
        self._times = prospects[0].times
        self._target = model.limits.system_target if model.limits else np.inf
        self._known: dict[int, tuple[int, np.ndarray]] = {}

    def annual(self, moment: int, until: int, trial: Work | None = None) -> np.ndarray:
        failure = self._failure(moment, until, trial)
        weights = np.tile(self._weights, (until - moment, 1))
        now, later = (self._model.system.failure_probability(part, weights) for part in failure)
        return later if self._model.prices.annual else annual_probability(later - now, 1 - now)

    def excess(self, moment: int, until: int, trial: Work | None = None) -> float:
        """Over the target, summed over those moments."""
        if self._target == np.inf:
            return 0.0
        return float(np.maximum(self.annual(moment, until, trial) - self._target, 0).sum())

    def best_work(self, moment: int, until: int) -> Work | None:
        """What takes most off the excess for its cost, among the components that add most."""
        if not (excess := self.excess(moment, until)):
            return None
        model, best, merit = self._model, None, 0.0
        now, later = (
            model.system.shares(p, self._weights[None])[0] for p in self._failure(until - 1, until)
        )
        shares = (later if model.prices.annual else later - now) * model.reachable
        for p in (self._prospects[i] for i in np.argsort(-shares)[:_SUSPECTS]):
            for action in (*(p.detecting if p.finding is None else ()), *p.repairs):
                done = any(task[:2] == (moment, action) for task in p.tasks)
                if done or p.annual_after(moment, action) is None:
                    continue
                gain = excess - self.excess(moment, until, (p, action))
                value = gain / max(model.actions.cost[p.i, action], 1e-9)
                if gain > _WORTHWHILE * excess and value > merit:
                    best, merit = (p, action), value
        return best

    @cached_property
    def _likely_states(self) -> np.ndarray:
        weights = self._risk.factor_weights
        order = np.argsort(weights)
        return np.sort(order[weights[order].cumsum() > 1e-10])

    @cached_property
    def _weights(self) -> np.ndarray:
        return self._risk.factor_weights[self._likely_states]

    def _failure(self, moment: int, until: int, trial: Work | None = None) -> np.ndarray:
        """[now / a year on, moment, component, factor state]"""
        each = [self._as_scheduled(p)[:, moment:until] for p in self._prospects]
        if trial:
            p, action = trial
            each[p.i] = self._given_factors(p.supposing(moment, action), moment)[
                :, : until - moment
            ]
        return np.stack(each, axis=2)

    def _as_scheduled(self, p: Prospect) -> np.ndarray:
        """Each moment, given the work until then."""
        blank = np.empty((2, len(self._times), len(self._weights)))
        done, values = self._known.get(p.i, (0, blank))
        for moment, what_if in p.stages[done:]:
            values[:, moment:] = self._given_factors(what_if, moment)
        self._known[p.i] = len(p.stages), values
        return values

    def _given_factors(self, what_if: WhatIf, moment: int) -> np.ndarray:
        own = what_if.given_factors(self._times[moment:])
        return np.array([own.failed, own.failed + own.failing])[..., self._likely_states].clip(0, 1)
