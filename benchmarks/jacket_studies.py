"""The figures of docs/reproduction.md for Bismut & Straub (2021) and Schneider.

python benchmarks/jacket_studies.py [calibration] [published] [adaptation] [repair] [union]
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys
import time

import numpy as np

from imp_agents import adapt, evaluate, make_agent
from imp_agents.evaluation.costs import Estimate
from imp_gym import Filter, History, Model, preset
from imp_gym.deterioration.paris.calibration import calibrated, fit_stress, sn_failure_probability
from imp_gym.deterioration.paris.law import Paris
from imp_gym.simulator import HiddenStructures

PUBLISHED_RULE = {"interval": 7, "threshold": 0.02, "count": 9, "eta": 1.3}
# The design curve D of the UK Department of Energy. The paper names it but gives no values.
CURVE_D = {
    "log_k": 12.18,
    "log_k_sd": 0.21,
    "knee_mpa": 53.4,
    "log_k_below_knee": 15.63,
    "slope_below_knee": 5,
    "miner_sum": {"distribution": "lognormal", "mean": 1, "sd": 0.3},
}


def calibration() -> None:
    """The paper does not say how the SN model's stress scatters: a wider scatter is tried too."""
    for factor in (2, 3, 7, 10):
        weld = preset("jacket").deterioration[f"fdf{factor}"]
        assert isinstance(weld, Paris)
        block = {"fit": "stress", "design_factor": factor, "sn_curve": CURVE_D}
        data = weld.model_dump() | {"calibration": block}
        wider = Paris(**data | {"stress_mpa": data["stress_mpa"] | {"log_sd": 0.265}})
        ours = calibrated(Paris(**data), 40).stress_mpa.mean
        other = fit_stress(weld, sn_failure_probability(wider, 40)[-1], 40).stress_mpa.mean
        print(
            f"design factor {factor}: {ours:.2f}, wider {other:.2f}, paper {weld.stress_mpa.mean}"
        )


def published() -> None:
    """The rule that they chose, and the optimum of their surrogate, on the same lives."""
    results = []
    for threshold in (0.02, 1.9e-3):
        rule = PUBLISHED_RULE | {"threshold": threshold}
        agent = make_agent("priority", "imp_gym/Jacket-v0", **rule)
        evaluate(agent, episodes=2, seed=1)
        started = time.process_time()
        results.append(result := evaluate(agent, episodes=500))
        seconds = (time.process_time() - started) / 500
        print(threshold, result.cost, result.breakdown, f"{seconds:.3f} s a life", flush=True)
    print("the first less the second:", results[0].minus(results[1]))


def adaptation() -> None:
    agent = make_agent("priority", "imp_gym/Jacket-v0", **PUBLISHED_RULE, repair_threshold_mm=0)
    agent.search_episodes = 2500
    beliefs = Filter(agent.model)
    for _ in range(7):
        actions = agent.predict(beliefs.observation)[0]
        beliefs.update(actions, np.where(actions == 1, 0, -1))
    history: History = beliefs.history
    print("inspected in year 7:", np.flatnonzero(history.actions[6]) + 1)
    result = adapt(agent, history, episodes=1000)
    print(result.agent.parameters, result.unchanged.cost, result.adapted.cost, result.gain)


def repair() -> None:
    """Schneider's own grid, on common episodes; then the best of it on fresh ones."""
    for kind in ("imperfect", "perfect"):
        model = Model(preset("jacket_repair", repair=kind))
        rules = [
            make_agent(
                "priority", model, interval=interval, threshold=threshold, count=count, eta=1
            )
            for interval in (4, 8)
            for threshold in (5e-4, 1e-3)
            for count in (1, 2, 3, 4, 5, 7, 10)
        ]
        best = min(rules, key=lambda rule: evaluate(rule, episodes=100, seed=1).cost.mean)
        paper = make_agent("priority", model, interval=8, threshold=1e-3, count=7, eta=1)
        costs = (str(evaluate(rule, episodes=600).cost) for rule in (best, paper))
        print(kind, best.parameters, "costs {}, and the paper's rule {}".format(*costs))


def union() -> None:
    """Schneider's collapse by the end of life, against that with the years taken as independent.

    Given its hidden cracks, a life's years differ only by their independent loads.
    """
    model, random = Model(preset("jacket_repair")), np.random.default_rng(0)
    hidden = HiddenStructures(model, 200_000, random)
    yearly = np.array(
        [hidden.live_year(np.zeros(hidden.shape, int)).end for _ in range(model.horizon)]
    )
    collapsed = 1 - np.prod(1 - yearly, 0)
    print(f"untouched, the union over years: {Estimate.of(collapsed)}")
    print(f"years taken as independent: {1 - np.prod(1 - yearly.mean(1)):.4f}")


if __name__ == "__main__":
    studies = {
        study.__name__: study for study in (calibration, published, adaptation, repair, union)
    }
    for name in sys.argv[1:] or studies:
        studies[name]()
