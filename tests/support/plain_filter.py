"""The chain filter in plain NumPy: the readable statement that the kernels are held to."""

import numpy as np

from imp_gym.inference.chain.chain import Chain
from imp_gym.inference.factors.hierarchy import Hierarchy
from imp_gym.problem.codes import UNSEEN
from imp_gym.reliability.system import System


class PlainFilter:
    """One structure, with the steps that `year.live_year` orders.

    Given the state g of the common factors, components are independent. So the whole belief is
    p(g) in `weights`, and p(state | g) for each component in `beliefs`.
    """

    def __init__(self, chains: list[Chain], hierarchy: Hierarchy, system: System) -> None:
        self.chains, self.system = chains, system
        self.weights = hierarchy.weights
        self.beliefs = [chain.prior(hierarchy, i) for i, chain in enumerate(chains)]
        self.age = np.zeros(len(chains), int)

    def apply(self, repairs: np.ndarray) -> None:
        for i in np.flatnonzero(repairs):
            self.beliefs[i] = self.chains[i].effects[repairs[i]].on(self.beliefs[i])
            self.age[i] = 0

    def predict(self, ageing: np.ndarray) -> None:
        for i in np.flatnonzero(ageing):
            self.beliefs[i] = self.beliefs[i] @ self.chains[i].transition(self.age[i])
            self.age[i] += 1

    def condition(self, source: np.ndarray, outcome: np.ndarray, size_mm: np.ndarray) -> None:
        for i in np.flatnonzero(source != UNSEEN):
            joint = self.beliefs[i] * self.chains[i].likelihood(source[i], outcome[i], size_mm[i])
            given_factors = joint.sum(1)
            self.beliefs[i] = joint / np.maximum(given_factors, 1e-300)[:, None]
            self.weights = self.weights * given_factors / (self.weights @ given_factors)

    def failure(self) -> np.ndarray:
        """[component, g]"""
        return np.array([b @ c.failed for b, c in zip(self.beliefs, self.chains, strict=True)])

    def expected_failures(self) -> float:
        return float(self.system.expected_failures(self.failure()[None], self.weights[None])[0])
