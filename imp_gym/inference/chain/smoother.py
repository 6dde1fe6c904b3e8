"""One component's past on the chain, given all of its findings: forward-backward."""

import numpy as np

from ...problem.events import Event, Growth, Repairing
from .chain import Chain


def smoothed_states(chain: Chain, prior: np.ndarray, events: list[Event]) -> np.ndarray:
    """p[time, factor state, state], from new until the end of the last event's year."""
    forward, ages, age = [prior], [], 0
    for event in events:
        ages.append(age)
        forward.append(_normalised(chain.after(event, age, forward[-1])))
        age = 0 if isinstance(event, Repairing) else age + isinstance(event, Growth)
    backward, by_time = np.ones(chain.size), {}
    for event, age, belief in reversed(list(zip(events, ages, forward[1:], strict=True))):
        if event.step + 1 not in by_time:
            by_time[event.step + 1] = _normalised(belief * backward)
        backward = _normalised(chain.before(event, age, backward))
    by_time[0] = _normalised(prior * backward)
    return np.array([by_time[time] for time in range(len(by_time))])


def _normalised(mass: np.ndarray) -> np.ndarray:
    return mass / np.maximum(mass.sum(-1, keepdims=True), 1e-300)
