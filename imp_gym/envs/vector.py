"""The native Gymnasium vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space

from ..errors import InputError, one_of
from ..problem.observation import ObservationView
from ..simulator import Batch, Start, Year
from . import adapter
from .registered import HasEnvSpec
from .seeding import LifeSeeds

_MODES = {name: mode for mode in AutoresetMode for name in (mode.value, mode.name.lower())}
_FIXED = (
    "model",
    "discount",
    "horizon",
    "num_envs",
    "autoreset_mode",
    "observation_space",
    "action_space",
)


class StructureVectorEnv(HasEnvSpec, VectorEnv):
    """`num_envs` episodes of one structure; each behaves as `StructureEnv` does.

    Args:
        autoreset_mode: a member of `gymnasium.vector.AutoresetMode`, or its value.
        threads: how many share a step. Results do not depend on it.
        discrete: each episode takes a `Discrete` action; for a structure of one component.

    The options of the last full `reset` also hold for the automatic resets after it, and for a
    `reset_mask` that comes without options. After `reset` with a list of seeds, each episode goes
    through the episodes of a `StructureEnv` with its seed.
    """

    def __init__(
        self,
        num_envs: int = 1,
        preset: str = "custom",
        accounting: str = "exact",
        render_mode: str | None = None,
        component_rewards: bool = False,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        threads: int = 1,
        discrete: bool = False,
        **keywords: Any,
    ) -> None:
        if not isinstance(autoreset_mode, AutoresetMode):
            autoreset_mode = _MODES[one_of("autoreset_mode", autoreset_mode, _MODES)]
        self.model = adapter.build_model(preset, accounting, render_mode, keywords)
        self._batch = Batch(self.model, num_envs, threads)
        self.num_envs, self.render_mode = self._batch.size, render_mode
        self.discount, self.horizon = self.model.discount, self.model.horizon
        self.metadata = {
            "render_modes": adapter.RENDER_MODES,
            "render_fps": 2,
            "autoreset_mode": autoreset_mode,
        }
        self.single_observation_space = adapter.observation_space(self.model)
        self.single_action_space = adapter.offered_action_space(self.model, discrete)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.autoreset_mode, self._component_rewards = autoreset_mode, component_rewards
        self._infos = adapter.Infos(self._batch, component_rewards)
        self._discrete, self._seeds = discrete, LifeSeeds(self.num_envs)
        self._options: tuple[Start | None, float | None] = (None, None)
        self._last: Year | None = None
        self._ended = np.zeros(0, np.int64)

    def reset(
        self,
        *,
        seed: int | Sequence[int | None] | None = None,
        options: dict[str, Any] | None = None,
    ) -> tuple[np.ndarray, dict[str, Any]]:
        options = dict(options or {})
        given_mask = options.pop("reset_mask", None)
        mask = self._checked_mask(given_mask) | (self._last is None)
        keeps_options = given_mask is not None and not options
        start = self._options if keeps_options else adapter.read_options(self.model, options)
        rows = np.flatnonzero(mask)
        super().reset(seed=self._seeds.reseed(seed, rows))
        if mask.all() or self._last is None:
            year, self._options = self._batch.new_year(), start
        else:
            year = Year(*map(np.copy, self._last))
        self._restart(rows, year, start)
        self._last, self._ended = year, np.flatnonzero(self._batch.years == self.horizon)
        return year.observation, self._info(year, mask, stepped=False)

    def step(self, actions: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, dict]:
        batch, restarting = self._batch, self._ended
        if self._last is None or (
            len(restarting) and self.autoreset_mode is AutoresetMode.DISABLED
        ):
            raise adapter.needs_reset(self._last is not None)
        if self._discrete:
            actions = adapter.with_component_axis(actions, (self.num_envs,))
        actions = batch.checked(actions, (self.num_envs, self.model.size))
        if len(restarting):
            year = batch.step(actions, np.flatnonzero(batch.years < self.horizon))
            self._restart(restarting, year, self._options)
        else:
            year = batch.step(actions)
        terminated = batch.years == self.horizon
        self._ended, reward = np.flatnonzero(terminated), year.reward
        info = self._info(year, None, stepped=True)
        if self._component_rewards:
            info["component_reward"][restarting] = 0
        if len(self._ended) and self.autoreset_mode is AutoresetMode.SAME_STEP:
            year, info = self._restart_at_once(year, info, terminated)
        self._last = year
        return year.observation, reward, terminated, np.zeros(self.num_envs, bool), info

    def _restart_at_once(
        self, final: Year, final_info: dict[str, Any], terminated: np.ndarray
    ) -> tuple[Year, dict[str, Any]]:
        year = Year(*map(np.copy, final))
        self._restart(self._ended, year, self._options)
        info = self._info(year, None, stepped=False)
        if self._component_rewards:
            info["component_reward"][~terminated] = final_info["component_reward"][~terminated]
        info["final_obs"] = np.full(self.num_envs, None, object)
        for row in self._ended:
            info["final_obs"][row] = final.observation[row]
        info["final_info"] = {
            key: terminated.copy() if key[0] == "_" else value for key, value in final_info.items()
        }
        info["_final_obs"], info["_final_info"] = terminated.copy(), terminated.copy()
        self._ended = self._ended[:0]
        return year, info

    def _restart(
        self, rows: np.ndarray, year: Year, options: tuple[Start | None, float | None]
    ) -> None:
        seeds = self._seeds.draw(self.np_random, rows)
        self._batch.reset(seeds, options[0], rows, year, options[1])

    def _info(self, year: Year, mask: np.ndarray | None, stepped: bool) -> dict[str, Any]:
        info = self._infos(year, stepped)
        masks = np.full((len(info), self.num_envs), True if mask is None else mask)
        return info | {"_" + key: row for key, row in zip(info, masks, strict=True)}

    def _checked_mask(self, mask: Any) -> np.ndarray:
        if mask is None:
            return np.ones(self.num_envs, bool)
        mask = np.array(mask)
        if mask.shape != (self.num_envs,) or mask.dtype != bool or not mask.any():
            raise InputError(f"reset_mask: must be {self.num_envs} booleans, at least one true")
        return mask

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """An attribute of each episode. They share all of them."""
        own = f"single_{name}" if name in ("observation_space", "action_space") else name
        return (getattr(self, own),) * self.num_envs

    def set_attr(self, name: str, values: Any) -> None:
        """One value, or a list with the same one for each episode."""
        if name in _FIXED:
            raise InputError(f"set_attr: '{name}' is fixed when the environment is made")
        if isinstance(values, list | tuple):
            if len(values) != self.num_envs or not all(
                value is values[0] or np.array_equal(value, values[0]) for value in values
            ):
                raise InputError(f"set_attr: all {self.num_envs} lives share their attributes")
            values = values[0]
        setattr(self, name, values)

    def call(self, name: str, *args: Any, **kwargs: Any) -> tuple[Any, ...]:
        """A method's result, or an attribute, for each episode."""
        if name in ("reset", "step", "close"):
            raise InputError(f"call: lives of a batch {name} together; use its own {name}()")
        if name == "render":
            return self.render() or (None,) * self.num_envs
        if name == "action_masks":
            return tuple(self.action_masks())
        found = self.get_attr(name)[0]
        return (found(*args, **kwargs) if callable(found) else found,) * self.num_envs

    def action_masks(self) -> np.ndarray:
        """[episode, (component, action)]: which actions would be carried out."""
        return self._batch.action_masks().reshape(self.num_envs, -1)

    def view(self, observation: np.ndarray) -> ObservationView:
        """Named views of a batch of observations."""
        return self.model.view(observation)

    def render(self) -> Any:
        return tuple(adapter.frames(self._batch, self._last)) if self.render_mode else None
