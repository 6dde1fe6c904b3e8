"""Lives that fit a crack's measured sizes, which the tabulated ones are too far apart to do.

One reading is the anchor. For each material and each of a few depths around that reading, the
lives of all loads form a line. It is cut at the lattice's nodes, where the year of failure
changes, and around the rate that the other readings imply. Each life is grown backwards to its
initial depth, whose density weighs it.
"""

import math
from typing import Any

import numpy as np

from .arrays import Array
from .compiling import called, inlined
from .draws import mix
from .static_arrays import ABSENT, MOST_FITTED, StaticBeliefs, StaticScratch, StaticTables
from .static_depths import (
    GOLDEN,
    HOPELESS,
    REACH,
    chance,
    log_depth_of,
    log_share_of,
    prior_of,
    seen,
    transformed,
)
from .static_paths import fit_path_line

_RATE_CUTS, _WALL_CUTS = 11, 8
_THINNING = 0.25
_COARSEST = 32
_GAUSS = 0.5 / math.sqrt(3)


@called
def fitted_lives(
    tables: StaticTables, beliefs: StaticBeliefs, scratch: StaticScratch, i: int, c: int, s: int
) -> tuple[int, int]:
    """Where that strand's lives begin and end in `scratch.fitted`. The last ones are recalled."""
    hot, strand = tables.hotspots[i], beliefs.strands[c, s]
    findings = beliefs.findings[c, strand.first_finding : beliefs.counts[c].findings]
    measured = len(findings)
    while not findings[measured - 1].size_mm:
        measured -= 1
    key = _key(hot, findings, strand.birth)
    begin, end = _recalled(scratch, key)
    if begin != ABSENT:
        return begin, end
    # Findings after the last reading only weigh its lives anew, which is far quicker than a fit.
    last_key = _key(hot, findings[:measured], strand.birth)
    begin, end = _recalled(scratch, last_key)
    if begin == ABSENT:
        out = scratch.fitted[_room(scratch) :]
        count, coarseness = MOST_FITTED, 1
        while count > MOST_FITTED - tables.horizon - 4 and coarseness <= _COARSEST:
            known = findings[:measured]
            count = _fit(tables, hot, known, strand.birth, coarseness, scratch.line, out)
            coarseness *= 2
        begin, end = _keep(scratch, last_key, count)
    if measured == len(findings):
        return begin, end
    out = scratch.fitted[_room(scratch) :]
    for p in range(end - begin):
        out[p] = scratch.fitted[begin + p]
        for finding in findings[measured:]:
            log_share = log_share_of(tables, hot, out[p], finding.clock - strand.birth)
            look = tables.sources[hot.kind, finding.source]
            out[p].weight *= chance(tables.doubles, look, log_share, finding.outcome)
    return _keep(scratch, key, end - begin)


@inlined
def _key(hot: Any, findings: Array, birth: int) -> Any:
    key = mix(np.uint64(hot.kind + 1))
    for finding in findings:
        what = (finding.clock - birth) << 16 | finding.source << 8 | finding.outcome
        size = np.uint64(min(finding.size_mm, hot.wall) / hot.wall * 2.0**62)
        key = mix(mix(key + np.uint64(what)) + size)
    return key


@inlined
def _recalled(scratch: StaticScratch, key: Any) -> tuple[int, int]:
    """Lives that the next set cannot overwrite, even if it begins the ring anew; or ABSENT."""
    recall, ring = scratch.recall, len(scratch.fitted)
    entry, written = recall[key % np.uint64(len(recall) - 1)], recall[len(recall) - 1]
    if entry.key != np.int64(key) or written.count > entry.start + ring - 2 * MOST_FITTED:
        return ABSENT, ABSENT
    return entry.start % ring, entry.start % ring + entry.count


@inlined
def _room(scratch: StaticScratch) -> int:
    """Where the next set of lives begins."""
    written, ring = scratch.recall[len(scratch.recall) - 1], len(scratch.fitted)
    if written.count % ring + MOST_FITTED > ring:
        written.count += ring - written.count % ring
    return written.count % ring


@inlined
def _keep(scratch: StaticScratch, key: Any, count: int) -> tuple[int, int]:
    """So many lives that were just written to `_room`."""
    recall, ring = scratch.recall, len(scratch.fitted)
    entry, written = recall[key % np.uint64(len(recall) - 1)], recall[len(recall) - 1]
    entry.key, entry.start, entry.count = np.int64(key), written.count, count
    written.count += count
    return entry.start % ring, entry.start % ring + count


@inlined
def _fit(
    tables: StaticTables,
    hot: Any,
    findings: Array,
    birth: int,
    coarseness: int,
    cuts: Array,
    out: Array,
) -> int:
    """Returns how many lives are in `out`. If that is full, a higher `coarseness` makes fewer."""
    looks, anchor, best_rank, precision, readings = tables.sources[hot.kind], 0, np.inf, 0.0, 0
    for n in range(len(findings)):
        size = findings[n].size_mm
        if size > 0:
            error = looks[findings[n].source].sizing_error_mm
            # The sharpest anchors, or if all may be of a through crack, the earliest.
            rank = error / size if size + REACH * error < hot.wall else 1e30 * (n + 1)
            if rank < best_rank:
                anchor, best_rank = n, rank
            precision, readings = precision + error**-2, readings + 1
    size, clock = min(findings[anchor].size_mm, hot.wall), findings[anchor].clock
    error = looks[findings[anchor].source].sizing_error_mm
    # A prior that falls steeply across the error pulls the depth far from its reading.
    gentle = readings == 1 and (error < hot.typical_depth or size > 30 * error)
    reach = 4.5 * error if gentle else REACH * error
    low, high = size - reach, size + reach
    for finding in findings:  # cracks do not shrink, so readings that say so meet between them
        if finding.size_mm and finding.clock <= clock:
            high = max(high, finding.size_mm)
        if finding.size_mm and finding.clock >= clock:
            low = min(low, finding.size_mm)
    # Depths are evenly spaced where deep, and geometrically where shallow.
    # They stand closer where the year of failure has an edge: at the wall, or between paths.
    edged = high > hot.wall or hot.paths > 0
    scale = (0.4 if edged else 1.4) * (1.75 if hot.failed_share != ABSENT else 1)
    scale /= math.sqrt(precision) * hot.log_depth_step
    low, high = max(low, min(hot.smallest_depth, size / 10)), min(high, hot.wall)
    low, high = _unbent(low / scale), _unbent(high / scale)
    # Lines thin out among the depths that are shallow for both the prior and the reading.
    thin = _unbent(min(hot.shallow_depth, error / 3, size) / scale) - 1
    low = _unthinned(low, thin)
    lines = math.ceil((high - low) / hot.log_depth_step)
    per_line = 2 * (hot.loads + tables.horizon + _RATE_CUTS + _WALL_CUTS + 2)
    lines *= 3 if hot.paths and hot.materials == 1 else 1
    most = lines if hot.paths else MOST_FITTED // 2 // (hot.materials * per_line)
    lines = max(min(lines, most) // max(coarseness // 2, 1), 3)
    hermite = gentle and not edged and high < _unbent(hot.wall / scale)
    hermite &= size > max(8, 2 / hot.log_depth_step) * error
    count, best = 0, np.inf
    for line in range(3 if hermite else lines):
        for j in range(hot.materials):
            if hermite:
                depth = size + (line - 1) * math.sqrt(3) * error
                width = math.sqrt(2 * math.pi) * error * (2 / 3 if line == 1 else math.exp(1.5) / 6)
            else:
                # Staggered, the materials resolve an edge together.
                offset = (0.5 + j * GOLDEN) % 1 if hot.paths else 0.5
                at = low + (line + offset) * (high - low) / lines
                stretch = 1 + _THINNING * math.exp(thin - at)
                at -= stretch - 1
                depth = scale * (max(at, 0.0) + math.log1p(math.exp(-abs(at))))
                width = stretch * scale * (high - low) / lines / (1 + math.exp(-at))
            if hot.paths:
                count, best = fit_path_line(
                    tables,
                    hot,
                    findings,
                    birth,
                    clock,
                    j,
                    depth,
                    width,
                    coarseness,
                    out,
                    count,
                    best,
                )
            else:
                count, best = _fit_line(
                    tables, hot, findings, birth, clock, j, depth, width, cuts, out, count, best
                )
    if size + REACH * error >= hot.wall:
        count = _add_through_cracks(tables, hot, findings, birth, clock - birth, out, count)
    return count


@inlined
def _unbent(value: float) -> float:
    """The inverse of log(1 + exp(x))."""
    return value + math.log(-math.expm1(-value))


@inlined
def _unthinned(value: float, thin: float) -> float:
    """The inverse of x - _THINNING * exp(thin - x), by Newton's method."""
    x = max(value, thin - math.log(1 + max(thin - value, 0.0) / _THINNING))
    for _ in range(4):
        excess = _THINNING * math.exp(thin - x)
        x -= (x - excess - value) / (1 + excess)
    return x


@inlined
def _rates_of_readings(
    looks: Array, hot: Any, findings: Array, clock: int, power: float, value: float, out: Array
) -> int:
    """Rates, in rising order, around those that take the anchor's depth to the other readings."""
    precision, weighted, count = 0.0, 0.0, 0
    for finding in findings:
        size, years = min(finding.size_mm, hot.wall), finding.clock - clock
        error = looks[finding.source].sizing_error_mm
        if size and years and size + REACH * error < hot.wall:
            weight = (years / (error * size ** (power - 1))) ** 2
            precision += weight
            weighted += weight * (transformed(math.log(size), power) - value) / years
        elif size and years > 0 and not count:
            for count in range(1, _WALL_CUTS + 1):
                depth = max(hot.wall - 1.4 * count * error, 1e-3 * hot.wall)
                out[count - 1] = (transformed(math.log(depth), power) - value) / years
    for cut in range(_RATE_CUTS if precision else 0):
        out[count] = weighted / precision + 1.2 * (cut - _RATE_CUTS // 2) / math.sqrt(precision)
        count += 1
    for last in range(1, count):
        for at in range(last, 0, -1):
            out[at - 1], out[at] = min(out[at - 1], out[at]), max(out[at - 1], out[at])
    return count


@inlined
def _fit_line(
    tables: StaticTables,
    hot: Any,
    findings: Array,
    birth: int,
    clock: int,
    j: int,
    depth: float,
    width: float,
    cuts: Array,
    out: Array,
    count: int,
    best: float,
) -> tuple[int, float]:
    """The lives of one material that are `depth` deep at `clock`. Positions count load nodes."""
    doubles, looks, age = tables.doubles, tables.sources[hot.kind], clock - birth
    slope, power = doubles[hot.growth + 3 * j + 1], doubles[hot.growth + 3 * j + 2]
    log_rate, per_node = doubles[hot.growth + 3 * j] + slope * hot.first_load, slope * hot.load_step
    log_depth, log_wall = math.log(depth), hot.log_wall
    value, wall = transformed(log_depth, power), transformed(log_wall, power)
    line_weight, line_misfit = width / depth * (1 + power * value), 0.0
    for finding in findings:
        if finding.clock == clock:
            factor, miss = seen(doubles, hot, looks[finding.source], finding, log_depth - log_wall)
            line_weight, line_misfit = line_weight * factor, line_misfit + miss
    if not line_weight:
        return count, best
    extra = _rates_of_readings(looks, hot, findings, clock, power, value, cuts)
    for n in range(extra):
        cuts[n] = (math.log(max(cuts[n], 1e-300)) - log_rate) / per_node
    cuts[extra] = np.inf
    k, last = np.int64(tables.indices[hot.span + 2 * j]), tables.indices[hot.span + 2 * j + 1] - 1
    low, years, n, failing = float(k), tables.horizon + 2 - age, 0, -np.inf
    in_one_year = (math.log(wall - value) - log_rate) / per_node
    while k < last and count + 2 <= MOST_FITTED:
        while failing <= low:  # the next cut, after which lives fail within `years`
            years -= 1
            failing = in_one_year - math.log(years) / per_node if years else np.inf
        while cuts[n] <= low:
            n += 1
        high, node = min(k + 1.0, failing, cuts[n]), j * hot.loads + k
        # Findings change quickly along the lives that fail within one year, and readings at cuts.
        points = 2 if extra or years <= tables.horizon - age else 1
        for point in range(points):
            position = low + (high - low) * (0.5 + (2 * point + 1 - points) * _GAUSS)
            rate = math.exp(log_rate + per_node * position)
            start, share = value - rate * age, position - k
            density, row = prior_of(doubles, hot, log_depth_of(start, power), node, share)
            if not density:
                continue
            weight, misfit = line_weight * (high - low) / points / (1 + power * start), line_misfit
            for finding in findings:
                if finding.clock != clock and misfit < best + HOPELESS:
                    look, then = looks[finding.source], start + rate * (finding.clock - birth)
                    log_share = min(log_depth_of(then, power) - log_wall, 0.0)
                    factor, miss = seen(doubles, hot, look, finding, log_share)
                    weight, misfit = weight * factor, misfit + miss
            if not weight or misfit >= best + HOPELESS:
                continue
            life, best = out[count], min(best, misfit)
            life.weight = weight * density * math.exp(-misfit)
            life.start, life.rate, life.node, life.share = start, rate, node, share
            life.spread = width / depth * (1 + power * value)
            life.row, life.fails_at = row, age + years + 1
            count += 1
        low, k = high, k + (high == k + 1)
    return count, best


@inlined
def _likelihood(tables: StaticTables, hot: Any, findings: Array, birth: int, p: int) -> float:
    """Of a tabulated life."""
    weight, misfit = 1.0, 0.0
    for finding in findings:
        look = tables.sources[hot.kind, finding.source]
        depth = np.float64(tables.singles[hot.depth + p + (finding.clock - birth) * hot.points])
        log_share = 0.0 if depth >= np.float32(hot.wall) else math.log(depth / hot.wall + 1e-300)
        factor, miss = seen(tables.doubles, hot, look, finding, log_share)
        weight, misfit = weight * factor, misfit + miss
    return weight * math.exp(-misfit)


@inlined
def _assessed_failure(tables: StaticTables, hot: Any, p: int) -> int:
    """An age at which the diagram fails a tabulated life. Its neighbours take the other ages."""
    age, quantile = 0, p * GOLDEN % 1
    while tables.singles[hot.failed_share + (age + 1) * hot.points + p] <= quantile:
        age += 1
    return age


@inlined
def _add_through_cracks(
    tables: StaticTables, hot: Any, findings: Array, birth: int, age: int, out: Array, count: int
) -> int:
    """The tabulated lives that are through by that age. They all measure as the wall."""
    indices = tables.indices
    for j in range(hot.materials):
        for k in range(indices[hot.span + 2 * j], indices[hot.span + 2 * j + 1], hot.table_step):
            at = hot.failed_count + hot.first_node + j * hot.node_stride + k
            for fails_at in range(age + 1):
                first = indices[at + fails_at * hot.nodes]
                last = indices[at + (fails_at + 1) * hot.nodes]
                for p in range(first, min(last, first + MOST_FITTED - count)):
                    life, edge = out[count], k == hot.loads - 1
                    life.weight = _likelihood(tables, hot, findings, birth, p)
                    life.weight *= tables.singles[hot.mass + p] * hot.table_step
                    life.start, life.rate, life.spread = 0.0, 0.0, 0.0
                    life.node, life.share = j * hot.loads + k - edge, edge
                    life.row, life.fails_at = indices[hot.fine_row + p], fails_at
                    if hot.failed_share != ABSENT:
                        life.fails_at = _assessed_failure(tables, hot, p)
                    count += 1
    return count
