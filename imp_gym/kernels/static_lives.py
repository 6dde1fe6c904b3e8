"""What a hotspot's lives, weighed by their probability, say about its depth."""

import math
from typing import Any

import numpy as np

from ..problem.codes import DETECTED
from ..problem.observation import OUTLOOK_YEARS
from .arrays import Array
from .compiling import called, inlined
from .lanes import LANES, last_lane, load, rolled, running_sums, splat, store
from .rows import dot
from .static_arrays import ABSENT, SOUND, UNUSED, StaticBeliefs, StaticScratch, StaticTables
from .static_depths import chance, log_share_of
from .static_readings import fitted_lives
from .static_sums import (
    deepest,
    failed_before,
    first_weighed,
    is_measured,
    likelihood_row,
    loads_of,
    node_step,
    weigh_lives,
)

#: A summary holds the rise in failure over each of `OUTLOOK_YEARS`, and then the probability of
#: the sound cracks at or above each bin's lower edge.
DEEPER = len(OUTLOOK_YEARS)


@inlined
def _age_of(tables: StaticTables, age: int, time: int) -> int:
    """For the summary's entry `time`. The outlook ends with the horizon."""
    return min(age + OUTLOOK_YEARS[time], tables.horizon)


@called
def summarise(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    scratch: StaticScratch,
    i: int,
    c: int,
    by_state: Array,
    negligible: float,
    out: Array,
) -> None:
    """`by_state` and `negligible` are as for `weigh_lives`."""
    hot = tables.hotspots[i]
    for n in range(DEEPER + hot.bins):
        out[n] = 0.0
    for s in range(beliefs.strands.shape[1]):
        strand = beliefs.strands[c, s]
        if strand.link == UNUSED:
            continue
        out[DEEPER] += weigh_lives(
            tables, beliefs, scratch, i, c, s, by_state, np.True_, negligible
        )
        if strand.link == SOUND:
            continue
        age = beliefs.counts[c].clock - strand.birth
        if is_measured(beliefs, c, s):
            begin, end = fitted_lives(tables, beliefs, scratch, i, c, s)
            _summarise_fitted(tables, scratch, hot, begin, end, age, out)
        else:
            step = node_step(tables, beliefs, i, c, s)
            _summarise_tabulated(tables, scratch, hot, step, age, out)


@inlined
def _summarise_tabulated(
    tables: StaticTables, scratch: StaticScratch, hot: Any, step: int, age: int, out: Array
) -> None:
    weights, above, singles = scratch.by_point, scratch.line[LANES - 1 :], tables.singles
    edges, gradual = hot.bins - 2, hot.failed_share != ABSENT
    for j in range(hot.materials):
        for k in loads_of(tables, hot, j, step):
            if not scratch.by_node[np.uintp(j * hot.loads + k)]:
                continue
            begin = first_weighed(tables, hot, j, k, age)
            end = failed_before(tables, hot, j, k, tables.horizon + 2)
            sound = begin if gradual else max(failed_before(tables, hot, j, k, age), begin)
            if gradual:
                now = hot.failed_share + (age + 1) * hot.points + begin
                for time in range(DEEPER):
                    later = now + (_age_of(tables, age, time) - age) * hot.points
                    out[time] += dot(weights, begin, singles, later, end - begin)
                    out[time] -= dot(weights, begin, singles, now, end - begin)
                for p in range(end - begin):
                    weights[begin + p] *= 1 - singles[now + p]
            above[0], before = 0.0, splat(0.0)  # above[p] is the weight before point begin + p
            for p in range(begin, end, LANES):
                rolled()
                sums = running_sums(load(weights, p))
                store(above, p - begin + 1, before + sums)
                before = before + last_lane(sums)
            failed = above[np.uintp(sound - begin)]
            for time in range(0 if gradual else DEEPER):
                later = failed_before(tables, hot, j, k, _age_of(tables, age, time))
                out[time] += above[np.uintp(max(later - begin, 0))] - failed
            out[DEEPER] += above[np.uintp(end - begin)] - failed
            node = hot.first_node + j * hot.node_stride + k
            at = tables.indices[np.uintp(hot.cuts + node)] + age * edges
            for edge in range(edges):
                rolled()
                cut = tables.cuts[np.uintp(at + edge)]
                if cut.point < sound:  # and so do the deeper edges
                    break
                point = np.uintp(cut.point)
                part = cut.first * weights[point] + cut.second * weights[point + np.uintp(1)]
                out[np.uintp(DEEPER + 1 + edge)] += (
                    above[np.uintp(cut.point - begin)] - failed + part
                )


@inlined
def _summarise_fitted(
    tables: StaticTables,
    scratch: StaticScratch,
    hot: Any,
    begin: int,
    end: int,
    age: int,
    out: Array,
) -> None:
    doubles, last = tables.doubles, hot.bins - 2
    by_bin, by_year = scratch.line, scratch.line[hot.bins :]
    for n in range(hot.bins + tables.horizon + 3):
        scratch.line[n] = 0.0
    here, edges, next_material = 0, hot.edges, 0
    for p in range(end - begin):
        life, weight = scratch.fitted[begin + p], scratch.by_point[p]
        if life.fails_at <= age:
            continue
        by_year[life.fails_at] += weight
        if not next_material - hot.loads <= life.node < next_material:
            j = life.node // hot.loads
            edges, next_material = hot.edges + j * hot.bins, (j + 1) * hot.loads
        value = life.start + life.rate * age
        if hot.paths:
            value = hot.wall * math.exp(log_share_of(tables, hot, life, age))
        while here < last and doubles[edges + here + 1] <= value:
            here += 1
        while here > 0 and doubles[edges + here] > value:
            here -= 1
        by_bin[here] += weight
        for side in range(0 if hot.paths else 2):  # its spread may reach into either neighbour
            other = here + 2 * side - 1
            if 0 <= other <= last:
                gap = abs(doubles[edges + here + side] - value)
                if 2 * gap < life.spread:
                    by_bin[other] += weight * (0.5 - gap / life.spread)
                    by_bin[here] -= weight * (0.5 - gap / life.spread)
    for time in range(DEEPER):
        for year in range(age + 1, _age_of(tables, age, time) + 1):
            out[time] += by_year[year]
    deeper = 0.0
    for n in range(last, -1, -1):
        deeper += by_bin[n]
        out[DEEPER + n] += deeper


@called
def detected_depth(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    scratch: StaticScratch,
    i: int,
    c: int,
    source: int,
    by_state: Array,
    point: float,
    within: float,
) -> float:
    """A random depth of a crack that `source` has just found.

    `point` is uniform up to the chance of that, and `within` up to 1.
    """
    hot, singles, depth = tables.hotspots[i], tables.singles, 0.0
    for s in range(beliefs.strands.shape[1]):
        strand = beliefs.strands[c, s]
        if strand.link == UNUSED or strand.link == SOUND:
            continue
        weigh_lives(tables, beliefs, scratch, i, c, s, by_state, np.False_, 0.0)
        age = beliefs.counts[c].clock - strand.birth
        if is_measured(beliefs, c, s):
            (begin, end), last = fitted_lives(tables, beliefs, scratch, i, c, s), 1.0
            for p in range(end - begin):
                share = log_share_of(tables, hot, scratch.fitted[begin + p], age)
                found = chance(tables.doubles, tables.sources[hot.kind, source], share, DETECTED)
                if found * scratch.by_point[p] > 0:
                    point, last = point - found * scratch.by_point[p], share
                    if point < 0:
                        break
            depth = hot.wall * math.exp(last) if last <= 0 else depth
            if point < 0:
                return depth
            continue
        row = likelihood_row(tables, hot, source, DETECTED, age)
        at = hot.depth + age * hot.points
        for j in range(hot.materials):
            for k in loads_of(tables, hot, j, node_step(tables, beliefs, i, c, s)):
                begin = deepest(tables, hot, j, k)
                end = failed_before(tables, hot, j, k, tables.horizon + 2)
                for p in range(begin, end):
                    found = singles[row + p] * scratch.by_point[p]
                    if found > 0:
                        point, depth = point - found, np.float64(singles[at + p])
                    if point < 0:
                        # A life stands for those half way to its neighbours.
                        other = singles[at + min(max(p + 1 - 2 * (within < 0.5), begin), end - 1)]
                        if 0 < other < np.float32(hot.wall) and 0 < depth < np.float32(hot.wall):
                            depth *= (other / depth) ** abs(within - 0.5)
                        return depth
    return depth
