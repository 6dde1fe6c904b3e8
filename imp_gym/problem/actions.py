"""The action table: everything that can be done to a component, as rows of data."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..spec.maintenance import Method, Monitoring, Repair
from ..spec.options import NOTHING as NOTHING_NAME
from ..spec.options import action_names, options_of
from ..spec.structure import Spec
from .codes import DETECTED, MONITORING, NOTHING, UNSEEN


class ComponentActions(NamedTuple):
    """What is open to one component."""

    sources: dict[int, Monitoring]
    repairs: dict[int, Repair]
    outcomes: dict[int, list[str]]
    """Each source's outcomes by name, from the best to the worst."""


class ActionTable:
    """i is a component.

    Attributes:
        names: of the actions.
        inspections, repairs: which action numbers are of that kind.
        is_inspection, is_repair: [action]
        components: [i] the methods and repairs themselves.
        allowed: [i, action]
        cost, immediate_cost: [i, action] undiscounted. The latter is of a repair that follows an
            inspection in the same campaign.
        monitored: [i]
        first_step: [i] of the year in which it is installed. Until then nothing happens to it.
        outcome_count, gives_rating: [i, source]; no outcomes where the source is not open to i.
        reads_thickness: [i, source]
        measures_size, repair_threshold_mm: [source], of detections.
        follow_up: [i, source] the repair that follows a detection at once, or `NOTHING`.
    """

    def __init__(self, spec: Spec) -> None:
        methods, repairs = action_names(spec)
        self.names = [NOTHING_NAME, *methods, *repairs]
        self.inspections = range(1, 1 + len(methods))
        self.repairs = range(self.inspections.stop, len(self.names))
        self.is_inspection = np.isin(range(len(self)), self.inspections)
        self.is_repair = np.isin(range(len(self)), self.repairs)
        count, sources = len(spec.component_names), self.inspections.stop
        self.components: list[ComponentActions] = []
        self.allowed = np.zeros((count, len(self)), bool)
        self.cost, self.immediate_cost = np.zeros((2, count, len(self)))
        self.outcome_count, self.follow_up = np.zeros((2, count, sources), np.int64)
        self.gives_rating, self.reads_thickness = np.zeros((2, count, sources), bool)
        self.measures_size, self.repair_threshold_mm = np.zeros(sources, bool), np.zeros(sources)
        for component in spec.components:
            options, model = options_of(spec, component), spec.deterioration_of(component)
            looks: dict[int, Monitoring] = {
                self.names.index(n): m for n, m in options.methods.items()
            }
            if options.monitoring:
                looks[MONITORING] = options.monitoring
            own = ComponentActions(
                looks,
                {self.names.index(name): repair for name, repair in options.repairs.items()},
                {source: model.outcome_names(look) for source, look in looks.items()},
            )
            first = len(self.components)
            self.components += [own] * len(component.names)
            self._fill(slice(first, len(self.components)), own, component.reachable)
        self.monitored = self.outcome_count[:, MONITORING] > 0
        self.first_step = np.floor(spec.installed_years()).astype(np.int64)

    def _fill(self, rows: slice, own: ComponentActions, reachable: bool) -> None:
        self.allowed[rows, [*own.sources, *own.repairs]] = reachable
        self.allowed[rows, NOTHING] = True
        for action, repair in own.repairs.items():
            self.cost[rows, action] = repair.cost
            at_once = repair.immediate_cost
            self.immediate_cost[rows, action] = repair.cost if at_once is None else at_once
        for source, look in own.sources.items():
            self.outcome_count[rows, source] = len(own.outcomes[source])
            self.gives_rating[rows, source] = look.reports is not None
            self.reads_thickness[rows, source] = look.thickness_error_mm is not None
            self.measures_size[source] = look.measures_size
            if isinstance(look, Method):
                self.cost[rows, source] = look.cost
                self.repair_threshold_mm[source] = look.repair_threshold_mm
                if named := look.immediate_repair:
                    repairs = [self.names.index(named)] if isinstance(named, str) else own.repairs
                    self.follow_up[rows, source] = min(repairs)

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def detects(self) -> np.ndarray:
        """[i, source]: whether it is open, and its outcomes are nothing and a detection."""
        return (self.outcome_count > 0) & ~self.gives_rating & ~self.reads_thickness

    @property
    def has_one_of_each(self) -> bool:
        return len(self.inspections) == len(self.repairs) == 1

    def carried_out(self, actions: np.ndarray) -> np.ndarray:
        """[..., i]: an action that is not open to a component does nothing."""
        return actions * self.allowed[np.arange(len(self.allowed)), actions]

    def severity(self, actions: np.ndarray, outcomes: np.ndarray) -> np.ndarray:
        """[..., i]: the inspections' outcomes from 0, the best, to 1; and 0 where there is none."""
        seen = outcomes != UNSEEN
        count = self.outcome_count[np.arange(len(self.allowed)), actions * seen]
        return seen * outcomes / np.maximum(count - 1, 1)

    def repair_after(
        self,
        sources: np.ndarray,
        outcomes: np.ndarray,
        sizes_mm: np.ndarray,
        threshold_mm: float | None = None,
    ) -> np.ndarray:
        """[..., i]: the repair that follows these findings at once, or `NOTHING`.

        A size of 0, never measured, counts as deep. `threshold_mm` replaces the methods' own.
        """
        limit = self.repair_threshold_mm[sources] if threshold_mm is None else threshold_mm
        due = (sources != UNSEEN) & (outcomes == DETECTED) & ((sizes_mm > limit) | (sizes_mm == 0))
        return due * self.follow_up[np.arange(len(self.allowed)), sources]

    def describe(self) -> str:
        """The actions for a message: 0 (nothing), 1 (inspect) or 2 (repair)."""
        *first, last = (f"{number} ({name})" for number, name in enumerate(self.names))
        return f"{', '.join(first)} or {last}"
