"""A structure's components given the factors, each worked out once for all that are alike."""

from collections import OrderedDict

import numpy as np

from ...deterioration.conditional import Conditional
from ...errors import InputError
from ...problem.actions import ActionTable
from ...problem.events import Finding, Timeline
from ...quadrature.levels import Score
from ...spec.structure import Spec
from ..chain.chain import Chain, build_chain
from ..chain.smoothing import on_chain
from ..factors.adaptive import AdaptiveFactors, Grid, Spans
from ..kinds import component_kinds

NO_TIMES = np.zeros(0)
_REMEMBERED_BYTES = 200e6


class ImpossibleFinding(InputError):
    def __init__(self, message: str, component: int, time: float) -> None:
        super().__init__(message)
        self.component, self.time = component, time


class ComponentIntegrals:
    def __init__(self, spec: Spec) -> None:
        self.names, self.table = spec.component_names, ActionTable(spec)
        kinds, self._kind = component_kinds(spec, self.table)
        self.kinds = [kinds[number] for number in self._kind]
        self.factors = AdaptiveFactors(spec)
        self._chains = {
            number: build_chain(kind, spec.horizon_years)
            for number, kind in enumerate(kinds)
            if kind.deterioration.ratings
        }
        self._grids: dict[tuple[Spans, int], Grid] = {}
        self._known: OrderedDict[tuple, Conditional] = OrderedDict()
        self._bytes = 0

    def grid(self, spans: Spans, level: int) -> Grid:
        if (spans, level) not in self._grids:
            self._grids[spans, level] = self.factors.grid(spans, level)
        return self._grids[spans, level]

    def conditional(
        self, i: int, timeline: Timeline, times: np.ndarray, grid: Grid, level: int
    ) -> Conditional:
        """`grid` is one of this object's own."""
        loadings = tuple(each[i].tobytes() for each in self.factors.loadings.values())
        key = self._kind[i], loadings, timeline, times.tobytes(), id(grid), level
        if key not in self._known:
            result = self._computed(i, timeline, times, grid, level)
            self._known[key] = result
            self._bytes += sum(part.nbytes for part in result)
            while self._bytes > _REMEMBERED_BYTES and len(self._known) > 1:
                self._bytes -= sum(part.nbytes for part in self._known.popitem(last=False)[1])
        self._known.move_to_end(key)
        return self._known[key]

    def evidence(self, i: int, timeline: Timeline, grid: Grid, level: int) -> np.ndarray:
        """[g]: the likelihood of its findings, which may be 0 throughout."""
        events = timeline.events
        while events and not isinstance(events[-1], Finding):
            events = events[:-1]
        if not events:
            return np.ones(len(grid.log_prior))
        return self.conditional(i, timeline._replace(events=events), NO_TIMES, grid, level).evidence

    def scores(self, i: int, grid: Grid) -> dict[str, Score]:
        return self.factors.scores(i, grid, self.kinds[i].deterioration)

    def chain(self, i: int) -> Chain | None:
        return self._chains.get(self._kind[i])

    def _computed(
        self, i: int, timeline: Timeline, times: np.ndarray, grid: Grid, level: int
    ) -> Conditional:
        scores, kind = self.scores(i, grid), self.kinds[i]
        if chain := self.chain(i):
            own = on_chain(chain, timeline, times, chain.prior_given(scores["initial"]))
        else:
            own = kind.damage_law.conditional(kind, timeline, times, scores, level)
        return own.at_states(grid.states_of(kind.deterioration.correlated_parameters))

    def refuse_impossible(self, i: int, timeline: Timeline) -> None:
        grid, level = self.grid(self.factors.prior_spans, 0), 0
        if self.evidence(i, timeline, grid, level).any():
            return
        for count, event in enumerate(timeline.events, start=1):
            so_far = timeline._replace(events=timeline.events[:count])
            if isinstance(event, Finding) and not self.evidence(i, so_far, grid, level).any():
                break
        assert isinstance(event, Finding)
        outcome = self.table.components[i].outcomes[event.source][event.outcome]
        size = f", {event.size_mm:g} mm" if event.size_mm else ""
        raise ImpossibleFinding(
            f"component '{self.names[i]}': the finding at {event.time:g} years ({outcome}{size}) "
            "has probability zero under the model, given what came before; check the record, "
            "and whether a repair is missing",
            i,
            event.time,
        )
