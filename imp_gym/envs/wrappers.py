"""The inputs that make DDMAC learn, for anyone's algorithm."""

from typing import Any

import gymnasium
import numpy as np
from gymnasium.spaces import Box
from gymnasium.vector import AutoresetMode, VectorEnv, VectorWrapper
from gymnasium.vector.utils import batch_space

from ..features import BOUND, Features


def feature_space(features: Features) -> Box:
    return Box(-BOUND, BOUND, (features.size,), np.float32)


class ComponentFeatures(gymnasium.ObservationWrapper, gymnasium.utils.RecordConstructorArgs):
    """Replaces the observation by logarithmic features: each component's, then the shared ones."""

    def __init__(self, env: gymnasium.Env) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self._features = Features(env.get_wrapper_attr("model"))
        self.observation_space = feature_space(self._features)

    def observation(self, observation: np.ndarray) -> np.ndarray:
        return self._features.flat(observation[None])[0]


class VectorComponentFeatures(VectorWrapper):
    """`ComponentFeatures` for the native vector environment, in every autoreset mode."""

    def __init__(self, env: VectorEnv) -> None:
        super().__init__(env)
        self._features = Features(env.unwrapped.model)  # type: ignore[attr-defined]
        self.single_observation_space = feature_space(self._features)
        self.observation_space = batch_space(self.single_observation_space, env.num_envs)

    @property
    def autoreset_mode(self) -> AutoresetMode:
        """TorchRL looks for it on the outermost wrapper."""
        return self.metadata["autoreset_mode"]

    def get_attr(self, name: str) -> tuple[Any, ...]:
        """An attribute of each episode."""
        if name == "observation_space":
            return (self.single_observation_space,) * self.num_envs
        return self.unwrapped.get_attr(name)  # type: ignore[attr-defined]

    def reset(self, *, seed: Any = None, options: dict | None = None) -> tuple:  # type: ignore[override]
        observations, info = self.env.reset(seed=seed, options=options)
        return self._features.flat(observations), info

    def step(self, actions: np.ndarray) -> tuple:
        observations, *outcome, info = self.env.step(actions)
        for row in np.flatnonzero(info.get("_final_obs", [])):
            info["final_obs"][row] = self._features.flat(info["final_obs"][row][None])[0]
        return self._features.flat(observations), *outcome, info
