"""What pydantic finds wrong, said in the terms of the user's file."""

import re
from typing import Any

from pydantic import ValidationError

from ..errors import suggestion

_MOST_PROBLEMS = 8
_LONGEST_VALUE = 60
_DEMANDS = {
    "greater_than": "must be greater than {gt}",
    "greater_than_equal": "must be greater than or equal to {ge}",
    "less_than": "must be less than {lt}",
    "less_than_equal": "must be less than or equal to {le}",
    "multiple_of": "must be a multiple of {multiple_of}",
    "finite_number": "must be a finite number",
    "string_too_short": "must not be empty",
    "string_too_long": "must have at most {max_length} characters",
    "none_required": "must be left out",
}
# By the first word of pydantic's error type, as in `int_parsing` and `int_from_float`.
_KINDS = {
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "string": "text",
    "path": "a file's path",
    **dict.fromkeys(("list", "tuple", "set", "iterable"), "a list, such as [a, b]"),
    **dict.fromkeys(("dict", "mapping", "model", "dataclass"), "'key: value' pairs"),
}
# The branch of a union is no part of the user's file. Our own tags are written <like this>.
_BRANCH = re.compile(
    r"<.*>|\[key\]|int|float|str|bool|constrained-\w+|(function-\w+|list|dict|tuple|literal)\[.*"
)


def describe(error: ValidationError) -> str:
    return "\n  ".join(shortened(list(dict.fromkeys(map(_located, error.errors())))))


def shortened(problems: list[str]) -> list[str]:
    if len(problems) <= _MOST_PROBLEMS:
        return problems
    return [*problems[:_MOST_PROBLEMS], f"and {len(problems) - _MOST_PROBLEMS} more"]


def _located(problem: Any) -> str:
    steps = [step for step in problem["loc"] if not _BRANCH.fullmatch(str(step))]
    path = "".join(f"[{step + 1}]" if isinstance(step, int) else f".{step}" for step in steps)
    cause = ("its name " if "[key]" in problem["loc"] else "") + _cause(problem)
    return f"{path.removeprefix('.')}: {cause}" if path else cause


def _cause(problem: Any) -> str:
    kind, value, context = problem["type"], problem["input"], problem.get("ctx", {})
    if kind in ("value_error", "assertion_error"):
        return str(context["error"])
    if "url" not in problem:  # only pydantic's own types of error have one
        return str(problem["msg"])
    if kind.startswith("missing"):
        return "is missing"
    if kind == "extra_forbidden":
        return "is an unknown key"
    if kind == "too_long":
        count = context["actual_length"] or len(value)
        return f"has {count} entries, over the limit of {context['max_length']}"
    if kind == "too_short":
        return f"needs {context['min_length']} or more entries, but has {context['actual_length']}"
    if kind in ("literal_error", "enum"):
        choices = [choice.strip("'") for choice in re.split(", | or ", context["expected"])]
        hint = suggestion(value, choices)
        hint = f"; {hint}" if hint.startswith("did you mean") else ""
        return f"must be {context['expected']}, got {_shown(value)}{hint}"
    if kind in _DEMANDS:
        bounds = {key: f"{bound:,.10g}" for key, bound in context.items()}
        demand = _DEMANDS[kind].format(**bounds)
    else:
        expected = _KINDS.get(kind.split("_")[0])
        demand = f"must be {expected}" if expected else "cannot take this value"
    return f"{demand}, got {_shown(value)}{_spelling_hint(value)}"


def _shown(value: Any) -> str:
    if value is None:
        return "nothing"
    if isinstance(value, dict | list | tuple):
        return "'key: value' pairs" if isinstance(value, dict) else "a list"
    text = str(value).lower() if isinstance(value, bool) else repr(value)
    return text[:_LONGEST_VALUE] + "..." * (len(text) > _LONGEST_VALUE)


def _spelling_hint(value: Any) -> str:
    if isinstance(value, str) and re.fullmatch(r"[-+\d.,]+,\d+", value):
        return " (write decimals with a point, and no thousands separators)"
    if isinstance(value, str) and re.fullmatch(r"[-+\d.]+ ?(%|[a-zA-Z]+)", value):
        return " (write the number alone, without a unit)"
    return ""


def wrong_unit(key: str, value: float, unit: str, other: str) -> str:
    return f"{key} of {value:g} is implausible in units of {unit}; is it in {other}?"
