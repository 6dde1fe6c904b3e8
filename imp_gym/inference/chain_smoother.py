"""One component's past on the chain, given all of its findings: forward-backward."""

import numpy as np

from ..events import Event, Finding, Growth
from .chain import Chain


def smoothed_states(chain: Chain, prior: np.ndarray, events: list[Event]) -> np.ndarray:
    """p[time, factor state, state], from new until the end of the last event's year."""
    forward, ages, age = [prior], [], 0
    for event in events:
        ages.append(age)
        if isinstance(event, Growth):
            belief, age = forward[-1] @ chain.transition(age), age + 1
        elif isinstance(event, Finding):
            belief = _normalised(forward[-1] * chain.likelihood(*event[1:]))
        else:
            belief, age = chain.effects[event.action].on(forward[-1]), 0
        forward.append(belief)
    backward, by_time = np.ones(chain.size), {}
    for event, age, belief in reversed(list(zip(events, ages, forward[1:], strict=True))):
        if event.step + 1 not in by_time:
            by_time[event.step + 1] = _normalised(belief * backward)
        if isinstance(event, Growth):
            backward = chain.transition(age) @ backward
        elif isinstance(event, Finding):
            backward = _normalised(backward * chain.likelihood(*event[1:]))
        else:
            backward = chain.effects[event.action].expected(backward)
    by_time[0] = _normalised(prior * backward)
    return np.array([by_time[time] for time in range(len(by_time))])


def _normalised(mass: np.ndarray) -> np.ndarray:
    return mass / np.maximum(mass.sum(-1, keepdims=True), 1e-300)
