"""Trajectories that fit a crack's measured sizes, which the tabulated ones are too far apart to do.

One reading is the anchor. For each material and each of a few depths around that reading, the
trajectories of all growth rates form a line. It is cut at the lattice's nodes, where the year of
failure changes, and around the rate that the other readings imply. Each trajectory is grown
backwards to its initial depth, whose density weighs it.

The constants trade speed for accuracy; tests/inference/test_static_accuracy.py holds them to it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .arrays import Array
from .compiling import called, inlined
from .draws import mix
from .static_arrays import ABSENT, MOST_FITTED, StaticBeliefs, StaticScratch, StaticTables
from .static_depths import (
    GOLDEN,
    MOST_MISFIT,
    REACH,
    Line,
    finding_likelihood,
    growth_of,
    has_room,
    log_depth_of,
    log_relative_depth,
    outcome_probability,
    prior_of,
    rate_nodes_of,
    transformed,
)
from .static_paths import fit_path_line

#: A reading this many sizing errors deep is sharp enough for any prior to be flat across it.
_SHARP_READING = 30
#: Where the prior is flat, the depth is within so many sizing errors of the reading.
_FLAT_REACH = 4.5
#: Sizing errors between deep lines, which resolves a normal likelihood; and the same where the
#: year of failure jumps from one line to the next.
_LINE_STEP, _LINE_STEP_AT_JUMP = 1.4, 0.4
#: The assessment diagram blurs that jump, so its lines may be so much further apart.
_ASSESSED_WIDENING = 1.75
#: Lines reach down to the reading over this, even where the prior has hardly any depth.
_BELOW_READING = 10
#: Readings cannot tell apart the depths below the sizing error over this.
_BELOW_ERROR = 3
#: How quickly lines thin out among those depths, where little depends on them.
_THINNING = 0.25
#: A surface crack of one material has no other materials' lines between its own, so it needs more.
_LONE_MATERIAL_LINES = 3
#: The points of the Gauss-Hermite rule, and the fewest lines of any other.
_FEWEST_LINES = 3
#: That rule needs a reading that is so many sizing errors deep, so that 0 is out of its reach;
#: and a prior that needs no more than one line in so many sizing errors.
_HERMITE_DEPTH, _HERMITE_STEP = 8, 2
#: Cuts around the rate that the other readings imply, and the standard errors between them.
#: Together they cover REACH to either side.
_RATE_CUTS, _RATE_CUT_STEP = 11, 1.2
#: A later reading that may be of a through crack only bounds the rate. Cuts at so many depths below
#: the critical one, so many sizing errors apart, resolve that bound.
_THROUGH_CUTS, _THROUGH_CUT_STEP = 8, 1.4
#: No such depth is less than this share of the critical one, since its logarithm is needed.
_SHALLOWEST_CUT = 1e-3
#: Ranks an anchor that may be of a through crack behind any other.
_LAST_RESORT = 1e30
#: A fit that overflows its room is repeated twice as coarsely, up to this.
_COARSEST = 32
#: The two Gauss-Legendre points lie this share of an interval from its middle.
_GAUSS = 0.5 / math.sqrt(3)


class _DepthGrid(NamedTuple):
    """Lines stand at even steps of x, at the depth scale * softplus(x - _THINNING * e^(thin - x)).

    So deep lines are evenly spaced, shallow ones geometrically, and those below `thin` ever wider.
    """

    scale: float  # mm
    thin: float
    low: float  # the range of x
    high: float


@called
def fitted_trajectories(
    tables: StaticTables, beliefs: StaticBeliefs, scratch: StaticScratch, i: int, c: int, h: int
) -> tuple[int, int]:
    """Where the trajectories of hypothesis h begin and end in `scratch.fitted`.

    A set that was fitted lately is recalled.
    """
    hotspot, hypothesis = tables.hotspots[i], beliefs.hypotheses[c, h]
    findings = beliefs.findings[c, hypothesis.first_finding : beliefs.counts[c].findings]
    measured = len(findings)
    while not findings[measured - 1].size_mm:
        measured -= 1
    key = _key(hotspot, findings, hypothesis.birth)
    begin, end = _recalled(scratch, key)
    if begin != ABSENT:
        return begin, end
    # Findings after the last reading only weigh its trajectories anew: far quicker than a fit.
    last_key = _key(hotspot, findings[:measured], hypothesis.birth)
    begin, end = _recalled(scratch, last_key)
    if begin == ABSENT:
        out = scratch.fitted[_room(scratch) :]
        count, coarseness = MOST_FITTED, 1
        while not has_room(tables, count) and coarseness <= _COARSEST:
            known = findings[:measured]
            count = _fit(tables, hotspot, known, hypothesis.birth, coarseness, scratch.line, out)
            coarseness *= 2
        begin, end = _keep(scratch, last_key, count)
    if measured == len(findings):
        return begin, end
    out = scratch.fitted[_room(scratch) :]
    for p in range(end - begin):
        out[p] = scratch.fitted[begin + p]
        for finding in findings[measured:]:
            log_relative = log_relative_depth(
                tables, hotspot, out[p], finding.clock - hypothesis.birth
            )
            look = tables.sources[hotspot.kind, finding.source]
            out[p].weight *= outcome_probability(
                tables.doubles, look, log_relative, finding.outcome
            )
    return _keep(scratch, key, end - begin)


@inlined
def _key(hotspot: Any, findings: Array, birth: int) -> Any:
    """A hash of all that a fit depends on."""
    key = mix(np.uint64(hotspot.kind + 1))
    for finding in findings:
        what = (finding.clock - birth) << 16 | finding.source << 8 | finding.outcome
        size = np.uint64(min(finding.size_mm, hotspot.critical_mm) / hotspot.critical_mm * 2.0**62)
        key = mix(mix(key + np.uint64(what)) + size)
    return key


@inlined
def _recalled(scratch: StaticScratch, key: Any) -> tuple[int, int]:
    """Where a set begins and ends; ABSENT if it is unknown, or the next set may overwrite it."""
    recall, ring = scratch.recall, len(scratch.fitted)
    entry, written = recall[key % np.uint64(len(recall) - 1)], recall[len(recall) - 1]
    if entry.key != np.int64(key) or written.count > entry.start + ring - 2 * MOST_FITTED:
        return ABSENT, ABSENT
    return entry.start % ring, entry.start % ring + entry.count


@inlined
def _room(scratch: StaticScratch) -> int:
    """Where the next set of trajectories begins."""
    written, ring = scratch.recall[len(scratch.recall) - 1], len(scratch.fitted)
    if written.count % ring + MOST_FITTED > ring:
        written.count += ring - written.count % ring
    return written.count % ring


@inlined
def _keep(scratch: StaticScratch, key: Any, count: int) -> tuple[int, int]:
    """File the set that was just written to `_room`. Returns where it begins and ends."""
    recall, ring = scratch.recall, len(scratch.fitted)
    entry, written = recall[key % np.uint64(len(recall) - 1)], recall[len(recall) - 1]
    entry.key, entry.start, entry.count = np.int64(key), written.count, count
    written.count += count
    return entry.start % ring, entry.start % ring + count


@inlined
def _fit(
    tables: StaticTables,
    hotspot: Any,
    findings: Array,
    birth: int,
    coarseness: int,
    cuts: Array,
    out: Array,
) -> int:
    """Write trajectories to `out`, and return how many. A higher `coarseness` makes fewer."""
    looks = tables.sources[hotspot.kind]
    anchor = findings[_anchor(looks, hotspot, findings)]
    size, error = min(anchor.size_mm, hotspot.critical_mm), looks[anchor.source].sizing_error_mm
    readings, precision = _precision(looks, findings)
    # A prior that falls steeply across the error pulls the depth far from its reading.
    flat_prior = readings == 1 and (error < hotspot.typical_depth or size > _SHARP_READING * error)
    reach = (_FLAT_REACH if flat_prior else REACH) * error
    low, high = _plausible_depths(findings, anchor.clock, size - reach, size + reach)
    # The year of failure jumps at the critical depth, and between a surface crack's paths.
    jumps = high > hotspot.critical_mm or hotspot.paths > 0
    grid = _depth_grid(hotspot, size, error, precision, jumps, low, high)
    # Where the reading's normal error is all that changes, three lines are enough.
    hermite = flat_prior and not jumps and high < hotspot.critical_mm
    hermite &= size > max(_HERMITE_DEPTH, _HERMITE_STEP / hotspot.log_depth_step) * error
    lines = _FEWEST_LINES if hermite else _line_count(tables, hotspot, grid, coarseness)

    count, least_misfit = 0, np.inf
    for n in range(lines):
        for j in range(hotspot.materials):
            if hermite:
                depth, width = _hermite_point(size, error, n)
            else:
                # Staggered, the materials resolve a jump together.
                offset = (0.5 + j * GOLDEN) % 1 if hotspot.paths else 0.5
                depth, width = _grid_point(grid, n + offset, lines)
            line = Line(j, anchor.clock, depth, width)
            if hotspot.paths:
                count, least_misfit = fit_path_line(
                    tables, hotspot, findings, birth, line, coarseness, out, count, least_misfit
                )
            else:
                count, least_misfit = _fit_line(
                    tables, hotspot, findings, birth, line, cuts, out, count, least_misfit
                )
    if _may_be_through(hotspot, size, error):
        age = anchor.clock - birth
        count = _add_through_cracks(tables, hotspot, findings, birth, age, out, count)
    return count


@inlined
def _may_be_through(hotspot: Any, size_mm: float, error_mm: float) -> bool:
    return size_mm + REACH * error_mm >= hotspot.critical_mm


@inlined
def _anchor(looks: Array, hotspot: Any, findings: Array) -> int:
    """The finding with the sharpest reading; if all may be of a through crack, the earliest."""
    anchor, best_rank = 0, np.inf
    for n in range(len(findings)):
        size = findings[n].size_mm
        if size > 0:
            error = looks[findings[n].source].sizing_error_mm
            rank = _LAST_RESORT * (n + 1) if _may_be_through(hotspot, size, error) else error / size
            if rank < best_rank:
                anchor, best_rank = n, rank
    return anchor


@inlined
def _precision(looks: Array, findings: Array) -> tuple[int, float]:
    """The number of readings, and the sum of their inverse variances."""
    readings, precision = 0, 0.0
    for finding in findings:
        if finding.size_mm > 0:
            readings += 1
            precision += looks[finding.source].sizing_error_mm ** -2
    return readings, precision


@inlined
def _plausible_depths(findings: Array, clock: int, low: float, high: float) -> tuple[float, float]:
    """Widen the depths at `clock`. Cracks do not shrink, so readings that say so meet halfway."""
    for finding in findings:
        if finding.size_mm and finding.clock <= clock:
            high = max(high, finding.size_mm)
        if finding.size_mm and finding.clock >= clock:
            low = min(low, finding.size_mm)
    return low, high


@inlined
def _depth_grid(
    hotspot: Any, size: float, error: float, precision: float, jumps: bool, low: float, high: float
) -> _DepthGrid:
    """The grid between two depths in mm, on which x takes steps of `hotspot.log_depth_step`."""
    step = _LINE_STEP_AT_JUMP if jumps else _LINE_STEP
    if hotspot.assessed_failure != ABSENT:
        step *= _ASSESSED_WIDENING
    scale = step / (math.sqrt(precision) * hotspot.log_depth_step)
    low = max(low, min(hotspot.smallest_depth, size / _BELOW_READING))
    high = min(high, hotspot.critical_mm)
    # Lines thin out among the depths that are shallow for both the prior and the reading.
    shallow = min(hotspot.shallow_depth, error / _BELOW_ERROR, size)
    thin = _inverse_softplus(shallow / scale) - 1
    lowest_x = _before_thinning(_inverse_softplus(low / scale), thin)
    return _DepthGrid(scale, thin, lowest_x, _inverse_softplus(high / scale))


@inlined
def _line_count(tables: StaticTables, hotspot: Any, grid: _DepthGrid, coarseness: int) -> int:
    """As many lines for each material as the grid asks for, and as there is room for."""
    lines = math.ceil((grid.high - grid.low) / hotspot.log_depth_step)
    if not hotspot.paths:
        intervals = hotspot.rate_nodes + tables.horizon + _RATE_CUTS + _THROUGH_CUTS + 2
        room = MOST_FITTED // 2  # the other half is for through cracks
        lines = min(lines, room // (hotspot.materials * 2 * intervals))
    elif hotspot.materials == 1:
        lines *= _LONE_MATERIAL_LINES
    return max(lines // max(coarseness // 2, 1), _FEWEST_LINES)


@inlined
def _grid_point(grid: _DepthGrid, position: float, lines: int) -> tuple[float, float]:
    """The depth and its quadrature weight, both in mm, at a position from 0 to `lines`."""
    x = grid.low + position * (grid.high - grid.low) / lines
    stretch = 1 + _THINNING * math.exp(grid.thin - x)
    x -= stretch - 1
    softplus = max(x, 0.0) + math.log1p(math.exp(-abs(x)))
    width = stretch * grid.scale * (grid.high - grid.low) / lines / (1 + math.exp(-x))
    return grid.scale * softplus, width


@inlined
def _hermite_point(size: float, error: float, n: int) -> tuple[float, float]:
    """The same for point n of the three-point Gauss-Hermite rule around a reading."""
    depth = size + (n - 1) * math.sqrt(3) * error
    # The rule's weights hold the normal density, which the reading's likelihood brings again.
    weight = 2 / 3 if n == 1 else math.exp(1.5) / 6
    return depth, math.sqrt(2 * math.pi) * error * weight


@inlined
def _inverse_softplus(value: float) -> float:
    """The inverse of log(1 + exp(x))."""
    return value + math.log(-math.expm1(-value))


@inlined
def _before_thinning(value: float, thin: float) -> float:
    """The inverse of x - _THINNING * exp(thin - x), by Newton's method."""
    x = max(value, thin - math.log(1 + max(thin - value, 0.0) / _THINNING))
    for _ in range(4):
        excess = _THINNING * math.exp(thin - x)
        x -= (x - excess - value) / (1 + excess)
    return x


@inlined
def _rates_of_readings(
    looks: Array, hotspot: Any, findings: Array, clock: int, power: float, value: float, out: Array
) -> int:
    """Write rates around those that take the transformed depth `value` to the other readings.

    They rise, and their number is returned.
    """
    critical = hotspot.critical_mm
    precision, weighted, count = 0.0, 0.0, 0
    for finding in findings:
        size, years = min(finding.size_mm, critical), finding.clock - clock
        error = looks[finding.source].sizing_error_mm
        if size and years and not _may_be_through(hotspot, size, error):
            # The rates that the readings imply are averaged, each by its inverse variance.
            weight = (years / (error * size ** (power - 1))) ** 2
            precision += weight
            weighted += weight * (transformed(math.log(size), power) - value) / years
        elif size and years > 0 and not count:
            for count in range(1, _THROUGH_CUTS + 1):
                depth = critical - _THROUGH_CUT_STEP * count * error
                depth = max(depth, _SHALLOWEST_CUT * critical)
                out[count - 1] = (transformed(math.log(depth), power) - value) / years
    for cut in range(_RATE_CUTS if precision else 0):
        standard_errors = _RATE_CUT_STEP * (cut - _RATE_CUTS // 2)
        out[count] = weighted / precision + standard_errors / math.sqrt(precision)
        count += 1
    _sort(out, count)
    return count


@inlined
def _sort(values: Array, count: int) -> None:
    """By insertion, which suits so few."""
    for last in range(1, count):
        for at in range(last, 0, -1):
            left, right = values[at - 1], values[at]
            values[at - 1], values[at] = min(left, right), max(left, right)


@inlined
def _fit_line(
    tables: StaticTables,
    hotspot: Any,
    findings: Array,
    birth: int,
    line: Line,
    cuts: Array,
    out: Array,
    count: int,
    least_misfit: float,
) -> tuple[int, float]:
    """Append a line's trajectories to the `count` in `out`. Returns the new count and least misfit.

    A position on the line is a k that need not be whole.
    """
    doubles, looks = tables.doubles, tables.sources[hotspot.kind]
    j, clock, depth, width = line
    age, log_depth, log_critical = clock - birth, math.log(depth), hotspot.log_critical
    lowest_log_rate, per_node, power = growth_of(doubles, hotspot, j)
    value = transformed(log_depth, power)
    spread = width / depth * (1 + power * value)

    # The findings at the anchor's time are the same for the whole line.
    line_weight, line_misfit = spread, 0.0
    for finding in findings:
        if finding.clock == clock:
            look, log_relative = looks[finding.source], log_depth - log_critical
            factor, miss = finding_likelihood(doubles, hotspot, look, finding, log_relative)
            line_weight *= factor
            line_misfit += miss
    if not line_weight:
        return count, least_misfit

    cut_count = _rates_of_readings(looks, hotspot, findings, clock, power, value, cuts)
    for n in range(cut_count):
        cuts[n] = (math.log(max(cuts[n], 1e-300)) - lowest_log_rate) / per_node
    cuts[cut_count] = np.inf
    left_to_grow = transformed(log_critical, power) - value
    fails_in_a_year = (math.log(left_to_grow) - lowest_log_rate) / per_node

    # An interval (low, high) ends at the next node, cut, or change in the year of failure.
    k = np.int64(tables.indices[hotspot.rate_span + 2 * j])
    last = tables.indices[hotspot.rate_span + 2 * j + 1] - 1
    low, next_cut = float(k), 0
    years, fails_sooner = tables.horizon + 2 - age, -np.inf
    while k < last and count + 2 <= MOST_FITTED:
        while fails_sooner <= low:  # the position from which on trajectories fail within `years`
            years -= 1
            fails_sooner = fails_in_a_year - math.log(years) / per_node if years else np.inf
        while cuts[next_cut] <= low:
            next_cut += 1
        high = min(k + 1.0, fails_sooner, cuts[next_cut])
        node = j * hotspot.rate_nodes + k
        # Findings change quickly among those that fail within one year, and readings at cuts.
        points = 2 if cut_count or years <= tables.horizon - age else 1
        for point in range(points):
            position = low + (high - low) * (0.5 + (2 * point + 1 - points) * _GAUSS)
            rate = math.exp(lowest_log_rate + per_node * position)
            start, share = value - rate * age, position - k
            density, row = prior_of(doubles, hotspot, log_depth_of(start, power), node, share)
            if not density:
                continue
            # The divisor turns a width of transformed depths into one of log initial depths.
            weight = line_weight * (high - low) / points / (1 + power * start)
            misfit = line_misfit
            for finding in findings:
                if finding.clock != clock and misfit < least_misfit + MOST_MISFIT:
                    look, then = looks[finding.source], start + rate * (finding.clock - birth)
                    log_relative = min(log_depth_of(then, power) - log_critical, 0.0)
                    factor, miss = finding_likelihood(doubles, hotspot, look, finding, log_relative)
                    weight *= factor
                    misfit += miss
            if not weight or misfit >= least_misfit + MOST_MISFIT:
                continue
            least_misfit = min(least_misfit, misfit)
            trajectory = out[count]
            trajectory.weight = weight * density * math.exp(-misfit)
            trajectory.start, trajectory.rate, trajectory.spread = start, rate, spread
            trajectory.node, trajectory.share = node, share
            trajectory.row, trajectory.fails_at = row, age + years + 1
            count += 1
        low = high
        k += high == k + 1
    return count, least_misfit


@inlined
def _likelihood(tables: StaticTables, hotspot: Any, findings: Array, birth: int, p: int) -> float:
    """The likelihood of the findings, given the tabulated trajectory p."""
    weight, misfit = 1.0, 0.0
    for finding in findings:
        look = tables.sources[hotspot.kind, finding.source]
        age = finding.clock - birth
        depth = np.float64(tables.singles[hotspot.depth + p + age * hotspot.trajectories])
        through = depth >= np.float32(hotspot.critical_mm)
        log_relative = 0.0 if through else math.log(depth / hotspot.critical_mm + 1e-300)
        factor, miss = finding_likelihood(tables.doubles, hotspot, look, finding, log_relative)
        weight, misfit = weight * factor, misfit + miss
    return weight * math.exp(-misfit)


@inlined
def _assessed_failure_age(tables: StaticTables, hotspot: Any, p: int) -> int:
    """One age at which the diagram may fail trajectory p. Its neighbours take the other ages."""
    age, quantile = 0, p * GOLDEN % 1
    while (
        tables.singles[hotspot.assessed_failure + (age + 1) * hotspot.trajectories + p] <= quantile
    ):
        age += 1
    return age


@inlined
def _add_through_cracks(
    tables: StaticTables,
    hotspot: Any,
    findings: Array,
    birth: int,
    age: int,
    out: Array,
    count: int,
) -> int:
    """Append the tabulated trajectories that are through by that age, and return the new count.

    They all measure as the critical depth.
    """
    indices = tables.indices
    for j in range(hotspot.materials):
        for k in rate_nodes_of(tables, hotspot, j, hotspot.table_step):
            at = hotspot.first_sound + hotspot.first_node + j * hotspot.node_stride + k
            for fails_at in range(age + 1):
                first = indices[at + fails_at * hotspot.nodes]
                last = indices[at + (fails_at + 1) * hotspot.nodes]
                for p in range(first, min(last, first + MOST_FITTED - count)):
                    # The last node has no next one, so it counts as the far end of the one before.
                    trajectory, is_last = out[count], k == hotspot.rate_nodes - 1
                    trajectory.weight = _likelihood(tables, hotspot, findings, birth, p)
                    trajectory.weight *= tables.singles[hotspot.mass + p] * hotspot.table_step
                    trajectory.start, trajectory.rate, trajectory.spread = 0.0, 0.0, 0.0
                    trajectory.node, trajectory.share = (
                        j * hotspot.rate_nodes + k - is_last,
                        is_last,
                    )
                    trajectory.row, trajectory.fails_at = indices[hotspot.fine_row + p], fails_at
                    if hotspot.assessed_failure != ABSENT:
                        trajectory.fails_at = _assessed_failure_age(tables, hotspot, p)
                    count += 1
    return count
