"""Gymnasium's record of how an environment was made, for keywords that are not plain data."""

import json
from dataclasses import fields
from datetime import date
from enum import Enum
from os import PathLike, fspath
from typing import Any

from gymnasium.envs.registration import EnvSpec
from pydantic import BaseModel


class _EnvSpecOfObjects(EnvSpec):
    """An `EnvSpec` whose keywords stay as given, and become plain data only in its JSON."""

    def to_json(self) -> str:
        plain = json.loads(json.dumps(self.kwargs, default=_as_data))
        return EnvSpec(**_arguments(self) | {"kwargs": plain}).to_json()


class HasEnvSpec:
    """Gymnasium sets `spec` after it has built the environment."""

    @property
    def spec(self) -> EnvSpec | None:
        return vars(self).get("spec")

    @spec.setter
    def spec(self, given: EnvSpec | None) -> None:
        if isinstance(given, EnvSpec):
            try:
                json.dumps(given.kwargs)
            except TypeError:
                given = _EnvSpecOfObjects(**_arguments(given))
        vars(self)["spec"] = given


def _arguments(spec: EnvSpec) -> dict[str, Any]:
    return {field.name: getattr(spec, field.name) for field in fields(spec) if field.init}


def _as_data(value: Any) -> Any:
    if isinstance(value, BaseModel):  # a Spec, or a part of one
        return value.model_dump(mode="json", exclude_none=True)
    if isinstance(value, PathLike):
        return fspath(value)
    if isinstance(value, Enum):
        return value.value
    if isinstance(value, date):
        return str(value)
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"a keyword of type {type(value).__name__} cannot be written as JSON")
