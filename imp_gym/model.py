"""A spec turned into tables: everything about a problem that does not change during a life."""

from collections import OrderedDict
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .actions import MONITORING, UNSEEN, ActionTable
from .errors import InputError, one_of
from .events import Growth
from .inference.backend import Backend
from .inference.chain import Chain
from .inference.chain_filter import ChainFilter
from .inference.factor_grids import GridLimits, grid_limits
from .inference.hierarchy import Hierarchy, build_hierarchy
from .inference.static_filter import StaticFilter
from .limits import LimitTable
from .memory import check_spec_size
from .observation import LastYear, ObservationLayout, ObservationView, Outlook
from .prices import Prices
from .reliability.system import System
from .spec.loading import SpecSource, load_spec
from .spec.structure import ACCOUNTINGS, Spec

_REMEMBERED = 8
_recent: OrderedDict[str, tuple[ActionTable, Hierarchy, System, Backend]] = OrderedDict()


class Model:
    """A structure under one accounting. Environments and agents are built on it.

    Attributes:
        spec, accounting: as given.
        names, size: the components' names, and their number.
        horizon, discount: years of service, and the yearly discount factor.
        actions: the action table: `actions.names`, `actions.allowed[component, action]` and more.
        limits: their table, or None.
        reachable: which components can be inspected and repaired.
        factor_scores: [factor state, factor] values of the common factors, as observed.
        correlation_fit_error: how far the factors miss a given correlation matrix.
    """

    def __init__(self, spec: SpecSource, accounting: str = "exact") -> None:
        self.spec = load_spec(spec)
        self.accounting = one_of("accounting", accounting, ACCOUNTINGS)
        self.names = self.spec.component_names
        self.size = len(self.names)
        self.horizon = self.spec.horizon_years
        self.discount = self.spec.discount
        self.reachable = np.array([part.reachable for part in self.spec.each_component])
        published = accounting == "published"
        self.actions, self.hierarchy, self.system, self.backend = _tables(self.spec, published)
        self.prices = Prices.of(self.spec, self.actions, published)
        self.limits = LimitTable.of(self.spec, self.actions) if self.spec.has_limits else None
        self.layout = self._layout()
        self.factor_scores = self.hierarchy.shown.scores
        self.correlation_fit_error = self.hierarchy.fit_error
        self.critical_depth_mm = np.array(
            [
                getattr(self.spec.deterioration_of(part), "critical_depth_mm", np.nan)
                for part in self.spec.each_component
            ]
        )
        if self.limits and self.limits.has_targets:
            self.limits.refuse_unreachable(self.names, *self._first_year())

    def _first_year(self) -> tuple[np.ndarray, float]:
        """The annual failure probabilities of the new components, and of the new system."""
        failure = np.stack([self.backend.smooth(i, [Growth(0)]) for i in range(self.size)], 1)
        weights = np.tile(self.hierarchy.weights, (2, 1))
        system = self.system.failure_probability(failure, weights)
        start, end = np.column_stack([failure @ weights[0], system])
        annual = np.maximum(end - start, 0) / np.maximum(1 - start, 1e-300)
        return annual[:-1], end[-1] if self.prices.annual else annual[-1]

    def view(self, observation: ArrayLike) -> ObservationView:
        """Named views of one observation, or of a batch of them.

        A model without limits also takes observations with limits, and ignores that part.
        """
        observation = np.asarray(observation, np.float32)
        if observation.shape[-1:] not in ((self.layout.size,), (self.layout.size_with_limits,)):
            raise InputError(
                f"observation: has shape {observation.shape}, but those of '{self.spec.name}' "
                f"have {self.layout.size} values"
            )
        return self.layout.view(observation)

    def outlook(self, view: ObservationView) -> Outlook:
        """What a batch of observations implies for the coming years, if nothing is done."""
        return self.backend.outlook(view)

    def last_year(self, view: ObservationView) -> LastYear:
        """Which method found what, read back from observations."""
        table, inspected = self.actions, view.outcome > 0
        action = np.rint(view.action * (len(table) - 1)) if self.layout.has_actions else 1
        method = (action * inspected).astype(np.int64)
        outcome = np.rint(view.outcome * table.outcome_count[np.arange(self.size), method]) - 1
        watched = np.full(method.shape, UNSEEN)
        if self.layout.has_monitoring:
            watched = np.rint(view.monitoring * table.outcome_count[:, MONITORING]) - 1
        return LastYear(method, outcome.astype(np.int64), watched.astype(np.int64))

    def chain(self, component: int) -> Chain:
        """That component's states, transitions, likelihoods and repairs, under the chain filter."""
        if not isinstance(self.backend, ChainFilter):
            raise InputError(f"'{self.spec.name}' has no Markov chain; that needs 'filter: chain'")
        return self.backend.chains[self.backend.kind[component]]

    @cached_property
    def grid_limits(self) -> GridLimits | None:
        """When the grid of the common factors has run out; None without correlation."""
        return grid_limits(self.hierarchy) if len(self.hierarchy.weights) > 1 else None

    def _layout(self) -> ObservationLayout:
        table, factor_states = self.actions, len(self.hierarchy.shown.weights)
        return ObservationLayout(
            components=self.size,
            states=self.backend.states,
            has_sizes=bool(table.measures_size[table.inspections].any()),
            has_outlook=self.backend.shows_outlook,
            has_actions=not table.has_one_of_each,
            has_monitoring=bool(table.monitored.any()),
            factor_states=factor_states if factor_states > 1 else 0,
            has_limits=self.limits is not None,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Model, (self.spec.as_data(), self.accounting)

    def __deepcopy__(self, memo: dict[int, Any]) -> "Model":
        return self


def _tables(spec: Spec, published: bool) -> tuple[ActionTable, Hierarchy, System, Backend]:
    key = f"{spec.without_limits().fingerprint()}{published}"
    if key not in _recent:
        table, hierarchy, system = ActionTable(spec), build_hierarchy(spec), System(spec)
        check_spec_size(spec, len(hierarchy.weights), 8 * system.memory_size)
        backend: Backend
        if spec.filter == "static":
            backend = StaticFilter(spec, table, hierarchy, published)
        else:
            backend = ChainFilter(spec, table, hierarchy, published)
        _recent[key] = table, hierarchy, system, backend
        if len(_recent) > _REMEMBERED:
            _recent.popitem(last=False)
    _recent.move_to_end(key)
    return _recent[key]
