"""Collapse of a structure whose lost members each take a share of its reserve strength.

The logarithms of those shares add up. Their sum is followed on a grid, member by member, so the
work is linear in the members. `numbers` holds the grid's size, a `MEMBER` record for each member,
and the collapse probability at each node. `memory` is that of `kernels.system`.
"""

import numpy as np

from .compiling import inlined
from .lanes import LANES, load, muladd, rolled, splat, store

Array = np.ndarray
#: A loss moves the sum up by STEPS nodes, and by one more with the chance SHARE. REACH is the
#: highest node that the members before it can lead to.
STEPS, SHARE, REACH = range(3)
MEMBER = 3


@inlined
def _rise(memory: Array, values: int, top: int, node: int, steps: int, share: Array) -> Array:
    """What a member's loss adds to the value at a node."""
    low = load(memory, (values + min(node + steps, top)) * LANES)
    high = load(memory, (values + min(node + steps + 1, top)) * LANES)
    return muladd(share, high - low, low - load(memory, (values + node) * LANES))


@inlined
def collapse(
    memory: Array, free: int, numbers: Array, at: int, children: Array, keep: bool
) -> Array:
    """From the last member to the first. With `keep`, the values after each stay in memory."""
    nodes, values = int(numbers[at]), free
    for node in range(nodes):
        rolled()
        given_sum = numbers[np.uintp(at + 1 + MEMBER * len(children) + node)]
        store(memory, (values + node) * LANES, splat(given_sum))
    for position in range(len(children) - 1, -1, -1):
        member, lost = at + 1 + MEMBER * position, load(memory, children[position] * LANES)
        steps, share = int(numbers[member + STEPS]), splat(numbers[member + SHARE])
        earlier = values + nodes * keep
        for node in range(int(numbers[member + REACH]) + 1):
            rolled()
            rise = _rise(memory, values, nodes - 1, node, steps, share)
            value = muladd(lost, rise, load(memory, (values + node) * LANES))
            store(memory, (earlier + node) * LANES, value)
        values = earlier
    return load(memory, values * LANES)


@inlined
def collapse_gradient(
    memory: Array, free: int, numbers: Array, at: int, children: Array, slopes: int, outer: Array
) -> None:
    """The chances of the sum before each member, against the values after it."""
    collapse(memory, free, numbers, at, children, True)
    nodes = int(numbers[at])
    chances = free + nodes * len(children)
    for node in range(nodes):
        store(memory, (chances + node) * LANES, splat(0.0 if node else 1.0))
    for position in range(len(children)):
        member, lost = at + 1 + MEMBER * position, load(memory, children[position] * LANES)
        steps, share = int(numbers[member + STEPS]), splat(numbers[member + SHARE])
        values, slope = free + nodes * (len(children) - 1 - position), splat(0.0)
        for node in range(int(numbers[member + REACH]), -1, -1):
            rolled()
            chance = load(memory, (chances + node) * LANES)
            slope = muladd(chance, _rise(memory, values, nodes - 1, node, steps, share), slope)
            moved = chance * lost
            store(memory, (chances + node) * LANES, chance - moved)
            low = (chances + min(node + steps, nodes - 1)) * LANES
            store(memory, low, muladd(moved, splat(1.0) - share, load(memory, low)))
            high = (chances + min(node + steps + 1, nodes - 1)) * LANES
            store(memory, high, muladd(moved, share, load(memory, high)))
        store(memory, (slopes + children[position]) * LANES, slope * outer)
