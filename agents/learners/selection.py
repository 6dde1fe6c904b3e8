"""Choosing the best of the policies that a training passes through."""

import math
from typing import Any

from imp_gym import Model

from ..evaluation.costs import COST_PARTS
from ..evaluation.scoring import Scorer
from ..resources.effort import episodes_within

_DUEL_FACTOR = 5


class Selection:
    """Scores the greedy policy now and then, always on the same episodes."""

    def __init__(self, model: Model, seed: int, episodes: int, rounds: int, evaluations: int):
        count = min(episodes_within(model, 0.8, 100, 4000), max(episodes // 8, 16))
        self._scorer, self._episodes = Scorer(model, seed), count
        self._rounds, self._every = rounds, math.ceil(rounds / evaluations)
        self.best_cost = math.inf

    def after(self, rounds_done: int, policy: Any) -> tuple[dict[str, float], bool]:
        """The scores, if any are due, and whether the policy is the best so far."""
        if rounds_done % self._every and rounds_done < self._rounds:
            return {}, False
        scores = self._scores(policy, self._episodes)
        cost = scores["charts/cost"]
        is_best, self.best_cost = cost <= self.best_cost, min(self.best_cost, cost)
        return scores, is_best

    def duel(self, first: Any, second: Any) -> tuple[dict[str, float], bool]:
        """The cheaper policy's scores, on more episodes, and whether that is the first."""
        scores = [self._scores(policy, _DUEL_FACTOR * self._episodes) for policy in (first, second)]
        best = min(scores, key=lambda own: own["charts/cost"])
        return best, best is scores[0]

    def _scores(self, policy: Any, episodes: int) -> dict[str, float]:
        parts = self._scorer.parts(policy, episodes)
        tags = (f"cost_parts/{name}" for name in COST_PARTS)
        means = dict(zip(tags, parts.mean(0).tolist(), strict=True))
        return {"charts/cost": float(parts.sum(1).mean()), **means}
