"""From the actor's outputs to actions."""

from typing import NamedTuple

import numpy as np
import torch
from torch import nn

from imp_gym.problem.codes import NOTHING
from imp_gym.simulator import Batch, Year

from ...rules.by_kind import sampled
from .design import Design


class Acted(NamedTuple):
    actions: np.ndarray  # [episode, component]
    log_behaviour: np.ndarray  # [episode, component]
    campaign: np.ndarray  # [episode]


class ActionProbabilities(NamedTuple):
    actions: np.ndarray  # [action, episode, component], given that a campaign is held
    campaign: np.ndarray | None  # [episode]
    open: np.ndarray | None  # as `actions`


@torch.inference_mode()
def probabilities(
    actor: nn.Module, inputs: np.ndarray, sharpness: float = 1.0
) -> ActionProbabilities:
    device = next(actor.parameters()).device
    logits, campaign, is_open = actor(torch.from_numpy(inputs).to(device))
    policy = (sharpness * logits).permute(2, 0, 1).softmax(0).cpu().numpy()
    held = None if campaign is None else (sharpness * campaign).sigmoid().cpu().numpy()
    return ActionProbabilities(policy, held, None if is_open is None else is_open.cpu().numpy())


def greedy(design: Design, actor: nn.Module, observations: np.ndarray) -> np.ndarray:
    """Episodes that have seen the same, as most have for years, are decided once."""
    first_with: dict[bytes, int] = {}
    firsts = [first_with.setdefault(row.tobytes(), n) for n, row in enumerate(observations)]
    distinct, copy_of = np.unique(firsts, return_inverse=True)
    policy, campaign, _ = probabilities(actor, design.inputs(observations[distinct]))
    actions = policy.argmax(0)
    return (actions if campaign is None else actions * (campaign > 0.5)[:, None])[copy_of]


def innovation(batch: Batch, year: Year) -> np.ndarray:
    """[episode, component]: an inspection's outcome, from 0 to 1, less its expectation."""
    severity = batch.model.actions.severity(year.action, year.inspection)
    return severity - batch.findings.expected_severity


def explore(
    design: Design,
    inputs: np.ndarray,
    noise: float,
    random: np.random.Generator,
    actor: nn.Module | None = None,
) -> Acted:
    """Sample the design's policy, or another `actor`'s, mixed with random actions."""
    policy, campaign, is_open = probabilities(actor or design.actor, inputs, design.sharpness)
    _, size, count = policy.shape
    at_random = design.random_actions.astype(np.float32)
    if is_open is not None:
        at_random = at_random * is_open / (at_random * is_open).sum(0)
    mixed = (1 - noise) * policy + noise * at_random
    if design.explores_jointly:
        mixed = np.where(random.random((size, 1)) < noise, at_random, policy)
    actions = sampled(mixed, random.random((size, count)))
    held = np.ones(size, bool)
    if campaign is not None:
        # Campaigns are rare events, and need more exploration than a component's action does.
        factor, probability = design.settings.campaign_exploration
        held = random.random(size) < campaign + min(factor * noise, 1) * (probability - campaign)
        if is_open is not None:
            held |= ~is_open[NOTHING].all(1)
        actions *= held[:, None]
    if not design.explores_jointly:
        return Acted(actions, _log_probability(mixed, actions), held)
    # The mixture is over joint actions; each component carries an equal part of its logarithm.
    by_policy = _log_probability(policy, actions).sum(1) + np.log(1 - noise + 1e-30)
    by_noise = _log_probability(at_random, actions).sum(1) + np.log(noise + 1e-30)
    joint = np.logaddexp(by_policy, by_noise)
    return Acted(actions, np.repeat(joint[:, None] / count, count, 1), held)


def _log_probability(probabilities: np.ndarray, actions: np.ndarray) -> np.ndarray:
    return np.log(np.take_along_axis(probabilities, actions[None], 0)[0] + 1e-30)
