"""Inspections in fixed years."""

from collections.abc import Sequence
from copy import copy
from typing import Any, Self

import numpy as np

from imp_gym import InputError
from imp_gym.errors import one_of, whole_number

from ..agent import Agent
from ..monitor import Monitor
from ..rules.programme import Programme, RepairChoice
from ..rules.timing import steps_of
from .exact.element import Element
from .exact.outcome_tree import exact_cost
from .scheduling import Scheduling, best_schedule


class Schedule(Agent):
    """Inspect everything in the given `years`, and repair what is detected.

    For a single component, `learn` finds the years: `exhaustive` tries every schedule, and
    `periodic` every number of evenly spread inspections (Luque & Straub 2013). Neither inspects
    in the last year, but years that are given are kept as they are.

    Args:
        method, repair: which method it inspects by, and which repair follows which finding; see
            docs/reference/agents.md. `learn` searches those that are None, with the years.
    """

    name = "schedule"

    def __init__(
        self,
        env: Any,
        years: Sequence[int] | None = None,
        search: str = "exhaustive",
        method: str | None = None,
        repair: RepairChoice = None,
    ):
        super().__init__(env)
        self.search = one_of("agent.search", search, ("exhaustive", "periodic"))
        self.programme = Programme(self.model, method, repair)
        first, self.years = self.model.spec.first_year, None
        if years is not None:
            if np.ndim(years) != 1:
                raise InputError(f"agent.years: must be a list of years, got {years!r}")
            last = first + self.model.horizon - 1
            self.years = sorted(whole_number("agent.years", y, first, last) for y in years)

    @property
    def parameters(self) -> dict[str, Any]:
        return {"years": self.years} | self.programme.parameters

    @property
    def ready(self) -> bool:
        return self.years is not None

    def learn(self, seed: int = 0, monitor: Monitor | None = None) -> Self:
        if self.years is None:
            element = Element(self.model, "the search for a schedule")

            def solved(programme: Programme) -> tuple[float, list[int]]:
                if self.search == "exhaustive":
                    candidates = [best_schedule(element, programme)]
                else:
                    candidates = [self._periodic(count) for count in range(self.model.horizon)]
                costs = self._costs_of(element, programme, candidates)
                return min(costs), self._years_of(candidates[int(np.argmin(costs))])

            self.programme = self.programme.best(lambda programme: solved(programme)[0])
            self.years = solved(self.programme)[1]
        return self

    def _years_of(self, inspect: np.ndarray) -> list[int]:
        return (np.flatnonzero(inspect) + self.model.spec.first_year).tolist()

    def _costs_of(
        self, element: Element, programme: Programme, schedules: list[np.ndarray]
    ) -> list[float]:
        if element.linear:
            return list(map(Scheduling(element, programme).cost, schedules))
        candidate, costs = copy(self), []
        for inspect in schedules:
            candidate.programme, candidate.years = programme, self._years_of(inspect)
            costs.append(np.inf if (cost := exact_cost(candidate)) is None else cost)
        return costs

    def _periodic(self, count: int) -> np.ndarray:
        horizon = self.model.horizon
        ends = np.floor(np.arange(1, count + 1) * horizon / (count + 1) + 0.5)
        return np.isin(np.arange(1, horizon + 1), ends)

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        view = self.model.view(observations)
        due = np.isin(steps_of(self.model, view) + self.model.spec.first_year, self.years or [])
        return self.programme.actions(view, due[:, None]), None
