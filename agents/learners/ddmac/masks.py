"""Which actions the limits leave open, read from the features."""

import numpy as np
import torch
from torch import Tensor, nn

from imp_gym.features import Features


class LimitMask(nn.Module):
    """What the features cannot tell, such as which repair suffices, is left to the environment."""

    def __init__(self, features: Features) -> None:
        super().__init__()
        table, limits = features.model.actions, features.model.limits
        assert limits
        self._due, self._left = (features.names.index(name) for name in ("due", "budget_left"))
        share = (table.cost + limits.campaign) / max(limits.budget, 1e-30) * (1 - 1e-6)
        share[:, 0] = 0
        self.allowed: Tensor
        self.share: Tensor
        self.rank: Tensor
        self.register_buffer("allowed", torch.tensor(table.allowed.T[:, None].copy()), False)
        self.register_buffer("share", torch.tensor(share.T[:, None].astype(np.float32)), False)
        # On the scale of `due`: 0 nothing, 1 an inspection, 2 a repair.
        rank = (table.is_inspection + 2 * table.is_repair)[:, None, None]
        self.register_buffer("rank", torch.tensor(rank.astype(np.float32)), False)

    def forward(self, inputs: Tensor) -> Tensor:
        """[action, sample, component]"""
        due, affordable = inputs[..., self._due], self.share <= inputs[..., self._left]
        return self.allowed & ((self.rank == due) & (due > 0) | (self.rank >= due) & affordable)
