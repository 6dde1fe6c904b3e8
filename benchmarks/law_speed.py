"""The speed and memory of corrosion and of sampled paths, as docs/reference/filters.md gives them.

    python benchmarks/law_speed.py [speed] [memory]

Observations are whole, and 10% of the components are inspected each year. The structures take
turns, so that a busy spell of the machine hits them alike. A figure is the best CPU time.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import resource
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np
from static_speed import steps_per_second

from imp_gym import load_spec, preset, sample_paths
from imp_gym.spec.presets import FILES

RANDOM_COATING = {"distribution": "lognormal", "mean": 5, "cov": 0.4}


def plates(rho: float, law: Any = None, **changes: Any) -> dict[str, Any]:
    """The example's ten plates, without its target."""
    spec = load_spec(FILES["corroding_plates"]).without_limits().as_data()
    if law:
        spec["components"] = [{"name": "plate", "count": 10}]
        spec["repairs"]["replace"]["effect"] = "renew"
    spec["deterioration"]["plate"] = law or spec["deterioration"]["plate"] | changes
    return spec | {"correlation": {"rate": rho}}


def gamma_process(count: int, years: int) -> Any:
    def sample(random: np.random.Generator, count: int, ages: np.ndarray) -> np.ndarray:
        steps = random.gamma(0.6, 0.1, (count, len(ages)))
        steps[:, 0] = 0
        return steps.cumsum(1)

    return sample_paths(sample, count, years, critical_depth_mm=3, thickness_mm=12)


def speed() -> None:
    structures = {
        "ten welds, on the static filter": (
            256,
            lambda rho: preset("k_out_of_n", rho=rho, filter="static"),
        ),
        "ten plates": (256, plates),
        "with a random coating life": (
            16,
            lambda rho: plates(rho, coating_life_years=RANDOM_COATING),
        ),
        "ten on 10,000 paths": (16, lambda rho: plates(rho, gamma_process(10_000, 40))),
    }
    envs = [
        gymnasium.make_vec("imp_gym/Custom-v0", size, spec=spec(rho))
        for size, spec in structures.values()
        for rho in (0, 0.4)
    ]
    best = np.max([[steps_per_second(env, seed) for env in envs] for seed in range(10)], 0)
    print("| steps per second | independent | correlated at 0.4 |\n|---|---|---|")
    for name, pair in zip(structures, best.reshape(-1, 2), strict=True):
        print(f"| {name} | {pair[0]:,.0f} | {pair[1]:,.0f} |")


def memory() -> None:
    """Run it alone and with compiled kernels, since the peak is that of the whole process."""
    from imp_agents import advise

    def report(what: str) -> None:
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        print(
            f"{what}: {time.process_time():.0f} CPU s and a peak of {peak:.0f} MB so far",
            flush=True,
        )

    spec = plates(0.4, gamma_process(100_000, 50)) | {"horizon_years": 50}
    env = gymnasium.make_vec("imp_gym/Custom-v0", 16, spec=spec)
    print(f"{steps_per_second(env, 0):,.0f} steps per second")
    report("100,000 paths of 50 years, and a batch of 16")
    with tempfile.TemporaryDirectory() as folder:
        records = Path(folder, "records.csv")
        records.write_text(
            "year,component,action,remaining_mm\n15,plate 1,UT,11\n18,plate 2,UT,10.6"
        )
        limits = {"component_annual_failure_probability": 1e-3}
        advise(spec | {"limits": limits}, records, year=20, out=Path(folder, "advice"))
    report("and the advice, with its report")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, memory)}
    for chosen in sys.argv[1:] or ["speed"]:
        parts[chosen]()
