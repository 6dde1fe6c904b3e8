"""Inspect just before the annual failure probability would pass a threshold."""

from copy import copy
from functools import lru_cache
from typing import Any, Self

import numpy as np

from imp_gym import InputError
from imp_gym.errors import one_of, real_number

from ..agent import Agent
from ..evaluation.scoring import Scorer
from ..monitor import Monitor
from ..resources.effort import episodes_within
from ..rules.grid_search import Axis, Point, best_of, grid_search
from ..rules.programme import Programme, RepairChoice
from ..rules.timing import leaves_time_to_act, steps_of
from .annual_probability import in_the_year_after_next
from .exact.element import Element
from .scheduling import Scheduling

_LEVELS = [
    float(f"{digits}e{power}")
    for power in range(-7, 0)
    for digits in (1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5, 4, 5, 6, 7, 8, 9)
]
_scheduling = lru_cache(maxsize=2)(Scheduling)


class Threshold(Agent):
    """A component is inspected if it would otherwise be too likely to fail in the year after.

    Args:
        threshold: the probability of failing in that year, given that the component stands at its
            start. `learn` searches it if it is None.
        belief: `current` reacts to each outcome (Hlaing et al. 2022). `averaged` averages over
            the outcomes, which fixes the years beforehand (Luque & Straub 2013; one component).
            On that paper's chain, which a collapse renews, failures do not accumulate; there
            `averaged` tests the paper's own figure, the probability of being failed in that year.
        method, repair: which method it inspects by, and which repair follows which finding; see
            docs/reference/agents.md. `learn` searches those that are None.
    """

    name = "threshold"

    def __init__(
        self,
        env: Any,
        threshold: float | None = None,
        belief: str = "current",
        method: str | None = None,
        repair: RepairChoice = None,
    ) -> None:
        super().__init__(env)
        if self.model.actions.reads_thickness.any():
            raise InputError(
                "agent 'threshold' repairs what it detects, and a thickness reading is no "
                "detection; use 'priority'"
            )
        self.belief = one_of("agent.belief", belief, ("current", "averaged"))
        self._element = (
            Element(self.model, "agent.belief=averaged") if belief == "averaged" else None
        )
        if threshold is not None:
            threshold = real_number("agent.threshold", threshold, 0, 1)
        self._set(threshold, Programme(self.model, method, repair))

    def _set(self, threshold: float | None, programme: Programme) -> None:
        self.threshold, self._planned = threshold, np.zeros(self.model.horizon, bool)
        self.programme = programme
        if threshold is not None and self._element:
            scheduling = _scheduling(self._element, programme)
            paper = self._is_renewed_by_collapse()
            tested = scheduling.failure_probability if paper else scheduling.annual_probability
            mass, steps = scheduling.initial, np.arange(self.model.horizon)
            for step in steps[leaves_time_to_act(self.model, steps)]:
                self._planned[step] = tested(mass @ scheduling.wait) > threshold
                mass = mass @ scheduling.moves[int(self._planned[step])]

    def _is_renewed_by_collapse(self) -> bool:
        spec = self.model.spec
        deterioration = spec.deterioration_of(spec.each_component[0])
        return spec.risk == "annual" and deterioration.unseen_renewal > 0

    @property
    def parameters(self) -> dict[str, Any]:
        return {"threshold": self.threshold, "belief": self.belief} | self.programme.parameters

    @property
    def ready(self) -> bool:
        return self.threshold is not None

    def details(self) -> dict[str, Any]:
        years = np.flatnonzero(self._planned) + self.model.spec.first_year
        return {"years": years.tolist()} if self._element else {}

    def learn(self, seed: int = 0, monitor: Monitor | None = None) -> Self:
        def costs(point: Point, episodes: int, part: int) -> np.ndarray:
            candidate = copy(self)
            programme = self.programme.chosen(point) if open_choices else self.programme
            candidate._set(point.get("threshold", self.threshold), programme)
            return scorer.costs(candidate, episodes, part)

        open_choices = self.programme.axes()
        if self.threshold is not None and not open_choices:
            return self
        scorer, budget = Scorer(self.model, seed), episodes_within(self.model, 10, 2000, 100_000)
        if open_choices:
            axis = Axis(_LEVELS, _LEVELS[::5], logarithmic=True)
            axes = ({"threshold": axis} if self.threshold is None else {}) | open_choices
            best = grid_search(
                axes, costs, 2 * budget, monitor or Monitor(), self.programme.starts()
            )
        else:
            best = best_of([{"threshold": level} for level in _LEVELS], costs, budget)
        self._set(best.get("threshold", self.threshold), self.programme.chosen(best))
        return self

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        model, view = self.model, self.model.view(observations)
        step = steps_of(model, view)[:, None]
        if self._element:
            return self.programme.actions(view, self._planned[step]), None
        due = in_the_year_after_next(model, view) > (self.threshold or 0)
        due &= leaves_time_to_act(model, step)
        return self.programme.actions(view, due), None
