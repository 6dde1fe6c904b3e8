"""Life-cycle costs by simulation, on common random numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields
from enum import IntEnum
from typing import Any, NamedTuple

import gymnasium
import numpy as np
from scipy.special import stdtrit

from imp_gym import History, InputError, Model
from imp_gym.errors import whole_number
from imp_gym.problem.prices import COST_PARTS
from imp_gym.simulator import Batch, Start, Year, batch_size, start_after

from ..agent import Agent, model_of
from ..resources.cores import simulation_threads
from ..resources.effort import MAX_EPISODES
from .policy import BatchPolicy, Encoding
from .sb3_models import Statistics, as_trained, training_env
from .tally import Compliance, Tally
from .wrapped_episodes import WrappedEpisodes
from .wrappers import ENCODERS, model_behind, plain_encoding, wrappers_of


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
    """[component]: mean number per episode."""
    repairs: np.ndarray
    system_failure: np.ndarray
    """[time]: mean probability, from the start of the episodes on."""
    component_failure: np.ndarray
    """[time, component]"""
    actions: np.ndarray = field(default_factory=lambda: np.zeros((0, 0)))
    """[component, action]: mean number per episode of each method and repair; 0 for nothing."""
    compliance: Compliance = field(default_factory=Compliance)
    """The highest annual failure probability, and how often limits intervened."""
    yearly_costs: np.ndarray = field(default_factory=lambda: np.zeros((0, len(COST_PARTS))))
    """[year, part]: means, each valued at the start of its own year."""
    campaign_sizes: np.ndarray = field(default_factory=lambda: np.zeros(0))
    """[size]: mean number of years per episode in which that many components are inspected."""

    @classmethod
    def of(cls, tally: Tally) -> "Evaluation":
        sums = {own.name for own in fields(cls)} - {"parts", "compliance"}
        means = {name: getattr(tally, name) / len(tally.parts) for name in sums}
        return cls(tally.parts, compliance=tally.compliance, **means)

    @property
    def costs(self) -> np.ndarray:
        """Each episode's life-cycle cost."""
        return self.parts.sum(1)

    @property
    def cost(self) -> Estimate:
        """The life-cycle cost's `mean` and `stderr`."""
        return Estimate.of(self.costs)

    @property
    def breakdown(self) -> dict[str, float]:
        """The mean cost of inspections, repairs, campaigns and risk."""
        return dict(zip(COST_PARTS, self.parts.mean(0).tolist(), strict=True))

    def minus(self, other: "Evaluation") -> "Difference":
        """The paired difference to an evaluation with the same seed and number of episodes."""
        if len(self.parts) != len(other.parts):
            raise InputError("a paired difference needs the same episodes on both sides")
        mean, stderr = Estimate.of(self.costs - other.costs)
        reach = float(stdtrit(max(len(self.parts) - 1, 1), 0.975)) * stderr
        return Difference(mean, stderr, (mean - reach, mean + reach))


class Difference(NamedTuple):
    """One policy's cost less another's on the same episodes: `mean`, `stderr` and `interval`."""

    mean: float
    stderr: float
    interval: tuple[float, float]
    """95% confidence."""


class Comparison(NamedTuple):
    """Several policies on the same episodes."""

    evaluations: dict[str, Evaluation]
    """Each policy's evaluation, by its name."""
    differences: dict[str, Difference]
    """The first policy's cost less each other's: negative where the first is cheaper."""


def live(
    policy: BatchPolicy,
    batch: Batch,
    seeds: np.ndarray,
    start: Start | None = None,
    factor_states: np.ndarray | None = None,
) -> Iterator[Year]:
    """The start, and then every year of one batch of episodes."""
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
        encoding: Encoding = (),
        costs_only: bool = False,
    ) -> Evaluation:
        model, acting = self.model, BatchPolicy(policy, self.model, batched, encoding)
        tally = Tally(model, len(seeds), costs_only)
        tally.begin(model.horizon - self.start.batch.years[0])
        for first in range(0, len(seeds), self._largest):
            chunk = seeds[first : first + self._largest]
            if self._batch.size != len(chunk):
                self._batch = Batch(model, len(chunk), simulation_threads(model, len(chunk)))
            hidden = None if factor_states is None else factor_states[first : first + len(chunk)]
            for time, year in enumerate(live(acting, self._batch, chunk, self.start, hidden)):
                tally.add(first, len(chunk), time, year, self._batch)
        return Evaluation.of(tally)


def evaluate(
    policy: Any,
    env: Any = None,
    episodes: int = 10_000,
    seed: int = 0,
    history: History | None = None,
    batched: bool | None = None,
    vec_normalize: Statistics = None,
) -> Evaluation:
    """The life-cycle cost of a policy. The same seed gives every policy the same episodes.

    Args:
        policy: an agent, an SB3 model, or a function from observations to actions.
        env: an environment, its id, or a `Model`; by default the policy's own. The policy acts
            through a copy of its wrappers, whose running statistics stand still.
        history: start every episode from the posterior after it.
        batched: whether a function takes a batch of observations; by default it is given the
            first year's, and one observation at a time if it cannot answer that.
        vec_normalize: for an SB3 model, the `VecNormalize` of its training or that one's file
            (a pickle), or False for none. By default it is looked for, in `env` and in the model.
    """
    if env is None:
        env = policy.model if isinstance(policy, Agent) else training_env(policy)
    env = gymnasium.make(env) if isinstance(env, str) else env
    model = model_behind(env) or model_of(env)
    seeds = episode_seeds(seed, Stream.REPORT, whole_number("episodes", episodes, 1, MAX_EPISODES))
    policy = as_trained(policy, model, env, vec_normalize)
    ignored = ENCODERS if isinstance(policy, Agent) else frozenset()
    encoding = plain_encoding(env, model) if wrappers_of(env, ignored) else []
    if encoding is not None:
        return Simulator(model, history).run(policy, seeds, batched, encoding=encoding)
    start = None if history is None else start_after(model, history)
    return Evaluation.of(WrappedEpisodes(env, model, start, ignored).run(policy, seeds, batched))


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
