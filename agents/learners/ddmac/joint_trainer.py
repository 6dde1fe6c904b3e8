"""Q(lambda) for the joint critic (Harutyunyan et al. 2016); see docs/reference/ddmac.md."""

import math
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from imp_gym import Model
from imp_gym.features import cost_unit
from imp_gym.simulator import Batch

from ...evaluation.costs import Stream, episode_seeds
from ...monitor import Monitor
from ...resources.effort import episode_microseconds
from ...rules.by_kind import probabilities_by_kind, sampled
from .acting import innovation
from .joint_critic import JointCritic, joint_action_count
from .schedules import average_into, between, geometrically_between
from .settings import DDMACSettings, JointSettings
from .soap import Soap

_MOST_COMPONENTS = 8
_YEARS_PER_ROUND = 6000
_ROUNDS = 240
_MOST_SECONDS = 100
#: Far from the actor's rounds, so that the two trainings share no episodes.
_FIRST_PART = 2**31


class _Samples(NamedTuple):
    inputs: Tensor
    joint_action: Tensor
    innovation: Tensor  # [sample, component]
    target: Tensor
    weight: Tensor


def joint_episodes(model: Model, settings: DDMACSettings) -> int:
    """0 where there is to be no joint critic."""
    own, small = settings.joint, model.reachable.sum() > 1 and model.size <= _MOST_COMPONENTS
    if not (own and small) or model.limits or joint_action_count(model) > own.most_actions:
        return 0
    size = _round_size(model)
    if own.episodes:
        return math.ceil(own.episodes / size) * size
    quick = 1e-6 * episode_microseconds(model) * size * _ROUNDS < _MOST_SECONDS
    return size * _ROUNDS if quick and settings.episodes is None else 0


def _round_size(model: Model) -> int:
    return int(np.clip(_YEARS_PER_ROUND // model.horizon, 8, 256))


class JointTrainer:
    """`averaged` is the critic that is kept."""

    def __init__(
        self, model: Model, settings: DDMACSettings, seed: int, critic: JointCritic
    ) -> None:
        assert settings.joint
        self.model, self.settings, self.seed = model, settings, seed
        self.own: JointSettings = settings.joint
        self.round_size = _round_size(model)
        self.rounds = joint_episodes(model, settings) // self.round_size
        self.round, self.batch = 0, Batch(model, self.round_size)
        self.critic, self.averaged = critic, deepcopy(critic)
        self.optimizer = Soap([{"params": critic.parameters()}])
        self.latest: list[_Samples] = []
        self._random_actions = probabilities_by_kind(model.actions, settings.random_actions).T[
            :, None
        ]

    def run(self, monitor: Monitor, episodes_before: int) -> None:
        own, total = self.own, episodes_before + self.rounds * self.round_size
        while self.round < self.rounds:
            progress = self.round / self.rounds
            random = np.random.default_rng([self.seed, _FIRST_PART + self.round])
            self.latest = [*self.latest, self.collect(progress, random)][-own.buffer_rounds :]
            samples = _Samples(*map(torch.cat, zip(*self.latest, strict=True)))
            self.optimizer.param_groups[0]["lr"] = between(own.learning_rate, progress)
            rows = random.integers(
                len(samples.target), size=(own.updates_per_round, own.batch_size)
            )
            losses = [
                self.update(_Samples(*(part.index_select(0, chosen) for part in samples)))
                for chosen in torch.from_numpy(rows).to(samples.target.device)
            ]
            self.round += 1
            average_into(self.averaged, self.critic, self.settings.averaging * self.round)
            done = episodes_before + self.round * self.round_size
            monitor.scalars(done, {"losses/joint_critic": float(torch.stack(losses).mean())})
            monitor.progress(done, total)
            monitor.checkpoint()

    @torch.no_grad()
    def collect(self, progress: float, random: np.random.Generator) -> _Samples:
        model, batch, own, unit = self.model, self.batch, self.own, cost_unit(self.model)
        part, episodes = _FIRST_PART + self.round, np.arange(batch.size)
        year, years = batch.reset(episode_seeds(self.seed, Stream.TRAIN, batch.size, part)), []
        for _ in range(model.horizon):
            inputs = self.critic.inputs(year.observation)
            value, advantage, slope = (part.cpu().numpy() for part in self.critic(inputs))
            year = batch.step(self._explore(advantage, progress, random))
            taken, surprise = self.critic.number_of(year.action), innovation(batch, year)
            estimate = value + advantage[episodes, taken] + (slope * surprise).sum(1)
            reward, best = batch.forecast_reward(year) / unit, value + advantage.max(1)
            years.append((inputs.cpu().numpy(), taken, surprise, reward, best, estimate))
        seen, taken, surprise, target, best, estimate = map(np.stack, zip(*years, strict=True))
        for t in range(model.horizon - 1, 0, -1):
            target[t - 1] += model.discount * (best[t] + own.trace * (target[t] - estimate[t]))
        weight = (2 + np.abs(best) / model.size) ** -own.value_scale_power
        parts = (torch.from_numpy(p).flatten(0, 1) for p in (seen, taken, surprise, target, weight))
        return _Samples(
            *((p.float() if p.is_floating_point() else p).to(inputs.device) for p in parts)
        )

    def _explore(
        self, advantage: np.ndarray, progress: float, random: np.random.Generator
    ) -> np.ndarray:
        """A joint action by a softmax of the advantages, and some components at random."""
        own, shape = self.own, (len(advantage), self.model.size)
        logits = torch.from_numpy(advantage / geometrically_between(own.temperature, progress))
        # Smaller probabilities would be denormal numbers, which are slow.
        below = (logits - logits.amax(1, True)).clamp_(min=-30).exp_().cumsum(1)
        points = below[:, -1:] * torch.from_numpy(random.random((len(below), 1), np.float32))
        actions = self.critic.joint_actions[torch.searchsorted(below, points)[:, 0].numpy()]
        strays = random.random(shape) < geometrically_between(own.exploration, progress) / shape[1]
        return np.where(strays, sampled(self._random_actions, random.random(shape)), actions)

    def update(self, samples: _Samples) -> Tensor:
        value, advantage, slope = self.critic(samples.inputs)
        estimate = value + advantage.gather(1, samples.joint_action[:, None])[:, 0]
        estimate = estimate + (slope * samples.innovation).sum(1)
        loss = (samples.weight * (samples.target - estimate)).square().mean()
        self.optimizer.zero_grad()
        loss.backward()
        if self.settings.max_gradient_norm:
            torch.nn.utils.clip_grad_norm_(
                self.critic.parameters(), self.settings.max_gradient_norm
            )
        self.optimizer.step()
        return loss.detach()

    def state(self) -> dict[str, Any]:
        return {
            "round": self.round,
            "critic": self.critic.state_dict(),
            "averaged": self.averaged.state_dict(),
            "optimizer": self.optimizer.state_dict(),
            "latest": list(map(list, self.latest)),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.round, device = state["round"], self.critic.prices.device
        self.critic.load_state_dict(state["critic"])
        self.averaged.load_state_dict(state["averaged"])
        self.optimizer.load_state_dict(state["optimizer"])
        self.latest = [_Samples(*(part.to(device) for part in own)) for own in state["latest"]]
