"""The type of a spec's `deterioration` entries: whichever law their `model` names."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated, Any

from pydantic import Discriminator, Tag

from ..spec.base import keyword
from .law import LAWS, Law


def model_named_in(entry: Any) -> str | None:
    """Of an entry as a spec gives it, or of a law."""
    if isinstance(entry, dict):
        return next((keyword(v) for key, v in entry.items() if keyword(key) == "model"), None)
    return getattr(entry, "model", None)


def laws_named_in(data: Any) -> dict[Any, type[Law]]:
    """For each entry of a spec's `deterioration`, not yet validated, that names a known law."""
    entries = data.items() if isinstance(data, dict) else ()
    models = {name: model_named_in(entry) for name, entry in entries}
    return {name: LAWS[model] for name, model in models.items() if model in LAWS}


if TYPE_CHECKING:
    Deterioration = Law
else:
    Deterioration = Annotated[
        reduce(or_, (Annotated[LAWS[model], Tag(f"<{model}>")] for model in sorted(LAWS))),
        Discriminator(
            lambda entry: f"<{model_named_in(entry)}>",
            custom_error_type="model",
            custom_error_message="needs " + " or ".join(f"'model: {m}'" for m in sorted(LAWS)),
        ),
    ]
