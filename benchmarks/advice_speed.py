"""CPU time and peak memory of `imp-gym advise`, from its start to its report.

    python benchmarks/advice_speed.py [FOLDER YEAR]

A folder has a structure.yaml and a records.csv of your own. The other structures are invented.
"""

import csv
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

TODAY = "2025-09-01"
RECORDS = ["year", "component", "action", "outcome", "size_mm", "method"]


def imp_gym(*arguments: str, **environment: str) -> tuple[float, float]:
    """CPU seconds, and GB at the peak."""
    command = [sys.executable, "-c", "from imp_agents.cli.main import main; main()", *arguments]
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen(command, env=os.environ | environment, **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"imp-gym {' '.join(arguments)} failed")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1e6


def write(path: Path, rows: list[list]) -> None:
    with path.open("w", newline="") as file:
        csv.writer(file).writerows(rows)


def welds(folder: Path, count: int) -> Path:
    """Each with its own fatigue life. The shortest-lived tenth has been inspected twice."""
    imp_gym("init", "env=weld_register", f"out={folder}")
    random = np.random.default_rng(0)
    lives = np.sort(45 * np.exp(random.uniform(0, 3.5, count))).round(1)
    rows = [[f"W{n}", f"M{n // 2}", life, 16 + n % 4 * 5, 2.2] for n, life in enumerate(lives)]
    write(
        folder / "welds.csv",
        [["name", "member", "fatigue_life_years", "thickness_mm", "rsr"], *rows],
    )
    records = [RECORDS]
    for day in ("2016-06-21", "2022-06-21"):
        for n in range(count // 10):
            found = random.random() < 0.12
            records.append([day, f"W{n}", "inspect", "detected" if found else "none", "", "MPI"])
            records += [[day, f"W{n}", "repair", "", "", "weld"]] * found
    write(folder / "records.csv", records)
    return folder


def bridge_parts(folder: Path, count: int) -> Path:
    """Each with its own costs, under one budget."""
    imp_gym("init", "env=rated_bridge", f"out={folder}")
    random, spec = np.random.default_rng(0), folder / "structure.yaml"
    spec.write_text(spec.read_text().replace("amount: 150", f"amount: {30 * count}"))
    rows = [[f"P{n}", random.integers(8, 20), random.integers(60, 140)] for n in range(count)]
    write(folder / "parts.csv", [["name", "patch cost", "replace cost"], *rows])
    falls = (random.random((3, count)) < 0.2).cumsum(0)
    ratings = random.integers(6, 9, count) - falls
    days = "2021-05-11", "2023-05-16", "2025-04-29"
    records = [
        [day, f"P{n}", "inspect", ratings[t, n]] for t, day in enumerate(days) for n in range(count)
    ]
    write(folder / "records.csv", [RECORDS[:4], *records])
    return folder


def main(own_folder: str | None = None, year: str = TODAY) -> None:
    with tempfile.TemporaryDirectory() as name:
        root = Path(name)

        def advise(title: str, folder: Path, year: str = TODAY, **environment: str) -> None:
            files = f"env.spec={folder / 'structure.yaml'}", f"records={folder / 'records.csv'}"
            options = f"year={year}", f"out={root / 'advice'}", "overwrite=true"
            seconds, peak = imp_gym("advise", "env=custom", *files, *options, **environment)
            print(f"{title}: {seconds:.1f} CPU s, {peak:.2f} GB", flush=True)

        imp_gym("init", "env=weld_register", f"out={root / 'jacket'}")
        cache = {"IMP_GYM_CACHE": str(root / "cache")}
        advise("the jacket tutorial, from an empty cache", root / "jacket", **cache)
        advise("the jacket tutorial", root / "jacket", **cache)
        if own_folder:
            advise(own_folder, Path(own_folder), year, **cache)
        advise("40 bridge parts", bridge_parts(root / "bridge", 40), **cache)
        for count in (100, 1000):
            advise(f"{count:,} welds", welds(root / str(count), count), **cache)


if __name__ == "__main__":
    main(*sys.argv[1:])
