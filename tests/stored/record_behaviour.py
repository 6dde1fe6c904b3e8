"""Store what a release offers and does, once: `python tests/stored/record_behaviour.py NUMBER`."""

import inspect
import json
import shutil
import sys
from importlib import import_module
from pathlib import Path

import gymnasium
import numpy as np
import yaml

import imp_agents
import imp_gym
from imp_agents.agent import AGENTS, agent_class
from imp_agents.cli.main import COMMANDS
from imp_agents.policies import shipped_run
from imp_gym.spec.presets import FILES

ROOT = Path(__file__).parents[2]
MODULES = ("imp_gym", "imp_gym.sb3", "imp_gym.pettingzoo", "imp_agents")
CASES = {
    "zayas": ("Zayas-v0", {}),
    "zayas_independent": ("Zayas-v0", {"rho": 0.0}),
    "k_out_of_n": ("KOutOfN-v0", {}),
    "jacket": ("Jacket-v0", {}),
    "jacket_repair": ("JacketRepair-v0", {}),
    "jacket_repair_perfect": ("JacketRepair-v0", {"repair": "perfect"}),
    "tubular_joint_1d": ("TubularJoint-v0", {}),
    "tubular_joint_2d": ("TubularJoint-v0", {"case": "2d"}),
    "tubular_joint_fad": ("TubularJoint-v0", {"case": "fad"}),
    "fatigue_element": ("FatigueElement-v0", {}),
    "k_out_of_n_published": (
        "KOutOfN-v0",
        {"rho": 0.8, "campaign": True, "accounting": "published"},
    ),
    "k_out_of_n_static": ("KOutOfN-v0", {"n": 4, "rho": 0.4, "filter": "static"}),
    "bridge_deck": ("Custom-v0", {"spec": imp_gym.load_spec(FILES["bridge_deck"]).as_data()}),
    "zayas_v1": ("Zayas-v1", {}),
    "imprl": ("Imprl-v0", {}),
    "imprl_5": ("Imprl-v0", {"n": 5}),
    "turbines": ("WindFarm-v0", {}),
    "wind_farm": ("Custom-v0", {"spec": imp_gym.load_spec(FILES["wind_farm"]).as_data()}),
}


def arguments(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def described(thing):
    """A function's arguments; or a class's, and those of its public methods."""
    if not inspect.isclass(thing):
        return {"": arguments(thing)}
    ours = [cls for cls in thing.__mro__ if cls.__module__.startswith("imp_")]
    members = {name: value for cls in ours[::-1] for name, value in vars(cls).items()}
    return {
        name: arguments(getattr(thing, name)) if callable(getattr(thing, name)) else None
        for name, value in members.items()
        if (name == "__init__" or name[0] != "_") and hasattr(value, "__get__")
    }


def surface():
    modules = {name: import_module(name) for name in MODULES}
    configs = {
        path.relative_to(ROOT / "conf").with_suffix("").as_posix(): yaml.safe_load(path.read_text())
        for path in sorted((ROOT / "conf").rglob("*.yaml"))
    }
    return {
        "names": {
            f"{name}:{key}": described(getattr(module, key))
            for name, module in modules.items()
            for key in module.__all__
        },
        "ids": sorted(name for name in gymnasium.registry if name.startswith("imp_gym/")),
        "agents": {name: arguments(agent_class(name)) for name in AGENTS},
        "commands": list(COMMANDS),
        "examples": list(FILES),
        "options": {name: sorted(set(keys) - {"defaults"}) for name, keys in configs.items()},
    }


def life(policy, env_id, keywords):
    env = gymnasium.make(f"imp_gym/{env_id}", component_rewards=True, **keywords).unwrapped
    chances = (0.55, 0.35, 0.1) if env.model.size == 1 else (0.87, 0.11, 0.02)
    actions = np.random.default_rng(1).choice(3, (env.horizon, env.model.size), p=chances)
    actions *= env.model.reachable
    first, _ = env.reset(seed=1)
    observations, rewards, _, _, infos = zip(*map(env.step, actions), strict=True)
    observations = np.array([first, *observations])
    stored = {"actions": actions, "observations": observations, "rewards": np.array(rewards)}
    stored |= {f"info_{key}": np.array([info[key] for info in infos]) for key in infos[0]}
    stored["features"] = imp_gym.ComponentFeatures(env).observation(observations[5])
    if run := shipped_run(env.model):
        shutil.copy(run / "best.pt", policy)
        stored["policy_actions"] = imp_agents.pretrained(env).predict(observations[:-1])[0]
    return stored


if __name__ == "__main__":
    folder, policies = (
        Path(__file__).with_name(kind + sys.argv[1]) for kind in ("release", "policies")
    )
    folder.mkdir()
    policies.mkdir()
    (folder / "surface.json").write_text(json.dumps(surface()) + "\n")
    (folder / "cases.json").write_text(json.dumps(CASES) + "\n")
    for name, case in CASES.items():
        np.savez_compressed(folder / f"{name}.npz", **life(policies / f"{name}.pt", *case))
