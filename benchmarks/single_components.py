"""The figures of docs/reproduction.md for Luque & Straub (2013) and Hlaing et al. (2022).

python benchmarks/single_components.py [FIGURE.png]

The figure, if one is named, shows the element's cost against the number of periodic inspections.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time
from pathlib import Path
from typing import Any

from imp_agents import evaluate, exact_cost, make_agent, pretrained
from imp_gym import Model, preset
from imp_gym.plots.costs import sweep_figure
from imp_gym.plots.style import save

#: The thresholds of Hlaing et al.'s Table 6.
THRESHOLDS = {"1d": 9e-4, "2d": 1.2e-3, "fad": 5e-4}


def solve(model: Model, name: str, **parameters: Any) -> None:
    started = time.process_time()
    agent = make_agent(name, model, **parameters).learn()
    seconds = time.process_time() - started
    print(f"  {name} {exact_cost(agent):.3f} in {seconds:.2f} s", agent.parameters, agent.details())


def periodic_costs(model: Model, counts: range) -> list[Any]:
    """Luque & Straub's figure 7a, as the bars of `sweep_figure`."""
    bars = []
    for count in counts:
        years = [int(n * model.horizon / (count + 1) + 0.5) for n in range(1, count + 1)]
        agent = make_agent("schedule", model, years=years)
        found = evaluate(agent, episodes=50_000)
        print(f"  {count} periodic inspections: {exact_cost(agent):.2f}")
        bars.append(("", found.breakdown, found.cost.stderr))
    return bars


if __name__ == "__main__":
    element = Model(preset("fatigue_element"))
    print(element.spec.name, f"ddmac {exact_cost(pretrained(element)):.3f}")
    counts = range(15)
    figure = sweep_figure("periodic inspections", counts, periodic_costs(element, counts))
    for path in sys.argv[1:]:
        save(figure, Path(path))
    solve(element, "schedule", search="periodic")
    solve(element, "schedule", years=[2, 4, 6, 8, 10, 13])
    solve(element, "threshold", belief="averaged")
    solve(element, "schedule", years=[1, 2, 4, 5, 7, 9])
    solve(element, "limid", memory="none")
    solve(element, "schedule", search="exhaustive")
    solve(element, "limid", memory="last_inspection")
    solve(element, "point_based")
    for case, threshold in THRESHOLDS.items():
        joint = Model(preset("tubular_joint", case=case))
        print(joint.spec.name, f"ddmac {exact_cost(pretrained(joint)):.0f}")
        for agent in ("point_based", "interval", "threshold"):
            solve(joint, agent)
        solve(joint, "threshold", threshold=threshold)
        solve(joint, "schedule", years=[11])
