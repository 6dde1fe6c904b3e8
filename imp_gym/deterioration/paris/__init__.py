"""Fatigue cracks that grow by Paris' law, with its own fast ways to sum over them."""

from . import law  # noqa: F401
