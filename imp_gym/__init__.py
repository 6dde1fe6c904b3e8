"""Inspection and maintenance planning for deteriorating structures, as Gymnasium environments.

Importing the package registers the environments. Everything else loads on first use.
"""

from importlib import import_module, metadata
from typing import TYPE_CHECKING, Any

import gymnasium

from .errors import InputError

if TYPE_CHECKING:
    from .deterioration.paths import sample_paths
    from .envs.wrappers import ComponentFeatures, VectorComponentFeatures
    from .filter import Filter
    from .model import Model
    from .problem.history import History
    from .records.likelihood import log_likelihood
    from .records.reading import read_records
    from .spec.loading import load_spec
    from .spec.presets import preset
    from .spec.structure import Spec

__all__ = [
    "ComponentFeatures",
    "Filter",
    "History",
    "InputError",
    "Model",
    "Spec",
    "VectorComponentFeatures",
    "load_spec",
    "log_likelihood",
    "preset",
    "read_records",
    "sample_paths",
]
_MODULES = {
    "ComponentFeatures": "envs.wrappers",
    "Filter": "filter",
    "History": "problem.history",
    "Model": "model",
    "Spec": "spec.structure",
    "VectorComponentFeatures": "envs.wrappers",
    "load_spec": "spec.loading",
    "log_likelihood": "records.likelihood",
    "preset": "spec.presets",
    "read_records": "records.reading",
    "sample_paths": "deterioration.paths",
}
_PRESETS: dict[str, dict[str, Any]] = {
    "Zayas-v0": {"preset": "zayas"},
    "Zayas-v1": {"preset": "zayas", "version": 1},
    "KOutOfN-v0": {"preset": "k_out_of_n"},
    "Jacket-v0": {"preset": "jacket"},
    "JacketRepair-v0": {"preset": "jacket_repair"},
    "TubularJoint-v0": {"preset": "tubular_joint"},
    "FatigueElement-v0": {"preset": "fatigue_element"},
    "Imprl-v0": {"preset": "imprl"},
    "WindFarm-v0": {"preset": "wind_farm"},
    "Custom-v0": {"preset": "custom"},
}

for _id, _keywords in _PRESETS.items():
    gymnasium.register(
        f"imp_gym/{_id}",
        entry_point="imp_gym.envs.single:StructureEnv",
        vector_entry_point="imp_gym.envs.vector:StructureVectorEnv",
        kwargs=_keywords,
    )


def _version() -> str:
    try:
        return metadata.version("imp-gym")
    except metadata.PackageNotFoundError:  # a checkout that is only on the path
        return "0+unknown"


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return _version()
    if name not in _MODULES:
        raise AttributeError(f"module 'imp_gym' has no attribute '{name}'")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)
