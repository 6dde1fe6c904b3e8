"""A PettingZoo `ParallelEnv` with one agent a component. Needs the `pettingzoo` extra."""

from typing import Any

import numpy as np
from gymnasium.spaces import Box, Discrete
from pettingzoo import ParallelEnv

from .envs.adapter import RENDER_MODES, component_action_spaces, needs_reset
from .envs.making import registered_keywords
from .envs.single import StructureEnv
from .errors import InputError, suggestion
from .features import BOUND, Features
from .problem.observation import COMPONENT_PARTS, SHARED_PARTS

__all__ = ["parallel_env"]


def parallel_env(
    env_id: str = "imp_gym/Zayas-v0",
    features: bool = False,
    component_rewards: bool = False,
    **keywords: Any,
) -> ParallelEnv:
    """Agent `component_i` (from 0) acts on `env.model.names[i]`; `state()` is all there is to see.

    Args:
        features: agents observe their logarithmic features, in place of their own part of the
            observation followed by the shared part.
        component_rewards: each agent gets its own reward, in place of the team's.
        keywords: those of `gymnasium.make`.
    """
    keywords = registered_keywords(env_id) | keywords
    return _Components(StructureEnv(component_rewards=component_rewards, **keywords), features)


class _Components(ParallelEnv):
    metadata = {"name": "imp_gym_v0", "render_modes": RENDER_MODES, "render_fps": 2}  # noqa: RUF012

    def __init__(self, env: StructureEnv, features: bool) -> None:
        self._env, self.model, self.discount = env, env.model, env.discount
        self.render_mode, self.state_space = env.render_mode, env.observation_space
        self.possible_agents = [f"component_{i}" for i in range(self.model.size)]
        self.agents: list[str] = []
        self._features = Features(self.model) if features else None
        self._masked = bool(self.model.limits) or not self.model.actions.allowed.all()
        self._state: np.ndarray | None = None
        width = self._split(np.zeros(self.model.layout.size, np.float32)).shape[1]
        low, high = (-BOUND, BOUND) if features else (0.0, 1.0)
        self.observation_spaces = {a: Box(low, high, (width,)) for a in self.possible_agents}
        self.action_spaces = self._each(component_action_spaces(self.model))

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Discrete:
        return self.action_spaces[agent]

    def reset(self, seed: int | None = None, options: dict | None = None) -> tuple[dict, dict]:
        # PettingZoo's own test passes options that no environment knows.
        known = {key: value for key, value in (options or {}).items() if key != "options"}
        self._state, info = self._env.reset(seed=seed, options=known)
        self.agents = list(self.possible_agents)
        return self._each(self._split(self._state)), self._infos(info)

    def step(self, actions: dict[str, Any]) -> tuple[dict, dict, dict, dict, dict]:
        if not self.agents:
            raise needs_reset(self._state is not None)
        for agent in set(actions) - set(self.agents):
            raise InputError(f"actions: unknown agent '{agent}'; {suggestion(agent, self.agents)}")
        for agent in set(self.agents) - set(actions):
            raise InputError(f"actions: none for agent '{agent}'")
        self._state, reward, ended, _, info = self._env.step([actions[a] for a in self.agents])
        count = len(self.agents)
        rewards = (
            info["component_reward"].tolist() if "component_reward" in info else [reward] * count
        )
        if ended:
            self.agents = []
        outcome = (self._split(self._state), rewards, [ended] * count, [False] * count)
        return (*map(self._each, outcome), self._infos(info))  # type: ignore[return-value]

    def state(self) -> np.ndarray:
        if self._state is None:
            raise needs_reset(started=False)
        return self._state.copy()

    def render(self) -> Any:
        return self._env.render()

    def _each(self, values: Any) -> dict[str, Any]:
        return dict(zip(self.possible_agents, values, strict=True))

    def _split(self, state: np.ndarray) -> np.ndarray:
        if self._features:
            return self._features(state[None])[0]
        parts, count = self.model.view(state)._asdict(), self.model.size
        own = [parts[name].reshape(count, parts[name].size // count) for name in COMPONENT_PARTS]
        shared = np.hstack([parts[name] for name in SHARED_PARTS])
        return np.hstack([*own, np.tile(shared, (count, 1))])

    def action_masks(self) -> dict[str, np.ndarray]:
        """For each agent, which of its actions would be carried out."""
        return self._each(self._env.action_masks().reshape(self.model.size, -1).astype(np.int8))

    def _infos(self, info: dict[str, Any]) -> dict[str, dict[str, Any]]:
        columns = [np.broadcast_to(value, self.model.size) for value in info.values()]
        columns = [column if column.dtype.kind == "f" else column.tolist() for column in columns]
        infos = self._each(dict(zip(info, row, strict=True)) for row in zip(*columns, strict=True))
        for agent, mask in self.action_masks().items() if self._masked else ():
            infos[agent]["action_mask"] = mask
        return infos
