"""The actor and the critic that all components share."""

import math
from copy import deepcopy
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor, nn

from imp_gym.features import Features, cost_unit
from imp_gym.problem.codes import NOTHING

from ...rules.by_kind import logits_by_kind
from .design import FORBIDDEN_LOGIT, Choice
from .masks import LimitMask

# For nothing, inspecting and repairing; the latter where a campaign is held.
_INITIAL_LOGITS = (0.0, -2.0, -4.0)
_INITIAL_CAMPAIGN_LOGITS = (0.0, 1.5, -3.0)
_INITIAL_GATE_LOGIT = -1.0
# With more components than this, one shared decision on timing did more harm than good.
_MOST_TO_SYNCHRONISE = 30


class _Network(nn.Module):
    """Two layers that every component passes through, and a central head on their mean."""

    def __init__(self, features: Features, width: int, outputs: int, central_outputs: int) -> None:
        super().__init__()
        self.first = nn.Linear(len(features.names), width, bias=False)
        self.embedding = nn.Parameter(0.1 * torch.randn(features.model.size, width))
        self.second = nn.Linear(width, width)
        self.last = nn.Linear(width, outputs)
        self.last.weight.data *= 0.1
        self.last.bias.data *= 0
        self.central, self._shared_from = None, len(features.local_names)
        if central_outputs:
            shared = len(features.names) - self._shared_from
            self.central = nn.Sequential(
                nn.Linear(width + shared, width), nn.ReLU(), nn.Linear(width, central_outputs)
            )

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor | None]:
        """[output, sample, component], and the central head's [output, sample]."""
        hidden = (self.first(inputs) + self.embedding).relu_()
        hidden = self.second(hidden.flatten(0, 1)).relu_()
        # With outputs first, the small sums over them run along whole rows.
        outputs = torch.addmm(self.last.bias[:, None], self.last.weight, hidden.T)
        outputs = outputs.unflatten(1, inputs.shape[:2])
        if self.central is None:
            return outputs, None
        pooled = hidden.unflatten(0, inputs.shape[:2]).mean(1)
        return outputs, self.central(torch.cat([pooled, inputs[:, 0, self._shared_from :]], 1)).T


class Actor(nn.Module):
    """The policy. Where components gain by acting together, it first decides on a campaign."""

    def __init__(self, features: Features, width: int) -> None:
        super().__init__()
        model = features.model
        correlated = bool(model.hierarchy.parameters) and model.size <= _MOST_TO_SYNCHRONISE
        gated = model.size > 1 and (model.prices.campaign > 0 or correlated)
        self.network = _Network(features, width, len(model.actions), int(gated))
        self._first_repair = model.actions.repairs.start
        initial = _INITIAL_CAMPAIGN_LOGITS if gated else _INITIAL_LOGITS
        offset = logits_by_kind(model.actions, initial, FORBIDDEN_LOGIT).T[:, None]
        self.offset: Tensor
        self.register_buffer("offset", torch.tensor(offset).float().contiguous(), persistent=False)
        self._mask = LimitMask(features) if model.limits else None

    def repairing(self, rate: float) -> Self:
        """A copy that repairs each component in about that share of the years."""
        actor, odds = deepcopy(self), math.log(rate / (1 - rate))
        bias, central = actor.network.last.bias.data[self._first_repair :], actor.network.central
        if central is None:
            bias[:] = odds - _INITIAL_LOGITS[2]
        else:  # in campaigns that repair nearly everything
            bias[:] = _INITIAL_CAMPAIGN_LOGITS[1] - _INITIAL_CAMPAIGN_LOGITS[2] + 2
            central.get_parameter("2.bias").data.fill_(odds - _INITIAL_GATE_LOGIT)
        return actor

    def forward(self, inputs: Tensor) -> Choice:
        logits, central = self.network(inputs)
        campaign = None if central is None else central[0] + _INITIAL_GATE_LOGIT
        if self._mask is None:
            return Choice((logits + self.offset).permute(1, 2, 0), campaign)
        is_open = self._mask(inputs)
        if campaign is not None:  # one that must be held is free for everything else
            campaign = campaign.masked_fill(~is_open[NOTHING].all(1), -FORBIDDEN_LOGIT)
        logits = (logits + self.offset).masked_fill(~is_open, 100 * FORBIDDEN_LOGIT)
        return Choice(logits.permute(1, 2, 0), campaign, is_open)


class NetworkStream(NamedTuple):
    """The critic's estimates for one stream of rewards."""

    value: Tensor  # [sample, component]
    advantage: Tensor  # [action from 1, sample, component], over doing nothing
    outcome_slope: Tensor  # [method, sample, component]: the worst outcome's worth over the best's

    def control_variate(self, deviation: Tensor, innovation: Tensor) -> Tensor:
        """What the actions and outcomes added, beyond what was to be expected of them."""
        return (deviation * self.advantage).sum(0) + (innovation * self.outcome_slope).sum(0)


class Estimates(NamedTuple):
    local: NetworkStream  # of each component's own reward
    residual: NetworkStream  # what the system's reward adds to that
    system_value: Tensor  # [sample]
    campaign_advantage: Tensor  # [sample]: beyond that of the campaign's actions


class Critic(_Network):
    """Values in units of `cost_unit`. Prices are known, so it learns only what actions buy."""

    def __init__(self, features: Features, width: int) -> None:
        model, table = features.model, features.model.actions
        self._stream_sizes = [1, len(table) - 1, len(table.inspections)]
        super().__init__(features, width, 2 * sum(self._stream_sizes), 2)
        self._count, self._stake = model.size, features.names.index("added_risk_in_8_years")
        prices = (model.prices.action * table.allowed).T[1:, None] / cost_unit(model)
        self.prices: Tensor
        self.register_buffer("prices", torch.tensor(np.ascontiguousarray(prices)).float(), False)

    def estimates(self, inputs: Tensor) -> Estimates:
        outputs, central = self(inputs)
        # Risks span orders of magnitude, so the outputs grow with the risk at stake.
        outputs = outputs * (1 + (3 * inputs[..., self._stake]).exp()).sqrt()
        value, advantage, slope, *rest = outputs.split(2 * self._stream_sizes)
        local = NetworkStream(value[0], advantage - self.prices, slope)
        value, advantage, slope = rest
        # The more components share the system's noise, the more slowly each learns from it.
        residual = NetworkStream(value[0], min(1, math.sqrt(10 / self._count)) * advantage, slope)
        added_value, campaign_advantage = central
        system_value = residual.value.sum(1) + math.sqrt(self._count) * added_value
        return Estimates(local, residual, system_value, campaign_advantage)
