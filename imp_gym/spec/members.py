"""Members: the components that are lost together."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from typing import TYPE_CHECKING, NamedTuple

from .component import Component
from .system import Group

if TYPE_CHECKING:
    from .structure import Spec

_COUNTED_APART = {
    "parallel": "as if each could stand in for the others, which understates the risk",
    "k_out_of_n": "as if each stood or failed by itself, which misstates the risk",
    "capacity": "under different ones of its 'members'",
    "sum": "in different structures, so that its loss can be paid for twice",
}


class Member(NamedTuple):
    components: list[str]
    rsr: float | None


def members_of(spec: "Spec") -> dict[str, Member]:
    """As the components name them, and as the capacity groups do."""
    members = named_members(spec)
    copies = {component.name: component.names for component in spec.components}
    groups = [spec.system]
    for group in groups:
        groups += [part for part in group.of or () if isinstance(part, Group)]
        for member, parts in (group.members or {}).items():
            names = [name for part in parts for name in copies.get(part, [part])]
            members.setdefault(member, Member(names, None))
    return members


def named_members(spec: "Spec") -> dict[str, Member]:
    """As the components name them, each under its first spelling."""
    members, faults = {}, []
    for name, components in _by_member(spec).items():
        rated = [component for component in components if component.rsr is not None]
        if other := next((each for each in rated if each.rsr != rated[0].rsr), None):
            faults.append(
                f"member '{name}' has the rsr {rated[0].rsr:g} at '{rated[0].name}' and "
                f"{other.rsr:g} at '{other.name}'; a member has one"
            )
        names = [name for component in components for name in component.names]
        members[name] = Member(names, rated[0].rsr if rated else None)
    if faults:
        raise ValueError("\n  ".join(faults))
    return members


def _by_member(spec: "Spec") -> dict[str, list[Component]]:
    """D1 and d1 are one member, unless different ratios show that they are two."""
    ratios = defaultdict(set)
    for component in spec.components:
        if component.member and component.rsr is not None:
            ratios[folded(component.member)].add(component.rsr)
    first_spellings: dict[str, str] = {}
    members = defaultdict(list)
    for component in spec.components:
        if name := component.member:
            if len(ratios[folded(name)]) < 2:
                name = first_spellings.setdefault(folded(name), name)
            members[name].append(component)
    return members


def folded(name: str) -> str:
    """Whatever its letter case, its runs of spaces and the width of its characters."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def reserve_members(spec: "Spec") -> list[Member]:
    """Of an `rsr` system. A component without a member is one by itself."""
    alone = [Member([name], c.rsr) for c in spec.components if not c.member for name in c.names]
    intact, members, unrated, faults = spec.system.intact_rsr or 0.0, [], [], []
    for names, own in (*members_of(spec).values(), *alone):
        if (rsr := spec.system.member_rsr if own is None else own) is None:
            unrated.append(f"'{names[0]}'")
        elif rsr > intact:
            faults.append(
                f"component '{names[0]}': the rsr of {rsr:g} without its member is above the "
                f"system's intact_rsr of {intact:g}"
            )
        members.append(Member(names, rsr))
    if unrated:
        each = "each of the components" if len(unrated) > 1 else "component"
        faults.append(f"{each} {_some(unrated)} needs an rsr, or the system a member_rsr")
    if faults:
        raise ValueError("\n  ".join(faults))
    return members


def joined_by_member(spec: "Spec", parts: list[int | Group]) -> list[int | Group]:
    """The components of one member become a series group, in the place of the first."""
    names = spec.component_names
    member_of = {name: key for key, own in named_members(spec).items() for name in own.components}
    structures: dict[str | int, list[int | Group]] = defaultdict(list)
    for at, part in enumerate(parts):
        structures[at if isinstance(part, Group) else member_of.get(names[part], at)].append(part)
    return [
        Group(type="series", of=[names[i] for i in own if isinstance(i, int)])
        if len(own) > 1
        else own[0]
        for own in structures.values()
    ]


def member_mistakes(spec: "Spec") -> list[str]:
    return [*_in_spelling(spec), *_in_system(spec)]


def _in_spelling(spec: "Spec") -> Iterator[str]:
    alike = defaultdict(list)
    for name, components in _by_member(spec).items():
        if len(spellings := dict.fromkeys(f"'{each.member}'" for each in components)) > 1:
            yield f"the members {_some(list(spellings))} count as one; spell it in one way"
        alike[_letters_and_numbers(name)].append(f"'{name}'")
    for names in (names for key, names in alike.items() if key and len(names) > 1):
        yield f"the members {_some(names)} count as different ones; if they are one, spell it so"
    twins = defaultdict(list)
    for component in spec.components:
        twins[folded(component.name)].append(f"'{component.name}'")
    for names in (names for names in twins.values() if len(names) > 1):
        yield f"the components {_some(names)} count as different ones; is one listed twice?"


def _letters_and_numbers(name: str) -> tuple[str, ...]:
    """Alike for D1, D-1 and D 01."""
    runs = re.findall(r"\d+|[^\W\d_]+|[+'\u2032]", folded(name))
    return tuple(run.lstrip("0") for run in runs)


def _in_system(spec: "Spec") -> list[str]:
    """A member is lost with any of its components, which only a series group keeps to."""
    names, positions, found = spec.component_names, spec.positions(), []
    member_of = {name: key for key, own in named_members(spec).items() for name in own.components}

    def members_in(part: int | Group) -> set[str]:
        if isinstance(part, int):
            return {member_of[names[part]]} if names[part] in member_of else set()
        seen, split = set[str](), set[str]()
        for members in map(members_in, spec.parts_of(part, positions)):
            split |= seen & members
            seen |= members
        if split and part.type in _COUNTED_APART:
            members_split = _some([f"'{name}'" for name in sorted(split)])
            found.append(
                f"system: a {part.type} group counts the components of the member {members_split} "
                f"{_COUNTED_APART[part.type]}. A member is lost when any of them fails, so keep "
                "them together, as in {type: series, of: [...]}, or else leave out 'member'"
            )
        return seen

    if member_of:
        members_in(spec.system)
    return list(dict.fromkeys(found))


def _some(names: list[str], most: int = 20) -> str:
    more = f" and {len(names) - most} more" * (len(names) > most)
    return ", ".join(names[:most]) + more
