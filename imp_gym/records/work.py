"""The columns `action`, `method` and `outcome`: what was done, and what it showed."""

import re
from collections.abc import Iterable
from difflib import get_close_matches

from ..errors import suggestion
from ..files.numbers import typed_number
from ..files.rows import Names, Row
from ..files.unused import quoted
from ..problem.codes import CLEAN, DETECTED, MONITORING
from ..problem.definition import Problem
from ..spec.base import keyword

_INSPECTION, _REPAIR, _MONITORING = "inspection", "repair", "monitoring"
_KINDS = {
    **dict.fromkeys(("inspect", "inspected", "inspection"), _INSPECTION),
    **dict.fromkeys(("repair", "repaired"), _REPAIR),
}
_EITHER = "; correct the row or the spec"
_DETECTIONS = {"detected": DETECTED, "none": CLEAN, "not_detected": CLEAN}


class Vocabulary:
    """A structure's words for its actions and outcomes, in any letter case."""

    def __init__(self, model: Problem) -> None:
        self.model, table, spec = model, model.actions, model.spec
        self._actions = {
            kind: {keyword(table.names[action]): action for action in actions}
            for kind, actions in ((_INSPECTION, table.inspections), (_REPAIR, table.repairs))
        }
        #: Whether the spec gives that kind of work names, or has it in the short form.
        self._named = {_INSPECTION: bool(spec.inspections), _REPAIR: bool(spec.repairs)}
        self._kinds = _KINDS | {
            name: kind for kind in self._actions for name in self._actions[kind]
        }
        if table.monitored.any():
            self._kinds |= dict.fromkeys(("monitoring", "monitor", "monitored"), _MONITORING)
        ratings = (
            name for own in table.components for names in own.outcomes.values() for name in names
        )
        self._outcomes = {*_DETECTIONS, *map(keyword, ratings)}

    def is_record(self, texts: list[str]) -> bool:
        """A year and a component, and after them a finding with its outcome, or a repair."""
        words = set(map(keyword, texts[2:]))
        kinds = {self._kinds[word] for word in words & self._kinds.keys()}
        complete = _REPAIR in kinds or bool(kinds and words & self._outcomes)
        return complete and any(text[0].isdigit() for text in texts[:2])

    def action(self, row: Row, component: int) -> int:
        """Its number in the action table, or `MONITORING`."""
        table, name = self.model.actions, self.model.names[component]
        word, method = (keyword(row.text(column)) for column in ("action", "method"))
        if word not in self._kinds:
            fault = f"unknown action '{row.text('action')}'" if word else "action is empty"
            raise row.error(f"{fault}; {_typo_or_choices(word, self._kinds)}")
        kind = self._kinds[word]
        if kind == _MONITORING or (kind == _INSPECTION and self._kinds.get(method) == _MONITORING):
            if not table.monitored[component]:
                raise row.error(f"component '{name}' has 'monitored: false' in the spec{_EITHER}")
            if not row.is_blank("method") and self._kinds.get(method) != _MONITORING:
                raise row.error(
                    f"monitoring has no method, but this names '{row.text('method')}'; delete it"
                )
            return MONITORING
        if not self.model.reachable[component]:
            raise row.error(f"component '{name}' has 'reachable: false' in the spec{_EITHER}")
        action = self._which(row, kind, word, component)
        if not table.allowed[component, action]:
            raise row.error(
                f"'{table.names[action]}' is not open to component '{name}' in the spec{_EITHER}"
            )
        return action

    def _which(self, row: Row, kind: str, word: str, component: int) -> int:
        table, known = self.model.actions, self._actions[kind]
        if not self._named[kind]:
            return min(known.values())
        names = [table.names[action] for action in known.values()]
        if not row.is_blank("method"):
            written = row.name("method", Names(names))
            if keyword(written) not in known:
                raise row.error(f"unknown {kind} method '{written}'; {suggestion(written, names)}")
            if word in known and word not in _KINDS and word != keyword(written):
                raise row.error(
                    f"action '{row.text('action')}' contradicts method '{written}'; correct one"
                )
            return known[keyword(written)]
        if word in known and word not in _KINDS:
            return known[word]
        choices = [action for action in known.values() if table.allowed[component, action]]
        if len(choices) > 1:
            listed = ", ".join(table.names[action] for action in choices)
            raise row.error(f"which {kind} was it? Name one of {listed} in a column 'method'")
        return min(choices or known.values())

    def outcome(self, row: Row, component: int, source: int) -> int:
        table = self.model.actions
        names, noun = table.components[component].outcomes[source], "rating"
        meanings, written = {keyword(name): n for n, name in enumerate(names)}, row.text("outcome")
        if not table.gives_rating[component, source]:
            names, noun, meanings = list(_DETECTIONS), "outcome", _DETECTIONS
        elif written:
            written = row.name("outcome", Names(names))
            # Ratings without names of their own go by their number, from 1.
            numbered = (re.fullmatch(r"(?:state|outcome) (\d+)", name) for name in names)
            meanings |= {match[1]: n for n, match in enumerate(numbered) if match}
        if written in names and noun == "rating":  # such as 'A' beside 'A-', alike as keywords
            return names.index(written)
        if keyword(written) not in meanings:
            if len(alike := _of_equal_value(written, meanings)) == 1:
                return alike.pop()
            fault = f"unknown {noun} '{written}'" if written else "outcome is empty"
            raise row.error(f"{fault}; {_typo_or_choices(written, names)}")
        return meanings[keyword(written)]

    def unused_methods(self, rows: list[tuple[Row, int]]) -> list[str]:
        """Of rows with their actions, where the spec has one unnamed kind of that work."""
        return [
            note
            for kind, actions in self._actions.items()
            if not self._named[kind]
            for note in _as_the_only_method((r for r, a in rows if a in actions.values()), kind)
        ]


def _typo_or_choices(written: str, known: Iterable[str]) -> str:
    """A word that is merely similar may mean the opposite, so it gets no suggestion."""
    word, names = keyword(written), {keyword(name): name for name in known}
    as_long = [name for name in names if abs(len(name) - len(word)) <= 1]
    # 'not tested' is 0.82 alike to 'not detected'.
    likeness = 0.9 if word.startswith(("no", "un")) else 0.8
    if near := get_close_matches(word, as_long, 1, likeness):
        return f"did you mean '{names[near[0]]}'?"
    return f"known: {', '.join(names.values())}. If the work was not done, delete the row"


def _of_equal_value(written: str, meanings: dict[str, int]) -> set[int]:
    """Exports write the rating 4 as 4.0 or 04."""
    value = _plain_number(written)
    return {n for name, n in meanings.items() if value is not None and _plain_number(name) == value}


def _plain_number(text: str) -> float | None:
    value, unit, _ = typed_number(text) or (None, "", None)
    return None if unit or not text[:1].isdigit() else value


def _as_the_only_method(rows: Iterable[Row], work: str) -> list[str]:
    """Several methods are refused: a weak one's clean result would count as a good one's."""
    first_rows: dict[str, Row] = {}
    for row in rows:
        if not row.is_blank("method"):
            first_rows.setdefault(keyword(row.text("method")), row)
    methods = [(quoted(row.text("method")), row) for row in first_rows.values()]
    if len(methods) > 1:
        raise methods[1][1].error(
            f"column 'method' names several methods of {work} "
            f"({', '.join(name for name, _ in methods[:8])}), but the spec describes one, and "
            "counting a weaker method as that one would understate the risk. Describe each under "
            f"'{work}s' in the spec, or rename the column if the spec holds for all of them"
        )
    return [
        f"{row.sheet.path}, column 'method': every {work} counts as the one that the spec "
        f"describes. If {name} is weaker than that, the risk is understated"
        for name, row in methods
    ]
