"""The column `component`: a component's name or number, or a member for all its components."""

import re

from ..errors import suggestion
from ..files.rows import Names, Row
from ..problem.definition import Problem
from ..spec.members import folded, members_of


class ComponentLookup:
    def __init__(self, model: Problem) -> None:
        self.model = model
        self._own = {name: index for index, name in enumerate(model.names)}
        # The numbers of a capacity table's members would hide those of the components.
        named = any(component.member for component in model.spec.components)
        members = {
            name: [self._own[part] for part in member.components]
            for name, member in members_of(model.spec).items()
            if named or not name.isdigit()
        }
        self._exact = members | {name: [index] for name, index in self._own.items()}
        self.names = Names(self._exact)
        self._numbers_are_names = any(
            value.is_integer() and self._exact[name] != [value - 1]
            for value, names in self.names.by_value.items()
            for name in names
        )
        self._folded: dict[str, list[str]] = {}
        for names in (members, self._own):
            alike: dict[str, list[str]] = {}
            for name in names:
                alike.setdefault(folded(name), []).append(name)
            self._folded |= alike

    def meant(self, row: Row) -> list[int]:
        text = row.name("component", self.names)
        if not text:
            raise row.error("component is empty; enter its name")
        if text in self._exact:
            return self._exact[text]
        # Spreadsheets put an apostrophe before text that looks like a formula.
        plain = folded(text.removeprefix("'"))
        matches = self._folded.get(folded(text)) or self._folded.get(plain, [])
        if len(matches) > 1:
            names = " or ".join(f"'{name}'" for name in matches)
            raise row.error(f"component '{text}' is ambiguous: {names}?")
        if matches:
            return self._exact[matches[0]]
        if number := re.fullmatch(r"0*(\d{1,9})([.,]0+)?", text):
            return self._numbered(row, int(number[1]))
        raise row.error(f"unknown component '{text}'; {suggestion(text, self._own | self._exact)}")

    def _numbered(self, row: Row, number: int) -> list[int]:
        """Where names are numbers themselves, a number can only mean a name."""
        matches = self.names.by_value.get(number, [])
        if len(matches) == 1:
            return self._exact[matches[0]]
        if self._numbers_are_names:
            raise row.error(f"unknown component '{number}'; {suggestion(number, self._own)}")
        if not 1 <= number <= self.model.size:
            raise row.error(f"unknown component {number}; numbers run from 1 to {self.model.size}")
        return [number - 1]
