"""An agent as an adviser: its own branch on which nothing is found."""

from functools import partial
from typing import Any

import numpy as np

from imp_gym.problem.codes import DETECTED, NOTHING

from ...agent import Agent
from ...rules.programme import Programme
from ..plan import KNOWN_CRACK, Work
from .advisers import Adviser, Wish
from .branch import Branch
from .options import Options, lasting
from .part import Part
from .responses import wants_repair
from .yearly_filter import YearlyFilter

# They are asked for to see what follows from them, and not for a good plan.
_REFERENCES = ("do_nothing", "random")


class AgentAdviser(Adviser):
    """A year's actions are dated on its first day, or today."""

    def __init__(self, agent: Agent, beliefs: YearlyFilter, believed: list[Work]) -> None:
        self._agent, self._beliefs, self._believed = agent, beliefs, believed
        self._programme: Programme | None = getattr(agent, "programme", None)
        self._options, self._is_reference = Options(agent.model), agent.name in _REFERENCES
        self.repair_threshold_mm = agent.repair_threshold_mm
        if self.repair_threshold_mm is None:
            self.repair_threshold_mm = getattr(agent, "rule", {}).get("repair_threshold_mm")
        self._memory: Any = None
        # The agent is shown every year, as one that keeps a memory needs.
        for observation in beliefs.observations[:-1]:
            self._memory = agent.predict(observation, self._memory)[1]

    def wishes(self, branch: Branch, moment: int) -> list[Wish]:
        self._beliefs.live_until(branch.setting.year(moment), [*self._believed, *branch.tasks])
        actions, self._memory = self._agent.predict(self._beliefs.observations[-1], self._memory)
        is_repair, failure = self._agent.model.actions.is_repair, self._beliefs.probabilities
        if not moment:
            cracks = [wish for wish in self.repairs(branch, 0) if wish.reason == KNOWN_CRACK]
            chosen = [(wish, int(actions[wish.component])) for wish in cracks]
            self.overruled = [(wish, own) for wish, own in chosen if not is_repair[own]]
        # What this year's records cover, the agent has not seen yet.
        wanted = [
            i for i in np.flatnonzero(actions).tolist() if not branch.parts[i].done_in(moment)
        ]
        wanted.sort(key=lambda i: (not is_repair[actions[i]], -np.float32(failure[i])))
        return [Wish(i, int(actions[i])) for i in wanted]

    def repairs(self, branch: Branch, moment: int) -> list[Wish]:
        """Real records hold what an agent would not have let happen, such as a crack left alone."""
        cracks = [
            Wish(part.i, self._repair_of_a_crack(branch, moment, part), KNOWN_CRACK)
            for part in branch.parts
            if wants_repair(part, self) and self._options.repairs[part.i]
        ]
        rated = [
            part.findings[-1] for part in branch.parts if part.findings and not part.detections
        ]
        rated.sort(key=lambda finding: -finding.outcome)
        wishes = [Wish(found.component, self._by_the_rule(found, found.outcome)) for found in rated]
        return cracks + [wish for wish in wishes if wish.action]

    def _repair_of_a_crack(self, branch: Branch, moment: int, part: Part) -> int:
        trial = partial(branch.trial, part.i, moment)
        own = self._by_the_rule(part.detections[-1], DETECTED)
        return own or lasting(trial, part.i, self._options.repairs[part.i], moment, moment + 1)

    def _by_the_rule(self, finding: Work, outcome: int) -> int:
        if not self._programme:
            return NOTHING
        repair = int(self._programme.responses[finding.component, finding.action, outcome])
        is_rating = self._agent.model.actions.gives_rating[finding.component, finding.action]
        # Unless the rule names one, a crack gets the repair that the schedule would choose.
        return repair * (is_rating or not self._programme.has_usual_repairs)

    def repairs_cracks(self, i: int, source: int) -> bool:
        if self._programme:
            return bool(self._programme.responses[i, source, DETECTED])
        return not self._is_reference

    def repair_after(self, branch: Branch, moment: int, task: Work, outcome: int) -> int:
        """A policy is shown this year's observation, with that finding and the belief after it."""
        model, i = self._agent.model, task.component
        if self._programme or self._is_reference or not branch.setting.grid.chain(i):
            return self._by_the_rule(task, outcome)
        observation = self._beliefs.observations[-1].copy()
        view, belief = (
            model.view(observation),
            branch.parts[i].belief_if(moment, task.action, outcome),
        )
        view.belief[i, : len(belief)] = belief
        view.outcome[i] = (outcome + 1) / model.actions.outcome_count[i, task.action]
        view.action[i : i + 1] = task.action / (len(model.actions) - 1)
        action = int(self._agent.predict(observation, self._memory)[0][i])
        return action * (action in model.actions.repairs)
