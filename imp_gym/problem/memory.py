"""Refusing what would not fit in memory, before any of it is allocated."""

import os

from ..errors import InputError
from ..spec.structure import Spec

DEFAULT_LIMIT_GB = 4.0
SMALLEST_USEFUL_BATCH = 16


def check_memory(what: str, size_bytes: float, remedy: str) -> None:
    setting = os.environ.get("IMP_GYM_MEMORY_GB") or DEFAULT_LIMIT_GB
    try:
        limit = float(setting)
    except ValueError:
        raise InputError(f"IMP_GYM_MEMORY_GB: must be a number, got {setting!r}") from None
    if size_bytes > limit * 1e9:
        raise InputError(
            f"{what} needs about {size_bytes / 1e9:,.1f} GB of memory, over the limit of "
            f"{limit:g} GB; {remedy}, or raise IMP_GYM_MEMORY_GB"
        )


def check_spec_size(spec: Spec, factor_states: int, system_bytes: int) -> None:
    """The tables, and a small batch of episodes."""
    models = [spec.deterioration_of(component) for component in spec.components]
    states = max(model.state_count for model in models)
    kinds = {
        (repr(model), repr(c.detection), c.repair, *(c.inspections or ()), *(c.repairs or ()))
        for c, model in zip(spec.components, models, strict=True)
    }
    tables = 8 * len(kinds) * spec.horizon_years * states**2
    episode = 8 * len(spec.component_names) * (states + 11) * (factor_states + 1)
    needed = tables + system_bytes + SMALLEST_USEFUL_BATCH * episode
    check_memory(f"'{spec.name}'", needed, "use fewer components, bins or factor nodes")
