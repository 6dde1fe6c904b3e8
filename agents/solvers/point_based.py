"""A finite-horizon point-based POMDP solver, with both bounds on the optimal cost."""

import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np

from imp_gym.errors import real_number, whole_number
from imp_gym.problem.codes import NOTHING

from ..agent import Agent
from ..monitor import Monitor
from ..rules.timing import leaves_time_to_act, steps_of
from .belief_tree import BeliefTree, Node
from .decision_table import Decisions, decision_table
from .exact.element import Element
from .exact.outcome_tree import exact_cost

_MAX_PASSES = 60
_POINTS_PER_NODE = 60
_MOST_POINTS_PER_NODE = 400
_PASSES_PER_BACKUP = 4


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
        element, by_plans, self._plans = self._element, np.inf, {}
        # Vectors bound the cost where it is linear, or, with monitoring, once made so.
        trusts_plans = element.linear or element.monitored
        for number in range(1, _MAX_PASSES + 1):
            lower, upper = tree.bounds()
            if trusts_plans and number % _PASSES_PER_BACKUP == 0:
                by_plans = self._back_up(tree, upper, by_plans)
            upper = min(upper, by_plans)
            monitor.scalars(number, {"charts/cost": upper, "charts/lower_bound": lower})
            monitor.progress(number, _MAX_PASSES, upper)
            if upper - lower <= max(self.gap, 1e-10) * upper:
                break
            most = min(max(tree.size // 40, 20), (room - tree.size) // self.model.horizon)
            ceiling = self._ceiling if self._plans else None
            last = most <= 0 or number == _MAX_PASSES
            if last or not tree.grow((upper - lower) / 2, most, ceiling):
                gap = (upper - lower) / upper
                warnings.warn(f"point_based: stopped with bounds {gap:.2%} apart", stacklevel=2)
                break
        self.upper_bound = self._back_up(tree, upper, by_plans)
        if not element.linear:
            self._settle_recovery(tree, upper)
        self.lower_bound = min(lower, self.upper_bound)
        monitor.progress(_MAX_PASSES, _MAX_PASSES, self.upper_bound)
        return self

    def _settle_recovery(self, tree: BeliefTree, upper: float) -> None:
        """Keep the vectors' policy or the tree's, whichever the environment charges less."""
        self._decisions, by_vectors = {}, exact_cost(self)
        if self._element.monitored:
            self.upper_bound = self.upper_bound if by_vectors is None else by_vectors
            return
        self._decisions = decision_table(tree, 1e-12 * max(upper, 1e-30))
        cost = exact_cost(self)
        self.upper_bound = upper if cost is None else cost
        if by_vectors is not None and by_vectors < self.upper_bound:
            self._decisions, self.upper_bound = {}, by_vectors

    def _ceiling(self, node: Node, beliefs: np.ndarray) -> np.ndarray:
        return (beliefs @ self._plans[node][0].T).min(1)

    def _back_up(self, tree: BeliefTree, cost: float, to_beat: float) -> float:
        """Back up at the best plan's beliefs, and at the likeliest of nearly as good plans.

        The new vectors are kept unless they cost more than `to_beat`. Returns the kept ones' cost.
        """
        element, horizon, cost = self._element, self.model.horizon, max(cost, 1e-30)
        points = {(year, age): {0} for year in range(horizon) for age in range(year + 1)}
        for bound, slack, most in (
            (tree.upper, 1e-12 * cost, _MOST_POINTS_PER_NODE if element.monitored else None),
            (tree.upper, 0.05 * cost, _POINTS_PER_NODE),
            (tree.lower, 0.01 * cost, _POINTS_PER_NODE),
        ):
            for node, weights in tree.explore(bound, slack):
                reach = weights.max(0)
                likeliest = np.argsort(-reach, kind="stable")[:most]
                points[node].update(likeliest[reach[likeliest] > 0].tolist())
        plans: dict[Node, tuple[np.ndarray, np.ndarray]] = {}
        end = np.zeros((1, element.size)), np.zeros(1, int)
        for year, age in sorted(points, reverse=True):
            beliefs = tree.levels[age].beliefs[sorted(points[year, age])]
            later = {a: plans.get((year + 1, a), end)[0] for a in (age + 1, 0)}
            plans[year, age] = self._best_plans(beliefs, age, later)
        if (found := float((plans[0, 0][0] @ element.initial).min())) <= to_beat:
            self._plans = plans
        return min(found, to_beat)

    def _best_plans(
        self, beliefs: np.ndarray, age: int, later: dict[int, np.ndarray]
    ) -> tuple[np.ndarray, np.ndarray]:
        """`later` holds next year's vectors by age."""
        element, options = self._element, []
        risk = element.charged(element.risk[age]) if element.monitored else element.risk[age]
        for action in element.actions:
            vectors = np.tile(risk[action] + element.spending[age, action], (len(beliefs), 1))
            for branch in element.branches[action]:
                plans, reached = later[branch.age_after(age)], branch.renewed
                reached = element.forward(branch, age, beliefs) if reached is None else reached
                best = plans[(reached @ plans.T).argmin(-1)]
                vectors += element.discount * element.backward(branch.events, age, best)
            options.append(vectors)
        stacked, actions = np.array(options), np.array(element.actions)
        chosen = np.einsum("abs,bs->ab", stacked, beliefs).argmin(0)
        # Repairs stay on offer for beliefs worse than any in the tree.
        repairs = self.model.actions.is_repair[actions]
        vectors = np.vstack([stacked[chosen, range(len(beliefs))], stacked[repairs, 0]])
        vectors, first = np.unique(vectors, axis=0, return_index=True)
        return vectors, np.r_[actions[chosen], actions[repairs]][first]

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
        late = ~leaves_time_to_act(self.model, year)[:, None]
        actions[self.model.actions.is_inspection[actions] & late] = NOTHING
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
        element = self._element
        if self._plans and not (element.linear or element.monitored or self._decisions):
            # The stored bound is that of the vectors alone, which count refunds.
            cost = exact_cost(self)
            self.upper_bound = float("nan") if cost is None else cost
