"""An agent and its filter against hidden cracks that grow continuously."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from imp_gym import Model
from imp_gym.prices import RISK
from imp_gym.simulator import Batch, HiddenStructures, batch_size

from .evaluation import Estimate
from .monitor import Monitor
from .policy import BatchPolicy

TOLERANCE = 0.1
_FEWEST_FAILURES = 20


@dataclass(frozen=True)
class Audit:
    """Arrays start with [filter / counted]. They omit lives whose outcomes the filter ruled out."""

    risk: np.ndarray  # [2, life]: discounted
    system: np.ndarray  # [2, life, year]: failure probability at the year's end
    components: np.ndarray  # [2, life, year]: failed components at the year's end
    ruled_out: int

    @property
    def failed_lives(self) -> int:
        """In how many lives some component failed."""
        return int(self.components[1].any(1).sum())

    @property
    def excess(self) -> Estimate:
        """The filter's risk less the counted one."""
        return Estimate.of(self.risk[0] - self.risk[1])

    @property
    def verdict(self) -> str:
        (excess, error), level = self.excess, TOLERANCE * self.risk.mean()
        if self.ruled_out:
            return "rules_out_real_outcomes"
        if self.failed_lives < _FEWEST_FAILURES:
            return "inconclusive"
        if abs(excess) + 2 * error <= level:
            return "agrees"
        if abs(excess) <= 3 * error:
            return "inconclusive"
        return "overstates" if excess > 0 else "understates"


def audit(policy: Any, model: Model, episodes: int, seed: int, monitor: Monitor) -> Audit:
    acting, size = BatchPolicy(policy, model), batch_size(model)
    random, parts = np.random.default_rng(seed), []
    for done in range(0, episodes, size):
        parts.append(_lives(acting, Batch(model, min(size, episodes - done)), random))
        monitor.progress(min(done + size, episodes), episodes)
    risk, system, components = (np.concatenate(part, axis=1) for part in zip(*parts, strict=True))
    return Audit(risk, system, components, episodes - risk.shape[1])


def _lives(
    policy: BatchPolicy, batch: Batch, random: np.random.Generator
) -> tuple[np.ndarray, ...]:
    model = batch.model
    hidden = HiddenStructures(model, batch.size, random)
    year = batch.reset(np.zeros(batch.size, np.uint64))
    policy.reset()
    risk = np.zeros((2, batch.size))
    survival: np.ndarray | float = 1.0
    system, components = np.zeros((2, 2, batch.size, model.horizon), np.float32)
    for step in range(model.horizon):
        actions = batch.carried_out(batch.checked(policy(year.observation), hidden.shape))
        passage = hidden.live_year(actions, policy.repair_threshold_mm)
        year = batch.step(actions, evidence=passage.evidence)
        counted, survival = model.prices.bill(actions, passage, survival)
        risk += model.discount**step * np.array([year.costs[:, RISK], counted[RISK]])
        system[:, :, step] = year.system_failure, model.system.failure_probability(hidden.failed)
        components[:, :, step] = year.failure.sum(1), hidden.failed.sum(1)
    possible = ~batch.ruled_out
    return risk[:, possible], system[:, possible], components[:, possible]
