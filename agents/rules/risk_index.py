"""A rule that acts wherever a component's yearly risk outweighs the price of the action."""

from copy import copy
from typing import Any, Self

import numpy as np

from imp_gym import History
from imp_gym.errors import one_of, real_number, whole_number
from imp_gym.problem.codes import NOTHING
from imp_gym.problem.observation import OUTLOOK_YEARS, ObservationView
from imp_gym.reliability.annual import UNRESOLVED_IN_SINGLE, annual_probability
from imp_gym.simulator.annual_outlook import annual_after_repair

from ..agent import Agent
from ..evaluation.scoring import Scorer
from ..monitor import Monitor
from ..resources.effort import episodes_within
from .grid_search import Axis, Point, grid_search
from .importance import importance_when_new
from .parameters import if_given
from .programme import Programme
from .timing import leaves_time_to_act, steps_of

_SECONDS = 13
_IMPORTANCES = ("beliefs", "new")
_THREE_YEARS_ON = 1 + OUTLOOK_YEARS.index(3)
#: What holds until a search has chosen.
_USUAL: Point = {
    "inspect_above": 0.2,
    "repair_above": 0.25,
    "inspection_years": 8,
    "repair_years": 2.5,
    "campaign_above": 1,
    "importance": _IMPORTANCES[0],
}


def _ladder(lowest: float, highest: float) -> list[float]:
    """Ten values to a factor of ten."""
    count = round(10 * np.log10(highest / lowest)) + 1
    return [float(f"{value:.2g}") for value in np.geomspace(lowest, highest, count)]


_AXES = {
    "inspect_above": Axis(_ladder(0.001, 100), [0.02, 0.063, 0.2, 0.5, 1.6], logarithmic=True),
    "repair_above": Axis(_ladder(0.01, 10), [0.04, 0.1, 0.25, 0.5], logarithmic=True),
    "inspection_years": Axis([2, 4, 6, 8, 12, 16], [8]),
    "repair_years": Axis([1, 1.5, 2.5, 4, 6], [2.5]),
    "campaign_above": Axis([0, 0.03, 0.1, 0.2, 0.4, 0.7, 1, 2, 4], [0.1, 0.7]),
    "importance": Axis(range(len(_IMPORTANCES)), range(len(_IMPORTANCES))),
}


class RiskIndex(Agent):
    """A component's index is the failure cost times its importance times its annual probability.

    It acts without `learn`, which searches the parameters that are left as None.

    Args:
        repair_above: repair where the index is over so many times the repair's cost. Of several
            repairs it takes the one that gains most, by the share of the index that each removes.
        inspect_above: else inspect where it is over so many times the inspection's cost.
        repair_years, inspection_years: with fewer years left, the index fades in proportion, and
            for an inspection as the square.
        campaign_above: act only if all gains together are over so many times a campaign's cost.
        importance: that of the `beliefs` three years on, or of the `new` structure.
        method: the name of the inspection method.
        search_episodes: roughly how many episodes the search may simulate.
    """

    name = "risk_index"

    def __init__(
        self,
        env: Any,
        inspect_above: float | None = None,
        repair_above: float | None = None,
        inspection_years: float | None = None,
        repair_years: float | None = None,
        campaign_above: float | None = None,
        importance: str | None = None,
        method: str | None = None,
        search_episodes: int | None = None,
    ) -> None:
        super().__init__(env)
        numbers = {
            "inspect_above": inspect_above,
            "repair_above": repair_above,
            "inspection_years": inspection_years,
            "repair_years": repair_years,
            "campaign_above": campaign_above,
        }
        self.rule: Point = {
            key: if_given(real_number, key, value, 0) for key, value in numbers.items()
        }
        self.rule["importance"] = importance and one_of(
            "agent.importance", importance, _IMPORTANCES
        )
        self._methods = Programme(self.model, method, repair={})
        self.search_episodes = search_episodes and whole_number(
            "agent.search_episodes", search_episodes, 100
        )
        self._importance_when_new = importance_when_new(self.model)

    @property
    def parameters(self) -> dict[str, Any]:
        has_choice = len(self.model.actions.inspections) > 1
        return self.rule | ({"method": self._methods.method} if has_choice else {})

    @property
    def settings(self) -> Point:
        """The rule, with the usual values in the place of open ones."""
        return {key: _USUAL[key] if value is None else value for key, value in self.rule.items()}

    @property
    def has_open_parameters(self) -> bool:
        return bool(self._axes())

    def learn(
        self, seed: int = 0, monitor: Monitor | None = None, history: History | None = None
    ) -> Self:
        """With a `history`, search for the remaining life, from the posterior after it."""
        if not (axes := self._axes()):
            return self
        scorer = Scorer(self.model, seed, history)

        def costs(point: Point, episodes: int, part: int) -> np.ndarray:
            return scorer.costs(copy(self)._settled(point), episodes, part)

        budget = self.search_episodes or episodes_within(self.model, _SECONDS, 800, 100_000)
        return self._settled(grid_search(axes, costs, budget, monitor or Monitor()))

    def _axes(self) -> dict[str, Axis]:
        """Without those that can change nothing here."""
        is_idle = {
            "campaign_above": not self.model.prices.campaign,
            "importance": self.model.size == 1,
        }
        open_keys = (key for key in _AXES if self.rule[key] is None and not is_idle.get(key))
        return {key: _AXES[key] for key in open_keys} | self._methods.axes()

    def _settled(self, point: Point) -> Self:
        self.rule = self.rule | {key: point[key] for key in self.rule if key in point}
        if "importance" in point:
            self.rule["importance"] = _IMPORTANCES[int(point["importance"])]
        self._methods = self._methods.chosen(point)
        return self

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        model, view, rule = self.model, self.model.view(observations), self.settings
        step, failure = steps_of(model, view)[:, None], model.outlook(view).failure
        exposure = self._yearly_exposure(failure)
        index = model.prices.failure * self._importance(failure) * exposure

        def fading(years: float) -> np.ndarray:
            return np.minimum((model.horizon - step) / max(years, 1e-9), 1)

        repair, repair_gain = self._best_repair(
            view, index * fading(rule["repair_years"]), exposure
        )
        method = self._methods.inspection
        price = model.actions.cost[np.arange(model.size), method]
        inspection_gain = (
            index * fading(rule["inspection_years"]) ** 2 - rule["inspect_above"] * price
        )
        inspects = (inspection_gain > 0) & (method != NOTHING) & leaves_time_to_act(model, step)
        actions = np.where(repair_gain > 0, repair, method * inspects)
        gain = np.where(repair_gain > 0, repair_gain, inspection_gain * inspects).sum(1)
        return actions * (gain > rule["campaign_above"] * model.prices.campaign)[:, None], None

    def _importance(self, failure: np.ndarray) -> np.ndarray:
        if self.settings["importance"] == "beliefs":
            return self.model.system.importance(failure[..., _THREE_YEARS_ON])
        return self._importance_when_new

    def _yearly_exposure(self, failure: np.ndarray) -> np.ndarray:
        """Where every year pays for a failure, what has failed already counts too."""
        now, year_on = failure[..., 0], failure[..., 1]
        if self.model.prices.annual or self.model.prices.downtime:
            return year_on
        return annual_probability(year_on - now, 1 - now, UNRESOLVED_IN_SINGLE)

    def _best_repair(
        self, view: ObservationView, index: np.ndarray, exposure: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """[episode, component]: its action, and its gain."""
        model, table = self.model, self.model.actions
        gains = np.full((len(table.repairs), *index.shape), -np.inf)
        for gain, repair in zip(gains, table.repairs, strict=True):
            removed: np.ndarray | float = 1.0
            if len(table.repairs) > 1:
                removed = 1 - annual_after_repair(model, view, repair) / np.maximum(exposure, 1e-30)
            own = index * removed - self.settings["repair_above"] * table.cost[:, repair]
            gain[:, table.allowed[:, repair]] = own[:, table.allowed[:, repair]]
        return table.repairs.start + gains.argmax(0), gains.max(0)
