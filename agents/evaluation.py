"""Life-cycle costs by simulation, on common random numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from imp_gym import History, InputError, Model
from imp_gym.errors import whole_number
from imp_gym.prices import COST_PARTS
from imp_gym.simulator import Batch, Start, Year, batch_size, start_after

from .agent import Agent, model_of
from .policy import BatchPolicy

MAX_EPISODES = 10_000_000


class Stream(IntEnum):
    """Separate supplies of episodes, so that no reported cost has been trained or selected on."""

    REPORT = 0
    SELECT = 1
    TRAIN = 2


def episode_seeds(seed: int, stream: Stream, count: int, part: int = 0) -> np.ndarray:
    """Asking for more episodes extends the list, and changes none of the earlier ones."""
    entropy = np.random.SeedSequence(whole_number("seed", seed, 0), spawn_key=(stream, part))
    return np.random.PCG64(entropy).random_raw(count)


class Estimate(NamedTuple):
    mean: float
    stderr: float

    @classmethod
    def of(cls, samples: np.ndarray) -> "Estimate":
        spread = samples.std(ddof=1) if len(samples) > 1 and np.ptp(samples) else 0.0
        return cls(float(samples.mean()), float(spread / np.sqrt(len(samples))))

    def __str__(self) -> str:
        size = abs(self.mean)
        digits = 0 if size >= 1000 else 2 if size >= 1 or size == 0 else 4
        return f"{self.mean:.{digits}f} ± {self.stderr:.{digits}f}"


@dataclass(frozen=True)
class Evaluation:
    """Costs are positive, and discounted to where the episodes start."""

    parts: np.ndarray
    """[episode, part], in the order inspection, repair, campaign, risk."""
    inspections: np.ndarray
    """[component]: mean number per life."""
    repairs: np.ndarray
    system_failure: np.ndarray
    """[time]: mean probability, from the start of the episodes on."""
    component_failure: np.ndarray
    """[time, component]"""
    actions: np.ndarray | None = None
    """[component, action]: mean number per life of each method and repair."""

    @property
    def costs(self) -> np.ndarray:
        return self.parts.sum(1)

    @property
    def cost(self) -> Estimate:
        return Estimate.of(self.costs)

    @property
    def breakdown(self) -> dict[str, float]:
        return dict(zip(COST_PARTS, self.parts.mean(0).tolist(), strict=True))

    def minus(self, other: "Evaluation") -> "Difference":
        """The paired difference to an evaluation with the same seed and number of episodes."""
        if len(self.parts) != len(other.parts):
            raise InputError("a paired difference needs the same episodes on both sides")
        mean, stderr = Estimate.of(self.costs - other.costs)
        reach = float(stdtrit(max(len(self.parts) - 1, 1), 0.975)) * stderr
        return Difference(mean, stderr, (mean - reach, mean + reach))


class Difference(NamedTuple):
    mean: float
    stderr: float
    interval: tuple[float, float]
    """95% confidence."""


class Comparison(NamedTuple):
    evaluations: dict[str, Evaluation]
    differences: dict[str, Difference]
    """The first policy's cost less each other's: negative where the first is cheaper."""


def live(
    policy: BatchPolicy,
    batch: Batch,
    seeds: np.ndarray,
    start: Start | None = None,
    factor_states: np.ndarray | None = None,
) -> Iterator[Year]:
    """The start, and then every year of one batch of lives."""
    policy.reset()
    year = batch.reset(seeds, start, None, None, policy.repair_threshold_mm, factor_states)
    yield year
    for _ in range(batch.model.horizon - batch.years[0]):
        year = batch.step(batch.checked(policy(year.observation), (batch.size, batch.model.size)))
        yield year


class Simulator:
    """Keeps its batches between evaluations."""

    def __init__(self, model: Model, history: History | None = None) -> None:
        self.model, self.history, self.start = model, history, start_after(model, history)
        self._largest = batch_size(model)
        self._batch = Batch(model, 1)

    def run(
        self,
        policy: Any,
        seeds: np.ndarray,
        batched: bool | None = None,
        factor_states: np.ndarray | None = None,
    ) -> Evaluation:
        model, acting = self.model, BatchPolicy(policy, self.model, batched)
        times = model.horizon - self.start.batch.years[0] + 1
        parts, table = np.zeros((len(seeds), len(COST_PARTS))), model.actions
        done, cells = np.zeros(table.allowed.size), len(table) * np.arange(model.size)
        system, components = np.zeros(times), np.zeros((times, model.size))
        for first in range(0, len(seeds), self._largest):
            chunk = seeds[first : first + self._largest]
            if self._batch.size != len(chunk):
                self._batch = Batch(model, len(chunk))
            findings = self._batch.findings
            hidden = None if factor_states is None else factor_states[first : first + len(chunk)]
            for time, year in enumerate(live(acting, self._batch, chunk, self.start, hidden)):
                weight = model.discount ** (time - 1)
                parts[first : first + len(chunk)] += weight * year.costs
                if time:
                    for actions in (year.action, findings.follow_up):
                        done += np.bincount((actions + cells).ravel(), minlength=len(done))
                system[time] += year.system_failure.sum()
                components[time] += year.failure.sum(0)
        by_action = done.reshape(table.allowed.shape) * (table.is_inspection | table.is_repair)
        sums = by_action @ table.is_inspection, by_action @ table.is_repair, system, components
        return Evaluation(parts, *(part / len(seeds) for part in (*sums, by_action)))


def evaluate(
    policy: Any,
    env: Any = None,
    episodes: int = 10_000,
    seed: int = 0,
    history: History | None = None,
    batched: bool | None = None,
) -> Evaluation:
    """The life-cycle cost of a policy. The same seed gives every policy the same luck.

    Args:
        policy: an agent, an SB3 model, or a function from observations to actions.
        env: an environment, its id, or a `Model`; by default the agent's own.
        history: start every episode from the posterior after it.
        batched: whether a function takes a batch of observations; by default it is tried.
    """
    model = policy.model if env is None and isinstance(policy, Agent) else model_of(env)
    seeds = episode_seeds(seed, Stream.REPORT, whole_number("episodes", episodes, 1, MAX_EPISODES))
    return Simulator(model, history).run(policy, seeds, batched)


def compare(
    policies: Mapping[str, Any],
    env: Any = None,
    episodes: int = 10_000,
    seed: int = 0,
    history: History | None = None,
) -> Comparison:
    """Evaluate named policies on the same episodes, and set the first against the others."""
    if not policies:
        raise InputError("policies: needs at least one")
    results = {name: evaluate(p, env, episodes, seed, history) for name, p in policies.items()}
    first, *others = results
    return Comparison(results, {name: results[first].minus(results[name]) for name in others})
