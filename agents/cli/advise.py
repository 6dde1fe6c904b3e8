"""`imp-gym advise`"""

import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from imp_gym import History, InputError, Model, read_records
from imp_gym.records.calendar import Calendar
from imp_gym.records.reading import completed_years
from imp_gym.storage import write_json

from ..advice.assessment import assess, unattended
from ..advice.notes import Notes
from ..advice.planning import improved
from ..advice.report import COMPONENT_COLUMNS, component_rows, index_text, write_report
from ..advice.resolution import resolved
from ..agent import Agent, make_agent, restored
from ..effort import episodes_within
from ..heuristics.rules import Interval
from ..policies import shipped_run
from ..tables import format_table
from .job import Job
from .progress import ProgressBar
from .results import episode_count
from .sources import LEARNERS, agent_from, made_ready, model_from, stored_run

_FEWEST_TO_CHECK = 50
# They are asked for to see what follows from them, and not for a good plan.
_REFERENCES = ("do_nothing", "random")


def main(job: Job) -> None:
    seed = job.whole("seed", 0)
    with Notes() as collected:
        model, agent_on, source = _subject(job)
        history = _history(job, model)
        model, grid_error, warning = resolved(model, history)
        agent = agent_on(model)
    notes, unused = collected.warnings, collected.unused
    if warning:
        notes.append(warning)
    if model.accounting == "published" and model.hierarchy.parameters:
        notes.append("'published' accounting ignores the correlation, and understates system risk")
    episodes, folder = episode_count(job, model, 0.5, 2000, fewest=30), job.output_folder()

    if isinstance(agent, Interval) and not agent.ready:
        with ProgressBar(f"searching {agent.name}", leave=False) as bar:
            agent.learn(seed, bar, history)
        rule = ", ".join(f"{k} {v}" for k, v in agent.parameters.items() if v is not None)
        source = f"the {agent.name} rule, searched again on the posterior ({rule})"
    advice = assess(
        _checked(made_ready(agent, seed), history, seed, notes), history, episodes, seed
    )
    notes += unattended(model, advice)
    advice |= {"factor_grid_error": grid_error, "source": source, "warnings": notes, "seed": seed}
    advice["unused"] = unused
    write_report(folder, model, history, advice)
    write_json(folder / "advice.json", advice)

    print(f"{model.spec.name} after {len(history)} years: plan for year {advice['plan_year']}")
    print(format_table(COMPONENT_COLUMNS, component_rows(advice)))
    index = index_text(advice["system_reliability_index"])
    print(
        f"\nSystem failure probability {advice['system_failure_probability']:.2e} (index {index})"
    )
    for key in ("without_plan", "with_plan"):
        case = advice["forecast"][key]
        final, cost = case["system_failure_probability"][-1], case["remaining_cost"]
        print(
            f"{key.replace('_', ' the ').capitalize()}: {final:.2e} at the end of life, "
            f"remaining cost {cost['mean']:.4g} ± {cost['stderr']:.2g}"
        )
    for what in unused:
        print(f"Warning: unused: {what}")
    print(*(f"Warning: {note}" for note in notes), f"The plan comes from {source}.", sep="\n")
    print(f"Report: {folder / 'report.html'}")


def _checked(agent: Agent, history: History, seed: int, notes: list[str]) -> Agent:
    """The agent with its first actions checked by simulation, where docs/advice.md says so."""
    if agent.name in LEARNERS:
        suspects, episodes = 3, episodes_within(agent.model, 0.07, 1, 400)
        if episodes < _FEWEST_TO_CHECK:
            return agent
    elif agent.name in _REFERENCES:
        return agent
    else:
        suspects, episodes = 8, episodes_within(agent.model, 0.4, 40, 2000)
    before, better = improved(agent, history, seed, suspects, episodes)
    after, names = better.actions, agent.model.actions.names
    for i in np.flatnonzero(before != after):
        notes.append(
            f"for '{agent.model.names[i]}' the agent chose '{names[before[i]]}', but "
            f"'{names[after[i]]}' is advised, which simulation shows to cost less"
        )
    return better


def _subject(job: Job) -> tuple[Model, Callable[[Model], Agent], str]:
    """The structure, what makes its agent, and where that comes from."""
    if job["run"] is not None:
        checkpoint, _, model = stored_run(job, accounting="exact")
        source = f"the trained {checkpoint.agent} agent in {job['run']}"
        return model, partial(restored, checkpoint), source
    model, name = model_from(job["env"]), job["agent"]["name"]
    if name not in LEARNERS:
        return model, partial(agent_from, job), f"the {name} agent"
    if name == "ddmac" and (folder := shipped_run(model)):
        return model, partial(Agent.load, folder), "the shipped DDMAC policy"
    if job.mentions("agent"):
        raise InputError(f"agent: '{name}' must be trained first; then pass run=DIR")
    return model, partial(make_agent, "priority"), ""


def _history(job: Job, model: Model) -> History:
    if job["records"] is not None:
        history = read_records(job.path("records"), model, job["year"], job["start"])
    elif job["year"] is None:
        raise InputError("records: give a CSV or XLSX file, or year= for a structure without any")
    else:
        calendar = Calendar(job["start"], model.spec.first_year)
        history = History.idle(completed_years(job["year"], calendar, model.horizon), model.size)
    if len(history) == model.horizon:
        raise InputError(
            f"year: the horizon of {model.horizon} years is reached; none is left to plan"
        )
    if job["year"] is None:
        message = f"no year= is given, so now is taken to be {len(history)} years after the start"
        warnings.warn(message, stacklevel=1)
    return history
