"""Agents that look at nothing."""

from typing import Any

import numpy as np

from imp_gym import InputError
from imp_gym.errors import real_number, whole_number

from ..agent import Agent
from .by_kind import probabilities_by_kind


class DoNothing(Agent):
    name = "do_nothing"

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        return np.zeros((len(observations), self.model.size), np.int64), None


class Random(Agent):
    """Inspects and repairs each component with fixed probabilities, by any method or repair."""

    name = "random"
    deterministic = False

    def __init__(self, env: Any, inspect: float = 1 / 3, repair: float = 1 / 3, seed: int = 0):
        super().__init__(env)
        self.inspect = real_number("agent.inspect", inspect, 0, 1)
        self.repair = real_number("agent.repair", repair, 0, 1)
        if self.inspect + self.repair > 1:
            raise InputError("agent: the probabilities 'inspect' and 'repair' add up to over 1")
        self.seed = whole_number("agent.seed", seed, 0)
        self._random = np.random.default_rng(self.seed)

    @property
    def parameters(self) -> dict[str, Any]:
        return {"inspect": self.inspect, "repair": self.repair, "seed": self.seed}

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        point = self._random.random((len(observations), self.model.size))
        idle = max(1 - self.inspect - self.repair, 0)
        probabilities = probabilities_by_kind(self.model.actions, (idle, self.inspect, self.repair))
        # Doing nothing comes last in the draw.
        passed = (point[..., None] >= probabilities[:, 1:].cumsum(1)).sum(2)
        return (1 + passed) % len(self.model.actions), None
