"""From a structure and its records to the advice."""

from collections.abc import Callable
from copy import copy
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple
from warnings import warn

import numpy as np

from imp_gym import InputError, Model
from imp_gym.errors import one_of, whole_number
from imp_gym.files.provenance import files_read
from imp_gym.problem.definition import Problem
from imp_gym.records.log import Log
from imp_gym.records.reading import read_log
from imp_gym.simulator.annual_outlook import YEARS_AHEAD
from imp_gym.spec.comparison import spec_difference

from ..agent import AGENTS, LEARNERS, Agent, make_agent, model_of, restored
from ..monitor import Monitor
from ..resources.effort import MAX_EPISODES
from . import cautions, content
from .assessment import Assessment, assessed
from .basis import basis
from .check import check
from .curves import Course, courses_of
from .notes import Notes
from .plan import SYSTEM_TARGET, TARGET, Plan
from .planning.schedule import Scheduled, Scheduler
from .planning.sources import AgentSource, Source, source_of
from .probabilities import PastAndFuture, filtered_outlook
from .recorded import entries_of
from .surprise_words import described
from .surprises import tested
from .wording import Dates

PROBABILITIES = ("continuous", "chain", "filter")
#: Of the planner's arithmetic. The second is for a plan that the check faults on a target.
_PLANNING_LEVELS = (2, 4)
#: Reads the structure, and says who is to plan for it.
Subject = Callable[[], tuple[Problem, AgentSource | None]]


class AdviceOptions(NamedTuple):
    records: str | PathLike[str] | None = None
    year: Any = None
    start: Any = None
    probabilities: str = "continuous"
    campaign_interval_years: int | None = None
    episodes: int | None = None
    seed: int = 0
    device: Any = "cpu"


class Stages(Monitor):
    """Is told what the advice is working on, and by `progress` how far that is."""

    def begin(self, stage: str) -> None:
        pass


class Advice(NamedTuple):
    """The content of advice.json, and what the report needs beside it."""

    data: dict[str, Any]
    assessment: Assessment
    outlook: PastAndFuture
    """The assessment's, or a filter's."""
    log: Log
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
    """What `imp-gym advise` does. Returns the content of advice.json; see docs/reference/advice.md.

    Args:
        structure: a spec as `load_spec` takes it, an environment, its id, a `Model`, or an agent.
        records: a CSV file or a workbook.
        year: now, as a date or as completed years of service.
        start: the start of service, unless the spec has it.
        agent: an agent, or a rule's name. By default the plan is the schedule where there are
            targets or ratings, and else comes from the shipped policy or a searched rule.
        out: a folder for the report, the workbook and advice.json, which replace earlier ones.
        probabilities: `continuous`; or by whole years `chain`, or the spec's own `filter`.
        campaign_interval_years: how far a campaign looks ahead. By default the cheapest.
        episodes: simulated futures behind the forecast with the plan.
    """
    if isinstance(structure, Agent):
        structure, agent = structure.model, agent or structure

    def subject() -> tuple[Problem, AgentSource | None]:
        is_id = isinstance(structure, str) and structure.startswith(("imp_gym/", "imp_gym:"))
        made = is_id or isinstance(structure, Model) or hasattr(structure, "unwrapped")
        problem = model_of(structure) if made else Problem(structure)
        return problem, None if agent is None else _agent_source(agent, problem)

    options = AdviceOptions(
        records, year, start, probabilities, campaign_interval_years, episodes, seed
    )
    advice = advised(subject, options, Stages())
    if out is not None:
        from .report import write_report  # Matplotlib is slow to import

        write_report(Path(out), advice)
    return advice.data


def _agent_source(agent: Agent | str, problem: Problem) -> AgentSource:
    if isinstance(agent, Agent):
        if difference := spec_difference(agent.model.spec, problem.spec):
            raise InputError(f"agent: was made for another environment: {difference}")

        def agent_on(own: Model) -> Agent:
            # An agent of the user's own making cannot be built again, and keeps its model.
            keeps = own is agent.model or agent.name not in AGENTS
            return copy(agent) if keeps else restored(agent.checkpoint(resumable=False), own)

        return AgentSource(agent_on, f"the given {agent.name} agent")
    if agent in LEARNERS:
        raise InputError(f"agent: '{agent}' must be trained first; then pass the agent itself")
    return AgentSource(lambda model: make_agent(agent, model), f"the {agent} agent")


def advised(subject: Subject, options: AdviceOptions, stages: Stages) -> Advice:
    """`subject` is called here, so that the advice can list its files and its warnings."""
    options = _checked(options)
    with Notes() as notes:
        stages.begin("reading")
        with files_read() as hashes:
            problem, given = subject()
            log = _log(problem, options)
            files, dates = dict(hashes), Dates(log.calendar, log.now)
        stages.begin("testing the records")
        entries = entries_of(log)
        surprises, doubts = tested(log, entries)
        blank = Plan(problem, float(log.now), tuple(entry.work for entry in entries), (), doubts)
        stages.begin("choosing who plans")
        source = source_of(blank, given, options.seed, options.device, stages, dates)
        scheduled, courses = _planned(blank, source, options.campaign_interval_years, stages)
        stages.begin("forecasting")
        assessment = assessed(scheduled.plan, courses, options.episodes, options.seed)
        outlook = assessment.outlook
        if options.probabilities != "continuous":
            outlook = filtered_outlook(log, on_the_chain=options.probabilities == "chain")
    data = {
        "structure": problem.spec.name,
        "year": int(log.now),
        "plan_year": int(log.now) + problem.spec.first_year,
        "now": log.now,
        "date": dates.day(log.now),
        "accounting": problem.accounting,
        "risk": problem.spec.risk,
        "probabilities": options.probabilities,
        **content.of_assessment(assessment, outlook, scheduled.look_ahead, dates),
        "surprises": [described(each, problem, dates) for each in surprises],
        "log_likelihood": _log_likelihood(blank),
        "correlation_fit_error": doubts.versions[0].factors.fit_error,
        "factor_grid_error": source.factor_grid_error,
        "source": source.words,
        "seed": options.seed,
        "unused": notes.unused,
        "basis": basis(log, files, dates),
        "warnings": [
            *notes.warnings,
            *source.warnings,
            *cautions.of_plan(assessment, scheduled, dates),
        ],
    }
    return Advice(data, assessment, outlook, log, dates)


def _planned(
    blank: Plan, source: Source, look_ahead: int | None, stages: Stages
) -> tuple[Scheduled, list[Course]]:
    for level in _PLANNING_LEVELS:
        stages.begin("planning")
        scheduled = Scheduler(blank, source.new_adviser(), look_ahead, level).scheduled(stages)
        if not scheduled.keeps_limits:
            _refuse_unreachable_targets(blank)
        stages.begin("checking the plan")
        courses = courses_of(scheduled.plan)
        verdicts = check(scheduled.plan, [course.curves for course in courses])
        on_targets = [verdicts[kind] for kind in (TARGET, SYSTEM_TARGET) if kind in verdicts]
        if not scheduled.keeps_limits or all(v.passes_with_plan is not False for v in on_targets):
            break
    return scheduled, courses


def _refuse_unreachable_targets(blank: Plan) -> None:
    """As an environment does."""
    problem, new = blank.problem, blank.doubts.versions[0].given(None)
    if problem.limits and problem.limits.has_targets:
        grid = new.on_grid(new.factors.prior_spans, new.usual_level(new.factors.prior_spans, 1))
        first = new.figures(new.questions_as_known(np.zeros(1)), grid).at(0)
        problem.limits.refuse_unreachable(
            problem.names, first.component_annual, float(first.system_annual)
        )


def _log_likelihood(blank: Plan) -> float | None:
    """None where the records as they stand are impossible."""
    as_recorded = blank.doubts.versions[0]
    is_whole = sum(map(len, as_recorded.events)) == len(blank.recorded)
    return as_recorded.log_likelihood() if is_whole else None


def _checked(options: AdviceOptions) -> AdviceOptions:
    interval, episodes = options.campaign_interval_years, options.episodes
    return options._replace(
        probabilities=one_of("probabilities", options.probabilities, PROBABILITIES),
        campaign_interval_years=None
        if interval is None
        else whole_number("campaign_interval_years", interval, 1, YEARS_AHEAD - 1),
        episodes=None if episodes is None else whole_number("episodes", episodes, 2, MAX_EPISODES),
        seed=whole_number("seed", options.seed, 0),
    )


def _log(problem: Problem, options: AdviceOptions) -> Log:
    if options.records is None and options.year is None:
        raise InputError("records: give a CSV or XLSX file, or year= for a structure without any")
    log = read_log(options.records, problem, options.year, options.start)
    if log.now >= problem.horizon:
        raise InputError(
            f"year: the horizon of {problem.horizon} years is reached; none is left to plan"
        )
    if options.year is None:
        warn(
            f"no year= is given, so now is taken to be {log.now:g} years after the start",
            stacklevel=1,
        )
    return log
