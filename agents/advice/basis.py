"""What the advice's figures rest on: the files, the parameters and the records."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

from imp_gym.deterioration.paris.calibration import calibrated, overridden_inputs
from imp_gym.problem.codes import MONITORING
from imp_gym.problem.definition import Problem
from imp_gym.records.log import Log
from imp_gym.spec.deterioration import Paris
from imp_gym.spec.distribution import Distribution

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
            "size_mm": record.size_mm or None,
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
        "parameters": _crack_parameters(problem),
        "overridden_by_calibration": overridden_inputs(problem.spec),
        "records": records,
    }


def _crack_parameters(problem: Problem) -> list[Data]:
    spec, found = problem.spec, []
    for name, component in zip(problem.names, spec.each_component, strict=True):
        if isinstance(given := spec.deterioration_of(component), Paris):
            crack = calibrated(given, spec.calibration_years)
            laws: dict[str, Distribution] = {
                key: getattr(crack, key)
                for key in ("stress_mpa", "initial_depth_mm", "ln_c", "exponent")
            }
            found.append(
                {
                    "component": name,
                    "fatigue_life_years": given.calibration
                    and given.calibration.fatigue_life(spec.calibration_years),
                    "thickness_mm": crack.critical_depth_mm,
                    "rsr": component.rsr,
                    "installed": component.installed and component.installed.isoformat(),
                    "calibrated": given.calibration and given.calibration.fit,
                    **{f"mean_{key}": law.expectation for key, law in laws.items()},
                }
            )
    return found
