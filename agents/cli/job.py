"""One command's options, and the folder it writes to."""

import os
import shlex
import subprocess
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import count
from pathlib import Path
from typing import Any, Self

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from imp_gym.errors import InputError, suggestion, whole_number
from imp_gym.spec.files import read_yaml

from ..resources.effort import MAX_EPISODES
from .option_errors import unresolved

_RESULTS = ("result.json", "advice.json", "audit.json", "summary.json", "problem.pomdp")


def for_shell(path: Path) -> str:
    """The path as it must be typed in a command that we suggest."""
    return subprocess.list2cmdline([path]) if os.name == "nt" else shlex.quote(str(path))


@dataclass(frozen=True)
class Job:
    config: dict[str, Any]
    #: The options that the user typed, as typed. Groups count, under their name.
    given: dict[str, str] = field(default_factory=dict)
    in_sweep: bool = False

    @classmethod
    def from_hydra(cls, command: str, composed: Any) -> Self:
        try:
            config: Any = OmegaConf.to_container(composed, resolve=True, throw_on_missing=True)
        except OmegaConfBaseException as error:
            raise unresolved(composed, error) from None
        hydra = HydraConfig.get()
        given = {
            key.lstrip("+~"): value
            for key, _, value in (o.partition("=") for o in hydra.overrides.task)
        }
        own = read_yaml(Path(str(files("imp_agents.conf") / f"{command}.yaml")))
        groups = [next(iter(entry)) for entry in own.pop("defaults") if isinstance(entry, dict)]
        known = {*own, *groups, "out", "overwrite"}
        for key in set(config) - known:
            raise InputError(f"unknown option '{key}'; {suggestion(key, known)}")
        for key in known - set(config):
            raise InputError(f"option '{key}' cannot be removed")
        for group in groups:
            for key in ("name", "accounting") if group == "env" else ("name",):
                if not isinstance(config[group], dict) or key not in config[group]:
                    raise InputError(f"option '{group}.{key}' cannot be removed")
        in_sweep = hydra.mode == RunMode.MULTIRUN
        if in_sweep:
            config["out"], given["out"] = hydra.runtime.output_dir, hydra.runtime.output_dir
        return cls(config, given, in_sweep)

    def __getitem__(self, key: str) -> Any:
        return self.config[key]

    def whole(self, key: str, low: int, high: int | None = None) -> int:
        return whole_number(key, self.config[key], low, high)

    def episodes(self, fewest: int = 1) -> int:
        return self.whole("episodes", fewest, MAX_EPISODES)

    def path(self, key: str) -> Path:
        value = self.config[key]
        if not isinstance(value, str | int) or value == "":
            raise InputError(f"{key}: needs a path, as in {key}=PATH; got {value!r}")
        return Path(str(value)).expanduser()

    def mentions(self, group: str) -> bool:
        """Whether the user chose this group or set one of its options."""
        return any(key.split(".")[0] == group for key in self.given)

    def has_result(self) -> bool:
        """Whether `out` holds the file that a command writes last."""
        return any((self.path("out") / name).exists() for name in _RESULTS)

    def check_output_folder(self) -> None:
        """Refuse a folder that holds an earlier result, unless `overwrite` allows that."""
        folder = self.path("out")
        if not isinstance(self["overwrite"], bool):
            raise InputError(f"overwrite: must be true or false, got {self['overwrite']!r}")
        if "out" not in self.given:
            return
        if folder.is_file():
            raise InputError(f"out: {folder} is a file, not a folder")
        earlier = [name for name in ("run.json", *_RESULTS) if (folder / name).exists()]
        if earlier and not self["overwrite"]:
            unfinished = earlier == ["run.json"]
            held = "an unfinished run" if unfinished else earlier[-1]
            remedy = f"resume={for_shell(folder)} goes on with it"
            remedy = remedy if unfinished else "choose another out="
            raise InputError(
                f"out: {folder} already holds {held}; {remedy}, or pass overwrite=true"
            )

    def output_folder(self) -> Path:
        """Checked and created here."""
        self.check_output_folder()
        folder = self.path("out")
        if "out" not in self.given:
            for attempt in count(1):
                candidate = folder.with_name(f"{folder.name}_{attempt}") if attempt > 1 else folder
                if not candidate.exists():
                    candidate.mkdir(parents=True)
                    return candidate
        folder.mkdir(parents=True, exist_ok=True)
        return folder
