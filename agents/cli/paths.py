"""Where a run keeps its files."""

from pathlib import Path
from typing import Any

from imp_gym import InputError
from imp_gym.files.storage import read_json


def checkpoint_path(run: Path) -> Path:
    if not run.exists():
        raise InputError(f"run: {run} does not exist")
    if run.is_dir() and not (run / "best.pt").exists():
        raise InputError(f"run: {run} holds no checkpoint (best.pt)")
    return run / "best.pt" if run.is_dir() else run


def run_record(folder: Path) -> dict[str, Any]:
    if not (folder / "run.json").exists():
        raise InputError(f"resume: {folder} holds no run")
    return read_json(folder / "run.json")
