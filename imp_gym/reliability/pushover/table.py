"""A frame's capacity for every combination of lost members."""

import csv
import io
import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

from ...errors import InputError, whole_number
from ...files.storage import write_json, write_text
from ...spec.frame import Frame
from .analysis import Pushover, check_intact, push_over
from .checkpoint import load_cases, save_cases
from .topology import load_bearing_members

MAX_REMOVABLE_MEMBERS = 16
SAVE_INTERVAL_S = 10.0
TABLE_FILE = "capacity.csv"
SUMMARY_FILE = "pushover.json"
CASES_FILE = "cases.json"


@dataclass(frozen=True)
class CapacityTable:
    """Row `r` has lost the removable members whose bits are set in `r`, the first being bit 0."""

    labels: list[str]
    capacity_kn: NDArray[np.float64]
    cases: dict[str, Pushover]
    """The distinct analyses, each under the label of the first row that needs it."""
    resumed: int
    """How many of them an earlier build had finished."""

    @property
    def not_converged(self) -> dict[str, Pushover]:
        return {label: case for label, case in self.cases.items() if not case.converged}


def build_capacity_table(
    frame: Frame, out: str | Path, workers: int = 1, progress: bool = True, restart: bool = False
) -> CapacityTable:
    """Analyse the cases that `out` does not hold yet, and write the table there.

    `restart` discards what an earlier build left in `out`.
    """
    workers = whole_number("workers", workers, 1)
    _check_size(frame)
    check_intact(frame)
    out = Path(out)
    rows = _removal_combinations(frame.removable)
    separator = "" if all(len(name) == 1 and name.isalpha() for name in frame.removable) else "+"
    labels = [separator.join(removed) for removed in rows]

    # Rows that differ only in members that carry nothing share one analysis.
    first_row: dict[tuple[str, ...], int] = {}
    case_rows = [
        first_row.setdefault(load_bearing_members(frame, removed), row)
        for row, removed in enumerate(rows)
    ]
    needed = {labels[row]: rows[row] for row in first_row.values()}

    if restart:
        for name in (TABLE_FILE, SUMMARY_FILE, CASES_FILE):
            (out / name).unlink(missing_ok=True)
    finished = load_cases(out / CASES_FILE, frame)
    resumed = len(finished)
    _analyse_missing(frame, needed, finished, out / CASES_FILE, workers, progress)

    peaks_kn = np.array([finished[labels[row]].capacity_kn for row in case_rows])
    cases = {label: finished[label] for label in needed}
    table = CapacityTable(labels, minimum_over_subsets(peaks_kn), cases, resumed)
    _write_table(out, frame, table)
    return table


def minimum_over_subsets(capacity_kn: NDArray[np.float64]) -> NDArray[np.float64]:
    """Lower each row to the weakest row on the way to it, so that no loss adds strength."""
    lowest = capacity_kn.copy()
    for bit in range(len(lowest).bit_length() - 1):
        pairs = lowest.reshape(-1, 2, 1 << bit)
        np.minimum(pairs[:, 0], pairs[:, 1], out=pairs[:, 1])
    return lowest


def _check_size(frame: Frame) -> None:
    count = len(frame.removable)
    if count > MAX_REMOVABLE_MEMBERS:
        raise InputError(
            f"members: {count} are removable, which makes {2**count:,} cases; the limit is "
            f"{MAX_REMOVABLE_MEMBERS} members ({2**MAX_REMOVABLE_MEMBERS:,} cases)"
        )


def _removal_combinations(names: Sequence[str]) -> list[tuple[str, ...]]:
    return [
        tuple(name for bit, name in enumerate(names) if row >> bit & 1)
        for row in range(2 ** len(names))
    ]


def _analyse_missing(
    frame: Frame,
    needed: dict[str, tuple[str, ...]],
    finished: dict[str, Pushover],
    checkpoint: Path,
    workers: int,
    progress: bool,
) -> None:
    """Fill `finished` in, saving it regularly and however the work ends."""
    missing = [label for label in needed if label not in finished]
    if not missing:
        return
    save_cases(checkpoint, frame, finished)  # an unwritable folder should fail before the work
    saved_at = time.monotonic()
    # Spawned, not forked: the caller may hold an interpreter of its own, or threads.
    pool = ProcessPoolExecutor(workers, multiprocessing.get_context("spawn"), _prepare_worker)
    bar = tqdm(
        desc="pushover",
        total=len(needed),
        initial=len(finished),
        unit="case",
        disable=not progress,
        mininterval=0.2 if sys.stderr.isatty() else 15,
        maxinterval=60,
        smoothing=0.02,
    )
    try:
        jobs = {pool.submit(push_over, frame, needed[label]): label for label in missing}
        for job in as_completed(jobs):
            finished[jobs[job]] = job.result()
            bar.update()
            if time.monotonic() - saved_at > SAVE_INTERVAL_S:
                save_cases(checkpoint, frame, finished)
                saved_at = time.monotonic()
    finally:
        bar.close()
        save_cases(checkpoint, frame, finished)
        pool.shutdown(cancel_futures=True)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # read when OpenSees loads its own copy
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    """The workers of a killed build would otherwise wait for work for ever."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _write_table(out: Path, frame: Frame, table: CapacityTable) -> None:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(["removed", "capacity_kn"])
    writer.writerows(zip(table.labels, (f"{kn:.2f}" for kn in table.capacity_kn), strict=True))
    write_text(out / TABLE_FILE, text.getvalue())
    summary = {
        "frame": frame.name,
        "removable": list(frame.removable),
        "rows": len(table.labels),
        "cases": len(table.cases),
        "intact_capacity_kn": float(table.capacity_kn[0]),
        "not_converged": [
            {"removed": label, **asdict(case)} for label, case in table.not_converged.items()
        ],
    }
    write_json(out / SUMMARY_FILE, summary)
