"""The structures of the papers. A function edits its preset's file by the given keywords."""

from collections.abc import Callable
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, UnknownKeyword, one_of, whole_number
from ..base import validated
from ..component import MAX_COMPONENTS
from ..files import read_yaml
from ..loading import SpecSource, load_spec, with_limits
from ..structure import Spec

_FOLDER = Path(__file__).parent
FILES = {path.stem: path for path in sorted(_FOLDER.glob("*.yaml"))}
# An example with a register and records has a folder of its own.
FILES |= {path.parent.name: path for path in sorted(_FOLDER.glob("*/structure.yaml"))}
# Morato et al. 2023, section 5.1.
_CAMPAIGN_COSTS = {"campaign": 5, "inspection": 0.2}


def _unequal_correlation() -> np.ndarray:
    """Three groups: 0.8 within one, 0.6 between neighbours, 0.4 between first and last."""
    group = np.repeat([0, 1, 2], [2, 3, 5])
    matrix = np.array([0.8, 0.6, 0.4])[np.abs(group[:, None] - group)]
    np.fill_diagonal(matrix, 1)
    return matrix


def _morato(data: dict[str, Any], rho: Any, campaign: bool, filter: str | None) -> Spec:
    if not isinstance(campaign, bool | np.bool_):
        raise InputError(f"campaign: must be true or false, got {campaign!r}")
    if campaign:
        data["costs"] |= _CAMPAIGN_COSTS
    if isinstance(rho, str):
        raise InputError(f"rho: must be a number or a matrix, got {rho!r}")
    if rho is not None:
        data["correlation"]["initial"] = rho.tolist() if hasattr(rho, "tolist") else rho
    if filter is not None:
        data["filter"] = filter
    return load_spec(validated(Spec, data, data["name"]))


def zayas(rho: Any = None, campaign: bool = False, filter: str | None = None) -> Spec:
    return _morato(read_yaml(FILES["zayas"]), rho, campaign, filter)


def k_out_of_n(
    n: int | None = None,
    k: int | None = None,
    rho: Any = None,
    campaign: bool = False,
    filter: str | None = None,
) -> Spec:
    data = read_yaml(FILES["k_out_of_n"])
    hotspots = data["components"][0]
    n = hotspots["count"] = whole_number(
        "n", hotspots["count"] if n is None else n, 1, MAX_COMPONENTS
    )
    data["system"]["k"] = max(n - 1, 1) if k is None else whole_number("k", k, 1)
    data["name"] = f"{data['system']['k']}-out-of-{n} system"
    if isinstance(rho, str):
        one_of("rho", rho, ["unequal"])
        rho = _unequal_correlation()
        if n != len(rho):
            raise InputError(f"rho: 'unequal' is defined for n = {len(rho)}, not {n}")
    return _morato(data, rho, campaign, filter)


def jacket() -> Spec:
    return load_spec(FILES["jacket"])


def jacket_repair(repair: str | None = None) -> Spec:
    data = read_yaml(FILES["jacket_repair"])
    if repair is not None:
        data["repair"] = one_of("repair", repair, ["imperfect", "perfect"])
    return load_spec(data)


def tubular_joint(case: str = "1d", threshold: float | None = None) -> Spec:
    data = read_yaml(FILES["tubular_joint_" + one_of("case", case, ["1d", "2d", "fad"])])
    if threshold is not None:
        data["inspection"]["detection"]["threshold"] = threshold
    return load_spec(data)


def fatigue_element() -> Spec:
    return load_spec(FILES["fatigue_element"])


def custom(spec: SpecSource | None = None) -> Spec:
    if spec is None:
        raise InputError("spec: a custom structure needs one, as a path, a dict or a Spec")
    return load_spec(spec)


_BUILDERS: dict[str, Callable[..., Spec]] = {
    builder.__name__: builder
    for builder in (
        zayas,
        k_out_of_n,
        jacket,
        jacket_repair,
        tubular_joint,
        fatigue_element,
        custom,
    )
}


def preset(name: str, /, **keywords: Any) -> Spec:
    """The spec behind `env=NAME`, with that environment's keywords, and any `limits`."""
    limits = keywords.pop("limits", None)
    builder = _BUILDERS[one_of("env", name, _BUILDERS)]
    known = signature(builder).parameters
    for key in keywords:
        if key not in known:
            raise UnknownKeyword.of(name, key, [*known, "limits"])
    return with_limits(builder(**keywords), limits)
