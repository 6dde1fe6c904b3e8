"""What the advice's figures rest on: the files, the parameters and the records."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from imp_gym.problem.codes import DETECTED, MONITORING
from imp_gym.problem.definition import Problem
from imp_gym.records.log import Log

from .wording import Dates

Data = dict[str, Any]


def basis(log: Log, hashes: dict[Path, str], dates: Dates) -> Data:
    problem, table = log.model, log.model.actions
    records = [
        {
            "row": record.row.label,
            "when": dates.of_record(record),
            "component": problem.names[record.component],
            "action": "monitoring" if record.action == MONITORING else table.names[record.action],
            "outcome": None
            if record.is_repair
            else table.components[record.component].outcomes[record.action][record.outcome],
            "size_mm": record.size_mm if record.size_mm and record.outcome == DETECTED else None,
            "remaining_mm": record.size_mm
            if record.size_mm and record.outcome != DETECTED
            else None,
        }
        for record in sorted(
            log.records,
            key=lambda r: (r.latest_time, r.component, r.is_repair),
        )
    ]
    return {
        "version": version("imp-gym"),
        "files": [{"name": path.name, "sha256": digest} for path, digest in hashes.items()],
        "spec_sha256": problem.spec.fingerprint(),
        "parameters": _parameters(problem),
        "overridden_by_calibration": problem.spec.overridden_inputs(),
        "records": records,
    }


def _parameters(problem: Problem) -> list[Data]:
    """Of each component whose law has any to show."""
    spec = problem.spec
    return [
        {
            "component": name,
            "model": law.model,
            "rsr": component.rsr,
            "installed": component.installed and component.installed.isoformat(),
            **described,
        }
        for name, component in zip(problem.names, spec.each_component, strict=True)
        if (described := (law := spec.deterioration_of(component)).description(spec))
    ]
