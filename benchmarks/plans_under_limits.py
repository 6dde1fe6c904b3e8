"""Whether limits are kept, and how near a learned plan under a target comes to the best one.

python benchmarks/plans_under_limits.py [kept] [one_component]
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests/support"))
from limit_references import compliance, optimum_under_target

from imp_agents import evaluate, make_agent
from imp_gym import Model, preset


def kept() -> None:
    """Counts of years: `target`, `system` and `budget` were passed without a report."""
    limits = {
        "component_annual_failure_probability": 3e-3,
        "system_annual_failure_probability": 1e-4,
        "budget": {"amount": 30, "years": 5},
    }
    model = Model(preset("k_out_of_n", n=4, rho=0.4, limits=limits))
    for name, options in {"random": {}, "do_nothing": {}, "ddmac": {"episodes": 6000}}.items():
        agent = make_agent(name, model, **options).learn()
        print(name, compliance(agent, model, 10_000), flush=True)


def one_component() -> None:
    data = preset("k_out_of_n", n=1).as_data() | {"horizon_years": 15}
    data["costs"]["failure"] = 300
    model = Model(data | {"limits": {"component_annual_failure_probability": 3e-4}})
    print(f"the optimum over all histories: {optimum_under_target(model):.4f}", flush=True)
    for name in ("target", "ddmac"):
        mean, error = evaluate(make_agent(name, model).learn(), episodes=400_000).cost
        print(f"{name}: {mean:.4f} ± {error:.4f}", flush=True)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (kept, one_component)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
