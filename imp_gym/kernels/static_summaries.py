"""What a hotspot's trajectories, weighed by their probability, say about its depth."""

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
from .static_depths import log_relative_depth, outcome_probability, rate_nodes_of
from .static_readings import fitted_trajectories
from .static_sums import (
    deepest,
    first_sound,
    first_weighed,
    is_measured,
    likelihood_row,
    node_step,
    weigh_trajectories,
)

#: A summary holds the rise in failure over each of `OUTLOOK_YEARS`, and then the probability of
#: the sound cracks at or above each bin's lower edge.
DEEPER = len(OUTLOOK_YEARS)


@inlined
def _age_of(tables: StaticTables, age: int, time: int) -> int:
    """The age that the summary's entry `time` looks ahead to. The outlook ends with the horizon."""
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
    """Write a summary to `out`. `by_state` and `negligible` are as for `weigh_trajectories`."""
    hotspot = tables.hotspots[i]
    for n in range(DEEPER + hotspot.bins):
        out[n] = 0.0
    for h in range(beliefs.hypotheses.shape[1]):
        hypothesis = beliefs.hypotheses[c, h]
        if hypothesis.link == UNUSED:
            continue
        out[DEEPER] += weigh_trajectories(
            tables, beliefs, scratch, i, c, h, by_state, np.True_, negligible
        )
        if hypothesis.link == SOUND:
            continue
        age = beliefs.counts[c].clock - hypothesis.birth
        if is_measured(beliefs, c, h):
            begin, end = fitted_trajectories(tables, beliefs, scratch, i, c, h)
            _summarise_fitted(tables, scratch, hotspot, begin, end, age, out)
        else:
            step = node_step(tables, beliefs, i, c, h)
            _summarise_tabulated(tables, scratch, hotspot, step, age, out)


@inlined
def _summarise_tabulated(
    tables: StaticTables, scratch: StaticScratch, hotspot: Any, step: int, age: int, out: Array
) -> None:
    weights, above, singles = scratch.by_trajectory, scratch.line[LANES - 1 :], tables.singles
    edges, gradual = hotspot.bins - 2, hotspot.assessed_failure != ABSENT
    for j in range(hotspot.materials):
        for k in rate_nodes_of(tables, hotspot, j, step):
            if not scratch.by_node[np.uintp(j * hotspot.rate_nodes + k)]:
                continue
            begin = first_weighed(tables, hotspot, j, k, age)
            end = first_sound(tables, hotspot, j, k, tables.horizon + 2)
            sound = begin if gradual else max(first_sound(tables, hotspot, j, k, age), begin)
            if gradual:
                now = hotspot.assessed_failure + (age + 1) * hotspot.trajectories + begin
                for time in range(DEEPER):
                    later = now + (_age_of(tables, age, time) - age) * hotspot.trajectories
                    out[time] += dot(weights, begin, singles, later, end - begin)
                    out[time] -= dot(weights, begin, singles, now, end - begin)
                for p in range(end - begin):
                    weights[begin + p] *= 1 - singles[now + p]
            # above[p] is the weight of the trajectories before begin + p.
            above[0], before = 0.0, splat(0.0)
            for p in range(begin, end, LANES):
                rolled()
                sums = running_sums(load(weights, p))
                store(above, p - begin + 1, before + sums)
                before = before + last_lane(sums)
            failed = above[np.uintp(sound - begin)]
            for time in range(0 if gradual else DEEPER):
                later = first_sound(tables, hotspot, j, k, _age_of(tables, age, time))
                out[time] += above[np.uintp(max(later - begin, 0))] - failed
            out[DEEPER] += above[np.uintp(end - begin)] - failed
            node = hotspot.first_node + j * hotspot.node_stride + k
            at = tables.indices[np.uintp(hotspot.cuts + node)] + age * edges
            for edge in range(edges):
                rolled()
                cut = tables.cuts[np.uintp(at + edge)]
                if cut.trajectory < sound:  # and so do the deeper edges
                    break
                pair = np.uintp(cut.trajectory)
                part = cut.first * weights[pair] + cut.second * weights[pair + np.uintp(1)]
                out[np.uintp(DEEPER + 1 + edge)] += (
                    above[np.uintp(cut.trajectory - begin)] - failed + part
                )


@inlined
def _summarise_fitted(
    tables: StaticTables,
    scratch: StaticScratch,
    hotspot: Any,
    begin: int,
    end: int,
    age: int,
    out: Array,
) -> None:
    doubles, last = tables.doubles, hotspot.bins - 2
    by_bin, by_year = scratch.line, scratch.line[hotspot.bins :]
    for n in range(hotspot.bins + tables.horizon + 3):
        scratch.line[n] = 0.0
    here, edges, next_material = 0, hotspot.edges, 0
    for p in range(end - begin):
        trajectory, weight = scratch.fitted[begin + p], scratch.by_trajectory[p]
        if trajectory.fails_at <= age:
            continue
        by_year[trajectory.fails_at] += weight
        if not next_material - hotspot.rate_nodes <= trajectory.node < next_material:
            j = trajectory.node // hotspot.rate_nodes
            edges, next_material = hotspot.edges + j * hotspot.bins, (j + 1) * hotspot.rate_nodes
        value = trajectory.start + trajectory.rate * age
        if hotspot.paths:
            value = hotspot.critical_mm * math.exp(
                log_relative_depth(tables, hotspot, trajectory, age)
            )
        while here < last and doubles[edges + here + 1] <= value:
            here += 1
        while here > 0 and doubles[edges + here] > value:
            here -= 1
        by_bin[here] += weight
        for side in range(0 if hotspot.paths else 2):  # its spread may reach into either neighbour
            other = here + 2 * side - 1
            if 0 <= other <= last:
                gap = abs(doubles[edges + here + side] - value)
                if 2 * gap < trajectory.spread:
                    by_bin[other] += weight * (0.5 - gap / trajectory.spread)
                    by_bin[here] -= weight * (0.5 - gap / trajectory.spread)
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

    `point` is uniform up to the probability of that, and `within` up to 1.
    """
    hotspot, singles, depth = tables.hotspots[i], tables.singles, 0.0
    for h in range(beliefs.hypotheses.shape[1]):
        hypothesis = beliefs.hypotheses[c, h]
        if hypothesis.link == UNUSED or hypothesis.link == SOUND:
            continue
        weigh_trajectories(tables, beliefs, scratch, i, c, h, by_state, np.False_, 0.0)
        age = beliefs.counts[c].clock - hypothesis.birth
        if is_measured(beliefs, c, h):
            (begin, end), last = fitted_trajectories(tables, beliefs, scratch, i, c, h), 1.0
            for p in range(end - begin):
                log_relative = log_relative_depth(tables, hotspot, scratch.fitted[begin + p], age)
                found = outcome_probability(
                    tables.doubles, tables.sources[hotspot.kind, source], log_relative, DETECTED
                )
                if found * scratch.by_trajectory[p] > 0:
                    point, last = point - found * scratch.by_trajectory[p], log_relative
                    if point < 0:
                        break
            depth = hotspot.critical_mm * math.exp(last) if last <= 0 else depth
            if point < 0:
                return depth
            continue
        row = likelihood_row(tables, hotspot, source, DETECTED, age)
        at = hotspot.depth + age * hotspot.trajectories
        for j in range(hotspot.materials):
            for k in rate_nodes_of(tables, hotspot, j, node_step(tables, beliefs, i, c, h)):
                begin = deepest(tables, hotspot, j, k)
                end = first_sound(tables, hotspot, j, k, tables.horizon + 2)
                for p in range(begin, end):
                    found = singles[row + p] * scratch.by_trajectory[p]
                    if found > 0:
                        point, depth = point - found, np.float64(singles[at + p])
                    if point < 0:
                        # A trajectory stands for those half way to its neighbours.
                        other = singles[at + min(max(p + 1 - 2 * (within < 0.5), begin), end - 1)]
                        if 0 < other < np.float32(hotspot.critical_mm) and 0 < depth < np.float32(
                            hotspot.critical_mm
                        ):
                            depth *= (other / depth) ** abs(within - 0.5)
                        return depth
    return depth
