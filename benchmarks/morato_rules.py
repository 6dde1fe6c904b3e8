"""The ten rules of Table A.1 in Morato et al. (2023), under both accountings.

python benchmarks/morato_rules.py
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

from imp_agents import evaluate, make_agent
from imp_gym import Model, preset

#: The preset, rho, whether campaigns cost money, the interval and the count.
RULES = (
    ("k_out_of_n", 0, False, 6, 10),
    ("k_out_of_n", 0.4, False, 6, 10),
    ("k_out_of_n", 0.8, False, 6, 8),
    ("k_out_of_n", "unequal", False, 5, 7),
    ("k_out_of_n", 0, True, 5, 10),
    ("k_out_of_n", 0.4, True, 6, 10),
    ("k_out_of_n", 0.8, True, 5, 7),
    ("k_out_of_n", "unequal", True, 8, 10),
    ("zayas", 0, False, 10, 16),
    ("zayas", 0.4, False, 10, 16),
)

if __name__ == "__main__":
    print("| structure | rho | campaign cost | their rule | `published` | `exact` |")
    print("|---|---|---|---|---|---|")
    for name, rho, campaign, interval, count in RULES:
        spec = preset(
            name, rho=rho, campaign=campaign, **({"version": 1} if name == "zayas" else {})
        )
        rules = (
            make_agent("interval", Model(spec, accounting), interval=interval, count=count)
            for accounting in ("published", "exact")
        )
        costs = " | ".join(str(evaluate(rule).cost) for rule in rules)
        setting = f"{spec.name} | {rho} | {'yes' if campaign else 'no'}"
        print(f"| {setting} | {interval}/{count} | {costs} |", flush=True)
