"""One component as a Markov chain whose transitions depend on its age."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import ndtr

from ...deterioration.kind import Kind
from ...deterioration.law import Law, normalised
from ...problem.events import Event, Finding
from ...quadrature.levels import Score
from ...quadrature.normal_grids import normal_mass, score_edges
from ...spec.maintenance import Monitoring, Repair
from ..factors.hierarchy import Hierarchy

#: With so few states, a sparse product is mostly overhead.
_DENSE_UP_TO = 200


class Ageing(NamedTuple):
    """A year of deterioration, from that age."""

    age: int


Step = Event | Ageing


class Sizing(NamedTuple):
    """What a method measures: a depth, or the remaining wall. It is even within a state."""

    bounds_mm: np.ndarray  # [state, (low, high)]
    error_mm: float
    #: A reading beyond failure counts as one of just that, which is all that the chain knows.
    least_mm: float
    most_mm: float

    @property
    def positive(self) -> np.ndarray:
        """[state]: the chance that noise leaves a reading positive, which readings always are."""
        within = np.linspace(self.bounds_mm[:, 0], self.bounds_mm[:, 1], 129)[1::2]
        return ndtr(within / self.error_mm).mean(0)

    def density(self, size_mm: float) -> np.ndarray:
        """[state]: of that reading, up to a constant."""
        miss = (self.bounds_mm - np.clip(size_mm, self.least_mm, self.most_mm)) / self.error_mm
        width, at_point = np.diff(miss)[:, 0], np.exp(-(miss[:, 0] ** 2) / 2) / np.sqrt(2 * np.pi)
        density = np.divide(normal_mass(miss)[:, 0], width, out=at_point, where=width > 1e-6)
        return density / self.positive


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
    level: np.ndarray  # [state] -> the bin of damage or the rating
    is_tied: bool  # whether `correlation.initial` acts on the first level
    likelihoods: dict[int, np.ndarray]  # by source: p[outcome, state]
    sizings: dict[int, Sizing]  # by source; none for ratings
    effects: dict[int, Effect]  # by repair action

    @property
    def size(self) -> int:
        return len(self.initial)

    @property
    def failed(self) -> np.ndarray:
        return (np.arange(self.size) >= self.first_failed).astype(float)

    def transition(self, age: int) -> sparse.csr_array:
        return self.transitions[min(age, len(self.transitions) - 1)]

    @cached_property
    def dense_transitions(self) -> np.ndarray:
        """[age, from, to]"""
        return np.array([matrix.toarray() for matrix in self.transitions])

    def _fastest_transition(self, age: int) -> np.ndarray | sparse.csr_array:
        matrices = self.dense_transitions if self.size <= _DENSE_UP_TO else self.transitions
        return matrices[min(age, len(matrices) - 1)]

    def ahead(self, values: np.ndarray | list[np.ndarray], years: int) -> np.ndarray:
        """[years on, age, ..., state]: the mean of `values[age, ..., state]`, as seen from earlier.

        That is every forecast on the chain, for a component that is left alone. The last age of
        `values` stands for all later ones, so it should be at least that of the last transition.
        """
        means = [np.asarray(values)]
        for _ in range(years):
            a_year_older = [*means[-1][1:], means[-1][-1]]
            means.append(
                np.array([self.before(Ageing(n), each) for n, each in enumerate(a_year_older)])
            )
        return np.array(means)

    @cached_property
    def failure_forms(self) -> np.ndarray:
        """[now or a year on, age as in `transitions`, (failed, sound, failing), state]"""
        ages, failed = range(len(self.transitions)), self.failed
        return self.ahead(
            [np.array([failed, 1 - failed, self.failure_rise(age)]) for age in ages], 1
        )

    def failure_rise(self, age: int) -> np.ndarray:
        """[state]: how much likelier failure is a year on, without a difference of large terms."""
        failed, matrix = self.failed, self.transition(age)
        return np.where(failed, -(matrix @ (1 - failed)), matrix @ failed)

    def prior(self, hierarchy: Hierarchy, component: int) -> np.ndarray:
        """p[factor state, state] at age 0, on a filter's grid."""
        if not (factors := hierarchy.parameters.get("initial")):
            return self.initial[None]
        return self._by_state(factors.conditional(component, self._by_level))

    def prior_given(self, initial: Score) -> np.ndarray:
        """The same, for any law of the initial score."""
        edges = score_edges(self._by_level) - initial.shift[:, None]
        return self._by_state(normal_mass(edges / initial.spread))

    @cached_property
    def _by_level(self) -> np.ndarray:
        return np.bincount(self.level, self.initial)

    def _by_state(self, by_level: np.ndarray) -> np.ndarray:
        if not self.is_tied:
            return np.tile(self.initial, (len(by_level), 1))
        share = self.initial / np.maximum(self._by_level[self.level], 1e-300)
        return by_level[:, self.level] * share

    def severity(self, source: int) -> np.ndarray:
        """[state]: the mean outcome on a scale from 0 to 1, such as the chance of detection."""
        likelihood = self.likelihoods[source]
        return np.linspace(0, 1, len(likelihood)) @ likelihood

    def likelihood(self, source: int, outcome: int, size_mm: float = 0.0) -> np.ndarray:
        """[state]: of a finding, up to a constant if it has a size."""
        likelihood = self.likelihoods[source][outcome]
        if not size_mm or source not in self.sizings:
            return likelihood
        return likelihood * self.sizings[source].density(size_mm)

    def after(self, step: Step, mass: np.ndarray) -> np.ndarray:
        """[..., state]: the chance of that step and of each state after it."""
        if isinstance(step, Ageing):
            return mass @ self._fastest_transition(step.age)
        if isinstance(step, Finding):
            return mass * self.likelihood(step.source, step.outcome, step.size_mm)
        return self.effects[step.action].on(mass)

    def before(self, step: Step, values: np.ndarray) -> np.ndarray:
        """[..., state]: the transpose of `after`."""
        if isinstance(step, Ageing):
            return values @ self._fastest_transition(step.age).T
        if isinstance(step, Finding):
            return self.after(step, values)
        return self.effects[step.action].expected(values)


def build_chain(kind: Kind, horizon: int) -> Chain:
    law = kind.deterioration
    initial, new, transitions, level, first_failed, damage_mm = law.as_chain(horizon)
    likelihoods = {n: _likelihoods(look, law, damage_mm) for n, look in kind.sources.items()}
    sound = any(repair.effect == "perfect" for repair in kind.repairs.values())
    if sound:  # a state in front, which only a perfect repair reaches and no year leaves
        initial, new, level = np.r_[0, initial], np.r_[0, new], np.r_[0, level]
        transitions = [sparse.csr_array(sparse.block_diag([[[1.0]], m])) for m in transitions]
        damage_mm = None if damage_mm is None else np.vstack([[0, 0], damage_mm])
        for source, table in likelihoods.items():
            best = [1, 0] if kind.sources[source].detection else table[:, 0]
            likelihoods[source] = np.column_stack([best, table])
    sizings = {}
    if damage_mm is not None:
        sizings = {n: _sizing(look, law, damage_mm) for n, look in kind.sources.items()}
    return Chain(
        initial=initial,
        transitions=transitions,
        first_failed=first_failed + sound,
        level=level,
        is_tied="initial" in law.correlated_parameters,
        likelihoods=likelihoods,
        sizings=sizings,
        effects={action: _effect(repair, new, sound) for action, repair in kind.repairs.items()},
    )


def _likelihoods(look: Monitoring, law: Law, damage_mm: np.ndarray | None) -> np.ndarray:
    if look.detection is None and damage_mm is not None:  # a thickness reading has one outcome
        return np.ones((1, len(damage_mm)))
    if look.detection is None:
        rows = look.reports
        return normalised(rows).T if isinstance(rows, list) else np.eye(law.state_count)
    if damage_mm is None:
        found = np.array(look.detection.by_state)
    else:
        found = look.detection.probability_of_detection(damage_mm.mean(1), law.critical_mm)
    return np.array([1 - found, found])


def _sizing(look: Monitoring, law: Law, damage_mm: np.ndarray) -> Sizing:
    if look.detection:
        return Sizing(damage_mm, look.error_mm, 0.0, float(damage_mm.max()))
    wall_mm = law.original_wall_mm - damage_mm[:, ::-1]
    return Sizing(wall_mm, look.error_mm, float(wall_mm.min()), np.inf)


def _effect(repair: Repair, new: np.ndarray, sound: bool) -> Effect:
    kept = 1 - repair.success
    if repair.matrix:
        matrix = np.eye(len(new))
        matrix[sound:, sound:] = normalised(repair.matrix)
        return Effect(kept, 0 * new, repair.success * matrix)
    after = np.eye(1, len(new))[0] if repair.effect == "perfect" else new
    return Effect(kept, repair.success * after, None)
