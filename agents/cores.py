"""How many threads share a simulated year. Results do not depend on it."""

import os

from imp_gym import Model

_MOST_THREADS = 8


def simulation_threads(model: Model) -> int:
    """The chain's years are too short to gain from more than one."""
    if model.spec.filter == "chain":
        return 1
    affinity = getattr(os, "sched_getaffinity", None)
    return min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_THREADS)
