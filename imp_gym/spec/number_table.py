"""Large tables of numbers inside a spec, which are cheap to compare, hash and store."""

import base64
import binascii
import hashlib
from functools import cached_property
from os import PathLike
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

MOST_NUMBERS = 12_000_000
#: A larger table is stored as one text, since lists of numbers take ten times the memory.
_MOST_AS_LISTS = 20_000
_STORED_AS = "<f8"


class Numbers:
    """An array that never changes."""

    def __init__(self, values: np.ndarray) -> None:
        self.values = np.array(values, _STORED_AS, order="C")
        self.values.flags.writeable = False
        self._digest = f"{self.values.shape} {hashlib.sha256(self.values.data).hexdigest()}"

    def __repr__(self) -> str:
        return f"Numbers({self._digest})"

    def __hash__(self) -> int:
        return hash(self._digest)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Numbers) and self._digest == other._digest

    def __deepcopy__(self, memo: dict[int, Any]) -> "Numbers":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Numbers, (self.values,)

    def as_data(self) -> Any:
        if self.values.size <= _MOST_AS_LISTS:
            return self.values.tolist()
        return {"shape": list(self.values.shape), "float64_base64": self._packed}

    @cached_property
    def _packed(self) -> str:
        return base64.b64encode(self.values.data).decode("ascii")


def _array(given: Any) -> np.ndarray:
    if isinstance(given, Numbers):
        return given.values
    if isinstance(given, str | PathLike):
        raise ValueError("a file is read by load_spec; pass it this spec")
    if isinstance(given, dict):
        try:
            content = base64.b64decode(given["float64_base64"], validate=True)
            return np.frombuffer(content, _STORED_AS).reshape(given["shape"])
        except (KeyError, TypeError, ValueError, binascii.Error):
            raise ValueError("must be lists of numbers, or a whole stored table") from None
    if isinstance(given, list | tuple) and all(hasattr(row, "__len__") for row in given):
        rows = [row for row in given if not isinstance(row, str)]
        for number, row in enumerate(rows, start=1):
            if len(row) != len(rows[0]):
                raise ValueError(
                    f"has rows of unequal lengths: row {number} has {len(row)} numbers, and row 1 "
                    f"has {len(rows[0])}"
                )
    try:
        return np.asarray(given, float)
    except (TypeError, ValueError):
        raise ValueError("must hold nothing but numbers, in rows of equal length") from None


def _checked(given: Any, values: np.ndarray) -> Numbers:
    if not 0 < values.size <= MOST_NUMBERS:
        raise ValueError(f"must have 1 to {MOST_NUMBERS:,} numbers, got {values.size:,}")
    if (wrong := np.argwhere(~np.isfinite(values))).size:
        raise ValueError(f"row {wrong[0, 0] + 1} has a value that is no finite number")
    return given if isinstance(given, Numbers) else Numbers(values)


def _table(given: Any) -> Numbers:
    if (values := _array(given)).ndim != 2:
        raise ValueError("must be a table: a list of rows of numbers, or the name of a CSV file")
    return _checked(given, values)


def _list(given: Any) -> Numbers:
    if (values := _array(given)).ndim == 0 or values.size != max(values.shape):
        raise ValueError("must be one list of numbers, or the name of a CSV file with one column")
    return _checked(given, values.ravel())


_AS_DATA = PlainSerializer(Numbers.as_data)
_SCHEMA = WithJsonSchema({"type": ["array", "string", "object"]})
NumberTable = Annotated[Numbers, PlainValidator(_table), _AS_DATA, _SCHEMA]
NumberList = Annotated[Numbers, PlainValidator(_list), _AS_DATA, _SCHEMA]
