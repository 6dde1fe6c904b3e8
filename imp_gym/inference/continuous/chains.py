"""A component on its Markov chain at real times: forward-backward, given the factors.

Its state changes at each anniversary of its installation, or of its restart after a repair.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from ...quadrature.levels import Conditional, Score
from ..chain.chain import Chain
from ..factors.hierarchy import normal_mass
from .timeline import Event, Finding, Timeline


class _Asked(NamedTuple):
    steps_done: int
    mass: np.ndarray  # [g, state]
    age: int
    ages_within_a_year: bool


def _forward(
    chain: Chain, timeline: Timeline, times: np.ndarray, initial: Score
) -> tuple[np.ndarray, list[Event | int], dict[int, _Asked]]:
    """The last mass [g, state], the steps that led to it, and how things stood at each time."""
    forward, start, age = _prior(chain, initial), timeline.installed, 0
    steps: list[Event | int] = []
    asked = {}
    order = [(event.time, 0, n) for n, event in enumerate(timeline.events)]
    for time, is_question, n in sorted(order + [(t, 1, n) for n, t in enumerate(times)]):
        while age < whole_years(time - start):
            forward = forward @ transition(chain, age)
            steps.append(age)
            age += 1
        if is_question:
            asked[n] = _Asked(len(steps), forward, age, whole_years(time + 1 - start) > age)
            continue
        event = timeline.events[n]
        steps.append(event)
        if isinstance(event, Finding):
            forward = forward * chain.likelihood(event.source, event.outcome)
        else:
            forward = chain.effects[event.action].on(forward)
            start, age = event.time if event.restart is None else event.restart, 0
    return forward, steps, asked


def state_masses(chain: Chain, timeline: Timeline, times: np.ndarray, initial: Score) -> np.ndarray:
    """[time, factor state, state]: the chance of that state and of the findings until then."""
    asked = _forward(chain, timeline, times, initial)[2]
    return np.array([asked[n].mass for n in range(len(times))])


def on_chain(
    chain: Chain, timeline: Timeline, times: np.ndarray, initial: Score, shape: tuple[int, ...]
) -> Conditional:
    forward, steps, asked = _forward(chain, timeline, times, initial)
    backward = [np.ones(chain.size)]
    for step in reversed(steps):
        backward.append(_before(chain, step, backward[-1]))
    backward.reverse()
    joint = np.zeros((3, len(times), len(forward)))
    for n, (done, mass, age, ages) in asked.items():
        joint[:2, n] = np.array([chain.failed, 1 - chain.failed]) @ (mass * backward[done]).T
        if not ages:
            continue
        # Later findings bear on the coming year's change, unless a repair comes before it.
        while done < len(steps) and isinstance(steps[done], Finding):
            mass, done = _before(chain, steps[done], mass), done + 1
        if done < len(steps) and isinstance(steps[done], int):
            matrix, later = chain.transition(age), backward[done + 1]
            heals, fails = matrix @ (later * (1 - chain.failed)), matrix @ (later * chain.failed)
            joint[2, n] = mass @ np.where(chain.failed, -heals, fails)
        else:
            joint[2, n] = mass @ (backward[done] * chain.failure_rise(age))
    joint[0, times < timeline.installed], joint[1, times < timeline.installed] = 0, 1
    others = math.prod(shape[1:])
    return Conditional.of(np.repeat(forward.sum(1), others), np.repeat(joint, others, axis=2))


@lru_cache(maxsize=64)
def transitions(chain: Chain) -> np.ndarray:
    """[age, from, to]. Dense, since a sparse product with so few ratings is mostly overhead."""
    return np.array([matrix.toarray() for matrix in chain.transitions])


def transition(chain: Chain, age: int) -> np.ndarray:
    return transitions(chain)[min(age, len(chain.transitions) - 1)]


def whole_years(years: Any) -> Any:
    return np.floor(years + 1e-11)


def _prior(chain: Chain, initial: Score) -> np.ndarray:
    """p[factor state, state]"""
    by_level = np.bincount(chain.level, chain.initial)
    below, above = np.r_[0, by_level.cumsum()], np.r_[by_level[::-1].cumsum()[::-1], 0]
    edges = np.copysign(ndtri(np.minimum(below, above)), below - above)
    mass = normal_mass((edges - initial.shift[:, None]) / initial.spread)
    return mass[:, chain.level] * chain.initial / np.maximum(by_level[chain.level], 1e-300)


def _before(chain: Chain, step: Event | int, values: np.ndarray) -> np.ndarray:
    """A step is an event, or a year of deterioration from that age."""
    if isinstance(step, int):
        return transition(chain, step) @ values
    if isinstance(step, Finding):
        return values * chain.likelihood(step.source, step.outcome)
    return chain.effects[step.action].expected(values)
