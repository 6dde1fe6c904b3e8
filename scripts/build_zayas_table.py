"""Build the capacity table of Zayas-v1, imp_gym/data/zayas_v1_capacity.csv.

    python scripts/build_zayas_table.py [--out FILE]

The authors' table is not published, but fourteen of its rows follow from their notebooks
(LPris/coll_struct). Two tables that have those rows are blended, so that doing nothing costs what
it does for them. docs/reference/benchmarks.md has the method and the checks.
"""

import argparse
from pathlib import Path

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtri

from imp_agents import evaluate, make_agent
from imp_gym import Model, Spec, preset
from imp_gym.spec.base import validated
from imp_gym.spec.capacity_table import SHIPPED
from imp_gym.spec.files import read_yaml
from imp_gym.spec.presets import FILES

#: Their collapse probabilities with one brace lost.
WITHOUT = {
    "a": 2.21136e-3,
    "b": 2.44643e-2,
    "c": 1.34575e-3,
    "d": 1.33421e-3,
    "e": 2.56893e-2,
    "f": 2.50220e-2,
    "g": 9.45408e-3,
    "h": 9.80029e-3,
    "i": 1.23897e-3,
    "j": 8.75957e-4,
    "k": 7.64632e-4,
    "l": 9.40908e-4,
    "m": 7.83998e-4,
}
INTACT = 7.60661e-4
#: For independent hotspots, under `published` accounting.
COST_OF_DOING_NOTHING = 304.19
#: What each of their braces is called in our pushover model, whose X braces are mirrored.
OUR_LETTERS = "cdabghefijklm"

BITS = 1 << np.arange(len(WITHOUT))
#: [row, brace]
LOST = np.arange(2 * BITS[-1])[:, None] & BITS > 0
FRAME = read_yaml(FILES["zayas_v1"])
SYSTEM = validated(Spec, FRAME, "zayas_v1").system


def log_capacity(probability: np.ndarray) -> np.ndarray:
    """Under a lognormal load this is linear in the reliability index."""
    assert SYSTEM.load_kn
    return np.log(SYSTEM.load_kn.at_score(-ndtri(np.minimum(probability, 1 - 1e-16))))


def by_pushover() -> np.ndarray:
    """Our pushover's losses, each brace's corrected by what it misses of their single loss."""
    ours = np.array(preset("zayas").system.capacities_kn)
    relettered = LOST @ BITS[[list(WITHOUT).index(letter) for letter in OUR_LETTERS]]
    ratio = np.log(np.maximum(ours[relettered] / ours[0], 1e-6))
    intact, single = log_capacity(np.array(INTACT)), log_capacity(np.array([*WITHOUT.values()]))
    return intact + ratio + LOST @ (single - intact - ratio[BITS])


def by_addition() -> np.ndarray:
    """Each lost brace adds its own increase to the collapse probability."""
    return log_capacity(INTACT + LOST @ (np.array([*WITHOUT.values()]) - INTACT))


def blended(share: float) -> np.ndarray:
    """Capacities in kN. No further loss makes the frame stronger."""
    capacities = np.exp(share * by_pushover() + (1 - share) * by_addition())
    for bit, lost in zip(BITS, LOST.T, strict=True):
        rows = np.flatnonzero(lost)
        capacities[rows] = np.minimum(capacities[rows], capacities[rows - bit])
    return capacities


def idle_cost(capacities: np.ndarray) -> float:
    system = FRAME["system"] | {"table": None, "capacities_kn": capacities.tolist()}
    model = Model(FRAME | {"system": system, "correlation": {}}, "published")
    return evaluate(make_agent("do_nothing", model), episodes=1).cost.mean


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=SHIPPED["zayas_v1"])
    out = parser.parse_args().out
    share = round(brentq(lambda s: idle_cost(blended(s)) - COST_OF_DOING_NOTHING, 0, 1), 4)
    capacities, letters = blended(share).round(3), np.array([*WITHOUT])
    rows = (f"{''.join(letters[lost])},{kn:.3f}" for lost, kn in zip(LOST, capacities, strict=True))
    out.write_text("\n".join(["removed,capacity_kn", *rows, ""]), encoding="utf-8", newline="\n")
    print(f"With {share} of the pushover's table, doing nothing costs {idle_cost(capacities):.2f}.")
