"""One hotspot's belief under the static filter: growth, findings, repairs, and smoothing."""

from typing import Any

import numpy as np

from .arrays import Array
from .compiling import called, inlined, kernel
from .lanes import LANES, load, reciprocal, rolled, store
from .rows import copy, fill
from .static_arrays import (
    ABSENT,
    EVER,
    EVERY_NODE,
    EVIDENCE,
    FAILURE,
    FOUND,
    IN_A_YEAR,
    NEVER,
    NO_SOURCE,
    NOW,
    ONLY,
    RISE,
    SAME_GROWTH,
    SAME_LOAD,
    SOUND,
    UNRELATED,
    UNUSED,
    StaticBeliefs,
    StaticTables,
    Workspace,
)
from .static_lives import DEEPER, summarise
from .static_sums import add_strand, loads_of, sum_by_factor, sum_by_node

#: The kinds of event that `smooth` takes.
GROWTH, FINDING, REPAIRING = range(3)


@inlined
def share_of(part: float, whole: float) -> float:
    return part / whole if whole > 1e-300 else 0.0


@called
def refresh(
    tables: StaticTables, beliefs: StaticBeliefs, space: Workspace, i: int, c: int, failure: Array
) -> None:
    """Work out the evidence, and failure[g], from the hotspot's strands."""
    evidence, beliefs.counts[c].knows_rise = beliefs.evidence[c], False
    sum_by_factor(tables, beliefs, space.scratch, i, c, EVER, NOW, NO_SOURCE, failure)
    sum_by_factor(tables, beliefs, space.scratch, i, c, NOW, NEVER, NO_SOURCE, evidence)
    for g in range(len(failure)):
        evidence[g] += failure[g]
        failure[g] = share_of(failure[g], evidence[g])


@inlined
def shares(parts: Array, wholes: Array, out: Array) -> None:
    if len(out) == 1:
        out[0] = share_of(parts[0], wholes[0])
    for g in range(0, len(out) - 1, LANES):
        rolled()
        store(out, g, load(parts, g) * reciprocal(load(wholes, g)))


@inlined
def shared_row(tables: StaticTables, beliefs: StaticBeliefs, i: int, c: int) -> int:
    """The hotspot's row in `tables.shared`, or ABSENT."""
    counts, hot = beliefs.counts[c], tables.hotspots[i]
    if not 0 <= counts.history < hot.shared_histories:
        return ABSENT
    first = tables.shared_rows[hot.shared + counts.history]
    return ABSENT if first == ABSENT else int(first + counts.clock)


@inlined
def look_ahead(
    tables: StaticTables, beliefs: StaticBeliefs, space: Workspace, i: int, c: int
) -> None:
    """Bring `beliefs.rise` up to date."""
    rise, row = beliefs.rise[c], shared_row(tables, beliefs, i, c)
    if not beliefs.counts[c].knows_rise:
        if row == ABSENT:
            sum_by_factor(tables, beliefs, space.scratch, i, c, NOW, IN_A_YEAR, NO_SOURCE, rise)
            shares(rise, beliefs.evidence[c], rise)
        else:
            copy(tables.shared[row, RISE], 0, rise, 0, len(rise))
        beliefs.counts[c].knows_rise = True


@inlined
def add_a_year(
    tables: StaticTables, beliefs: StaticBeliefs, space: Workspace, i: int, c: int, failure: Array
) -> None:
    """Add the coming year's failures to failure[g]. The clock stays."""
    look_ahead(tables, beliefs, space, i, c)
    for g in range(len(failure)):
        failure[g] = min(failure[g] + beliefs.rise[c, g], 1.0)


@kernel
def tabulate(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    space: Workspace,
    i: int,
    sums: Array,
    summaries: Array,
) -> None:
    """A hotspot's shared rows from its present age on. With no `summaries`, only the first sums."""
    hot, by_state, summary = tables.hotspots[i], space.by_state[1], space.summaries[0]
    refresh(tables, beliefs, space, i, ONLY, sums[0, FAILURE])
    for age in range(len(summaries)):
        look_ahead(tables, beliefs, space, i, ONLY)
        copy(beliefs.rise, 0, sums[age, RISE], 0, len(by_state))
        copy(beliefs.evidence, 0, sums[age, EVIDENCE], 0, len(by_state))
        for source in range(tables.sources.shape[1]):
            if tables.sources[hot.kind, source].likelihood:
                found = sums[age, FOUND + source]
                sum_by_factor(tables, beliefs, space.scratch, i, ONLY, EVER, NEVER, source, found)
        for g in range(tables.factor_states):
            fill(by_state, 0, len(by_state), 0.0)
            by_state[g] = share_of(1.0, beliefs.evidence[0, g])
            summarise(tables, beliefs, space.scratch, i, ONLY, by_state, 0.0, summary)
            for n in range(DEEPER + hot.bins - 1):
                summaries[age, n, g] = summary[n]
        beliefs.counts[0].clock += 1
        beliefs.counts[0].knows_rise = False


@inlined
def note(beliefs: StaticBeliefs, c: int, source: int, outcome: int, size_mm: float) -> None:
    counts = beliefs.counts[c]
    finding = beliefs.findings[c, counts.findings]
    finding.clock, finding.source = counts.clock, source
    finding.outcome, finding.size_mm = outcome, size_mm
    counts.findings += 1
    counts.readings += size_mm > 0


@inlined
def _copy_past(
    source: StaticBeliefs, c: int, s: int, target: StaticBeliefs, to: int, slot: int
) -> None:
    if source.strands[c, s].link >= UNRELATED:
        for g in range(source.past_by_factor.shape[2]):
            target.past_by_factor[to, slot, g] = source.past_by_factor[c, s, g]
    elif source.strands[c, s].link >= SAME_GROWTH:
        size = source.past_by_node.shape[2]
        copy(source.past_by_node[c, s], 0, target.past_by_node[to, slot], 0, size)


@called
def copy_hotspot(source: StaticBeliefs, c: int, target: StaticBeliefs) -> None:
    """To the only hotspot of `target`."""
    target.counts[0] = source.counts[c]
    for n in range(source.counts[c].findings):
        target.findings[0, n] = source.findings[c, n]
    target.counts[0].knows_rise = False
    copy(source.evidence[c], 0, target.evidence, 0, source.evidence.shape[1])
    for s in range(source.strands.shape[1]):
        target.strands[0, s] = source.strands[c, s]
        _copy_past(source, c, s, target, 0, s)
        if source.strands[c, s].link >= SAME_GROWTH:
            for n in range(source.past_by_own_node.shape[2]):
                target.past_by_own_node[0, s, n] = source.past_by_own_node[c, s, n]


@inlined
def _keeps_its_past(link: int, effect: int) -> bool:
    """Whether a strand's successor has the same past but for its own node.

    The successors of all other strands merge into one.
    """
    return effect < UNRELATED and link > effect


@inlined
def _first_of_origin(strands: Array, s: int) -> int:
    for other in range(s):
        if strands[other].link != UNUSED and strands[other].origin == strands[s].origin:
            return other
    return s


@inlined
def _make_room(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    space: Workspace,
    i: int,
    c: int,
    effect: int,
    weights: Array,
) -> None:
    """Forget the least likely strands, until there is room for the successors of the others."""
    strands, own = beliefs.strands[c], space.by_state[0]
    while True:
        needed = 1
        for s in range(len(strands)):
            if strands[s].link != UNUSED:
                apart = _keeps_its_past(strands[s].link, effect)
                needed += 1 + (apart and _first_of_origin(strands, s) == s)
        if needed <= len(strands):
            return
        least, lowest = 0, np.inf
        for s in range(len(strands)):
            if strands[s].link != UNUSED:
                fill(own, 0, len(own), 0.0)
                add_strand(tables, beliefs, space.scratch, i, c, s, EVER, NEVER, NO_SOURCE, own)
                probability = 0.0
                for g in range(len(own)):
                    probability += weights[g] * share_of(own[g], beliefs.evidence[c, g])
                if probability < lowest:
                    least, lowest = s, probability
        strands[least].link = UNUSED


@inlined
def _inherit(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    space: Workspace,
    i: int,
    c: int,
    s: int,
    effect: int,
) -> None:
    """Add what a strand hands on through a repair to `space.merged` or `space.inherited`."""
    hot, scratch, link = tables.hotspots[i], space.scratch, beliefs.strands[c, s].link
    mean = sum_by_node(tables, beliefs, scratch, i, c, s, EVERY_NODE, EVER, NEVER, NO_SOURCE)
    inherited, width = space.inherited[_first_of_origin(beliefs.strands[c], s)], hot.depth_states
    for j in range(hot.materials):
        for k in loads_of(tables, hot, j, 1):
            n = j * hot.loads + k
            if not _keeps_its_past(link, effect):
                for at in range(n * width, (n + 1) * width):
                    space.merged[at] += scratch.joint[at]
            elif link == SOUND:
                inherited[n] += mean
            elif effect == SAME_LOAD:
                for other in range(hot.materials):
                    part = scratch.by_node[n] * tables.doubles[hot.material_prior + j]
                    inherited[other * hot.loads + k] += part
            else:
                inherited[n] += scratch.by_node[n]


@inlined
def _begin(beliefs: StaticBeliefs, c: int, s: int, link: int, origin: int, weight: float) -> Any:
    strand, counts = beliefs.strands[c, s], beliefs.counts[c]
    strand.link, strand.origin, strand.weight = link, origin, weight
    strand.birth, strand.first_finding, strand.failed_by = counts.clock, counts.findings, NEVER
    return strand


@inlined
def _vacancy(strands: Array) -> int:
    s = 0
    while strands[s].link != UNUSED:
        s += 1
    return s


@called
def repair(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    space: Workspace,
    i: int,
    c: int,
    action: int,
    weights: Array,
    failure: Array,
) -> None:
    """New strands for the repair's success, and the old ones for its failure."""
    hot, strands, counts = tables.hotspots[i], beliefs.strands[c], beliefs.counts[c]
    effect, success = (
        tables.repairs[hot.kind, action].effect,
        tables.repairs[hot.kind, action].success,
    )
    nodes, slots = hot.materials * hot.loads * hot.keeps, len(strands)
    counts.history = ABSENT
    if not success:
        return
    if success < 1:
        _make_room(tables, beliefs, space, i, c, effect, weights)
    merges, parents = effect >= UNRELATED, space.parents
    for s in range(slots):
        parents[s] = strands[s].link != UNUSED and _keeps_its_past(strands[s].link, effect)
        parents[s] &= _first_of_origin(strands, s) == s
        merges |= strands[s].link != UNUSED and not _keeps_its_past(strands[s].link, effect)
        for n in range(nodes * parents[s]):
            space.inherited[s, n] = 0.0
    if effect < UNRELATED:
        fill(space.merged, 0, nodes * hot.depth_states, 0.0)
        for s in range(slots):
            if strands[s].link != UNUSED:
                _inherit(tables, beliefs, space, i, c, s, effect)
    for s in range(slots):
        strands[s].weight *= 1 - success
        if success == 1 and not parents[s]:
            strands[s].link = UNUSED
    if success == 1:
        counts.findings, counts.readings = 0, counts.readings * (effect < UNRELATED)

    for s in range(slots):
        if parents[s]:
            slot, link = s if success == 1 else _vacancy(strands), strands[s].link
            _copy_past(beliefs, c, s, beliefs, c, slot)
            _begin(beliefs, c, slot, min(link, UNRELATED), strands[s].origin, success)
            for n in range(nodes):
                beliefs.past_by_own_node[c, slot, n] = space.inherited[s, n]
    if merges:
        counts.origins += 1
        slot = _vacancy(strands)
        strand = _begin(beliefs, c, slot, effect, counts.origins, success)
        for n in range(nodes):
            beliefs.past_by_own_node[c, slot, n] = 1.0
        if effect >= UNRELATED:
            for g in range(tables.factor_states):
                beliefs.past_by_factor[c, slot, g] = beliefs.evidence[c, g]
        else:
            largest = 1e-300  # single precision needs the scale taken out
            for at in range(nodes * hot.depth_states):
                largest = max(largest, space.merged[at])
            strand.weight *= largest
            for at in range(nodes * hot.depth_states):
                beliefs.past_by_node[c, slot, at] = space.merged[at] * (1 / largest)
    refresh(tables, beliefs, space, i, c, failure)


@kernel
def smooth(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    space: Workspace,
    i: int,
    events: Array,
    sizes_mm: Array,
    weights: Array,
    out: Array,
) -> None:
    """out[time, g] = failure given all of events[n] = (step, kind, source or action, outcome).

    `beliefs` is of that hotspot when new. Each time's failed lives go through the rest on their
    own, and their evidence is set against that of all lives.
    """
    failure, spare, last = space.by_state[2], space.spare, -1
    for n in range(len(events)):
        if events[n, 1] == FINDING:
            last = n
    refresh(tables, beliefs, space, i, ONLY, failure)
    for n in range(len(events) + 1):
        if n == 0 or n == len(events) or events[n, 0] != events[n - 1, 0]:
            row = out[events[n - 1, 0] + 1 if n else 0]
            copy(failure, 0, row, 0, len(row))
            if n <= last:
                copy_hotspot(beliefs, ONLY, spare)
                for strand in spare.strands[0]:
                    strand.failed_by = spare.counts[0].clock - strand.birth
                for later in range(n, last + 1):
                    _take(tables, spare, space, i, events[later], sizes_mm[later], weights, row)
                refresh(tables, spare, space, i, ONLY, row)
                copy(spare.evidence, 0, row, 0, len(row))
        if n < len(events):
            if events[n, 1] == GROWTH:
                add_a_year(tables, beliefs, space, i, ONLY, failure)
            _take(tables, beliefs, space, i, events[n], sizes_mm[n], weights, failure)
            if events[n, 1] == FINDING:
                refresh(tables, beliefs, space, i, ONLY, failure)
        if n == last:
            for row in out[: events[n, 0] + 1]:
                for g in range(len(row)):
                    row[g] = min(share_of(row[g], beliefs.evidence[0, g]), 1.0)


@inlined
def _take(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    space: Workspace,
    i: int,
    event: Array,
    size_mm: float,
    weights: Array,
    failure: Array,
) -> None:
    if event[1] == GROWTH:
        beliefs.counts[0].clock += 1
        beliefs.counts[0].knows_rise = False
    elif event[1] == FINDING:
        note(beliefs, 0, event[2], event[3], size_mm)
    else:
        refresh(tables, beliefs, space, i, ONLY, failure)
        repair(tables, beliefs, space, i, ONLY, event[2], weights, failure)
