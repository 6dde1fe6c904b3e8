"""What limits cost of the simulator's speed, on the same actions.

    python benchmarks/limits_speed.py

Actions are 85% nothing, 13% inspect and 2% repair. The limits bind in some years of most lives.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import time
from typing import Any

import gymnasium
import numpy as np

from imp_agents.evaluation.tables import markdown_table

SETTINGS: dict[str, tuple[str, int, dict[str, Any]]] = {
    "9-of-10": ("KOutOfN-v0", 1024, {}),
    "9-of-10, rho 0.4": ("KOutOfN-v0", 512, {"rho": 0.4}),
    "the same, static": ("KOutOfN-v0", 128, {"rho": 0.4, "filter": "static"}),
    "Zayas": ("Zayas-v0", 128, {}),
}
LIMITS: dict[str, dict[str, Any]] = {
    "component target": {"component_annual_failure_probability": 1e-2},
    "system target": {"system_annual_failure_probability": 1e-3},
    "interval and deadline": {"inspection_interval_years": 15, "repair_within_years": 2},
    "budget": {"budget": {"amount": 80, "years": 5}},
}
LIMITS["all"] = {key: value for limits in LIMITS.values() for key, value in limits.items()}


def seconds(env: Any, actions: np.ndarray) -> float:
    started = time.process_time()
    env.reset(seed=0)
    for each in actions:
        env.step(each)
    return time.process_time() - started


def main() -> None:
    rows = []
    for name, (env_id, lives, keywords) in SETTINGS.items():
        envs = [
            gymnasium.make_vec(f"imp_gym:imp_gym/{env_id}", lives, limits=limits, **keywords)
            for limits in (None, *LIMITS.values())
        ]
        shape = envs[0].get_attr("horizon")[0], *envs[0].action_space.shape
        actions = np.random.default_rng(0).choice(3, shape, p=[0.85, 0.13, 0.02])
        free, *bound = np.min([[seconds(env, actions) for env in envs] for _ in range(7)], axis=0)
        rows.append(
            [name, f"{lives * len(actions) / free:,.0f}", *(f"{1 - free / t:.0%}" for t in bound)]
        )
    print(markdown_table(["speed lost to", "steps per second without", *LIMITS], rows))


if __name__ == "__main__":
    main()
