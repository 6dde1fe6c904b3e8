"""Inputs that let one small network serve every component.

Raw beliefs hide the tail that matters, so probabilities and costs enter as logarithms. All of it
is a function of the observation alone.
"""

import numpy as np

from .model import Model
from .problem.observation import ObservationView

LOCAL_FEATURES = (
    "failure_now",
    "failure_in_1_year",
    "failure_in_3_years",
    "failure_in_8_years",
    "detection_next_year",
    "importance_next_year",
    "importance_in_8_years",
    "risk_now",
    "added_risk_next_year",
    "added_risk_in_3_years",
    "added_risk_in_8_years",
    "rank",
    "age",
    "renewed",
    "outcome",
)
SHARED_FEATURES = (
    "time",
    "end_of_life",
    "expected_failed_components",
    "expected_failed_components_in_8_years",
    "system_risk",
    "total_added_risk",
    "largest_added_risk",
    "factor_mean",
    "factor_spread",
)
LOCAL_LIMIT_FEATURES = (
    "due",
    "inspection_clock",
    "repair_clock",
    "target_use",
    "target_use_in_1_year",
    "target_use_in_2_years",
    "passes_target_in_1_year",
)
SHARED_LIMIT_FEATURES = (
    "budget_left",
    "budget_left_in_cost_units",
    "period_left",
    "system_target_use",
    "anything_due",
    "highest_target_use_in_1_year",
    "any_passes_target_in_1_year",
    "passing_target_in_2_years",
)
BOUND = 10.0


class Features:
    """Maps observations [episode, value] to inputs [episode, component, feature]."""

    def __init__(self, model: Model) -> None:
        self.model = model
        table, layout = model.actions, model.layout
        self._shows_state = bool(table.gives_rating.any() or table.reads_thickness.any())
        self.local_names = (
            *LOCAL_FEATURES,
            *(f"detection_by_{table.names[method]}" for method in table.inspections[1:]),
            *(["last_action"] * layout.has_actions),
            *(["monitoring"] * layout.has_monitoring),
            *(["mean_state", "state_spread"] * self._shows_state),
            *(LOCAL_LIMIT_FEATURES * layout.has_limits),
        )
        shared = SHARED_FEATURES + SHARED_LIMIT_FEATURES * layout.has_limits
        self.names = self.local_names + shared
        self.size = model.size * len(self.local_names) + len(shared)
        self._stake = max(model.prices.failure, 1e-30) / cost_unit(model)
        self._scores = _factor_direction(model)

    def __call__(self, observations: np.ndarray) -> np.ndarray:
        model, view = self.model, self.model.view(observations)
        failure, severity = (np.moveaxis(part, 2, 0) for part in model.outlook(view))
        now, soon, later, latest = outlook = failure[[0, 1, 3, 4]]
        detection = 2 * _log(severity, 0.1, 1e-4)
        near, far = (self._stake * model.system.importance(p) for p in (soon, latest))
        near, far = near.astype(np.float32), far.astype(np.float32)
        added = far * (latest - now)
        time = view.time[:, None]
        order = np.argsort(-(near * later), axis=1, kind="stable")
        rank = np.empty_like(now)
        np.put_along_axis(rank, order, np.log1p(np.arange(model.size, dtype=np.float32)), 1)
        local_limits, shared_limits = self._limits(view, failure)
        columns = [
            *_log(outlook, 1e-3, 1e-7),
            detection[0],
            _log(near, 10, 1e-3),
            _log(far, 30, 1e-3),
            _log(near * now, 0.1, 1e-5),
            _log(near * (soon - now), 0.1, 1e-5),
            _log(near * (later - now), 0.3, 1e-5),
            _log(added, 1, 1e-4),
            rank / 2 - 1,
            4 * view.age - 2,
            view.age < time - 1e-4,
            view.outcome,
            *detection[1:],
            *(2 * part for part in (view.action, view.monitoring) if part.shape[1]),
            *(self._state_moments(view.belief) if self._shows_state else ()),
            *local_limits,
            4 * time - 2,
            2 * np.exp((time - 1) * model.horizon / 4),
            _log(now.sum(1, keepdims=True), 0.03, 1e-6),
            2 * _log(latest.sum(1, keepdims=True), 0.3, 1e-4),
            _log(self._stake * view.system_failure_probability[:, None], 0.3, 1e-4),
            2 * _log(added.sum(1, keepdims=True), 10, 1e-3),
            _log(added.max(1, keepdims=True), 3, 1e-3),
            *self._factor_moments(view.factors),
            *shared_limits,
        ]
        features = np.empty((len(columns), *now.shape), np.float32)
        for target, column in zip(features, columns, strict=True):
            target[:] = column
        return np.ascontiguousarray(np.moveaxis(features.clip(-BOUND, BOUND), 0, 2))

    def flat(self, observations: np.ndarray) -> np.ndarray:
        """[episode, value]: each component's own features in turn, then the shared ones once."""
        features, own = self(observations), len(self.local_names)
        return np.hstack([features[..., :own].reshape(len(features), -1), features[:, 0, own:]])

    def _limits(self, view: ObservationView, failure: np.ndarray) -> tuple[list, list]:
        if not (limits := self.model.limits):
            return [], []
        left = np.rint((1 - view.time[:, None]) * self.model.horizon)
        annual = np.diff(failure[:4], axis=0) / np.maximum(1 - failure[:3], 1e-6)
        use = annual / limits.target.astype(np.float32) * (np.arange(3)[:, None, None] < left)
        passes, highest = use > 1, use[1].max(1, keepdims=True)
        money = view.budget_left * min(limits.budget / cost_unit(self.model), 1e3)
        local = [2 * view.due, view.inspection_clock, view.repair_clock]
        local += [*(2 * _log(use.clip(0, 30), 1, 0.01)), passes[1]]
        shared = [view.budget_left, 2 * _log(money, 3, 0.1), 2 * view.period_left - 1]
        shared += [4 * view.system_target_use - 1, (view.due > 0).any(1, keepdims=True)]
        shared += [2 * _log(highest.clip(0, 30), 1, 0.01), highest > 1]
        return local, [*shared, np.log1p(passes[2].sum(1, keepdims=True))]

    def _state_moments(self, belief: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        scale = np.linspace(0, 1, belief.shape[2], dtype=np.float32)
        mean, square = belief @ scale, belief @ scale**2
        return 6 * mean - 2, 8 * np.sqrt(np.maximum(square - mean**2, 0)) - 1

    def _factor_moments(self, belief: np.ndarray) -> tuple[np.ndarray | float, ...]:
        if not belief.shape[1]:
            return 0.0, 0.0
        mean, square = (belief @ self._scores**power for power in (1, 2))
        return mean[:, None], 3 * np.sqrt(np.maximum(square - mean**2, 0))[:, None] - 2


def cost_unit(model: Model) -> float:
    """The size of a component's yearly decisions, by which networks' costs are scaled."""
    prices, table = model.prices, model.actions
    offered = table.allowed | (table.cost > 0)
    inspection, repair = (
        np.mean(prices.action[:, kind].sum(1) / np.maximum(offered[:, kind].sum(1), 1))
        for kind in (table.inspections, table.repairs)
    )
    actions = inspection + repair / 10 + prices.campaign / model.size
    return float(max(actions, prices.failure * 1e-7) or 1)


def _log(values: np.ndarray, typical: float, floor: float) -> np.ndarray:
    return np.log((np.maximum(values, 0) + floor) / typical) / 3


def _factor_direction(model: Model) -> np.ndarray:
    """Each factor state's score along the direction that the average component feels."""
    loadings = [factors.loadings.mean(0) for factors in model.hierarchy.parameters.values()]
    direction = np.concatenate([np.zeros(0), *loadings])
    direction /= max(float(np.linalg.norm(direction)), 1e-9)
    return (model.factor_scores @ direction).astype(np.float32)
