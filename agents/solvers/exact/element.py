"""A single-component problem as plain linear algebra, for the exact planners."""

from itertools import product
from typing import NamedTuple, cast

import numpy as np
from scipy import sparse

from imp_gym import InputError, Model
from imp_gym.model import Ageing, Step
from imp_gym.problem.codes import MONITORING, NOTHING, UNSEEN
from imp_gym.problem.events import Finding, Repairing
from imp_gym.problem.history_events import EventRecorder
from imp_gym.problem.year import Observed, YearResult, live_year, sources_of

_DENSE_UP_TO = 200
_ROUNDING = 1e-12


def obstacle(model: Model) -> str | None:
    """Why the model is not a problem on one small belief, if it is not."""
    if model.size > 1:
        return f"a single component, and '{model.spec.name}' has {model.size}"
    needs = {
        "'filter: chain'": model.spec.filter == "chain",
        "inspections that measure no size": not model.spec.measures_sizes,
        "a risk other than 'annual_terminal'": not model.prices.terminal,
        "'exact' accounting": model.accounting == "exact",
        "a reachable component": model.reachable.all(),
        "a component that is there from the start; make its installation the spec's 'start'": (
            not model.actions.first_step.any()
        ),
        "a structure without limits": not model.limits,
        "no correlation": not model.hierarchy.parameters,
    }
    return next((need for need, met in needs.items() if not met), None)


class OutcomeBranch(NamedTuple):
    """One way that a year can go: an action, and what is found."""

    action: int
    outcome: int  # or UNSEEN
    monitoring: int  # or UNSEEN
    follow_up: int  # the immediate repair, or NOTHING
    events: tuple[Step, ...]
    renewed: np.ndarray | None  # the belief afterwards, if that is the same whatever it was before

    def age_after(self, age: int) -> int:
        return 0 if any(isinstance(event, Repairing) for event in self.events) else age + 1


class Element:
    """Beliefs are row vectors over the chain's states.

    Attributes:
        actions: those that are open, and `branches[action]` the ways that each can go.
        risk: [age][action, state] of the coming year, and `spending` its other costs.
        linear: false where the failure probability can fall; such a year costs 0.
    """

    def __init__(self, model: Model, user: str) -> None:
        if cause := obstacle(model):
            raise InputError(f"{user} needs {cause}")
        self.model, self.chain = model, model.chain(0)
        chain = self.chain
        self.horizon, self.discount, self.size = model.horizon, model.discount, chain.size
        self.initial, self.stationary = chain.initial, len(chain.transitions) == 1
        self.monitored = bool(model.actions.monitored[0])
        self.matrices: list[np.ndarray | sparse.csr_array] = [
            chain.transition(age).toarray() if chain.size <= _DENSE_UP_TO else chain.transition(age)
            for age in range(self.horizon)
        ]
        sound, failed = model.system.expected_failures(np.array([[0.0], [1.0]]))
        self.system_failure = sound + (failed - sound) * chain.failed
        self.actions: list[int] = np.flatnonzero(model.actions.allowed[0]).tolist()
        self.branches = {action: self._branches(action) for action in self.actions}
        self.risk, self.spending = np.zeros((2, self.horizon, len(model.actions), self.size))
        for age, action in product(range(self.horizon), self.actions):
            self.risk[age, action], self.spending[age, action] = self._costs(action, age)
        self.linear = bool(self.risk.min() >= -_ROUNDING * model.prices.failure)

    def forward(self, branch: OutcomeBranch, age: int, mass: np.ndarray) -> np.ndarray:
        """[..., state]: the probability to take that branch and end in each state."""
        for event in branch.events:
            mass = self.chain.after(Ageing(age) if isinstance(event, Ageing) else event, mass)
        return mass

    def backward(self, events: tuple[Step, ...], age: int, values: np.ndarray) -> np.ndarray:
        """[..., state]: values after those events, weighted by the probability of getting there."""
        for event in reversed(events):
            values = self.chain.before(Ageing(age) if isinstance(event, Ageing) else event, values)
        return values

    def probability(self, branch: OutcomeBranch, age: int) -> np.ndarray:
        """[state]: of taking that branch."""
        return self.backward(branch.events, age, np.ones(self.size))

    def linear_cost(self, age: int) -> np.ndarray:
        """[action, state]: the year's whole cost, with a falling failure probability refunded."""
        return self.risk[age] + self.spending[age]

    def costs_at(self, beliefs: np.ndarray, age: int) -> np.ndarray:
        """[action, belief]: the year's whole cost, as the environment charges it."""
        return self.charged(self.risk[age] @ beliefs.T) + self.spending[age] @ beliefs.T

    @staticmethod
    def charged(risk: np.ndarray) -> np.ndarray:
        return np.maximum(risk, 0)

    def most_refunded(self) -> float:
        """The most by which `risk`, taken as linear, can understate any policy's cost.

        Where repairs renew, no policy makes a state likelier at an age than it is in an untouched
        component. Where they do not, it may start from any state.
        """
        repairs = [self.branches[a][0] for a in self.actions if a in self.model.actions.repairs]
        new = [np.eye(self.size) if each.renewed is None else each.renewed for each in repairs]
        beliefs, worst, total = np.vstack([self.initial, *new]), 0.0, 0.0
        for age, matrix in enumerate(self.matrices):
            worst = max(worst, float((beliefs @ np.maximum(-self.risk[age, NOTHING], 0)).max()))
            total += self.discount**age * worst
            beliefs = beliefs @ matrix
        return total

    def cost_of_doing_nothing(self) -> float:
        belief, total = self.initial, 0.0
        for age, matrix in enumerate(self.matrices):
            total += self.discount**age * float(self.costs_at(belief, age)[NOTHING])
            belief = belief @ matrix
        return total

    def _branches(self, action: int) -> list[OutcomeBranch]:
        table, branches = self.model.actions, []
        inspections = table.outcome_count[0, action] if action in table.inspections else 0
        outcomes = (range(n) or [UNSEEN] for n in (inspections, table.outcome_count[0, MONITORING]))
        for outcome, monitoring in product(*outcomes):
            result, events = self._live(action, outcome, monitoring, age=0)
            follow_up, renewed = int(result.observed.follow_up[0]), None
            for event in events:
                if isinstance(event, Repairing) and self.chain.effects[event.action].forgets:
                    renewed = self.chain.effects[event.action].renewed
                elif renewed is not None:
                    renewed = self.chain.after(event, renewed)
                    renewed = (
                        renewed / max(renewed.sum(), 1e-300)
                        if isinstance(event, Finding)
                        else renewed
                    )
            branches.append(OutcomeBranch(action, outcome, monitoring, follow_up, events, renewed))
        return branches

    def _costs(self, action: int, age: int) -> tuple[np.ndarray, np.ndarray]:
        prices, branches = self.model.prices, self.branches[action]
        result, _ = self._live(action, branches[0].outcome, branches[0].monitoring, age)
        spending = np.full(self.size, prices.action[0, action] + prices.campaign * bool(action))
        for branch in (branch for branch in branches if branch.follow_up):
            spending += prices.follow_up[0, branch.follow_up] * self.probability(branch, age)
        exposure = prices.exposure(result.before, result.start, result.end)
        return np.asarray(prices.failure * exposure), spending

    def _live(
        self, action: int, outcome: int, monitoring: int, age: int
    ) -> tuple[YearResult, tuple[Step, ...]]:
        table, actions, year = self.model.actions, np.array([action]), _LinearYear(self, age)
        source, outcomes = sources_of(table, actions), np.array([[outcome], [monitoring]])
        follow_up = table.repair_after(source[0], outcomes[0], np.zeros(1))
        observed = Observed(source, outcomes, np.zeros((2, 1)), follow_up)
        return live_year(table, year, actions, lambda: observed), tuple(year.steps)


class _LinearYear(EventRecorder):
    """A year whose expected failures are a vector over the states at the year's start."""

    def __init__(self, element: Element, age: int) -> None:
        super().__init__(1)
        self._element, self._age = element, age
        self.steps = cast(list[Step], self.events[0])

    def predict(self, ageing: np.ndarray) -> None:
        super().predict(ageing)
        if ageing[0]:
            self.steps.append(Ageing(self._age))

    def expected_failures(self) -> np.ndarray:
        element = self._element
        return element.backward(tuple(self.steps), self._age, element.system_failure)
