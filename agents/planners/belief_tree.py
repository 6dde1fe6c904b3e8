"""Bounds on the optimal cost, from a tree of the beliefs that matter.

A belief depends on what was found since the component was new, and not on the calendar, so one
tree by age serves every year. Where the tree has no branch for an inspection, the upper bound does
without that inspection. The lower bound takes the better of two relaxations: the inspection
reveals the true state; or its outcomes are mixtures of beliefs in the tree, which by concavity
cost no more, less the most that the mixtures' misfit could be worth.

Both relaxations need costs that are linear in the belief. Where the element's are not, they bound
the cheaper problem in which a falling failure probability is refunded. The tree's own years are
always charged as the environment charges them.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from .element import Element
from .interpolation import mixtures

WAIT, INSPECT, REPAIR = range(3)
_ABSENT = -1
Node = tuple[int, int]  # year, age


class _Level:
    """The beliefs of one age."""

    def __init__(self, states: int) -> None:
        self.beliefs = np.zeros((0, states))
        self.children = np.zeros((0, 3), int)  # [node, wait / clean / found] in the next level
        self.risk = self.refund = self.found = np.zeros(0)
        #: [node, next node]: where an inspection leads, exactly or as a mixture.
        self.outcomes = sparse.csr_array((0, 0))
        self.misfit = np.zeros((0, 0))  # [node, year - age]: corrects the mixture's cost


class BeliefTree:
    def __init__(self, element: Element) -> None:
        self.element, self.horizon = element, element.horizon
        self.levels = [_Level(element.size) for _ in range(self.horizon + 1)]
        same = np.array_equal(element.initial, element.new)
        self._renewed = 0 if same else 1
        self._add(0, np.array([element.initial] if same else [element.initial, element.new]))
        self._likelihoods = [1 - element.detection, element.detection][: 2 - element.immediate]
        self._relax()
        #: For each (year, age): [action, node] costs from there on.
        self.lower: dict[Node, np.ndarray] = {}
        self.upper: dict[Node, np.ndarray] = {}
        self._refunded: dict[Node, np.ndarray] = {}

    @property
    def size(self) -> int:
        return sum(len(level.beliefs) for level in self.levels)

    def _relax(self) -> None:
        """[year, age, state]: the least and the most that an optimal plan can cost from a state,
        and the cost of an inspection that reveals it."""
        element, discount, horizon = self.element, self.element.discount, self.horizon
        self._least, self._most, self._revealing = np.zeros(
            (3, horizon + 1, horizon + 1, element.size)
        )
        plans = [np.zeros((element.size, 1))] * (horizon + 1)
        idle = np.zeros((horizon + 1, element.size))
        for year in reversed(range(horizon)):
            new_least, new_most = (element.new @ plans[0]).min(), element.new @ idle[0]
            for age in range(year + 1):
                matrix, inspecting = element.matrices[age], element.cost_of_inspecting(age)
                least, most = self._least[year + 1, age + 1], self._most[year + 1, age + 1]
                worst = [element.risk[age] + discount * (matrix @ most)]
                if element.immediate:
                    least = least + element.detection * (new_least - least)
                    most = most + element.detection * (new_most - most)
                worst.append(inspecting + discount * (matrix @ most))
                repair = element.repair_cost + discount * np.array([new_least, new_most])
                self._most[year, age] = np.maximum(np.maximum(*worst), repair[1])
                revealing = self._revealing[year, age] = inspecting + discount * (matrix @ least)
                waiting = element.risk[age][:, None] + discount * (matrix @ plans[age + 1])
                plans[age] = np.column_stack([waiting, revealing, np.full(element.size, repair[0])])
                self._least[year, age] = plans[age].min(1)
                idle[age] = element.risk[age] + discount * (matrix @ idle[age + 1])

    def _add(self, age: int, beliefs: np.ndarray) -> np.ndarray:
        """New nodes, each with its line of descendants that only wait."""
        level, first = self.levels[age], len(self.levels[age].beliefs)
        children = np.full((len(beliefs), 3), _ABSENT)
        if age < self.horizon:
            grown = beliefs @ self.element.matrices[age]
            children[:, WAIT] = self._add(age + 1, grown)
            risk = self.element.risk_at(beliefs, age)
            level.risk = np.r_[level.risk, risk]
            level.refund = np.r_[level.refund, risk - beliefs @ self.element.risk[age]]
            level.found = np.r_[level.found, grown @ self.element.detection]
        level.beliefs = np.vstack([level.beliefs, beliefs])
        level.children = np.vstack([level.children, children])
        return first + np.arange(len(beliefs))

    def _inspected(self, age: int, nodes: np.ndarray) -> np.ndarray:
        """[outcome and node, state]: joint probabilities of the outcome and the next state."""
        grown = self.levels[age + 1].beliefs[self.levels[age].children[nodes, WAIT]]
        return np.vstack([grown * likelihood for likelihood in self._likelihoods])

    def _link(self, age: int) -> None:
        level, points = self.levels[age], self.levels[age + 1].beliefs
        count, branched = len(level.beliefs), np.flatnonzero(level.children[:, 1] != _ABSENT)
        chances = np.column_stack([1 - level.found, level.found])[
            branched, : len(self._likelihoods)
        ]
        targets = level.children[branched, 1 : 1 + chances.shape[1]]
        exact = chances.ravel(), (np.repeat(branched, chances.shape[1]), targets.ravel())
        level.outcomes = sparse.csr_array(exact, shape=(count, len(points)))
        level.misfit = np.zeros((count, self.horizon - age))
        loose = np.flatnonzero(level.children[:, 1] == _ABSENT)
        if age + 1 == self.horizon or not len(loose):
            return
        least, most = self._least[age + 1 :, age + 1], self._most[age + 1 :, age + 1]
        joint = self._inspected(age, loose)
        mixed = mixtures(joint, points, most[0] - least[0] + 1e-12)
        joint -= mixed @ points
        misfit = joint @ most.T + np.maximum(joint, 0) @ (least - most).T
        owners = np.tile(loose, len(self._likelihoods)), np.arange(len(joint))
        summing = sparse.csr_array((np.ones(len(joint)), owners), shape=(count, len(joint)))
        level.outcomes, level.misfit = level.outcomes + summing @ mixed, summing @ misfit

    def bounds(self) -> tuple[float, float]:
        """One backward pass. Returns the lower and the upper bound for a new component."""
        for age in range(self.horizon):
            self._link(age)
        for year in reversed(range(self.horizon)):
            for age, level in enumerate(self.levels[: year + 1]):
                node, loose = (year, age), level.children[:, 1] == _ABSENT
                upper = self.upper[node] = self._costs(self.upper, year, age)
                upper[INSPECT, loose] = np.inf
                refunded = self._refunded[node] = self._costs(self._refunded, year, age)
                refunded[[WAIT, INSPECT]] -= level.refund
                refunded[INSPECT] = np.maximum(
                    refunded[INSPECT] + self.element.discount * level.misfit[:, year - age],
                    level.beliefs @ self._revealing[node],
                )
                if self.element.linear:
                    self.lower[node] = refunded
                    continue
                lower = self.lower[node] = self._costs(self.lower, year, age)
                # Beyond the tree, all that is sure is this year's cost and the refunded bound.
                lower[INSPECT, loose] = level.risk[loose] + self.element.inspection_cost
                lower[INSPECT] = np.maximum(lower[INSPECT], refunded[INSPECT] + level.refund)
        return float(self.lower[0, 0][:, 0].min()), float(self.upper[0, 0][:, 0].min())

    def _costs(self, bound: dict[Node, np.ndarray], year: int, age: int) -> np.ndarray:
        """[action, node]: this year's cost, and the later ones by `bound`."""
        element, discount, level = self.element, self.element.discount, self.levels[age]
        renewed = self._value(bound, year + 1, 0)[self._renewed]
        later = self._value(bound, year + 1, age + 1)
        inspect = level.risk + element.inspection_cost + discount * (level.outcomes @ later)
        if element.immediate:
            inspect += level.found * (element.immediate_cost + discount * renewed)
        wait = level.risk + discount * later[level.children[:, WAIT]]
        repair = np.full(len(wait), element.repair_cost + discount * renewed)
        return np.array([wait, inspect, repair])

    def _value(self, bound: dict[Node, np.ndarray], year: int, age: int) -> np.ndarray:
        if year == self.horizon:
            return np.zeros(len(self.levels[age].beliefs))
        return bound[year, age].min(0)

    def explore(
        self, bound: dict[Node, np.ndarray], slack: float
    ) -> Iterator[tuple[Node, np.ndarray]]:
        """Weights [action, node]: the discounted chance of being there on the best plan by `bound`,
        or on another, which fades as its action costs more than the best by `slack`."""
        front = {0: np.eye(len(self.levels[0].beliefs))[0]}
        for year in range(self.horizon):
            following = {0: np.zeros(len(self.levels[0].beliefs))}
            for age, reach in front.items():
                costs, level = bound[year, age], self.levels[age]
                weights = np.minimum(reach, 1) * np.exp((costs.min(0) - costs) / slack)
                yield (year, age), weights
                weights = self.element.discount * weights
                following[age + 1] = weights[INSPECT] @ level.outcomes
                following[age + 1][level.children[:, WAIT]] += weights[WAIT]
                renewals = weights[REPAIR] + self.element.immediate * level.found * weights[INSPECT]
                following[0][self._renewed] += renewals.sum()
            front = following

    def grow(self, slack: float, most: int) -> bool:
        """Branch the inspections that hold the lower bound down. False if none is left."""
        scores = [np.zeros(len(level.beliefs)) for level in self.levels]
        for (year, age), weights in self.explore(self.lower, slack):
            doubt = self._value(self.upper, year, age) - self.lower[year, age][INSPECT]
            loose = self.levels[age].children[:, 1] == _ABSENT
            scores[age] += weights[INSPECT] * np.maximum(doubt, 0) * loose
        ranked = np.sort(np.concatenate(scores))[::-1][:most]
        for age, score in enumerate(scores):
            if len(nodes := np.flatnonzero((score >= ranked[-1]) & (score > 1e-6 * ranked[0]))):
                joint = self._inspected(age, nodes)
                added = self._add(age + 1, joint / np.maximum(joint.sum(1, keepdims=True), 1e-300))
                by_outcome = added.reshape(-1, len(nodes))
                self.levels[age].children[nodes, 1 : 1 + len(by_outcome)] = by_outcome.T
        return bool(ranked[0] > 0)
