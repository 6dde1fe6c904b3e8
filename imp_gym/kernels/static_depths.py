"""A single trajectory: its depth, its prior, and what inspections make of it.

A crack that grows in depth alone has d transformed to (d^p - 1) / p, which rises by the growth
rate every year. A surface crack walks a tabulated path, which its initial depth fixes.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .compiling import inlined
from .static_arrays import CURVE_POINTS, CURVE_RANGE, MOST_FITTED, StaticTables

#: Sizing errors from a reading, beyond which nothing is left of it.
REACH = 6.0
#: Trajectories that fit the readings worse than the best by this, in the logarithm, are left out.
MOST_MISFIT = 32.0
#: Its multiples spread evenly over (0, 1), whatever their number.
GOLDEN = (math.sqrt(5) - 1) / 2


class Line(NamedTuple):
    """The trajectories of one material, at all growth rates, that have one depth at one time."""

    material: int
    clock: int
    depth_mm: float
    width_mm: float  # the range of depths that it stands for


@inlined
def has_room(tables: StaticTables, count: int) -> bool:
    """Whether one more fitted trajectory has room, even if it is split by its age at failure."""
    return count + tables.horizon + 4 <= MOST_FITTED


@inlined
def rate_nodes_of(tables: StaticTables, hotspot: Any, j: int, step: int) -> range:
    """Every `step`-th of the k that go with material j."""
    at = hotspot.rate_span + 2 * j
    return range(tables.indices[at], tables.indices[at + 1], step)


@inlined
def growth_of(doubles: Array, hotspot: Any, j: int) -> tuple[float, float, float]:
    """Material j's log growth rate at k = 0, its rise from one k to the next, and the power."""
    at = hotspot.growth + 3 * j
    offset, slope, power = doubles[at], doubles[at + 1], doubles[at + 2]
    return offset + slope * hotspot.first_log_rate, slope * hotspot.log_rate_step, power


@inlined
def transformed(log_depth: float, power: float) -> float:
    return math.expm1(power * log_depth) / power


@inlined
def log_depth_of(value: float, power: float) -> float:
    """The inverse of `transformed`. Beyond its range, a depth of nearly 0 or infinity."""
    if power * value <= -1:
        return -700.0 if power > 0 else 700.0
    return math.log(1 + power * value) / power


@inlined
def interpolate(table: Array, at: int, stride: int, position: float) -> float:
    """Linear interpolation among the values that stand `stride` apart from `at` on."""
    below = at + int(position) * stride
    return table[below] + position % 1 * (table[below + stride] - table[below])


@inlined
def interpolate_paths(table: Array, at: int, steps: int, path: float, step: float) -> float:
    """Bilinear interpolation in a table [path, step]."""
    at += int(path) * steps
    below, above = interpolate(table, at, 1, step), interpolate(table, at + steps, 1, step)
    return below + path % 1 * (above - below)


@inlined
def log_depth_on_path(tables: StaticTables, hotspot: Any, path: float, walked: float) -> float:
    """ln(depth in mm) after the share `walked` of the life until the crack is through."""
    if walked >= 1:
        return hotspot.log_critical
    # Steps are even in the square root of the life that is left.
    step = (1 - math.sqrt(1 - walked)) * (hotspot.path_steps - 1)
    return interpolate_paths(tables.doubles, hotspot.path_depth, hotspot.path_steps, path, step)


@inlined
def log_relative_depth(tables: StaticTables, hotspot: Any, trajectory: Any, age: int) -> float:
    """ln(depth / critical depth) of a fitted trajectory, from its last reading on."""
    if not trajectory.rate:  # it was through when it was measured
        return 0.0
    if hotspot.paths:
        return (
            log_depth_on_path(tables, hotspot, trajectory.start, trajectory.rate * age)
            - hotspot.log_critical
        )
    if trajectory.fails_at <= age:
        return 0.0
    power = tables.doubles[hotspot.growth + 3 * (trajectory.node // hotspot.rate_nodes) + 2]
    return min(
        log_depth_of(trajectory.start + trajectory.rate * age, power) - hotspot.log_critical, -1e-12
    )


@inlined
def outcome_probability(doubles: Array, look: Any, log_relative: float, outcome: int) -> float:
    """The probability of that outcome, given ln(depth / critical depth)."""
    if log_relative >= 0:
        return look.through_pod if outcome else 1 - look.through_pod
    position = max(1 + log_relative / CURVE_RANGE, 0.0) * (CURVE_POINTS - 1)
    below = min(int(position), CURVE_POINTS - 2)
    at = np.uintp(look.curve + outcome * CURVE_POINTS + below)
    return doubles[at] + (position - below) * (doubles[at + np.uintp(1)] - doubles[at])


@inlined
def sizing_misfit(size_mm: float, depth_mm: float, critical_mm: float, error_mm: float) -> Any:
    """Half the squared miss, and the factor that keeps readings positive."""
    miss, depth = (min(size_mm, critical_mm) - depth_mm) / error_mm, depth_mm / error_mm
    return miss * miss / 2, 1.0 if depth > REACH else 2 / math.erfc(-depth / math.sqrt(2))


@inlined
def finding_likelihood(
    doubles: Array, hotspot: Any, look: Any, finding: Any, log_relative: float
) -> Any:
    """A finding's likelihood, as a factor and a misfit to be subtracted from its logarithm."""
    factor, misfit = outcome_probability(doubles, look, log_relative, finding.outcome), 0.0
    if finding.size_mm:
        depth = hotspot.critical_mm * math.exp(log_relative)
        misfit, positive = sizing_misfit(
            finding.size_mm, depth, hotspot.critical_mm, look.sizing_error_mm
        )
        factor *= positive
    return factor, misfit


@inlined
def prior_of(doubles: Array, hotspot: Any, log_initial: float, node: int, share: float) -> Any:
    """The density of the log initial depth, and its row, for a trajectory between two nodes."""
    initial = (log_initial - hotspot.lowest_log_initial) / hotspot.log_initial_step
    if not 0 <= initial < hotspot.initial_count - 1:
        return 0.0, 0
    score = interpolate(doubles, hotspot.initial, 2, initial)
    row = min(
        max((score - hotspot.lowest_score) / hotspot.score_step + 0.5, 0), hotspot.fine_rows - 1
    )
    # The two nodes mix the rate's prior linearly; its logarithm is nearer to a line.
    ratio = doubles[hotspot.prior + node + 1] / doubles[hotspot.prior + node]
    density = math.exp(
        interpolate(doubles, hotspot.initial + 1, 2, initial) + share * math.log(ratio)
    )
    return density / (1 + share * (ratio - 1)), int(row)
