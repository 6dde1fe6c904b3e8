"""The filter that keeps a weight for each sample of a law, as the simulator uses it."""

import math
from collections.abc import Collection

import numpy as np

from ...deterioration.kind import Kind
from ...deterioration.sample_integral import SampleIntegral
from ...kernels import samples  # noqa: F401  (registers the steps)
from ...kernels.arrays import Episodes
from ...kernels.lanes import LANES, aligned_zeros, padded
from ...kernels.sample_arrays import ABSENT, HYPOTHESIS, SampleBeliefs, SampleScratch
from ...problem.actions import ActionTable
from ...problem.events import Timeline
from ...problem.memory import check_memory
from ...problem.observation import ObservationView, Outlook
from ...quadrature.levels import INDEPENDENT, Score
from ...spec.structure import Spec
from ..binned_outlook import BinnedOutlook
from ..factors.hierarchy import Hierarchy
from ..kinds import component_kinds
from .tables import Sort, pack_tables, samples_of

#: There is room for so many failed repairs in a row that they are as unlikely as this.
_FORGOTTEN = 1e-9


class SampleFilter:
    """`served` are the components that it follows, by default all."""

    shows_outlook = True
    most_further_findings = np.inf

    def __init__(
        self,
        spec: Spec,
        table: ActionTable,
        hierarchy: Hierarchy,
        published: bool,
        served: Collection[int] | None = None,
    ) -> None:
        kinds, numbers = component_kinds(spec, table)
        horizon, self._factor_states = spec.horizon_years, len(hierarchy.weights)
        self._sorts = [
            Sort(number, _score_of(kinds[number], i, hierarchy))
            if served is None or i in served
            else None
            for i, number in enumerate(numbers.tolist())
        ]
        sorts = [sort for sort in self._sorts if sort]
        self._kinds, table_bytes = {}, 0
        for number in sorted({sort.kind for sort in sorts}):
            kind, scores = kinds[number], [sort.score for sort in sorts if sort.kind == number]
            self._kinds[number] = kind, samples_of(kind, scores, horizon)
            curves = sum(method.detection is not None for method in kind.sources.values())
            table_bytes += 8 * (2 + curves) * (horizon + 1) * len(self._kinds[number][1].mass)
            check_memory(f"'{spec.name}'", table_bytes, "use fewer paths, or fewer different walls")
        self._hypotheses = max(_hypothesis_count(kind, horizon) for kind, _ in self._kinds.values())
        self.tables = pack_tables(
            self._kinds, self._sorts, table, horizon, self._hypotheses, published
        )
        self._served = np.flatnonzero(self.tables.components["kind"] != ABSENT)
        self._sample_counts = self.tables.kinds["samples"][
            self.tables.components["kind"][self._served]
        ]
        self._outlook = BinnedOutlook([kinds[number] for number in numbers], table)
        self.states = self._outlook.states
        _, ages, width = self.tables.prior_failure.shape
        values = self._sample_counts.sum() + len(self._sorts) * (ages + 2) * width
        self.bytes_per_episode = int(8 * self._hypotheses * values)
        self.microseconds_per_year = float(
            (0.2 + self._sample_counts * (width + 24) / 20_000).sum()
        )

    def new_beliefs(self, episodes: Episodes) -> SampleBeliefs:
        size, count = episodes.age.shape
        _, ages, width = self.tables.prior_failure.shape
        first_ties = self.tables.components["first_tie"]
        hypotheses = np.zeros((size, count, self._hypotheses), HYPOTHESIS)
        hypotheses["tie"][..., 0], hypotheses["in_use"][..., 0] = first_ties, True
        share, evidence = aligned_zeros((2, size * count, self._hypotheses, width))
        share[:, 0] = evidence[:, 0] = 1
        new = self.tables.prior_failure[first_ties[self._served], 0]
        episodes.failure[:, self._served] = new[:, : episodes.weights.shape[1]]
        return SampleBeliefs(
            hypotheses=hypotheses.reshape(size * count, -1),
            share=share,
            weight=aligned_zeros((size, self._hypotheses * int(self._sample_counts.sum()))),
            evidence=evidence,
            failure=aligned_zeros((hypotheses.size, ages, width)),
        )

    def copy_beliefs(self, source: SampleBeliefs, target: SampleBeliefs, rows: np.ndarray) -> None:
        count = len(self._sorts)
        where = rows[:, None] * count + np.arange(count)
        target.hypotheses[where] = source.hypotheses
        target.share[where], target.evidence[where] = source.share, source.evidence
        if len(own := np.flatnonzero(source.hypotheses["has_findings"])):
            target.weight[rows] = source.weight
            target.failure[rows[:, None] * source.hypotheses.size + own] = source.failure[own]

    def new_scratch(self, episodes: int) -> SampleScratch:
        width = self.tables.prior_failure.shape[2]
        return SampleScratch(
            factors=aligned_zeros((width,)),
            by_state=aligned_zeros((width,)),
            total=aligned_zeros((width,)),
            by_group=aligned_zeros((int(self.tables.ties["groups"].max()),)),
            by_sample=aligned_zeros((LANES + int(self._sample_counts.max()),)),
            by_bin=aligned_zeros((padded(self.states),)),
        )

    def outlook(self, view: ObservationView) -> Outlook:
        return self._outlook(view)

    def smooth(self, component: int, timeline: Timeline, years: int) -> np.ndarray:
        sort = self._sorts[component]
        assert sort
        kind, own = self._kinds[sort.kind]
        scores, times = {kind.damage_law.score_names[0]: sort.score}, np.arange(years + 1.0)
        times = np.maximum(times, timeline.installed)
        return SampleIntegral(kind, timeline, own).conditional(times, scores, level=0).failed


def _score_of(kind: Kind, component: int, hierarchy: Hierarchy) -> Score:
    for name in kind.deterioration.correlated_parameters:
        if factors := hierarchy.parameters.get(name):
            shift, spread = factors.shift_and_spread(component)
            return Score(shift[hierarchy.states_of([name])], spread)
    return INDEPENDENT._replace(shift=np.zeros(len(hierarchy.weights)))


def _hypothesis_count(kind: Kind, horizon: int) -> int:
    success = min((repair.success for repair in kind.repairs.values() if repair.success), default=1)
    if success == 1:
        return 1
    return min(math.ceil(math.log(_FORGOTTEN) / math.log(1 - success)), horizon) + 1
