"""A rule's parameters, each of which is either given or left to its search."""

from collections.abc import Callable
from typing import Any


def if_given(check: Callable[..., Any], name: str, value: Any, *bounds: float) -> Any:
    """The checked value, or None for one that is left open."""
    return None if value is None else check(f"agent.{name}", value, *bounds)
