"""DDMAC with one actor for all components, and credit assigned to each of them.

docs/reference/ddmac.md has the equations of both losses, under the names used here.
"""

import math
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from imp_gym import Model
from imp_gym.features import Features, cost_unit
from imp_gym.problem.codes import NOTHING

from .buffer import Transitions
from .design import FORBIDDEN_LOGIT, Design, Losses
from .settings import DDMACSettings
from .shared_networks import Actor, Critic

_REPAIR_RATES = (0.3, 0.8, 0.99)


class _Signals(NamedTuple):
    """What the critic tells the actor. Scales make errors in cheap and dear states comparable."""

    advantage: Tensor  # [action from 1, sample, component]
    td_error: Tensor  # [sample, component], of the local stream
    local_scale: Tensor
    campaign_advantage: Tensor  # [sample]
    system_scale: Tensor


class SharedDesign(Design):
    actor: Actor
    critic: Critic
    explores_jointly = False
    needs_component_rewards = True

    def __init__(self, model: Model, settings: DDMACSettings) -> None:
        super().__init__(model, settings)
        self.features, self.unit = Features(model), cost_unit(model)
        self.actor = Actor(self.features, settings.actor_width or 64)
        self.critic = Critic(self.features, settings.critic_width or 64)
        self.campaign_price = model.prices.campaign / self.unit

    def inputs(self, observations: np.ndarray) -> np.ndarray:
        return self.features(observations)

    def other_starts(self) -> list[nn.Module]:
        return [self.actor.repairing(rate) for rate in _REPAIR_RATES]

    def losses(self, batch: Transitions, entropy_bonus: float) -> Losses:
        now, settings = batch.now, self.settings
        logits, campaign_logit, is_open = self.choose(now.inputs)
        log_policy = logits.permute(2, 0, 1).log_softmax(0)
        with torch.no_grad():
            acting = (self.sharpness * log_policy).softmax(0)[1:]
            held = None if campaign_logit is None else (self.sharpness * campaign_logit).sigmoid()
        critic, signals = self._critic_loss(batch, acting, held)

        policy, log_taken = log_policy.exp(), log_policy.gather(0, now.actions[None])[0]
        log_weight = log_taken.detach() - now.log_behaviour
        weight = log_weight.clamp(max=math.log(settings.max_importance_weight)).exp()
        expected = (policy[1:] * signals.advantage).sum(0)
        correction = weight * now.campaign[:, None] * signals.td_error * log_taken
        # The expected advantage has no gradient for an action that has died out; regret has.
        regret = torch.cat([-expected[None], signals.advantage - expected]).relu().detach()
        regret *= self.actor.offset > FORBIDDEN_LOGIT if is_open is None else is_open
        matching = settings.regret_weight * (regret * log_policy).sum(0)
        entropy = -(policy * log_policy).sum(0)
        objective = (expected + correction + matching) / signals.local_scale
        objective = objective + entropy_bonus * entropy
        if campaign_logit is not None and held is not None:
            advantage = expected.sum(1).detach() + signals.campaign_advantage
            timing = _timing(campaign_logit, advantage / signals.system_scale, entropy_bonus)
            # Components also plan for years without a campaign, or none would look worth holding.
            objective = objective.mean(1) * (held + settings.idle_year_weight)
            objective = objective + settings.campaign_weight * timing
        return Losses(-objective.mean(), critic, entropy.mean(), weight.mean())

    def _critic_loss(
        self, batch: Transitions, acting: Tensor, held: Tensor | None
    ) -> tuple[Tensor, _Signals]:
        """`acting` and `held` are the policy's probabilities of the actions and of a campaign."""
        now, blend, count = batch.now, self.settings.system_blend, self.model.size
        local, residual, system_value, campaign_advantage = self.critic.estimates(now.inputs)
        with torch.no_grad():
            later = self.critic.estimates(batch.next_inputs)
            local_target = now.component_rewards / self.unit
            local_target += batch.discount[:, None] * later.local.value
            system_target = now.reward / self.unit + batch.discount * later.system_value
            actions = torch.arange(1, len(acting) + 1, device=acting.device)
            taken = (now.actions == actions[:, None, None]).float()
            deviation = taken - (acting if held is None else acting * held[:, None])
            innovation = taken[: len(local.outcome_slope)] * now.innovation
            local_scale = (2 + local.value.abs()) ** self.settings.value_scale_power / 2
            system_scale = (2 + system_value.abs() / count) / 2 * math.sqrt(count)

        explained = local.control_variate(deviation, innovation)
        local_error = local_target - local.value - explained
        in_all = (explained.detach() + residual.control_variate(deviation, innovation)).sum(1)
        system_error = system_target - system_value - in_all
        if held is not None:
            # An empty campaign is charged too, so that the components never weigh its cost.
            empty = now.campaign & (now.actions == NOTHING).all(1)
            timing = (now.campaign.float() - held) * (campaign_advantage - self.campaign_price)
            system_error = system_error - self.campaign_price * empty - timing
        loss = (local_error / local_scale).square().mean()
        loss = loss + (system_error / system_scale).square().mean()
        return loss, _Signals(
            advantage=(local.advantage + blend * residual.advantage).detach(),
            td_error=local_error.detach(),
            local_scale=local_scale,
            campaign_advantage=blend * campaign_advantage.detach() - self.campaign_price,
            system_scale=system_scale,
        )


def _timing(logit: Tensor, advantage: Tensor, entropy_bonus: float) -> Tensor:
    """The campaign head's objective: the better choice's log-probability, weighted by regret."""
    probability = logit.sigmoid()
    regret = torch.where(advantage > 0, 1 - probability, probability).detach() * advantage.abs()
    entropy = nn.functional.softplus(logit) - probability * logit
    return regret * nn.functional.logsigmoid(logit * advantage.sign()) + entropy_bonus * entropy
