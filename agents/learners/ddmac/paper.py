"""DDMAC as published (Morato et al. 2023, algorithm 3): an actor per component, one critic."""

import math
from itertools import pairwise

import numpy as np
import torch
from torch import Tensor, nn

from imp_gym import Model
from imp_gym.features import cost_unit
from imp_gym.problem.observation import COMPONENT_LIMITS, SHARED_LIMITS
from imp_gym.simulator import Batch

from ...evaluation.costs import Stream, episode_seeds
from ...rules.by_kind import logits_by_kind, sampled
from .buffer import Transitions
from .design import FORBIDDEN_LOGIT, Choice, Design, Losses
from .settings import DDMACSettings

_SAMPLED_EPISODES = 64
_VARIANCE_FLOOR = 0.02


def _sampled_beliefs(model: Model, random_actions: np.ndarray) -> Tensor:
    """[sample, state]: what random actions lead to."""
    batch, random = Batch(model, _SAMPLED_EPISODES), np.random.default_rng(0)
    batch.reset(episode_seeds(0, Stream.TRAIN, batch.size))
    actions = sampled(random_actions, random.random((model.horizon, batch.size, model.size)))
    beliefs = np.array([model.view(batch.step(each).observation).belief for each in actions])
    return torch.from_numpy(beliefs).flatten(0, 2)


class _Encoder(nn.Module):
    """Beliefs; ages and the time as zero-one vectors; and the state of any limits.

    Our choice: the beliefs' square roots are whitened. Raw beliefs are nearly constant but for
    their smallest entries, which takes days of training to notice.
    """

    def __init__(self, model: Model, beliefs: Tensor) -> None:
        super().__init__()
        self.count, self.states, self.horizon = model.size, model.layout.states, model.horizon
        self.limits = model.layout.size - model.layout.offsets.due
        self.width = self.count * self.states + (self.count + 1) * (self.horizon + 1) + self.limits
        roots = beliefs.double().sqrt()
        variances, directions = torch.linalg.eigh(roots.T.cov())
        scales = (variances + _VARIANCE_FLOOR * variances.max() + 1e-9).rsqrt()
        self.mean: Tensor
        self.whitening: Tensor
        self.years: Tensor
        self.register_buffer("mean", roots.mean(0).float())
        self.register_buffer("whitening", (directions * scales).float())
        self.register_buffer("years", torch.arange(model.horizon + 1.0), persistent=False)

    def forward(self, inputs: Tensor) -> Tensor:
        beliefs, clocks, limits = inputs.split(
            [self.count * self.states, self.count + 1, self.limits], 1
        )
        roots = beliefs.sqrt().unflatten(1, (self.count, self.states))
        one_hot = (clocks[..., None] * self.horizon).round() == self.years
        whitened = (roots - self.mean) @ self.whitening
        return torch.cat([whitened.flatten(1), one_hot.flatten(1).float(), 4 * limits], 1)

    def concerns(self) -> Tensor:
        """[component, input]: its own belief and age, and the time."""
        own, years = torch.eye(self.count), self.horizon + 1
        parts = (own.repeat_interleave(size, 1) for size in (self.states, years))
        limits = [own] * len(COMPONENT_LIMITS) + [torch.ones(self.count, len(SHARED_LIMITS))]
        return torch.cat(
            [*parts, torch.ones(self.count, years), *(limits if self.limits else [])], 1
        )


class _Actors(nn.Module):
    """Separate networks, whose layers are evaluated in one matrix product each."""

    def __init__(
        self, model: Model, encode: _Encoder, width: int, initial: tuple[float, ...]
    ) -> None:
        super().__init__()
        self.encode, self.count = encode, model.size
        self.first = nn.Linear(self.encode.width, model.size * width)
        # Each actor sees all inputs, but starts out listening to its own component's.
        heeded = encode.concerns().repeat_interleave(width, 0)
        self.first.weight.data = 0.3 * torch.randn(heeded.shape) * heeded
        shapes = [(model.size, *pair) for pair in pairwise((width, width, len(model.actions)))]
        self.weights = nn.ParameterList(
            (2 * torch.rand(shape) - 1) / math.sqrt(width) for shape in shapes
        )
        # The paper gives priority to doing nothing at the start of training.
        logits = logits_by_kind(model.actions, np.log(initial).tolist(), FORBIDDEN_LOGIT)
        prior = torch.tensor(logits[:, None]).float()
        self.biases = nn.ParameterList([torch.zeros(model.size, 1, width), prior])

    def forward(self, inputs: Tensor) -> Choice:
        hidden = self.first(self.encode(inputs)).unflatten(1, (self.count, -1)).transpose(0, 1)
        for weight, bias in zip(self.weights, self.biases, strict=True):
            hidden = torch.baddbmm(bias, hidden.relu(), weight)
        return Choice(hidden.transpose(0, 1), None)


class PaperDesign(Design):
    explores_jointly = True
    needs_component_rewards = False

    def __init__(self, model: Model, settings: DDMACSettings) -> None:
        super().__init__(model, settings)
        self.scale = 1 / (model.size * cost_unit(model))
        actor_width = settings.actor_width or (100 if model.size <= 10 else 150)
        width = settings.critic_width or 2 * actor_width
        encode = _Encoder(model, _sampled_beliefs(model, self.random_actions))
        self.actor = _Actors(model, encode, actor_width, settings.random_actions)
        self.critic = nn.Sequential(
            *(encode, nn.Linear(encode.width, width), nn.ReLU()),
            *(nn.Linear(width, width), nn.ReLU(), nn.Linear(width, 1), nn.Flatten(0)),
        )

    def inputs(self, observations: np.ndarray) -> np.ndarray:
        layout = self.model.layout
        beliefs_and_ages, time_on = (
            slice(layout.offsets.outcome),
            slice(layout.offsets.time, layout.size),
        )
        return np.hstack([observations[:, beliefs_and_ages], observations[:, time_on]])

    def losses(self, batch: Transitions, entropy_bonus: float) -> Losses:
        now = batch.now
        log_policy = self.choose(now.inputs).logits.log_softmax(2)
        log_taken = log_policy.gather(2, now.actions[..., None]).sum((1, 2))
        with torch.no_grad():
            log_weight = log_taken - now.log_behaviour.sum(1)
            weight = log_weight.clamp(max=math.log(self.settings.max_importance_weight)).exp()
            target = self.scale * now.reward + batch.discount * self.critic(batch.next_inputs)
        advantage = target - self.critic(now.inputs)
        entropy = -(log_policy.exp() * log_policy).sum(2).mean()
        actor = -(weight * log_taken * advantage.detach()).mean() - entropy_bonus * entropy
        return Losses(actor, (weight * advantage**2).mean() / 2, entropy, weight.mean())
