"""Learning agents take their defaults from conf/agent/, in Python as on the command line."""

from importlib.resources import files
from pathlib import Path
from typing import Any

from imp_gym.spec.base import Validated, validated
from imp_gym.spec.files import read_yaml


def read_settings(cls: type[Validated], config: str, overrides: dict[str, Any]) -> Validated:
    defaults = read_yaml(Path(str(files("imp_agents.conf") / "agent" / f"{config}.yaml")))
    del defaults["name"]
    groups = {
        key: defaults[key] | own
        for key, own in overrides.items()
        if isinstance(own, dict) and isinstance(defaults.get(key), dict)
    }
    return validated(cls, defaults | overrides | groups, "agent")
