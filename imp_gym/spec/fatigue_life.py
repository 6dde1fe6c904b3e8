"""A fatigue life as design reports give it: a number, a lower bound, or no end."""

import re
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, WithJsonSchema

#: Our choice. Longer lives count as this, at which failure is already far below any target.
LONGEST_LIFE_YEARS = 1e6
_ENDLESS = re.compile(r"\+?(\.?inf\.?|infinite|infinity|∞|unlimited|endless)", re.IGNORECASE)
_BOUND = re.compile(
    r"(?:>=?|[≥≧\uff1e]|over |above |more than |at least )\s*(.+)|(.+?)\s*\+", re.IGNORECASE
)


def least_life(text: str) -> str | None:
    """The number that a life such as '>5000' or 'inf' counts as, which errs on the safe side."""
    if _ENDLESS.fullmatch(text):
        return f"{LONGEST_LIFE_YEARS:.0f}"
    bound = _BOUND.fullmatch(text)
    return (bound[1] or bound[2]) if bound else None


def _as_number(value: Any) -> Any:
    return least_life(str(value).strip()) or value


FatigueLife = Annotated[
    float,
    Field(gt=0),
    BeforeValidator(_as_number),
    WithJsonSchema({"type": ["number", "string"], "exclusiveMinimum": 0}),
]
