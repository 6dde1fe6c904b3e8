"""Steps per second and memory of the simulator, observations included.

    python benchmarks/speed.py [--imp-marl CHECKOUT]

Actions are 85% nothing, 13% inspect, 2% repair, drawn beforehand. A figure is the best of several
timings, each of whole episodes with their resets. Run it on an idle machine.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import sys
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from timeit import timeit
from typing import Any

import gymnasium
import numpy as np

from imp_agents.evaluation.tables import markdown_table

ENV = "imp_gym:imp_gym/KOutOfN-v0"
YEARS = 30


def random_actions(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).choice(3, (YEARS, *shape), p=[0.85, 0.13, 0.02])


def best_seconds(*works: Callable[[], object]) -> np.ndarray:
    """Of each. They take turns, so that a busy spell of the machine hits them alike."""
    timings, end = [], time.perf_counter() + 2 * len(works)
    while len(timings) < 5 or time.perf_counter() < end:
        timings.append([timeit(work, number=1, setup=work) for work in works])
    return np.min(timings, axis=0)


def episode(env: Any, actions: Any) -> Callable[[], None]:
    def play() -> None:
        env.reset()
        for action in actions:
            env.step(action)

    return play


def batched(lives: int, env_id: str = ENV, **keywords: Any) -> Callable[[], None]:
    env = gymnasium.make_vec(env_id, lives, **keywords)
    return episode(env, random_actions(*env.action_space.shape or ()))


def steps_per_second(lives: int, *episodes: Callable[[], object]) -> np.ndarray:
    return lives * YEARS / best_seconds(*episodes)


def peer(checkout: Path, n: int, k: int, correlated: bool) -> Callable[[], None]:
    sys.path.insert(0, str(checkout))
    from imp_marl.environments.struct_env import Struct

    config = {"n_comp": n, "k_comp": k, "discount_reward": 1, "campaign_cost": False}
    # Some copies lack the independent model's file. The correlated one's holds the same tables.
    env = Struct(config | {"env_correlation": True})
    env.env_correlation = correlated
    actions = [dict(zip(env.agent_list, row, strict=True)) for row in random_actions(n).tolist()]
    return episode(env, actions)


def bare_traffic(lives: int, **keywords: Any) -> Callable[[], None]:
    """An episode that only rewrites every belief and writes the observations."""
    model = gymnasium.make(ENV, **keywords).get_wrapper_attr("model")
    beliefs = np.ones((lives, model.size, model.layout.states, len(model.hierarchy.weights)))
    observations = np.ones((lives, model.layout.size), np.float32)

    def play() -> None:
        for _ in range(YEARS):
            np.negative(beliefs, out=beliefs)
            observations.fill(1)

    return play


def bytes_per_life(lives: int, **keywords: Any) -> float:
    batched(1, **keywords)()  # so that tables and kernels are not counted
    actions = random_actions(lives, keywords["n"])
    tracemalloc.start()
    env = gymnasium.make_vec(ENV, lives, **keywords)
    env.reset()
    for action in actions:
        env.step(action)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / lives


def against_peer(checkout: Path | None) -> None:
    rows = []
    for n, k, lives in ((10, 9, 1024), (100, 95, 128)):
        for rho in (0.0, 0.8):
            keywords = {"n": n, "k": k, "rho": rho, "accounting": "published"}
            episodes = [
                episode(gymnasium.make(ENV, **keywords), random_actions(n)),
                batched(lives, **keywords),
                bare_traffic(lives, **keywords),
                *([peer(checkout, n, k, rho > 0)] if checkout else []),
            ]
            single, many, limit, *theirs = steps_per_second(1, *episodes)
            cells = [
                f"{ours:,.0f}" + (f" ({ours / theirs[0]:.1f}x)" if theirs else "")
                for ours in (single, lives * many)
            ]
            name, other = f"{k}-of-{n}, rho {rho}", f"{theirs[0]:,.0f}" if theirs else "-"
            rows.append([name, other, *cells, f"{lives * limit:,.0f}"])
    print(markdown_table(["steps per second", "IMP-MARL", "single", "batched", "limit"], rows))


def threads() -> None:
    rows = []
    for n, rho, lives in ((10, 0.0, 8192), (10, 0.8, 2048), (100, 0.0, 1024), (100, 0.8, 256)):
        keywords = {"n": n, "rho": rho, "accounting": "published"}
        one, two = steps_per_second(lives, *(batched(lives, threads=t, **keywords) for t in (1, 2)))
        rows.append([f"n {n}, rho {rho}", lives, f"{one:,.0f}", f"{two:,.0f} ({two / one:.2f}x)"])
    print(markdown_table(["steps per second", "batch", "one thread", "two threads"], rows))


def scaling() -> None:
    rows = []
    for rho in (0.0, 0.8):
        cases = [{"n": n, "k": n - 5, "rho": rho} for n in (100, 1000)]
        for lives in (1, 16, 64, 256):
            times = 1e6 / steps_per_second(lives, *(batched(lives, **case) for case in cases))
            small, large = best_seconds(*(bare_traffic(lives, **case) for case in cases))
            sizes = [bytes_per_life(lives, **case) / 1000 for case in cases]
            pairs = (f"{a:,.1f} to {b:,.1f} ({b / a:.1f}x)" for a, b in (times, sizes))
            rows.append([f"rho {rho}, batch of {lives}", *pairs, f"{large / small:.0f}x"])
    header = ["100 to 1,000 components", "microseconds a step", "kB a life", "the limit's time"]
    print(markdown_table(header, rows))


def presets() -> None:
    cases = {
        "9-of-10, unequal correlation": (64, ENV, "unequal"),
        "Zayas, rho 0": (1024, "imp_gym/Zayas-v0", 0.0),
        "Zayas, rho 0.4": (256, "imp_gym/Zayas-v0", 0.4),
    }
    rows = [
        [name, f"{steps_per_second(lives, batched(lives, env_id, rho=rho))[0]:,.0f}"]
        for name, (lives, env_id, rho) in cases.items()
    ]
    print(markdown_table(["`exact`, batched", "steps per second"], rows))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--imp-marl", type=Path, help="a checkout of IMP-MARL, to time beside ours")
    against_peer(parser.parse_args().imp_marl)
    threads()
    scaling()
    presets()
