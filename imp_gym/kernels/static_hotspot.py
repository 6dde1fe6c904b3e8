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
    SAME_STRESS,
    SOUND,
    UNRELATED,
    UNUSED,
    StaticBeliefs,
    StaticTables,
    Workspace,
)
from .static_depths import rate_nodes_of
from .static_summaries import DEEPER, summarise
from .static_sums import add_hypothesis, sum_by_factor, sum_by_node

#: The kinds of event that `smooth` takes.
GROWTH, FINDING, REPAIRING = range(3)


@inlined
def share_of(part: float, whole: float) -> float:
    return part / whole if whole > 1e-300 else 0.0


@called
def refresh(
    tables: StaticTables, beliefs: StaticBeliefs, space: Workspace, i: int, c: int, failure: Array
) -> None:
    """Work out the evidence, and failure[g], from the hotspot's hypotheses."""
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
    counts, hotspot = beliefs.counts[c], tables.hotspots[i]
    if not 0 <= counts.history < hotspot.shared_histories:
        return ABSENT
    first = tables.shared_rows[hotspot.shared + counts.history]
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
    hotspot, by_state, summary = tables.hotspots[i], space.by_state[1], space.summaries[0]
    refresh(tables, beliefs, space, i, ONLY, sums[0, FAILURE])
    for age in range(len(summaries)):
        look_ahead(tables, beliefs, space, i, ONLY)
        copy(beliefs.rise, 0, sums[age, RISE], 0, len(by_state))
        copy(beliefs.evidence, 0, sums[age, EVIDENCE], 0, len(by_state))
        for source in range(tables.sources.shape[1]):
            if tables.sources[hotspot.kind, source].likelihood:
                found = sums[age, FOUND + source]
                sum_by_factor(tables, beliefs, space.scratch, i, ONLY, EVER, NEVER, source, found)
        for g in range(tables.factor_states):
            fill(by_state, 0, len(by_state), 0.0)
            by_state[g] = share_of(1.0, beliefs.evidence[0, g])
            summarise(tables, beliefs, space.scratch, i, ONLY, by_state, 0.0, summary)
            for n in range(DEEPER + hotspot.bins - 1):
                summaries[age, n, g] = summary[n]
        beliefs.counts[0].clock += 1
        beliefs.counts[0].knows_rise = False


@inlined
def add_finding(beliefs: StaticBeliefs, c: int, source: int, outcome: int, size_mm: float) -> None:
    counts = beliefs.counts[c]
    finding = beliefs.findings[c, counts.findings]
    finding.clock, finding.source = counts.clock, source
    finding.outcome, finding.size_mm = outcome, size_mm
    counts.findings += 1
    counts.readings += size_mm > 0


@inlined
def _copy_past(
    source: StaticBeliefs, c: int, h: int, target: StaticBeliefs, to: int, slot: int
) -> None:
    if source.hypotheses[c, h].link >= UNRELATED:
        for g in range(source.past_by_factor.shape[2]):
            target.past_by_factor[to, slot, g] = source.past_by_factor[c, h, g]
    elif source.hypotheses[c, h].link >= SAME_GROWTH:
        size = source.past_by_node.shape[2]
        copy(source.past_by_node[c, h], 0, target.past_by_node[to, slot], 0, size)


@called
def copy_hotspot(source: StaticBeliefs, c: int, target: StaticBeliefs) -> None:
    """Copy hotspot c to the only hotspot of `target`."""
    target.counts[0] = source.counts[c]
    for n in range(source.counts[c].findings):
        target.findings[0, n] = source.findings[c, n]
    target.counts[0].knows_rise = False
    copy(source.evidence[c], 0, target.evidence, 0, source.evidence.shape[1])
    for h in range(source.hypotheses.shape[1]):
        target.hypotheses[0, h] = source.hypotheses[c, h]
        _copy_past(source, c, h, target, 0, h)
        if source.hypotheses[c, h].link >= SAME_GROWTH:
            for n in range(source.past_by_own_node.shape[2]):
                target.past_by_own_node[0, h, n] = source.past_by_own_node[c, h, n]


@inlined
def _keeps_its_past(link: int, effect: int) -> bool:
    """Whether a hypothesis's successor has the same past but for its own node.

    The successors of all other hypotheses merge into one.
    """
    return effect < UNRELATED and link > effect


@inlined
def _first_of_origin(hypotheses: Array, h: int) -> int:
    for other in range(h):
        if hypotheses[other].link != UNUSED and hypotheses[other].origin == hypotheses[h].origin:
            return other
    return h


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
    """Forget the least likely hypotheses, until the successors of the others have room."""
    hypotheses, own = beliefs.hypotheses[c], space.by_state[0]
    while True:
        needed = 1
        for h in range(len(hypotheses)):
            if hypotheses[h].link != UNUSED:
                apart = _keeps_its_past(hypotheses[h].link, effect)
                needed += 1 + (apart and _first_of_origin(hypotheses, h) == h)
        if needed <= len(hypotheses):
            return
        least, lowest = 0, np.inf
        for h in range(len(hypotheses)):
            if hypotheses[h].link != UNUSED:
                fill(own, 0, len(own), 0.0)
                add_hypothesis(tables, beliefs, space.scratch, i, c, h, EVER, NEVER, NO_SOURCE, own)
                probability = 0.0
                for g in range(len(own)):
                    probability += weights[g] * share_of(own[g], beliefs.evidence[c, g])
                if probability < lowest:
                    least, lowest = h, probability
        hypotheses[least].link = UNUSED


@inlined
def _inherit(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    space: Workspace,
    i: int,
    c: int,
    h: int,
    effect: int,
) -> None:
    """Add what a hypothesis hands on through a repair to `space.merged` or `space.inherited`."""
    hotspot, scratch, link = tables.hotspots[i], space.scratch, beliefs.hypotheses[c, h].link
    mean = sum_by_node(tables, beliefs, scratch, i, c, h, EVERY_NODE, EVER, NEVER, NO_SOURCE)
    inherited, width = (
        space.inherited[_first_of_origin(beliefs.hypotheses[c], h)],
        hotspot.depth_states,
    )
    for j in range(hotspot.materials):
        for k in rate_nodes_of(tables, hotspot, j, 1):
            n = j * hotspot.rate_nodes + k
            if not _keeps_its_past(link, effect):
                for at in range(n * width, (n + 1) * width):
                    space.merged[at] += scratch.joint[at]
            elif link == SOUND:
                inherited[n] += mean
            elif effect == SAME_STRESS:
                for other in range(hotspot.materials):
                    part = scratch.by_node[n] * tables.doubles[hotspot.material_prior + j]
                    inherited[other * hotspot.rate_nodes + k] += part
            else:
                inherited[n] += scratch.by_node[n]


@inlined
def _begin(beliefs: StaticBeliefs, c: int, h: int, link: int, origin: int, weight: float) -> Any:
    hypothesis, counts = beliefs.hypotheses[c, h], beliefs.counts[c]
    hypothesis.link, hypothesis.origin, hypothesis.weight = link, origin, weight
    hypothesis.birth, hypothesis.first_finding, hypothesis.failed_by = (
        counts.clock,
        counts.findings,
        NEVER,
    )
    return hypothesis


@inlined
def _vacancy(hypotheses: Array) -> int:
    h = 0
    while hypotheses[h].link != UNUSED:
        h += 1
    return h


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
    """New hypotheses for the repair's success, and the old ones for its failure."""
    hotspot, hypotheses, counts = tables.hotspots[i], beliefs.hypotheses[c], beliefs.counts[c]
    effect = tables.repairs[hotspot.kind, action].effect
    success = tables.repairs[hotspot.kind, action].success
    nodes, slots = hotspot.materials * hotspot.rate_nodes * hotspot.keeps_growth, len(hypotheses)
    counts.history = ABSENT
    if not success:
        return
    if success < 1:
        _make_room(tables, beliefs, space, i, c, effect, weights)
    merges, parents = effect >= UNRELATED, space.parents
    for h in range(slots):
        parents[h] = hypotheses[h].link != UNUSED and _keeps_its_past(hypotheses[h].link, effect)
        parents[h] &= _first_of_origin(hypotheses, h) == h
        merges |= hypotheses[h].link != UNUSED and not _keeps_its_past(hypotheses[h].link, effect)
        for n in range(nodes * parents[h]):
            space.inherited[h, n] = 0.0
    if effect < UNRELATED:
        fill(space.merged, 0, nodes * hotspot.depth_states, 0.0)
        for h in range(slots):
            if hypotheses[h].link != UNUSED:
                _inherit(tables, beliefs, space, i, c, h, effect)
    for h in range(slots):
        hypotheses[h].weight *= 1 - success
        if success == 1 and not parents[h]:
            hypotheses[h].link = UNUSED
    if success == 1:
        counts.findings, counts.readings = 0, counts.readings * (effect < UNRELATED)

    for h in range(slots):
        if parents[h]:
            slot, link = h if success == 1 else _vacancy(hypotheses), hypotheses[h].link
            _copy_past(beliefs, c, h, beliefs, c, slot)
            _begin(beliefs, c, slot, min(link, UNRELATED), hypotheses[h].origin, success)
            for n in range(nodes):
                beliefs.past_by_own_node[c, slot, n] = space.inherited[h, n]
    if merges:
        counts.origins += 1
        slot = _vacancy(hypotheses)
        hypothesis = _begin(beliefs, c, slot, effect, counts.origins, success)
        for n in range(nodes):
            beliefs.past_by_own_node[c, slot, n] = 1.0
        if effect >= UNRELATED:
            for g in range(tables.factor_states):
                beliefs.past_by_factor[c, slot, g] = beliefs.evidence[c, g]
        else:
            largest = 1e-300  # single precision needs the scale taken out
            for at in range(nodes * hotspot.depth_states):
                largest = max(largest, space.merged[at])
            hypothesis.weight *= largest
            for at in range(nodes * hotspot.depth_states):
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

    `beliefs` is of that hotspot when new. Each time's failed trajectories go through the rest on
    their own, and their evidence is set against that of all trajectories.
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
                for hypothesis in spare.hypotheses[0]:
                    hypothesis.failed_by = spare.counts[0].clock - hypothesis.birth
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
        add_finding(beliefs, 0, event[2], event[3], size_mm)
    else:
        refresh(tables, beliefs, space, i, ONLY, failure)
        repair(tables, beliefs, space, i, ONLY, event[2], weights, failure)
