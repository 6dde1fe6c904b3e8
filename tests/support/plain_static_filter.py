"""The static filter in plain NumPy: the readable statement that its kernels are held to.

It sums over the tabulated trajectories alone, so measured sizes must be blunt beside their spacing.
"""

import numpy as np
from scipy.special import ndtr

from imp_gym.deterioration.paris.law import Paris
from imp_gym.inference.factors.hierarchy import Hierarchy
from imp_gym.inference.static.tables import Hotspot
from imp_gym.problem.codes import DETECTED, UNSEEN
from imp_gym.reliability.system import System
from imp_gym.spec.maintenance import Repair


class PlainHotspot:
    """`mass[age][g, p]` is the probability, given the factor state g, that the present crack is
    trajectory p and has grown for so many years. `sound[g]` is that of having no crack for good."""

    def __init__(self, hotspot: Hotspot) -> None:
        self.kind, lattice, trajectories = hotspot.kind, hotspot.lattice, hotspot.trajectories
        step = lattice.refinement
        self.node_prior, self.material_prior = (
            lattice.prior[:, ::step] * step,
            lattice.material_prior,
        )
        # Each trajectory is a material j, a rate k, and an initial depth p.
        j, k, p = np.nonzero(
            (hotspot.nodes[:, ::step, None] == trajectories.node) & (self.node_prior[..., None] > 0)
        )
        self.node, self.given_node, self.depth_mm = (
            (j, k),
            trajectories.mass[p],
            trajectories.depth_mm[:, p],
        )
        assert isinstance(self.kind.deterioration, Paris)
        self.critical_mm, self.failed = (
            self.kind.deterioration.critical_depth_mm,
            trajectories.failed[:, p],
        )
        m, r, q = (states[:, None] for states in hotspot.states)
        ratio = hotspot.material_ratio[j, m] * hotspot.rate_ratio[k * step, r]
        ratio = ratio * hotspot.depth_ratio[hotspot.rows[p], q]
        self.mass, self.sound = {0: ratio * self.node_prior[j, k] * self.given_node}, 0.0 * q[:, 0]
        self._normalise()

    def grow(self) -> None:
        self.mass = {age + 1: mass for age, mass in self.mass.items()}

    def see(self, source: int, outcome: int, size_mm: float) -> np.ndarray:
        """Returns the finding's probability [g]."""
        look = self.kind.sources[source]
        assert look.detection
        for age, mass in self.mass.items():
            depth = self.depth_mm[age]
            found = look.detection.probability_of_detection(depth, self.critical_mm)
            mass *= found if outcome == DETECTED else 1 - found
            if size_mm:
                miss = (min(size_mm, self.critical_mm) - depth) / look.sizing_error_mm
                mass *= np.exp(-(miss**2) / 2) / ndtr(depth / look.sizing_error_mm)
        self.sound = self.sound * (outcome != DETECTED)
        return self._normalise()

    def repair(self, repair: Repair) -> None:
        by_node = np.zeros((*self.node_prior.shape, len(self.sound)))
        np.add.at(by_node, self.node, np.sum(list(self.mass.values()), axis=0).T)
        cracked, unrelated = by_node.sum((0, 1)), self.node_prior[..., None]
        if repair.effect == "imperfect":
            by_node = self.material_prior[:, None, None] * by_node.sum(0)
        elif repair.effect != "new_crack":
            by_node = unrelated * cracked
        new = (by_node + unrelated * self.sound)[self.node].T * self.given_node
        everything, failure = cracked + self.sound, 1 - repair.success
        self.mass = {age: failure * mass for age, mass in self.mass.items()}
        self.sound = failure * self.sound
        if repair.effect == "perfect":
            self.sound += repair.success * everything
        else:
            self.mass[0] = self.mass.get(0, 0.0) + repair.success * new
        self._normalise()

    def failure(self) -> np.ndarray:
        """[g]"""
        return np.sum([mass @ self.failed[age] for age, mass in self.mass.items()], axis=0)

    def _normalise(self) -> np.ndarray:
        total = self.sound + sum(mass.sum(1) for mass in self.mass.values())
        scale = 1 / np.maximum(total, 1e-300)
        self.mass = {age: mass * scale[:, None] for age, mass in self.mass.items()}
        self.sound = self.sound * scale
        return total


class PlainStaticFilter:
    """One structure, with the steps that `year.live_year` orders."""

    def __init__(self, hotspots: list[Hotspot], hierarchy: Hierarchy, system: System) -> None:
        self.hotspots = [PlainHotspot(hotspot) for hotspot in hotspots]
        self.weights, self.system = hierarchy.weights, system

    def apply(self, repairs: np.ndarray) -> None:
        for i in np.flatnonzero(repairs):
            self.hotspots[i].repair(self.hotspots[i].kind.repairs[repairs[i]])

    def predict(self, ageing: np.ndarray) -> None:
        for i in np.flatnonzero(ageing):
            self.hotspots[i].grow()

    def condition(self, source: np.ndarray, outcome: np.ndarray, size_mm: np.ndarray) -> None:
        for i in np.flatnonzero(source != UNSEEN):
            given_factors = self.hotspots[i].see(source[i], outcome[i], size_mm[i])
            self.weights = self.weights * given_factors / (self.weights @ given_factors)

    def failure(self) -> np.ndarray:
        """[component, g]"""
        return np.array([hotspot.failure() for hotspot in self.hotspots])

    def expected_failures(self) -> float:
        return float(self.system.expected_failures(self.failure()[None], self.weights[None])[0])
