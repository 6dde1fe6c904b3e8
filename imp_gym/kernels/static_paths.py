"""The lives of a surface crack that have a given depth at a given time.

For each load, the path is found that leads there. `physics.surface_crack` tabulates the paths.
"""

import math
from typing import Any

from .arrays import Array
from .compiling import called, inlined
from .static_arrays import ABSENT, MOST_FITTED, StaticTables
from .static_depths import (
    GOLDEN,
    HOPELESS,
    REACH,
    between,
    log_depth_on_path,
    on_path,
    prior_of,
    seen,
)

_BISECTIONS = 18
#: Lives between two load nodes, over all materials; and the most that readings can ask for.
_POINTS, _MOST_POINTS = 12, 32
#: Smaller chances of failing in one year are added to the next year's.
_NEGLIGIBLE = 1e-11
#: Of the chances below the first, a life keeps every so many, and its neighbours the others.
_SMALL, _YEAR_STRIDE = 0.1, 4


@inlined
def _pace(tables: StaticTables, hot: Any, path: float, log_rate: float) -> float:
    """The share of the life to the wall that a year takes."""
    return math.exp(log_rate - between(tables.doubles, hot.path_life, 1, path))


@called
def _path_to(tables: StaticTables, hot: Any, log_depth: float, log_rate: float, age: int) -> Any:
    """The path that is so deep at that age, and d(log initial depth) / d(log depth), or 0."""
    low, high, shallow, deep = 0.0, hot.paths - 1.0, math.nan, math.nan
    for _ in range(_BISECTIONS):
        path = (low + high) / 2
        reached = log_depth_on_path(tables, hot, path, _pace(tables, hot, path, log_rate) * age)
        if reached < log_depth:
            low, shallow = path, reached
        else:
            high, deep = path, reached
    if not shallow < deep:
        return 0.0, 0.0
    starts = between(tables.doubles, hot.path_start, 1, high)
    starts -= between(tables.doubles, hot.path_start, 1, low)
    return low + (high - low) * (log_depth - shallow) / (deep - shallow), starts / (deep - shallow)


@inlined
def _points_needed(
    tables: StaticTables, hot: Any, findings: Array, birth: int, age: int, line: Any
) -> float:
    """How many sizing errors the other readings' depths move from one load node to the next."""
    log_depth, log_rate, per_node = line
    needed = 0.0
    for finding in findings:
        then = finding.clock - birth
        if finding.size_mm and then != age:
            error, misses = tables.sources[hot.kind, finding.source].sizing_error_mm, (0.0, 0.0)
            for rate in (log_rate, log_rate + per_node):
                path = _path_to(tables, hot, log_depth, rate, age)[0]
                depth = log_depth_on_path(tables, hot, path, _pace(tables, hot, path, rate) * then)
                misses = misses[1], (math.exp(depth) - min(finding.size_mm, hot.wall)) / error
            if min(misses) < REACH and max(misses) > -REACH:
                needed = max(needed, abs(misses[1] - misses[0]))
    return needed


@called
def fit_path_line(
    tables: StaticTables,
    hot: Any,
    findings: Array,
    birth: int,
    clock: int,
    j: int,
    depth: float,
    width: float,
    coarseness: int,
    out: Array,
    count: int,
    best: float,
) -> tuple[int, float]:
    """As `static_readings._fit_line`."""
    doubles, looks, age = tables.doubles, tables.sources[hot.kind], clock - birth
    slope, log_depth = doubles[hot.growth + 3 * j + 1], math.log(depth)
    lowest, per_node = doubles[hot.growth + 3 * j] + slope * hot.first_load, slope * hot.load_step
    # Lines are staggered, so that together they resolve where the year of failure changes.
    offset = (0.5 + GOLDEN * (j + count)) % 1
    for k in range(tables.indices[hot.span + 2 * j], tables.indices[hot.span + 2 * j + 1] - 1):
        line = log_depth, lowest + per_node * k, per_node
        needed = min(_points_needed(tables, hot, findings, birth, age, line), _MOST_POINTS)
        points = max(math.ceil(needed), _POINTS // hot.materials, 1)
        for point in range(points):
            node, share = j * hot.loads + k, (point + offset) / points
            log_rate = lowest + per_node * (k + share)
            path, stretch = _path_to(tables, hot, log_depth, log_rate, age)
            log_initial = between(doubles, hot.path_start, 1, path)
            density, row = prior_of(doubles, hot, log_initial, node, share)
            weight, misfit = density * stretch * width / depth / points, 0.0
            pace = _pace(tables, hot, path, log_rate)
            for finding in findings:
                then = log_depth_on_path(tables, hot, path, pace * (finding.clock - birth))
                look = looks[finding.source]
                factor, miss = seen(doubles, hot, look, finding, then - hot.log_wall)
                weight, misfit = weight * factor, misfit + miss
            if weight and misfit < best + HOPELESS and count + tables.horizon + 4 <= MOST_FITTED:
                life, best = out[count], min(best, misfit)
                life.weight, life.start, life.rate = weight * math.exp(-misfit), path, pace
                life.node, life.share, life.row, life.spread = node, share, row, 0.0
                life.fails_at = math.ceil(min(1 / pace, tables.horizon + 2))
                if hot.failed_share == ABSENT:
                    count += 1
                else:
                    turn = int(offset * 64) + k + point
                    # Lives that fit several readings have too few neighbours to share with.
                    stride = coarseness * (1 if needed else _YEAR_STRIDE)
                    count += _by_year(tables, hot, stride, turn, out[count:])
    return count, best


@inlined
def _by_year(tables: StaticTables, hot: Any, stride: int, turn: int, out: Array) -> int:
    """Split the first life by the age at which the assessment diagram fails it."""
    weight, path, pace, load = out[0].weight, out[0].start, out[0].rate, out[0].node % hot.loads
    level = min((load + out[0].share) / (hot.loads - 1), 1 - 1e-9) * (hot.stress_levels - 1)
    steps, count, before = hot.assessed_steps, 0, 0.0
    at = hot.path_failure + int(level) * hot.paths * steps
    for age in range(tables.horizon + 3):
        overrun = pace * age - 1
        root = min(math.copysign(math.sqrt(abs(overrun)), overrun), 2 - 1e-9)
        step = (root + 1) / 3 * (steps - 1)
        low = on_path(tables.singles, at, steps, path, step)
        high = on_path(tables.singles, at + hot.paths * steps, steps, path, step)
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
