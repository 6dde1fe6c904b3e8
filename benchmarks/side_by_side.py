"""Batched speed on the presets, beside that of another installation such as an earlier release.

    python benchmarks/side_by_side.py OTHER/.venv/bin/python [SETTING ...]

The two take turns at whole episodes, so that a busy spell of the machine hits them alike. A speed
is the best of their timings, in CPU time, and the ratio is the median of the turns' own.
Actions are 85% nothing, 13% inspect and 2% repair.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import subprocess
import sys
import time

import gymnasium
import numpy as np

SETTINGS = {
    "k_out_of_n": ("KOutOfN-v0", 1024, {}),
    "k_out_of_n_rho0.4": ("KOutOfN-v0", 1024, {"rho": 0.4}),
    "k_out_of_n_unequal": ("KOutOfN-v0", 256, {"rho": "unequal"}),
    "zayas": ("Zayas-v0", 256, {}),
    "zayas_rho0": ("Zayas-v0", 1024, {"rho": 0.0}),
    "tubular_joint": ("TubularJoint-v0", 4096, {}),
    "fatigue_element": ("FatigueElement-v0", 4096, {}),
    "jacket": ("Jacket-v0", 16, {}),
}
FEWEST_TURNS, TURNS, SECONDS = 8, 40, 6


def serve() -> None:
    """For each setting named on standard input: one episode's steps per CPU second."""
    envs = {}
    for turn, name in enumerate(map(str.strip, sys.stdin)):
        env_id, lives, keywords = SETTINGS[name]
        if name not in envs:
            envs = {name: gymnasium.make_vec(f"imp_gym:imp_gym/{env_id}", lives, **keywords)}
        env, random = envs[name], np.random.default_rng(turn)
        actions = random.choice(3, (env.horizon, *env.action_space.shape), p=[0.85, 0.13, 0.02])
        started = time.process_time()
        env.reset(seed=turn)
        for each in actions:
            env.step(each)
        print(lives * env.horizon / (time.process_time() - started), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("python", help="the other installation's interpreter")
    parser.add_argument("settings", nargs="*", help=f"of {', '.join(SETTINGS)}; by default all")
    arguments, pipe = parser.parse_args(), subprocess.PIPE
    workers = [
        subprocess.Popen([python, __file__, "--serve"], stdin=pipe, stdout=pipe, text=True)
        for python in (arguments.python, sys.executable)
    ]

    def speed(worker: subprocess.Popen, name: str) -> float:
        assert worker.stdin and worker.stdout
        print(name, file=worker.stdin, flush=True)
        return float(worker.stdout.readline())

    print("| steps per second | the other | this one | ratio |\n|---|---|---|---|")
    for name in arguments.settings or SETTINGS:
        for worker in workers:  # tables and kernels are not counted
            speed(worker, name)
        timings, end = [], time.monotonic() + SECONDS
        while len(timings) < FEWEST_TURNS or (len(timings) < TURNS and time.monotonic() < end):
            timings.append([speed(worker, name) for worker in workers])
        other, own = np.max(timings, axis=0)
        ratio = np.median([ours / theirs for theirs, ours in timings])
        print(f"| {name} | {other:,.0f} | {own:,.0f} | {ratio:.2f} |", flush=True)
    for worker in workers:
        worker.communicate()


if __name__ == "__main__":
    serve() if sys.argv[1:] == ["--serve"] else main()
