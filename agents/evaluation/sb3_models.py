"""Anyone's SB3 model, with the observations that it was trained on."""

import pickle
import re
from os import PathLike
from pathlib import Path
from typing import Any

import gymnasium
import numpy as np

from imp_gym import InputError, Model
from imp_gym.features import SHARED_FEATURES, Features

from ..agent import Agent
from ..resources.generators import global_generators_kept
from .wrappers import ENCODERS, FEATURES, is_sb3, kind_of, listed, wrappers_of

#: A file written by `VecNormalize.save`, the wrapper itself, or False for "there was none".
Statistics = Any


class SavedModel:
    """The policy in a model's zip, and the traces of its training under SB3's own names."""

    def __init__(self, path: Path) -> None:
        try:
            from stable_baselines3.common.save_util import load_from_zip_file
        except ImportError:
            raise InputError("policy: an SB3 model needs the 'sb3' extra") from None
        if not path.is_file():
            raise InputError(f"policy: {path} does not exist")
        try:
            with global_generators_kept():
                data, weights, _ = load_from_zip_file(path, device="cpu")
                assert data is not None
                # Only the policy is built, so it does not matter which algorithm trained it.
                spaces = data["observation_space"], data["action_space"]
                policy = data["policy_class"](*spaces, lambda _: 0.0, **data["policy_kwargs"])
            policy.load_state_dict(weights["policy"])
        except (ValueError, KeyError, AssertionError, RuntimeError) as error:
            raise InputError(f"policy: {path} is not a readable SB3 model ({error})") from None
        self.path, self.predict, self.observation_space = path, policy.predict, spaces[0]
        self._last_obs = data.get("_last_obs")
        self._last_original_obs = data.get("_last_original_obs")
        if "replay_buffer_class" in data:
            self.replay_buffer_class = data["replay_buffer_class"]


class Normalised:
    """A model behind the frozen statistics of a `VecNormalize`, or behind none."""

    def __init__(self, policy: Any, normaliser: Any, file: Path | None = None) -> None:
        self._policy, self._normaliser, self.file = policy, normaliser, file
        self.observation_space = getattr(policy, "observation_space", None)
        self.repair_threshold_mm = getattr(policy, "repair_threshold_mm", None)

    def predict(self, observations: np.ndarray, **keywords: Any) -> Any:
        if self._normaliser is not None:
            observations = self._normaliser.normalize_obs(observations)
        return self._policy.predict(observations, **keywords)


def training_env(policy: Any) -> Any:
    return policy.get_env() if is_sb3(policy, "BaseAlgorithm") else None


def as_trained(policy: Any, model: Model, env: Any = None, statistics: Statistics = None) -> Any:
    """`policy` with the normalisation that it needs and `env` lacks. Refused if none is found."""
    present = wrappers_of(env)
    given = [w for w in present if is_sb3(w, "VecNormalize") and w.norm_obs]
    if not isinstance(policy, Agent):
        _check_used(policy, present)
    if statistics is False:
        return Normalised(policy, None) if _is_model(policy) else policy
    if statistics is not None:
        if not (_is_model(policy) or is_sb3(policy, "BasePolicy")):
            raise InputError("vec_normalize: is for an SB3 model, and the policy is none")
        if given:
            raise InputError("vec_normalize: the environment is already behind a VecNormalize")
        return _behind(policy, statistics)
    if not _is_model(policy):
        return policy
    _check_wrappers(policy, present)
    if given:
        return policy
    if normalisers := [w for w in wrappers_of(training_env(policy)) if is_sb3(w, "VecNormalize")]:
        return _behind(policy, normalisers[-1])
    if not _needs_statistics(policy, model, present):
        return policy
    if isinstance(policy, SavedModel) and (file := _file_beside(policy)):
        return _behind(policy, file)
    name = policy.path if isinstance(policy, SavedModel) else Path("the model")
    beside = f", or put it beside the model as {_own_name(name)}" if name.suffix else ""
    raise InputError(
        f"policy: {name} was trained behind VecNormalize or another wrapper that changes the "
        "observations, and would be misjudged without it. Give the file of VecNormalize.save() as "
        f"vec_normalize={beside}; for other wrappers, pass the wrapped environment to "
        "imp_agents.evaluate. If it saw plain observations, set vec_normalize to false"
    )


def _is_model(policy: Any) -> bool:
    return isinstance(policy, SavedModel) or is_sb3(policy, "BaseAlgorithm")


def _check_wrappers(policy: Any, present: list[Any]) -> None:
    """Require the wrappers that stood between the model and the structure in its training."""
    between = (
        gymnasium.ObservationWrapper,
        gymnasium.ActionWrapper,
        gymnasium.vector.VectorObservationWrapper,
        gymnasium.vector.VectorActionWrapper,
    )
    trained = wrappers_of(training_env(policy), {*FEATURES, *map(kind_of, present)})
    missing = [w for w in trained if isinstance(w, between) or kind_of(w) in ENCODERS]
    if any(kind_of(w) != "VecNormalize" for w in missing):
        raise InputError(
            f"policy: was trained behind {listed(missing)}, which env lacks; pass an environment "
            "with the same wrappers, such as model.get_env()"
        )
    if missing and missing[0].norm_obs:
        order = wrappers_of(training_env(policy))
        outside = order[order.index(missing[0]) + 1 :]
        if any(kind_of(w) in ENCODERS for w in outside):
            raise InputError(
                f"policy: was trained behind VecNormalize and then {listed(outside)}; pass an "
                "environment with the same wrappers, such as model.get_env()"
            )


def _check_used(policy: Any, wrappers: list[Any]) -> None:
    """Statistics stand still in an evaluation, so empty ones would normalise nothing."""
    if not getattr(policy, "num_timesteps", 1):
        return
    for wrapper in wrappers:
        moments = vars(wrapper).get("obs_rms", {})
        each = moments.values() if isinstance(moments, dict) else [moments]
        if vars(wrapper).get("norm_obs", True) and any(getattr(m, "count", 1) < 1 for m in each):
            raise InputError(
                f"the {listed([wrapper])} is new, and has no statistics; use the one from "
                "the training, or restore it (VecNormalize.load)"
            )


def _needs_statistics(policy: Any, model: Model, present: list[Any]) -> bool:
    """Judged by what SB3 keeps of the last observations, in a model and in its file."""
    last, original = policy._last_obs, policy._last_original_obs
    # Off-policy algorithms fill `original` in any case.
    on_policy = not hasattr(policy, "replay_buffer_class")
    if any(is_sb3(w, "VecNormalize") for w in present) and not isinstance(last, np.ndarray):
        return False
    if any(kind_of(w) not in {*FEATURES, "VecNormalize"} for w in present):
        if on_policy or not isinstance(last, np.ndarray):
            scales_rewards = any(is_sb3(w, "VecNormalize") for w in present)
            return on_policy and original is not None and not scales_rewards
        # VecNormalize centres the values, and keeps the bounds of the space that it was given.
        return bool((last < policy.observation_space.low).any())
    if not isinstance(last, np.ndarray):
        return on_policy and original is not None
    return _altered(last, model)


def _altered(observations: np.ndarray, model: Model) -> bool:
    """Whether they cannot be the structure's own, or its features."""
    if observations.shape[1:] == (model.layout.size,):
        beliefs = model.view(observations).belief
        inside = ((observations >= 0) & (observations <= 1 + 1e-6)).all()
        return not (inside and np.allclose(beliefs.sum(-1), 1, atol=0.01))
    if observations.shape[1:] == (Features(model).size,):
        # Two features are functions of the time alone, and normalising breaks their relation.
        shared = observations[:, -len(SHARED_FEATURES) :]
        time, end = (shared[:, SHARED_FEATURES.index(name)] for name in ("time", "end_of_life"))
        return not np.allclose(end, 2 * np.exp((time - 2) * model.horizon / 16), atol=1e-4)
    return False


def _own_name(model_file: Path) -> str:
    return f"{model_file.stem}_vecnormalize.pkl"


def _file_beside(policy: SavedModel) -> Path | None:
    """The model's VecNormalize file: named as SB3's callback or zoo does, or plainly its own."""
    path = policy.path
    checkpoint = re.sub(r"_(\d+_steps)$", r"_vecnormalize_\1", path.stem) + ".pkl"
    for name in (_own_name(path), f"{path.stem}/vecnormalize.pkl", checkpoint):
        if "vecnormalize" in name and (path.parent / name).is_file():
            return path.parent / name
    # Reading a pickle runs code, so only files that are named as statistics are opened.
    named = [p for p in sorted(path.parent.glob("*.pkl")) if re.search("(?i)vec.?norm", p.name)]
    for file in named:
        normaliser = _read(file)
        last, seen = vars(normaliser).get("old_obs"), policy._last_obs
        if not (isinstance(last, np.ndarray) and isinstance(seen, np.ndarray)):
            continue
        if last.shape == seen.shape and np.allclose(normaliser.normalize_obs(last), seen, 0, 1e-5):
            return file
    return None


def _read(file: Path) -> Any:
    try:
        normaliser = pickle.loads(file.read_bytes())
    except OSError as error:
        raise InputError(f"vec_normalize: {file}: {error.strerror}") from None
    except Exception:  # a damaged pickle can raise anything
        normaliser = None
    if not is_sb3(normaliser, "VecNormalize"):
        raise InputError(f"vec_normalize: {file} is damaged, or not from VecNormalize.save()")
    return normaliser


def _behind(policy: Any, statistics: Statistics) -> Normalised:
    file = Path(statistics).expanduser() if isinstance(statistics, str | PathLike) else None
    normaliser = _read(file) if file else statistics
    if not is_sb3(normaliser, "VecNormalize"):
        raise InputError(
            f"vec_normalize: must be a file, a VecNormalize or false, got {statistics!r}"
        )
    _check_used(policy, [normaliser])
    theirs, ours = normaliser.observation_space.shape, policy.observation_space.shape
    if normaliser.norm_obs and theirs != ours:
        raise InputError(
            f"vec_normalize: is for observations of shape {theirs}, and the model takes {ours}"
        )
    return Normalised(policy, normaliser, file)
