"""The structures of the papers. A function edits its preset's file by the given keywords."""

from collections.abc import Callable
from functools import partial
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, UnknownKeyword, one_of, true_or_false, whole_number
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
# Leroy et al. 2023.
_FARM_CAMPAIGN, _FARM_INSPECTIONS = 5, {"top": 0.2, "middle": 1}


def _unequal_correlation() -> np.ndarray:
    """Three groups: 0.8 within one, 0.6 between neighbours, 0.4 between first and last."""
    group = np.repeat([0, 1, 2], [2, 3, 5])
    matrix = np.array([0.8, 0.6, 0.4])[np.abs(group[:, None] - group)]
    np.fill_diagonal(matrix, 1)
    return matrix


def _morato(data: dict[str, Any], rho: Any, campaign: bool, filter: str | None) -> Spec:
    if true_or_false("campaign", campaign):
        data["costs"] |= _CAMPAIGN_COSTS
    if isinstance(rho, str):
        raise InputError(f"rho: must be a number or a matrix, got {rho!r}")
    if rho is not None:
        data["correlation"]["initial"] = rho.tolist() if hasattr(rho, "tolist") else rho
    if filter is not None:
        data["filter"] = filter
    return load_spec(validated(Spec, data, data["name"]))


def zayas(
    rho: Any = None, campaign: bool = False, filter: str | None = None, version: int = 0
) -> Spec:
    name = ("zayas", "zayas_v1")[whole_number("version", version, 0, 1)]
    return _morato(read_yaml(FILES[name]), rho, campaign, filter)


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


def imprl(n: int = 4, k: int | None = None) -> Spec:
    n = whole_number("n", n, 4, 5)
    data = read_yaml(FILES[f"imprl_{n}"])
    k = data["system"]["k"] = whole_number("k", data["system"]["k"] if k is None else k, 1, n)
    return load_spec(data | {"name": f"imprl {k}-out-of-{n}"})


def wind_farm(turbines: int = 5, campaign: bool = False) -> Spec:
    data = read_yaml(FILES["imp_marl_turbine"])
    welds = data["components"]
    turbines = whole_number("turbines", turbines, 1, MAX_COMPONENTS // len(welds))
    if true_or_false("campaign", campaign):
        data["costs"]["campaign"] = _FARM_CAMPAIGN
        for weld in welds[: len(_FARM_INSPECTIONS)]:
            weld["inspection_cost"] = _FARM_INSPECTIONS[weld["name"]]
    farm = [[w | {"name": f"{w['name']} {n}"} for w in welds] for n in range(1, turbines + 1)]
    groups = [data["system"] | {"of": [weld["name"] for weld in own]} for own in farm]
    data["components"] = [weld for own in farm for weld in own]
    data["name"] = f"Wind farm of {turbines} turbine{'s' * (turbines > 1)}"
    return load_spec(data | {"system": {"type": "sum", "of": groups}})


def custom(spec: SpecSource | None = None) -> Spec:
    if spec is None:
        raise InputError("spec: a custom structure needs one, as a path, a dict or a Spec")
    return load_spec(spec)


def _from_file(path: Path) -> Callable[..., Spec]:
    return lambda: load_spec(path)


_BUILDERS: dict[str, Callable[..., Spec]] = {
    builder.__name__: builder
    for builder in (
        zayas,
        k_out_of_n,
        jacket,
        jacket_repair,
        tubular_joint,
        fatigue_element,
        imprl,
        wind_farm,
        custom,
    )
}
# A file's name means that file, and not the default of the builder whose name is nearest.
_BUILDERS = {name: _from_file(path) for name, path in FILES.items()} | _BUILDERS
_BUILDERS["zayas_v1"] = partial(zayas, version=1)


def preset(name: str, /, **keywords: Any) -> Spec:
    """The spec behind `env=NAME`, with that environment's keywords, and any `limits`.

    The name may also be that of an example which `imp-gym init` writes, such as `zayas_v1`.
    """
    limits = keywords.pop("limits", None)
    builder = _BUILDERS[one_of("env", name, _BUILDERS)]
    known = signature(builder).parameters
    for key in keywords:
        if key not in known:
            raise UnknownKeyword.of(name, key, [*known, "limits"])
    return with_limits(builder(**keywords), limits)
