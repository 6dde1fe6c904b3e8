"""A user's function as a policy. It may take one observation, or a batch of them."""

import inspect
import math
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

_PLAIN_DATA = (int, float, list, dict, set, tuple, np.ndarray, np.generic)


def leafwise(function: Callable[[list], Any], parts: list) -> Any:
    """Observations may be dicts or tuples of arrays."""
    if isinstance(parts[0], dict):
        return {key: leafwise(function, [part[key] for part in parts]) for key in parts[0]}
    if isinstance(parts[0], tuple):
        return tuple(leafwise(function, list(column)) for column in zip(*parts, strict=True))
    return function(parts)


def _rows(observations: Any, index: Any) -> Any:
    return leafwise(lambda leaves: leaves[0][index], [observations])


class FunctionPolicy:
    """Unless `batched` says what the function takes, the first real batch shows it.

    A function that answers that batch is not asked again, since it may keep state.
    """

    def __init__(self, function: Any, action_shape: tuple[int, ...], batched: bool | None) -> None:
        self._function, self._action_shape, self._batched = function, action_shape, batched
        self._is_one_number = math.prod(action_shape) == 1
        self._guessed = batched is None
        self._may_warn = self._guessed

    def __call__(self, observations: Any, count: int) -> Any:
        if self._batched is None:
            # A real fault shows again when the function is called with one observation.
            with suppress(Exception):
                actions = self._of_batch(leafwise(np.concatenate, [observations]), count)  # a copy
                if self._is_batch(actions, count):
                    self._batched = True
                    return actions
            self._batched = False
        if self._batched:
            return self._of_batch(observations, count)
        return self._of_each(observations, count)

    def _of_batch(self, observations: Any, count: int) -> Any:
        if self._guessed and self._is_one_number and count == 1:
            # One action could pass for a batch of one, so the episode is shown twice.
            return np.asarray(self._function(_rows(observations, [0, 0])))[1:]
        return self._function(observations)

    def _is_batch(self, actions: Any, count: int) -> bool:
        shape = np.shape(actions)
        return shape == (count, *self._action_shape) or (self._is_one_number and shape == (count,))

    def _of_each(self, observations: Any, count: int) -> list[Any]:
        before = self._may_warn and _state_of(self._function)
        actions = [self._function(_rows(observations, row)) for row in range(count)]
        if self._may_warn and _state_of(self._function) != before:
            self._may_warn = False
            warnings.warn(
                "the policy keeps state and takes one observation, but each year it is called for "
                "many lives in turn; if that state is about one life, its cost is wrong: let it "
                "take a batch, and keep the state by rows",
                stacklevel=2,
            )
        return actions


def _state_of(function: Any) -> str:
    """The plain data that it holds or names, which is where a rule keeps its memory."""
    held = dict(getattr(getattr(function, "__self__", function), "__dict__", {}))
    with suppress(TypeError, ValueError):  # an object that is no Python function
        reached = inspect.getclosurevars(function)
        held |= {**reached.globals, **reached.nonlocals}
    return repr({name: value for name, value in held.items() if isinstance(value, _PLAIN_DATA)})
