"""The parts of advice.json. docs/advice.md describes them."""

from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from imp_gym import Model
from imp_gym.actions import DETECTED, MONITORING, NOTHING
from imp_gym.continuous import ContinuousRisk, Finding, Repairing
from imp_gym.physics.calibration import calibrated
from imp_gym.records.log import Log
from imp_gym.spec.deterioration import Markov, Paris
from imp_gym.spec.distribution import Distribution

from .futures import Futures
from .probabilities import Curves, Outlook, reliability_index
from .prospects import Prospect
from .schedule import Schedule
from .wording import Dates, listed

Data = dict[str, Any]
_NOTABLY_FAILED = 0.1


def present_state(model: Model, outlook: Outlook) -> Data:
    future, past = outlook.future, outlook.past.at_whole_years()
    targets = model.limits.target if model.limits else np.full(model.size, np.inf)
    # A year's work comes too late for that year, so it is due in the year before.
    passes = (future.annual > targets)[1:-1]
    plan_year = int(future.times[0]) + model.spec.first_year
    return {
        "components": model.names,
        "component_failure_probability": future.component[0].tolist(),
        "component_reliability_index": reliability_index(future.component[0]),
        "annual_failure_probability": future.annual[0].tolist(),
        "annual_target": [float(target) if target < np.inf else None for target in targets],
        "overdue": (future.annual[0] > targets).tolist(),
        "next_inspection_year": [
            plan_year + int(own.argmax()) if own.any() else None for own in passes.T
        ],
        "system_failure_probability": float(future.system[0]),
        "system_reliability_index": reliability_index(future.system[0]),
        "importance": outlook.importance.tolist(),
        "past": {
            "component_failure_probability": past.component.tolist(),
            "annual_failure_probability": past.annual.tolist(),
            "system_failure_probability": past.system.tolist(),
        },
        "numerical_error": outlook.error,
    }


def forecast(future: Curves, idle_cost: float, ahead: Futures, episodes: int) -> Data:
    def case(system: np.ndarray, components: np.ndarray, mean: float, stderr: float) -> Data:
        return {
            "system_failure_probability": system.tolist(),
            "system_reliability_index": reliability_index(system),
            "component_failure_probability": components.tolist(),
            "remaining_cost": {"mean": mean, "stderr": stderr},
        }

    # The simulation knows whole years only, so the present is taken from the records' own dates.
    known = len(future.times) - len(ahead.system) + 1
    system, components = (
        np.r_[own[:known], mean[1:]]
        for own, mean in ((future.system, ahead.system), (future.component, ahead.component))
    )
    idle = case(future.system, future.component, idle_cost, 0.0)
    return {
        "years": [int(time) if time.is_integer() else time for time in future.times.tolist()],
        "without_plan": idle | {"annual_failure_probability": future.annual[:-1].tolist()},
        "with_plan": case(system, components, *ahead.cost),
        "episodes": episodes,
    }


def scheduled(schedule: Schedule, dates: Dates) -> Data:
    model, times = schedule.model, schedule.times
    numbers = {moment: number for number, moment in enumerate(schedule.campaigns, start=1)}

    def when(moment: int) -> Data:
        step = schedule.step_of(moment)
        return {
            "year": step + model.spec.first_year,
            "time": float(times[moment]),
            "date": dates.day(times[moment]),
        }

    tasks = [
        {
            "campaign": numbers[task.moment],
            **when(task.moment),
            "component": model.names[i],
            "action": model.actions.names[task.action],
            "cost": float(model.actions.cost[i, task.action]),
            "reason": task.reason,
            "overdue": task.moment == 0 and task.reason in schedule.lapsed[i],
            "due_time": float(times[task.due]),
            "annual_before": float(schedule.prospects[i].before[task.moment]),
            "annual_after": float(schedule.prospects[i].annual[task.moment]),
        }
        for i, task in schedule.tasks
    ]
    costs = schedule.costs
    return {
        "campaign_interval_years": schedule.interval,
        "campaigns": [
            {"campaign": n, **when(moment), "at_once": moment == 0, "cost": float(costs[moment])}
            for moment, n in numbers.items()
        ],
        "tasks": sorted(tasks, key=lambda task: (task["campaign"], not task["overdue"])),
        "discounted_cost": schedule.discounted_cost,
        "times": times.tolist(),
        "annual_failure_probability": np.array([p.annual for p in schedule.prospects]).T.tolist(),
        "system_annual_failure_probability": schedule.system_annual().tolist(),
        "if_found": [_if_found(prospect, dates) for prospect in schedule.prospects],
    }


def _if_found(prospect: Prospect, dates: Dates) -> Data | None:
    """Of its first inspection, for a crack whose size is not measured."""
    if not (found := prospect.first_finding()):
        return None
    task, chance, annual = found
    model, times = prospect.model, prospect.times[task.moment :]
    due = [float(times[n]) for n in np.flatnonzero(annual > prospect.target)[:1]]
    if model.limits and model.limits.repair_within:
        due.append(times[0] + model.limits.repair_within)
    if model.actions.follow_up[prospect.i, task.action] or min(due, default=np.inf) == times[0]:
        response = "repair in that campaign"
    elif due:
        response = f"repair by {dates.moment(min(due))}"
    else:
        response = "it stays within its target" if prospect.target < np.inf else "advise again"
    return {
        "probability": chance,
        "annual_failure_probability": float(annual[0]),
        "response": response,
    }


def ratings(model: Model, risk: ContinuousRisk, times: np.ndarray, ahead: Futures) -> list[Data]:
    found = []
    for i, component in enumerate(model.spec.each_component):
        if isinstance(chain := model.spec.deterioration_of(component), Markov):
            idle, levels = risk.what_if(i).states(times), model.chain(i).level
            planned = ahead.belief[:, i, : len(levels)] @ np.eye(chain.state_count)[levels]
            planned = np.r_[idle[: len(idle) - len(planned) + 1], planned[1:]]
            cases = {"without_plan": idle.tolist(), "with_plan": planned.tolist()}
            found.append({"component": model.names[i], "states": chain.state_names, **cases})
    return found


def work_per_year(model: Model, ahead: Futures) -> list[Data]:
    first = model.horizon - len(ahead.spending) + model.spec.first_year
    return [
        {
            "year": first + n,
            "actions": dict(zip(model.actions.names[1:], counts[1:].tolist(), strict=True)),
            "spending": float(spending),
        }
        for n, (counts, spending) in enumerate(zip(ahead.work, ahead.spending, strict=True))
    ]


def reasons(schedule: Schedule, outlook: Outlook, dates: Dates) -> list[str]:
    model, future, actions = schedule.model, outlook.future, schedule.first_actions
    ahead = min(3, len(future.times) - 1)
    at_risk = model.system.shares(future.component[ahead][None])[0]
    rank = 1 + len(at_risk) - np.sort(at_risk).searchsorted(at_risk * (1 + 1e-9), side="right")
    texts = []
    for i, prospect in enumerate(schedule.prospects):
        facts = [f"overdue by its {limit}" for limit in schedule.lapsed[i]]
        facts += filter(None, [last_finding(prospect, dates)])
        if not model.reachable[i]:
            facts.append("cannot be reached")
        if actions[i] != NOTHING:
            by = dates.moment(future.times[ahead])
            facts.append(f"cumulative probability {future.component[ahead, i]:.1e} by {by} if left")
            facts.append(f"rank {rank[i]} by risk")
        texts.append("; ".join(facts))
    return texts


def last_finding(prospect: Prospect, dates: Dates) -> str | None:
    """The last detection or rating since the last repair."""
    table, i = prospect.model.actions, prospect.i
    for event in reversed(prospect.stages[0][1].events):
        if isinstance(event, Repairing):
            break
        assert isinstance(event, Finding)
        when = f"in {dates.year(int(np.ceil(event.time)) - 1 if event.time else 0)}"
        if table.gives_rating[i, event.source]:
            return f"rated {table.components[i].outcomes[event.source][event.outcome]} {when}"
        if event.outcome == DETECTED:
            return f"detected {when} and not repaired"
    return None


def unattended(model: Model, advice: Data) -> list[str]:
    """A warning, if the plan leaves alone what may well have failed."""
    failed = np.array(advice["component_failure_probability"]) > _NOTABLY_FAILED
    left = np.flatnonzero(failed & model.reachable & (np.array(advice["actions"]) == NOTHING))
    if not len(left):
        return []
    names = listed([model.names[i] for i in left])
    note = (
        f"the plan leaves {names} alone, at a cumulative failure probability "
        f"over {_NOTABLY_FAILED:.0%}"
    )
    if model.spec.risk == "cumulative":
        note += (
            "; 'risk: cumulative' charges nothing for damage that is already there, so use "
            "'risk: annual' if every year's load could bring the collapse"
        )
    return [note]


def basis(log: Log, hashes: dict[Path, str], dates: Dates) -> Data:
    """What the figures rest on."""
    model, table = log.model, log.model.actions
    records = [
        {
            "row": record.row.label,
            "when": dates.year(record.step) if record.time is None else dates.moment(record.time),
            "component": model.names[record.component],
            "action": "monitoring" if record.action == MONITORING else table.names[record.action],
            "outcome": None
            if record.is_repair
            else table.components[record.component].outcomes[record.action][record.outcome],
            "size_mm": record.size_mm or None,
        }
        for record in sorted(
            log.records,
            key=lambda r: (r.step + 1 if r.time is None else r.time, r.component, r.is_repair),
        )
    ]
    return {
        "version": version("imp-gym"),
        "files": [{"name": path.name, "sha256": digest} for path, digest in hashes.items()],
        "spec_sha256": model.spec.fingerprint(),
        "parameters": _crack_parameters(model),
        "records": records,
    }


def _crack_parameters(model: Model) -> list[Data]:
    spec, found = model.spec, []
    for name, component in zip(model.names, spec.each_component, strict=True):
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
