"""What stands between a policy and the structure in a wrapped environment."""

from collections.abc import Callable, Collection, Iterator
from copy import deepcopy
from typing import Any

import gymnasium
import numpy as np
from gymnasium.vector import SyncVectorEnv, VectorWrapper

from imp_gym import InputError, Model
from imp_gym.envs.single import StructureEnv
from imp_gym.envs.vector import StructureVectorEnv
from imp_gym.features import Features

#: They check, count or film, and change nothing. Their open files could not be copied.
ONLOOKERS = frozenset(
    {
        "DictInfoToList",
        "HumanRendering",
        "Monitor",
        "OrderEnforcing",
        "PassiveEnvChecker",
        "RecordEpisodeStatistics",
        "RecordVideo",
        "RenderCollection",
        "VecCheckNan",
        "VecMonitor",
        "VecVideoRecorder",
    }
)
FEATURES = frozenset({"ComponentFeatures", "VectorComponentFeatures"})
#: They put the same knowledge into another form, for a network.
ENCODERS = FEATURES | {
    "DtypeObservation",
    "FlattenObservation",
    "FrameStackObservation",
    "NormalizeObservation",
    "RescaleObservation",
    "ReshapeObservation",
    "TimeAwareObservation",
    "VecFrameStack",
    "VecNormalize",
}
_CONTAINERS = frozenset({"DummyVecEnv", "SyncVectorEnv", "_StructureVecEnv"})
_LIBRARIES = ("gymnasium.", "stable_baselines3.", "imp_gym.")


def is_sb3(thing: Any, class_name: str) -> bool:
    """`isinstance` without importing SB3, which is optional."""
    return any(
        cls.__name__ == class_name and cls.__module__.startswith("stable_baselines3.")
        for cls in type(thing).__mro__
    )


def kind_of(layer: Any) -> str:
    """A library's class by its name, and a user's in full: it may do anything."""
    cls = type(layer)
    known = cls.__module__.startswith(_LIBRARIES)
    return cls.__name__ if known else f"{cls.__module__}.{cls.__name__}"


def _inner(layer: Any) -> list[Any]:
    if is_sb3(layer, "VecEnvWrapper"):
        return [layer.venv]
    if isinstance(layer, gymnasium.Wrapper | VectorWrapper) or kind_of(layer) == "_StructureVecEnv":
        return [layer.env]
    if isinstance(layer, SyncVectorEnv) or is_sb3(layer, "DummyVecEnv"):
        return list(layer.envs)
    return []


def layers(env: Any) -> Iterator[Any]:
    """Everything that `env` is made of, from the inside out."""
    for inner in _inner(env):
        yield from layers(inner)
    yield env


def cores(env: Any) -> list[Any]:
    """The unwrapped environments."""
    return [layer for layer in layers(env) if not _inner(layer)]


def wrappers_of(env: Any, ignored: Collection[str] = ()) -> list[Any]:
    """The wrappers that may change something, from the inside out."""
    idle = {*ONLOOKERS, *_CONTAINERS, *ignored}
    found = [layer for layer in layers(env) if _inner(layer) and kind_of(layer) not in idle]
    return [wrapper for wrapper in found if not _is_loose_limit(wrapper)]


def _is_loose_limit(wrapper: Any) -> bool:
    if kind_of(wrapper) != "TimeLimit":
        return False
    return wrapper._max_episode_steps >= getattr(wrapper.unwrapped, "horizon", np.inf)


def listed(wrappers: list[Any]) -> str:
    return ", ".join(dict.fromkeys(type(wrapper).__name__ for wrapper in wrappers))


def model_behind(env: Any) -> Model | None:
    """None unless `env` is built on our environments, in this process."""
    found = cores(env)
    if any(is_sb3(c, "SubprocVecEnv") or kind_of(c) == "AsyncVectorEnv" for c in found):
        raise InputError(
            "env: its wrappers live in other processes and cannot be read; build it with "
            "DummyVecEnv or SyncVectorEnv to evaluate"
        )
    if not all(isinstance(core, StructureEnv | StructureVectorEnv) for core in found):
        if hasattr(getattr(env, "unwrapped", env), "model") and (
            wrappers_of(env) or getattr(found[0], "unwrapped", found[0]) is not found[0]
        ):
            raise InputError(
                f"env: {type(env).__name__} cannot be evaluated through; use the wrappers of "
                "Gymnasium or SB3, or pass the structure's Model"
            )
        return None
    first, *others = (core.model for core in found)
    if any((m.spec, m.accounting) != (first.spec, first.accounting) for m in others):
        raise InputError("env: holds different structures; evaluate them one at a time")
    if len({tuple(map(kind_of, wrappers_of(e))) for e in _members(env)}) > 1:
        raise InputError("env: its members have different wrappers; evaluate them one at a time")
    return first


def _members(env: Any) -> list[Any]:
    return max(map(_inner, layers(env)), key=len)


def plain_encoding(env: Any, model: Model) -> list[Callable[[np.ndarray], np.ndarray]] | None:
    """The wrappers as functions of a batch, which is quick. None if they have to be stepped."""
    steps: list[Callable[[np.ndarray], np.ndarray]] = []
    for wrapper in wrappers_of(env):
        if kind_of(wrapper) == "VecNormalize":
            steps.append(wrapper.normalize_obs)
        elif kind_of(wrapper) in FEATURES:
            steps = steps or [Features(model).flat]  # once, though each member has its own
        else:
            return None
    return steps


def frozen_copy(env: Any, ignored: Collection[str]) -> Any:
    """A copy whose statistics stand still, so that the caller's training is not disturbed."""
    copies: dict[int, Any] = {}
    for layer in layers(env):
        if not _inner(layer):
            copies[id(layer.model)] = layer.model
        elif kind_of(layer) in {*ONLOOKERS, *ignored} - {"DictInfoToList"}:
            copies[id(layer)] = copies[id(_inner(layer)[0])]
            continue
        # By hand, since SB3's wrappers drop attributes or recurse without end when copied whole.
        copy = copies[id(layer)] = object.__new__(type(layer))
        attributes = dict(vars(layer))
        shared = {k: attributes.pop(k) for k in ("class_attributes", "env_fns") if k in attributes}
        try:
            vars(copy).update(deepcopy(attributes, copies) | shared)
        except (TypeError, RuntimeError) as error:
            raise InputError(
                f"env: its wrapper {listed([layer])} cannot be copied for evaluation ({error})"
            ) from None
        if is_sb3(copy, "VecNormalize"):
            copy.training = copy.norm_reward = False
        elif hasattr(type(copy), "update_running_mean"):
            copy.update_running_mean = False
    return copies[id(env)]
