"""One component's hidden damage in many sampled futures, at real times and with no filter."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np
from scipy.special import ndtr, ndtri

from ...deterioration.paris.crack import CrackState, crack_at
from ...deterioration.paris.integration.crack_integral import Look
from ...deterioration.paris.surface_crack import scored_parameters
from ...quadrature.levels import Score
from ...spec.deterioration import Paris
from ...spec.maintenance import REDRAWN
from ..chain.chain import Chain
from ..kinds import Kind
from .chains import transitions, whole_years
from .timeline import Finding, Repairing

#: Gives a standard normal for each future. All chance comes from it.
Draw = Callable[[], np.ndarray]


class Seen(NamedTuple):
    outcome: np.ndarray
    size_mm: np.ndarray
    """0 where the method measures none."""


class Hidden(Protocol):
    """Arrays are [future], and `where` chooses among the futures."""

    def advance(self, time: float) -> None:
        """Deteriorate until then."""

    def failed(self, where: np.ndarray) -> np.ndarray:
        """Of the chosen futures only."""

    def look(self, source: int) -> Seen: ...

    def repair(self, action: int, where: np.ndarray) -> None: ...


class HiddenCrack:
    """`laws` has a shift for each future, for the parameters that the common factors move."""

    def __init__(self, kind: Kind, installed: float, laws: dict[str, Score], draw: Draw) -> None:
        assert isinstance(kind.deterioration, Paris)
        self.kind, self.model, self.draw = kind, kind.deterioration, draw
        self.scores = {name: draw() for name in score_names(self.model)}
        for name in self.scores.keys() & laws.keys():
            self.scores[name] = laws[name].shift + laws[name].spread * self.scores[name]
        self._all = np.ones(len(self.scores["initial"]), bool)
        self._time, self._next_renewal = installed, installed + 1
        #: When the present crack began to grow, and whether a perfect repair has ended all growth.
        self._born, self._sound = np.full(self._all.shape, installed), ~self._all

    def advance(self, time: float) -> None:
        while self.model.renewal_probability and self._next_renewal < time:
            self._time, self._next_renewal = self._next_renewal, self._next_renewal + 1
            renewed = self.failed(self._all) & self._by_chance(self.model.renewal_probability)
            self._new_crack(renewed, tuple(self.scores), self._time)
        self._time = time

    def failed(self, where: np.ndarray) -> np.ndarray:
        return self._state(where).failed

    def look(self, source: int) -> Seen:
        method, depth = self.kind.sources[source], self._state(self._all).depth_mm
        assert method.detection
        chance = method.detection.probability_of_detection(depth, self.model.critical_depth_mm)
        found = self._by_chance(chance) & ~self._sound
        if not method.measures_size:
            return Seen(1 * found, np.zeros(found.shape))
        # A normal error, truncated so that readings are positive.
        error = -ndtri(ndtr(self.draw()) * ndtr(depth / method.sizing_error_mm))
        return Seen(1 * found, found * (depth + method.sizing_error_mm * error))

    def repair(self, action: int, where: np.ndarray, restart: float | None = None) -> None:
        """Nothing grows until `restart`, whether or not the repair succeeds."""
        repair, restart = self.kind.repairs[action], restart or self._time
        self._born[where] += restart - self._time
        if repair.success < 1:
            where = where & self._by_chance(repair.success)
        self._sound[where] = repair.effect == "perfect"
        self._new_crack(where, REDRAWN.get(repair.effect or "renew", tuple(self.scores)), restart)

    def live_through(self, event: Finding | Repairing) -> np.ndarray | float:
        """A recorded event. Returns its likelihood."""
        self.advance(event.time)
        if isinstance(event, Repairing):
            self.repair(event.action, self._all, event.restart)
            return 1.0
        look = Look.of(event, self.kind.sources[event.source], age=np.nan)
        chance = look.likelihood(self._state(self._all).depth_mm, self.model.critical_depth_mm)
        return np.where(self._sound, not look.detected, chance)

    def _state(self, where: np.ndarray) -> CrackState:
        scores = {name: values[where] for name, values in self.scores.items()}
        depth, failed = crack_at(self.model, scores, np.maximum(self._time - self._born[where], 0))
        return CrackState(depth * ~self._sound[where], failed & ~self._sound[where])

    def _new_crack(self, where: np.ndarray, redrawn: tuple[str, ...], born: float) -> None:
        self._born[where] = born
        for name in (name for name in self.scores if name in redrawn):
            self.scores[name] = np.where(where, self.draw(), self.scores[name])

    def _by_chance(self, chance: np.ndarray | float) -> np.ndarray:
        return ndtr(self.draw()) < chance


def score_names(model: Paris) -> list[str]:
    """In the order in which a new `HiddenCrack` draws them."""
    return list(dict.fromkeys(["initial", *scored_parameters(model)]))


class HiddenRating:
    """From `chances[future, state]` at that time, for a part that has aged since `start`."""

    def __init__(
        self, chain: Chain, chances: np.ndarray, start: float, time: float, draw: Draw
    ) -> None:
        self.chain, self.draw, self._time = chain, draw, time
        self.state = self._chosen(chances, np.arange(len(chances)))
        self._start = np.full(len(self.state), start)
        self._age = np.maximum(whole_years(time - self._start), 0).astype(int)

    def advance(self, time: float) -> None:
        self._time, by_age = time, transitions(self.chain)
        while (due := self._age < whole_years(time - self._start)).any():
            rows = np.minimum(self._age, len(by_age) - 1) * self.chain.size + self.state
            later = self._chosen(by_age.reshape(-1, self.chain.size), rows)
            self.state, self._age = np.where(due, later, self.state), self._age + due

    def failed(self, where: np.ndarray) -> np.ndarray:
        return self.state[where] >= self.chain.first_failed

    def look(self, source: int) -> Seen:
        outcome = self._chosen(self.chain.likelihoods[source].T, self.state)
        return Seen(outcome, np.zeros(outcome.shape))

    def repair(self, action: int, where: np.ndarray) -> None:
        after = self.chain.effects[action].on(np.eye(self.chain.size))
        self.state = np.where(where, self._chosen(after, self.state), self.state)
        self._start[where], self._age[where] = self._time, 0

    def _chosen(self, chances: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """[future]: a column, drawn by the chances in that future's row."""
        below, point = chances.cumsum(1), ndtr(self.draw())
        limits = below[:, :-1] / np.maximum(below[:, -1:], 1e-300)
        return sum((column[rows] < point for column in limits.T), np.zeros(len(rows), int))
