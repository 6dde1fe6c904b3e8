"""How many threads share a simulated year. Results do not depend on it."""

import os

from imp_gym import Model

from .effort import episode_microseconds

_MOST_THREADS = 8
_WORTH_SHARING_MICROSECONDS = 2000
_left_to_others = 0


def core_count() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def leave_cores(count: int) -> None:
    """Leave so many cores to another process."""
    global _left_to_others
    _left_to_others = count


def simulation_threads(model: Model, episodes: int) -> int:
    """The chain's years are too short to gain from more than one, unless the batch is large."""
    year = episodes * episode_microseconds(model) / model.horizon
    if model.spec.filter == "chain" and year < _WORTH_SHARING_MICROSECONDS:
        return 1
    return min(max(core_count() - _left_to_others, 1), _MOST_THREADS)
