"""Sums over a strand's lives: up to the common factors, and from the factors back to the lives.

A life's likelihood does not depend on the factors, and its prior does so through one ratio for
each axis. So the axes are summed one after the other. Unmeasured cracks use tabulated lives, which
stand node by node from the deepest to the shallowest; those that have failed by any age come first.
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
    SAME_LOAD,
    SOUND,
    UNRELATED,
    UNUSED,
    StaticBeliefs,
    StaticScratch,
    StaticTables,
)
from .static_depths import chance, log_share_of
from .static_readings import fitted_lives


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
def loads_of(tables: StaticTables, hot: Any, j: int, step: int) -> range:
    """The load nodes that go with material j."""
    return range(tables.indices[hot.span + 2 * j], tables.indices[hot.span + 2 * j + 1], step)


@inlined
def failed_before(tables: StaticTables, hot: Any, j: int, k: int, age: int) -> int:
    """Where a node's tabulated lives that are sound at that age begin. Ages go from -1."""
    node = hot.first_node + j * hot.node_stride + k
    point = tables.indices[np.uintp(hot.failed_count + (age + 1) * hot.nodes + node)]
    return int(point)


@inlined
def deepest(tables: StaticTables, hot: Any, j: int, k: int) -> int:
    """A node's first life that is likely enough to be summed, on whole lanes."""
    return int(tables.indices[np.uintp(hot.deepest + j * hot.loads + k)])


@inlined
def first_weighed(tables: StaticTables, hot: Any, j: int, k: int, age: int) -> int:
    """The first block of a node's lives with any that are likely enough, and sound at that age."""
    sound = failed_before(tables, hot, j, k, age if hot.failed_share == ABSENT else -1)
    return max(sound & -LANES, deepest(tables, hot, j, k))


@inlined
def is_measured(beliefs: StaticBeliefs, c: int, s: int) -> bool:
    measured = False
    if beliefs.counts[c].readings:
        for n in range(beliefs.strands[c, s].first_finding, beliefs.counts[c].findings):
            measured |= beliefs.findings[c, n].size_mm > 0
    return measured


@inlined
def node_step(tables: StaticTables, beliefs: StaticBeliefs, i: int, c: int, s: int) -> int:
    """Readings, of earlier cracks too, narrow the load so far that every node is needed."""
    hot = tables.hotspots[i]
    inherits = hot.keeps and beliefs.counts[c].readings >= hot.fine_after
    return 1 if inherits or is_measured(beliefs, c, s) else hot.refinement


@inlined
def likelihood_row(tables: StaticTables, hot: Any, source: int, outcome: int, age: int) -> int:
    return tables.sources[hot.kind, source].likelihood + (2 * age + outcome) * hot.points


@inlined
def _list_rows(
    tables: StaticTables, beliefs: StaticBeliefs, rows: Array, hot: Any, c: int, s: int
) -> int:
    strand = beliefs.strands[c, s]
    count = beliefs.counts[c].findings - strand.first_finding
    for n in range(count):
        finding = beliefs.findings[c, strand.first_finding + n]
        age = finding.clock - strand.birth
        rows[n] = likelihood_row(tables, hot, finding.source, finding.outcome, age)
    return count


@inlined
def _weights(singles: Array, hot: Any, rows: Array, count: int, p: int) -> Any:
    """Prior mass times likelihood, of the tabulated lives from p on."""
    weight = load(singles, hot.mass + p)
    for n in range(count):
        rolled()
        weight = weight * load(singles, rows[np.uintp(n)] + p)
    return weight


@inlined
def _never_seen(beliefs: StaticBeliefs, c: int, s: int) -> bool:
    seen = False
    for n in range(beliefs.strands[c, s].first_finding, beliefs.counts[c].findings):
        seen |= beliefs.findings[c, n].outcome == DETECTED
    return not seen


@called
def sum_by_node(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    scratch: StaticScratch,
    i: int,
    c: int,
    s: int,
    step: int,
    since: int,
    until: int,
    source: int,
) -> float:
    """The chance of a strand's findings, of failure after `since` and by `until` years from now,
    and of detection now by `source`, if there is one.

    It is left in `scratch.by_node` given a later crack's own node, and in `scratch.joint` given
    the first crack's node and q. For a strand that is unrelated to that, its mean is returned.
    """
    hot, strand, doubles = tables.hotspots[i], beliefs.strands[c, s], tables.doubles
    joint, by_node, width = scratch.joint, scratch.by_node, hot.depth_states
    singles = tables.singles
    age, beyond = beliefs.counts[c].clock - strand.birth, tables.horizon + 2
    after = min(max(age + since, -1), beyond - 1)
    by = max(
        min(beyond if until == NEVER else min(age + until, beyond - 1), strand.failed_by), after
    )
    first = strand.link == FIRST
    if strand.link == SOUND:
        return strand.weight * (by == beyond and source == NO_SOURCE and _never_seen(beliefs, c, s))
    if is_measured(beliefs, c, s):
        for n in range(hot.materials * hot.loads):
            by_node[n] = 0.0
        if first:
            fill(joint, 0, hot.materials * hot.loads * width, 0.0)
        begin, end = fitted_lives(tables, beliefs, scratch, i, c, s)
        for life in scratch.fitted[begin:end]:
            if not after < life.fails_at <= by:
                continue
            weight, n = life.weight * strand.weight, life.node
            if source != NO_SOURCE:
                share = log_share_of(tables, hot, life, age)
                weight *= chance(doubles, tables.sources[hot.kind, source], share, DETECTED)
            own, next_one = weight * (1 - life.share), weight * life.share
            by_node[n] += own
            by_node[n + 1] += next_one
            for q in range(0, width if first else 0, LANES):
                rolled()
                ratio, at = load(singles, hot.fine_ratio + life.row * width + q), n * width + q
                store(joint, at, muladd(splat(own), ratio, load(joint, at)))
                store(joint, at + width, muladd(splat(next_one), ratio, load(joint, at + width)))
    else:
        count = _list_rows(tables, beliefs, scratch.rows, hot, c, s)
        if source != NO_SOURCE:
            scratch.rows[count] = likelihood_row(tables, hot, source, DETECTED, age)
            count += 1
        _sum_tabulated(tables, scratch, hot, strand, count, step, after, by)
    if first:
        return 0.0

    mean, own_past = 0.0, beliefs.past_by_own_node[c, s]
    by_load = scratch.line
    for k in range(0, hot.loads if strand.link == SAME_LOAD else 0, step):
        by_load[k] = 0.0
    for j in range(hot.materials):
        for k in loads_of(tables, hot, j, step):
            n = j * hot.loads + k
            if hot.keeps:
                by_node[n] *= own_past[n]
            mean += by_node[n] * doubles[hot.prior + n] * step
            if strand.link == SAME_LOAD:
                by_load[k] += by_node[n] * doubles[hot.material_prior + j]
    past = beliefs.past_by_node[c, s]
    for j in range(hot.materials if strand.link != UNRELATED else 0):
        for k in loads_of(tables, hot, j, step):
            n = j * hot.loads + k
            later = splat(by_node[n] if strand.link == SAME_GROWTH else by_load[k])
            for at in range(n * width, (n + 1) * width, LANES):
                rolled()
                store(joint, at, later * load(past, at))
    return mean


@inlined
def _sum_tabulated(
    tables: StaticTables,
    scratch: StaticScratch,
    hot: Any,
    strand: Any,
    count: int,
    step: int,
    after: int,
    by: int,
) -> None:
    singles, weights, width = tables.singles, scratch.line, hot.depth_states
    gradual = hot.failed_share != ABSENT  # under the assessment diagram, a life fails by chance
    for j in range(hot.materials):
        for k in loads_of(tables, hot, j, step):
            begin = failed_before(tables, hot, j, k, -1 if gradual else after)
            begin = max(begin, deepest(tables, hot, j, k))
            end = max(
                failed_before(tables, hot, j, k, tables.horizon + 2 if gradual else by), begin
            )
            for p in range(begin, end, LANES):
                rolled()
                weight = _weights(singles, hot, scratch.rows, count, p) * splat(strand.weight)
                if gradual:
                    at = hot.failed_share + hot.points + p
                    earlier = load(singles, at + after * hot.points)
                    weight = weight * (load(singles, at + by * hot.points) - earlier)
                store(weights, p - begin, weight)
            n = j * hot.loads + k
            if strand.link != FIRST:
                store(weights, end - begin, splat(0.0))
                mass = splat(0.0)
                for p in range(0, end - begin, LANES):
                    rolled()
                    mass = mass + load(weights, p)
                scratch.by_node[n] = total(mass)
                continue
            rows = hot.fine_row + begin
            _sum_ratios(tables, hot, weights, rows, end - begin, scratch.joint, n * width)


@inlined
def _sum_ratios(
    tables: StaticTables, hot: Any, weights: Array, rows: int, count: int, out: Array, to: int
) -> None:
    """out[to + q] = weights[life] @ their depth ratios[life, q]. Lives come in pairs."""
    singles, width = tables.singles, hot.depth_states
    for q in range(0, width, 2 * LANES):
        rolled()
        a = b = c = d = splat(0.0)
        ratios, both = hot.fine_ratio + q, q + LANES < width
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
def add_strand(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    scratch: StaticScratch,
    i: int,
    c: int,
    s: int,
    since: int,
    until: int,
    source: int,
    out: Array,
) -> None:
    """Add the chance that `sum_by_node` describes to out[g]."""
    hot, doubles, joint = tables.hotspots[i], tables.doubles, scratch.joint
    step, width = node_step(tables, beliefs, i, c, s), hot.depth_states
    mean = sum_by_node(tables, beliefs, scratch, i, c, s, step, since, until, source)
    if beliefs.strands[c, s].link >= UNRELATED:
        for g in range(tables.factor_states):
            out[g] += mean * beliefs.past_by_factor[c, s, g]
        return
    size = hot.load_states * width
    for j in range(hot.materials):
        loads = loads_of(tables, hot, j, step)
        for k in loads:
            n = j * hot.loads + k
            for at in range(n * width, (n + 1) * width, LANES):
                rolled()
                store(joint, at, load(joint, at) * splat(doubles[hot.prior + n] * step))
        ratios, first = hot.load_ratio + loads.start * hot.load_states, j * hot.loads + loads.start
        _product(
            (doubles, ratios, 1, step * hot.load_states),
            (joint, first * width, step * width),
            (scratch.by_material, j * size, width),
            (hot.load_states, len(loads), width),
        )
    _product(
        (doubles, hot.material_ratio, 1, hot.material_states),
        (scratch.by_material, 0, size),
        (scratch.by_factor, 0, size),
        (hot.material_states, hot.materials, size),
    )
    for g in range(tables.factor_states):
        out[g] += scratch.by_factor[np.uintp(tables.indices[np.uintp(hot.cell + g)])]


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
    """out[g] = the chance that `sum_by_node` describes, for all strands together."""
    fill(out, 0, len(out), 0.0)
    for s in range(beliefs.strands.shape[1]):
        if beliefs.strands[c, s].link != UNUSED:
            add_strand(tables, beliefs, scratch, i, c, s, since, until, source, out)


@inlined
def _spread_to_nodes(
    tables: StaticTables,
    scratch: StaticScratch,
    hot: Any,
    step: int,
    by_state: Array,
    everywhere: bool,
) -> None:
    """`scratch.joint[j, k, q]` = by_state[g], summed over the growth factors with their ratios."""
    doubles, width = tables.doubles, hot.depth_states
    size = hot.load_states * width
    fill(scratch.by_factor, 0, hot.material_states * size, 0.0)
    for g in range(tables.factor_states):
        scratch.by_factor[np.uintp(tables.indices[np.uintp(hot.cell + g)])] += by_state[g]
    if not everywhere:
        return
    _product(
        (doubles, hot.material_ratio, hot.material_states, 1),
        (scratch.by_factor, 0, size),
        (scratch.by_material, 0, size),
        (hot.materials, hot.material_states, size),
    )
    for j in range(hot.materials):
        loads = loads_of(tables, hot, j, step)
        ratios, first = hot.load_ratio + loads.start * hot.load_states, j * hot.loads + loads.start
        _product(
            (doubles, ratios, step * hot.load_states, 1),
            (scratch.by_material, j * size, width),
            (scratch.joint, first * width, step * width),
            (len(loads), hot.load_states, width),
        )


@called
def weigh_lives(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    scratch: StaticScratch,
    i: int,
    c: int,
    s: int,
    by_state: Array,
    sound_only: bool,
    negligible: float,
) -> float:
    """`scratch.by_point` = each life's probability, where by_state[g] = p(g) / evidence[g].

    Tabulated lives are numbered as in their table, and fitted ones from 0. A sound strand has no
    lives, and returns its own probability. Lives from `first_weighed` on are weighed, but
    for tabulated nodes that are surely less likely than `negligible`: `scratch.by_node` is 0 there.
    """
    hot, strand, doubles = tables.hotspots[i], beliefs.strands[c, s], tables.doubles
    joint, by_node, by_point = scratch.joint, scratch.by_node, scratch.by_point
    step, width = node_step(tables, beliefs, i, c, s), hot.depth_states
    first, unrelated = strand.link == FIRST, 0.0
    # Unless growth is correlated, the factors weigh an initial depth alike at every node.
    alike = first and hot.load_states * hot.material_states == 1
    if strand.link >= UNRELATED:
        for g in range(tables.factor_states):
            unrelated += by_state[g] * beliefs.past_by_factor[c, s, g]
    else:
        _spread_to_nodes(tables, scratch, hot, step, by_state, not alike)
    if strand.link == SOUND:
        return unrelated * strand.weight * _never_seen(beliefs, c, s)

    by_load = by_row = scratch.line
    for n in range(hot.materials * hot.loads if step == 1 else 0):
        by_node[n] = 0.0
    for k in range(0, hot.loads if strand.link == SAME_LOAD else 0, step):
        by_load[k] = 0.0
    for j in range(hot.materials):
        for k in loads_of(tables, hot, j, step):
            n = j * hot.loads + k
            by_node[n] = doubles[hot.prior + n] * step * strand.weight
            if strand.link == UNRELATED:
                by_node[n] *= unrelated
            elif not first:
                by_node[n] *= dot(joint, n * width, beliefs.past_by_node[c, s], n * width, width)
            if strand.link == SAME_LOAD:
                by_load[k] += by_node[n]
    for j in range(hot.materials if hot.keeps and not first else 0):
        for k in loads_of(tables, hot, j, step):
            n = j * hot.loads + k
            if strand.link == SAME_LOAD:
                by_node[n] = by_load[k] * doubles[hot.material_prior + j]
            by_node[n] *= beliefs.past_by_own_node[c, s, n]

    measured, begin, end = is_measured(beliefs, c, s), 0, 0
    if measured:
        begin, end = fitted_lives(tables, beliefs, scratch, i, c, s)
    for row in range(0, hot.depth_rows if alike and not measured else 0, 4 * LANES):
        a = b = d = f = splat(0.0)
        for q in range(min(width, tables.factor_states)):
            rolled()
            at = hot.depth_ratio_by_state + q * hot.depth_rows + row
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
        life = scratch.fitted[begin + p]
        n, ratios = life.node, hot.fine_ratio + life.row * width
        own, next_one = by_node[n] * (1 - life.share), by_node[n + 1] * life.share
        if alike:
            own, next_one = (
                (own + next_one) * dot(tables.singles, ratios, scratch.by_factor, 0, width),
                0.0,
            )
        elif first:
            own = own * dot(tables.singles, ratios, joint, n * width, width) if own else 0.0
            if next_one:
                next_one *= dot(tables.singles, ratios, joint, (n + 1) * width, width)
        by_point[p] = life.weight * (own + next_one)
    if measured:
        return 0.0

    count = _list_rows(tables, beliefs, scratch.rows, hot, c, s)
    age = beliefs.counts[c].clock - strand.birth
    for j in range(hot.materials):
        for k in loads_of(tables, hot, j, step):
            n = j * hot.loads + k
            # No likelihood exceeds 1, and the ratios average to 1 over a node's lives.
            at_most = splat(0.0 if first else 1 / LANES)
            for q in range(0, width if first else 0, LANES):
                rolled()
                at_most = at_most + (
                    load(scratch.by_factor, q) if alike else load(joint, n * width + q)
                )
            if by_node[n] * total(at_most) < negligible:
                by_node[n] = 0.0
                continue
            begin = first_weighed(tables, hot, j, k, age if sound_only else -1)
            end = failed_before(tables, hot, j, k, tables.horizon + 2)
            for p in range(begin, end, LANES):
                rolled()
                weight = _weights(tables.singles, hot, scratch.rows, count, p) * splat(by_node[n])
                if alike:
                    weight = weight * gather(by_row, tables.indices, hot.row + p)
                elif first:
                    weight = weight * _dots(tables, hot, p, joint, n * width)
                store(by_point, p, weight)
    return 0.0


@inlined
def _dots(tables: StaticTables, hot: Any, p: int, by_state: Array, at: int) -> Any:
    """The depth ratios of the lives from p on, each summed with by_state[at + q]."""
    doubles, rows, width = tables.doubles, tables.indices, hot.depth_states
    a = b = c = d = e = f = g = h = splat(0.0)
    p += hot.row
    for q in range(0, width, LANES):
        rolled()
        weight, ratios = load(by_state, at + q), hot.depth_ratio + q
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
