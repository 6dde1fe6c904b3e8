"""The trajectories of a surface crack that have a given depth at a given time.

For each growth rate, the path is found that leads there. `deterioration.paris.surface_crack`
tabulates the paths.
"""

import math
from typing import Any

from .arrays import Array
from .compiling import called, inlined
from .static_arrays import ABSENT, StaticTables
from .static_depths import (
    GOLDEN,
    MOST_MISFIT,
    REACH,
    Line,
    finding_likelihood,
    growth_of,
    has_room,
    interpolate,
    interpolate_paths,
    log_depth_on_path,
    prior_of,
)

#: These find a path to a thousandth of the gap between two tabulated ones.
_BISECTIONS = 18
#: Trajectories between two rate nodes, over all materials; and the most that readings can ask for.
_POINTS, _MOST_POINTS = 12, 32
#: Smaller probabilities of failing in one year are added to the next year's.
_NEGLIGIBLE = 1e-11
#: Of the yearly probabilities below the first, a trajectory keeps every so many, and its neighbours
#: the others.
_SMALL, _YEAR_STRIDE = 0.1, 4


@inlined
def _pace(tables: StaticTables, hotspot: Any, path: float, log_rate: float) -> float:
    """The share of the life to the critical depth that a year takes."""
    return math.exp(log_rate - interpolate(tables.doubles, hotspot.path_log_life, 1, path))


@called
def _path_to(
    tables: StaticTables, hotspot: Any, log_depth: float, log_rate: float, age: int
) -> Any:
    """The path that is so deep at that age, and d(log initial depth) / d(log depth), or 0."""
    low, high, shallow, deep = 0.0, hotspot.paths - 1.0, math.nan, math.nan
    for _ in range(_BISECTIONS):
        path = (low + high) / 2
        reached = log_depth_on_path(
            tables, hotspot, path, _pace(tables, hotspot, path, log_rate) * age
        )
        if reached < log_depth:
            low, shallow = path, reached
        else:
            high, deep = path, reached
    if not shallow < deep:
        return 0.0, 0.0
    starts = interpolate(tables.doubles, hotspot.path_start, 1, high)
    starts -= interpolate(tables.doubles, hotspot.path_start, 1, low)
    return low + (high - low) * (log_depth - shallow) / (deep - shallow), starts / (deep - shallow)


@inlined
def _points_needed(
    tables: StaticTables, hotspot: Any, findings: Array, birth: int, age: int, at_node: Any
) -> float:
    """How many sizing errors the other readings' depths move from one rate node to the next."""
    log_depth, log_rate, per_node = at_node
    needed = 0.0
    for finding in findings:
        then = finding.clock - birth
        if finding.size_mm and then != age:
            error, misses = tables.sources[hotspot.kind, finding.source].sizing_error_mm, (0.0, 0.0)
            for rate in (log_rate, log_rate + per_node):
                path = _path_to(tables, hotspot, log_depth, rate, age)[0]
                depth = log_depth_on_path(
                    tables, hotspot, path, _pace(tables, hotspot, path, rate) * then
                )
                misses = (
                    misses[1],
                    (math.exp(depth) - min(finding.size_mm, hotspot.critical_mm)) / error,
                )
            if min(misses) < REACH and max(misses) > -REACH:
                needed = max(needed, abs(misses[1] - misses[0]))
    return needed


@called
def fit_path_line(
    tables: StaticTables,
    hotspot: Any,
    findings: Array,
    birth: int,
    line: Line,
    coarseness: int,
    out: Array,
    count: int,
    least_misfit: float,
) -> tuple[int, float]:
    """As `static_readings._fit_line`, for a surface crack."""
    doubles, looks = tables.doubles, tables.sources[hotspot.kind]
    j, clock, depth, width = line
    age, log_depth = clock - birth, math.log(depth)
    lowest, per_node, _ = growth_of(doubles, hotspot, j)
    # Lines are staggered, so that together they resolve where the year of failure changes.
    offset = (0.5 + GOLDEN * (j + count)) % 1
    for k in range(
        tables.indices[hotspot.rate_span + 2 * j], tables.indices[hotspot.rate_span + 2 * j + 1] - 1
    ):
        at_node = log_depth, lowest + per_node * k, per_node
        needed = min(_points_needed(tables, hotspot, findings, birth, age, at_node), _MOST_POINTS)
        points = max(math.ceil(needed), _POINTS // hotspot.materials, 1)
        for point in range(points):
            node, share = j * hotspot.rate_nodes + k, (point + offset) / points
            log_rate = lowest + per_node * (k + share)
            path, stretch = _path_to(tables, hotspot, log_depth, log_rate, age)
            log_initial = interpolate(doubles, hotspot.path_start, 1, path)
            density, row = prior_of(doubles, hotspot, log_initial, node, share)
            weight, misfit = density * stretch * width / depth / points, 0.0
            pace = _pace(tables, hotspot, path, log_rate)
            for finding in findings:
                then = log_depth_on_path(tables, hotspot, path, pace * (finding.clock - birth))
                look = looks[finding.source]
                factor, miss = finding_likelihood(
                    doubles, hotspot, look, finding, then - hotspot.log_critical
                )
                weight, misfit = weight * factor, misfit + miss
            if weight and misfit < least_misfit + MOST_MISFIT and has_room(tables, count):
                trajectory, least_misfit = out[count], min(least_misfit, misfit)
                trajectory.weight = weight * math.exp(-misfit)
                trajectory.start, trajectory.rate = path, pace
                trajectory.node, trajectory.share = node, share
                trajectory.row, trajectory.spread = row, 0.0
                trajectory.fails_at = math.ceil(min(1 / pace, tables.horizon + 2))
                if hotspot.assessed_failure == ABSENT:
                    count += 1
                else:
                    turn = int(offset * 64) + k + point
                    # Trajectories that fit several readings have too few neighbours to share with.
                    stride = coarseness * (1 if needed else _YEAR_STRIDE)
                    count += _by_year(tables, hotspot, stride, turn, out[count:])
    return count, least_misfit


@inlined
def _by_year(tables: StaticTables, hotspot: Any, stride: int, turn: int, out: Array) -> int:
    """Split `out[0]` by the age at which the assessment diagram fails it. Returns the count."""
    weight, path, pace = out[0].weight, out[0].start, out[0].rate
    position = out[0].node % hotspot.rate_nodes + out[0].share
    level = min(position / (hotspot.rate_nodes - 1), 1 - 1e-9) * (hotspot.stress_levels - 1)
    steps, count, before = hotspot.assessed_steps, 0, 0.0
    at = hotspot.path_failure + int(level) * hotspot.paths * steps
    for age in range(tables.horizon + 3):
        overrun = pace * age - 1
        root = min(math.copysign(math.sqrt(abs(overrun)), overrun), 2 - 1e-9)
        step = (root + 1) / 3 * (steps - 1)
        low = interpolate_paths(tables.singles, at, steps, path, step)
        high = interpolate_paths(tables.singles, at + hotspot.paths * steps, steps, path, step)
        failed = math.erfc(-(low + level % 1 * (high - low)) / math.sqrt(2)) / 2
        failed = 1.0 if age > tables.horizon + 1 else failed
        rise = failed - before
        if rise > _NEGLIGIBLE:
            before, copies = failed, stride if rise < _SMALL and failed < 1 else 1
            if (age + turn) % copies == 0:
                out[count] = out[0]
                out[count].weight, out[count].fails_at = weight * rise * copies, age
                count += 1
    return count
