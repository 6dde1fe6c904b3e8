"""The Gymnasium environment: a batch of one."""

from typing import Any

import gymnasium
import numpy as np

from ..problem.observation import ObservationView
from ..simulator import Batch, Year
from . import adapter
from .registered import HasEnvSpec


class StructureEnv(HasEnvSpec, gymnasium.Env[np.ndarray, np.ndarray]):
    """One structure over its service life, a year a step. See docs/reference/environments.md.

    **Action.** `MultiDiscrete`: for each component 0 nothing, then the inspection methods, then
    the repairs, as `model.actions.names` lists them. With one of each, 1 is inspect and 2 repair.
    With `discrete=True`, a structure of one component takes `Discrete`.

    **Observation.** Flat float32 beliefs; `view` names the parts.

    **Reward.** Minus the year's cost. The life-cycle cost weights it by `discount**step`.

    **Episode end.** The last year of service is `terminated`. Nothing is ever truncated.
    """

    metadata = {"render_modes": adapter.RENDER_MODES, "render_fps": 2}  # noqa: RUF012

    def __init__(
        self,
        preset: str = "custom",
        accounting: str = "exact",
        render_mode: str | None = None,
        component_rewards: bool = False,
        discrete: bool = False,
        **keywords: Any,
    ) -> None:
        self.model = adapter.build_model(preset, accounting, render_mode, keywords)
        self.discount, self.horizon = self.model.discount, self.model.horizon
        self.render_mode = render_mode
        self.observation_space = adapter.observation_space(self.model)
        self.action_space = adapter.offered_action_space(self.model, discrete)
        self._batch = Batch(self.model, 1)
        self._infos, self._discrete = adapter.Infos(self._batch, component_rewards), discrete
        self._years_left = 0
        self._last: Year | None = None

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[np.ndarray, dict[str, Any]]:
        start, threshold = adapter.read_options(self.model, options)
        super().reset(seed=seed)
        seeds = adapter.episode_seeds(self.np_random, 1)
        year = self._batch.reset(seeds, start, repair_threshold_mm=threshold)
        self._years_left = self.horizon - int(self._batch.years[0])
        return year.observation[0], self._report(year, stepped=False)[1]

    def step(self, action: Any) -> tuple[np.ndarray, float, bool, bool, dict[str, Any]]:
        if not self._years_left:
            raise adapter.needs_reset(self._last is not None)
        if self._discrete:
            action = adapter.with_component_axis(action, ())
        year = self._batch.step(self._batch.checked(action, (self.model.size,)))
        self._years_left -= 1
        reward, info = self._report(year, stepped=True)
        return year.observation[0], reward, not self._years_left, False, info

    def _report(self, year: Year, stepped: bool) -> tuple[float, dict[str, Any]]:
        self._last = year
        return year.reward.item(), self._infos(year, stepped, 0)

    def action_masks(self) -> np.ndarray:
        """Which actions would be carried out: each component's in turn, as sb3-contrib wants."""
        return self._batch.action_masks().reshape(-1)

    def view(self, observation: np.ndarray) -> ObservationView:
        """Named views of an observation."""
        return self.model.view(observation)

    def render(self) -> Any:
        return next(adapter.frames(self._batch, self._last)) if self.render_mode else None
