"""A component on its Markov chain, given its events and the factors: forward-backward.

Its state changes at each anniversary of its installation, or of its restart after a repair.
Every function takes `prior[factor state, state]` of the new component.
"""

from typing import NamedTuple

import numpy as np

from ...deterioration.conditional import Conditional
from ...problem.events import Finding, Timeline, whole_years
from .chain import Ageing, Chain, Step


class _Moment(NamedTuple):
    """How things stand at a time that is asked for."""

    steps_done: int
    mass: np.ndarray  # [g, state], over the scales of those steps
    age: int
    ages_within_a_year: bool


class _Forward(NamedTuple):
    steps: list[Step]
    scales: list[float]
    """[step]: what the mass was divided by, so that many findings cannot make it underflow."""
    mass: np.ndarray
    moments: list[_Moment]


def _forward(chain: Chain, timeline: Timeline, times: np.ndarray, prior: np.ndarray) -> _Forward:
    mass, start, age = prior, timeline.installed, 0
    steps, scales, moments = list[Step](), list[float](), dict[int, _Moment]()

    def take(step: Step) -> None:
        nonlocal mass
        mass = chain.after(step, mass)
        steps.append(step)
        scales.append(float(mass.max() or 1) if isinstance(step, Finding) else 1.0)
        mass = mass / scales[-1]

    order = [(event.time, False, n) for n, event in enumerate(timeline.events)]
    for time, is_asked, n in sorted(order + [(t, True, n) for n, t in enumerate(times)]):
        while age < whole_years(time - start):
            take(Ageing(age))
            age += 1
        if is_asked:
            moments[n] = _Moment(len(steps), mass, age, whole_years(time + 1 - start) > age)
            continue
        take(event := timeline.events[n])
        if not isinstance(event, Finding):
            start, age = event.time if event.restart is None else event.restart, 0
    return _Forward(steps, scales, mass, [moments[n] for n in range(len(times))])


def state_masses(
    chain: Chain, timeline: Timeline, times: np.ndarray, prior: np.ndarray
) -> np.ndarray:
    """[time, factor state, state]: the chance of that state and of the findings until then."""
    _, scales, _, moments = _forward(chain, timeline, times, prior)
    return np.array([each.mass * np.prod(scales[: each.steps_done]) for each in moments])


def on_chain(chain: Chain, timeline: Timeline, times: np.ndarray, prior: np.ndarray) -> Conditional:
    """Failure at those times, given all events."""
    steps, scales, last, moments = _forward(chain, timeline, times, prior)
    backward = [np.ones(chain.size)]
    for step, scale in zip(steps[::-1], scales[::-1], strict=True):
        backward.append(chain.before(step, backward[-1]) / scale)
    backward.reverse()
    joint = np.zeros((3, len(times), len(prior)))
    for n, (done, mass, age, ages) in enumerate(moments):
        joint[:2, n] = np.array([chain.failed, 1 - chain.failed]) @ (mass * backward[done]).T
        if not ages:
            continue
        # Later findings bear on the coming year's change, unless a repair comes before it.
        while done < len(steps) and isinstance(steps[done], Finding):
            mass, done = chain.after(steps[done], mass) / scales[done], done + 1
        if done < len(steps) and isinstance(steps[done], Ageing):
            ends = backward[done + 1] * np.array([1 - chain.failed, chain.failed])
            heals, fails = chain.before(steps[done], ends)
            joint[2, n] = mass @ np.where(chain.failed, -heals, fails)
        else:
            joint[2, n] = mass @ (backward[done] * chain.failure_rise(age))
    joint[0, times < timeline.installed], joint[1, times < timeline.installed] = 0, 1
    return Conditional.of(last.sum(1) * np.prod(scales), joint)
