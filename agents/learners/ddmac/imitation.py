"""A start for the actor under targets: it first learns to act as the practice's rule does."""

import numpy as np
import torch
from torch import Tensor, nn

from imp_gym.problem.codes import NOTHING
from imp_gym.simulator import Batch

from ...evaluation.costs import live
from ...evaluation.policy import BatchPolicy
from ...rules.due_dates import Target
from .design import Design

_YEARS_AHEAD = 2
_UPDATES, _LEARNING_RATE = 1200, 4e-3
#: The probability that is left to the other choices, so that training can still find them.
_DOUBT = 0.01


def imitate_rule(
    design: Design, batch: Batch, seeds: list[np.ndarray], size: int, generator: torch.Generator
) -> None:
    """Behaviour cloning, on a batch of episodes for each of `seeds` and `size` years an update."""
    device = next(design.actor.parameters()).device
    inputs, actions = (part.to(device) for part in _demonstrations(design, batch, seeds))
    optimizer = torch.optim.Adam(design.actor.parameters(), _LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.LinearLR(optimizer, 1, 0.05, _UPDATES)
    for _ in range(_UPDATES):
        years = torch.randint(len(inputs), (size,), generator=generator).to(device)
        optimizer.zero_grad()
        _loss(design, inputs[years], actions[years]).backward()
        optimizer.step()
        schedule.step()


def _demonstrations(design: Design, batch: Batch, seeds: list[np.ndarray]) -> tuple[Tensor, Tensor]:
    """Inputs and the actions carried out, by year. The limits repair what needs it."""
    model, inputs, actions = design.model, [], []
    rule = Target(model, interval=_YEARS_AHEAD if model.prices.campaign else 1, repair={})
    for own in seeds:
        years = list(live(BatchPolicy(rule, model), batch, own))
        inputs += [design.inputs(year.observation) for year in years[:-1]]
        actions += [year.action for year in years[1:]]
    return torch.from_numpy(np.concatenate(inputs)), torch.from_numpy(
        np.concatenate(actions)
    ).long()


def _loss(design: Design, inputs: Tensor, actions: Tensor) -> Tensor:
    logits, campaign_logit, is_open = design.choose(inputs)
    assert is_open is not None
    log_policy, is_open = logits.log_softmax(2), is_open.permute(1, 2, 0)
    # A repair for the system's target is carried out even where the budget closes it.
    chosen = nn.functional.one_hot(actions, logits.shape[2]) * is_open
    aim = (1 - _DOUBT) * chosen + _DOUBT * is_open / is_open.sum(2, keepdim=True)
    losses = -(aim * log_policy).sum(2).mean(1)
    if campaign_logit is None:
        return losses.mean()
    held = (actions != NOTHING).any(1).float()
    timing = nn.functional.binary_cross_entropy_with_logits(
        campaign_logit, held.clamp(_DOUBT, 1 - _DOUBT)
    )
    return (held * losses).mean() + timing / np.sqrt(design.model.size)
