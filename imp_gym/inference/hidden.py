"""One component's hidden state in many sampled futures, at real times and with no filter."""

from collections.abc import Callable, Collection
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from ..deterioration.damage import Damage
from ..deterioration.kind import Kind
from ..deterioration.look import Look
from ..problem.codes import MEASURED
from ..problem.events import Finding, Repairing, whole_years
from ..spec.maintenance import REDRAWN
from .chain.chain import Chain

#: Gives a standard normal for each future. All chance comes from it.
Draw = Callable[[], np.ndarray]


class Seen(NamedTuple):
    outcome: np.ndarray
    size_mm: np.ndarray
    """The measured depth or remaining wall; 0 where the method measures none."""


class Hidden(Protocol):
    """Arrays are [future], and `where` chooses among the futures."""

    def advance(self, time: float) -> None:
        """Deteriorate until then."""

    def failed(self, where: np.ndarray) -> np.ndarray:
        """Of the chosen futures only."""

    def look(self, source: int) -> Seen:
        """What that method shows now."""

    def repair(self, action: int, where: np.ndarray, restart: float | None = None) -> None:
        """Nothing deteriorates until `restart`, whether or not the repair succeeds."""


class HiddenDamage:
    """`scores` has the normal score of each of the law's `score_names`, in each future."""

    def __init__(
        self, kind: Kind, installed: float, scores: dict[str, np.ndarray], draw: Draw
    ) -> None:
        self.kind, self.law, self.scores, self.draw = kind, kind.damage_law, scores, draw
        self._all = np.ones(len(next(iter(scores.values()))), bool)
        self._time, self._next_renewal = installed, installed + 1
        #: When the present damage began to grow, and whether a perfect repair has ended all growth.
        self._born, self._sound = np.full(self._all.shape, installed), ~self._all

    def advance(self, time: float) -> None:
        while self.law.unseen_renewal and self._next_renewal < time:
            self._time, self._next_renewal = self._next_renewal, self._next_renewal + 1
            renewed = self.failed(self._all) & self._by_chance(self.law.unseen_renewal)
            self._start_again(renewed, tuple(self.scores), self._time)
        self._time = time

    def failed(self, where: np.ndarray) -> np.ndarray:
        return self._damage(where).failed

    def look(self, source: int) -> Seen:
        method, damage_mm = self.kind.sources[source], self._damage(self._all).damage_mm
        if not method.detection:
            wall_mm = self._measured(self.law.original_wall_mm - damage_mm, method.error_mm)
            return Seen(np.full(wall_mm.shape, MEASURED), wall_mm)
        critical_mm = self.law.critical_mm
        probability = method.detection.probability_of_detection(damage_mm, critical_mm)
        found = self._by_chance(probability) & ~self._sound
        if not method.measures_size:
            return Seen(1 * found, np.zeros(found.shape))
        depth_mm = self._measured(np.minimum(damage_mm, critical_mm), method.error_mm)
        return Seen(1 * found, found * depth_mm)

    def repair(self, action: int, where: np.ndarray, restart: float | None = None) -> None:
        repair, restart = self.kind.repairs[action], restart or self._time
        self._born[where] += restart - self._time
        if repair.success < 1:
            where = where & self._by_chance(repair.success)
        if redrawn := REDRAWN.get(repair.effect, tuple(self.scores)):
            self._sound[where] = repair.effect == "perfect"
        self._start_again(where, redrawn, restart)

    def live_through(self, event: Finding | Repairing) -> np.ndarray | float:
        """A recorded event. Returns its likelihood."""
        self.advance(event.time)
        if isinstance(event, Repairing):
            self.repair(event.action, self._all, event.restart)
            return 1.0
        look = Look.of(event, self.kind, age=np.nan)
        likelihood = look.likelihood(self._damage(self._all).damage_mm)
        return np.where(self._sound, look.likelihood_if_sound, likelihood)

    def _damage(self, where: np.ndarray) -> Damage:
        scores = {name: values[where] for name, values in self.scores.items()}
        damage_mm, failed = self.law.damage_of(
            scores, np.maximum(self._time - self._born[where], 0)
        )
        return Damage(damage_mm * ~self._sound[where], failed & ~self._sound[where])

    def _start_again(self, where: np.ndarray, redrawn: Collection[str], born: float) -> None:
        self._born[where] = born
        for name in (name for name in self.scores if name in redrawn):
            self.scores[name] = np.where(where, self.draw(), self.scores[name])

    def _measured(self, true_mm: np.ndarray, error_mm: float) -> np.ndarray:
        """With a normal error, truncated so that readings are positive."""
        return true_mm - error_mm * ndtri(ndtr(self.draw()) * ndtr(true_mm / error_mm))

    def _by_chance(self, probability: np.ndarray | float) -> np.ndarray:
        return ndtr(self.draw()) < probability


class HiddenRating:
    """From `state[future]` of the chain at that time, for a part that has aged since `start`."""

    def __init__(
        self, chain: Chain, state: np.ndarray, start: float, time: float, draw: Draw
    ) -> None:
        self.chain, self.state, self.draw, self._time = chain, state, draw, time
        self._start = np.full(len(state), start)
        self._age = np.maximum(whole_years(time - self._start), 0).astype(int)

    def advance(self, time: float) -> None:
        self._time, by_age = time, self.chain.dense_transitions
        while (due := self._age < whole_years(time - self._start)).any():
            rows = np.minimum(self._age, len(by_age) - 1) * self.chain.size + self.state
            later = chosen(by_age.reshape(-1, self.chain.size), rows, self.draw())
            self.state, self._age = np.where(due, later, self.state), self._age + due

    def failed(self, where: np.ndarray) -> np.ndarray:
        return self.state[where] >= self.chain.first_failed

    def look(self, source: int) -> Seen:
        outcome = chosen(self.chain.likelihoods[source].T, self.state, self.draw())
        return Seen(outcome, np.zeros(outcome.shape))

    def repair(self, action: int, where: np.ndarray, restart: float | None = None) -> None:
        after = self.chain.effects[action].on(np.eye(self.chain.size))
        self.state = np.where(where, chosen(after, self.state, self.draw()), self.state)
        self._start[where], self._age[where] = restart or self._time, 0


def chosen(probabilities: np.ndarray, rows: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """[future]: the column at which its row's probabilities add up to its normal score's."""
    below, point = probabilities.cumsum(1), ndtr(scores)
    limits = below[:, :-1] / np.maximum(below[:, -1:], 1e-300)
    return sum((column[rows] < point for column in limits.T), np.zeros(len(rows), int))
