"""Small structures and helpers that several test modules use."""

import json
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np

from imp_gym import History, preset
from imp_gym.spec.presets import FILES

ROOT = Path(__file__).parents[2]
IDS = sorted(name for name in gymnasium.registry if name.startswith("imp_gym/"))


def keywords_for(env_id):
    return {"spec": FILES["bridge_deck"]} if "Custom" in env_id else {}


def rated(count=3, horizon=6, **changes):
    """Components with three condition states, small enough to enumerate."""
    return {
        "horizon_years": horizon,
        "discount": 0.9,
        "costs": {"inspection": 1, "repair": 5, "campaign": 2, "failure": 300},
        "deterioration": {
            "wear": {
                "model": "markov",
                "initial": [0.6, 0.35, 0.05],
                "after_repair": [0.9, 0.1, 0],
                "matrices": [
                    [[0.9, 0.09, 0.01], [0, 0.8, 0.2], [0, 0, 1]],
                    [[0.7, 0.25, 0.05], [0, 0.7, 0.3], [0, 0, 1]],
                ],
            }
        },
        "inspection": {"detection": {"model": "table", "by_state": [0.1, 0.6, 0.95]}},
        "components": [{"name": "part", "count": count}],
        "system": {"type": "k_out_of_n", "k": max(count - 1, 1)},
    } | changes


def edited(name, keywords=None, **changes):
    return preset(name, **(keywords or {})).as_data() | changes


def history_of(count, years, events):
    """`events` maps (step, component) to 'repair', 'none', 'detected' or a measured size."""
    actions, outcomes = np.zeros((years, count), int), np.full((years, count), -1)
    sizes = np.zeros((years, count))
    for at, event in events.items():
        actions[at] = 2 if event == "repair" else 1
        if event != "repair":
            outcomes[at] = event != "none"
            sizes[at] = 0 if isinstance(event, str) else event
    return History(actions, outcomes, sizes)


def play(env, years, seed=0, chances=(0.7, 0.25, 0.05)):
    """Random actions. Returns them, the infos, and the last observation."""
    actions = np.random.default_rng(seed).choice(3, (years, *env.action_space.shape), p=chances)
    env.reset(seed=seed)
    steps = [env.step(action) for action in actions]
    return actions, [step[4] for step in steps], steps[-1][0]


def read(path):
    return json.loads(Path(path).read_text(encoding="utf-8"))


def python(*arguments, **options):
    done = subprocess.run(
        [sys.executable, *map(str, arguments)],
        capture_output=True,
        text=True,
        timeout=300,
        **options,
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def welds(**changes):
    """On the chain: three methods of which one measures, monitoring, and a repair that may fail."""
    spec = edited("k_out_of_n", {"n": 3, "rho": 0.4}, format=2, horizon_years=12)
    del spec["inspection"], spec["repair"]
    curve = {"model": "log_logistic", "median_mm": 1.2, "shape": 0.9}
    return spec | {
        "costs": {"failure": 1e4, "campaign": 1},
        "inspections": {
            "FMD": {"cost": 0.2, "detection": {"model": "through_crack", "probability": 0.95}},
            "visual": {"cost": 0.5, "detection": {"model": "exponential", "mean_mm": 12}},
            "NDT": {"cost": 2, "detection": curve, "measures_size": True, "sizing_error_mm": 0.5}
            | {"immediate_repair": "grind", "repair_threshold_mm": 1.0},
        },
        "repairs": {"grind": {"cost": 5, "success": 0.7}, "weld": {"cost": 20}},
        "monitoring": {"detection": curve | {"median_mm": 15}, "measures_size": True},
        **changes,
    }
