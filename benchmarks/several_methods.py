"""DDMAC with several methods and repairs: against the solver, and against a single method.

python benchmarks/several_methods.py [one_component] [welds]
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys

from imp_agents import evaluate, exact_cost, make_agent
from imp_gym import Model, load_spec, preset
from imp_gym.spec.presets import FILES


def one_component() -> None:
    data = preset("k_out_of_n", n=1).as_data() | {"format": 2, "horizon_years": 20}
    del data["inspection"], data["repair"]
    data |= {
        "costs": {"failure": 10_000},
        "inspections": {
            "visual": {"cost": 0.4, "detection": {"model": "exponential", "mean_mm": 16}},
            "NDT": {"cost": 2, "detection": {"model": "log_logistic", "median_mm": 3, "shape": 2}},
        },
        "repairs": {"grind": {"cost": 12, "success": 0.8}, "weld": {"cost": 30}},
    }
    model = Model(data)
    solver, learner = (make_agent(name, model).learn() for name in ("point_based", "ddmac"))
    for agent in (solver, learner):
        cost, per_life = evaluate(agent, episodes=200_000).cost, evaluate(agent).actions.sum(0)
        print(
            f"{agent.name}: exactly {exact_cost(agent)}, simulated {cost}; actions {per_life[1:]}"
        )
    print("the solver's bounds:", solver.details(), flush=True)


def welds() -> None:
    spec = load_spec(FILES["weld_methods"])
    results = {}
    for held_to in (None, *(spec.inspections or ())):
        data = spec.as_data()
        for component in data["components"] if held_to else ():
            is_open = held_to in component.get("inspections", data["inspections"])
            component["inspections"] = [held_to] * is_open
        # Lives with many measured cracks are slow, so every training is kept short.
        agent = make_agent("ddmac", Model(data), episodes=8000)
        results[held_to] = found = evaluate(agent.learn(), episodes=4000)
        difference = results[None].minus(found)
        print(
            f"{held_to or 'every method'}: {found.cost}; "
            f"actions {found.actions.sum(0)[1:].round(2)}; "
            f"every method less this {difference.mean:.2f} ± {difference.stderr:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (one_component, welds)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
