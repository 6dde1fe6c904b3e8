"""Bounds on the optimal cost, from a tree of the beliefs that matter.

A belief depends on what was done and found, and not on the calendar, so one tree by age serves
every year. An action is *loose* at a node where the tree lacks its branches. The upper bound does
without loose actions. The lower bound takes the better of two relaxations: the action reveals the
true state; or it leads to mixtures of beliefs in the tree, which by concavity cost no more, less
the most that the mixtures' misfit could be worth.

Both relaxations need costs that are linear in the belief. Where the element's are not, they bound
the cheaper problem in which a falling failure probability is refunded. The tree's own years are
always charged as the environment charges them.
"""

from collections.abc import Callable, Iterator

import numpy as np
from scipy import sparse

from imp_gym.problem.codes import NOTHING

from .exact.element import Element, OutcomeBranch
from .interpolation import mixtures
from .relaxations import Relaxations

_ABSENT = -1
Node = tuple[int, int]  # year, age


class _Level:
    """The beliefs of one age."""

    def __init__(self, states: int, actions: int, branches: int) -> None:
        self.beliefs = np.zeros((0, states))
        self.children = np.zeros((branches, 0), int)  # [branch, node] in the level it leads to
        self.probabilities = np.zeros((branches, 0))
        self.cost = self.refund = np.zeros((actions, 0))
        self.loose = np.zeros((actions, 0), bool)
        #: By action and next age, [node, next node]: where it leads, exactly or as a mixture.
        self.leads: dict[tuple[int, int], sparse.csr_array] = {}
        self.misfit = np.zeros((actions, 0, 0))  # [action, node, year - age]: corrects the mixture


class BeliefTree:
    def __init__(self, element: Element) -> None:
        self.element, self.horizon = element, element.horizon
        self._branches = [b for action in element.actions for b in element.branches[action]]
        self._closed = ~element.model.actions.allowed[0]
        shape = element.size, len(self._closed), len(self._branches)
        self.levels = [_Level(*shape) for _ in range(self.horizon + 1)]
        renewals = [branch.renewed for branch in self._branches if branch.renewed is not None]
        roots = list({belief.tobytes(): belief for belief in [element.initial, *renewals]})
        self._renewed = [
            _ABSENT if branch.renewed is None else roots.index(branch.renewed.tobytes())
            for branch in self._branches
        ]
        self._add(0, np.array([np.frombuffer(root) for root in roots]))
        unseen = self.levels[0].beliefs
        for age, growth in enumerate(element.matrices if element.monitored else [], start=1):
            self._add(age, unseen := unseen @ growth)  # so that every age has beliefs to mix
        self._relaxed = Relaxations(element)
        #: For each (year, age): [action, node] costs from there on.
        self.lower: dict[Node, np.ndarray] = {}
        self.upper: dict[Node, np.ndarray] = {}
        self._refunded: dict[Node, np.ndarray] = {}

    @property
    def size(self) -> int:
        return sum(len(level.beliefs) for level in self.levels)

    def _add(self, age: int, beliefs: np.ndarray) -> np.ndarray:
        """New nodes. Without monitoring, each gets its line of descendants that only wait."""
        element, level, first = self.element, self.levels[age], len(self.levels[age].beliefs)
        nodes = first + np.arange(len(beliefs))
        level.beliefs = np.vstack([level.beliefs, beliefs])
        if age < self.horizon:
            cost = element.costs_at(beliefs, age)
            level.cost = np.hstack([level.cost, cost])
            level.refund = np.hstack([level.refund, cost - element.linear_cost(age) @ beliefs.T])
            probabilities = [
                beliefs @ element.probability(branch, age) for branch in self._branches
            ]
            level.probabilities = np.hstack([level.probabilities, probabilities])
            children = np.repeat(np.array(self._renewed)[:, None], len(beliefs), 1)
            level.children = np.hstack([level.children, children])
            if not element.monitored:
                self._branch_out(age, NOTHING, nodes)
        return nodes

    def _branches_of(self, action: int) -> Iterator[tuple[int, OutcomeBranch]]:
        return ((n, branch) for n, branch in enumerate(self._branches) if branch.action == action)

    def _branch_out(self, age: int, action: int, nodes: np.ndarray) -> None:
        level = self.levels[age]
        for number, branch in self._branches_of(action):
            missing = nodes[self._missing(level, number)[nodes]]
            if len(missing):
                joint = self.element.forward(branch, age, level.beliefs[missing])
                added = self._add(branch.age_after(age), joint / joint.sum(1, keepdims=True))
                level.children[number, missing] = added

    @staticmethod
    def _missing(level: _Level, branch: int) -> np.ndarray:
        return (level.children[branch] == _ABSENT) & (level.probabilities[branch] > 1e-300)

    def _link(self, age: int) -> None:
        level = self.levels[age]
        level.leads, level.loose = {}, np.zeros(level.cost.shape, bool)
        level.misfit = np.zeros((*level.cost.shape, self.horizon - age))
        for number, branch in enumerate(self._branches):
            action, later = branch.action, branch.age_after(age)
            shape = len(level.beliefs), len(self.levels[later].beliefs)
            rows = np.flatnonzero(level.children[number] != _ABSENT)
            entries = level.probabilities[number, rows], (rows, level.children[number, rows])
            leads = sparse.csr_array(entries, shape=shape)
            loose = np.flatnonzero(self._missing(level, number))
            level.loose[action, loose] = True
            if len(loose) and age + 1 < self.horizon:
                joint = self.element.forward(branch, age, level.beliefs[loose])
                mixed, misfit = self._mixed(joint, age + 1, later)
                owners = np.ones(len(loose)), (loose, np.arange(len(loose)))
                leads = leads + sparse.csr_array(owners, shape=(shape[0], len(loose))) @ mixed
                level.misfit[action, loose, :-1] += misfit
            level.leads[action, later] = level.leads.get((action, later), 0) + leads

    def _mixed(self, joint: np.ndarray, year: int, age: int) -> tuple[sparse.csr_array, np.ndarray]:
        """Beliefs of that age as mixtures, and [belief, year from `year`] their misfit's worth."""
        least, most = self._relaxed.least[year:-1, age], self._relaxed.most[year:-1, age]
        points = self.levels[age].beliefs
        mixed = mixtures(joint, points, most[0] - least[0] + 1e-12)
        rest = joint - mixed @ points
        return mixed, rest @ most.T + np.maximum(rest, 0) @ (least - most).T

    def bounds(self) -> tuple[float, float]:
        """One backward pass. Returns the lower and the upper bound for a new component."""
        element, relaxed = self.element, self._relaxed
        for age in range(self.horizon):
            self._link(age)
        for year in reversed(range(self.horizon)):
            for age, level in enumerate(self.levels[: year + 1]):
                node, beliefs = (year, age), level.beliefs.T
                upper = self.upper[node] = self._costs(self.upper, year, age)
                upper[level.loose & (year + 1 < self.horizon)] = np.inf
                if element.monitored:  # there, even waiting may be loose
                    upper[NOTHING] = np.minimum(upper[NOTHING], relaxed.idle[node] @ beliefs)
                refunded = self._costs(self._refunded, year, age) - level.refund
                refunded += element.discount * level.misfit[..., year - age]
                self._refunded[node] = np.maximum(refunded, relaxed.revealing[node] @ beliefs)
                if element.linear:
                    self.lower[node] = self._refunded[node]
                    continue
                # Beyond the tree, all that is sure is this year's cost and the refunded bound.
                lower = np.where(level.loose, level.cost, self._costs(self.lower, year, age))
                self.lower[node] = np.maximum(lower, self._refunded[node] + level.refund)
        return float(self.lower[0, 0][:, 0].min()), float(self.upper[0, 0][:, 0].min())

    def _costs(self, bound: dict[Node, np.ndarray], year: int, age: int) -> np.ndarray:
        """[action, node]: this year's cost, and the later ones by `bound`."""
        level = self.levels[age]
        costs = np.where(self._closed[:, None], np.inf, level.cost)
        if year + 1 < self.horizon:
            values = {later: bound[year + 1, later].min(0) for later in (0, age + 1)}
            for (action, later), leads in level.leads.items():
                costs[action] += self.element.discount * (leads @ values[later])
        return costs

    def explore(
        self, bound: dict[Node, np.ndarray], slack: float
    ) -> Iterator[tuple[Node, np.ndarray]]:
        """Weights [action, node]: the discounted probability of being there on the best plan by
        `bound`, or on another, which fades as its action costs more than the best by `slack`."""
        front = {0: np.eye(1, len(self.levels[0].beliefs))[0]}
        for year in range(self.horizon):
            following: dict[int, np.ndarray] = {}
            for age, reach in front.items():
                costs = bound[year, age]
                weights = np.minimum(reach, 1) * np.exp((costs.min(0) - costs) / slack)
                yield (year, age), weights
                for (action, later), leads in self.levels[age].leads.items():
                    onward = self.element.discount * weights[action] @ leads
                    following[later] = following.get(later, 0) + onward
            front = following

    def grow(
        self,
        slack: float,
        most: int,
        ceiling: Callable[[Node, np.ndarray], np.ndarray] | None = None,
    ) -> bool:
        """Branch the actions that hold the lower bound down. False if none is left.

        `ceiling` is another upper bound on the cost from given beliefs.
        """
        scores = [np.zeros(level.cost.shape) for level in self.levels[:-1]]
        for (year, age), weights in self.explore(self.lower, slack):
            level, upper = self.levels[age], self.upper[year, age].min(0)
            if ceiling and len(met := np.flatnonzero((weights * level.loose).max(0) > 1e-9)):
                upper[met] = np.minimum(upper[met], ceiling((year, age), level.beliefs[met]))
            scores[age] += weights * np.maximum(upper - self.lower[year, age], 0) * level.loose
        ranked = np.sort(np.concatenate([score.ravel() for score in scores]))[::-1][:most]
        for age, score in enumerate(scores):
            for action, chosen in enumerate((score >= ranked[-1]) & (score > 1e-6 * ranked[0])):
                self._branch_out(age, action, np.flatnonzero(chosen))
        return bool(ranked[0] > 0)
