"""The replay buffer: the latest rounds of whole episodes, kept on the training device."""

from typing import NamedTuple

import torch
from torch import Tensor


class Experience(NamedTuple):
    """Leading axes are [year, episode] in the buffer and [sample] in a batch. i is a component."""

    inputs: Tensor  # in the buffer, one year longer than the rest
    actions: Tensor  # [i]
    log_behaviour: Tensor  # [i]: log-probability with which the action was taken
    campaign: Tensor  # whether anything could be done that year
    reward: Tensor
    component_rewards: Tensor  # [i]
    innovation: Tensor  # [i]: the inspection's outcome, from 0 to 1, less its expectation


class Transitions(NamedTuple):
    now: Experience
    next_inputs: Tensor
    discount: Tensor  # 0 after the last year


class ReplayBuffer:
    def __init__(self, rounds: int, discount: float, device: torch.device) -> None:
        self.rounds, self.discount, self.device = rounds, discount, device
        self.stored: Experience | None = None
        self.added = 0

    def add(self, episodes: Experience) -> None:
        size = episodes.reward.shape[1]
        if self.stored is None:
            shapes = [(len(part), self.rounds * size, *part.shape[2:]) for part in episodes]
            self.stored = Experience(
                *(
                    torch.zeros(shape, dtype=part.dtype, device=self.device)
                    for shape, part in zip(shapes, episodes, strict=True)
                )
            )
        first = self.added % (self.rounds * size)
        for stored, part in zip(self.stored, episodes, strict=True):
            stored[:, first : first + size] = part.to(self.device)
        self.added += size

    def sample(self, size: int, generator: torch.Generator) -> Transitions:
        assert self.stored is not None
        years, capacity = self.stored.reward.shape
        year = torch.randint(years, (size,), generator=generator).to(self.device)
        episode = torch.randint(min(self.added, capacity), (size,), generator=generator)
        index = year * capacity + episode.to(self.device)
        now = Experience(*(part.flatten(0, 1).index_select(0, index) for part in self.stored))
        next_inputs = self.stored.inputs.flatten(0, 1).index_select(0, index + capacity)
        return Transitions(now, next_inputs, self.discount * (year < years - 1))
