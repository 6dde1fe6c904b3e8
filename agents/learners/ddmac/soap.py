"""SOAP (Vyas et al. 2024): Adam, in the principal axes of each weight matrix's gradients.

The networks' inputs are strongly correlated, so plain Adam crawls along narrow valleys.
"""

from collections.abc import Iterable
from typing import Any

import torch
from torch import Tensor

_BETAS, _EPSILON = (0.9, 0.99), 1e-8
_COVARIANCE_DECAY, _COVARIANCE_EVERY = 0.95, 4
_AXES_EVERY = 64
#: A longer side of a matrix keeps its own axes, since finding others takes cubic time.
_LONGEST_TURNED = 300


class Soap(torch.optim.Optimizer):
    def __init__(self, groups: Iterable[dict[str, Any]]) -> None:
        super().__init__(groups, {"lr": 0.0})

    @torch.no_grad()
    def step(self, closure: None = None) -> None:  # type: ignore[override]
        for group in self.param_groups:
            weights = [weight for weight in group["params"] if weight.grad is not None]
            states = [self.state[weight] for weight in weights]
            turned = [_turned_gradient(self.state[weight], weight.grad) for weight in weights]
            means, squares = ([state[key] for state in states] for key in ("mean", "square"))
            torch._foreach_lerp_(means, turned, 1 - _BETAS[0])
            torch._foreach_lerp_(squares, torch._foreach_mul(turned, turned), 1 - _BETAS[1])
            spreads = torch._foreach_sqrt(squares)
            torch._foreach_add_(spreads, _EPSILON)
            steps = map(_turned_back, states, torch._foreach_div(means, spreads))
            first, second = (1 - beta ** states[0]["steps"] for beta in _BETAS)
            torch._foreach_add_(weights, list(steps), alpha=-group["lr"] * second**0.5 / first)


def _turned_gradient(state: dict[str, Any], gradient: Tensor) -> Tensor:
    if not state:
        state |= {"steps": 0, "covariances": {}, "axes": {}}
        state |= {key: torch.zeros_like(gradient) for key in ("mean", "square")}
        for side, length in enumerate(gradient.shape if gradient.ndim == 2 else ()):
            if 1 < length <= _LONGEST_TURNED:
                state["covariances"][side] = gradient.new_zeros(length, length)
    steps = state["steps"] = state["steps"] + 1
    if not state["covariances"]:
        return gradient
    young = steps < _AXES_EVERY
    if young or steps % _COVARIANCE_EVERY == 0:
        for side, covariance in state["covariances"].items():
            rows = gradient.T if side else gradient
            covariance.addmm_(rows, rows.T, beta=_COVARIANCE_DECAY)
    if (steps - 1) % (8 if young else _AXES_EVERY) == 0:
        _find_axes(state)
    return _turned(state, gradient)


def _find_axes(state: dict[str, Any]) -> None:
    """The moments so far are carried over to the new axes."""
    for side, covariance in state["covariances"].items():
        # In double precision, which not every device has.
        found = torch.linalg.eigh(covariance.cpu().double()).eigenvectors
        axes = found.float().to(covariance.device).contiguous()
        change = state["axes"][side].T @ axes if side in state["axes"] else axes
        for key, matrix in (("mean", change), ("square", change.square())):
            state[key] = state[key] @ matrix if side else matrix.T @ state[key]
        state["axes"][side] = axes


def _turned(state: dict[str, Any], matrix: Tensor) -> Tensor:
    for side, axes in state["axes"].items():
        matrix = matrix @ axes if side else axes.T @ matrix
    return matrix


def _turned_back(state: dict[str, Any], matrix: Tensor) -> Tensor:
    for side, axes in state["axes"].items():
        matrix = matrix @ axes.T if side else axes @ matrix
    return matrix
