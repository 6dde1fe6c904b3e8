"""What the single and the vector environment share: keywords, spaces, options and info."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gymnasium import spaces
from gymnasium.error import ResetNeeded

from ..errors import InputError, one_of, suggestion, true_or_false
from ..model import Model
from ..problem.codes import MONITORING, NOTHING
from ..problem.prices import COST_PARTS
from ..simulator import Batch, Start, Year, repair_threshold, start_after
from ..spec.presets import preset as preset_spec

RENDER_MODES = ["rgb_array"]
COST_KEYS = tuple(f"cost_{part}" for part in COST_PARTS)


def build_model(preset: str, accounting: str, render_mode: str | None, keywords: Any) -> Model:
    if render_mode is not None:
        one_of("render_mode", render_mode, RENDER_MODES)
    return Model(preset_spec(preset, **keywords), accounting)


def observation_space(model: Model) -> spaces.Box:
    return spaces.Box(0, 1, (model.layout.size,), np.float32)


def action_space(model: Model) -> spaces.MultiDiscrete:
    return spaces.MultiDiscrete([len(model.actions)] * model.size)


def component_action_spaces(model: Model) -> list[spaces.Discrete]:
    return [spaces.Discrete(count) for count in action_space(model).nvec]


def offered_action_space(model: Model, discrete: bool) -> spaces.Space:
    if not true_or_false("discrete", discrete):
        return action_space(model)
    if model.size != 1:
        raise InputError(f"discrete: needs a structure of one component; this has {model.size}")
    return component_action_spaces(model)[0]


def with_component_axis(actions: Any, batch_shape: tuple[int, ...]) -> Any:
    """`Discrete` actions as those of a single component. Others are left to be checked."""
    try:
        return (
            np.reshape(actions, (*batch_shape, 1)) if np.shape(actions) == batch_shape else actions
        )
    except ValueError:
        return actions


def episode_seeds(generator: np.random.Generator, count: int) -> np.ndarray:
    return generator.bit_generator.random_raw(count)


def read_options(model: Model, options: dict[str, Any] | None) -> tuple[Start | None, float | None]:
    """Where new episodes start, and above which size they repair at once."""
    if not options:
        return None, None
    known = ("history", "repair_threshold_mm")
    for key in options:
        if key not in known:
            raise InputError(f"reset: unknown option '{key}'; {suggestion(key, known)}")
    history = options.get("history")
    start = None if history is None else start_after(model, history)
    return start, repair_threshold(model, options.get("repair_threshold_mm"))


def needs_reset(started: bool) -> ResetNeeded:
    return ResetNeeded(
        "step after the end of the service life; call reset() first"
        if started
        else "step before reset; call reset() first"
    )


class Infos:
    """Makes `info`, of one episode or with a leading axis for all."""

    def __init__(self, batch: Batch, component_rewards: bool) -> None:
        model = batch.model
        self._batch, self._component_rewards = batch, component_rewards
        self._follows_up = bool(model.actions.follow_up.any())
        shown = {
            "size_mm": model.layout.has_sizes,
            "monitoring": model.layout.has_monitoring,
            "monitoring_size_mm": model.actions.measures_size[MONITORING]
            or model.actions.reads_thickness[:, MONITORING].any(),
        }
        self._findings = [name for name in shown if shown[name]]

    def __call__(self, year: Year, stepped: bool, row: int | slice = slice(None)) -> dict[str, Any]:
        info = {
            "action": year.action[row],
            "inspection": year.inspection[row],
            "component_failure_probability": year.failure[row],
            "annual_failure_probability": year.annual_failure[row],
            "system_failure_probability": year.system_failure[row],
        }
        for part, key in enumerate(COST_KEYS):
            info[key] = year.costs[row, part]
        batch, findings = self._batch, self._batch.findings
        for name in self._findings:
            info[name] = getattr(findings, name)[row].copy()
        if batch.model.grid_limits:
            info["factor_grid_exhausted"] = batch.factor_grid_exhausted[row]
        if self._follows_up:
            info["repaired"] = findings.follow_up[row] != NOTHING
        if (limits := batch.model.limits) and (done := batch.enforcement):
            info["limit_added"] = done.added[row].copy()
            info["limit_dropped"] = done.dropped[row].copy()
            info["limit_missed"] = done.missed[row].copy()
            info["budget_overrun"] = done.overrun[row].copy()
            if limits.system_target < np.inf:
                info["system_annual_failure_probability"] = done.system_annual[row].copy()
                info["system_limit_missed"] = done.system_annual[row] > limits.system_target
        if self._component_rewards:
            own = batch.component_rewards(year.action) if stepped else 0 * year.failure
            info["component_reward"] = own[row]
            info["detection_probability"] = findings.expected_severity[row].copy()
        return info


def frames(batch: Batch, last: Year | None) -> Iterator[np.ndarray]:
    """A picture of each episode."""
    if last is None:
        raise needs_reset(started=False)
    from ..plots.structure import render_state

    return (render_state(batch, last, row) for row in range(batch.size))
