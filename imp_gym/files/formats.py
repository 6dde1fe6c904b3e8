"""Format numbers of stored files, and the way from an older format to the present one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..errors import InputError

Document = dict[str, Any]


@dataclass(frozen=True)
class Format:
    """One kind of file. Each kind has its own number, which a new migration raises by one."""

    kind: str
    #: The first turns a document of format 1 into one of format 2, and so on.
    migrations: tuple[Callable[[Document], Document], ...] = ()

    @property
    def number(self) -> int:
        return len(self.migrations) + 1

    def stamped(self, content: Mapping[str, Any]) -> Document:
        return {"format": self.number} | {k: v for k, v in content.items() if k != "format"}

    def migrated(self, document: Any, path: Path) -> Document:
        """What was read from `path`, in the present format."""
        number = document.get("format") if isinstance(document, dict) else None
        if type(number) is not int or number < 1:
            raise InputError(f"{path}: has no valid format number, so imp-gym did not write it")
        if number > self.number:
            raise InputError(
                f"{path}: has format {number}, and this imp-gym reads {self.kind} up to format "
                f"{self.number}; a newer release wrote it, so upgrade imp-gym"
            )
        try:
            for migrate in self.migrations[number - 1 :]:
                document = migrate(document)
        except KeyError as error:
            raise InputError(f"{path}: is incomplete, as it lacks {error}") from None
        return self.stamped(document)


#: Every JSON file that a command writes. A key may be added without a new number.
RESULTS = Format("results")
