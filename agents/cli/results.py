"""How `train` and `evaluate` end: result.json, a table, and figures."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from imp_gym import History, Model
from imp_gym.interrupts import check_interrupt
from imp_gym.plots.costs import breakdown_figure
from imp_gym.plots.life import life_figure
from imp_gym.plots.structure import actions_figure
from imp_gym.plots.style import save
from imp_gym.simulator import Batch
from imp_gym.storage import write_json

from ..agent import Agent
from ..effort import episodes_within
from ..evaluation import MAX_EPISODES, Evaluation, Stream, episode_seeds, evaluate, live
from ..exact.outcome_tree import exact_cost
from ..policy import BatchPolicy
from ..tables import format_table
from .baselines import parameters_of
from .job import Job
from .sources import LEARNERS, Subject


def episode_count(
    job: Job, model: Model, seconds: float = 25, most: int = 10_000, fewest: int = 200
) -> int:
    if job["episodes"] is None:
        return episodes_within(model, seconds, fewest, most)
    return job.whole("episodes", 2, MAX_EPISODES)


def report(
    job: Job,
    folder: Path,
    subject: Subject,
    baselines: dict[str, tuple[Any, Evaluation]],
    more: dict[str, Any],
) -> None:
    model, policy, episodes = subject.model, subject.policy, episode_count(job, subject.model)
    result = evaluate(policy, model, episodes, job["seed"])
    rows = [(subject.name, policy, result), *((name, *pair) for name, pair in baselines.items())]
    bars = [(name, found.breakdown, found.cost.stderr) for name, _, found in rows]
    save(breakdown_figure(bars, model.spec.name), folder / "cost_breakdown.png")
    save(actions_figure(model, result.actions), folder / "actions.png")
    life = _one_life(policy, model, job["seed"], result)
    save(life_figure(model, *life, f"One life under {subject.name}"), folder / "life.png")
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


def _one_life(
    policy: Any, model: Model, seed: int, result: Evaluation
) -> tuple[History, np.ndarray, np.ndarray]:
    """A life at the upper quartile of cost, where there is usually something to see."""
    chosen = np.argsort(result.costs, kind="stable")[3 * len(result.costs) // 4]
    batch, seeds = Batch(model, 1), episode_seeds(seed, Stream.REPORT, chosen + 1)[chosen:]
    years, components, system = [], [], []
    for year in live(BatchPolicy(policy, model), batch, seeds):
        found = batch.findings
        rows = year.action, year.inspection, found.size_mm, found.follow_up > 0, found.follow_up
        years.append([row[0].copy() for row in (*rows, found.monitoring, found.monitoring_size_mm)])
        components.append(year.failure[0])
        system.append(year.system_failure[0])
    return History(*zip(*years[1:], strict=True)), np.array(components), np.array(system)
