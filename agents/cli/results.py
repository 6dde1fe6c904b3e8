"""How `train` and `evaluate` end: result.json, a table, and figures."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from imp_gym import Model
from imp_gym.files.interrupts import check_interrupt
from imp_gym.files.storage import write_json

from ..agent import Agent
from ..evaluation.costs import Evaluation
from ..evaluation.tables import format_table
from ..resources.effort import episodes_within
from ..solvers.exact.outcome_tree import exact_cost
from .baselines import parameters_of
from .figures import draw_figures
from .job import Job
from .sources import LEARNERS, Subject


def episode_count(
    job: Job, model: Model, seconds: float = 25, most: int = 10_000, fewest: int = 200
) -> int:
    if job["episodes"] is None:
        return episodes_within(model, seconds, fewest, most)
    return job.episodes(2)


def report(
    job: Job,
    folder: Path,
    subject: Subject,
    result: Evaluation,
    baselines: dict[str, tuple[Any, Evaluation]],
    more: dict[str, Any],
) -> None:
    model, policy, episodes = subject.model, subject.policy, len(result.parts)
    rows = [(subject.name, policy, result), *((name, *pair) for name, pair in baselines.items())]
    draw_figures(folder, model, policy, job["seed"], [(name, found) for name, _, found in rows])
    is_agent = isinstance(policy, Agent)
    exact = exact_cost(policy) if is_agent else None
    details = policy.details() if is_agent else {}
    device = str(getattr(policy, "device", "cpu"))
    check_interrupt()
    # Written last: a folder with this file holds a finished run.
    write_json(
        folder / "result.json",
        {
            "cost": result.cost._asdict(),
            "exact_cost": exact,
            "breakdown": result.breakdown,
            "actions_per_life": dict(
                zip(model.actions.names[1:], result.actions.sum(0)[1:].tolist(), strict=True)
            ),
            "compliance": result.compliance._asdict(),
            "limits": model.spec.limits and model.spec.limits.model_dump(exclude_none=True),
            "episodes": episodes,
            "seed": job["seed"],
            "agent": subject.name,
            "parameters": parameters_of(policy),
            "details": details,
            "structure": model.spec.name,
            "accounting": model.accounting,
            "correlation_fit_error": model.correlation_fit_error,
            "baselines": {
                name: found.cost._asdict()
                | {
                    "parameters": parameters_of(rival),
                    "breakdown": found.breakdown,
                    "compliance": found.compliance._asdict(),
                    "difference": result.minus(found)._asdict(),
                }
                for name, (rival, found) in baselines.items()
            },
            "options": {key: value for key, value in job.given.items() if key != "out"},
            "device": device,
            "version": version("imp-gym"),
            **more,
        },
    )
    heading = f"{model.spec.name}, {model.accounting} accounting, {episodes:,} fresh episodes"
    print(f"\n{heading}, on device {device}")
    print(_table(rows), _compliance_table(model, rows), sep="\n\n")
    for key, value in ({} if exact is None else {"exact_cost": exact} | details).items():
        print(f"{key}: {value:.6g}" if isinstance(value, float) else f"{key}: {value}")
    cheaper = [name for name, _, found in rows[1:] if result.minus(found).interval[0] > 0]
    if cheaper and subject.name in LEARNERS:
        print(f"Note: {' and '.join(cheaper)} cost less; try more episodes or another seed.")
    print(f"Written to {folder}")


def _table(rows: list[tuple[str, Any, Evaluation]]) -> str:
    first, lines = rows[0][2], []
    for position, (name, policy, found) in enumerate(rows):
        low, high = first.minus(found).interval
        share = f" ({first.cost.mean / found.cost.mean - 1:+.0%})" if found.cost.mean else ""
        rule = {} if getattr(policy, "name", "") in LEARNERS else parameters_of(policy)
        lines.append(
            [
                name,
                str(found.cost),
                *(
                    f"{part:.4g}" if part < 1000 else f"{part:.0f}"
                    for part in found.breakdown.values()
                ),
                f"{low:+.5g} to {high:+.5g}{share}" if position else "",
                " ".join(f"{key}={value}" for key, value in rule.items() if value is not None),
            ]
        )
    return format_table(["agent", "cost", *first.breakdown, "difference (95%)", ""], lines)


def _compliance_table(model: Model, rows: list[tuple[str, Any, Evaluation]]) -> str:
    titles = {"highest_annual_failure_probability": "highest annual probability"}
    if model.limits and model.limits.system_target < np.inf:
        titles["highest_system_annual_failure_probability"] = "the system's"
    if model.limits:
        titles |= {
            "actions_added": "per life: actions added",
            "actions_dropped": "dropped",
            "years_with_a_limit_missed": "years with a limit missed",
            "budget_overrun": "budget overrun",
        }
    lines = [
        [name, *(f"{getattr(found.compliance, key):.3g}" for key in titles)]
        for name, _, found in rows
    ]
    return format_table(["agent", *titles.values()], lines)
