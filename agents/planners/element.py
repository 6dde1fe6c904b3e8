"""A single-component problem as plain linear algebra, for the exact planners."""

import numpy as np
from scipy import sparse

from imp_gym import InputError, Model
from imp_gym.inference.chain_filter import ChainFilter

_DENSE_UP_TO = 200
_ROUNDING = 1e-12


def obstacle(model: Model) -> str | None:
    """Why the model is not a problem on one small belief, if it is not."""
    if model.size > 1:
        return f"a single component, and '{model.spec.name}' has {model.size}"
    needs = {
        "'filter: chain'": model.spec.filter == "chain",
        "inspections that measure no size": not model.spec.inspection.measures_size,
        "a risk that is 'cumulative' or 'annual'": not model.prices.terminal,
        "'exact' accounting": model.accounting == "exact",
        "a reachable component": model.reachable.all(),
        "no correlation": not model.hierarchy.parameters,
    }
    return next((need for need, met in needs.items() if not met), None)


class Element:
    """Beliefs are row vectors over the chain's states."""

    def __init__(self, model: Model, user: str) -> None:
        if cause := obstacle(model):
            raise InputError(f"{user} needs {cause}")
        assert isinstance(model.backend, ChainFilter)
        chain, prices = model.backend.chains[0], model.prices
        self.chain = chain
        self.horizon, self.discount, self.size = model.horizon, model.discount, chain.size
        self.initial, self.new, self.detection = chain.initial, chain.after_repair, chain.detection
        self.immediate, self.stationary = (
            model.spec.inspection.immediate_repair,
            len(chain.transitions) == 1,
        )
        self.matrices: list[np.ndarray | sparse.csr_array] = [
            chain.transition(age).toarray() if chain.size <= _DENSE_UP_TO else chain.transition(age)
            for age in range(self.horizon)
        ]
        sound, failed = model.system.expected_failures(np.array([[0.0], [1.0]]))
        self.system_failure = sound + (failed - sound) * chain.failed
        before = 0 if prices.annual else self.system_failure
        #: [age][state]: the risk of the coming year.
        self.risk = [prices.failure * (m @ self.system_failure - before) for m in self.matrices]
        #: False where the failure probability can fall. Such a year costs 0 and refunds nothing.
        self.linear = min(risk.min() for risk in self.risk) >= -_ROUNDING * prices.failure
        self.inspection_cost = prices.inspection[0] + prices.campaign
        self.immediate_cost = prices.immediate_repair[0] * self.immediate
        exposed = prices.annual * prices.failure * self.new @ self.system_failure
        self.repair_cost = prices.repair[0] + prices.campaign + exposed

    def risk_at(self, beliefs: np.ndarray, age: int) -> np.ndarray:
        """[belief]: the coming year's risk, as the environment charges it."""
        return self.charged(beliefs @ self.risk[age])

    @staticmethod
    def charged(risk: np.ndarray) -> np.ndarray:
        return np.maximum(risk, 0)

    def most_refunded(self) -> float:
        """The most by which `risk`, taken as linear, can understate any policy's cost.

        No policy makes a state likelier at an age than it is in an untouched component.
        """
        beliefs, worst, total = np.array([self.initial, self.new]), 0.0, 0.0
        for age, matrix in enumerate(self.matrices):
            worst = max(worst, float((beliefs @ np.maximum(-self.risk[age], 0)).max()))
            total += self.discount**age * worst
            beliefs = beliefs @ matrix
        return total

    def cost_of_doing_nothing(self) -> float:
        belief, total = self.initial, 0.0
        for age, matrix in enumerate(self.matrices):
            total += self.discount**age * float(self.risk_at(belief, age))
            belief = belief @ matrix
        return total

    def cost_of_inspecting(self, age: int) -> np.ndarray:
        """[state]: the year's whole cost."""
        found = self.matrices[age] @ self.detection
        return self.risk[age] + self.inspection_cost + self.immediate_cost * found
