"""The finished cases of a table, kept on disk so that an interrupted build can go on."""

import hashlib
from dataclasses import asdict
from pathlib import Path

from ...errors import InputError
from ...files.storage import read_json, write_json
from ...spec.frame import Frame
from .analysis import Pushover


def save_cases(path: Path, frame: Frame, cases: dict[str, Pushover]) -> None:
    stored = {label: asdict(result) for label, result in cases.items()}
    write_json(path, {"frame": _fingerprint(frame), "cases": stored})


def load_cases(path: Path, frame: Frame) -> dict[str, Pushover]:
    """The cases saved for this frame, by the label of their row; none if there is no file."""
    if not path.exists():
        return {}
    remedy = "delete it to start again, or choose another output folder"
    try:
        stored = read_json(path)
        fingerprint = stored["frame"]
        cases = {label: Pushover(**fields) for label, fields in stored["cases"].items()}
    except InputError as error:
        raise InputError(f"{error}; {remedy}") from None
    except (KeyError, TypeError, AttributeError):
        raise InputError(f"{path}: not a file of pushover cases; {remedy}") from None
    if fingerprint != _fingerprint(frame):
        raise InputError(f"{path}: holds the cases of a different frame; {remedy}")
    return cases


def _fingerprint(frame: Frame) -> str:
    """A digest of all that the capacities depend on: not the title or the hotspots."""
    mechanics = frame.model_dump_json(exclude={"name": True, "members": {"__all__": {"hotspots"}}})
    return hashlib.sha256(mechanics.encode()).hexdigest()
