"""What the trainer needs from a pair of actor and critic networks."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from torch import Tensor, nn

from imp_gym import Model

from ...rules.by_kind import probabilities_by_kind
from .buffer import Transitions
from .settings import DDMACSettings

FORBIDDEN_LOGIT = -30.0


class Choice(NamedTuple):
    logits: Tensor  # [sample, component, action], given that a campaign is held
    campaign_logit: Tensor | None  # [sample]; None where every year may have one
    open: Tensor | None = None  # [action, sample, component], where limits close some


class Losses(NamedTuple):
    actor: Tensor
    critic: Tensor
    entropy: Tensor
    importance_weight: Tensor


class Design(nn.Module, ABC):
    actor: nn.Module
    critic: nn.Module
    #: Whether exploration replaces the whole structure's action, or each component's by itself.
    explores_jointly: bool
    needs_component_rewards: bool
    #: Logits are multiplied by this when acting, so that the critic judges the near-greedy policy.
    sharpness = 1.0

    def __init__(self, model: Model, settings: DDMACSettings) -> None:
        super().__init__()
        self.model, self.settings = model, settings
        #: [action, 1, component]: the probabilities of an exploring action.
        self.random_actions = probabilities_by_kind(model.actions, settings.random_actions).T[
            :, None
        ]

    @abstractmethod
    def inputs(self, observations: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def losses(self, batch: Transitions, entropy_bonus: float) -> Losses: ...

    def other_starts(self) -> list[nn.Module]:
        """Untrained actors that training might better begin with."""
        return []

    def choose(self, inputs: Tensor) -> Choice:
        return self.actor(inputs)
