"""The static filter's steps, as `kernels.steps` defines them."""

import math

import numpy as np

from ..problem.codes import CLEAN, DETECTED, NOTHING
from ..problem.observation import OUTLOOK_YEARS, Offsets
from . import steps
from .arrays import Array, BeforeFindings, Episodes, Year
from .compiling import inlined
from .draws import DEPTH, OUTCOME, measured, purposes_of, uniform
from .lanes import LANES, load, muladd, pair_sums, rolled, splat, store
from .rows import copy, mean
from .static_arrays import (
    ABSENT,
    EVER,
    EVIDENCE,
    FAILURE,
    FOUND,
    NEVER,
    ONLY,
    StaticBeliefs,
    StaticTables,
    Workspace,
)
from .static_hotspot import (
    add_a_year,
    add_finding,
    copy_hotspot,
    look_ahead,
    refresh,
    share_of,
    shared_row,
    shares,
)
from .static_hotspot import repair as repair_hotspot
from .static_summaries import DEEPER, detected_depth, summarise
from .static_sums import sum_by_factor

#: How far the shown factors' log likelihood may fall below its largest value.
_DEEPEST_FALL = 50.0
#: The observed depths and outlook leave out nodes below both: a share of the coming year's failure
#: probability, and a probability. Costs and failure probabilities take every node.
_NEGLIGIBLE_SHARE, _NEGLIGIBLE_MASS = 1e-3, 5e-6


@steps.implements(steps.predict, StaticTables)
def predict(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    episodes: Episodes,
    scratch: Workspace,
    e: int,
    i: int,
) -> None:
    c = e * len(tables.hotspots) + i
    add_a_year(tables, beliefs, scratch, i, c, episodes.failure[e, i])
    beliefs.counts[c].clock += 1
    beliefs.counts[c].knows_rise = False


@steps.implements(steps.apply, StaticTables)
def apply(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    episodes: Episodes,
    scratch: Workspace,
    e: int,
    i: int,
    repair: int,
) -> None:
    c, weights, failure = e * len(tables.hotspots) + i, episodes.weights[e], episodes.failure[e, i]
    repair_hotspot(tables, beliefs, scratch, i, c, np.int64(repair), weights, failure)


@steps.implements(steps.draw, StaticTables)
def draw(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    episodes: Episodes,
    before_findings: BeforeFindings,
    scratch: Workspace,
    e: int,
    i: int,
    source: int,
) -> tuple[int, float, float]:
    c, status, found = e * len(tables.hotspots) + i, episodes.status[e], scratch.by_state[0]
    row = shared_row(tables, beliefs, i, c)
    if row == ABSENT:
        sum_by_factor(tables, beliefs, scratch.scratch, i, c, EVER, NEVER, source, found)
    else:
        copy(tables.shared[row, FOUND + source], 0, found, 0, len(found))
    by_state, expected, own = scratch.by_state[1], 0.0, 0.0
    for g in range(len(found)):
        # Drawing every outcome given one hidden factor state draws them jointly.
        weight = (
            before_findings.weights[e, g]
            if tables.independent_outcomes
            else g == status.factor_state
        )
        by_state[g] = share_of(weight, beliefs.evidence[c, g])
        own += by_state[g] * found[g]
        expected += before_findings.weights[e, g] * share_of(found[g], beliefs.evidence[c, g])
    purposes, look = purposes_of(source), tables.sources[tables.hotspots[i].kind, source]
    point = uniform(status.seed, status.year, i, purposes + OUTCOME)
    if point >= own:
        return CLEAN, 0.0, expected
    size_mm = 0.0
    if look.measures_size:
        within = uniform(status.seed, status.year, i, purposes + DEPTH)
        depth = detected_depth(
            tables, beliefs, scratch.scratch, i, c, source, by_state, point, within
        )
        size_mm = measured(
            status.seed, status.year, i, purposes, depth, depth, look.sizing_error_mm
        )
    return DETECTED, size_mm, expected


@steps.implements(steps.condition, StaticTables)
def condition(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    episodes: Episodes,
    scratch: Workspace,
    e: int,
    i: int,
    source: int,
    outcome: int,
    size_mm: float,
) -> bool:
    c, weights, before = e * len(tables.hotspots) + i, episodes.weights[e], scratch.by_state[1]
    if beliefs.counts[c].findings == beliefs.findings.shape[1]:
        return False  # `Batch.replay` refuses so many beforehand
    copy(beliefs.evidence[c], 0, before, 0, len(before))
    add_finding(beliefs, c, source, outcome, size_mm)
    counts, ages = beliefs.counts[c], tables.horizon + 1
    if outcome == CLEAN and 0 <= counts.history < tables.hotspots[i].shared_histories:
        counts.history = (
            (counts.history * tables.sources.shape[1] + source) * ages + counts.clock + 1
        )
    else:
        counts.history = ABSENT
    row = shared_row(tables, beliefs, i, c)
    if row == ABSENT:
        refresh(tables, beliefs, scratch, i, c, episodes.failure[e, i])
    else:
        copy(tables.shared[row, EVIDENCE], 0, beliefs.evidence[c], 0, len(weights))
        copy(tables.shared[row, FAILURE], 0, episodes.failure[e, i], 0, len(weights))
        counts.knows_rise = False
    mass = 0.0
    for g in range(len(weights)):
        weights[g] *= share_of(beliefs.evidence[c, g], before[g])
        mass += weights[g]
    for g in range(len(weights)):
        weights[g] = share_of(weights[g], mass)
    return mass > 1e-300


@steps.implements(steps.forecast_year, StaticTables)
def forecast_year(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    episodes: Episodes,
    scratch: Workspace,
    e: int,
    i: int,
    repair: int,
    out: Array,
) -> None:
    c, weights, failure = e * len(tables.hotspots) + i, episodes.weights[e], scratch.by_state[2]
    copy(episodes.failure[e, i], 0, failure, 0, len(failure))
    if repair != NOTHING:
        copy_hotspot(beliefs, c, scratch.spare)
        beliefs, c = scratch.spare, ONLY
        repair_hotspot(tables, beliefs, scratch, i, c, np.int64(repair), weights, failure)
    copy(failure, 0, out, 0, len(failure))
    add_a_year(tables, beliefs, scratch, i, c, failure)
    copy(failure, 0, out, len(failure), len(failure))


@steps.implements(steps.observe, StaticTables)
def observe(
    tables: StaticTables,
    beliefs: StaticBeliefs,
    episodes: Episodes,
    scratch: Workspace,
    e: int,
    at: Offsets,
    year: Year,
) -> None:
    count, weights, row = len(tables.hotspots), episodes.weights[e], year.observation[e]
    states, by_state, width = (at.age - at.belief) // count, scratch.by_state[1], len(weights)
    for i in range(count):
        c, bins, summary = e * count + i, tables.hotspots[i].bins, scratch.summaries[i]
        shared, twin = shared_row(tables, beliefs, i, c), _twin(tables, beliefs, e, i)
        if twin != i:
            summary = scratch.summaries[twin]
            copy(beliefs.rise[c - i + twin], 0, beliefs.rise[c], 0, width)
            beliefs.counts[c].knows_rise = True
        look_ahead(tables, beliefs, scratch, i, c)
        rise = year.annual_failure[e, i] = mean(beliefs.rise, c * width, episodes.weights, e)
        if twin == i and shared != ABSENT:
            _average_shared(tables, shared, weights, summary)
        elif twin == i:
            negligible = min(_NEGLIGIBLE_SHARE * rise, _NEGLIGIBLE_MASS)
            shares(weights, beliefs.evidence[c], by_state)
            summarise(tables, beliefs, scratch.scratch, i, c, by_state, negligible, summary)
        failed = min(mean(episodes.failure, c * width, episodes.weights, e), 1.0)
        year.failure[e, i] = failed
        # The bins are summed more roughly than the failure probability, and are made to fit it.
        sound = 0.0
        for n in range(bins - 1):
            sound += max(summary[DEEPER + n] - summary[DEEPER + n + 1], 0.0)
        scale = share_of(1 - failed, sound)
        for n in range(states):
            mass = summary[DEEPER + n] - summary[DEEPER + n + 1] if n < bins - 1 else 0.0
            row[np.uintp(at.belief + i * states + n)] = min(max(mass, 0.0) * scale, 1.0)
        row[at.belief + i * states + bins - 1] = failed
        for n in range(len(OUTLOOK_YEARS)):
            later = failed + max(summary[n], 0.0)
            row[at.outlook + i * len(OUTLOOK_YEARS) + n] = min(later, 1.0)
    shown = row[at.factors : at.system_failure_probability]
    if tables.stencil:
        _project(tables, weights, by_state, scratch.scratch.by_trajectory, shown)
    else:
        for g in range(len(shown)):
            shown[g] = weights[g]


@inlined
def _average_shared(tables: StaticTables, row: int, weights: Array, out: Array) -> None:
    """A shared summary over the factor states, eight values at a time."""
    singles, width = tables.singles, len(weights)
    first = tables.shared_summaries + row * tables.summary_size * width
    for n in range(0, tables.summary_size, LANES):
        rolled()
        if width == 1:
            store(out, n, load(singles, first + n))
            continue
        a = b = c = d = e = f = g = h = splat(0.0)
        for state in range(0, width, LANES):
            rolled()
            weight, at = load(weights, state), first + n * width + state
            a = muladd(weight, load(singles, at), a)
            b = muladd(weight, load(singles, at + width), b)
            c = muladd(weight, load(singles, at + 2 * width), c)
            d = muladd(weight, load(singles, at + 3 * width), d)
            e = muladd(weight, load(singles, at + 4 * width), e)
            f = muladd(weight, load(singles, at + 5 * width), f)
            g = muladd(weight, load(singles, at + 6 * width), g)
            h = muladd(weight, load(singles, at + 7 * width), h)
        low = pair_sums(pair_sums(a, b), pair_sums(c, d))
        store(out, n, pair_sums(low, pair_sums(pair_sums(e, f), pair_sums(g, h))))


@inlined
def _twin(tables: StaticTables, beliefs: StaticBeliefs, e: int, i: int) -> int:
    """The first hotspot like i, if both are untouched by findings and repairs; else i."""
    first, twin = e * len(tables.hotspots), i
    other = tables.hotspots[i].previous_twin if _untouched(beliefs, first + i) else ABSENT
    while other != ABSENT:
        if _untouched(beliefs, first + other):
            twin = other
        other = tables.hotspots[other].previous_twin
    return twin


@inlined
def _untouched(beliefs: StaticBeliefs, c: int) -> bool:
    return beliefs.counts[c].history == 0


@inlined
def _project(
    tables: StaticTables, weights: Array, logs: Array, posterior: Array, shown: Array
) -> None:
    """The posterior on the observation's grid, from the log likelihood interpolated there."""
    doubles, largest, mass = tables.doubles, -np.inf, 0.0
    for g in range(tables.factor_states):
        logs[g] = math.log(weights[g] + 1e-300) - doubles[tables.log_prior + g]
        largest = max(largest, logs[g])
    for g in range(tables.factor_states):
        logs[g] = max(logs[g] - largest, -_DEEPEST_FALL)
    for g in range(len(shown)):
        value, highest = 0.0, -np.inf
        for n in range(g * tables.stencil, (g + 1) * tables.stencil):
            near = logs[np.uintp(tables.indices[np.uintp(tables.stencil_states + n)])]
            value += near * doubles[np.uintp(tables.stencil_weights + n)]
            highest = max(highest, near)
        posterior[g] = doubles[tables.shown_prior + g] * math.exp(min(value, highest + 2))
        mass += posterior[g]
    for g in range(len(shown)):
        shown[g] = posterior[g] / mass
