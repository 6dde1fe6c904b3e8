"""Drawing a component's hidden damage, given its events and a state of the factors for each future.

Its whole past is a function of some standard normals, its *draws*. They are found by
rejection where the findings are likely, and else by tempering (Del Moral, Doucet & Jasra 2006).
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import softmax

from ...errors import InputError
from ...problem.events import Finding, Repairing
from ...quadrature.levels import Score
from ..hidden import Hidden, HiddenDamage, HiddenRating, chosen
from .on_grid import Events, OnGrid, logarithm

Array = np.ndarray
Laws = dict[str, Score]
_REJECTION_ROUNDS = 40
#: Rejection is given up where a smaller share of the first round is accepted.
_LOWEST_ACCEPTANCE = 0.05
_POOL_SIZES = (4000, 20_000)
#: Tempering starts from draws that are too wide, to reach findings far out in a tail.
_STARTING_WIDTHS = (2.0, 4.0, 8.0)
_MOVES_A_STAGE = 10
#: Pairs of a factor state and a member of the pool that are weighed, at the most.
_MOST_PAIRS = 2e7


def hidden_now(
    grid: OnGrid, i: int, events: Events, now: float, states: Array, random: np.random.Generator
) -> Hidden:
    """`states[future]` are those of the common factors."""

    def draw() -> Array:
        return random.standard_normal(len(states))

    if chain := grid.chain(i):
        repairs = [event.restart or event.time for event in events if isinstance(event, Repairing)]
        state = chosen(grid.states(i, events, np.array([now]))[0], states, draw())
        return HiddenRating(chain, state, max([grid.installed[i], *repairs]), now, draw)
    past = _Past(grid, i, events)
    laws = _of_futures(past.laws, states)
    draws, missing = _by_rejection(past, states, random)
    if len(missing):
        draws[:, missing] = _from_a_pool(past, states[missing], random)
    damage = past.lived(draws, laws)[0]
    damage.draw = draw
    damage.advance(now)
    return damage


class _Past:
    """Draws are [draw, future]. The first are the own parts of the first scores."""

    def __init__(self, grid: OnGrid, i: int, events: Events) -> None:
        self.kind, self.installed, self.events = grid.kind(i), grid.installed[i], events
        self.names = self.kind.damage_law.score_names
        self.laws = {name: law for name, law in grid.scores(i).items() if name in self.names}
        self.has_sizes = any(isinstance(event, Finding) and event.size_mm for event in events)
        self.draw_count = 0
        self._live(self._counted, {})

    def lived(self, draws: Array, laws: Laws) -> tuple[HiddenDamage, Array]:
        """The damage after all events, and the logarithm of the findings' likelihood."""
        return self._live(iter(draws).__next__, laws)

    def _live(self, draw: Callable[[], Array], laws: Laws) -> tuple[HiddenDamage, Array]:
        scores = {name: draw() for name in self.names}
        for name, law in laws.items():
            scores[name] = law.shift + law.spread * scores[name]
        damage = HiddenDamage(self.kind, self.installed, scores, draw)
        log_likelihood = np.zeros(len(scores[self.names[0]]))
        for event in self.events:
            log_likelihood += logarithm(np.asarray(damage.live_through(event)))
        return damage, log_likelihood

    def _counted(self) -> Array:
        self.draw_count += 1
        return np.zeros(1)


def _of_futures(laws: Laws, states: Array) -> Laws:
    return {name: law._replace(shift=law.shift[states]) for name, law in laws.items()}


def _by_rejection(past: _Past, states: Array, random: np.random.Generator) -> tuple[Array, Array]:
    """The draws, and the futures for which none was accepted."""
    draws, missing = np.empty((past.draw_count, len(states))), np.arange(len(states))
    for _ in range(0 if past.has_sizes else _REJECTION_ROUNDS):
        draws[:, missing] = random.standard_normal((past.draw_count, len(missing)))
        log_likelihood = past.lived(draws[:, missing], _of_futures(past.laws, states[missing]))[1]
        missing = missing[random.random(len(missing)) >= np.exp(log_likelihood)]
        if not 0 < len(missing) < (1 - _LOWEST_ACCEPTANCE) * len(states):
            break
    return draws, missing


def _from_a_pool(past: _Past, states: Array, random: np.random.Generator) -> Array:
    """One pool serves all states of the factors, each of which weighs it in its own way."""
    wide = {
        name: Score(
            np.array(law.shift[states].mean()), math.hypot(law.spread, law.shift[states].std())
        )
        for name, law in past.laws.items()
    }
    size = int(np.clip(2 * len(states), *_POOL_SIZES))
    pool = _tempered(lambda draws: past.lived(draws, wide)[1], (past.draw_count, size), random)
    distinct = np.unique(states)
    pool = pool[:, : max(int(_MOST_PAIRS / len(distinct)), _POOL_SIZES[0])]
    draws = np.empty((past.draw_count, len(states)))
    for state in distinct:
        own, log_weights = pool.copy(), np.zeros(pool.shape[1])
        for name, law in past.laws.items():
            row = past.names.index(name)
            score = wide[name].shift + wide[name].spread * pool[row]
            own[row] = (score - law.shift[state]) / law.spread
            log_weights += (pool[row] ** 2 - own[row] ** 2) / 2
        picked = random.choice(pool.shape[1], (states == state).sum(), p=softmax(log_weights))
        draws[:, states == state] = own[:, picked]
    return draws


def _tempered(
    log_likelihood: Callable[[Array], Array], shape: tuple[int, int], random: np.random.Generator
) -> Array:
    """Equally weighted draws from a standard normal times the likelihood."""

    def densities(draws: Array) -> Array:
        """[(the wide start's, the posterior's over it), future], as logarithms."""
        squares = (draws**2).sum(0) / 2
        start = -squares / width**2
        return np.array([start, log_likelihood(draws) - squares - start])

    for width in _STARTING_WIDTHS:
        draws = width * random.standard_normal(shape)
        if np.isfinite((logs := densities(draws))[1]).any():
            break
    else:
        raise InputError("its records are too unlikely under the model to forecast from")
    heat, count = 0.0, shape[1]
    while heat < 1:
        step = _next_step(logs[1], 1 - heat)
        kept = random.choice(count, count, p=softmax(step * logs[1]))
        draws, logs, heat = draws[:, kept], logs[:, kept], min(heat + step, 1.0)
        for _ in range(_MOVES_A_STAGE):
            # Differences within the pool follow a thin ridge, as repeated readings make one.
            stride = draws[:, random.permutation(count)] - draws[:, random.permutation(count)]
            trial = draws + stride * 10 ** random.uniform(-1.5, 0, count)
            trial += 1e-3 * random.standard_normal(shape)
            trial_logs = densities(trial)
            gain = trial_logs[0] - logs[0] + heat * (trial_logs[1] - logs[1])
            moved = gain > -random.exponential(size=count)
            draws[:, moved], logs[:, moved] = trial[:, moved], trial_logs[:, moved]
    return draws


def _next_step(log_ratio: Array, most: float) -> float:
    """The longest that keeps half of the effective sample."""
    finite = log_ratio[np.isfinite(log_ratio)]

    def spare(step: float) -> float:
        return 1 / (softmax(step * finite) ** 2).sum() - len(finite) / 2

    return most if spare(most) >= 0 else float(brentq(spare, 0, most, xtol=1e-12))
