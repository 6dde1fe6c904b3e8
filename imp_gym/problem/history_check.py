"""A history held against the action table of the structure that it is to describe."""

import numpy as np

from ..errors import InputError
from .actions import ActionTable
from .codes import DETECTED, MEASURED, MONITORING, NOTHING, UNSEEN
from .definition import Problem
from .history import History, refuse

#: Noise alone does not take a reading further above the new wall.
_MOST_ERRORS = 5


def completed(model: Problem, history: History, first_step: int = 0) -> History:
    """The history checked against the model, with every immediate repair named.

    `first_step` is the year of service, from 0, with which it begins.
    """
    if not isinstance(history, History):
        raise InputError(f"history: must be an imp_gym.History, got {type(history).__name__}")
    if history.actions.shape[1] != model.size:
        raise InputError(f"history: has {history.actions.shape[1]} components, not {model.size}")
    if len(history) > model.horizon:
        raise InputError(f"history: has {len(history)} years, over the horizon of {model.horizon}")
    table, actions = model.actions, history.actions
    _check_open(model, "actions", actions)
    early = first_step + np.arange(len(history))[:, None] < table.first_step
    busy = (actions != NOTHING) | (history.monitoring != UNSEEN)
    refuse(early & busy, "history: that component is not yet installed")
    inspected = table.is_inspection[actions]
    refuse(
        inspected != (history.outcomes != UNSEEN),
        "outcomes: exactly the inspections need an outcome",
    )
    for step, i in np.argwhere(inspected):
        _check_finding(
            model, i, actions[step, i], history.outcomes[step, i], history.sizes_mm[step, i]
        )
    for step, i in np.argwhere(history.monitoring != UNSEEN):
        size_mm = history.monitoring_sizes_mm[step, i]
        _check_finding(model, i, MONITORING, history.monitoring[step, i], size_mm)
    for entry in history.further:
        if entry.action not in table.inspections:
            raise InputError(f"further: {entry.action} is no inspection among {table.describe()}")
        _check_finding(model, *entry[1:])
    repaired_by = _immediate_repairs(model, history)
    return History(
        actions=history.actions,
        outcomes=history.outcomes,
        sizes_mm=history.sizes_mm,
        repaired_by=repaired_by,
        monitoring=history.monitoring,
        monitoring_sizes_mm=history.monitoring_sizes_mm,
        further=history.further,
    )


def _check_open(model: Problem, field: str, actions: np.ndarray) -> None:
    table = model.actions
    refuse(actions >= len(table), f"{field}: must be one of {table.describe()}")
    for step, i in np.argwhere(table.carried_out(actions) != actions):
        name = table.names[actions[step, i]]
        cause = f"does not have '{name}' open to it" if model.reachable[i] else "is not reachable"
        raise InputError(f"history: component '{model.names[i]}' {cause}")


def _check_finding(model: Problem, i: int, source: int, outcome: int, size_mm: float) -> None:
    where, table = f"history: component '{model.names[i]}'", model.actions
    name = "monitoring" if source == MONITORING else table.names[source]
    if not (count := table.outcome_count[i, source]):
        raise InputError(f"{where} does not have '{name}' open to it")
    if table.reads_thickness[i, source]:
        if outcome != MEASURED or not size_mm:
            raise InputError(
                f"{where}: '{name}' needs the outcome 0, and the remaining wall as its size, above "
                "0 even for a hole"
            )
        if cause := too_thick(model, i, source, size_mm):
            raise InputError(f"{where}: the remaining wall {cause}")
        return
    if outcome >= count:
        raise InputError(f"{where}: outcomes of '{name}' go from 0 to {count - 1}, got {outcome}")
    if size_mm and outcome != DETECTED:
        raise InputError(f"{where}: in sizes_mm, a size needs a detection")
    if size_mm and np.isnan(model.critical_depth_mm[i]):
        raise InputError(f"{where} has no crack to measure")


def too_thick(
    model: Problem, i: int, source: int, size_mm: float, errors: float = _MOST_ERRORS
) -> str | None:
    """The end of a sentence, if a reading is above the new wall by over so many of its errors."""
    new_mm, error_mm = (
        model.original_wall_mm[i],
        model.actions.components[i].sources[source].error_mm,
    )
    if size_mm <= new_mm + errors * error_mm + 1e-9:
        return None
    return (
        f"of {size_mm:g} mm is above the original thickness of {new_mm:g} mm by "
        f"{(size_mm - new_mm) / error_mm:,.1f} times the thickness_error_mm of {error_mm:g}"
    )


def _immediate_repairs(model: Problem, history: History) -> np.ndarray:
    table = model.actions
    sources = np.where(history.outcomes == UNSEEN, UNSEEN, history.actions)
    if history.repaired is None:
        return _by_the_spec(table, history, sources)
    named = history.repaired_by
    _check_open(model, "repaired_by", named)
    refuse(table.is_inspection[named], "repaired_by: must be a repair, not an inspection")
    open_repairs = table.allowed & table.is_repair
    refuse(history.repaired & ~open_repairs.any(1), "repaired: no repair is open to that component")
    usual = table.follow_up[np.arange(model.size), sources]
    usual = np.where(usual == NOTHING, open_repairs.argmax(1), usual)
    return np.where(named == NOTHING, usual * history.repaired, named)


def _by_the_spec(table: ActionTable, history: History, sources: np.ndarray) -> np.ndarray:
    """The first of a year's inspections that calls for an immediate repair decides on it."""
    rounds = [(sources, history.outcomes, history.sizes_mm)]
    for step, i, *finding in history.further:
        blank = np.full(sources.shape, UNSEEN), np.full(sources.shape, UNSEEN), 0.0 * sources
        for array, value in zip(blank, finding, strict=True):
            array[step, i] = value
        rounds.append(blank)
    repairs = np.zeros(sources.shape, int)
    for source, outcome, size_mm in rounds:
        due = table.repair_after(source, outcome, size_mm)
        unsized = (outcome == DETECTED) & (size_mm == 0) & (table.repair_threshold_mm[source] > 0)
        if (unsized & (due != NOTHING)).any():
            raise InputError("history: a detection needs its size, or else say what was repaired")
        repairs = np.where(repairs == NOTHING, due, repairs)
    return repairs
