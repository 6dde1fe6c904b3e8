"""DDMAC with one actor for all components, and credit assigned to each of them.

The critic splits a year's temporal difference into what was expected, what each action added, and
what was luck. It does so twice: for each component's own reward, where there is little noise, and
for the system's, which adds what one action does for the other components.
"""

import math
from copy import deepcopy
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor, nn

from imp_gym import Model
from imp_gym.features import FEATURE_NAMES, LOCAL_FEATURES, Features, cost_unit

from .buffer import Transitions
from .design import Choice, Design, Losses
from .settings import Settings

_INITIAL_LOGITS = (0.0, -2.0, -4.0)
_INITIAL_CAMPAIGN_LOGITS = (0.0, 1.5, -3.0)
_INITIAL_GATE_LOGIT = -1.0
_REPAIR_RATES = (0.3, 0.8, 0.99)
_IMPOSSIBLE = -30.0
# With more components than this, one shared decision on timing did more harm than good.
_MOST_TO_SYNCHRONISE = 30
_REVIVAL = 0.05
_TIMING_WEIGHT = 0.3
# Components also plan for years without a campaign, or none would ever look worth holding.
_UNHELD_WEIGHT = 0.1


class _Network(nn.Module):
    """Two layers that every component passes through, and a central head on their mean."""

    def __init__(self, count: int, width: int, outputs: int, central_outputs: int) -> None:
        super().__init__()
        self.first = nn.Linear(len(FEATURE_NAMES), width, bias=False)
        self.embedding = nn.Parameter(0.1 * torch.randn(count, width))
        self.second = nn.Linear(width, width)
        self.last = nn.Linear(width, outputs)
        self.last.weight.data *= 0.1
        self.last.bias.data *= 0
        self.central = None
        if central_outputs:
            shared = len(FEATURE_NAMES) - len(LOCAL_FEATURES)
            self.central = nn.Sequential(
                nn.Linear(width + shared, width), nn.ReLU(), nn.Linear(width, central_outputs)
            )

    def forward(self, inputs: Tensor) -> tuple[Tensor, Tensor | None]:
        hidden = (self.first(inputs) + self.embedding).relu_()
        hidden = self.second(hidden.flatten(0, 1)).relu_()
        # With outputs first, the small sums over them run along whole rows.
        outputs = torch.addmm(self.last.bias[:, None], self.last.weight, hidden.T)
        outputs = outputs.unflatten(1, inputs.shape[:2])
        if self.central is None:
            return outputs, None
        pooled = hidden.unflatten(0, inputs.shape[:2]).mean(1)
        return outputs, self.central(torch.cat([pooled, inputs[:, 0, len(LOCAL_FEATURES) :]], 1)).T


class _Actor(nn.Module):
    """Where components gain by acting together, a central head first decides on a campaign."""

    def __init__(self, model: Model, width: int) -> None:
        super().__init__()
        correlated = bool(model.hierarchy.parameters) and model.size <= _MOST_TO_SYNCHRONISE
        gated = model.size > 1 and (model.prices.campaign > 0 or correlated)
        self.network = _Network(model.size, width, 3, int(gated))
        initial = torch.tensor(_INITIAL_CAMPAIGN_LOGITS if gated else _INITIAL_LOGITS)
        offset = initial[:, None, None].repeat(1, 1, model.size)
        offset[1:, :, torch.tensor(~model.reachable)] = _IMPOSSIBLE
        self.offset: Tensor
        self.register_buffer("offset", offset, persistent=False)

    def repairing(self, rate: float) -> Self:
        """A copy that repairs each component in about that share of the years."""
        actor, odds = deepcopy(self), math.log(rate / (1 - rate))
        bias, central = actor.network.last.bias.data, actor.network.central
        if central is None:
            bias[2] = odds - _INITIAL_LOGITS[2]
        else:  # in campaigns that repair nearly everything
            bias[2] = _INITIAL_CAMPAIGN_LOGITS[1] - _INITIAL_CAMPAIGN_LOGITS[2] + 2
            central.get_parameter("2.bias").data.fill_(odds - _INITIAL_GATE_LOGIT)
        return actor

    def forward(self, inputs: Tensor) -> Choice:
        logits, central = self.network(inputs)
        campaign = None if central is None else central[0] + _INITIAL_GATE_LOGIT
        return Choice((logits + self.offset).permute(1, 2, 0), campaign)


class _Account(NamedTuple):
    """The critic's view of one stream of rewards."""

    value: Tensor  # [sample, component]
    gain: Tensor  # [inspect / repair, sample, component], over doing nothing
    detection: Tensor  # [sample, component]: the worth of a detection over a clean inspection

    def explained(self, deviation: Tensor, surprise: Tensor) -> Tensor:
        """What the actions and outcomes added, beyond what was to be expected of them."""
        return (deviation * self.gain).sum(0) + surprise * self.detection


class _Estimates(NamedTuple):
    own: _Account
    further: _Account  # what the system's reward adds to that
    system_value: Tensor  # [sample]
    campaign_gain: Tensor  # [sample]: of a campaign, beyond its actions' gains


class _Verdict(NamedTuple):
    """What the critic tells the actor. Scales make errors in cheap and dear states comparable."""

    gain: Tensor  # as in `_Account`
    own_error: Tensor
    own_scale: Tensor
    campaign_gain: Tensor
    system_scale: Tensor


class SharedDesign(Design):
    actor: _Actor
    explores_jointly = False
    needs_component_rewards = True
    max_gradient_norm = 1.0

    def __init__(self, model: Model, settings: Settings) -> None:
        super().__init__()
        self.features, self.settings = Features(model), settings
        self.unit, self.count = cost_unit(model), model.size
        self.actor = _Actor(model, settings.actor_width or 64)
        self.critic = _Network(model.size, settings.critic_width or 64, 8, 2)
        prices = model.prices.action[:, 1:].T * model.reachable
        self.campaign_price = model.prices.campaign / self.unit
        self.prices: Tensor
        self.register_buffer("prices", torch.tensor(prices[:, None] / self.unit).float(), False)

    def inputs(self, observations: np.ndarray) -> np.ndarray:
        return self.features(observations)

    def other_starts(self) -> list[nn.Module]:
        return [self.actor.repairing(rate) for rate in _REPAIR_RATES]

    def losses(self, batch: Transitions, entropy_bonus: float) -> Losses:
        now = batch.now
        logits, campaign_logit = self.choose(now.inputs)
        log_policy = logits.permute(2, 0, 1).log_softmax(0)
        with torch.no_grad():
            acting = (self.sharpness * log_policy).softmax(0)[1:]
            held = None if campaign_logit is None else (self.sharpness * campaign_logit).sigmoid()
        critic, verdict = self._judge(batch, acting, held)

        policy, log_taken = log_policy.exp(), log_policy.gather(0, now.actions[None])[0]
        log_weight = log_taken.detach() - now.log_behaviour
        weight = log_weight.clamp(max=math.log(self.settings.max_importance_weight)).exp()
        # All actions are weighed by the critic's gains; the sampled error corrects the one taken.
        worth = (policy[1:] * verdict.gain).sum(0)
        correction = weight * now.campaign[:, None] * verdict.own_error * log_taken
        # The gradient of `worth` vanishes for an action that has died out; this term revives it.
        regret = torch.cat([-worth[None], verdict.gain - worth]).relu().detach()
        revival = _REVIVAL * (regret * log_policy).sum(0)
        entropy = -(policy * log_policy).sum(0)
        objective = (worth + correction + revival) / verdict.own_scale + entropy_bonus * entropy
        if campaign_logit is None or held is None:
            return Losses(-objective.mean(), critic, entropy.mean(), weight.mean())

        advantage, chance = worth.sum(1).detach() + verdict.campaign_gain, campaign_logit.sigmoid()
        missed = torch.where(advantage > 0, 1 - chance, chance).detach() * advantage.abs()
        timing = missed * nn.functional.logsigmoid(campaign_logit * advantage.sign())
        doubt = nn.functional.softplus(campaign_logit) - chance * campaign_logit
        timing = timing / verdict.system_scale + entropy_bonus * doubt
        objective = objective.mean(1) * (held + _UNHELD_WEIGHT) + _TIMING_WEIGHT * timing
        return Losses(-objective.mean(), critic, entropy.mean(), weight.mean())

    def _judge(
        self, batch: Transitions, acting: Tensor, held: Tensor | None
    ) -> tuple[Tensor, _Verdict]:
        """The critic's loss and verdict. `acting` and `held` are the policy's probabilities."""
        now, blend = batch.now, self.settings.system_blend
        own, further, system_value, campaign_gain = self._estimates(now.inputs)
        with torch.no_grad():
            later = self._estimates(batch.next_inputs)
            own_target = (
                now.component_rewards / self.unit + batch.discount[:, None] * later.own.value
            )
            system_target = now.reward / self.unit + batch.discount * later.system_value
            taken = torch.stack([now.actions == 1, now.actions == 2]).float()
            deviation = taken - (acting if held is None else acting * held[:, None])
            own_scale = (2 + own.value.abs()) ** 0.7 / 2
            system_scale = (2 + system_value.abs() / self.count) / 2 * math.sqrt(self.count)

        explained = own.explained(deviation, now.surprise)
        own_error = own_target - own.value - explained
        in_all = (explained.detach() + further.explained(deviation, now.surprise)).sum(1)
        system_error = system_target - system_value - in_all
        if held is not None:
            # An empty campaign is charged too, so that the components never weigh its cost.
            empty = now.campaign & (now.actions == 0).all(1)
            timing = (now.campaign.float() - held) * (campaign_gain - self.campaign_price)
            system_error = system_error - self.campaign_price * empty - timing
        loss = (own_error / own_scale).square().mean() + (
            system_error / system_scale
        ).square().mean()
        return loss, _Verdict(
            gain=(own.gain + blend * further.gain).detach(),
            own_error=own_error.detach(),
            own_scale=own_scale,
            campaign_gain=blend * campaign_gain.detach() - self.campaign_price,
            system_scale=system_scale,
        )

    def _estimates(self, inputs: Tensor) -> _Estimates:
        outputs, central = self.critic(inputs)
        # Risks span orders of magnitude, so the outputs grow with the risk at stake.
        stake = (3 * inputs[..., LOCAL_FEATURES.index("added_risk_in_8_years")]).exp()
        outputs = outputs * (1 + stake).sqrt()
        own = _Account(outputs[0], outputs[1:3] - self.prices, outputs[3])
        # The more components share the system's noise, the more slowly each learns from it.
        further = _Account(
            outputs[4], min(1, math.sqrt(10 / self.count)) * outputs[5:7], outputs[7]
        )
        system_value = further.value.sum(1) + math.sqrt(self.count) * central[0]
        return _Estimates(own, further, system_value, central[1])
