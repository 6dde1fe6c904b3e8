"""Episodes that are stepped through an environment's wrappers, and counted underneath them."""

import warnings
from collections.abc import Callable, Collection
from typing import Any

import gymnasium
import numpy as np

from imp_gym import InputError, Model
from imp_gym.simulator import Batch, Start, Year, repair_threshold

from ..agent import Agent
from .functions import FunctionPolicy, leafwise
from .policy import BatchPolicy
from .tally import Tally
from .wrappers import cores, frozen_copy, is_sb3, listed, wrappers_of

_EPISODES_AT_ONCE = 64
_IDLE_STEPS_A_YEAR = 1000


class _Meter:
    """Stands in for an environment's batch: it sets the episodes, and counts what they cost."""

    def __init__(self, batch: Batch, start: Start | None, threshold: float | None) -> None:
        self._batch, self._start, self._threshold = batch, start, threshold

    def __getattr__(self, name: str) -> Any:
        return getattr(self._batch, name)

    def arm(self, tally: Tally, seeds: np.ndarray, first: int) -> None:
        """Number the next episodes from `first` on. Those past the last are not counted."""
        self._tally, self._first = tally, first
        self._count = int(np.clip(len(seeds) - first, 0, self._batch.size))
        self._seeds = seeds.take(range(first, first + self._batch.size), mode="clip")
        self._time, self.ended, self.cut_short, self.reward = 0, False, False, 0.0

    def reset(
        self,
        seeds: np.ndarray,
        start: Start | None = None,
        rows: np.ndarray | None = None,
        year: Year | None = None,
        repair_threshold_mm: float | None = None,
    ) -> Year:
        if start is not None and self._start is not None:
            raise InputError("history: a wrapper of the environment already sets one")
        if self._time:
            self.cut_short |= not self.ended
        else:
            seeds = self._seeds if rows is None else self._seeds[rows]
        threshold = self._threshold if repair_threshold_mm is None else repair_threshold_mm
        self.year = self._batch.reset(seeds, start or self._start, rows, year, threshold)
        return self.year

    def step(self, actions: np.ndarray, rows: np.ndarray | None = None) -> Year:
        batch = self._batch
        if not self._time:
            self._tally.begin(batch.model.horizon - int(batch.years[0]))
            self._tally.add(self._first, self._count, 0, self.year, batch)
        self.year = batch.step(actions, rows)
        if not self.ended:
            self._time += 1
            self._tally.add(self._first, self._count, self._time, self.year, batch)
            self.reward += self.year.reward.sum()
            self.ended = bool(batch.years[0] == batch.model.horizon)
        return self.year


class _Copy:
    """One copy of the environment, behind one interface for Gymnasium's two and SB3's."""

    def __init__(self, env: Any, start: Start | None, threshold: float | None) -> None:
        self._env, self._sb3 = env, is_sb3(env, "VecEnv")
        self._single = isinstance(env, gymnasium.Env)
        self.size = 1 if self._single else env.num_envs
        self.action_space = env.action_space if self._sb3 else _own_action_space(env)
        self.meters = []
        for core in cores(env):
            core._batch = _Meter(core._batch, start, threshold)
            self.meters.append(core._batch)

    def reset(self, tally: Tally, seeds: np.ndarray, first: int) -> None:
        # For wrappers that draw random numbers.
        seed = int(seeds[min(first, len(seeds) - 1)]) % 2**31
        for meter in self.meters:
            meter.arm(tally, seeds, first)
            first += meter.size
        self.ended, self.reward = np.zeros(self.size, bool), 0.0
        if self._sb3:
            self._env.seed(seed)
        self._observe(self._env.reset() if self._sb3 else self._env.reset(seed=seed)[0])

    def step(self, actions: np.ndarray) -> None:
        if self.ended.all():
            return
        if self.action_space.shape == ():
            actions = actions.reshape(self.size)
        observations, rewards, *flags, _ = self._env.step(actions[0] if self._single else actions)
        self.reward += np.sum(rewards * ~self.ended)
        self.ended |= np.any(flags, 0)
        self._observe(observations)

    def _observe(self, observations: Any) -> None:
        if self._single:
            observations = leafwise(np.stack, [observations])
        self.observations = observations

    @property
    def cut_short(self) -> bool:
        episodes_ended = np.concatenate([[meter.ended] * meter.size for meter in self.meters])
        return any(m.cut_short for m in self.meters) or bool((self.ended & ~episodes_ended).any())


def _own_action_space(env: Any) -> gymnasium.Space:
    return getattr(env, "single_action_space", env.action_space)


class WrappedEpisodes:
    """The episodes are those of the bare structure, so that results can be paired with its."""

    def __init__(
        self, env: Any, model: Model, start: Start | None, ignored: Collection[str] = ()
    ) -> None:
        self._env, self._model, self._start, self._ignored = env, model, start, ignored
        self._names = listed(wrappers_of(env, ignored))

    def run(self, policy: Any, seeds: np.ndarray, batched: bool | None) -> Tally:
        threshold = repair_threshold(self._model, getattr(policy, "repair_threshold_mm", None))
        copies: list[_Copy] = []
        while (width := sum(copy.size for copy in copies)) < min(len(seeds), _EPISODES_AT_ONCE):
            copies.append(_Copy(frozen_copy(self._env, self._ignored), self._start, threshold))
        if isinstance(policy, Agent):
            self._check_actions(copies[0])
            choose = self._as_agent(BatchPolicy(policy, self._model), copies)
        else:
            choose = _as_given(policy, batched, copies)
        tally, rewards_differ = Tally(self._model, len(seeds)), False
        for first in range(0, len(seeds), width):
            for position, copy in enumerate(copies):
                copy.reset(tally, seeds, first + position * copy.size)
            self._live(choose, copies)
            rewards_differ |= not all(
                np.isclose(copy.reward, sum(meter.reward for meter in copy.meters), rtol=1e-4)
                for copy in copies
            )
        if rewards_differ:
            warnings.warn(
                f"the environment's wrappers ({self._names}) change the rewards; the cost "
                "reported is the structure's own, without that change",
                stacklevel=4,
            )
        return tally

    def _live(self, choose: Callable[[bool], Any], copies: list[_Copy]) -> None:
        for step in range(_IDLE_STEPS_A_YEAR * self._model.horizon):
            actions = np.asarray(choose(step == 0))
            for copy, part in zip(copies, np.split(actions, len(copies)), strict=True):
                copy.step(part)
            if any(copy.cut_short for copy in copies):
                break
            if all(meter.ended for copy in copies for meter in copy.meters):
                return
        raise InputError(
            f"env: with its wrappers ({self._names}), an episode is not one whole service life, "
            "so it has no life-cycle cost; shorten the spec's horizon_years instead"
        )

    def _check_actions(self, copy: _Copy) -> None:
        if copy.action_space != _own_action_space(cores(self._env)[0]):
            raise self._unfit_for_agents("redefine the actions")

    def _as_agent(self, acting: BatchPolicy, copies: list[_Copy]) -> Callable[[bool], Any]:
        def choose(new: bool) -> Any:
            if new:
                acting.reset()
            own = np.concatenate([m.year.observation for copy in copies for m in copy.meters])
            if not np.array_equal(own, _observations(copies)):
                raise self._unfit_for_agents("change the observations")
            return acting(own)

        return choose

    def _unfit_for_agents(self, cause: str) -> InputError:
        return InputError(
            f"env: its wrappers ({self._names}) {cause}, and imp-gym's agents know only the "
            "structure's own; evaluate the agent on env.unwrapped, or pass a function that calls it"
        )


def _observations(copies: list[_Copy]) -> Any:
    return leafwise(np.concatenate, [copy.observations for copy in copies])


def _as_given(policy: Any, batched: bool | None, copies: list[_Copy]) -> Callable[[bool], Any]:
    """A model or a function, in the wrappers' own spaces."""
    if not (callable(policy) or hasattr(policy, "predict")):
        raise InputError(f"policy: must be callable or have predict(), got {policy!r}")
    count, shape = sum(copy.size for copy in copies), copies[0].action_space.shape
    if shape is None:
        raise InputError(f"env: actions must be arrays or numbers, not {copies[0].action_space}")
    expected, state = getattr(getattr(policy, "observation_space", None), "shape", None), None

    function = FunctionPolicy(policy, shape, batched)

    def choose(new: bool) -> Any:
        nonlocal state
        observations = _observations(copies)
        if hasattr(policy, "predict"):
            given = getattr(observations, "shape", (count,))[1:]
            if expected not in (None, given):
                raise InputError(
                    f"policy: expects observations of shape {expected}, and the wrapped "
                    f"environment gives {given}"
                )
            actions, state = policy.predict(
                observations, state=None if new else state, deterministic=True
            )
        else:
            actions = function(observations, count)
        if np.size(actions) != count * np.prod(shape):
            raise InputError(f"action: must have shape {(count, *shape)}, got {np.shape(actions)}")
        return np.reshape(actions, (count, *shape))

    return choose
