"""A spec turned into tables: everything about a problem that does not change during a life."""

import warnings
from collections import OrderedDict
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError
from .inference.backend import Backend
from .inference.chain.chain import Ageing as Ageing
from .inference.chain.chain import Chain
from .inference.chain.chain import Step as Step
from .inference.chain.filter import ChainFilter
from .inference.choice import filter_of
from .inference.factors.grids import GridLimits, grid_limits
from .inference.factors.hierarchy import Hierarchy, build_hierarchy
from .problem.codes import MONITORING, UNSEEN
from .problem.definition import Problem
from .problem.events import Timeline
from .problem.memory import check_spec_size
from .problem.observation import LastYear, ObservationLayout, ObservationView, Outlook
from .reliability.annual import UNRESOLVED_IN_DOUBLE, annual_probability, system_annual_probability
from .spec.loading import SpecSource

_REMEMBERED = 8
_recent: OrderedDict[str, tuple[Hierarchy, Backend]] = OrderedDict()


class Model(Problem):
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
        super().__init__(spec, accounting)
        self.hierarchy, self.backend = _filter_tables(self)
        self.layout = self._layout()
        self.factor_scores = self.hierarchy.shown.scores
        self.correlation_fit_error = self.hierarchy.fit_error
        if (absent := np.flatnonzero(self.system.absent_until > 0)).size:
            warnings.warn(
                f"'{self.names[absent[0]]}' is a spare that is installed later. Simulated lives "
                "count it as sound until then, which understates their risk; advice does not",
                stacklevel=2,
            )
        if self.limits and self.limits.has_targets:
            self.limits.refuse_unreachable(self.names, *self._first_year())

    def _first_year(self) -> tuple[np.ndarray, float]:
        """The annual failure probabilities of the new components, and of the new system."""
        failure = np.stack(
            [self.backend.smooth(i, Timeline(0.0, ()), 1) for i in range(self.size)], 1
        )
        weights = np.tile(self.hierarchy.weights, (2, 1))
        system = self.system.failure_probability(failure, weights)
        start, end = np.column_stack([failure @ weights[0], system])
        annual = annual_probability(end - start, 1 - start, UNRESOLVED_IN_DOUBLE)[:-1]
        return annual, float(system_annual_probability(start[-1], end[-1], self.prices.annual))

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
            has_sizes=bool(
                (table.measures_size | table.reads_thickness)[:, table.inspections].any()
            ),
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


def _filter_tables(problem: Problem) -> tuple[Hierarchy, Backend]:
    spec, table, published = problem.spec, problem.actions, problem.prices.published
    key = f"{spec.without_limits().fingerprint()}{published}"
    if key not in _recent:
        hierarchy = build_hierarchy(spec)
        check_spec_size(spec, len(hierarchy.weights), 8 * problem.system.memory_size)
        _recent[key] = hierarchy, filter_of(spec, table, hierarchy, published)
        if len(_recent) > _REMEMBERED:
            _recent.popitem(last=False)
    _recent.move_to_end(key)
    return _recent[key]
