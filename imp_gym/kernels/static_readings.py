"""Lives that fit a crack's measured sizes, which the tabulated ones are too far apart to do.

One reading is the anchor. For each material and each of a few depths around that reading, the
lives of all loads form a line. It is cut at the lattice's nodes, where the year of failure
changes, and around the rate that the other readings imply. Each life is grown backwards to its
initial depth, whose density weighs it. Surface cracks select from sampled lives.

Depths d are transformed to (d^p - 1) / p, which rises by the growth rate every year.
"""

import math
from typing import Any

import numpy as np

from .arrays import Array
from .compiling import called, inlined
from .draws import mix
from .static_arrays import (
    CURVE_POINTS,
    CURVE_RANGE,
    MOST_FITTED,
    Beliefs,
    Scratch,
    Tables,
)

#: Sizing errors from a reading, beyond which nothing is left of it.
_REACH = 6.0
#: Lives that fit the readings worse than the best by this, in the logarithm, are left out.
_HOPELESS = 32.0
_RATE_CUTS, _WALL_CUTS = 11, 8
_GAUSS = 0.5 / math.sqrt(3)


@inlined
def transformed(log_depth: float, power: float) -> float:
    return math.expm1(power * log_depth) / power


@inlined
def log_depth_of(value: float, power: float) -> float:
    if power * value <= -1:
        return -700.0 if power > 0 else 700.0
    return math.log(1 + power * value) / power


@inlined
def depth_of(tables: Tables, hot: Any, life: Any, age: int) -> float:
    if hot.samples:
        return np.float64(tables.singles[hot.sample_depth + age * hot.samples + int(life.start)])
    if life.fails_at <= age:
        return hot.wall
    power = tables.doubles[hot.growth + 3 * (life.node // hot.loads) + 2]
    return min(math.exp(log_depth_of(life.start + life.rate * age, power)), hot.wall)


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
def _reading(size_mm: float, depth_mm: float, wall_mm: float, error_mm: float) -> Any:
    """Half the squared miss, and the factor that keeps readings positive."""
    miss, depth = (min(size_mm, wall_mm) - depth_mm) / error_mm, depth_mm / error_mm
    return miss * miss / 2, 1.0 if depth > _REACH else 2 / math.erfc(-depth / math.sqrt(2))


@called
def fitted_lives(
    tables: Tables, beliefs: Beliefs, scratch: Scratch, i: int, c: int, s: int
) -> tuple[int, int]:
    """Where that strand's lives begin and end in `scratch.fitted`. The last ones are recalled."""
    hot, strand = tables.hotspots[i], beliefs.strands[c, s]
    findings = beliefs.findings[c, strand.first_finding : beliefs.counts[c].findings]
    key = mix(np.uint64(hot.kind + 1))
    for finding in findings:
        what = (finding.clock - strand.birth) << 16 | finding.source << 8 | finding.outcome
        key = mix(
            mix(key + np.uint64(what))
            + np.uint64(min(finding.size_mm, hot.wall) / hot.wall * 2.0**62)
        )
    recall, ring = scratch.recall, len(scratch.fitted)
    entry, written = recall[key % np.uint64(len(recall) - 1)], recall[len(recall) - 1]
    if entry.key != np.int64(key) or written.count > entry.start + ring - MOST_FITTED:
        if written.count % ring + MOST_FITTED > ring:
            written.count += ring - written.count % ring
        out = scratch.fitted[written.count % ring :]
        if hot.samples:
            count = _select(tables, hot, findings, strand.birth, out)
        else:
            count = _fit(tables, hot, findings, strand.birth, scratch.line, out)
        entry.key, entry.start, entry.count = np.int64(key), written.count, count
        written.count += count
    return entry.start % ring, entry.start % ring + entry.count


@inlined
def _fit(tables: Tables, hot: Any, findings: Array, birth: int, cuts: Array, out: Array) -> int:
    looks, anchor, best_rank, precision, readings = tables.sources[hot.kind], 0, np.inf, 0.0, 0
    for n in range(len(findings)):
        size = findings[n].size_mm
        if size > 0:
            error = looks[findings[n].source].sizing_error_mm
            # The sharpest anchors, or if all may be of a through crack, the earliest.
            rank = error / size if size + _REACH * error < hot.wall else 1e30 * (n + 1)
            if rank < best_rank:
                anchor, best_rank = n, rank
            precision, readings = precision + error**-2, readings + 1
    size, clock = min(findings[anchor].size_mm, hot.wall), findings[anchor].clock
    error = looks[findings[anchor].source].sizing_error_mm
    # A prior that falls steeply across the error pulls the depth far from its reading.
    gentle = readings == 1 and (error < hot.typical_depth or size > 30 * error)
    reach = 4.5 * error if gentle else _REACH * error
    low, high = size - reach, size + reach
    for finding in findings:  # cracks do not shrink, so readings that say so meet between them
        if finding.size_mm and finding.clock <= clock:
            high = max(high, finding.size_mm)
        if finding.size_mm and finding.clock >= clock:
            low = min(low, finding.size_mm)
    # Depths are evenly spaced where deep, and geometrically where shallow.
    scale = (0.4 if high > hot.wall else 1.4) / math.sqrt(precision) / hot.log_depth_step
    low, high = max(low, min(hot.smallest_depth, size / 10)), min(high, hot.wall)
    low, high = _unbent(low / scale), _unbent(high / scale)
    lines = math.ceil((high - low) / hot.log_depth_step)
    per_line = 2 * (hot.loads + tables.horizon + _RATE_CUTS + _WALL_CUTS + 2)
    lines = max(min(lines, MOST_FITTED // 2 // (hot.materials * per_line)), 3)
    hermite = gentle and high < _unbent(hot.wall / scale)
    hermite &= size > max(8, 2 / hot.log_depth_step) * error
    count, best = 0, np.inf
    for line in range(3 if hermite else lines):
        if hermite:
            depth = size + (line - 1) * math.sqrt(3) * error
            width = math.sqrt(2 * math.pi) * error * (2 / 3 if line == 1 else math.exp(1.5) / 6)
        else:
            at = low + (line + 0.5) * (high - low) / lines
            depth = scale * (max(at, 0.0) + math.log1p(math.exp(-abs(at))))
            width = scale * (high - low) / lines / (1 + math.exp(-at))
        for j in range(hot.materials):
            count, best = _fit_line(
                tables, hot, findings, birth, clock, j, depth, width, cuts, out, count, best
            )
    if size + _REACH * error >= hot.wall:
        count = _add_through_cracks(tables, hot, findings, birth, clock - birth, out, count)
    return count


@inlined
def _unbent(value: float) -> float:
    """The inverse of log(1 + exp(x))."""
    return value + math.log(-math.expm1(-value))


@inlined
def _rates_of_readings(
    looks: Array, hot: Any, findings: Array, clock: int, power: float, value: float, out: Array
) -> int:
    """Rates, in rising order, around those that take the anchor's depth to the other readings."""
    precision, weighted, count = 0.0, 0.0, 0
    for finding in findings:
        size, years = min(finding.size_mm, hot.wall), finding.clock - clock
        error = looks[finding.source].sizing_error_mm
        if size and years and size + _REACH * error < hot.wall:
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
    tables: Tables,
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
    log_depth, log_wall = math.log(depth), math.log(hot.wall)
    value, wall = transformed(log_depth, power), transformed(log_wall, power)
    line_weight, line_misfit = width / depth * (1 + power * value), 0.0
    for finding in findings:
        if finding.clock == clock:
            look = looks[finding.source]
            line_weight *= chance(doubles, look, log_depth - log_wall, finding.outcome)
            if finding.size_mm:
                misfit, factor = _reading(finding.size_mm, depth, hot.wall, look.sizing_error_mm)
                line_weight, line_misfit = line_weight * factor, line_misfit + misfit
    if not line_weight:
        return count, best
    extra = _rates_of_readings(looks, hot, findings, clock, power, value, cuts)
    for n in range(extra):
        cuts[n] = (math.log(max(cuts[n], 1e-300)) - log_rate) / per_node
    cuts[extra] = np.inf
    # Later findings change quickly along the lives that fail within one year.
    points = 2 if extra or findings[len(findings) - 1].clock > clock else 1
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
        below, above = doubles[hot.prior + node], doubles[hot.prior + node + 1]
        for point in range(points):
            position = low + (high - low) * (0.5 + (2 * point + 1 - points) * _GAUSS)
            rate = math.exp(log_rate + per_node * position)
            start, share = value - rate * age, position - k
            initial = (log_depth_of(start, power) - hot.lowest_log_initial) / hot.log_initial_step
            if not 0 <= initial < hot.initial_count - 1:
                continue
            weight, misfit = line_weight * (high - low) / points / (1 + power * start), line_misfit
            for finding in findings:
                if finding.clock != clock and misfit < best + _HOPELESS:
                    look, then = looks[finding.source], start + rate * (finding.clock - birth)
                    log_share = min(log_depth_of(then, power) - log_wall, 0.0)
                    weight *= chance(doubles, look, log_share, finding.outcome)
                    if finding.size_mm:
                        seen = hot.wall * math.exp(log_share)
                        miss, factor = _reading(
                            finding.size_mm, seen, hot.wall, look.sizing_error_mm
                        )
                        weight, misfit = weight * factor, misfit + miss
            if not weight or misfit >= best + _HOPELESS:
                continue
            best, at, part = min(best, misfit), hot.initial + 2 * int(initial), initial % 1
            score = doubles[at] + part * (doubles[at + 2] - doubles[at])
            log_density = doubles[at + 1] + part * (doubles[at + 3] - doubles[at + 1])
            # The two nodes mix the load's prior linearly; its logarithm is nearer to a line.
            weight *= math.exp(log_density - misfit + share * math.log(above / below))
            life = out[count]
            life.weight = weight * below / (below + share * (above - below))
            life.start, life.rate, life.node, life.share = start, rate, node, share
            life.spread = width / depth * (1 + power * value)
            life.row, life.fails_at = _row(hot, score), age + years + 1
            count += 1
        low, k = high, k + (high == k + 1)
    return count, best


@inlined
def _row(hot: Any, score: float) -> int:
    return int(min(max((score - hot.lowest_score) / hot.score_step + 0.5, 0), hot.fine_rows - 1))


@inlined
def _likelihood(
    tables: Tables, hot: Any, findings: Array, birth: int, at: int, per_age: int
) -> tuple[float, float]:
    """Of a life whose depths are tabulated from `at` on: a factor, and the readings' misfit."""
    weight, misfit = 1.0, 0.0
    for finding in findings:
        look = tables.sources[hot.kind, finding.source]
        depth = np.float64(tables.singles[at + (finding.clock - birth) * per_age])
        log_share = 0.0 if depth >= np.float32(hot.wall) else math.log(depth / hot.wall + 1e-300)
        weight *= chance(tables.doubles, look, log_share, finding.outcome)
        if finding.size_mm:
            miss, factor = _reading(finding.size_mm, depth, hot.wall, look.sizing_error_mm)
            weight, misfit = weight * factor, misfit + miss
    return weight, misfit


@inlined
def _add_through_cracks(
    tables: Tables, hot: Any, findings: Array, birth: int, age: int, out: Array, count: int
) -> int:
    """The tabulated lives that have failed by that age. They all measure as the wall."""
    indices = tables.indices
    for j in range(hot.materials):
        for k in range(indices[hot.span + 2 * j], indices[hot.span + 2 * j + 1], hot.table_step):
            at = hot.failed_count + hot.first_node + j * hot.node_stride + k
            for fails_at in range(age + 1):
                first = indices[at + fails_at * hot.nodes]
                last = indices[at + (fails_at + 1) * hot.nodes]
                for p in range(first, min(last, first + MOST_FITTED - count)):
                    weight, misfit = _likelihood(
                        tables, hot, findings, birth, hot.depth + p, hot.points
                    )
                    life, edge = out[count], k == hot.loads - 1
                    life.weight = weight * math.exp(-misfit) * tables.singles[hot.mass + p]
                    life.weight *= hot.table_step
                    life.start, life.rate, life.spread = 0.0, 0.0, 0.0
                    life.node, life.share = j * hot.loads + k - edge, edge
                    life.row, life.fails_at = indices[hot.fine_row + p], fails_at
                    count += 1
    return count


@inlined
def _select(tables: Tables, hot: Any, findings: Array, birth: int, out: Array) -> int:
    count, best = 0, np.inf
    for n in range(hot.samples):
        misfit = 0.0
        for finding in findings:
            if finding.size_mm:
                at = hot.sample_depth + (finding.clock - birth) * hot.samples + n
                error = tables.sources[hot.kind, finding.source].sizing_error_mm
                misfit += ((min(finding.size_mm, hot.wall) - tables.singles[at]) / error) ** 2 / 2
        if misfit < best + _HOPELESS:
            weight, _ = _likelihood(tables, hot, findings, birth, hot.sample_depth + n, hot.samples)
            values, life = tables.doubles[hot.sample_values + 4 * n :], out[count]
            life.weight, life.start = values[0] * weight * math.exp(-misfit), n
            life.node, life.share = int(values[1]), values[1] % 1
            life.row, life.fails_at = _row(hot, values[2]), int(values[3])
            if weight:
                count, best = count + 1, min(best, misfit)
    return count
