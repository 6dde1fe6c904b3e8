"""A job that comes again for its folder: in a sweep that is run once more, or after a requeue."""

import hashlib
import os
import re
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from imp_gym import Spec, load_spec
from imp_gym.files.storage import read_json, write_json

from .job import Job
from .structures import spec_from

_RECORD = "job.json"
_NO_PART_OF_THE_TASK = ("out", "overwrite", "device", "threads", "checkpoint_seconds")
_NAMING_FILES = ("run", "resume", "policy", "records", "vec_normalize", "baselines")


class Repeat:
    """Any other job that finds the folder taken is refused, as a single command is."""

    def __init__(self, job: Job) -> None:
        self._job, self._folder = job, job.path("out")
        with warnings.catch_warnings(action="ignore"):  # the command reads the spec again
            self._task = _task(job.config, spec_from(job["env"]))
        self._is_same = self._earlier_task() == self._task

    @classmethod
    def of(cls, job: Job) -> "Repeat | None":
        may_come_again = job.in_sweep or (_is_requeued() and "out" in job.given)
        return cls(job) if may_come_again and "env" in job.config else None

    @property
    def is_finished(self) -> bool:
        return self._is_same and not self._job["overwrite"] and self._job.has_result()

    def remaining_job(self) -> Job:
        """The job, resuming its training if that was cut off."""
        job = self._job
        was_cut_off = (self._folder / "run.json").exists() and not job.has_result()
        # A job that overwrote its own progress at every requeue might never end.
        if self._is_same and was_cut_off and (_is_requeued() or not job["overwrite"]):
            resume = {"resume": str(self._folder)}
            return replace(job, config=job.config | resume, given=job.given | resume)
        return job

    def note_start(self) -> None:
        (self._folder / _RECORD).unlink(missing_ok=True)

    def note_end(self) -> None:
        write_json(self._folder / _RECORD, {"task": self._task})

    def _earlier_task(self) -> dict[str, Any] | None:
        if (self._folder / _RECORD).exists():
            return read_json(self._folder / _RECORD).get("task")
        if (self._folder / "run.json").exists():
            run = read_json(self._folder / "run.json")
            with warnings.catch_warnings(action="ignore"):
                return _task(run["config"], load_spec(run["spec"]))
        return None


def _is_requeued() -> bool:
    return os.environ.get("SLURM_RESTART_COUNT", "0") != "0"


def _task(config: dict[str, Any], spec: Spec) -> dict[str, Any]:
    """All that decides a result. An edited file makes another task, even under its old name."""
    values = [config.get(key) for key in _NAMING_FILES]
    names = [name for value in values for name in (value if isinstance(value, list) else [value])]
    return {
        # As text, since JSON has no infinity.
        "options": {k: repr(v) for k, v in config.items() if k not in _NO_PART_OF_THE_TASK},
        "spec": hashlib.sha256(repr(spec.as_data()).encode()).hexdigest(),
        "files": [_digest(name) for name in names if isinstance(name, str)],
    }


def _digest(name: str) -> str | None:
    """The SHA-256 of a file, FILE.py:FUNCTION or a run's checkpoint. None for an agent's name."""
    path = Path(re.sub(r"(?<=\.py):\w+$", "", name)).expanduser()
    path = path / "best.pt" if os.path.isdir(path) else path
    return hashlib.sha256(path.read_bytes()).hexdigest() if os.path.isfile(path) else None
