"""System failure from independent component failures, and its gradient, for eight cases at once.

The system is a tree. Its leaves 0..n-1 are the components; every further node comes after its
children, and the last is the root. `memory` holds lanes: each node's failure probability, each
node's derivative, then working space. Only non-negative terms are added, so small probabilities
keep their digits.
"""

from typing import NamedTuple

import numpy as np

from .compiling import inlined, kernel
from .lanes import LANES, MANY_REGISTERS, load, muladd, splat, store, total
from .reserve import collapse, collapse_gradient

VOTE, TABLE, SUM, RESERVE = range(4)
#: The columns that `average` writes.
EXPECTED_FAILURES, ANY_FAILURE = range(2)
Array = np.ndarray
_BLOCK = 8 if MANY_REGISTERS else 4


class Tree(NamedTuple):
    nodes: Array  # [node, 4]: rule, first and last + 1 in `children`, argument
    children: Array
    numbers: Array  # each node's collapse probability, then the tables
    leaves: int
    #: A mean over factor states leaves out a table's terms below this share of its sum so far.
    negligible: float


@inlined
def _get(memory: Array, index: int) -> Array:
    return load(memory, index * LANES)


@inlined
def _put(memory: Array, index: int, value: Array) -> None:
    store(memory, index * LANES, value)


@inlined
def _vote(memory: Array, free: int, children: Array, fatal: int, keep: bool) -> Array:
    """At least `fatal` children fail. With `keep`, the counts before each child stay in memory."""
    for failed in range(fatal):
        _put(memory, free + failed, splat(0.0 if failed else 1.0))
    collapsed, stride = splat(0.0), fatal if keep else 0
    for child in children:
        fails = _get(memory, child)
        holds, fewer = splat(1.0) - fails, splat(0.0)
        for failed in range(fatal):
            count = _get(memory, free + failed)
            _put(memory, free + stride + failed, muladd(fewer, fails, count * holds))
            fewer = count
        collapsed = muladd(fewer, fails, collapsed)
        free += stride
    return collapsed


@inlined
def _vote_gradient(
    memory: Array, free: int, children: Array, fatal: int, slopes: int, outer: Array
) -> None:
    """A child decides when exactly fatal - 1 of the others fail."""
    _vote(memory, free, children, fatal, True)
    after = free + len(children) * fatal
    for failed in range(fatal):
        _put(memory, after + failed, splat(0.0 if failed else 1.0))
    for position in range(len(children) - 1, -1, -1):
        fails = _get(memory, children[position])
        decisive, fewer = splat(0.0), splat(0.0)
        for failed in range(fatal):
            count = _get(memory, after + failed)
            before = _get(memory, free + position * fatal + fatal - 1 - failed)
            decisive = muladd(count, before, decisive)
            _put(memory, after + failed, muladd(fewer, fails, count * (splat(1.0) - fails)))
            fewer = count
        _put(memory, slopes + children[position], decisive * outer)


@inlined
def _combinations(memory: Array, at: int, children: Array) -> None:
    """The probability of every set of failed children: a Kronecker product."""
    _put(memory, at, splat(1.0))
    for position in range(len(children)):
        fails = _get(memory, children[position])
        for index in range(at, at + (1 << position)):
            chance = _get(memory, index)
            _put(memory, index + (1 << position), chance * fails)
            _put(memory, index, chance * (splat(1.0) - fails))


@inlined
def _product(
    memory: Array,
    numbers: Array,
    table: int,
    rows: int,
    columns: int,
    vector: int,
    out: int,
    weight: Array,
    floor: float,
    sparse: bool,
) -> None:
    """out = table[rows, columns] @ vector, several rows at a time to hide the latency.

    If `sparse`, columns are left out where the vector's mean under `weight` is below `floor`.
    """
    starts, all_columns, columns = (out + rows) * LANES, columns, 0 if sparse else columns
    for column in range(all_columns if sparse else 0):
        chance = _get(memory, vector + column)
        _put(memory, vector + columns, chance)
        memory[starts + columns] = table + column * rows
        columns += total(chance * weight) >= floor
    for row in range(0, rows - rows % _BLOCK, _BLOCK):
        a = b = c = d = e = f = g = h = splat(0.0)
        for column in range(columns):
            chance = _get(memory, vector + column)
            at = np.int64(memory[np.uintp(starts + column)]) if sparse else table + column * rows
            at += row
            a = muladd(splat(numbers[np.uintp(at)]), chance, a)
            b = muladd(splat(numbers[np.uintp(at + 1)]), chance, b)
            c = muladd(splat(numbers[np.uintp(at + 2)]), chance, c)
            d = muladd(splat(numbers[np.uintp(at + 3)]), chance, d)
            if _BLOCK == 8:
                e = muladd(splat(numbers[np.uintp(at + 4)]), chance, e)
                f = muladd(splat(numbers[np.uintp(at + 5)]), chance, f)
                g = muladd(splat(numbers[np.uintp(at + 6)]), chance, g)
                h = muladd(splat(numbers[np.uintp(at + 7)]), chance, h)
        _put(memory, out + row, a)
        _put(memory, out + row + 1, b)
        _put(memory, out + row + 2, c)
        _put(memory, out + row + 3, d)
        if _BLOCK == 8:
            _put(memory, out + row + 4, e)
            _put(memory, out + row + 5, f)
            _put(memory, out + row + 6, g)
            _put(memory, out + row + 7, h)
    for row in range(rows - rows % _BLOCK, rows):
        a = splat(0.0)
        for column in range(columns):
            at = np.int64(memory[starts + column]) if sparse else table + column * rows
            a = muladd(splat(numbers[at + row]), _get(memory, vector + column), a)
        _put(memory, out + row, a)


@inlined
def _fold(memory: Array, at: int, children: Array, slopes: int, outer: Array, spare: int) -> Array:
    """The mean of a value per set of failed children; with `slopes`, also its derivatives."""
    for position in range(len(children) - 1, -1, -1):
        half, fails = 1 << position, _get(memory, children[position])
        if slopes:
            _combinations(memory, spare, children[:position])
        slope = splat(0.0)
        for index in range(half):
            held, lost = _get(memory, at + index), _get(memory, at + half + index)
            if slopes:
                slope = muladd(lost - held, _get(memory, spare + index), slope)
            _put(memory, at + index, muladd(lost, fails, held * (splat(1.0) - fails)))
        if slopes:
            _put(memory, slopes + children[position], slope * outer)
    return _get(memory, at)


@inlined
def _table(
    memory: Array,
    free: int,
    numbers: Array,
    table: int,
    children: Array,
    slopes: int,
    outer: Array,
    weight: Array,
    floor: float,
) -> Array:
    """The table is a matrix between two short Kronecker vectors, stored both ways round."""
    split = len(children) // 2
    low, high = children[:split], children[split:]
    lows, highs = 1 << len(low), 1 << len(high)
    value = splat(0.0)
    for side in range(2 if slopes else 1):
        summed, kept = (low, high) if side else (high, low)
        _combinations(memory, free, summed)
        at = table + side * lows * highs
        rows, columns = 1 << len(kept), 1 << len(summed)
        if floor:  # two copies, so that the dense one is as quick as it can be
            _product(
                memory, numbers, at, rows, columns, free, free + highs, weight, floor, np.True_
            )
        else:
            _product(memory, numbers, at, rows, columns, free, free + highs, weight, 0.0, np.False_)
        value = _fold(memory, free + highs, kept, slopes, outer, free)
    return value


@inlined
def _evaluate(
    tree: Tree, memory: Array, gradient: bool, weight: Array, floor: float
) -> tuple[int, int]:
    """Returns where the expected number of failed structures is, and the chance of any."""
    slopes = tree.leaves + len(tree.nodes)
    free, root = 2 * slopes + 1, slopes - 1
    any_failure = root
    _put(memory, slopes + root, splat(1.0))
    # Up the tree, then down again. The gradient needs no value of the root of its own.
    top = len(tree.nodes) - 1 if gradient else len(tree.nodes)
    for visit in range(2 * len(tree.nodes) - 1 if gradient else top):
        down = visit >= top
        node = 2 * top - visit if down else visit
        rule, argument = tree.nodes[node, 0], tree.nodes[node, 3]
        children = tree.children[tree.nodes[node, 1] : tree.nodes[node, 2]]
        scale = splat(tree.numbers[node])
        outer = _get(memory, slopes + tree.leaves + node) * scale
        value = splat(0.0)
        if rule == TABLE:
            value = _table(
                memory,
                free,
                tree.numbers,
                argument,
                children,
                slopes if down else 0,
                outer,
                weight,
                floor,
            )
        elif rule == RESERVE and down:
            collapse_gradient(memory, free, tree.numbers, argument, children, slopes, outer)
        elif rule == RESERVE:
            value = collapse(memory, free, tree.numbers, argument, children, False)
        elif rule == VOTE and down:
            _vote_gradient(memory, free, children, argument, slopes, outer)
        elif rule == VOTE:
            value = _vote(memory, free, children, argument, False)
        else:
            some = splat(0.0)
            for child in children:
                value = value + _get(memory, child)
                some = muladd(splat(1.0) - some, _get(memory, child) * scale, some)
                _put(memory, slopes + child, outer)
            any_failure = 2 * slopes
            _put(memory, any_failure, some)
        if not down:
            _put(memory, tree.leaves + node, value * scale)
    return root, any_failure


@kernel
def average(
    tree: Tree, memory: Array, failure: Array, weights: Array, rows: Array, out: Array
) -> None:
    """out[e] = (expected failures, probability of any), for failure[e, i, g] and weights[e, g].

    With a single g, the lanes run over episodes.
    """
    count, width = tree.leaves, failure.shape[2]
    for first in range(0, len(rows), LANES if width == 1 else 1):
        expected, probability = splat(0.0), splat(0.0)
        e, used = rows[first], min(LANES, len(rows) - first)
        for g in range(0, width, LANES):
            _gather(memory, failure, rows, first, g, count)
            weight = splat(1.0) if width == 1 else load(weights, e * width + g)
            floor = tree.negligible * total(probability)
            root, any_failure = _evaluate(tree, memory, False, weight, floor)
            if width == 1:
                for lane in range(used):
                    out[rows[first + lane], EXPECTED_FAILURES] = memory[root * LANES + lane]
                    out[rows[first + lane], ANY_FAILURE] = memory[any_failure * LANES + lane]
            else:
                expected = muladd(weight, _get(memory, root), expected)
                probability = muladd(weight, _get(memory, any_failure), probability)
        if width > 1:
            out[e, EXPECTED_FAILURES], out[e, ANY_FAILURE] = total(expected), total(probability)


@kernel
def sensitivity(
    tree: Tree, memory: Array, failure: Array, weights: Array, rows: Array, share: bool, out: Array
) -> None:
    """out[e, i] = the mean of dP/dp_i, or with `share` of p_i dP/dp_i. Lanes as in `average`."""
    count, width = tree.leaves, failure.shape[2]
    slopes = count + len(tree.nodes)
    for first in range(0, len(rows), LANES if width == 1 else 1):
        e = rows[first]
        for g in range(0, width, LANES):
            _gather(memory, failure, rows, first, g, count)
            _evaluate(tree, memory, True, splat(1.0), 0.0)
            for i in range(count):
                if share:
                    _put(memory, slopes + i, _get(memory, slopes + i) * _get(memory, i))
                if width == 1:
                    for lane in range(min(LANES, len(rows) - first)):
                        out[rows[first + lane], i] = memory[(slopes + i) * LANES + lane]
                else:
                    part = total(_get(memory, slopes + i) * load(weights, e * width + g))
                    out[e, i] = out[e, i] + part if g else part


@inlined
def _gather(memory: Array, failure: Array, rows: Array, first: int, g: int, count: int) -> None:
    width = failure.shape[2]
    if width > 1:
        for i in range(count):
            _put(memory, i, load(failure, (rows[first] * count + i) * width + g))
        return
    for lane in range(min(LANES, len(rows) - first)):
        own = failure[rows[first + lane]]
        for i in range(count):
            memory[np.uintp(i * LANES + lane)] = own[i, 0]
