"""What a policy really costs: its own filter against the true one, and that against a count."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from imp_gym import History, InputError, Model
from imp_gym.problem.prices import RISK
from imp_gym.simulator import HiddenStructures, Year

from ..monitor import Monitor
from ..resources.effort import episodes_within
from .costs import Estimate, Stream, episode_seeds
from .policy import BatchPolicy
from .strata import Strata
from .true_episodes import Twins, true_model

TOLERANCE = 0.1
#: Episodes are added until the true cost has this relative standard error, or the effort is spent.
_PRECISION = 0.007
_ROUNDS = 6
_SECONDS_A_ROUND, _SECONDS_TO_COUNT = 6, 5
_MOST_COUNTED_A_ROUND = 200_000
_FEWEST_FAILURES = 20
_SURPRISE = 4.0


class AuditedEpisodes(NamedTuple):
    """What one filter, or the count, makes of some episodes. The first axis is the episode."""

    cost: np.ndarray  # discounted
    risk: np.ndarray  # its part
    system: np.ndarray  # [episode, year]: failure probability at the year's end
    components: np.ndarray  # [episode, year]: failed components at the year's end
    #: [episode, year]: the probability of any collapse so far, if each year is a new trial. A count
    #: knows the damage that links the years, so its mean is the union over them; a filter takes
    #: them as independent.
    collapse: np.ndarray


class Means(NamedTuple):
    """`AuditedEpisodes` averaged, and the variances of those means."""

    mean: AuditedEpisodes
    variance: AuditedEpisodes
    episodes: int

    @classmethod
    def of(cls, episodes: AuditedEpisodes, weights: np.ndarray, stratified: bool) -> "Means":
        parts, count = [(part.T * weights).T / weights.mean() for part in episodes], len(weights)
        # Neighbouring strata are alike, so their differences show the noise within one.
        spreads = [
            (np.diff(part, axis=0) ** 2).mean(0) / 2 if stratified else part.var(0, ddof=1)
            for part in parts
        ]
        return cls(
            AuditedEpisodes(*(p.mean(0) for p in parts)),
            AuditedEpisodes(*(s / count for s in spreads)),
            count,
        )

    def joined(self, other: "Means") -> "Means":
        share = other.episodes / (self.episodes + other.episodes)
        means = [(1 - share) * a + share * b for a, b in zip(self.mean, other.mean, strict=True)]
        variances = [
            (1 - share) ** 2 * a + share**2 * b
            for a, b in zip(self.variance, other.variance, strict=True)
        ]
        mean, variance = AuditedEpisodes(*means), AuditedEpisodes(*variances)
        return Means(mean, variance, self.episodes + other.episodes)

    def estimate(self, name: str) -> Estimate:
        """The mean and error of a cost, or of a probability at the end of the service life."""
        mean, variance = (np.ravel(getattr(each, name))[-1] for each in (self.mean, self.variance))
        return Estimate(float(mean), float(np.sqrt(variance)))


class FilterComparison(NamedTuple):
    """Two accounts of the same episodes, without those that a filter ruled out."""

    first: Means
    second: Means
    excess: Means  # the first less the second
    ruled_out: int
    failed_episodes: int  # in which some component has failed, by the second

    def joined(self, other: "FilterComparison | None") -> "FilterComparison":
        if other is None:
            return self
        return FilterComparison(
            first=self.first.joined(other.first),
            second=self.second.joined(other.second),
            excess=self.excess.joined(other.excess),
            ruled_out=self.ruled_out + other.ruled_out,
            failed_episodes=self.failed_episodes + other.failed_episodes,
        )


@dataclass(frozen=True)
class Audit:
    judged: FilterComparison
    """The policy's own filter against the truth."""
    counted: FilterComparison
    """The true filter against hidden cracks, from new. Without a true filter, it is `judged`."""

    @property
    def has_true_filter(self) -> bool:
        return self.counted is not self.judged

    @property
    def verdict(self) -> str:
        if self.judged.ruled_out:
            return "rules_out_real_outcomes"
        if not self.has_true_filter and self.counted.failed_episodes < _FEWEST_FAILURES:
            return "inconclusive"
        return _verdict(self.judged)

    @property
    def count_check(self) -> str:
        """Whether the count bears the true filter out."""
        if not self.has_true_filter:
            return "no_true_filter"
        if self.counted.failed_episodes < _FEWEST_FAILURES:
            return "too_few_failures"
        # Collapses are too rare to count, but the failed components behind them are not.
        excess, error = self.counted.excess.estimate("components")
        level = TOLERANCE * self.counted.first.estimate("components").mean
        return "disagrees" if abs(excess) > max(_SURPRISE * error, level) else "agrees"


def _verdict(found: FilterComparison) -> str:
    excess, error = found.excess.estimate("risk")
    level = TOLERANCE * found.second.estimate("risk").mean
    if abs(excess) + 2 * error <= level:
        return "agrees"
    if abs(excess) <= 3 * error:
        return "inconclusive"
    return "overstates" if excess > 0 else "understates"


def audit(
    policy: Any,
    model: Model,
    episodes: int | None = None,
    seed: int = 0,
    monitor: Monitor | None = None,
    history: History | None = None,
) -> Audit:
    """Audit a policy. Without `episodes`, rounds are added until the answer is clear."""
    acting, truth, monitor = BatchPolicy(policy, model), true_model(model), monitor or Monitor()
    random, judged = np.random.default_rng(seed), None
    if truth is None and history:
        raise InputError(
            f"records: '{model.spec.name}' has no true filter to start from them, since its "
            "cracks are renewed unseen or stand beside condition states; audit it from new"
        )
    twins = Twins(model, truth or model, history)
    strata = Strata(twins.truth, history, twins.true_start)
    most = 4000 if truth else _MOST_COUNTED_A_ROUND
    size = episodes or episodes_within(twins.truth, _SECONDS_A_ROUND, 100, most)
    for done in range(1, 1 + (1 if episodes else _ROUNDS)):
        seeds = episode_seeds(seed, Stream.REPORT, size, done)
        more = (
            _filtered(twins, acting, seeds, strata)
            if truth
            else _counted(twins, acting, size, random)
        )
        judged = more.joined(judged)
        cost = judged.second.estimate("cost")
        monitor.progress(done, _ROUNDS + 1, cost.mean)
        if cost.stderr <= _PRECISION * cost.mean and _verdict(judged) != "inconclusive":
            break
    assert judged
    if truth is None:
        return Audit(judged, judged)
    size = episodes or episodes_within(truth, _SECONDS_TO_COUNT, 100, 20_000)
    return Audit(judged, _counted(Twins(model, truth) if history else twins, acting, size, random))


class _Account:
    def __init__(self, discount: float) -> None:
        self._discount = discount
        self._years: list[tuple[np.ndarray, ...]] = []

    def add(self, costs: np.ndarray, system: np.ndarray, failure: np.ndarray) -> None:
        """One year: costs[episode, part], system[episode] and failure[episode, component]."""
        self._years.append((costs.sum(1), costs[:, RISK], system, failure.sum(1)))

    def add_year(self, year: Year) -> None:
        self.add(year.costs, year.system_failure, year.failure)

    def episodes(self) -> AuditedEpisodes:
        cost, risk, system, components = (np.array(p).T for p in zip(*self._years, strict=True))
        discounts = self._discount ** np.arange(len(self._years))
        collapse = 1 - np.cumprod(1 - system, 1)
        return AuditedEpisodes(
            cost @ discounts, risk @ discounts, system, components.astype(float), collapse
        )


def _filtered(
    twins: Twins, policy: BatchPolicy, seeds: np.ndarray, strata: Strata
) -> FilterComparison:
    (states, weights), batches = strata.sample(seeds), []
    for first in range(0, len(seeds), twins.largest_batch):
        rows = slice(first, first + twins.largest_batch)
        believed, true = _Account(twins.model.discount), _Account(twins.model.discount)
        for year in twins.live(policy, seeds[rows], None if states is None else states[rows]):
            if year.time:
                believed.add_year(year.believed)
                true.add_year(year.true)
        batches.append((believed.episodes(), true.episodes(), twins.ruled_out))
    return _compared(batches, weights, stratified=states is not None)


def _counted(
    twins: Twins, policy: BatchPolicy, episodes: int, random: np.random.Generator
) -> FilterComparison:
    model, batches = twins.truth, []
    for first in range(0, episodes, twins.largest_batch):
        size = min(twins.largest_batch, episodes - first)
        hidden, survival = HiddenStructures(model, size, random), np.ones(size)
        true, counted = _Account(model.discount), _Account(model.discount)
        for year in twins.live(policy, np.zeros(size, np.uint64), hidden=hidden):
            if year.hidden:
                bill = model.prices.bill(year.true.action, year.hidden, survival)
                survival = np.asarray(bill.survival)
                true.add_year(year.true)
                counted.add(
                    bill.parts.T, model.system.failure_probability(hidden.failed), hidden.failed
                )
        batches.append((true.episodes(), counted.episodes(), twins.ruled_out))
    return _compared(batches, np.ones(episodes), stratified=False)


def _compared(
    batches: list[tuple[AuditedEpisodes, AuditedEpisodes, np.ndarray]],
    weights: np.ndarray,
    stratified: bool,
) -> FilterComparison:
    *sides, ruled_out = zip(*batches, strict=True)
    kept = ~np.concatenate(ruled_out)
    if kept.sum() < 2:
        raise InputError("in every life, the filter ruled out outcomes that really occurred")
    first, second = (
        AuditedEpisodes(*(np.concatenate(part)[kept] for part in zip(*side, strict=True)))
        for side in sides
    )
    excess = AuditedEpisodes(*(a - b for a, b in zip(first, second, strict=True)))
    one, other, difference = (
        Means.of(each, weights[kept], stratified) for each in (first, second, excess)
    )
    failed = int((second.components >= 1).any(1).sum())
    return FilterComparison(one, other, difference, int((~kept).sum()), failed)
