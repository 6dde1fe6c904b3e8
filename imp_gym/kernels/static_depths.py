"""A single life of the static filter: its depth, its prior, and what inspections make of it.

A crack that grows in depth alone has d transformed to (d^p - 1) / p, which rises by the growth
rate every year. A surface crack walks a tabulated path, which its initial depth fixes.
"""

import math
from typing import Any

import numpy as np

from .arrays import Array
from .compiling import inlined
from .static_arrays import CURVE_POINTS, CURVE_RANGE, StaticTables

#: Sizing errors from a reading, beyond which nothing is left of it.
REACH = 6.0
#: Lives that fit the readings worse than the best by this, in the logarithm, are left out.
HOPELESS = 32.0
#: Its multiples spread evenly over (0, 1), whatever their number.
GOLDEN = (math.sqrt(5) - 1) / 2


@inlined
def transformed(log_depth: float, power: float) -> float:
    return math.expm1(power * log_depth) / power


@inlined
def log_depth_of(value: float, power: float) -> float:
    if power * value <= -1:
        return -700.0 if power > 0 else 700.0
    return math.log(1 + power * value) / power


@inlined
def between(table: Array, at: int, stride: int, position: float) -> float:
    """Linear interpolation among the values that stand `stride` apart from `at` on."""
    below = at + int(position) * stride
    return table[below] + position % 1 * (table[below + stride] - table[below])


@inlined
def on_path(table: Array, at: int, steps: int, path: float, step: float) -> float:
    """The same in a table [path, step]."""
    at += int(path) * steps
    below, above = between(table, at, 1, step), between(table, at + steps, 1, step)
    return below + path % 1 * (above - below)


@inlined
def log_depth_on_path(tables: StaticTables, hot: Any, path: float, walked: float) -> float:
    """`walked` is the share of the life to the wall. Steps are even in the root of the rest."""
    if walked >= 1:
        return hot.log_wall
    step = (1 - math.sqrt(1 - walked)) * (hot.path_steps - 1)
    return on_path(tables.doubles, hot.path_depth, hot.path_steps, path, step)


@inlined
def log_share_of(tables: StaticTables, hot: Any, life: Any, age: int) -> float:
    """The logarithm of a fitted life's depth over the wall, from its last reading on."""
    if not life.rate:  # it was through the wall when it was measured
        return 0.0
    if hot.paths:
        return log_depth_on_path(tables, hot, life.start, life.rate * age) - hot.log_wall
    if life.fails_at <= age:
        return 0.0
    power = tables.doubles[hot.growth + 3 * (life.node // hot.loads) + 2]
    return min(log_depth_of(life.start + life.rate * age, power) - hot.log_wall, -1e-12)


@inlined
def chance(doubles: Array, look: Any, log_share: float, outcome: int) -> float:
    """Of that outcome, for a crack of the depth wall * exp(log_share)."""
    if log_share >= 0:
        return look.through if outcome else 1 - look.through
    position = max(1 + log_share / CURVE_RANGE, 0.0) * (CURVE_POINTS - 1)
    below = min(int(position), CURVE_POINTS - 2)
    at = np.uintp(look.curve + outcome * CURVE_POINTS + below)
    return doubles[at] + (position - below) * (doubles[at + np.uintp(1)] - doubles[at])


@inlined
def reading(size_mm: float, depth_mm: float, wall_mm: float, error_mm: float) -> Any:
    """Half the squared miss, and the factor that keeps readings positive."""
    miss, depth = (min(size_mm, wall_mm) - depth_mm) / error_mm, depth_mm / error_mm
    return miss * miss / 2, 1.0 if depth > REACH else 2 / math.erfc(-depth / math.sqrt(2))


@inlined
def seen(doubles: Array, hot: Any, look: Any, finding: Any, log_share: float) -> Any:
    """A finding's likelihood, as a factor and a misfit to be subtracted from its logarithm."""
    factor, misfit = chance(doubles, look, log_share, finding.outcome), 0.0
    if finding.size_mm:
        depth = hot.wall * math.exp(log_share)
        misfit, positive = reading(finding.size_mm, depth, hot.wall, look.sizing_error_mm)
        factor *= positive
    return factor, misfit


@inlined
def prior_of(doubles: Array, hot: Any, log_initial: float, node: int, share: float) -> Any:
    """The density of the log initial depth, and its row, for a life between two nodes."""
    initial = (log_initial - hot.lowest_log_initial) / hot.log_initial_step
    if not 0 <= initial < hot.initial_count - 1:
        return 0.0, 0
    score = between(doubles, hot.initial, 2, initial)
    row = min(max((score - hot.lowest_score) / hot.score_step + 0.5, 0), hot.fine_rows - 1)
    # The two nodes mix the load's prior linearly; its logarithm is nearer to a line.
    ratio = doubles[hot.prior + node + 1] / doubles[hot.prior + node]
    density = math.exp(between(doubles, hot.initial + 1, 2, initial) + share * math.log(ratio))
    return density / (1 + share * (ratio - 1)), int(row)
