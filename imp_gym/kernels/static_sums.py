"""Sums over the trajectories of a hypothesis: up to the common factors, and back from them.

A trajectory's likelihood does not depend on the factors, and its prior does so through one ratio
for each axis. So the axes are summed one after the other. Tabulated trajectories stand node by node
from the deepest to the shallowest; those that have failed by any age come first.
"""

from typing import Any

import numpy as np

from ..problem.codes import DETECTED
from .arrays import Array
from .compiling import called, inlined
from .lanes import LANES, gather, load, muladd, pair_sums, rolled, splat, store, total
from .rows import dot, fill
from .static_arrays import (
    ABSENT,
    FIRST,
    NEVER,
    NO_SOURCE,
    SAME_GROWTH,
    SAME_STRESS,
    SOUND,
    UNRELATED,
    UNUSED,
    StaticBeliefs,
    StaticScratch,
    StaticTables,
)
from .static_depths import log_relative_depth, outcome_probability, rate_nodes_of
from .static_readings import fitted_trajectories


@called
def _product(
    scalars: tuple[Array, int, int, int],
    vectors: tuple[Array, int, int],
    result: tuple[Array, int, int],
    shape: tuple[int, int, int],
) -> None:
    """result[row, :] = scalars[row, term] @ vectors[term, :], four rows at a time.

    Each matrix is a flat array, where it begins, and its strides.
    """
    left, at, per_row, per_term = scalars
    right, first, right_per_term = vectors
    out, to, out_per_row = result
    rows, terms, columns = shape
    for column in range(0, columns, LANES):
        for row in range(0, rows, 4):
            one, two, three = min(row + 1, rows - 1), min(row + 2, rows - 1), min(row + 3, rows - 1)
            a = b = c = d = splat(0.0)
            for term in range(terms):
                rolled()
                vector = load(right, first + term * right_per_term + column)
                here = at + term * per_term
                a = muladd(splat(left[np.uintp(here + row * per_row)]), vector, a)
                b = muladd(splat(left[np.uintp(here + one * per_row)]), vector, b)
                c = muladd(splat(left[np.uintp(here + two * per_row)]), vector, c)
                d = muladd(splat(left[np.uintp(here + three * per_row)]), vector, d)
            store(out, to + row * out_per_row + column, a)
            store(out, to + one * out_per_row + column, b)
            store(out, to + two * out_per_row + column, c)
            store(out, to + three * out_per_row + column, d)


@inlined
def first_sound(tables: StaticTables, hotspot: Any, j: int, k: int, age: int) -> int:
    """Where a node's tabulated trajectories that are sound at that age begin. Ages go from -1."""
    node = hotspot.first_node + j * hotspot.node_stride + k
    point = tables.indices[np.uintp(hotspot.first_sound + (age + 1) * hotspot.nodes + node)]
    return int(point)


@inlined
def deepest(tables: StaticTables, hotspot: Any, j: int, k: int) -> int:
    """A node's first trajectory that is likely enough to be summed, on whole lanes."""
    return int(tables.indices[np.uintp(hotspot.deepest + j * hotspot.rate_nodes + k)])


@inlined
def first_weighed(tables: StaticTables, hotspot: Any, j: int, k: int, age: int) -> int:
    """A node's first block with a trajectory that is likely enough, and sound at that age."""
    sound = first_sound(tables, hotspot, j, k, age if hotspot.assessed_failure == ABSENT else -1)
    return max(sound & -LANES, deepest(tables, hotspot, j, k))


@inlined
def is_measured(beliefs: StaticBeliefs, c: int, h: int) -> bool:
    measured = False
    if beliefs.counts[c].readings:
        for n in range(beliefs.hypotheses[c, h].first_finding, beliefs.counts[c].findings):
            measured |= beliefs.findings[c, n].size_mm > 0
    return measured


@inlined
def node_step(tables: StaticTables, beliefs: StaticBeliefs, i: int, c: int, h: int) -> int:
    """The step in k for sums. It is 1 once readings, of earlier cracks too, narrow the rate."""
    hotspot = tables.hotspots[i]
    inherits = hotspot.keeps_growth and beliefs.counts[c].readings >= hotspot.fine_after
    return 1 if inherits or is_measured(beliefs, c, h) else hotspot.refinement


@inlined
def likelihood_row(tables: StaticTables, hotspot: Any, source: int, outcome: int, age: int) -> int:
    """Where that finding's likelihood [p] begins in `tables.singles`."""
    return (
        tables.sources[hotspot.kind, source].likelihood + (2 * age + outcome) * hotspot.trajectories
    )


@inlined
def _list_rows(
    tables: StaticTables, beliefs: StaticBeliefs, rows: Array, hotspot: Any, c: int, h: int
) -> int:
    """Write the `likelihood_row` of each finding of hypothesis h, and return their number."""
    hypothesis = beliefs.hypotheses[c, h]
    count = beliefs.counts[c].findings - hypothesis.first_finding
    for n in range(count):
        finding = beliefs.findings[c, hypothesis.first_finding + n]
        age = finding.clock - hypothesis.birth
        rows[n] = likelihood_row(tables, hotspot, finding.source, finding.outcome, age)
    return count


@inlined
def _weights(singles: Array, hotspot: Any, rows: Array, count: int, p: int) -> Any:
    """Prior mass times likelihood, of the tabulated trajectories from p on."""
    weight = load(singles, hotspot.mass + p)
    for n in range(count):
        rolled()
        weight = weight * load(singles, rows[np.uintp(n)] + p)
    return weight


@inlined
def _never_detected(beliefs: StaticBeliefs, c: int, h: int) -> bool:
    detected = False
    for n in range(beliefs.hypotheses[c, h].first_finding, beliefs.counts[c].findings):
        detected |= beliefs.findings[c, n].outcome == DETECTED
    return not detected


@called
def sum_by_node(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    scratch: StaticScratch,
    i: int,
    c: int,
    h: int,
    step: int,
    since: int,
    until: int,
    source: int,
) -> float:
    """The joint probability of the findings of hypothesis h, of failure after `since` and by
    `until` years from now, and of detection now by `source`, if there is one.

    It is left in `scratch.by_node` given a later crack's own node, and in `scratch.joint` given
    the first crack's node and q. For a crack that is unrelated to that, its mean is returned.
    """
    hotspot, hypothesis, doubles = tables.hotspots[i], beliefs.hypotheses[c, h], tables.doubles
    joint, by_node, width = scratch.joint, scratch.by_node, hotspot.depth_states
    singles = tables.singles
    age, beyond = beliefs.counts[c].clock - hypothesis.birth, tables.horizon + 2
    after = min(max(age + since, -1), beyond - 1)
    by = beyond if until == NEVER else min(age + until, beyond - 1)
    by = max(min(by, hypothesis.failed_by), after)
    first = hypothesis.link == FIRST
    if hypothesis.link == SOUND:
        return hypothesis.weight * (
            by == beyond and source == NO_SOURCE and _never_detected(beliefs, c, h)
        )
    if is_measured(beliefs, c, h):
        for n in range(hotspot.materials * hotspot.rate_nodes):
            by_node[n] = 0.0
        if first:
            fill(joint, 0, hotspot.materials * hotspot.rate_nodes * width, 0.0)
        begin, end = fitted_trajectories(tables, beliefs, scratch, i, c, h)
        for trajectory in scratch.fitted[begin:end]:
            if not after < trajectory.fails_at <= by:
                continue
            weight, n = trajectory.weight * hypothesis.weight, trajectory.node
            if source != NO_SOURCE:
                log_relative = log_relative_depth(tables, hotspot, trajectory, age)
                weight *= outcome_probability(
                    doubles, tables.sources[hotspot.kind, source], log_relative, DETECTED
                )
            own, next_one = weight * (1 - trajectory.share), weight * trajectory.share
            by_node[n] += own
            by_node[n + 1] += next_one
            for q in range(0, width if first else 0, LANES):
                rolled()
                ratio, at = (
                    load(singles, hotspot.fine_ratio + trajectory.row * width + q),
                    n * width + q,
                )
                store(joint, at, muladd(splat(own), ratio, load(joint, at)))
                store(joint, at + width, muladd(splat(next_one), ratio, load(joint, at + width)))
    else:
        count = _list_rows(tables, beliefs, scratch.rows, hotspot, c, h)
        if source != NO_SOURCE:
            scratch.rows[count] = likelihood_row(tables, hotspot, source, DETECTED, age)
            count += 1
        _sum_tabulated(tables, scratch, hotspot, hypothesis, count, step, after, by)
    if first:
        return 0.0

    mean, own_past = 0.0, beliefs.past_by_own_node[c, h]
    by_rate = scratch.line
    for k in range(0, hotspot.rate_nodes if hypothesis.link == SAME_STRESS else 0, step):
        by_rate[k] = 0.0
    for j in range(hotspot.materials):
        for k in rate_nodes_of(tables, hotspot, j, step):
            n = j * hotspot.rate_nodes + k
            if hotspot.keeps_growth:
                by_node[n] *= own_past[n]
            mean += by_node[n] * doubles[hotspot.prior + n] * step
            if hypothesis.link == SAME_STRESS:
                by_rate[k] += by_node[n] * doubles[hotspot.material_prior + j]
    past = beliefs.past_by_node[c, h]
    for j in range(hotspot.materials if hypothesis.link != UNRELATED else 0):
        for k in rate_nodes_of(tables, hotspot, j, step):
            n = j * hotspot.rate_nodes + k
            later = splat(by_node[n] if hypothesis.link == SAME_GROWTH else by_rate[k])
            for at in range(n * width, (n + 1) * width, LANES):
                rolled()
                store(joint, at, later * load(past, at))
    return mean


@inlined
def _sum_tabulated(
    tables: StaticTables,
    scratch: StaticScratch,
    hotspot: Any,
    hypothesis: Any,
    count: int,
    step: int,
    after: int,
    by: int,
) -> None:
    """Sum each node's tabulated trajectories that fail after the age `after` and by `by`."""
    singles, weights, width = tables.singles, scratch.line, hotspot.depth_states
    gradual = hotspot.assessed_failure != ABSENT  # a trajectory's age at failure is random
    for j in range(hotspot.materials):
        for k in rate_nodes_of(tables, hotspot, j, step):
            begin = first_sound(tables, hotspot, j, k, -1 if gradual else after)
            begin = max(begin, deepest(tables, hotspot, j, k))
            end = max(
                first_sound(tables, hotspot, j, k, tables.horizon + 2 if gradual else by), begin
            )
            for p in range(begin, end, LANES):
                rolled()
                weight = _weights(singles, hotspot, scratch.rows, count, p) * splat(
                    hypothesis.weight
                )
                if gradual:
                    at = hotspot.assessed_failure + hotspot.trajectories + p
                    earlier = load(singles, at + after * hotspot.trajectories)
                    weight = weight * (load(singles, at + by * hotspot.trajectories) - earlier)
                store(weights, p - begin, weight)
            n = j * hotspot.rate_nodes + k
            if hypothesis.link != FIRST:
                store(weights, end - begin, splat(0.0))
                mass = splat(0.0)
                for p in range(0, end - begin, LANES):
                    rolled()
                    mass = mass + load(weights, p)
                scratch.by_node[n] = total(mass)
                continue
            rows = hotspot.fine_row + begin
            _sum_ratios(tables, hotspot, weights, rows, end - begin, scratch.joint, n * width)


@inlined
def _sum_ratios(
    tables: StaticTables, hotspot: Any, weights: Array, rows: int, count: int, out: Array, to: int
) -> None:
    """out[to + q] = weights[p] @ depth ratios[p, q]. Trajectories come in pairs."""
    singles, width = tables.singles, hotspot.depth_states
    for q in range(0, width, 2 * LANES):
        rolled()
        a = b = c = d = splat(0.0)
        ratios, both = hotspot.fine_ratio + q, q + LANES < width
        for p in range(0, count, 2):
            rolled()
            even, odd = splat(weights[np.uintp(p)]), splat(weights[np.uintp(p + 1)])
            first = ratios + tables.indices[np.uintp(rows + p)] * width
            second = ratios + tables.indices[np.uintp(rows + p + 1)] * width
            a, b = muladd(even, load(singles, first), a), muladd(odd, load(singles, second), b)
            if both:
                c = muladd(even, load(singles, first + LANES), c)
                d = muladd(odd, load(singles, second + LANES), d)
        store(out, to + q, a + b)
        if both:
            store(out, to + q + LANES, c + d)


@called
def add_hypothesis(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    scratch: StaticScratch,
    i: int,
    c: int,
    h: int,
    since: int,
    until: int,
    source: int,
    out: Array,
) -> None:
    """Add the probability that `sum_by_node` describes to out[g]."""
    hotspot, doubles, joint = tables.hotspots[i], tables.doubles, scratch.joint
    step, width = node_step(tables, beliefs, i, c, h), hotspot.depth_states
    mean = sum_by_node(tables, beliefs, scratch, i, c, h, step, since, until, source)
    if beliefs.hypotheses[c, h].link >= UNRELATED:
        for g in range(tables.factor_states):
            out[g] += mean * beliefs.past_by_factor[c, h, g]
        return
    size = hotspot.rate_states * width
    for j in range(hotspot.materials):
        rates = rate_nodes_of(tables, hotspot, j, step)
        for k in rates:
            n = j * hotspot.rate_nodes + k
            for at in range(n * width, (n + 1) * width, LANES):
                rolled()
                store(joint, at, load(joint, at) * splat(doubles[hotspot.prior + n] * step))
        ratios, first = (
            hotspot.rate_ratio + rates.start * hotspot.rate_states,
            j * hotspot.rate_nodes + rates.start,
        )
        _product(
            (doubles, ratios, 1, step * hotspot.rate_states),
            (joint, first * width, step * width),
            (scratch.by_material, j * size, width),
            (hotspot.rate_states, len(rates), width),
        )
    _product(
        (doubles, hotspot.material_ratio, 1, hotspot.material_states),
        (scratch.by_material, 0, size),
        (scratch.by_factor, 0, size),
        (hotspot.material_states, hotspot.materials, size),
    )
    for g in range(tables.factor_states):
        out[g] += scratch.by_factor[np.uintp(tables.indices[np.uintp(hotspot.factor_cell + g)])]


@inlined
def sum_by_factor(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    scratch: StaticScratch,
    i: int,
    c: int,
    since: int,
    until: int,
    source: int,
    out: Array,
) -> None:
    """out[g] = the probability that `sum_by_node` describes, for all hypotheses together."""
    fill(out, 0, len(out), 0.0)
    for h in range(beliefs.hypotheses.shape[1]):
        if beliefs.hypotheses[c, h].link != UNUSED:
            add_hypothesis(tables, beliefs, scratch, i, c, h, since, until, source, out)


@inlined
def _spread_to_nodes(
    tables: StaticTables,
    scratch: StaticScratch,
    hotspot: Any,
    step: int,
    by_state: Array,
    everywhere: bool,
) -> None:
    """`scratch.joint[j, k, q]` = by_state[g], summed over the growth factors with their ratios."""
    doubles, width = tables.doubles, hotspot.depth_states
    size = hotspot.rate_states * width
    fill(scratch.by_factor, 0, hotspot.material_states * size, 0.0)
    for g in range(tables.factor_states):
        scratch.by_factor[np.uintp(tables.indices[np.uintp(hotspot.factor_cell + g)])] += by_state[
            g
        ]
    if not everywhere:
        return
    _product(
        (doubles, hotspot.material_ratio, hotspot.material_states, 1),
        (scratch.by_factor, 0, size),
        (scratch.by_material, 0, size),
        (hotspot.materials, hotspot.material_states, size),
    )
    for j in range(hotspot.materials):
        rates = rate_nodes_of(tables, hotspot, j, step)
        ratios, first = (
            hotspot.rate_ratio + rates.start * hotspot.rate_states,
            j * hotspot.rate_nodes + rates.start,
        )
        _product(
            (doubles, ratios, step * hotspot.rate_states, 1),
            (scratch.by_material, j * size, width),
            (scratch.joint, first * width, step * width),
            (len(rates), hotspot.rate_states, width),
        )


@called
def weigh_trajectories(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    scratch: StaticScratch,
    i: int,
    c: int,
    h: int,
    by_state: Array,
    sound_only: bool,
    negligible: float,
) -> float:
    """`scratch.by_trajectory` = each one's probability, where by_state[g] = p(g) / evidence[g].

    Tabulated trajectories are numbered as in their table, and fitted ones from 0. A SOUND
    hypothesis has none, and its own probability is returned. Those from `first_weighed` on are
    weighed, except at nodes that are surely less likely than `negligible`: `scratch.by_node` is 0
    there.
    """
    hotspot, hypothesis, doubles = tables.hotspots[i], beliefs.hypotheses[c, h], tables.doubles
    joint, by_node, by_trajectory = scratch.joint, scratch.by_node, scratch.by_trajectory
    step, width = node_step(tables, beliefs, i, c, h), hotspot.depth_states
    first, unrelated = hypothesis.link == FIRST, 0.0
    # Unless growth is correlated, the factors weigh an initial depth alike at every node.
    alike = first and hotspot.rate_states * hotspot.material_states == 1
    if hypothesis.link >= UNRELATED:
        for g in range(tables.factor_states):
            unrelated += by_state[g] * beliefs.past_by_factor[c, h, g]
    else:
        _spread_to_nodes(tables, scratch, hotspot, step, by_state, not alike)
    if hypothesis.link == SOUND:
        return unrelated * hypothesis.weight * _never_detected(beliefs, c, h)

    by_rate = by_row = scratch.line
    for n in range(hotspot.materials * hotspot.rate_nodes if step == 1 else 0):
        by_node[n] = 0.0
    for k in range(0, hotspot.rate_nodes if hypothesis.link == SAME_STRESS else 0, step):
        by_rate[k] = 0.0
    for j in range(hotspot.materials):
        for k in rate_nodes_of(tables, hotspot, j, step):
            n = j * hotspot.rate_nodes + k
            by_node[n] = doubles[hotspot.prior + n] * step * hypothesis.weight
            if hypothesis.link == UNRELATED:
                by_node[n] *= unrelated
            elif not first:
                by_node[n] *= dot(joint, n * width, beliefs.past_by_node[c, h], n * width, width)
            if hypothesis.link == SAME_STRESS:
                by_rate[k] += by_node[n]
    for j in range(hotspot.materials if hotspot.keeps_growth and not first else 0):
        for k in rate_nodes_of(tables, hotspot, j, step):
            n = j * hotspot.rate_nodes + k
            if hypothesis.link == SAME_STRESS:
                by_node[n] = by_rate[k] * doubles[hotspot.material_prior + j]
            by_node[n] *= beliefs.past_by_own_node[c, h, n]

    measured, begin, end = is_measured(beliefs, c, h), 0, 0
    if measured:
        begin, end = fitted_trajectories(tables, beliefs, scratch, i, c, h)
    for row in range(0, hotspot.depth_rows if alike and not measured else 0, 4 * LANES):
        a = b = d = f = splat(0.0)
        for q in range(min(width, tables.factor_states)):
            rolled()
            at = hotspot.depth_ratio_by_state + q * hotspot.depth_rows + row
            weight = splat(scratch.by_factor[np.uintp(q)])
            a = muladd(weight, load(tables.singles, at), a)
            b = muladd(weight, load(tables.singles, at + LANES), b)
            d = muladd(weight, load(tables.singles, at + 2 * LANES), d)
            f = muladd(weight, load(tables.singles, at + 3 * LANES), f)
        store(by_row, row, a)
        store(by_row, row + LANES, b)
        store(by_row, row + 2 * LANES, d)
        store(by_row, row + 3 * LANES, f)
    for p in range(end - begin):
        trajectory = scratch.fitted[begin + p]
        n, ratios = trajectory.node, hotspot.fine_ratio + trajectory.row * width
        own, next_one = by_node[n] * (1 - trajectory.share), by_node[n + 1] * trajectory.share
        if alike:
            own = (own + next_one) * dot(tables.singles, ratios, scratch.by_factor, 0, width)
            next_one = 0.0
        elif first:
            own = own * dot(tables.singles, ratios, joint, n * width, width) if own else 0.0
            if next_one:
                next_one *= dot(tables.singles, ratios, joint, (n + 1) * width, width)
        by_trajectory[p] = trajectory.weight * (own + next_one)
    if measured:
        return 0.0

    count = _list_rows(tables, beliefs, scratch.rows, hotspot, c, h)
    age = beliefs.counts[c].clock - hypothesis.birth
    for j in range(hotspot.materials):
        for k in rate_nodes_of(tables, hotspot, j, step):
            n = j * hotspot.rate_nodes + k
            # No likelihood exceeds 1, and the ratios average to 1 over a node's trajectories.
            at_most = splat(0.0 if first else 1 / LANES)
            for q in range(0, width if first else 0, LANES):
                rolled()
                at_most = at_most + (
                    load(scratch.by_factor, q) if alike else load(joint, n * width + q)
                )
            if by_node[n] * total(at_most) < negligible:
                by_node[n] = 0.0
                continue
            begin = first_weighed(tables, hotspot, j, k, age if sound_only else -1)
            end = first_sound(tables, hotspot, j, k, tables.horizon + 2)
            for p in range(begin, end, LANES):
                rolled()
                weight = _weights(tables.singles, hotspot, scratch.rows, count, p) * splat(
                    by_node[n]
                )
                if alike:
                    weight = weight * gather(by_row, tables.indices, hotspot.row + p)
                elif first:
                    weight = weight * _dots(tables, hotspot, p, joint, n * width)
                store(by_trajectory, p, weight)
    return 0.0


@inlined
def _dots(tables: StaticTables, hotspot: Any, p: int, by_state: Array, at: int) -> Any:
    """The depth ratios of the trajectories from p on, each summed with by_state[at + q]."""
    doubles, rows, width = tables.doubles, tables.indices, hotspot.depth_states
    a = b = c = d = e = f = g = h = splat(0.0)
    p += hotspot.row
    for q in range(0, width, LANES):
        rolled()
        weight, ratios = load(by_state, at + q), hotspot.depth_ratio + q
        a = muladd(weight, load(doubles, ratios + rows[np.uintp(p)] * width), a)
        b = muladd(weight, load(doubles, ratios + rows[np.uintp(p + 1)] * width), b)
        c = muladd(weight, load(doubles, ratios + rows[np.uintp(p + 2)] * width), c)
        d = muladd(weight, load(doubles, ratios + rows[np.uintp(p + 3)] * width), d)
        e = muladd(weight, load(doubles, ratios + rows[np.uintp(p + 4)] * width), e)
        f = muladd(weight, load(doubles, ratios + rows[np.uintp(p + 5)] * width), f)
        g = muladd(weight, load(doubles, ratios + rows[np.uintp(p + 6)] * width), g)
        h = muladd(weight, load(doubles, ratios + rows[np.uintp(p + 7)] * width), h)
    low = pair_sums(pair_sums(a, b), pair_sums(c, d))
    return pair_sums(low, pair_sums(pair_sums(e, f), pair_sums(g, h)))
