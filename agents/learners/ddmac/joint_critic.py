"""A critic of every joint action, for systems small enough to list them."""

import math
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from imp_gym import Model
from imp_gym.features import Features, cost_unit


def joint_action_count(model: Model) -> int:
    return math.prod(model.actions.allowed.sum(1).tolist())


class JointEstimates(NamedTuple):
    """The joint critic's estimates, in units of `cost_unit`."""

    value: Tensor  # [sample], of doing nothing this year
    advantage: Tensor  # [sample, joint action], over doing nothing
    outcome_slope: Tensor  # [sample, component]: the worst outcome's worth over the best's


class JointCritic(nn.Module):
    """An advantage is a sum over the single actions, their pairs and the campaign, less the price.

    Attributes:
        joint_actions: [joint action, component]
    """

    def __init__(self, model: Model, width: int) -> None:
        super().__init__()
        self.features, allowed = Features(model), model.actions.allowed
        joint = self.joint_actions = np.array(list(product(*map(np.flatnonzero, allowed))))
        self._digits = len(model.actions) ** np.arange(model.size)[::-1]
        self._codes = joint @ self._digits
        single = [joint[:, i] == action for i, action in np.argwhere(allowed) if action]
        pairs = [both / 2 for a, b in combinations(single, 2) if (both := a & b).any()]
        terms = np.array([*single, *pairs, joint.any(1)])
        prices = model.prices.action[np.arange(model.size), joint].sum(1)
        prices = (prices + model.prices.campaign * joint.any(1)) / cost_unit(model)
        self.terms: Tensor
        self.prices: Tensor
        self.register_buffer("terms", torch.tensor(terms).float(), persistent=False)
        self.register_buffer("prices", torch.tensor(prices).float(), persistent=False)
        self._sizes = [1, model.size, len(terms)]
        names = self.features.names
        self._stake = self.features.size - len(names) + names.index("total_added_risk")
        last = nn.Linear(width, sum(self._sizes))
        last.weight.data *= 0.1
        last.bias.data *= 0
        self.layers = nn.Sequential(
            nn.Linear(self.features.size, width),
            nn.SiLU(),
            nn.Linear(width, width),
            nn.SiLU(),
            last,
        )

    def inputs(self, observations: np.ndarray) -> Tensor:
        return torch.from_numpy(self.features.flat(observations)).to(self.prices.device)

    def number_of(self, actions: np.ndarray) -> np.ndarray:
        """[episode]: where those rows are in `joint_actions`."""
        return np.searchsorted(self._codes, actions @ self._digits)

    def forward(self, inputs: Tensor) -> JointEstimates:
        count = self._sizes[1]
        # Risks span orders of magnitude, so the outputs grow with the risk at stake.
        scale = (1 + 10 / count * (1.5 * inputs[:, self._stake, None]).exp()).sqrt()
        value, slope, weights = (self.layers(inputs) * scale).split(self._sizes, 1)
        advantage = torch.addmm(self.prices, weights, self.terms, beta=-1)
        return JointEstimates(count * value[:, 0], advantage, slope)

    @torch.inference_mode()
    def best(self, observations: np.ndarray) -> np.ndarray:
        """[episode, component]: the joint action of the highest value."""
        return self.joint_actions[self(self.inputs(observations)).advantage.argmax(1).cpu().numpy()]
