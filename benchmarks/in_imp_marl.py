"""The scoreboard's policies, scored in IMP-MARL's own simulator.

    python benchmarks/in_imp_marl.py CHECKOUT outputs/benchmark/imp_marl_4of5_rho0.8 ...

Their simulator draws the findings and gives the costs. Our filter follows those findings, and
the policy acts on its beliefs. Only correlated rows are taken.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import sys
from copy import copy
from pathlib import Path
from typing import Any

import numpy as np

from imp_agents import Agent
from imp_agents.benchmark.scoreboard import standing
from imp_agents.evaluation.costs import Estimate
from imp_agents.evaluation.tables import markdown_table
from imp_gym.files.storage import read_json
from imp_gym.problem.codes import UNSEEN
from imp_gym.problem.year import Observed
from imp_gym.simulator import Batch

LIVES, AT_ONCE = 10_000, 500
INSPECT = 1


def their_simulator(env: dict[str, Any], discount: float) -> Any:
    from imp_marl.environments.struct_env import Struct

    config = {"n_comp": env["n"], "k_comp": env["k"], "campaign_cost": env["campaign"]}
    return Struct(config | {"env_correlation": True, "discount_reward": discount})


def life_costs(agent: Agent, new: Any) -> np.ndarray:
    lives, batch = [copy(new) for _ in range(AT_ONCE)], Batch(agent.model, AT_ONCE)
    year, costs = batch.observe(), np.zeros(AT_ONCE)
    for _ in range(agent.model.horizon):
        actions = agent.predict(year.observation)[0]
        found = np.zeros_like(actions)
        for number, (life, row) in enumerate(zip(lives, actions.tolist(), strict=True)):
            _, rewards, _, info = life.step(dict(zip(life.agent_list, row, strict=True)))
            costs[number] -= rewards["agent_0"]
            found[number] = info["inspection"]
        source, outcome = (np.where(actions == INSPECT, x, UNSEEN)[None] for x in (actions, found))
        year = batch.step(actions, observed=Observed(source, outcome, 0 * source, 0 * actions))
    return costs


def scored(run: Path) -> list[Any]:
    row, agent = read_json(run / "row.json"), Agent.load(run)
    if not (row["suite"] == "imp_marl" and row["env"]["rho"]):
        sys.exit(f"{run}: is not a correlated row of IMP-MARL")
    new = their_simulator(row["env"], agent.model.discount)
    np.random.seed(0)  # noqa: NPY002 (their simulator draws from the global generator)
    cost = Estimate.of(np.concatenate([life_costs(agent, new) for _ in range(LIVES // AT_ONCE)]))
    ours = Estimate(row["cost"]["mean"], row["cost"]["stderr"])
    verdict = standing(row | {"cost": cost._asdict()})
    return [row["name"].removeprefix("imp_marl_"), ours, cost, row["learned"], verdict]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="a checkout of IMP-MARL")
    parser.add_argument("runs", type=Path, nargs="+", help="folders of the scoreboard's rows")
    arguments = parser.parse_args()
    sys.path.insert(0, str(arguments.checkout))
    header = ["setting", "in our simulator", "in theirs", "their best", ""]
    print(markdown_table(header, [scored(run) for run in arguments.runs]))
