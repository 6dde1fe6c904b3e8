"""Why Hydra refused a command's options, in the user's terms."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any

from hydra import compose, initialize_config_module
from hydra.errors import HydraException, MissingConfigException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from imp_gym.errors import InputError, suggestion

from .arguments import Arguments, parsed
from .launchers import version_base

_RAISE_ERRORS = "HYDRA_FULL_ERROR"  # without it, Hydra prints its own text and exits
_LAUNCHER_EXTRAS = {
    "joblib": "sweep",
    "ray": "ray",
    "submitit_slurm": "slurm",
    "submitit_local": "slurm",
}
_MOST_VALUES_TRIED = 20


@contextmanager
def explained(command: str, arguments: Arguments) -> Iterator[None]:
    """Turns a refusal by Hydra or OmegaConf into an `InputError` that names the option."""
    # A sweep creates its folder before it looks at the options, so they are tried first.
    if arguments.sweep and (cause := _first_refused(command, arguments)):
        raise InputError(cause)
    was_unset = _RAISE_ERRORS not in os.environ
    os.environ[_RAISE_ERRORS] = "1"
    try:
        yield
    except MissingConfigException as error:
        raise InputError(_unknown_choice(error)) from None
    except (HydraException, OmegaConfBaseException, ValueError, AssertionError) as error:
        if cause := _first_refused(command, arguments):
            raise InputError(cause) from None
        if isinstance(error, HydraException | OmegaConfBaseException):
            options = " ".join([*arguments.overrides, *arguments.flags])
            raise InputError(f"cannot run with the options {options}; see --help") from None
        raise
    finally:
        if was_unset:
            del os.environ[_RAISE_ERRORS]


def unresolved(config: Any, error: OmegaConfBaseException) -> InputError:
    """The error for a value such as `${nope}` or `???`, which OmegaConf could not fill in."""
    value: Any = OmegaConf.to_container(config)
    key = str(error.full_key).partition("[")[0]
    for part in key.split("."):
        value = value.get(part) if isinstance(value, dict) else value
    if value == "???":
        return InputError(f"{key}: needs a value in place of ???")
    return InputError(f"{key}: cannot fill in {value}, as ${{NAME}} must name another option")


def _unknown_choice(error: MissingConfigException) -> str:
    path = error.missing_cfg_file or ""
    group, _, name = path.rpartition("/") if path.startswith("hydra/") else path.partition("/")
    if group == "hydra/launcher" and name in _LAUNCHER_EXTRAS:
        return f"{group}: '{name}' needs imp-gym's '{_LAUNCHER_EXTRAS[name]}' extra; install it"
    if not error.options:
        return f"there is no config called '{path}'"
    hint = suggestion(name, error.options)
    if group == "env" and name.endswith((".yaml", ".yml")):
        hint = f"for a file of your own, write env=custom env.spec={name}"
    return f"{group}: unknown value '{name}'; {hint}"


def _first_refused(command: str, arguments: Arguments) -> str | None:
    """Adds the options one by one, since Hydra's exceptions do not say which one failed."""
    if arguments.own_configs:
        return None
    # Groups come first, as they decide which other options there are.
    ordered = sorted(arguments.overrides, key=lambda override: "." in override.partition("=")[0])
    accepted: list[str] = []
    with initialize_config_module("imp_agents.conf", **version_base()):
        config = compose(command, return_hydra_config=True)
        for override in ordered:
            for single in _each_value(override):
                try:
                    extended = compose(command, [*accepted, single], return_hydra_config=True)
                except MissingConfigException as error:
                    return _unknown_choice(error)
                except (HydraException, OmegaConfBaseException, ValueError, AssertionError):
                    return _cause(single, OmegaConf.to_container(config))
                config = extended
            accepted += _each_value(override)[-1:]
        try:
            OmegaConf.select(config, "out", throw_on_missing=True)
        except OmegaConfBaseException as error:
            if "${hydra:" in str(accepted):  # only a running Hydra can fill that in
                return None
            return str(unresolved(config, error))
    return None


def _each_value(text: str) -> list[str]:
    override = parsed(text)
    if override is None or not override.is_sweep_override():
        return [text]
    if "glob(" in text:  # only Hydra's own loader can list these
        return []
    values = islice(override.sweep_string_iterator(), _MOST_VALUES_TRIED)
    return [f"{text.partition('=')[0]}={value}" for value in values]


def _cause(override: str, options: Any) -> str:
    written, _, value = override.partition("=")
    key = written.lstrip("+~")
    parts = key.split(".")
    if written.startswith("~"):
        return f"option '{key}' cannot be removed"
    for depth, part in enumerate(parts):
        parent = ".".join(parts[:depth])
        if not isinstance(options, dict):
            return f"unknown option '{key}'; set '{parent}' as a whole"
        if part not in options:
            chosen = f" for {parent}={options['name']}" if depth and "name" in options else ""
            known = [name for name in options if name not in ("hydra", "name")]
            return f"unknown option '{key}'{chosen}; {_hint(part, known, options)}"
        options = options[part]
    if written != key:
        return f"option '{key}' exists already; write it without '+'"
    return f"{key}: cannot be {value or 'empty'}; --help shows its default"


def _hint(name: str, known: list[str], options: dict[str, Any]) -> str:
    for group in known:
        if isinstance(options[group], dict) and name in options[group]:
            return f"did you mean '{group}.{name}'?"
    return suggestion(name, known)
