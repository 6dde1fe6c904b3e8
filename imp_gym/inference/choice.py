"""Which filter serves a spec."""

from ..problem.actions import ActionTable
from ..spec.structure import Spec
from .backend import Backend
from .chain.filter import ChainFilter
from .factors.hierarchy import Hierarchy
from .mixed import MixedFilter
from .samples.filter import SampleFilter
from .static.filter import StaticFilter


def filter_of(spec: Spec, table: ActionTable, hierarchy: Hierarchy, published: bool) -> Backend:
    """`filter: static` keeps every component's parameters, by whichever means suit its law."""
    if spec.filter == "chain":
        return ChainFilter(spec, table, hierarchy, published)
    served = [StaticFilter.serves(law) for law in spec.used_deterioration().values()]
    if all(served):
        return StaticFilter(spec, table, hierarchy, published)
    if any(served):
        return MixedFilter(spec, table, hierarchy, published)
    return SampleFilter(spec, table, hierarchy, published)
