"""A finite-horizon point-based POMDP solver, with both bounds on the optimal cost."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from imp_gym.errors import real_number, whole_number

from ..agent import Agent
from ..heuristics.conventions import leaves_time_to_act, steps_of
from ..monitor import Monitor
from .belief_tree import INSPECT, WAIT, BeliefTree, Node
from .decision_table import Decisions, decision_table
from .element import Element
from .outcome_tree import exact_cost

_MAX_PASSES = 60
_POINTS_PER_NODE = 60


class PointBased(Agent):
    """Grows a tree of beliefs until its bounds meet, then backs up alpha vectors at them.

    The policy acts on any belief, and costs at most `upper_bound`. No policy costs less than
    `lower_bound`.

    Args:
        gap: stop when the bounds are this close, relative to the upper one.
        memory_mb: stop when the tree is this large.
    """

    name = "point_based"

    def __init__(self, env: Any, gap: float = 0.005, memory_mb: int = 1000) -> None:
        super().__init__(env)
        self.gap = real_number("agent.gap", gap, 0, 1)
        self.memory_mb = whole_number("agent.memory_mb", memory_mb, 1)
        self._element = Element(self.model, "agent 'point_based'")
        self.lower_bound = self.upper_bound = float("nan")
        #: For each (year, age): cost vectors [plan, state], and each plan's first action.
        self._plans: dict[Node, tuple[np.ndarray, np.ndarray]] = {}
        #: Vectors cannot hold costs that are not linear. There, the tree's own plan may do better.
        self._decisions: dict[Node, Decisions] = {}

    @property
    def parameters(self) -> dict[str, Any]:
        return {"gap": self.gap, "memory_mb": self.memory_mb}

    @property
    def ready(self) -> bool:
        return bool(self._plans)

    def details(self) -> dict[str, Any]:
        return {"lower_bound": self.lower_bound, "upper_bound": self.upper_bound}

    def learn(self, seed: int = 0, monitor: Monitor | None = None) -> Self:
        tree, monitor = BeliefTree(self._element), monitor or Monitor()
        # A node's belief is copied a few times while its outcomes are interpolated.
        room = self.memory_mb * 10**6 // (8 * (2 * self._element.size + 6 * self.model.horizon))
        for number in range(1, _MAX_PASSES + 1):
            lower, upper = tree.bounds()
            monitor.scalars(number, {"charts/cost": upper, "charts/lower_bound": lower})
            monitor.progress(number, _MAX_PASSES, upper)
            if upper - lower <= max(self.gap, 1e-10) * upper:
                break
            most = min(max(tree.size // 40, 20), (room - tree.size) // self.model.horizon)
            if most <= 0 or number == _MAX_PASSES or not tree.grow((upper - lower) / 2, most):
                gap = (upper - lower) / upper
                warnings.warn(f"point_based: stopped with bounds {gap:.2%} apart", stacklevel=2)
                break
        self._back_up(tree, max(upper, 1e-30))
        if self._element.linear:
            self.upper_bound = float((self._plans[0, 0][0] @ self._element.initial).min())
        else:
            self._decisions = {}
            by_vectors = exact_cost(self)
            self._decisions = decision_table(tree, 1e-12 * max(upper, 1e-30))
            cost = exact_cost(self)
            self.upper_bound = upper if cost is None else cost
            if by_vectors is not None and by_vectors < self.upper_bound:
                self._decisions, self.upper_bound = {}, by_vectors
        self.lower_bound = min(lower, self.upper_bound)
        monitor.progress(_MAX_PASSES, _MAX_PASSES, self.upper_bound)
        return self

    def _back_up(self, tree: BeliefTree, cost: float) -> None:
        """At the best plan's beliefs, and at the likeliest beliefs of nearly as good plans."""
        element, horizon = self._element, self.model.horizon
        points = {(year, age): {0} for year in range(horizon) for age in range(year + 1)}
        for slack, most in ((1e-12 * cost, None), (0.05 * cost, _POINTS_PER_NODE)):
            for node, weights in tree.explore(tree.upper, slack):
                likeliest = np.argsort(-weights.max(0), kind="stable")[:most]
                points[node].update(likeliest[weights.max(0)[likeliest] > 0].tolist())
        end = np.zeros((1, element.size)), np.zeros(1, int)
        for year, age in sorted(points, reverse=True):
            beliefs = tree.levels[age].beliefs[sorted(points[year, age])]
            later, renewed = (self._plans.get((year + 1, a), end)[0] for a in (age + 1, 0))
            self._plans[year, age] = self._best_plans(beliefs, age, later, renewed)

    def _best_plans(
        self, beliefs: np.ndarray, age: int, later: np.ndarray, renewed: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        element, matrix = self._element, self._element.matrices[age]
        grown, as_new = beliefs @ matrix, (renewed @ element.new).min()

        def follow(likelihood: np.ndarray | float) -> np.ndarray:
            return likelihood * later[((grown * likelihood) @ later.T).argmin(1)]

        found = element.detection * as_new if element.immediate else follow(element.detection)
        onward = [follow(1.0), follow(1 - element.detection) + found]
        now = [element.risk[age], element.cost_of_inspecting(age)]
        vectors = [
            c + element.discount * (matrix @ v.T).T for c, v in zip(now, onward, strict=True)
        ]
        repair = np.full(beliefs.shape, element.repair_cost + element.discount * as_new)
        options = np.stack([*vectors, repair])
        actions = np.einsum("abs,bs->ab", options, beliefs).argmin(0)
        # Repair stays on offer for beliefs worse than any in the tree.
        plans = np.vstack([options[actions, range(len(beliefs))], repair[:1]])
        plans, first = np.unique(plans, axis=0, return_index=True)
        return plans, np.r_[actions, 2][first]

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        view = self.model.view(observations)
        year = steps_of(self.model, view)
        age = np.minimum(np.rint(view.age[:, 0] * self.model.horizon).astype(int), year)
        actions = np.zeros((len(year), 1), int)
        for node in set(zip(year.tolist(), age.tolist(), strict=True)):
            rows, (plans, first_actions) = (year == node[0]) & (age == node[1]), self._plans[node]
            actions[rows, 0] = first_actions[(view.belief[rows, 0] @ plans.T).argmin(1)]
            if decisions := self._decisions.get(node):
                actions[rows, 0] = decisions.look_up(view.belief[rows, 0], actions[rows, 0])
        actions[(actions[:, 0] == INSPECT) & ~leaves_time_to_act(self.model, year)] = WAIT
        return actions, None

    def _learned(self) -> dict[str, Any]:
        import torch

        plans = [[*node, torch.tensor(v), a.tolist()] for node, (v, a) in self._plans.items()]
        table = [[*node, torch.tensor(b), a.tolist()] for node, (b, a) in self._decisions.items()]
        return {"plans": plans, "decisions": table, **self.details()}

    def _restore(self, learned: Mapping[str, Any]) -> None:
        self.lower_bound, self.upper_bound = learned["lower_bound"], learned["upper_bound"]
        self._plans = {(y, age): (v.numpy(), np.array(a)) for y, age, v, a in learned["plans"]}
        self._decisions = {
            (year, age): Decisions(beliefs.numpy(), np.array(actions))
            for year, age, beliefs, actions in learned.get("decisions", [])
        }
        if self._plans and not (self._element.linear or self._decisions):
            # The stored bound is that of the vectors alone, which count refunds.
            cost = exact_cost(self)
            self.upper_bound = float("nan") if cost is None else cost
