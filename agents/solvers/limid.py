"""Limited-memory influence diagrams, solved by single policy updating (Luque & Straub 2013)."""

from collections.abc import Mapping
from copy import copy
from typing import Any, Self

import numpy as np

from imp_gym.errors import one_of, whole_number
from imp_gym.problem.codes import UNSEEN

from ..agent import Agent
from ..monitor import Monitor
from ..rules.programme import Programme, RepairChoice
from ..rules.timing import leaves_time_to_act, steps_of
from .exact.element import Element
from .exact.outcome_tree import exact_cost
from .scheduling import Scheduling, repair_due

# Every decision is flipped this rarely, so that memories which never occur still get a good rule.
_TREMBLE = 1e-6
_MAX_SWEEPS = 100


class Limid(Agent):
    """A yes/no inspection rule for each year, which may read only a limited memory.

    Args:
        memory: `none` gives a fixed schedule. `last_inspection` remembers its year and outcome;
            pass `predict`'s state back to it.
        starts: the updating is a local search. It starts from "never inspect", then from random
            schedules, and sweeps forwards and backwards from each.
        method, repair: which method it inspects by, and which repair follows which finding; see
            docs/reference/agents.md. `learn` searches those that are None.
    """

    name = "limid"

    def __init__(
        self,
        env: Any,
        memory: str = "last_inspection",
        starts: int = 5,
        method: str | None = None,
        repair: RepairChoice = None,
    ) -> None:
        super().__init__(env)
        self.memory = one_of("agent.memory", memory, ("none", "last_inspection"))
        self.starts = whole_number("agent.starts", starts, 1, 10_000)
        self._element = Element(self.model, "agent 'limid'")
        #: [step, memory]. Memory 0 is "never inspected"; `_after` numbers the others.
        self.rules: np.ndarray | None = None
        self._follow(Programme(self.model, method, repair))

    def _follow(self, programme: Programme) -> None:
        self.programme, self._system = programme, Scheduling(self._element, programme)
        self._outcomes = len(self._system.found)
        self._memories = 1 if self.memory == "none" else 1 + self._outcomes * self.model.horizon

    @property
    def parameters(self) -> dict[str, Any]:
        return {"memory": self.memory, "starts": self.starts} | self.programme.parameters

    @property
    def ready(self) -> bool:
        return self.rules is not None

    def details(self) -> dict[str, Any]:
        assert self.rules is not None
        memory, years = 0, []
        for step, rule in enumerate(self.rules):
            if rule[memory] and leaves_time_to_act(self.model, np.array(step)):
                years.append(step + self.model.spec.first_year)
                memory = self._after(step)[0]
        return {"years_if_nothing_is_found": years}

    def learn(self, seed: int = 0, monitor: Monitor | None = None) -> Self:
        def cost_of(programme: Programme) -> float:
            self._follow(programme)
            return self._solve(seed, Monitor())

        self._follow(self.programme.best(cost_of))
        self._solve(seed, monitor or Monitor())
        return self

    def _solve(self, seed: int, monitor: Monitor) -> float:
        random, horizon, best = np.random.default_rng(seed), self.model.horizon, np.inf
        for start in range(self.starts):
            schedule = random.random((horizon, 1)) < (0.4 if start else 0)
            for order in (range(horizon), range(horizon - 1, -1, -1)):
                rules = np.repeat(schedule, self._memories, 1)
                rules[-1] = False
                cost = self._update(rules, order)
                if not self._element.linear:
                    cost = self._exact_cost(rules)
                if cost < best or best == np.inf:
                    best, self.rules = cost, rules
            monitor.progress(start + 1, self.starts, best)
        if not self._element.linear:
            assert self.rules is not None
            return self._update_by_trial(self.rules, best)
        return best

    def _exact_cost(self, rules: np.ndarray) -> float:
        candidate = copy(self)
        candidate.rules = rules
        cost = exact_cost(candidate)
        return np.inf if cost is None else cost

    def _update_by_trial(self, rules: np.ndarray, cost: float) -> float:
        """Flip one decision at a time, in place: `_update` is exact only for linear costs."""
        for _ in range(_MAX_SWEEPS):
            before, memories = cost, {0}
            for step in range(self.model.horizon - 1):
                for memory in sorted(memories):
                    rules[step, memory] ^= True
                    if (flipped := self._exact_cost(rules)) < cost * (1 - 1e-12):
                        cost = flipped
                    else:
                        rules[step, memory] ^= True
                # A year of repair keeps the memory of its finding, whatever the rule says.
                repairing = memories if self._element.monitored else self._repairing(step - 1)
                waiting = {m for m in memories if not rules[step, m] or m in repairing}
                inspects = rules[step, sorted(memories)].any()
                memories = waiting | set(self._after(step) if inspects else ())
            if cost == before:
                break
        return cost

    def _after(self, step: int) -> list[int]:
        """The memory after each outcome of an inspection in that year."""
        first = 1 + self._outcomes * step
        return [(first + outcome) * (self.memory != "none") for outcome in range(self._outcomes)]

    def _repairing(self, step: int) -> set[int]:
        """The memories that call for a repair in the year after."""
        branches = self._element.branches[self.programme.inspection[0]]
        return {self._after(step)[b.outcome] for b in branches if repair_due(self.programme, b)}

    def _update(self, rules: np.ndarray, order: range) -> float:
        """Improve one year's rule at a time, in place, until a sweep changes nothing."""
        horizon, system = self.model.horizon, self._system
        masses = np.zeros((horizon + 1, self._memories, len(system.initial)))
        masses[0, 0], values = system.initial, np.zeros_like(masses)
        for _ in range(_MAX_SWEEPS):
            before = rules.copy()
            for step in range(horizon):
                masses[step + 1] = self._forward(masses[step], rules[step], step)
            for step in reversed(range(horizon)):
                values[step] = self._backward(values[step + 1], rules[step], step)
            for step in order:
                waiting, inspecting = self._options(values[step + 1], step)
                saving = (masses[step] * (waiting - inspecting)).sum(1)
                clear = np.abs(saving) > 1e-12 * np.abs(masses[step] * waiting).sum(1)
                rules[step] = np.where(clear, saving > 0, rules[step])
                masses[step + 1] = self._forward(masses[step], rules[step], step)
                values[step] = np.where(rules[step, :, None], inspecting, waiting)
            if (rules == before).all():
                break
        return float(system.initial @ values[0, 0])

    def _forward(self, mass: np.ndarray, rule: np.ndarray, step: int) -> np.ndarray:
        system, probability = (
            self._system,
            np.where(rule, 1 - _TREMBLE, _TREMBLE)[:, None] * np.ones(mass.shape[1]),
        )
        probability *= system.free
        later, inspected = (mass * (1 - probability)) @ system.wait, (mass * probability).sum(0)
        for memory, move in zip(self._after(step), system.found, strict=True):
            later[memory] += inspected @ move
        return later

    def _options(self, later: np.ndarray, step: int) -> tuple[np.ndarray, np.ndarray]:
        """[memory, state]: the cost from here on, without and with an inspection."""
        system, memories = self._system, self._after(step)
        waiting = system.costs[0] + system.discount * (system.wait @ later.T).T
        onward = sum(move @ later[m] for m, move in zip(memories, system.found, strict=True))
        return waiting, np.where(system.free, system.costs[1] + system.discount * onward, waiting)

    def _backward(self, later: np.ndarray, rule: np.ndarray, step: int) -> np.ndarray:
        waiting, inspecting = self._options(later, step)
        return np.where(rule[:, None], inspecting, waiting)

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        assert self.rules is not None
        view = self.model.view(observations)
        step, outcome = steps_of(self.model, view), self.model.last_year(view).outcome[:, 0]
        memory = np.where(step == 0, 0, 0 if state is None else state)
        if self.memory != "none":
            memory = np.where(outcome == UNSEEN, memory, 1 + self._outcomes * (step - 1) + outcome)
        due = self.rules[step, memory] & leaves_time_to_act(self.model, step)
        return self.programme.actions(view, due[:, None]), memory

    def _learned(self) -> dict[str, Any]:
        return {} if self.rules is None else {"rules": self.rules.tolist()}

    def _restore(self, learned: Mapping[str, Any]) -> None:
        self.rules = np.array(learned["rules"]) if learned else None
