"""Store files of the present format, once: `python tests/stored/record.py`."""

import subprocess
import sys
from pathlib import Path

import yaml

from imp_agents import evaluate, make_agent
from imp_agents.checkpoints import CHECKPOINTS
from imp_agents.monitor import Monitor
from imp_gym import Model
from imp_gym.files.storage import write_json

sys.path.insert(0, str(Path(__file__).parents[1]))
from structures import rated, welds

SYSTEM = welds(limits={"component_annual_failure_probability": 0.2, "budget": 40})
SINGLE = rated(1, costs={"inspection": 0.3, "repair": 15, "failure": 100})
SMALL = {"episodes": 2000, "actor_width": 8, "critic_width": 8, "buffer_rounds": 1}
AGENTS = {
    "ddmac": (SYSTEM, SMALL),
    "joint_critic": (welds(), SMALL | {"episodes": 20, "joint": {"episodes": 4000, "width": 8}}),
    "ddmac_paper": (SYSTEM, SMALL | {"actor_learning_rate": (0.01, 0.001)}),
    "ppo": (SYSTEM, {"episodes": 4000, "width": 8, "learning_rate": 0.02}),
    "priority": (SYSTEM, {"search_episodes": 1000}),
    "point_based": (SINGLE, {}),
    "limid": (SINGLE, {}),
    "threshold": (SINGLE, {}),
    "schedule": (SINGLE, {}),
}


class SaveOnce(Monitor):
    def __init__(self, agent, path):
        self.agent, self.path = agent, path

    def checkpoint(self):
        if not self.path.exists():
            self.agent.save(self.path)


if __name__ == "__main__":
    folder = Path(__file__).with_name(f"format{CHECKPOINTS.number}")
    folder.mkdir()
    costs = {}
    for name, (spec, settings) in AGENTS.items():
        agent = make_agent("ddmac" if "joint" in settings else name, Model(spec), **settings)
        agent.learn(0, SaveOnce(agent, folder / "unfinished.pt")).save(folder / f"{name}.pt")
        costs[name] = evaluate(agent, episodes=200).cost.mean
    write_json(folder / "costs.json", {"costs": costs})
    (folder / "spec.yaml").write_text(yaml.safe_dump(Model(SYSTEM).spec.as_data(), sort_keys=False))
    command = "train env=custom env.spec=spec.yaml agent=interval agent.search_episodes=500"
    options = ["baselines=[do_nothing]", "episodes=200", "out=run"]
    subprocess.run(["imp-gym", *command.split(), *options], cwd=folder, check=True)
    for path in [*folder.glob("run/*.png"), *folder.glob("run/events.*")]:
        path.unlink()
