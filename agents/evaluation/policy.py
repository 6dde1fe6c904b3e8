"""Anything that chooses actions, made to act on batches."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from imp_gym import InputError, Model
from imp_gym.envs.adapter import with_component_axis
from imp_gym.features import Features
from imp_gym.simulator import repair_threshold, start_after

from ..agent import Agent, freed_of_limits
from ..checkpoints import spec_difference
from .functions import FunctionPolicy

Encoding = Sequence[Callable[[np.ndarray], np.ndarray]]


class BatchPolicy:
    """An agent, an SB3 model, or a function of one observation or of a batch of them.

    The steps of `encoding` are applied to the observations, except for agents, which need none.
    """

    def __init__(
        self, policy: Any, model: Model, batched: bool | None = None, encoding: Encoding = ()
    ) -> None:
        self._policy, self._model = policy, model
        self._function = FunctionPolicy(policy, (model.size,), batched)
        self._state: Any = None
        self._encoding = () if isinstance(policy, Agent) else encoding
        self.repair_threshold_mm = repair_threshold(
            model, getattr(policy, "repair_threshold_mm", None)
        )
        if isinstance(policy, Agent):
            if policy.model is not model and (
                difference := spec_difference(policy.model.spec, model.spec)
            ):
                raise InputError(f"policy: was made for another environment: {difference}")
            if policy.model.limits and not model.limits:
                self._policy = freed_of_limits(policy, model)
        elif hasattr(policy, "predict"):
            self._match_observation_space()
        elif not callable(policy):
            raise InputError(f"policy: must be callable or have predict(), got {policy!r}")

    def _match_observation_space(self) -> None:
        """A model that was trained behind `ComponentFeatures` gets them here too."""
        shape = getattr(getattr(self._policy, "observation_space", None), "shape", None)
        if shape is None:
            return
        features = Features(self._model)
        # Features are all that the shape can tell, and all that may be added or left out.
        choices = [self._encoding]
        if all(getattr(step, "__func__", None) is Features.flat for step in self._encoding):
            choices += [(), (features.flat,)]
            if self._model.limits:  # it may have been trained without them
                free = Model(self._model.spec.without_limits(), self._model.accounting)
                choices += [(lambda seen: seen[:, : free.layout.size],), (Features(free).flat,)]
        sample = start_after(self._model, None).year.observation
        for encoding in choices:
            self._encoding = encoding
            if self._inputs(sample).shape[1:] == shape:
                return
        raise InputError(
            f"policy: expects observations of shape {shape}, of another environment or of "
            "wrappers that this one lacks"
        )

    def _inputs(self, observations: np.ndarray) -> np.ndarray:
        for step in self._encoding:
            observations = step(observations)
        return observations

    def reset(self) -> None:
        self._state = None

    def __call__(self, observations: np.ndarray) -> Any:
        actions = self._choose(self._inputs(observations))
        if self._model.size == 1:
            return with_component_axis(actions, (len(observations),))
        return actions

    def _choose(self, observations: np.ndarray) -> Any:
        if hasattr(self._policy, "predict"):
            actions, self._state = self._policy.predict(
                observations, state=self._state, deterministic=True
            )
            return actions
        return self._function(observations, len(observations))
