"""The Gymnasium environment: a batch of one."""

from typing import Any

import gymnasium
import numpy as np

from ..inference.backend import Year
from ..observation import ObservationView
from . import face
from .batch import Batch, needs_reset


class StructureEnv(gymnasium.Env[np.ndarray, np.ndarray]):
    """One structure over its service life, a year a step. See docs/environments.md.

    ## Action
    `MultiDiscrete([3] * n)`: for each component 0 nothing, 1 inspect, 2 repair. With
    `discrete=True`, a structure of one component takes `Discrete(3)`.

    ## Observation
    Flat float32 beliefs; `view` names the parts.

    ## Reward
    Minus the year's cost. Summed with weights `discount**step`, that is the life-cycle cost.

    ## Episode end
    The last year of service is `terminated`. Nothing is ever truncated.
    """

    metadata = {"render_modes": face.RENDER_MODES, "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
        preset: str = "custom",
        accounting: str = "exact",
        render_mode: str | None = None,
        component_rewards: bool = False,
        discrete: bool = False,
        **keywords: Any,
    ) -> None:
        self.model = face.build_model(preset, accounting, render_mode, keywords)
        self.discount, self.horizon = self.model.discount, self.model.horizon
        self.render_mode = render_mode
        self.observation_space = face.observation_space(self.model)
        self.action_space = face.offered_action_space(self.model, discrete)
        self._batch = Batch(self.model, 1)
        self._component_rewards, self._discrete = component_rewards, discrete
        inspection = self.model.spec.inspection
        self._more_info = (
            component_rewards or inspection.measures_size or inspection.immediate_repair
        )
        self._years_left = 0
        self._last: Year | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        start, threshold = face.read_options(self.model, options)
        super().reset(seed=seed)
        seeds = face.episode_seeds(self.np_random, 1)
        year = self._batch.reset(seeds, start, repair_threshold_mm=threshold)
        self._years_left = self.horizon - int(self._batch.years[0])
        return year.observation[0], self._report(year, stepped=False)[1]

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if not self._years_left:
            raise needs_reset(self._last is not None)
        if self._discrete:
            action = face.with_component_axis(action, ())
        year = self._batch.step(self._batch.checked(action, (self.model.size,)))
        self._years_left -= 1
        reward, info = self._report(year, stepped=True)
        return year.observation[0], reward, not self._years_left, False, info

    def _report(self, year: Year, stepped: bool) -> tuple[float, dict[str, Any]]:
        self._last = year
        inspection, repair, campaign, risk, system, reward = year.figures.ravel()
        info = {
            "inspection": year.inspection[0],
            "component_failure_probability": year.failure[0],
            "system_failure_probability": system,
            "cost_inspection": inspection,
            "cost_repair": repair,
            "cost_campaign": campaign,
            "cost_risk": risk,
        }
        if self._more_info:
            more = face.optional_info(self._batch, self._component_rewards, stepped)
            info |= {key: value[0] for key, value in more.items()}
        return float(reward), info

    def view(self, observation: np.ndarray) -> ObservationView:
        """Named views of an observation."""
        return self.model.view(observation)

    def render(self) -> Any:
        return next(face.frames(self._batch, self._last)) if self.render_mode else None
