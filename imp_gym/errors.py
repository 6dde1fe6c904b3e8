"""The error raised for anything a user can put right."""

from collections.abc import Iterable
from difflib import get_close_matches

import numpy as np


class InputError(ValueError):
    """Bad input. The message names the field and the cause, and needs no traceback."""


class UnknownKeyword(InputError, TypeError):
    """Also what Python raises for one: TorchRL tries keywords, and looks for these words."""

    @classmethod
    def of(cls, owner: str, keyword: str, known: Iterable[str]) -> "UnknownKeyword":
        return cls(
            f"{owner}: unknown option '{keyword}'; {suggestion(keyword, known)} "
            f"(unexpected keyword argument '{keyword}')"
        )


def suggestion(name: object, known: Iterable[str]) -> str:
    """The end of an "unknown name" message: the nearest known name, or else some of them."""
    names = {candidate.casefold(): candidate for candidate in known}
    near = get_close_matches(str(name).casefold(), names, n=1)
    if near:
        return f"did you mean '{names[near[0]]}'?"
    listed = list(names.values())
    return "known: " + (", ".join(listed[:16]) or "none") + (", ..." if len(listed) > 16 else "")


def whole_number(name: str, value: object, low: int, high: int | None = None) -> int:
    """`value` as an int, if it is one within the bounds."""
    whole = hasattr(value, "__index__") or (isinstance(value, float) and value.is_integer())
    if whole and not isinstance(value, bool):
        number = int(value)  # type: ignore[call-overload]
        if low <= number and (high is None or number <= high):
            return int(number)
    bounds = f"of at least {low:,}" if high is None else f"from {low:,} to {high:,}"
    raise InputError(f"{name}: must be a whole number {bounds}, got {value!r}")


def real_number(name: str, value: object, low: float, high: float = float("inf")) -> float:
    """`value` as a float, if it is a number within the bounds."""
    if hasattr(value, "__float__") and not isinstance(value, bool) and low <= float(value) <= high:
        return float(value)
    bounds = f"of at least {low:g}" if high == float("inf") else f"from {low:g} to {high:g}"
    raise InputError(f"{name}: must be a number {bounds}, got {value!r}")


def true_or_false(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name}: must be true or false, got {value!r}")
    return bool(value)


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    """`value`, if it is among the choices."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name}: unknown value {value!r}; {suggestion(value, choices)}")
    return value
