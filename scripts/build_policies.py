"""Train the policies that ship in agents/policies/. Finished runs in the work folder are reused.

python scripts/build_policies.py [--runs FOLDER] [NAME ...]
"""

import argparse
import shutil
import subprocess
import sys
from pathlib import Path

from imp_agents.policies import FOLDER

# Searching the rules takes longer than the training, and changes no policy.
NO_RULES = "baselines=[do_nothing]"
POLICIES = {
    "zayas_v1": "env=zayas",
    "zayas_v1_independent": "env=zayas env.rho=0",
    "zayas": "env=zayas env.version=0",
    "zayas_independent": f"env=zayas env.version=0 env.rho=0 {NO_RULES}",
    "imprl": "env=imprl",
    "wind_farm": "env=wind_farm",
    "k_out_of_n": "env=k_out_of_n",
    "jacket": f"env=jacket {NO_RULES}",
    "jacket_repair": f"env=jacket_repair agent.episodes=3000 {NO_RULES}",
    "jacket_repair_perfect": f"env=jacket_repair env.repair=perfect agent.episodes=3000 {NO_RULES}",
    "tubular_joint_1d": "env=tubular_joint",
    "tubular_joint_2d": "env=tubular_joint env.case=2d agent.episodes=50000",
    "tubular_joint_fad": "env=tubular_joint env.case=fad agent.episodes=50000",
    "fatigue_element": "env=fatigue_element agent.episodes=50000",
}


def build(name: str, run: Path) -> None:
    if not (run / "result.json").exists():
        start = f"resume={run}" if (run / "run.json").exists() else f"out={run}"
        train = Path(__file__).with_name("train.py")
        subprocess.run([sys.executable, train, *POLICIES[name].split(), start], check=True)
    (FOLDER / name).mkdir(exist_ok=True)
    for file in ("best.pt", "result.json"):
        shutil.copy(run / file, FOLDER / name)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=Path, default=Path("outputs/policies"))
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(POLICIES))
    arguments = parser.parse_args()
    for unknown in set(arguments.names) - set(POLICIES):
        parser.error(f"unknown policy '{unknown}'")
    for name in arguments.names or POLICIES:
        build(name, arguments.runs / name)
