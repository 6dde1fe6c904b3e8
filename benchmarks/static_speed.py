"""The static filter's speed, memory and start-up time, as docs/results.md gives them.

    python benchmarks/static_speed.py [speed] [memory] [start]

Observations are whole, and 10% of the hotspots are inspected each year. The two filters take turns,
so that a busy spell of the machine hits them alike. A figure is the best timing, in CPU time.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import subprocess
import sys
import tempfile
import time
import tracemalloc
from typing import Any

import gymnasium
import numpy as np

from imp_gym import Model, load_spec
from imp_gym.simulator import Batch
from imp_gym.spec.presets import FILES

SETTINGS: dict[str, tuple[str, int, dict[str, Any]]] = {
    "9-out-of-10, rho 0.4": ("KOutOfN-v0", 256, {"rho": 0.4}),
    "9-out-of-10, rho 0": ("KOutOfN-v0", 1024, {}),
    "Zayas": ("Zayas-v0", 128, {}),
}
FIRST_STEP = """
import gymnasium, time
started = time.process_time()
env = gymnasium.make("imp_gym:imp_gym/KOutOfN-v0", rho=0.4, filter="static")
env.reset(), env.step([1] * 10)
print(f"{time.process_time() - started:.1f} CPU s")
"""


def steps_per_second(env: Any, seed: int) -> float:
    shape = env.horizon, *env.action_space.shape
    actions = (np.random.default_rng(seed).random(shape) < 0.1).astype(int)
    started = time.process_time()
    env.reset(seed=seed)
    for each in actions:
        env.step(each)
    return env.num_envs * env.horizon / (time.process_time() - started)


def speed() -> None:
    print("| steps per second | chain | static | times slower |\n|---|---|---|---|")
    for name, (env_id, lives, keywords) in SETTINGS.items():
        envs = [
            gymnasium.make_vec(f"imp_gym/{env_id}", lives, filter=kind, **keywords)
            for kind in ("chain", "static")
        ]
        chain, static = np.max([[steps_per_second(e, seed) for e in envs] for seed in range(15)], 0)
        print(f"| {name} | {chain:,.0f} | {static:,.0f} | {chain / static:.1f} |", flush=True)


def welds(count: int) -> dict[str, Any]:
    """Each with its own stress, of four wall thicknesses, over 40 years, under three methods."""
    spec = load_spec(FILES["weld_methods"]).as_data()
    weld = spec["deterioration"]["thin wall"]
    models = {
        f"weld {i}": weld
        | {"stress_mpa": weld["stress_mpa"] | {"mean": float(mean)}}
        | {"critical_depth_mm": (12, 16, 25, 40)[i % 4]}
        for i, mean in enumerate(np.linspace(17, 6, count))
    }
    return spec | {
        "horizon_years": 40,
        "deterioration": models,
        "components": [{"name": name, "deterioration": name} for name in models],
        "correlation": {"initial": 0.3},
        "system": {"type": "series"},
    }


def memory() -> None:
    Batch(Model(welds(4)), 1).observe()  # kernels are not counted
    print("| welds | CPU s to build | MB at the peak | MB kept | MB for 16 lives | for 64 |")
    print("|---|---|---|---|---|---|")
    for count in (100, 200, 400):
        started = time.process_time()
        Batch(Model(welds(count)), 1).observe()
        seconds = time.process_time() - started
        tracemalloc.start()  # slows Python down, so the tables are built again for it
        model = Model(welds(count) | {"discount": 0.9})
        Batch(model, 1).observe()
        sizes = list(tracemalloc.get_traced_memory())[::-1]
        for lives in (16, 64):
            batch = Batch(model, lives)
            sizes.append(tracemalloc.get_traced_memory()[0] - sizes[1])
            del batch
        tracemalloc.stop()
        print(
            f"| {count} | {seconds:.1f} |", *(f"{size / 1e6:.0f} |" for size in sizes), flush=True
        )


def start() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for cache in ("an empty", "a warm"):
            print(f"to the first step, from {cache} cache: ", end="", flush=True)
            environment = os.environ | {"IMP_GYM_CACHE": folder}
            subprocess.run([sys.executable, "-c", FIRST_STEP], env=environment, check=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, memory, start)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
