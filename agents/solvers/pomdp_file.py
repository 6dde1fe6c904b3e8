"""A single-component problem in Cassandra's .pomdp format, which SARSOP reads."""

import re
from collections.abc import Iterator
from typing import TypeVar

import numpy as np
from scipy import sparse

from imp_gym import InputError, Model
from imp_gym.problem.codes import MONITORING, UNSEEN
from imp_gym.problem.events import Finding

from .exact.element import Element, OutcomeBranch

# Of the cost of doing nothing. The assessment diagram's sampled chain recovers less than this.
_NEGLIGIBLE = 1e-4
_RESERVED = {
    *("discount", "values", "states", "actions", "observations", "T", "O", "R", "uniform"),
    *("identity", "reward", "cost", "start", "include", "exclude", "reset"),
}
Key = TypeVar("Key")


def pomdp_lines(model: Model) -> Iterator[str]:
    """States are (year, age, damage), in that order of significance; the last ends the episode."""
    element = Element(model, "the .pomdp export")
    refunded = 0.0 if element.linear else element.most_refunded()
    if refunded > _NEGLIGIBLE * element.cost_of_doing_nothing():
        raise InputError(
            "the .pomdp export cannot hold a component that recovers from failure unaided under "
            "'risk: cumulative': a year of falling failure probability costs 0, which no reward "
            "per state can express. Use 'risk: annual', or solve it with agent=point_based"
        )
    if element.monitored and model.actions.follow_up.any():
        raise InputError(
            "the .pomdp export cannot hold monitoring together with immediate repairs: there, "
            "what is observed must depend on the state after the repair alone"
        )
    size, horizon = element.size, element.horizon
    actions = _tokens({action: model.actions.names[action] for action in element.actions})
    branches = [branch for action in actions for branch in element.branches[action]]
    seen = _tokens({_finding(element, b): _finding(element, b) for b in branches})

    def first(year: int, age: int) -> int:
        return size * (year * (year + 1) // 2 + age)

    end = first(horizon, 0)
    yield "# Written by imp-gym. State = damage + damage states * (year (year + 1) / 2 + age)."
    if refunded:
        yield f"# Recovery from failure makes a policy's cost up to {refunded:.2g} too low here."
    yield f"discount: {model.discount!r}\nvalues: reward\nstates: {end + 1}"
    yield f"actions: {' '.join(actions.values())}\nobservations: {' '.join(seen.values())}"
    yield "start: " + " ".join(map(repr, np.r_[element.initial, np.zeros(end + 1 - size)].tolist()))
    yield f"T: * : {end} : {end} 1.0\nO: * : * : {next(iter(seen.values()))} 1.0"
    for age in range(horizon):
        moves = {action: _moves(element, action, age) for action in actions}
        for year in range(age, horizon):
            here = first(year, age)
            if year == horizon - 1:
                yield from (f"T: * : {here + state} : {end} 1.0" for state in range(size))
            for action, name in actions.items():
                for later, matrix in moves[action].items() if year < horizon - 1 else ():
                    there = first(year + 1, later)
                    for row, column, p in zip(matrix.row, matrix.col, matrix.data, strict=True):
                        yield f"T: {name} : {here + row} : {there + column} {float(p)!r}"
                by_finding = _observation_probabilities(element, action, age)
                for state, cost in enumerate(element.linear_cost(age)[action].tolist()):
                    yield f"R: {name} : {here + state} : * : * {-cost!r}"
                    for finding, token in seen.items() if by_finding else ():
                        p = float(by_finding[finding][state]) if finding in by_finding else 0.0
                        yield f"O: {name} : {here + state} : {token} {p!r}"


def _tokens(names: dict[Key, str]) -> dict[Key, str]:
    """The format knows plain words only; a number keeps the changed ones apart."""
    return {
        key: name
        if re.fullmatch(r"[A-Za-z][A-Za-z0-9]*", name) and name not in _RESERVED
        else f"n{number}_" + re.sub(r"[^A-Za-z0-9]+", "_", name)
        for number, (key, name) in enumerate(names.items())
    }


def _finding(element: Element, branch: OutcomeBranch) -> str:
    names = element.model.actions.components[0].outcomes
    found = "none" if branch.outcome == UNSEEN else names[branch.action][branch.outcome]
    return f"{found}, {names[MONITORING][branch.monitoring]}" if element.monitored else found


def _moves(element: Element, action: int, age: int) -> dict[int, sparse.coo_array]:
    """For each next age, the transition probabilities [state, next state]."""
    moves: dict[int, np.ndarray] = {}
    for branch in element.branches[action]:
        later = branch.age_after(age)
        moves[later] = moves.get(later, 0) + element.forward(branch, age, np.eye(element.size))
    return {later: sparse.coo_array(matrix) for later, matrix in moves.items()}


def _observation_probabilities(element: Element, action: int, age: int) -> dict[str, np.ndarray]:
    """Each finding's probability [state] after the action. Empty where nothing is ever seen."""
    branches, ones = element.branches[action], np.ones(element.size)
    if any(branch.follow_up for branch in branches):  # then the age tells what was found
        return {_finding(element, b): ones * (bool(b.follow_up) == (age == 0)) for b in branches}
    return {
        _finding(element, branch): element.backward(findings, age, ones)
        for branch in branches
        if (findings := tuple(event for event in branch.events if isinstance(event, Finding)))
    }
