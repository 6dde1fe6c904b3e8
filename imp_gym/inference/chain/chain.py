"""One component as a Markov chain whose transitions depend on its age."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from ...deterioration.paris.chain_tables import crack_tables
from ...problem.events import Event, Finding, Growth
from ...spec.deterioration import Markov, Paris
from ...spec.maintenance import Monitoring, Repair
from ..factors.hierarchy import Hierarchy, normal_mass
from ..kinds import Kind


class Effect(NamedTuple):
    """A repair turns a belief into `belief * kept + renewed + belief @ matrix`."""

    kept: float
    renewed: np.ndarray  # [state]
    matrix: np.ndarray | None  # [from, to]

    @property
    def forgets(self) -> bool:
        """Whether the state afterwards owes nothing to the state before."""
        return not self.kept and self.matrix is None

    def on(self, mass: np.ndarray) -> np.ndarray:
        """[..., state], which need not add up to 1."""
        after = self.kept * mass + mass.sum(-1, keepdims=True) * self.renewed
        return after if self.matrix is None else after + mass @ self.matrix

    def expected(self, values: np.ndarray) -> np.ndarray:
        """[..., state before]: the mean of `values[..., state after]`."""
        mean = self.kept * values + (values @ self.renewed)[..., None]
        return mean if self.matrix is None else mean + values @ self.matrix.T


@dataclass(frozen=True, eq=False)
class Chain:
    initial: np.ndarray  # [state]
    transitions: list[sparse.csr_array]  # [age][from, to]; the last serves all later ages
    first_failed: int  # this state and all after it count as failed
    level: np.ndarray  # [state] -> the depth bin or rating, which the correlation acts on
    depth_mm: np.ndarray | None  # [state, (low, high)]; equal for a through crack
    likelihoods: dict[int, np.ndarray]  # by source: p[outcome, state]
    sizing_error_mm: dict[int, float]  # by source
    effects: dict[int, Effect]  # by repair action

    @property
    def size(self) -> int:
        return len(self.initial)

    @property
    def failed(self) -> np.ndarray:
        return (np.arange(self.size) >= self.first_failed).astype(float)

    def transition(self, age: int) -> sparse.csr_array:
        return self.transitions[min(age, len(self.transitions) - 1)]

    def failure_rise(self, age: int) -> np.ndarray:
        """[state]: how much likelier failure is a year on, without a difference of large terms."""
        failed, matrix = self.failed, self.transition(age)
        return np.where(failed, -(matrix @ (1 - failed)), matrix @ failed)

    def prior(self, hierarchy: Hierarchy, component: int) -> np.ndarray:
        """p[factor state, state] at age 0."""
        if not (factors := hierarchy.parameters.get("initial")):
            return self.initial[None]
        by_level = np.bincount(self.level, self.initial)
        share = self.initial / np.maximum(by_level[self.level], 1e-300)
        return factors.conditional(component, by_level)[:, self.level] * share

    def severity(self, source: int) -> np.ndarray:
        """[state]: the mean outcome on a scale from 0 to 1, such as the chance of detection."""
        likelihood = self.likelihoods[source]
        return np.linspace(0, 1, len(likelihood)) @ likelihood

    def positive_reading(self, source: int) -> np.ndarray:
        """[state]: the chance that noise leaves a depth positive, which readings always are."""
        assert self.depth_mm is not None
        within = np.linspace(self.depth_mm[:, 0], self.depth_mm[:, 1], 129)[1::2]
        return ndtr(within / self.sizing_error_mm[source]).mean(0)

    def likelihood(self, source: int, outcome: int, size_mm: float = 0.0) -> np.ndarray:
        """[state]: of a finding, up to a constant if it has a size. Depths are even in a bin."""
        likelihood = self.likelihoods[source][outcome]
        if not size_mm or self.depth_mm is None:
            return likelihood
        miss = (self.depth_mm - min(size_mm, self.depth_mm.max())) / self.sizing_error_mm[source]
        width, at_point = np.diff(miss)[:, 0], np.exp(-(miss[:, 0] ** 2) / 2) / np.sqrt(2 * np.pi)
        density = np.divide(normal_mass(miss)[:, 0], width, out=at_point, where=width > 1e-6)
        return likelihood * density / self.positive_reading(source)

    def after(self, event: Event, age: int, mass: np.ndarray) -> np.ndarray:
        """[..., state]: the chance of that event and each state after it."""
        if isinstance(event, Growth):
            return mass @ self.transition(age)
        if isinstance(event, Finding):
            return mass * self.likelihood(event.source, event.outcome, event.size_mm)
        return self.effects[event.action].on(mass)

    def before(self, event: Event, age: int, values: np.ndarray) -> np.ndarray:
        """[..., state]: the transpose of `after`."""
        if isinstance(event, Growth):
            return values @ self.transition(age).T
        if isinstance(event, Finding):
            return self.after(event, age, values)
        return self.effects[event.action].expected(values)


def build_chain(kind: Kind, horizon: int) -> Chain:
    model, depth = kind.deterioration, None
    if isinstance(model, Markov):
        initial, new = _normalised(model.initial), _normalised(model.after_repair or model.initial)
        transitions = [sparse.csr_array(matrix) for matrix in _normalised(model.matrices)]
        level, first_failed = np.arange(model.state_count), model.state_count - 1
    else:
        initial, transitions, level, first_failed = crack_tables(model, horizon)
        new, edges = initial, model.depth_edges_mm
        depth = np.column_stack([edges, np.r_[edges[1:], edges[-1]]])[level]
        if model.renewal_probability:
            renewal = np.eye(len(initial))
            renewal[first_failed:] *= 1 - model.renewal_probability
            renewal[first_failed:] += model.renewal_probability * initial
            transitions = [sparse.csr_array(renewal) @ matrix for matrix in transitions]
    likelihoods = {n: _likelihoods(look, model, depth) for n, look in kind.sources.items()}
    sound = any(repair.effect == "perfect" for repair in kind.repairs.values())
    if sound:  # a state in front, which only a perfect repair reaches and no year leaves
        initial, new, level = np.r_[0, initial], np.r_[0, new], np.r_[0, level]
        transitions = [sparse.csr_array(sparse.block_diag([[[1.0]], m])) for m in transitions]
        depth = None if depth is None else np.vstack([[0, 0], depth])
        for source, table in likelihoods.items():
            best = table[:, 0] if kind.sources[source].reports else [1, 0]
            likelihoods[source] = np.column_stack([best, table])
    return Chain(
        initial=initial,
        transitions=transitions,
        first_failed=first_failed + sound,
        level=level,
        depth_mm=depth,
        likelihoods=likelihoods,
        sizing_error_mm={source: look.sizing_error_mm for source, look in kind.sources.items()},
        effects={action: _effect(repair, new, sound) for action, repair in kind.repairs.items()},
    )


def _normalised(values: list) -> np.ndarray:
    return np.array(values) / np.sum(values, axis=-1, keepdims=True)


def _likelihoods(look: Monitoring, model: Paris | Markov, depth: np.ndarray | None) -> np.ndarray:
    if look.detection is None:
        rows = look.reports
        return _normalised(rows).T if isinstance(rows, list) else np.eye(model.state_count)
    if isinstance(model, Paris) and depth is not None:
        found = look.detection.probability_of_detection(depth.mean(1), model.critical_depth_mm)
    else:
        found = np.array(look.detection.by_state)
    return np.array([1 - found, found])


def _effect(repair: Repair, new: np.ndarray, sound: bool) -> Effect:
    kept = 1 - repair.success
    if repair.matrix:
        matrix = np.eye(len(new))
        matrix[sound:, sound:] = _normalised(repair.matrix)
        return Effect(kept, 0 * new, repair.success * matrix)
    after = np.eye(1, len(new))[0] if repair.effect == "perfect" else new
    return Effect(kept, repair.success * after, None)
