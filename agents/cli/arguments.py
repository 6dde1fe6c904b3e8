"""From what a user types to what Hydra's grammar accepts.

That grammar refuses most letters and brackets in a bare value, and reads a comma as a sweep and
`1e3` as a number. Paths have all of these, so they are quoted here.
"""

import os
import re
from typing import NamedTuple, NoReturn

from hydra._internal.utils import get_args_parser
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from imp_gym.errors import InputError

from .launchers import launcher_defaults

_PATHS = ("out", "run", "resume", "records", "policy", "frame", "runs", "env.spec", "vec_normalize")
_LISTS = ("runs", "baselines", "only")
_GROUPS = ("env", "agent")
_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_BRACKETED = r"\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\([^()]*\)|\{[^{}]*\}"
_SWEEP_FUNCTION = r"(choice|range|sort|shuffle|glob)\(.*\)"


class Arguments(NamedTuple):
    overrides: list[str]
    flags: list[str]
    sweep: bool = False
    #: Whether Hydra is told to look for configs beyond those that imp-gym ships.
    own_configs: bool = False


def read_arguments(command: str, typed: list[str]) -> Arguments:
    def refuse(cause: str) -> NoReturn:
        raise InputError(f"{cause}; options are KEY=VALUE, as `imp-gym {command} --help` lists")

    parser = get_args_parser()
    parser.error = refuse  # type: ignore[method-assign,assignment]
    known, unknown = parser.parse_known_intermixed_args(typed)
    if unknown:
        refuse(f"unknown flag '{unknown[0]}'")
    modes = (known.run, known.multirun, known.cfg, known.info, known.shell_completion)
    if sum(map(bool, modes)) > 1:
        refuse("give only one of --run, --multirun, --cfg, --info and --shell-completion")
    if known.resolve and not (known.cfg or known.help):
        refuse("--resolve needs --cfg or --help")
    if known.config_dir and not os.path.isdir(known.config_dir):
        raise InputError(f"--config-dir: {known.config_dir} is no folder")
    flags = [argument for argument in typed if argument not in known.overrides]
    if known.shell_completion:  # its arguments are not options
        return Arguments(known.overrides, flags)
    sweep = known.multirun or "hydra.mode=MULTIRUN" in known.overrides
    options = known.overrides
    if command == "init":  # Hydra keeps `env` for the group, which does not hold the examples
        options = [re.sub("^env=", "preset=", option) for option in options]
    own_configs = bool(known.config_dir or known.config_path or known.config_name) or any(
        option.startswith("hydra.searchpath=") for option in options
    )
    overrides = [_override(option, sweep, own_configs) for option in options]
    return Arguments(overrides + launcher_defaults(overrides), flags, sweep, own_configs)


def parsed(override: str) -> Override | None:
    try:
        return OverridesParser.create().parse_override(override)
    except HydraException:
        return None


def _override(option: str, sweep: bool, own_configs: bool) -> str:
    written, equals, value = option.partition("=")
    key = written.lstrip("+~")
    if not key or not (equals or written.startswith("~")):
        raise InputError(
            f"'{option}' is not KEY=VALUE; write no space around '=', "
            'and put a value with spaces in quotes, as in out="my run"'
        )
    if parsed(f"{written}=0") is None:
        raise InputError(f"unknown option '{written}'; --help lists the options")
    if not equals:
        return option
    if key in _PATHS or key in _LISTS:
        value = _paths(key, value, sweep)
    elif (plain := parsed(option)) is None or (plain.is_sweep_override() and os.path.exists(value)):
        if value.lstrip()[:1] in "[{'\"" and not os.path.exists(value):
            raise InputError(f"{key}: cannot read {value}; check its brackets, quotes and commas")
        value = ",".join(map(_text, _split(value))) if sweep else _quoted(value)
    override = parsed(f"{written}={value}")
    if override is None:
        raise InputError(f"{key}: cannot read {value}; check its brackets, quotes and commas")
    if override.is_sweep_override():
        _check_sweep(key, option, override, sweep)
    elif key in _GROUPS and not own_configs and not isinstance(override.value(), str | dict):
        raise InputError(f"{key}: must be one name, got {value}; -m {key}=A,B runs several")
    return f"{written}={value}"


def _check_sweep(key: str, option: str, override: Override, sweep: bool) -> None:
    if not sweep:
        raise InputError(
            f"{option} gives several values; add -m to run each, or write a list as {key}=[A,B]. "
            "Numbers take a decimal point, and no thousands separators"
        )
    if override.is_hydra_override() or not override.is_discrete_sweep():
        raise InputError(f"{option}: a sweep needs a list or a range of one of imp-gym's options")


def _paths(key: str, value: str, sweep: bool) -> str:
    """A path, a list of them, or a sweep over either."""
    if value in ("", "null") or (key == "vec_normalize" and value.lower() in ("true", "false")):
        return value
    if os.path.exists(os.path.expanduser(value)):
        return _quoted(value) if key in _PATHS else _text(value)
    if sweep and re.fullmatch(_SWEEP_FUNCTION, value):
        return value
    several = key in _LISTS or (sweep and key != "out")
    return ",".join(_path_or_list(key, part) for part in (_split(value) if several else [value]))


def _path_or_list(key: str, value: str) -> str:
    if key in _LISTS and value.startswith("[") and not os.path.exists(value):
        if not value.endswith("]"):
            raise InputError(
                f"{key}: the list {value} has no closing bracket; "
                f'put a list with spaces in quotes, as in "{key}=[A, B]"'
            )
        return f"[{','.join(map(_text, filter(None, _split(value[1:-1]))))}]"
    if value == "null" or re.fullmatch(_QUOTED, value):
        return value
    return _quoted(value) if key in _PATHS else _text(value)


def _split(text: str) -> list[str]:
    """Split at commas, except those in quotes, in brackets, or in a path that exists."""
    pieces = [""]
    for token in re.findall(rf"(?:^|(?<=[,\[ ]))(?:{_QUOTED})|{_BRACKETED}|.", text, re.S):
        if token == ",":
            pieces.append("")
        else:
            pieces[-1] += token
    parts = []
    while pieces:
        joined = {n: ",".join(pieces[:n]).strip() for n in range(1, len(pieces) + 1)}
        count = max((n for n, path in joined.items() if _names_a_file(path)), default=1)
        parts.append(joined[count])
        del pieces[:count]
    return parts


def _names_a_file(text: str) -> bool:
    return os.path.exists(os.path.expanduser(re.sub(r"(?<=\.py):\w+$", "", text)))


def _text(text: str) -> str:
    """Quoted only if Hydra would not read it as this very text."""
    bare = parsed(f"key={text}")
    same = bare is not None and not bare.is_sweep_override() and bare.value() == text
    plain = same and not re.search(r"\\|\$\{", text)
    return text if plain or re.fullmatch(_QUOTED, text) else _quoted(text)


def _quoted(text: str) -> str:
    if "${" in text and (_names_a_file(text) or not _is_interpolation(text)):
        text = re.sub(r"(\\*)\$\{", r"\1\1\\${", text)
    return QuotedString(text, Quote.single).with_quotes()


def _is_interpolation(text: str) -> bool:
    try:
        OmegaConf.create({"key": text})
    except OmegaConfBaseException:
        return False
    return True
