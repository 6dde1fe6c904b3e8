"""Values that change as a training goes on."""

import torch
from torch import nn

Schedule = tuple[float, float]


def between(schedule: Schedule, progress: float) -> float:
    return schedule[0] + (schedule[1] - schedule[0]) * min(progress, 1)


def geometrically_between(schedule: Schedule, progress: float) -> float:
    return schedule[0] * (schedule[1] / schedule[0]) ** min(progress, 1)


@torch.no_grad()
def average_into(mean: nn.Module, network: nn.Module, rounds: float) -> None:
    """A running mean of the weights over about that many rounds, which is free of their jitter."""
    share = min(1 / (rounds + 1e-9), 1)
    for kept, now in zip(mean.parameters(), network.parameters(), strict=True):
        kept.lerp_(now, share)
