"""Environments on the static filter against the continuous model, as docs/results.md gives it.

    python benchmarks/static_accuracy.py [SETTING ...]

The reference is `ContinuousRisk`, which shares the growth law with the filter and none of its
grids; continuous_accuracy.py holds it to sampling. A life's error is the largest among the failure
probabilities above 1e-7, of every hotspot and of the system, in the years that are checked.

Ordinary lives draw their findings, under actions that are 85% nothing, 13% inspect and 2% repair.
Very bad ones have 10 to 25 detections in three of the first six years, and no repair.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from collections.abc import Iterator
from typing import Any

import gymnasium
import numpy as np

from imp_gym import History
from imp_gym.inference.continuous import ContinuousRisk, dated_events
from imp_gym.problem.history_check import completed

#: The environment, how many ordinary and very bad lives, and how many years of each are checked.
SETTINGS: dict[str, tuple[str, dict[str, Any], int, int, int]] = {
    "k_out_of_n": ("KOutOfN-v0", {"rho": 0.4, "filter": "static"}, 60, 20, 4),
    "zayas": ("Zayas-v0", {"filter": "static"}, 40, 20, 4),
    "jacket": ("Jacket-v0", {}, 40, 6, 1),
}
SMALLEST = 1e-7
#: What was done and found until some year, and the info of that year.
Moment = tuple[History, dict[str, Any]]


def ordinary(env: Any, seed: int, checks: int) -> Iterator[Moment]:
    random = np.random.default_rng(seed)
    actions = random.choice(3, (env.horizon, env.model.size), p=[0.85, 0.13, 0.02])
    env.reset(seed=seed)
    infos = [env.step(each)[4] for each in actions]
    for years in random.choice(env.horizon, checks, replace=False) + 1:
        yield History.from_episode(actions[:years], infos[:years]), infos[years - 1]


def very_bad(env: Any, seed: int, checks: int) -> Iterator[Moment]:
    random, count = np.random.default_rng(seed), env.model.size
    found, first = np.zeros((env.horizon, count), int), random.integers(4)
    found[first : first + 3].flat[random.choice(3 * count, random.integers(10, 26), False)] = 1
    for years in first + 3 + random.choice(10, checks, replace=False):
        history = History(found[:years], 2 * found[:years] - 1, repaired=0 * found[:years])
        yield history, env.reset(options={"history": history})[1]


def error_at(env: Any, history: History, info: dict[str, Any]) -> float:
    events = dated_events(env.model.actions, completed(env.model, history))
    result = ContinuousRisk(env.model.spec, events).probabilities(len(history))
    right = np.r_[result.component[0], result.system]
    ours = np.r_[info["component_failure_probability"], info["system_failure_probability"]]
    counts = right > SMALLEST
    return float(np.abs(ours[counts] / right[counts] - 1).max(initial=0))


def main() -> None:
    print("| setting | lives | median error | 95% within | largest | grid exhausted |")
    print("|---|---|---|---|---|---|")
    for name in sys.argv[1:] or SETTINGS:
        env_id, keywords, *counts, checks = SETTINGS[name]
        env = gymnasium.make(f"imp_gym:imp_gym/{env_id}", **keywords).unwrapped
        for kind, count in zip((ordinary, very_bad), counts, strict=True):
            lives = [list(kind(env, seed, checks)) for seed in range(count)]
            errors = [max(error_at(env, *moment) for moment in life) for life in lives]
            flagged = sum(any(info["factor_grid_exhausted"] for _, info in life) for life in lives)
            quantiles = " | ".join(f"{q:.1%}" for q in np.quantile(errors, [0.5, 0.95, 1]))
            label = kind.__name__.replace("_", " ")
            print(f"| {name} | {count} {label} | {quantiles} | {flagged} |", flush=True)


if __name__ == "__main__":
    main()
