"""From a structure and its records to the advice."""

from collections.abc import Callable
from copy import copy
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple
from warnings import warn

import numpy as np

from imp_gym import History, InputError, Model, Spec
from imp_gym.annual_outlook import YEARS_AHEAD
from imp_gym.errors import one_of, whole_number
from imp_gym.files.provenance import files_read
from imp_gym.filter import on_finer_grid
from imp_gym.records.log import Log
from imp_gym.records.reading import read_log
from imp_gym.simulator import start_after
from imp_gym.spec.base import validated

from ..agent import AGENTS, LEARNERS, Agent, make_agent, model_of, restored
from ..checkpoints import Checkpoint, read_checkpoint
from ..effort import MAX_EPISODES, episodes_within
from ..monitor import Monitor
from ..policies import shipped_run
from ..spec_comparison import spec_difference
from ..true_lives import Twins, true_model
from . import content
from .futures import futures, idle_cost
from .notes import Notes
from .planning import Plan, Remembering, planned, search, untrained_agent
from .probabilities import Outlook, continuous_outlook, filtered_outlook
from .schedule import Schedule, cheapest_schedule
from .verdicts import budget_periods, verdicts
from .wording import Dates, rule_in_words

PROBABILITIES = ("continuous", "chain", "filter")


class Adviser(NamedTuple):
    """Where the plan comes from."""

    agent_on: Callable[[Model], Agent]
    source: str

    @classmethod
    def stored(cls, checkpoint: Checkpoint, source: str) -> "Adviser":
        return cls(lambda model: restored(checkpoint, model), source)

    @classmethod
    def shipped(cls, folder: Path) -> "Adviser":
        return cls.stored(read_checkpoint(folder / "best.pt"), "the shipped DDMAC policy")


class Options(NamedTuple):
    records: str | PathLike[str] | None = None
    year: Any = None
    start: Any = None
    probabilities: str = "continuous"
    campaign_interval_years: int | None = None
    episodes: int | None = None
    seed: int = 0


class Advice(NamedTuple):
    """The content of advice.json, and what the report needs beside it."""

    data: dict[str, Any]
    log: Log
    history: History
    outlook: Outlook
    schedule: Schedule
    dates: Dates


def advise(
    structure: Any,
    records: str | PathLike[str] | None = None,
    year: int | float | str | date | None = None,
    start: date | str | int | None = None,
    *,
    agent: Agent | str | None = None,
    out: str | PathLike[str] | None = None,
    probabilities: str = "continuous",
    campaign_interval_years: int | None = None,
    episodes: int | None = None,
    seed: int = 0,
) -> dict[str, Any]:
    """What `imp-gym advise` does. Returns the content of advice.json; see docs/advice.md.

    Args:
        structure: a spec as `load_spec` takes it, an environment, its id, a `Model`, or an agent.
        records: a CSV or XLSX file.
        year: now, as a date or as completed years of service.
        start: the start of service, unless the spec has it.
        agent: an agent, or a rule's name. By default the plan is the schedule where there are
            targets, and else comes from the shipped policy or a searched rule.
        out: a folder for the report, the workbook and advice.json, which replace earlier ones.
        probabilities: `continuous`; or by whole years `chain`, or the spec's own `filter`.
        campaign_interval_years: how far a campaign looks ahead. By default the cheapest.
        episodes: simulated futures behind the forecast with the plan.
    """
    if isinstance(structure, Agent):
        structure, agent = structure.model, agent or structure

    def subject() -> tuple[Model, Adviser | None]:
        is_id = isinstance(structure, str) and structure.startswith(("imp_gym/", "imp_gym:"))
        made = is_id or isinstance(structure, Model) or hasattr(structure, "unwrapped")
        model = model_of(structure) if made else Model(structure)
        return model, None if agent is None else _adviser(agent, model)

    options = Options(records, year, start, probabilities, campaign_interval_years, episodes, seed)
    advice = advised(subject, options, Monitor())
    if out is not None:
        from .report import write_report  # Matplotlib is slow to import

        write_report(Path(out), advice)
    return advice.data


def _adviser(agent: Agent | str, model: Model) -> Adviser:
    if isinstance(agent, Agent):
        if difference := spec_difference(agent.model.spec, model.spec):
            raise InputError(f"agent: was made for another environment: {difference}")

        def agent_on(own: Model) -> Agent:
            # An agent of the user's own making cannot be built again, and keeps its model.
            keeps = own is agent.model or agent.name not in AGENTS
            return copy(agent) if keeps else restored(agent.checkpoint(resumable=False), own)

        return Adviser(agent_on, f"the given {agent.name} agent")
    if agent in LEARNERS:
        raise InputError(f"agent: '{agent}' must be trained first; then pass the agent itself")
    return Adviser(lambda finer: make_agent(agent, finer), f"the {agent} agent")


def advised(
    subject: Callable[[], tuple[Model, Adviser | None]], options: Options, monitor: Monitor
) -> Advice:
    """`subject` reads the structure, so that the advice can list its files and its warnings."""
    options = _checked(options)
    with Notes() as notes, files_read() as hashes:
        model, adviser = subject()
        log = _log(model, options)
        files = dict(hashes)
        history = log.history(cautious=options.probabilities == "continuous")
        risk = log.risk()
        outlook = (
            continuous_outlook(risk, log)
            if options.probabilities == "continuous"
            else _filtered(log, options)
        )
    warnings, dates = [*notes.warnings, *outlook.notes], Dates(log.calendar, log.now)
    if model.accounting == "published" and model.hierarchy.parameters:
        warnings.append(
            "'published' accounting ignores the correlation, and understates system risk"
        )
    own, grid_error = _for_agents(model, history, warnings)
    plan, source = _plan(own, adviser, history, options.seed, monitor, dates)
    schedule = cheapest_schedule(
        model, risk, log.now, options.campaign_interval_years, plan and plan.actions
    )
    plan = plan or _by_the_schedule(own, schedule)
    truth = (
        true_model(plan.agent.model) if options.probabilities == "continuous" else plan.agent.model
    )
    if truth is None:
        warnings.append(
            "the forecast with the plan and its cost are the chain's; `audit` has the truth"
        )
    twins = Twins(plan.agent.model, truth or plan.agent.model, history)
    episodes = options.episodes or episodes_within(twins.truth, 1.5, 30, 2000)
    policy = Remembering(plan.agent, plan.memory)
    ahead = futures(twins, policy, schedule.first_actions, episodes, options.seed)
    future, periods = outlook.future, budget_periods(log, schedule, ahead, dates)
    failures = (
        future.system
        if model.spec.system.type != "sum"
        else model.system.expected_failures(future.component)
    )
    idle = idle_cost(model, future.times, failures) * twins.start.batch.survival[0]
    data = {
        "structure": model.spec.name,
        "year": len(history),
        "plan_year": len(history) + model.spec.first_year,
        "now": log.now,
        "date": dates.day(log.now),
        "accounting": model.accounting,
        "risk": model.spec.risk,
        "probabilities": options.probabilities,
        **content.present_state(model, outlook),
        "action_names": model.actions.names,
        "actions": schedule.first_actions.tolist(),
        "reasons": content.reasons(schedule, outlook, dates),
        "last_finding": [content.last_finding(each, dates) for each in schedule.prospects],
        "limits": verdicts(schedule, periods, dates),
        "schedule": content.scheduled(schedule, dates),
        "forecast": content.forecast(future, float(idle), ahead, episodes),
        "ratings": content.ratings(model, risk, future.times, ahead),
        "work": content.work_per_year(model, ahead),
        "budget": periods,
        "correlation_fit_error": model.correlation_fit_error,
        "factor_grid_error": grid_error,
        "source": source,
        "seed": options.seed,
        "unused": notes.unused,
        "basis": content.basis(log, files, dates),
    }
    data["warnings"] = [*warnings, *plan.notes, *content.unattended(model, data)]
    return Advice(data, log, history, outlook, schedule, dates)


def _checked(options: Options) -> Options:
    interval, episodes = options.campaign_interval_years, options.episodes
    return options._replace(
        probabilities=one_of("probabilities", options.probabilities, PROBABILITIES),
        campaign_interval_years=None
        if interval is None
        else whole_number("campaign_interval_years", interval, 1, YEARS_AHEAD - 1),
        episodes=None if episodes is None else whole_number("episodes", episodes, 2, MAX_EPISODES),
        seed=whole_number("seed", options.seed, 0),
    )


def _log(model: Model, options: Options) -> Log:
    if options.records is None and options.year is None:
        raise InputError("records: give a CSV or XLSX file, or year= for a structure without any")
    log = read_log(options.records, model, options.year, options.start)
    if log.years >= model.horizon:
        raise InputError(
            f"year: the horizon of {model.horizon} years is reached; none is left to plan"
        )
    if options.year is None:
        warn(
            f"no year= is given, so now is taken to be {log.years} years after the start",
            stacklevel=1,
        )
    return log


def _filtered(log: Log, options: Options) -> Outlook:
    model = log.model
    if options.probabilities == "chain" and model.spec.filter != "chain":
        spec = validated(Spec, model.spec.as_data() | {"filter": "chain"}, "probabilities=chain")
        model = Model(spec.without_limits(), model.accounting)
    return filtered_outlook(model, log.history())


def _for_agents(model: Model, history: History, warnings: list[str]) -> tuple[Model, float | None]:
    """On a finer grid of the factors if the records exhaust the usual one; and its error."""
    usual = start_after(model, history)
    if not (usual.batch.factor_grid_exhausted[0] and (finer := on_finer_grid(model))):
        return model, None if model.hierarchy.parameters else 0.0
    given, right = (
        np.r_[s.year.failure[0], s.year.system_failure]
        for s in (usual, start_after(finer, history))
    )
    error = float(np.abs(given / np.maximum(right, 1e-300) - 1).max(where=right > 1e-7, initial=0))
    warnings.append(
        f"for these records the spec's grid of the common factors is off by up to {error:.0%}, so "
        "the plan's own beliefs use a finer one"
    )
    return finer, error


def _plan(
    model: Model,
    adviser: Adviser | None,
    history: History,
    seed: int,
    monitor: Monitor,
    dates: Dates,
) -> tuple[Plan | None, str]:
    """An agent's, unless the schedule is the plan; and where it comes from."""
    if adviser is None and model.limits and model.limits.has_targets:
        return None, "the schedule: each component is inspected before it would pass its target"
    if adviser is None and (folder := shipped_run(model)):
        adviser = Adviser.shipped(folder)
    agent = adviser.agent_on(model) if adviser else untrained_agent(model)
    searched = agent.has_open_parameters
    if searched and agent.name in LEARNERS:
        raise InputError(f"agent '{agent.name}' has not been trained; call learn() first")
    if searched:
        search(agent, seed, monitor, history)
    source = adviser.source if adviser else ""
    if words := rule_in_words(agent, dates, len(history)):
        source = f"the {agent.name} rule{', searched for the remaining life' * searched}: {words}"
    return planned(agent, history, seed), source


def _by_the_schedule(model: Model, schedule: Schedule) -> Plan:
    """The same rule as an agent, to simulate what findings would lead to."""
    rule = make_agent("target", model, interval=schedule.interval)
    return Plan(rule, None, schedule.first_actions, [])
