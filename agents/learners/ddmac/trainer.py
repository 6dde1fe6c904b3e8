"""The training loop that both designs of DDMAC share."""

import math
import time
from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import nn

from imp_gym import Model
from imp_gym.problem.memory import check_memory
from imp_gym.simulator import Batch

from ...evaluation.costs import Stream, episode_seeds
from ...monitor import Monitor
from ...resources.cores import simulation_threads
from ...resources.effort import episode_microseconds
from ..selection import Selection
from .acting import explore, greedy, innovation
from .buffer import Experience, ReplayBuffer
from .design import Design
from .imitation import imitate_rule
from .schedules import average_into, between
from .settings import DDMACSettings
from .soap import Soap

_SECONDS = 360
_FEWEST_ROUNDS = 150
_FEWEST_EPISODES = 16
_CLEARLY_CHEAPER = 0.9
_DEMONSTRATED = 96


class Trainer:
    def __init__(
        self, model: Model, design: Design, settings: DDMACSettings, seed: int, device: torch.device
    ) -> None:
        self.model, self.design, self.settings = model, design.to(device), settings
        self.seed, self.device = seed, device
        self.round_size, self.batch_size, episodes = _sizes(model, settings)
        self.rounds, self.round = math.ceil(episodes / self.round_size), 0
        self.episodes = self.rounds * self.round_size
        self.batch = Batch(model, self.round_size, simulation_threads(model, self.round_size))
        inputs = design.inputs(self.batch.observe().observation).nbytes + 24 * model.size
        stored = settings.buffer_rounds * (model.horizon + 1) * inputs
        check_memory("the replay buffer", stored, "lower agent.buffer_rounds")
        self.buffer = ReplayBuffer(settings.buffer_rounds, model.discount, device)
        self.optimizer = _optimizer(design, settings, device)
        self.generator = torch.Generator().manual_seed(seed)
        self.selection = Selection(model, seed, episodes, self.rounds, settings.evaluations)
        self.best_actor = deepcopy(design.actor.state_dict())
        self.averaged = deepcopy(design.actor)
        imitates = settings.design == "shared" and model.limits and model.limits.has_targets
        #: While it lasts, the critic learns to judge the imitated rule, and the actor waits.
        self.imitation_share = settings.imitation_share if imitates else 0.0

    def run(self, monitor: Monitor, episodes_after: int = 0) -> None:
        if not self.round:
            self.choose_start()
        while self.round < self.rounds:
            started, progress = time.perf_counter(), self.round / self.rounds
            self.design.sharpness = _sharpness(self.settings, progress)
            episodes = self.collect(progress)
            self.buffer.add(episodes)
            losses = [self.update(progress) for _ in range(self.settings.updates_per_round)]
            self.round += 1
            average_into(self.averaged, self.design.actor, self.settings.averaging * self.round)
            done = self.round * self.round_size
            years = self.round_size * self.model.horizon
            names = ("losses/actor", "losses/critic", "losses/entropy", "losses/importance_weight")
            values = dict(zip(names, torch.stack(losses).mean(0).tolist(), strict=True))
            values["charts/exploring_cost"] = self._cost(episodes)
            values["charts/steps_per_second"] = years / (time.perf_counter() - started)
            scores, is_best = self.selection.after(
                self.round, partial(greedy, self.design, self.averaged)
            )
            if is_best:
                self.best_actor = deepcopy(self.averaged.state_dict())
            monitor.scalars(done, values | scores)
            monitor.progress(done, self.episodes + episodes_after, scores.get("charts/cost"))
            monitor.checkpoint()

    def choose_start(self) -> None:
        """Start from the practice's rule under targets; else from many repairs, if cheaper.

        Where an untouched structure is almost sure to fail, no single repair pays, and training
        that starts from few would end at none.
        """
        if self.imitation_share:
            parts = range(self.rounds, self.rounds + math.ceil(_DEMONSTRATED / self.round_size))
            seeds = [episode_seeds(self.seed, Stream.TRAIN, self.round_size, n) for n in parts]
            imitate_rule(self.design, self.batch, seeds, self.batch_size, self.generator)
        elif others := self.design.other_starts():
            usual, *costs = (self._cost(self.collect(0, actor)) for actor in (None, *others))
            if min(costs) < _CLEARLY_CHEAPER * usual:
                self.design.actor.load_state_dict(others[np.argmin(costs)].state_dict())

    def _cost(self, episodes: Experience) -> float:
        discounts = self.model.discount ** np.arange(self.model.horizon)
        return -float(discounts @ episodes.reward.numpy().mean(1))

    def collect(self, progress: float, actor: nn.Module | None = None) -> Experience:
        """One round of whole episodes under the behaviour policy."""
        batch, design, settings = self.batch, self.design, self.settings
        noise = between(settings.exploration, progress / settings.exploration_share)
        random = np.random.default_rng([self.seed, self.round])
        year = batch.reset(episode_seeds(self.seed, Stream.TRAIN, batch.size, self.round))
        inputs, steps = [design.inputs(year.observation)], []
        for _ in range(self.model.horizon):
            acted = explore(design, inputs[-1], noise, random, actor)
            year = batch.step(acted.actions)
            inputs.append(design.inputs(year.observation))
            surprise = innovation(batch, year)
            own = 0 * surprise
            if design.needs_component_rewards:
                own = batch.component_rewards(year.action)
            steps.append((*acted, batch.forecast_reward(year), own, surprise))
        parts = (torch.from_numpy(np.stack(part)) for part in (inputs, *zip(*steps, strict=True)))
        return Experience(*(part.float() if part.is_floating_point() else part for part in parts))

    def update(self, progress: float) -> torch.Tensor:
        settings = self.settings
        rates = (settings.actor_learning_rate, settings.critic_learning_rate)
        losses = self.design.losses(
            self.buffer.sample(self.batch_size, self.generator),
            between(settings.entropy_bonus, progress),
        )
        self.optimizer.zero_grad()
        (losses.actor + losses.critic).backward()
        waiting = progress < self.imitation_share, False
        for group, rate, waits in zip(self.optimizer.param_groups, rates, waiting, strict=True):
            group["lr"] = 0.0 if waits else between(rate, progress)
            if settings.max_gradient_norm:
                torch.nn.utils.clip_grad_norm_(group["params"], settings.max_gradient_norm)
        self.optimizer.step()
        return torch.stack(losses).detach()

    def state(self) -> dict[str, Any]:
        """Everything that makes a resumed run the same as an unbroken one."""
        return {
            "seed": self.seed,
            "round": self.round,
            "networks": self.design.state_dict(),
            "optimizer": self.optimizer.state_dict(),
            "generator": self.generator.get_state(),
            "buffer": list(self.buffer.stored or []),
            "best_cost": self.selection.best_cost,
            "best_actor": self.best_actor,
            "averaged": self.averaged.state_dict(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.round, self.selection.best_cost = state["round"], state["best_cost"]
        self.best_actor = state["best_actor"]
        self.design.sharpness = sharpness_after(self.model, self.settings, self.round)
        self.averaged.load_state_dict(state["averaged"])
        self.design.load_state_dict(state["networks"])
        self.optimizer.load_state_dict(state["optimizer"])
        self.generator.set_state(state["generator"])
        if state["buffer"]:
            self.buffer.stored = Experience(*(part.to(self.device) for part in state["buffer"]))
            self.buffer.added = self.round * self.round_size


def _optimizer(
    design: Design, settings: DDMACSettings, device: torch.device
) -> torch.optim.Optimizer:
    groups = [{"params": design.actor.parameters()}, {"params": design.critic.parameters()}]
    if settings.optimizer == "soap":
        return Soap(groups)
    return torch.optim.Adam(groups, betas=(0.9, 0.99), fused=device.type in ("cpu", "cuda") or None)


def sharpness_after(model: Model, settings: DDMACSettings, rounds_done: int | None) -> float:
    """The sharpness of the latest round. None stands for a finished training."""
    round_size, _, episodes = _sizes(model, settings)
    rounds = math.ceil(episodes / round_size)
    done = rounds if rounds_done is None else rounds_done
    return _sharpness(settings, max(done - 1, 0) / rounds)


def _sharpness(settings: DDMACSettings, progress: float) -> float:
    return between(settings.sharpness, progress**2)


def _sizes(model: Model, settings: DDMACSettings) -> tuple[int, int, int]:
    """Episodes a round, years a batch, and episodes in all, where the settings leave them open."""
    # Exploring episodes share few histories, and need features: they are slower than a rule's.
    episode_seconds = 2.5e-6 * episode_microseconds(model)
    # An episode holds a single draw of the common factors, however many components it has.
    fewest = settings.correlated_round_episodes if model.hierarchy.parameters else _FEWEST_EPISODES
    wanted = max(settings.round_components // (model.size * model.horizon), fewest)
    fitting = min(wanted, 0.75 / episode_seconds)
    if settings.episodes:  # a short training needs its share of updates too
        fitting = min(fitting, max(settings.episodes // 100, 8))
    round_size = settings.episodes_per_round or int(np.clip(fitting, 8, 256))
    batch_size = settings.batch_size or int(
        np.clip(settings.batch_components // model.size, 32, 512)
    )
    update_seconds = settings.updates_per_round * 3e-6 * batch_size * model.size
    affordable = int(_SECONDS / (round_size * episode_seconds + update_seconds))
    rounds = min(max(affordable, _FEWEST_ROUNDS), settings.most_rounds)
    return round_size, batch_size, settings.episodes or rounds * round_size
