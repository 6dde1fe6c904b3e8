"""From a path, a dict or a spec to a spec that refers to no other file."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

from ..deterioration.choice import laws_named_in
from ..errors import InputError
from ..files.unused import UnusedInputWarning
from .base import keyword, validated
from .capacity_table import read_capacities
from .files import read_yaml
from .limits import Limits
from .plausibility import likely_mistakes, unused_entries
from .register import with_register
from .structure import Spec
from .system import Group

SpecSource = Spec | Mapping[str, Any] | str | os.PathLike[str]
# A spec is handed on through several loads, and should warn at the first alone.
_loaded: WeakValueDictionary[int, Spec] = WeakValueDictionary()


def load_spec(source: SpecSource) -> Spec:
    """Validate a spec given as a YAML file's path, as a dict, or as a `Spec`.

    One that is valid but plainly mistaken gets a warning that names the likely cause.
    """
    folder = Path.cwd()
    if isinstance(source, Spec):
        spec = source
    elif isinstance(source, Mapping):
        spec = _from_data(source, folder, "spec")
    elif isinstance(source, str | os.PathLike):
        path = Path(source).expanduser()
        folder = path.parent
        spec = _from_data(read_yaml(path), folder, path)
    else:
        raise InputError(f"spec: must be a path, a dict or a Spec, got {source!r}")
    whole = spec.model_copy(update={"system": _with_tables_read(spec.system, folder)})
    if id(spec) not in _loaded:
        for mistake in likely_mistakes(whole):
            warnings.warn(mistake, stacklevel=2)
        for unused in unused_entries(whole):
            warnings.warn(UnusedInputWarning(unused), stacklevel=2)
    _loaded[id(whole)] = whole
    return whole


def _from_data(data: Mapping[str, Any], folder: Path, source: object) -> Spec:
    data = {
        key: _with_files_read(value, folder) if keyword(key) == "deterioration" else value
        for key, value in data.items()
    }
    for key, value in data.items():
        if keyword(key) == "components" and isinstance(value, str | os.PathLike):
            path = folder / os.path.expanduser(value)
            if not os.path.exists(path):
                raise InputError(
                    f"components: must be a list or a register's file, and {path} does not exist"
                )
            return with_register(data, key, path, source)
    return validated(Spec, dict(data), source)


def _with_files_read(entries: Any, folder: Path) -> Any:
    read = {
        name: law.with_files_read(entries[name], folder)
        for name, law in laws_named_in(entries).items()
        if isinstance(entries[name], dict)
    }
    return entries | read if read else entries


def _with_tables_read(group: Group, folder: Path) -> Group:
    if group.table is not None and group.members:
        capacities = read_capacities(group.table, folder, list(group.members))
        return group.model_copy(update={"table": None, "capacities_kn": capacities})
    if group.of:
        parts = [_with_tables_read(p, folder) if isinstance(p, Group) else p for p in group.of]
        return group.model_copy(update={"of": parts})
    return group


def with_limits(spec: Spec, limits: Limits | Mapping[str, Any] | None) -> Spec:
    """Each limit that is given replaces the spec's own; None as its value lifts that limit."""
    if isinstance(limits, Limits):
        limits = limits.model_dump(exclude_none=True)
    if limits is not None and not isinstance(limits, Mapping):
        raise InputError(f"limits: must be a mapping such as {{'budget': 100}}, got {limits!r}")
    if not limits:
        return spec
    own = spec.limits.model_dump(exclude_none=True) if spec.limits else {}
    given = {keyword(key): value for key, value in limits.items()}
    if isinstance(budget := given.get("budget"), Mapping):
        given["budget"] = own.get("budget", {}) | dict(budget)
    return validated(Spec, spec.as_data() | {"limits": own | given}, spec.name)
