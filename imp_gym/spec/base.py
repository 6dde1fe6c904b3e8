"""What all parts of a spec share: no unknown keys, any letter case, and plain error messages."""

import re
from datetime import date
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, get_origin

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    WithJsonSchema,
    model_validator,
)

from ..errors import InputError, suggestion
from ..files.interrupts import deferred_interrupt
from .messages import describe

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Probability = Annotated[float, Field(ge=0, le=1)]
Name = Annotated[
    str, Field(min_length=1, max_length=200), WithJsonSchema({"type": ["string", "number"]})
]
Validated = TypeVar("Validated", bound=BaseModel)


def _day(value: Any) -> date:
    text = str(value).strip()
    try:
        if re.fullmatch(r"[12]\d{3}(\.0+)?", text):
            return date(int(text[:4]), 1, 1)
        return date.fromisoformat(text.removesuffix(" 00:00:00"))
    except ValueError:
        raise ValueError(f"must be a year or a date as YYYY-MM-DD, got '{text[:60]}'") from None


#: A year stands for its first day.
Day = Annotated[date, BeforeValidator(_day), WithJsonSchema({"type": ["string", "integer"]})]


def keyword(text: object) -> str:
    """'K-out-of-N ' and 'k_out_of_n' are the same keyword."""
    return re.sub(r"[\s-]+", "_", str(text).strip().lower())


class Strict(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        str_strip_whitespace=True,
        use_attribute_docstrings=True,
    )

    if not TYPE_CHECKING:  # pydantic's serialiser discards a KeyboardInterrupt
        model_dump = deferred_interrupt()(BaseModel.model_dump)
        model_dump_json = deferred_interrupt()(BaseModel.model_dump_json)

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        """Hook for parts that may be written as a single value."""
        return data

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        data = cls._from_shorthand(data)
        if not isinstance(data, dict):
            return data
        tidy = {}
        for written, value in data.items():
            key = written if written in cls.model_fields else keyword(written)
            if key not in cls.model_fields:
                hint = suggestion(key, cls.model_fields)
                if key.isdigit() and value is None:
                    hint = "write decimals with a point, not a comma"
                raise ValueError(f"unknown key '{written}'; {hint}")
            if key in tidy:
                raise ValueError(f"key '{key}' is given twice")
            annotation = cls.model_fields[key].annotation
            if get_origin(annotation) is Literal and isinstance(value, str):
                value = keyword(value)
            if isinstance(value, bool) and key == "name":
                value = str(value).lower()
            if isinstance(value, bool) and re.search(r"\b(int|float)\b", str(annotation)):
                raise ValueError(f"{key} must be a number, got {value}")
            if isinstance(value, str) and re.search(r"\bint\b", str(annotation)):
                value = float(value) if re.fullmatch(r"\d+\.?\d*[eE]\+?\d\d?", value) else value
            tidy[key] = value
        return tidy

    def _require(self, what: str, *forms: str, among: str) -> None:
        """Of the keys in `among`, exactly those of one of the forms must be given."""
        given = {key for key in among.split() if getattr(self, key) is not None}
        if not any(given == set(form.split()) for form in forms):
            wanted = ", or ".join(" and ".join(form.split()) or "none" for form in forms)
            raise ValueError(f"{what} needs {wanted}; got {', '.join(sorted(given)) or 'none'}")


def check_probabilities(name: str, row: list[float], size: int, of: str = "states") -> None:
    if len(row) != size:
        raise ValueError(f"{name} has {len(row)} entries for {size} {of}")
    if abs(sum(row) - 1) > 1e-6:
        raise ValueError(f"{name} sums to {sum(row):.7g}, not to 1")


def validated(cls: type[Validated], data: Any, source: object) -> Validated:
    try:
        return cls.model_validate(data)
    except ValidationError as error:
        raise InputError(f"{source}: {describe(error)}") from None
