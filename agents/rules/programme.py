"""What all rules share: the method they inspect by, and the repair that follows each finding."""

from collections.abc import Callable, Mapping
from copy import copy
from functools import cached_property
from typing import Any, Self

import numpy as np

from imp_gym import InputError, Model
from imp_gym.errors import one_of
from imp_gym.problem.codes import MONITORING, NOTHING, UNSEEN
from imp_gym.problem.observation import ObservationView

from .choice import worthwhile
from .grid_search import Axis, Point
from .wall_loss import WallLossRule

RepairChoice = str | Mapping[str, str | None] | None
_METHOD = "method"
#: What stands for a finding where `WallLossRule` calls for a repair.
_WALL_LOSS = "wall loss"
_PLAIN_FINDINGS = (["detected"], [_WALL_LOSS])
_SHARES_OF_WALL = (0, 0.01, 0.02, 0.04, 0.07, 0.1, 0.2)


class Programme:
    """Choices are action numbers, under the key `method` and under `after FINDING`.

    A finding is an outcome's name, such as `detected` or a rating, or that after `monitoring`.
    Where the chosen method or repair is not open to a component, its first one stands in.

    Args:
        method: a name. None leaves it to the search, and is the first method until then.
        repair: the repair for each finding, where others get none; or one repair for detections
            and the worse half of the ratings. None leaves all to the search.
        wall_loss: when to repair what has its thickness read. By default never.
    """

    def __init__(
        self,
        model: Model,
        method: str | None = None,
        repair: RepairChoice = None,
        wall_loss: WallLossRule | None = None,
    ):
        self.wall_loss = wall_loss if model.actions.reads_thickness.any() else None
        if wall_loss and not self.wall_loss and wall_loss != WallLossRule():
            raise InputError("agent.repair_probability: this structure reads no thickness")
        self.model, table = model, model.actions
        self._findings = _severities(model) | ({_WALL_LOSS: 1.0} if self.wall_loss else {})
        # A single method and repair leave nothing to choose, unless there are ratings to weigh.
        self.has_choices = not table.has_one_of_each or list(self._findings) not in _PLAIN_FINDINGS
        self.has_choices &= bool(self._findings)
        # A search leaves out what a cheaper action equals on every component.
        useful = sorted({action for i in range(model.size) for action in worthwhile(table, i)})
        self._methods = [a for a in useful if a in table.inspections] or [*table.inspections]
        self._repairs = [a for a in useful if a in table.repairs] or [*table.repairs]
        self.choices = {_METHOD: self._methods[0]}
        self._open = [_METHOD] if method is None and len(self._methods) > 1 else []
        if method is not None:
            self.choices[_METHOD] = self._action("agent.method", method, table.inspections)
        self.choices |= self._responses(repair)
        #: Whether the repairs are the usual ones, which nobody has chosen.
        self.has_usual_repairs = repair is None
        is_plain = (
            len(self._methods) == len(self._repairs) == 1 and [*self._findings] in _PLAIN_FINDINGS
        )
        if repair is None and self.has_choices and not is_plain:
            self._open += [f"after {finding}" for finding in self._findings]

    def _action(self, field: str, name: Any, among: range) -> int:
        names = self.model.actions.names
        return names.index(one_of(field, str(name), names[among.start : among.stop]))

    def _responses(self, repair: RepairChoice) -> dict[str, int]:
        table = self.model.actions
        if isinstance(repair, Mapping):
            given = {
                one_of("agent.repair", str(finding), self._findings): name
                for finding, name in repair.items()
            }
            return {
                f"after {finding}": NOTHING
                if given.get(finding) in (None, table.names[NOTHING])
                else self._action(f"agent.repair.{finding}", given[finding], table.repairs)
                for finding in self._findings
            }
        if isinstance(repair, list):
            raise InputError("agent.repair: must be a repair's name, or one for each finding")
        usual = self._repairs[table.cost[:, self._repairs].max(0).argmax()]  # the most thorough
        if repair is not None:
            usual = self._action("agent.repair", repair, table.repairs)
        return {f"after {name}": usual * (bad >= 0.5) for name, bad in self._findings.items()}

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords that build it again; those left open are None."""
        wall_loss = self.wall_loss._asdict() if self.wall_loss else {}
        if not self.has_choices:
            return wall_loss
        names, open_repairs = self.model.actions.names, self.has_usual_repairs
        repairs = {finding: self.choices[f"after {finding}"] for finding in self._findings}
        return wall_loss | {
            "method": self.method,
            "repair": None if open_repairs else {f: names[a] for f, a in repairs.items() if a},
        }

    @property
    def method(self) -> str | None:
        """Its name; None while it is left to a search."""
        return None if _METHOD in self._open else self.model.actions.names[self.choices[_METHOD]]

    def axes(self) -> dict[str, Axis]:
        """Of the open choices. Every method is screened; repairs start from the usual ones."""
        return (self.wall_loss.axes(self.model) if self.wall_loss else {}) | {
            key: Axis(self._methods, self._methods)
            if key == _METHOD
            else Axis([NOTHING, *self._repairs], [self.choices[key]])
            for key in self._open
        }

    def starts(self) -> list[Point]:
        """Where a search for the repairs begins: from some severity on, one repair; or the
        cheapest for mild findings and the dearest for severe ones."""
        table = self.model.actions
        by_cost = sorted(self._repairs, key=lambda repair: table.cost[:, repair].max())
        ladders = [(repair, repair) for repair in by_cost] + [(by_cost[0], by_cost[-1])]
        starts = [
            {
                f"after {name}": (severe if bad >= 0.75 else mild) * (bad >= first)
                for name, bad in self._findings.items()
                if f"after {name}" in self._open
            }
            for first in (0.5, 0)
            for mild, severe in ladders
        ]
        return list({tuple(start.values()): start for start in starts}.values())

    def chosen(self, point: Point) -> Self:
        """With its open choices taken from a point of a search, which may hold other keys too."""
        other = copy(self)
        other.choices = self.choices | {key: int(point[key]) for key in self._open if key in point}
        other._open = []
        if self.wall_loss:
            given = {key: point[key] for key in WallLossRule._fields if key in point}
            other.wall_loss = self.wall_loss._replace(**given)
        other.has_usual_repairs &= not any(key in point for key in self._open if key != _METHOD)
        for cached in ("inspection", "responses"):
            vars(other).pop(cached, None)
        return other

    def best(self, cost_of: Callable[[Self], float]) -> Self:
        """By exact costs: change one open choice at a time, for as long as that pays."""
        point: Point = dict(self.choices)
        axes, known = self.axes(), {}

        def cost(candidate: Point) -> float:
            key = tuple(candidate.values())
            if key not in known:
                known[key] = cost_of(self.chosen(candidate))
            return known[key]

        if axes:
            point = min((point | start for start in self.starts()), key=cost)
        while axes:
            others = [point | {key: value} for key in axes for value in axes[key].values]
            better = min([point, *others], key=cost)
            if better is point:
                break
            point = better
        return self.chosen(point)

    @cached_property
    def inspection(self) -> np.ndarray:
        """[component]: the action that inspects it, or NOTHING."""
        return self._or_first(self.choices[_METHOD], self.model.actions.is_inspection)

    @cached_property
    def responses(self) -> np.ndarray:
        """[component, source, outcome]: the repair that a finding calls for; the last is none."""
        table = self.model.actions
        responses = np.zeros((*table.outcome_count.shape, table.outcome_count.max() + 1), int)
        repairs = {key: self._or_first(a, table.is_repair) for key, a in self.choices.items() if a}
        for i, own in enumerate(table.components):
            for source, names in own.outcomes.items():
                for outcome, name in enumerate(names):
                    if (key := f"after {_finding(source, name)}") in repairs:
                        responses[i, source, outcome] = repairs[key][i]
        return responses

    def _or_first(self, action: int, kind: np.ndarray) -> np.ndarray:
        allowed = self.model.actions.allowed
        return np.where(allowed[:, action], action, (allowed & kind).argmax(1))

    def repair_for(self, method: Any, outcome: Any, monitoring: Any) -> np.ndarray:
        """[..., component]: the dearer of the repairs that these two findings call for."""
        each, cost = np.arange(self.model.size), self.model.actions.cost
        first = self.responses[each, method, outcome]
        second = self.responses[each, MONITORING, monitoring]
        return np.where(
            (first == NOTHING) | (cost[each, second] > cost[each, first]), second, first
        )

    def repairs_due(self, view: ObservationView, threshold_mm: float | None = None) -> np.ndarray:
        """[episode, component]: for last year's findings, unless a repair followed them at once.

        A measured crack must be deeper than the threshold, by default that of its method.
        """
        model = self.model
        method, outcome, monitoring = model.last_year(view)
        mended = (outcome != UNSEEN) & (view.age == 0)
        outcome[mended] = monitoring[mended] = UNSEEN
        if measures_depths(model):
            limit = (
                model.actions.repair_threshold_mm[method] if threshold_mm is None else threshold_mm
            )
            # Rounded as the observation is, so that a size equal to the threshold is not above it.
            share = (limit * (1 / model.critical_depth_mm)).astype(np.float32)
            outcome[(view.size > 0) & (view.size <= share)] = UNSEEN
        repairs = self.repair_for(method, outcome, monitoring)
        if self.wall_loss and self.choices[f"after {_WALL_LOSS}"]:
            usual = self._or_first(self.choices[f"after {_WALL_LOSS}"], model.actions.is_repair)
            repairs = np.where(
                self.wall_loss.due(model, view) & (repairs == NOTHING), usual, repairs
            )
        return repairs

    def actions(self, view: ObservationView, inspect: np.ndarray) -> np.ndarray:
        """Repair what is due, and else inspect where asked."""
        repairs = self.repairs_due(view)
        return np.where(repairs == NOTHING, self.inspection * inspect, repairs)


def measures_depths(model: Model) -> bool:
    return bool(model.actions.measures_size[model.actions.inspections].any())


def repair_depths_mm(model: Model) -> list[float]:
    """The repair thresholds that searches try."""
    wall, usual = float(np.nanmin(model.critical_depth_mm)), model.actions.repair_threshold_mm.max()
    return sorted({float(usual), *(round(wall * share, 3) for share in _SHARES_OF_WALL)})


def _finding(source: int, outcome: str) -> str:
    return f"monitoring {outcome}" if source == MONITORING else outcome


def _severities(model: Model) -> dict[str, float]:
    """Of every finding but the best ones, from 0 to 1."""
    severities: dict[str, float] = {}
    for own in model.actions.components:
        for source, names in own.outcomes.items():
            for outcome, name in enumerate(names[1:], start=1):
                severities.setdefault(_finding(source, name), outcome / (len(names) - 1))
    return severities
