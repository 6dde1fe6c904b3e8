"""The filter over age-indexed Markov chains, as the simulator uses it."""

import numpy as np

from ...kernels.arrays import Episodes
from ...kernels.chain import linear_forms
from ...kernels.chain_arrays import INDEPENDENT, UNSHARED, ChainBeliefs, ChainScratch
from ...kernels.lanes import aligned_zeros, padded
from ...problem.actions import ActionTable
from ...problem.events import Timeline
from ...problem.observation import OUTLOOK_YEARS, ObservationView, Outlook
from ...spec.structure import Spec
from ..factors.hierarchy import Hierarchy
from ..kinds import component_kinds
from .chain import build_chain
from .packing import pack_tables
from .smoothing import on_chain

_TIMES = 1 + len(OUTLOOK_YEARS)


class ChainFilter:
    shows_outlook = False
    most_further_findings = np.inf

    def __init__(
        self, spec: Spec, table: ActionTable, hierarchy: Hierarchy, published: bool
    ) -> None:
        kinds, self.kind = component_kinds(spec, table)
        self.horizon, self._methods = spec.horizon_years, table.inspections
        self.chains = [build_chain(kind, self.horizon) for kind in kinds]
        self.states = max(chain.size for chain in self.chains)
        self.factor_states = len(hierarchy.weights)
        self.width = padded(self.factor_states) if self.factor_states > 1 else 1
        self.bytes_per_episode = 8 * len(self.kind) * (self.states + 11) * (self.width + 1)
        self.microseconds_per_year = len(self.kind) * (
            0.1 + self.states * self.factor_states / 2500
        )
        self.priors, self.prior = self._priors(hierarchy)
        self.tables = pack_tables(
            self.chains, self.kind, self.priors, table, self.horizon, self.width, published
        )
        self._outlook_weights = self._linear_outlook()

    def _priors(self, hierarchy: Hierarchy) -> tuple[list[tuple[int, np.ndarray]], np.ndarray]:
        """The distinct (kind, p[factor state, state]) at age 0, and each component's."""
        factors = hierarchy.parameters.get("initial")
        keys = np.column_stack([self.kind, factors.loadings]) if factors else self.kind[:, None]
        _, examples, index = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        kinds = self.kind.tolist()
        priors = [(kinds[i], self.chains[kinds[i]].prior(hierarchy, i)) for i in examples]
        return priors, index.ravel()

    def _linear_outlook(self) -> np.ndarray:
        """[kind, age, state, form]: the failure probabilities, then each method's severity."""
        ages, forms = self.horizon + 1, padded(_TIMES + len(self._methods))
        weights = aligned_zeros((len(self.chains), ages, self.states, forms))
        for every_state, chain in zip(weights, self.chains, strict=True):
            by_age = every_state[:, : chain.size]
            failure = chain.ahead([chain.failed] * ages, max(OUTLOOK_YEARS))
            by_age[..., :_TIMES] = np.moveaxis(failure[[0, *OUTLOOK_YEARS]], 0, -1)
            for form, method in enumerate(self._methods, start=_TIMES):
                if method in chain.likelihoods:
                    by_age[..., form] = chain.ahead([chain.severity(method)] * ages, 1)[1]
        return weights

    def new_beliefs(self, episodes: Episodes) -> ChainBeliefs:
        size, count = episodes.age.shape
        new = self.tables.shared[self.prior]
        failed = np.arange(self.states) >= self.tables.components["first_failed"][:, None]
        episodes.failure[:] = np.einsum("isg,is->ig", new, failed)
        slot = np.full((size, count), INDEPENDENT)
        vector = aligned_zeros((size, count, padded(self.states)))
        if self.width == 1:
            vector[..., : self.states] = new[..., 0]
            return ChainBeliefs(slot, vector, np.zeros((0, self.states, 1)))
        slot[:] = self.prior
        return ChainBeliefs(slot, vector, aligned_zeros((size * count, self.states, self.width)))

    def copy_beliefs(self, source: ChainBeliefs, target: ChainBeliefs, rows: np.ndarray) -> None:
        slot = source.slot[0]
        target.slot[rows] = slot
        if (slot == INDEPENDENT).any():
            target.vector[rows] = source.vector[0]
        if len(own := np.flatnonzero(slot == UNSHARED)):
            target.own[rows[:, None] * len(slot) + own] = source.own[own]

    def new_scratch(self, episodes: int) -> ChainScratch:
        states = padded(self.states)
        return ChainScratch(
            *(aligned_zeros((size,)) for size in (states, states, states * self.width))
        )

    def outlook(self, view: ObservationView) -> Outlook:
        age = np.rint(view.age * self.horizon).astype(np.int64).clip(0, self.horizon)
        forms = np.empty((*age.shape, self._outlook_weights.shape[-1]), np.float32)
        linear_forms(self._outlook_weights, self.kind, view.belief, age, forms)
        return Outlook(forms[..., :_TIMES], forms[..., _TIMES : _TIMES + len(self._methods)])

    def smooth(self, component: int, timeline: Timeline, years: int) -> np.ndarray:
        kind, prior = self.priors[self.prior[component]]
        times = np.maximum(np.arange(years + 1.0), timeline.installed)
        return on_chain(self.chains[kind], timeline, times, prior).failed
