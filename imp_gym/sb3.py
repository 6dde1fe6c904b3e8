"""A native Stable-Baselines3 `VecEnv`. Needs the `sb3` extra."""

from collections.abc import Sequence
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import AutoresetMode, VectorEnv
from stable_baselines3.common.vec_env import VecEnv, VecMonitor
from stable_baselines3.common.vec_env.base_vec_env import VecEnvIndices

from .envs.making import registered_keywords
from .envs.vector import StructureVectorEnv
from .envs.wrappers import VectorComponentFeatures
from .errors import InputError

__all__ = ["make_vec_env"]


def make_vec_env(
    env_id: str, n_envs: int = 1, seed: int | None = None, features: bool = False, **keywords: Any
) -> VecEnv:
    """One batch of `n_envs` episodes, with a `VecMonitor` (whose returns are undiscounted).

    Args:
        features: observe as `ComponentFeatures` does.
        keywords: those of `gymnasium.make_vec`.
    """
    keywords = registered_keywords(env_id) | keywords
    env = StructureVectorEnv(n_envs, autoreset_mode=AutoresetMode.SAME_STEP, **keywords)
    adapter = _StructureVecEnv(VectorComponentFeatures(env) if features else env)
    if seed is not None:
        adapter.seed(seed)
    return VecMonitor(adapter)


class _StructureVecEnv(VecEnv):
    def __init__(self, env: VectorEnv) -> None:
        self.env = env  # the base class asks it for its render mode
        self.model, self.discount = self.get_attr("model")[0], self.get_attr("discount")[0]
        super().__init__(env.num_envs, env.single_observation_space, env.single_action_space)

    def reset(self) -> np.ndarray:
        if any(options != self._options[0] for options in self._options):
            raise InputError("set_options: all lives of a batch share the same options")
        observations, info = self.env.reset(seed=self._seeds[0], options=self._options[0])
        self.reset_infos = _per_episode(info)
        self._reset_seeds()
        self._reset_options()
        return observations

    def set_options(self, options: list[dict] | dict | None = None) -> None:
        # Not copied for each episode, so that they can be told to be the same.
        self._options = options if isinstance(options, list) else [options or {}] * self.num_envs

    def step_async(self, actions: np.ndarray) -> None:
        self._actions = actions

    def step_wait(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, list[dict]]:
        observations, rewards, ended, _, info = self.env.step(self._actions)
        infos = _per_episode(info)
        if ended.any():
            finals = _per_episode(info["final_info"])
            for row in np.flatnonzero(ended):
                self.reset_infos[row] = infos[row]
                infos[row] = finals[row] | {"terminal_observation": info["final_obs"][row]}
        for episode in infos:
            episode["TimeLimit.truncated"] = False
        return observations, rewards.astype(np.float32), ended, infos

    def close(self) -> None:
        self.env.close()

    def get_images(self) -> Sequence[np.ndarray | None]:
        images: Any = self.env.render()
        return images or [None] * self.num_envs

    def get_attr(self, attr_name: str, indices: VecEnvIndices = None) -> list[Any]:
        if attr_name in ("observation_space", "action_space"):
            return [getattr(self, attr_name)] * self._count(indices)
        return [getattr(self.env.unwrapped, attr_name)] * self._count(indices)

    def set_attr(self, attr_name: str, value: Any, indices: VecEnvIndices = None) -> None:
        if self._count(indices) != self.num_envs:
            raise InputError("set_attr: all lives of a batch share their attributes")
        setattr(self.env.unwrapped, attr_name, value)

    def env_method(
        self, method_name: str, *args: Any, indices: VecEnvIndices = None, **kwargs: Any
    ) -> list[Any]:
        if method_name == "render":
            images = self.get_images()
            return [images[row] for row in self._get_indices(indices)]
        if method_name == "action_masks":
            return list(self.get_attr(method_name)[0]()[list(self._get_indices(indices))])
        if method_name in ("reset", "step"):
            raise InputError(
                f"env_method: lives of a batch {method_name} together; call it on the VecEnv"
            )
        return [getattr(self.env.unwrapped, method_name)(*args, **kwargs)] * self._count(indices)

    def env_is_wrapped(
        self, wrapper_class: type[gymnasium.Wrapper], indices: VecEnvIndices = None
    ) -> list[bool]:
        return [False] * self._count(indices)

    def _count(self, indices: VecEnvIndices) -> int:
        return self.env.num_envs if indices is None else len(list(self._get_indices(indices)))


def _per_episode(info: dict[str, Any]) -> list[dict[str, Any]]:
    columns = {key: values for key, values in info.items() if not key.startswith(("_", "final_"))}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
