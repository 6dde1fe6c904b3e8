"""Stable-Baselines3's PPO behind the common agent interface. Needs the `sb3` extra."""

import io
import math
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path
from typing import Any, Self

import numpy as np
import torch
from pydantic import Field

from imp_gym import InputError
from imp_gym.features import Features, cost_unit
from imp_gym.files.storage import write_bytes
from imp_gym.spec.base import NonNegative, Positive, Probability, Strict

from ..agent import Agent
from ..evaluation.costs import Stream, episode_seeds
from ..monitor import Monitor
from ..resources.devices import choose_device
from ..resources.generators import global_generators_kept
from ..rules.by_kind import logits_by_kind
from .selection import Selection
from .settings import read_settings

try:
    import stable_baselines3
    from stable_baselines3.common.logger import KVWriter, Logger
    from stable_baselines3.common.vec_env import VecEnvWrapper

    from imp_gym.sb3 import make_vec_env
except ImportError:
    raise InputError("agent 'ppo' needs Stable-Baselines3: install the 'sb3' extra") from None

_INITIAL_LOGITS, _CLOSED_LOGIT = (0.0, -2.0, -4.5), -10.0


class PPOSettings(Strict):
    episodes: int = Field(ge=1, le=10**9)
    episodes_per_round: int = Field(ge=2, le=4096)
    batch_size: int = Field(ge=2)
    epochs: int = Field(ge=1)
    width: int = Field(ge=1, le=4096)
    learning_rate: Positive
    gae_lambda: Probability
    entropy_bonus: NonNegative
    evaluations: int = Field(ge=1)


class _Scaled(VecEnvWrapper):
    """Rewards of order one. The monitor below it still sees the true costs."""

    scale = 1.0

    def reset(self) -> Any:
        return self.venv.reset()

    def step_wait(self) -> Any:
        observations, rewards, ended, infos = self.venv.step_wait()
        return observations, self.scale * rewards, ended, infos


class _Relay(KVWriter):
    def __init__(self, monitor: Monitor, horizon: int) -> None:
        self.monitor, self.horizon = monitor, horizon

    def write(self, values: dict[str, Any], excluded: Any, step: int = 0) -> None:
        self.monitor.scalars(step // self.horizon, {k: float(v) for k, v in values.items()})

    def close(self) -> None:
        """There is nothing to close."""


class PPO(Agent):
    """Trains on `ComponentFeatures`. Keywords are the keys of conf/agent/ppo.yaml."""

    name = "ppo"
    reads_limits = True

    def __init__(self, env: Any, device: str = "auto", **settings: Any) -> None:
        super().__init__(env)
        self.settings = read_settings(PPOSettings, self.name, settings)
        # SB3 copies every step's observations to the device, and its networks are small.
        self.device = choose_device(device, gains_from_gpu=False)
        self._features = Features(self.model)
        self.sb3 = self._new_model(seed=0)
        self._best: dict[str, Any] = {}
        self._training: dict[str, Any] = {}
        self._random = np.random.default_rng(0)

    @global_generators_kept()
    def _new_model(self, seed: int) -> stable_baselines3.PPO:
        model, settings = self.model, self.settings
        keywords: dict[str, Any] = {
            "spec": model.spec,
            "accounting": model.accounting,
            "features": True,
        }
        env = _Scaled(make_vec_env("imp_gym/Custom-v0", settings.episodes_per_round, **keywords))
        env.scale = 1 / (model.size * cost_unit(model))
        steps = settings.episodes_per_round * model.horizon
        ppo = stable_baselines3.PPO(
            "MlpPolicy",
            env,
            n_steps=model.horizon,
            batch_size=max(size for size in range(2, settings.batch_size + 1) if steps % size == 0),
            n_epochs=settings.epochs,
            gamma=model.discount,
            gae_lambda=settings.gae_lambda,
            policy_kwargs={"net_arch": [settings.width] * 2},
            seed=seed % 2**32,
            device=self.device,
        )
        # Uniformly random actions would repair everything every third year, and teach nothing.
        logits = logits_by_kind(model.actions, _INITIAL_LOGITS, _CLOSED_LOGIT)
        ppo.policy.action_net.bias.data.copy_(torch.tensor(logits.ravel()))  # type: ignore[operator]
        return ppo

    @property
    def parameters(self) -> dict[str, Any]:
        return self.settings.model_dump()

    @property
    def ready(self) -> bool:
        return bool(self._best)

    @global_generators_kept()
    def learn(self, seed: int = 0, monitor: Monitor | None = None) -> Self:
        settings, monitor, resumed = self.settings, monitor or Monitor(), self._training
        seed = resumed.get("seed", seed)
        rounds = math.ceil(settings.episodes / settings.episodes_per_round)
        ppo = self.sb3 = self._new_model(seed)
        self._features, self.blind_to_limits = Features(self.model), False
        ppo.set_logger(Logger(None, [_Relay(monitor, self.model.horizon)]))
        selection = Selection(self.model, seed, settings.episodes, rounds, settings.evaluations)
        if resumed:
            ppo.policy.load_state_dict(resumed["policy"])
            ppo.policy.optimizer.load_state_dict(resumed["optimizer"])
            selection.best_cost = resumed["best_cost"]
        else:
            self._best = deepcopy(ppo.policy.state_dict())
        steps = settings.episodes_per_round * self.model.horizon
        for number in range(resumed.get("round", 0), rounds):
            left = 1 - number / rounds
            ppo.lr_schedule = lambda _, rate=settings.learning_rate * left: rate  # type: ignore[misc]
            ppo.ent_coef = settings.entropy_bonus * left
            # Every round has its own seed, so that a resumed run equals an unbroken one.
            ppo.set_random_seed(int(episode_seeds(seed, Stream.TRAIN, 1, number)[0] % 2**31))
            ppo.num_timesteps, ppo._last_obs = number * steps, None
            ppo.learn(steps, reset_num_timesteps=False)
            done = (number + 1) * settings.episodes_per_round
            scores, is_best = selection.after(number + 1, self)
            if is_best:
                self._best = deepcopy(ppo.policy.state_dict())
            self._training = {
                "seed": seed,
                "round": number + 1,
                "best_cost": selection.best_cost,
                "policy": ppo.policy.state_dict(),
                "optimizer": ppo.policy.optimizer.state_dict(),
            }
            monitor.scalars(done, scores)
            monitor.progress(done, rounds * settings.episodes_per_round, scores.get("charts/cost"))
            monitor.checkpoint()
        ppo.policy.load_state_dict(self._best)
        self._training = {}
        return self

    def _act(
        self, observations: np.ndarray, state: Any, deterministic: bool
    ) -> tuple[np.ndarray, Any]:
        inputs = self._features.flat(observations)
        if deterministic:
            return self.sb3.predict(inputs, deterministic=True)
        with global_generators_kept():
            torch.manual_seed(self._random.integers(2**63))
            return self.sb3.predict(inputs, deterministic=False)

    def write_extras(self, folder: Path) -> None:
        buffer = io.BytesIO()
        self.sb3.save(buffer, exclude=["lr_schedule"])
        write_bytes(folder / "sb3_model.zip", buffer.getvalue())

    def _learned(self) -> dict[str, Any]:
        return {"policy": self._best, "training": self._training}

    def _restore(self, learned: Mapping[str, Any]) -> None:
        self._best, self._training = learned["policy"], learned.get("training", {})
        if self._best:
            self.sb3.policy.load_state_dict(self._best)
