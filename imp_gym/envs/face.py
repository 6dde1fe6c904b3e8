"""What the single and the vector environment share: keywords, spaces, options and info."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from gymnasium import spaces

from ..errors import InputError, one_of, suggestion, true_or_false
from ..inference.backend import Year
from ..kernels import arrays
from ..model import Model
from ..spec.presets import preset as preset_spec
from .batch import Batch, Start, needs_reset, repair_threshold, start_after

RENDER_MODES = ["rgb_array"]
COST_KEYS = ("cost_inspection", "cost_repair", "cost_campaign", "cost_risk")


def build_model(preset: str, accounting: str, render_mode: str | None, keywords: Any) -> Model:
    if render_mode is not None:
        one_of("render_mode", render_mode, RENDER_MODES)
    return Model(preset_spec(preset, **keywords), accounting)


def observation_space(model: Model) -> spaces.Box:
    return spaces.Box(0, 1, (model.layout.size,), np.float32)


def action_space(model: Model) -> spaces.MultiDiscrete:
    return spaces.MultiDiscrete([3] * model.size)


def component_action_spaces(model: Model) -> list[spaces.Discrete]:
    return [spaces.Discrete(count) for count in action_space(model).nvec]


def offered_action_space(model: Model, discrete: bool) -> spaces.Space:
    if not true_or_false("discrete", discrete):
        return action_space(model)
    if model.size != 1:
        raise InputError(f"discrete: needs a structure of one component; this has {model.size}")
    return component_action_spaces(model)[0]


def with_component_axis(actions: Any, lives: tuple[int, ...]) -> Any:
    """`Discrete` actions as those of a single component. Others are left to be checked."""
    try:
        return np.reshape(actions, (*lives, 1)) if np.shape(actions) == lives else actions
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


def optional_info(batch: Batch, component_rewards: bool, stepped: bool) -> dict[str, np.ndarray]:
    """The entries that only some environments have, [episode, component]."""
    info, inspection, work = {}, batch.model.spec.inspection, batch.work
    if inspection.measures_size:
        info["size_mm"] = work.size_mm.copy()
    if inspection.immediate_repair:
        info["repaired"] = work.repaired.copy()
    if component_rewards:
        zeros = np.zeros(work.detection.shape)
        info["component_reward"] = batch.component_rewards() if stepped else zeros
        info["detection_probability"] = work.detection.copy()
    return info


def frames(batch: Batch, last: Year | None) -> Iterator[np.ndarray]:
    """A picture of each episode."""
    if last is None:
        raise needs_reset(started=False)
    from ..plots.structure import render_state

    return (render_state(batch, last, row) for row in range(batch.size))


def batch_info(year: Year) -> dict[str, np.ndarray]:
    return {
        "inspection": year.inspection,
        "component_failure_probability": year.failure,
        "system_failure_probability": year.figures[arrays.SYSTEM_FAILURE],
        **dict(zip(COST_KEYS, year.figures, strict=False)),
    }
