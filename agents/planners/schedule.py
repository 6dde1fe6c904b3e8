"""Inspections in fixed years."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from imp_gym import InputError
from imp_gym.errors import one_of, whole_number

from ..agent import Agent
from ..heuristics.conventions import inspect_and_repair, steps_of
from ..monitor import Monitor
from .element import Element
from .outcome_tree import exact_cost
from .scheduling import best_schedule


class Schedule(Agent):
    """Inspect everything in the given `years`, and repair what is detected.

    For a single component, `learn` finds the years: `exhaustive` tries every schedule, and
    `periodic` every number of evenly spread inspections (Luque & Straub 2013). Neither inspects
    in the last year, but years that are given are kept as they are.
    """

    name = "schedule"

    def __init__(self, env: Any, years: Sequence[int] | None = None, search: str = "exhaustive"):
        super().__init__(env)
        self.search = one_of("agent.search", search, ("exhaustive", "periodic"))
        first, self.years = self.model.spec.first_year, None
        if years is not None:
            if np.ndim(years) != 1:
                raise InputError(f"agent.years: must be a list of years, got {years!r}")
            last = first + self.model.horizon - 1
            self.years = sorted(whole_number("agent.years", y, first, last) for y in years)

    @property
    def parameters(self) -> dict[str, Any]:
        return {"years": self.years}

    @property
    def ready(self) -> bool:
        return self.years is not None

    def learn(self, seed: int = 0, monitor: Monitor | None = None) -> Self:
        if self.years is None:
            element = Element(self.model, "the search for a schedule")
            if self.search == "exhaustive":
                self.years = self._years_of(best_schedule(element))
            else:
                periodic = map(self._periodic, range(self.model.horizon))
                self.years = min(map(self._years_of, periodic), key=self._cost_of)
        return self

    def _years_of(self, inspect: np.ndarray) -> list[int]:
        return (np.flatnonzero(inspect) + self.model.spec.first_year).tolist()

    def _cost_of(self, years: list[int]) -> float:
        cost = exact_cost(Schedule(self.model, years))
        assert cost is not None  # a schedule has about one branch for each year of renewal
        return cost

    def _periodic(self, count: int) -> np.ndarray:
        horizon = self.model.horizon
        ends = np.floor(np.arange(1, count + 1) * horizon / (count + 1) + 0.5)
        return np.isin(np.arange(1, horizon + 1), ends)

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        view = self.model.view(observations)
        due = np.isin(steps_of(self.model, view) + self.model.spec.first_year, self.years or [])
        return inspect_and_repair(self.model, view, due[:, None]), None
