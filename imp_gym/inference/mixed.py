"""The static filter for a structure's cracks, beside the sample filter for its other components."""

import numpy as np

from ..kernels.arrays import Episodes
from ..kernels.mixed import Mixed
from ..problem.actions import ActionTable
from ..problem.events import Timeline
from ..problem.observation import ObservationView, Outlook
from ..spec.structure import Spec
from .factors.hierarchy import Hierarchy
from .samples.filter import SampleFilter
from .static.filter import StaticFilter


class MixedFilter:
    shows_outlook = True
    most_further_findings = StaticFilter.most_further_findings

    def __init__(
        self, spec: Spec, table: ActionTable, hierarchy: Hierarchy, published: bool
    ) -> None:
        self._is_crack = [
            StaticFilter.serves(spec.deterioration_of(c)) for c in spec.each_component
        ]
        others = {i for i, is_crack in enumerate(self._is_crack) if not is_crack}
        welds = _with_only_cracks(spec)
        self._cracks = StaticFilter(welds, ActionTable(welds), hierarchy, published)
        self._samples = SampleFilter(spec, table, hierarchy, published, others)
        both = self._cracks, self._samples
        self.states = self._samples.states
        self.bytes_per_episode = sum(each.bytes_per_episode for each in both)
        self.microseconds_per_year = sum(each.microseconds_per_year for each in both)

    @property
    def tables(self) -> Mixed:
        return Mixed(self._cracks.tables, self._samples.tables)

    def new_beliefs(self, episodes: Episodes) -> Mixed:
        # In this order, so that the sample filter has the last word on its components' failure.
        return Mixed(self._cracks.new_beliefs(episodes), self._samples.new_beliefs(episodes))

    def copy_beliefs(self, source: Mixed, target: Mixed, rows: np.ndarray) -> None:
        self._cracks.copy_beliefs(source.cracks, target.cracks, rows)
        self._samples.copy_beliefs(source.samples, target.samples, rows)

    def new_scratch(self, episodes: int) -> Mixed:
        return Mixed(self._cracks.new_scratch(episodes), self._samples.new_scratch(episodes))

    def outlook(self, view: ObservationView) -> Outlook:
        return self._samples.outlook(view)

    def smooth(self, component: int, timeline: Timeline, years: int) -> np.ndarray:
        own = self._cracks if self._is_crack[component] else self._samples
        return own.smooth(component, timeline, years)


def _with_only_cracks(spec: Spec) -> Spec:
    """The static filter takes all components. A weld that is never stepped stands in for others."""
    is_crack = [StaticFilter.serves(spec.deterioration_of(each)) for each in spec.components]
    weld = spec.components[is_crack.index(True)]
    components = [
        own if crack else weld.model_copy(update={"name": own.name, "count": own.count})
        for own, crack in zip(spec.components, is_crack, strict=True)
    ]
    return spec.model_copy(update={"components": components})
