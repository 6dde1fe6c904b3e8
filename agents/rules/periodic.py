"""The field's fixed rules: campaigns at intervals, and repair of what they find."""

import math
from copy import copy
from pathlib import Path
from typing import Any, Self

import numpy as np

from imp_gym import History, InputError, Model
from imp_gym.errors import one_of, real_number, whole_number
from imp_gym.problem.codes import NOTHING
from imp_gym.problem.observation import ObservationView

from ..agent import Agent
from ..evaluation.scoring import Scorer
from ..monitor import Monitor
from ..resources.effort import episodes_within
from .cross_entropy import Surrogate, cross_entropy_search
from .grid_search import Axis, Point, grid_search
from .importance import importance_when_new
from .parameters import if_given
from .programme import Programme, RepairChoice, measures_depths, repair_depths_mm
from .timing import leaves_time_to_act, steps_of
from .wall_loss import LONGEST_LOOK_AHEAD, WallLossRule

_SEARCHES = ("grid", "cross_entropy")
_SECONDS = 30


class Interval(Agent):
    """Every `interval` years, inspect the `count` components most likely to have failed.

    What is detected is repaired in the next year, unless it was repaired at once.
    `learn` searches the parameters that are left as None.

    Args:
        start: the year of the first campaign; by default `interval`.
        search: `grid` or `cross_entropy`.
        search_episodes: roughly how many lives the search may simulate.
        method, repair: which method it inspects by, and which repair follows which finding; see
            docs/reference/agents.md.
        repair_probability: where thickness is read, repair once the probability of having failed by
            the coming year's end passes this.
        repair_look_ahead: such a campaign also repairs what would pass it so many years later.
    """

    name = "interval"

    def __init__(
        self,
        env: Any,
        interval: int | None = None,
        count: int | None = None,
        start: int | None = None,
        search: str = "grid",
        search_episodes: int | None = None,
        method: str | None = None,
        repair: RepairChoice = None,
        repair_probability: float | None = None,
        repair_look_ahead: int | None = None,
    ) -> None:
        super().__init__(env)
        self.search = one_of("agent.search", search, _SEARCHES)
        self.search_episodes = if_given(whole_number, "search_episodes", search_episodes, 100)
        self.rule: Point = {
            "interval": if_given(whole_number, "interval", interval, 1),
            "count": if_given(whole_number, "count", count, 1, self.model.size),
            "start": if_given(whole_number, "start", start, 0),
        }
        if self.model.size == 1:
            self.rule["count"] = 1
        wall_loss = WallLossRule(
            if_given(real_number, "repair_probability", repair_probability, 1e-12, 1),
            if_given(whole_number, "repair_look_ahead", repair_look_ahead, 0, LONGEST_LOOK_AHEAD),
        )
        self.programme = Programme(self.model, method, repair, wall_loss)
        self.surrogate: Surrogate | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        return self.rule | self.programme.parameters

    @property
    def ready(self) -> bool:
        return self.rule["interval"] is not None and self.rule["count"] is not None

    def learn(
        self, seed: int = 0, monitor: Monitor | None = None, history: History | None = None
    ) -> Self:
        """With a `history`, search for the remaining life, from the posterior after it."""
        scorer = Scorer(self.model, seed, history)
        axes = {name: axis for name, axis in self._axes().items() if self.rule[name] is None}
        axes |= self.programme.axes()
        if not axes:
            return self

        grid, cheapest = self.search == "grid", np.inf
        unavoidable = self._intact_risk(history)

        def costs(point: Point, episodes: int, part: int) -> np.ndarray:
            nonlocal cheapest
            candidate = copy(self)
            candidate._settle(point, history)
            # The rules that inspect most are the slowest to simulate, and plainly too dear.
            if grid and (bill := candidate._campaign_bill(history)) > 2 * (cheapest - unavoidable):
                return np.full(episodes, bill + unavoidable)
            found = scorer.costs(candidate, episodes, part)
            cheapest = min(cheapest, found.mean())
            return found

        budget = self.search_episodes or episodes_within(self.model, _SECONDS, 800, 400_000)
        if grid:
            best = grid_search(axes, costs, budget, monitor or Monitor(), self.programme.starts())
        else:
            best, self.surrogate = cross_entropy_search(
                axes, costs, budget, seed, monitor or Monitor()
            )
        self._settle(best, history)
        return self

    def _settle(self, point: Point, history: History | None) -> None:
        """After a history, the interval counts from its last campaign."""
        rule = self.rule = {name: point.get(name, value) for name, value in self.rule.items()}
        self.programme = self.programme.chosen(point)
        if history is not None and len(history) and rule["start"] is None:
            first = self.model.spec.first_year
            campaigns = np.flatnonzero((history.outcomes >= 0).any(1)) + first
            due = int(max(campaigns, default=0)) + rule["interval"]
            rule["start"] = max(due, len(history) + first)

    def _intact_risk(self, history: History | None) -> float:
        """What the remaining life costs even if no component fails."""
        model, years = self.model, np.arange(self.model.horizon - len(history or ()))
        yearly = model.prices.failure * _intact_probability(model)
        return float(yearly * (model.discount**years).sum())

    def _campaign_bill(self, history: History | None) -> float:
        """What the regular campaigns cost at the least."""
        model, done = self.model, len(history or ())
        if model.limits and model.limits.budget < np.inf:  # it may pay for none
            return 0.0
        each = model.prices.campaign + self.rule["count"] * self._inspection_prices().min()
        return float(each * (model.discount ** (self.regular_steps(done) - done)).sum())

    def regular_steps(self, first: int) -> np.ndarray:
        """The years of its regular campaigns, counted from 0, from that one on."""
        model, steps = self.model, np.arange(first, self.model.horizon)
        return steps[
            self._is_regular(steps + model.spec.first_year) & leaves_time_to_act(model, steps)
        ]

    def _inspection_prices(self) -> np.ndarray:
        method = self.programme.inspection
        return (
            self.model.prices.action[np.flatnonzero(method), method[method > 0]]
            if method.any()
            else np.zeros(1)
        )

    def _axes(self) -> dict[str, Axis]:
        return {
            "interval": Axis.whole(1, self.model.horizon, coarse=11),
            "count": Axis.whole(1, max(int(self.model.reachable.sum()), 1), coarse=8),
        }

    def write_extras(self, folder: Path) -> None:
        if self.surrogate:
            from .surrogate_figure import draw_surrogate

            draw_surrogate(self.surrogate, folder / "surrogate.png")

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        model, view = self.model, self.model.view(observations)
        step = steps_of(model, view)
        actions = self._repairs_due(view)
        due = self._campaign_due(view, step + model.spec.first_year)
        due &= leaves_time_to_act(model, step)
        if due.any():
            view, method = model.view(observations[due]), self.programme.inspection
            # The latest probability that a year of this number has: its start, or its end.
            failure = model.outlook(view).failure[..., model.spec.first_year]
            score = np.where(
                (method != NOTHING) & (actions[due] == NOTHING), self._score(failure), -np.inf
            )
            chosen = np.argsort(-score, axis=1, kind="stable")[:, : self.rule["count"]]
            rows = np.flatnonzero(due)[:, None]
            actions[rows, chosen] = np.maximum(actions[rows, chosen], method[chosen])
        return actions, None

    def _repairs_due(self, view: ObservationView) -> np.ndarray:
        return self.programme.repairs_due(view, self.rule.get("repair_threshold_mm"))

    def _campaign_due(self, view: ObservationView, year: np.ndarray) -> np.ndarray:
        return self._is_regular(year)

    def _is_regular(self, year: np.ndarray) -> np.ndarray:
        interval, start = self.rule["interval"], self.rule["start"]
        since = year - (interval if start is None else start)
        return (since >= 0) & (since % interval == 0)

    def _score(self, failure: np.ndarray) -> np.ndarray:
        return failure


class Priority(Interval):
    """The heuristic of Bismut & Straub (2021): components rank by SEI^eta x failure probability.

    Args:
        threshold: an extra campaign is held in any year whose system failure probability would
            exceed it. There is at most one campaign a year, whatever it achieves. 1 turns it off.
        eta: weight of the single element importance (SEI).
        repair_threshold_mm: repair only cracks measured deeper. Needs measured sizes. Where
            the structure repairs at once, its own threshold holds unless this is given or `search`.

    With `interval` and `count` given, it can act at once: eta is then 1, the threshold off, and
    the repair threshold the structure's.
    """

    name = "priority"

    def __init__(
        self,
        env: Any,
        interval: int | None = None,
        count: int | None = None,
        eta: float | None = None,
        threshold: float | None = None,
        repair_threshold_mm: float | str | None = None,
        start: int | None = None,
        search: str = "grid",
        search_episodes: int | None = None,
        method: str | None = None,
        repair: RepairChoice = None,
        repair_probability: float | None = None,
        repair_look_ahead: int | None = None,
    ) -> None:
        super().__init__(
            env,
            interval,
            count,
            start,
            search,
            search_episodes,
            method,
            repair,
            repair_probability,
            repair_look_ahead,
        )
        if repair_threshold_mm is not None and not measures_depths(self.model):
            raise InputError("agent.repair_threshold_mm: this structure measures no sizes")
        table = self.model.actions
        #: The methods that measure a crack and repair it at once.
        self._deciding = table.follow_up.any(0) & table.measures_size
        if repair_threshold_mm == "search":
            repair_threshold_mm = None
        elif repair_threshold_mm is None and self._deciding.any():
            repair_threshold_mm = float(table.repair_threshold_mm[self._deciding][0])
        self.rule |= {
            "eta": if_given(real_number, "eta", eta, 0, 100),
            "threshold": if_given(real_number, "threshold", threshold, 0, 1),
            "repair_threshold_mm": if_given(
                real_number, "repair_threshold_mm", repair_threshold_mm, 0
            ),
        }
        importance = np.maximum(importance_when_new(self.model), 1e-300)
        self._log_importance = np.round(np.log(importance / importance.max()), 9)

    @property
    def repair_threshold_mm(self) -> float | None:  # type: ignore[override]
        return self.rule["repair_threshold_mm"] if self._deciding.any() else None

    def _axes(self) -> dict[str, Axis]:
        prices = self.model.prices
        # A campaign can only pay where the year's risk is of the order of its cost.
        worthwhile = (prices.campaign + self._inspection_prices().mean()) / max(
            prices.failure, 1e-30
        )
        middle = round(3 * math.log10(min(max(worthwhile, 1e-9), 0.1)))
        steps = [float(f"{10 ** (step / 3):.1g}") for step in range(middle - 3, min(middle + 7, 0))]
        steps = [step for step in steps if step > 1.5 * _intact_probability(self.model)]
        # Rules that a threshold drives lie far from the best regular ones: screen both kinds.
        driving = [step for step in steps if step >= 10 ** ((middle - 0.5) / 3)][:1]
        axes = super()._axes() | {
            "threshold": Axis([*steps, 1.0], coarse=[*driving, 1.0], logarithmic=True),
            "eta": Axis([0, 0.25, 0.5, 0.75, 1, 1.3, 1.6, 2, 3], coarse=[0.5, 1.3]),
        }
        if not self._log_importance.any():
            del axes["eta"]
        if measures_depths(self.model):
            usual = float(self.model.actions.repair_threshold_mm.max())
            axes["repair_threshold_mm"] = Axis(repair_depths_mm(self.model), coarse=[usual])
        return axes

    def _campaign_due(self, view: ObservationView, year: np.ndarray) -> np.ndarray:
        due, threshold = super()._campaign_due(view, year), self.rule["threshold"]
        if threshold is None or threshold >= 1:
            return due
        outlook, system = self.model.outlook(view).failure, self.model.system
        sound = self._repairs_due(view) == NOTHING
        now, soon = (system.failure_probability(outlook[..., t] * sound) for t in (0, 1))
        # The marginals give the trend; the filter's own figure gives the level, with correlation.
        marginal = now if sound.all() else system.failure_probability(outlook[..., 0])
        level = np.divide(
            view.system_failure_probability, marginal, where=marginal > 1e-30, out=1 + 0 * now
        )
        return due | (level * (soon if self.model.prices.annual else soon - now) > threshold)

    def _score(self, failure: np.ndarray) -> np.ndarray:
        eta = 1 if self.rule["eta"] is None else self.rule["eta"]
        return eta * self._log_importance + np.log(failure.astype(float) + 1e-300)


def _intact_probability(model: Model) -> float:
    """Of collapse in a year with every component sound. No plan gets below it."""
    intact = model.system.failure_probability(np.zeros((1, model.size)))[0]
    return float(intact * model.prices.annual)
