"""Whose plan it is: a given agent's, or else the schedule's, a shipped policy's or a rule's."""

from collections.abc import Callable
from copy import deepcopy
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from imp_gym import History, InputError, Model
from imp_gym.filter import on_finer_grid

from ...agent import LEARNERS, Agent, make_agent, restored
from ...checkpoints import Checkpoint, read_checkpoint
from ...monitor import Monitor
from ...policies import shipped_run
from ...resources.effort import episodes_within
from ...rules.due_dates import Target
from ...rules.periodic import Interval
from ...rules.risk_index import RiskIndex
from ..plan import Plan, Work, event_of, is_detection, is_repair
from ..wording import Dates, rule_in_words
from .advisers import Adviser
from .agent_adviser import AgentAdviser
from .economics import Economics, can_weigh
from .yearly_filter import YearlyFilter

_SEARCH_SECONDS = 8
_BY_THE_LIMITS = "the schedule: each component is seen to before it would break a limit"
_BY_COSTS = ", and is inspected or repaired where that costs less than the risk that it removes"


class AgentSource(NamedTuple):
    """An agent that is yet to be put on a model."""

    agent_on: Callable[[Model], Agent]
    name: str

    @classmethod
    def stored(cls, checkpoint: Checkpoint, name: str, device: Any = "cpu") -> "AgentSource":
        return cls(lambda model: restored(checkpoint, model, device), name)

    @classmethod
    def shipped(cls, folder: Path, device: Any = "cpu") -> "AgentSource":
        return cls.stored(read_checkpoint(folder / "best.pt"), "the shipped DDMAC policy", device)


class Source(NamedTuple):
    new_adviser: Callable[[], Adviser]
    """An adviser serves for one plan."""
    words: str
    factor_grid_error: float | None = None
    warnings: tuple[str, ...] = ()


def search(agent: Agent, seed: int, monitor: Monitor, history: History | None) -> None:
    """Rules are searched for the life that remains after the history."""
    if isinstance(agent, Interval | RiskIndex | Target):
        agent.learn(seed, monitor, history)
    else:
        agent.learn(seed, monitor)


def source_of(
    blank: Plan, given: AgentSource | None, seed: int, device: Any, monitor: Monitor, dates: Dates
) -> Source:
    problem = blank.problem
    if given is None and can_weigh(problem):
        return Source(lambda: Economics(problem), _BY_THE_LIMITS + _BY_COSTS)
    if given is None and problem.limits and problem.limits.has_targets:
        return Source(Adviser, _BY_THE_LIMITS)
    model = problem if isinstance(problem, Model) else Model(problem.spec, problem.accounting)
    if given is None and (folder := shipped_run(model)):
        given = AgentSource.shipped(folder, device)
    believed = _believed(blank)
    beliefs, grid_error, warnings = _beliefs(model, believed, int(blank.now))
    agent = given.agent_on(beliefs.model) if given else untrained_agent(beliefs.model)
    searched = agent.has_open_parameters
    if searched and agent.name in LEARNERS:
        raise InputError(f"agent '{agent.name}' has not been trained; call learn() first")
    if searched:
        search(agent, seed, monitor, beliefs.history.part(0, _years_to_the_last_news(blank)))
    words = given.name if given else ""
    if rule := rule_in_words(agent, dates, int(blank.now)):
        words = f"the {agent.name} rule{', searched for this structure' * searched}: {rule}"
    return Source(
        lambda: AgentAdviser(agent, deepcopy(beliefs), believed), words, grid_error, warnings
    )


def untrained_agent(model: Model) -> Agent:
    """The rule that suits a structure's limits, with a short search ahead of it."""
    if model.limits and model.limits.has_targets:
        return make_agent("target", model)
    name = "worst_first" if model.limits and model.limits.budget < np.inf else "priority"
    episodes = episodes_within(model, _SEARCH_SECONDS, 1000, 30_000)
    return make_agent(name, model, search_episodes=episodes)


def _believed(blank: Plan) -> list[Work]:
    """The recorded work, without what the most cautious version of the records leaves out."""
    events = blank.doubts.versions[-1].events

    def is_kept(work: Work) -> bool:
        finding: Any = event_of(blank.problem, work)
        return finding._replace(size_mm=work.size_mm) in events[work.component]

    return [work for work in blank.recorded if is_repair(blank.problem, work) or is_kept(work)]


def _years_to_the_last_news(blank: Plan) -> int:
    """A search starts there, so that records which show nothing new leave the rule as it is."""
    problem, news = blank.problem, [-1]
    for own in blank.by_component(blank.recorded):
        for earlier, work in zip([None, *own], own, strict=False):
            fell = earlier and earlier.action == work.action and work.outcome > earlier.outcome
            if is_detection(problem, work) or fell:
                news.append(work.year)
    return min(max(news) + 1, int(blank.now))


def _beliefs(
    model: Model, work: list[Work], years: int
) -> tuple[YearlyFilter, float | None, tuple[str, ...]]:
    """On a finer grid of the factors if the records exhaust the usual one; and that one's error."""
    usual = YearlyFilter(model, work, years)
    if not (usual.batch.factor_grid_exhausted[0] and (finer := on_finer_grid(model))):
        return usual, None if model.hierarchy.parameters else 0.0, ()
    fine = YearlyFilter(finer, work, years)
    given, right = usual.probabilities, fine.probabilities
    error = float(np.abs(given / np.maximum(right, 1e-300) - 1).max(where=right > 1e-7, initial=0))
    warning = (
        f"for these records the spec's grid of the common factors is off by up to {error:.0%}, so "
        "the plan's own beliefs use a finer one"
    )
    return fine, error, (warning,)
