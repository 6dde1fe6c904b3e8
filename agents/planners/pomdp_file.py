"""A single-component problem in Cassandra's .pomdp format, which SARSOP reads."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from imp_gym import InputError, Model

from .element import Element

# Of the cost of doing nothing. The assessment diagram's sampled chain recovers less than this.
_NEGLIGIBLE = 1e-4


def pomdp_lines(model: Model) -> Iterator[str]:
    """States are (year, age, damage), in that order of significance; the last one ends the life."""
    element = Element(model, "the .pomdp export")
    refunded = 0.0 if element.linear else element.most_refunded()
    if refunded > _NEGLIGIBLE * element.cost_of_doing_nothing():
        raise InputError(
            "the .pomdp export cannot hold a component that recovers from failure unaided under "
            "'risk: cumulative': a year of falling failure probability costs 0, which no reward "
            "per state can express. Use 'risk: annual', or solve it with agent=point_based"
        )
    size, horizon = element.size, element.horizon

    def first(year: int, age: int) -> int:
        return size * (year * (year + 1) // 2 + age)

    end = first(horizon, 0)
    yield "# Written by imp-gym. State = damage + damage states * (year (year + 1) / 2 + age)."
    if refunded:
        yield f"# Recovery from failure makes a policy's cost up to {refunded:.2g} too low here."
    yield f"discount: {model.discount!r}\nvalues: reward\nstates: {end + 1}"
    yield "actions: nothing inspect repair\nobservations: none detected"
    yield "start: " + " ".join(map(repr, np.r_[element.initial, np.zeros(end + 1 - size)].tolist()))
    yield f"T: * : {end} : {end} 1.0\nO: * : * : none 1.0"
    renewal = sparse.csr_array(element.new[None])
    for year in range(horizon):
        for age in range(year + 1):
            here, older, new = first(year, age), first(year + 1, age + 1), first(year + 1, 0)
            growth = sparse.csr_array(element.matrices[age])
            moves = [("nothing", growth, older), ("repair", renewal[np.zeros(size, int)], new)]
            if element.immediate:
                found = sparse.csr_array((growth @ element.detection)[:, None])
                moves.append(("inspect", growth.multiply(1 - element.detection), older))
                moves.append(("inspect", found @ renewal, new))
                seen = np.full(size, float(age == 0))
            else:
                moves.append(("inspect", growth, older))
                seen = element.detection
            if year == horizon - 1:
                yield from (f"T: * : {here + state} : {end} 1.0" for state in range(size))
            for action, matrix, there in moves if year < horizon - 1 else []:
                entries = sparse.coo_array(matrix)
                for row, column, value in zip(entries.row, entries.col, entries.data, strict=True):
                    yield f"T: {action} : {here + row} : {there + column} {float(value)!r}"
            repairing = np.full(size, element.repair_cost)
            costs = np.stack([element.risk[age], element.cost_of_inspecting(age), repairing])
            for state, chance in enumerate(seen.tolist()):
                yield f"O: inspect : {here + state} : none {1 - chance!r}"
                yield f"O: inspect : {here + state} : detected {chance!r}"
                for action, cost in zip(("nothing", "inspect", "repair"), costs, strict=True):
                    yield f"R: {action} : {here + state} : * : * {-float(cost[state])!r}"
