"""`imp-gym pushover`"""

import sys
from concurrent.futures.process import BrokenProcessPool

from imp_gym import InputError
from imp_gym.reliability.pushover import CapacityTable, build_capacity_table
from imp_gym.reliability.pushover.table import CASES_FILE, SUMMARY_FILE, TABLE_FILE
from imp_gym.spec.frame import load_frame

from ..evaluation.tables import format_table
from .job import Job

_MAX_LISTED = 30


def main(job: Job) -> None:
    frame, workers = load_frame(job.path("frame")), job.whole("workers", 1, 1024)
    folder = job.output_folder()
    if (folder / TABLE_FILE).exists() and not ((folder / CASES_FILE).exists() or job["overwrite"]):
        raise InputError(
            f"out: {folder} already holds {TABLE_FILE}; choose another out=, or pass overwrite=true"
        )
    resume = f"To go on: imp-gym pushover frame={job['frame']} out={folder} workers={workers}"
    try:
        table = build_capacity_table(frame, folder, workers, restart=job["overwrite"])
    except KeyboardInterrupt:
        print(f"\n{resume}", file=sys.stderr)
        raise
    except BrokenProcessPool:
        sys.exit(f"error: an OpenSees process died; the finished cases are saved. {resume}")

    earlier = f" ({table.resumed:,} from an earlier run)" if table.resumed else ""
    print(f"{frame.name}: {len(table.labels):,} rows from {len(table.cases):,} analyses{earlier}")
    print(f"Intact capacity: {table.capacity_kn[0]:.2f} kN")
    print(_convergence_report(table))
    print(f"Written to {folder / TABLE_FILE}")


def _convergence_report(table: CapacityTable) -> str:
    rows = [
        (label or "(none)", f"{case.capacity_kn:.2f}", f"{case.final_displacement_m:.4f}")
        for label, case in table.not_converged.items()
    ]
    if not rows:
        return "Every analysis converged."
    lines = [
        f"{len(rows):,} did not converge; the table uses their highest load until then:",
        format_table(("removed", "highest load (kN)", "stopped at (m)"), rows[:_MAX_LISTED]),
    ]
    if len(rows) > _MAX_LISTED:
        lines.append(f"... {SUMMARY_FILE} lists them all")
    return "\n".join(lines)
