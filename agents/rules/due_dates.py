"""The practice's rule: inspect a weld just before it would exceed its target."""

from copy import copy
from typing import Any, Self

import numpy as np

from imp_gym import History, InputError
from imp_gym.errors import real_number, whole_number
from imp_gym.problem.codes import NOTHING
from imp_gym.problem.observation import ObservationView
from imp_gym.simulator.annual_outlook import (
    YEARS_AHEAD,
    YearsAhead,
    annual_after_repair,
    years_ahead,
)

from ..agent import Agent
from ..evaluation.scoring import Scorer
from ..monitor import Monitor
from ..resources.effort import episodes_within
from .choice import cheapest_lasting
from .grid_search import Axis, Point, best_of, grid_search
from .programme import Programme, RepairChoice, measures_depths, repair_depths_mm
from .timing import steps_of

_SECONDS = 8


class Target(Agent):
    """Inspects each component in the last year before it would exceed its annual target.

    It takes the cheapest method whose clean result lasts until the next campaign, and repairs
    what is found. It acts without `learn`, which searches what is left as None.

    Args:
        interval: a campaign also takes in what falls due within this many years, so that the next
            one is that far off. It is 1 until it is searched.
        repair_threshold_mm: repair only cracks measured deeper; or `search`. By default it is that
            of the method.
        repair: which repair follows which finding; see docs/reference/agents.md.
            Until it is searched, the cheapest that keeps the target.
    """

    name = "target"

    def __init__(
        self,
        env: Any,
        interval: int | None = None,
        repair_threshold_mm: float | str | None = None,
        repair: RepairChoice = None,
        search_episodes: int | None = None,
    ) -> None:
        super().__init__(env)
        if not (self.model.limits and self.model.limits.has_targets):
            raise InputError(
                "agent 'target' needs an annual failure probability under 'limits', such as "
                "env.limits.component_annual_failure_probability=1e-3"
            )
        self._limits, table = self.model.limits, self.model.actions
        if repair_threshold_mm is not None and not measures_depths(self.model):
            raise InputError("agent.repair_threshold_mm: this structure measures no sizes")
        self._axes: dict[str, Axis] = {}
        if interval is None:
            intervals = range(1, min(YEARS_AHEAD, max(self.model.horizon, 2)))
            self._axes["interval"] = Axis(intervals, intervals)
        else:
            interval = whole_number("agent.interval", interval, 1, YEARS_AHEAD - 1)
        if repair_threshold_mm == "search":
            depths, repair_threshold_mm = repair_depths_mm(self.model), None
            self._axes["repair_threshold_mm"] = Axis(depths, depths[::2])
        elif repair_threshold_mm is not None:
            repair_threshold_mm = real_number("agent.repair_threshold_mm", repair_threshold_mm, 0)
        self.rule: Point = {"interval": interval, "repair_threshold_mm": repair_threshold_mm}
        self.programme = Programme(self.model, table.names[table.inspections[0]], repair)
        self.search_episodes = search_episodes and whole_number(
            "agent.search_episodes", search_episodes, 100
        )

    @property
    def parameters(self) -> dict[str, Any]:
        return self.rule | {"repair": self.programme.parameters.get("repair")}

    @property
    def repair_threshold_mm(self) -> float | None:  # type: ignore[override]
        table = self.model.actions
        repairs_at_once = (table.follow_up.any(0) & table.measures_size).any()
        return self.rule["repair_threshold_mm"] if repairs_at_once else None

    @property
    def has_open_parameters(self) -> bool:
        return bool(self._axes or self.programme.axes())

    def learn(
        self, seed: int = 0, monitor: Monitor | None = None, history: History | None = None
    ) -> Self:
        """With a `history`, search for the remaining life, from the posterior after it."""
        if not self.has_open_parameters:
            return self
        scorer, axes = Scorer(self.model, seed, history), self._axes | self.programme.axes()

        def costs(point: Point, episodes: int, part: int) -> np.ndarray:
            return scorer.costs(copy(self)._settled(point), episodes, part)

        budget = self.search_episodes or episodes_within(self.model, _SECONDS, 400, 40_000)
        if list(axes) == ["interval"]:
            points = [{"interval": interval} for interval in axes["interval"].values]
            return self._settled(best_of(points, costs, budget))
        starts = self.programme.starts()
        return self._settled(grid_search(axes, costs, 2 * budget, monitor or Monitor(), starts))

    def _settled(self, point: Point) -> Self:
        self.rule = {name: point.get(name, value) for name, value in self.rule.items()}
        self.programme, self._axes = self.programme.chosen(point), {}
        return self

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        model, view = self.model, self.model.view(observations)
        actions = self.programme.repairs_due(view, self.rule["repair_threshold_mm"])
        if self.programme.has_usual_repairs and len(model.actions.repairs) > 1 and actions.any():
            actions = np.where(actions == NOTHING, NOTHING, self._repairs(view))
        mended = (actions != NOTHING) | (view.due == 1)
        idle = years_ahead(model, view, years=2)
        share = self._system_share(view, idle, mended)
        pressing = self._years_kept(view, idle, share) == 0
        pressing &= ~mended & model.reachable
        campaign = (pressing | mended | (view.due > 0)).any(1)
        if campaign.any():
            inspections = self._inspections(model.view(observations[campaign]), mended[campaign])
            actions[campaign] = np.where(mended[campaign], actions[campaign], inspections)
        return actions, None

    def _inspections(self, view: ObservationView, mended: np.ndarray) -> np.ndarray:
        """The cheapest choice that keeps the targets longest; if none does, the best method."""
        model, table, years = self.model, self.model.actions, 1 + (self.rule["interval"] or 1)
        choices = [years_ahead(model, view, action, years) for action in range(table.repairs.start)]
        share = self._system_share(view, choices[NOTHING], mended)
        kept = np.array([self._years_kept(view, ahead, share) for ahead in choices])
        # A thickness reading has no best outcome. It is taken to last, unless last year had one.
        is_news = table.reads_thickness.T[:, None] & (view.outcome == 0)
        is_news[NOTHING] = False
        kept = np.where(is_news, years - 1, kept)
        cost, is_open = (part[:, : len(kept)].T[:, None] for part in (table.cost, table.allowed))
        annual = np.array([ahead.annual[..., 1] for ahead in choices])
        return cheapest_lasting(cost, np.where(is_open, kept, -1), annual)

    def _repairs(self, view: ObservationView) -> np.ndarray:
        """[episode, component]: the cheapest repair that keeps the target for a year."""
        model, table = self.model, self.model.actions
        annual = np.array([annual_after_repair(model, view, repair) for repair in table.repairs])
        cost, is_open = (part[:, table.repairs].T[:, None] for part in (table.cost, table.allowed))
        kept = np.where(is_open, annual <= self._limits.target, -1)
        return table.repairs.start + cheapest_lasting(cost, kept, annual)

    def _years_kept(
        self, view: ObservationView, ahead: YearsAhead, share: np.ndarray
    ) -> np.ndarray:
        """[episode, component]: how many years after the coming one stay within the targets."""
        violates = ahead.annual > self._limits.target[:, None]
        violates |= self._exposure(ahead) > share
        left = self.model.horizon - steps_of(self.model, view)
        violates &= np.arange(violates.shape[2]) < left[:, None, None]
        return (~violates[..., 1:]).cumprod(2).sum(2)

    def _exposure(self, ahead: YearsAhead) -> np.ndarray:
        return ahead.failed if self.model.prices.annual else ahead.rise

    def _system_share(
        self, view: ObservationView, idle: YearsAhead, mended: np.ndarray
    ) -> np.ndarray:
        """[episode, component, year]: the exposure that the system's target leaves to each.

        All components that would take more are capped at the same part of the system's risk.
        """
        system, target = self.model.system, self._limits.system_target
        if target == np.inf:
            return np.array(np.inf)
        intact = system.failure_probability(np.zeros((1, self.model.size)))[0]
        intact *= self.model.prices.annual
        importance = system.importance(idle.failed[..., 1].astype(float))[..., None] + 1e-300
        parts = importance * self._exposure(idle)
        # The marginals give the trend; the filter's own figure gives the level, with correlation.
        use = view.system_target_use.astype(float)
        level = (target * use / np.maximum(1 - use, 1e-7) - intact) / (
            parts[..., 0].sum(1, keepdims=True) + 1e-300
        )
        level = level.clip(0.2, 50)[..., None]
        ordered = np.sort(level * parts * ~mended[..., None], axis=1)
        below, count = ordered.cumsum(1) - ordered, np.arange(self.model.size, 0, -1)[:, None]
        caps = (target - intact - below) / count
        cap = np.where(ordered > caps, caps, -np.inf).max(1, keepdims=True)
        return np.where(cap > -np.inf, cap, np.inf) / (level * importance)
