"""The chain filter's steps, as `kernels.steps` defines them.

A belief takes the cheapest of three forms. After a common history, it is a row of a table that all
episodes share. After any other, it is its own array p(state | g), vectorised over g. Without
correlation, or after a renewal, it is one vector, vectorised over the states.
"""

from ..problem.codes import CLEAN, NOTHING
from ..problem.observation import Offsets
from . import steps
from .arrays import Array, BeforeFindings, Episodes, Year
from .chain_arithmetic import (
    bayes_by_factor,
    draw_size,
    marginalise,
    predict_conditional,
    predict_vector,
    repair_belief,
    weigh_by_size,
)
from .chain_arrays import (
    AFTER_SOURCE,
    AFTER_YEAR,
    INDEPENDENT,
    NO_MATRIX,
    UNSHARED,
    ChainBeliefs,
    ChainScratch,
    ChainTables,
)
from .compiling import inlined, kernel
from .draws import OUTCOME, purposes_of, uniform
from .lanes import LANES, load, muladd, prefetch, reciprocal, rolled, splat, store, total
from .rows import copy, dot, failed_by_factor, failed_mass, fill, reweigh, unsigned


@inlined
def _conditional(tables: ChainTables, beliefs: ChainBeliefs, e: int, i: int) -> tuple[Array, int]:
    """The array and the row that hold a correlated component's p(state | g)."""
    if beliefs.slot[e, i] >= 0:
        return tables.shared, beliefs.slot[e, i]
    return beliefs.own, e * beliefs.slot.shape[1] + i


@inlined
def _next_unshared(beliefs: ChainBeliefs, c: int) -> int:
    """The next component that has a belief of its own, to fetch that meanwhile."""
    last = min(c + 8, beliefs.slot.size)
    c += 1
    while c < last and beliefs.slot.flat[c] != UNSHARED:
        c += 1
    return c


@inlined
def _matrix(tables: ChainTables, i: int, age: int) -> int:
    return unsigned(tables.components[i].kind * tables.ages + min(age, tables.ages - 1))


@inlined
def _update_failure(
    tables: ChainTables, beliefs: ChainBeliefs, episodes: Episodes, e: int, i: int
) -> None:
    _, count, padded = beliefs.vector.shape
    states, width, c = tables.states, episodes.weights.shape[1], e * count + i
    first = tables.components[i].first_failed
    if beliefs.slot[e, i] == INDEPENDENT:
        failed = failed_mass(beliefs.vector, c * padded, first, states)
        fill(episodes.failure, c * width, width, failed)
    else:
        pool, row = _conditional(tables, beliefs, e, i)
        failed_by_factor(
            pool, row * states * width, first, states, width, episodes.failure, c * width
        )


@steps.implements(steps.predict, ChainTables)
def predict(
    tables: ChainTables,
    beliefs: ChainBeliefs,
    episodes: Episodes,
    scratch: ChainScratch,
    e: int,
    i: int,
) -> None:
    _, count, padded = beliefs.vector.shape
    c, size = e * count + i, tables.states * episodes.weights.shape[1]
    slot, matrix = beliefs.slot[e, i], _matrix(tables, i, episodes.age[e, i])
    if slot == INDEPENDENT:
        predict_vector(tables, matrix, beliefs.vector, c * padded, padded, scratch.marginal)
        copy(scratch.marginal, 0, beliefs.vector, c * padded, padded)
    else:
        pool, row = _conditional(tables, beliefs, e, i)
        if slot != UNSHARED:
            slot = beliefs.slot[e, i] = tables.successors[slot, AFTER_YEAR]
        if slot == UNSHARED:
            own, ahead = beliefs.own, _next_unshared(beliefs, c) * size
            if tables.only_grows:
                predict_conditional(tables, matrix, pool, row * size, own, c * size, ahead)
            else:
                copy(pool, row * size, scratch.conditional, 0, size)
                predict_conditional(tables, matrix, scratch.conditional, 0, own, c * size, ahead)
    _update_failure(tables, beliefs, episodes, e, i)


@steps.implements(steps.apply, ChainTables)
def apply(
    tables: ChainTables,
    beliefs: ChainBeliefs,
    episodes: Episodes,
    scratch: ChainScratch,
    e: int,
    i: int,
    repair: int,
) -> None:
    _, count, padded = beliefs.vector.shape
    kind, c, width = unsigned(tables.components[i].kind), e * count + i, episodes.weights.shape[1]
    effect, size = tables.effects[kind, repair], tables.states * width
    if effect.kept == 0 and effect.matrix == NO_MATRIX:
        at = (kind * tables.renewed.shape[1] + repair) * padded
        copy(tables.renewed, at, beliefs.vector, c * padded, padded)
        beliefs.slot[e, i] = INDEPENDENT
    elif beliefs.slot[e, i] == INDEPENDENT:
        copy(beliefs.vector, c * padded, scratch.marginal, 0, padded)
        repair_belief(tables, kind, repair, scratch.marginal, 1, beliefs.vector, c * padded)
    else:
        pool, row = _conditional(tables, beliefs, e, i)
        copy(pool, row * size, scratch.conditional, 0, size)
        repair_belief(tables, kind, repair, scratch.conditional, width, beliefs.own, c * size)
        beliefs.slot[e, i] = UNSHARED
    _update_failure(tables, beliefs, episodes, e, i)


@steps.implements(steps.draw, ChainTables)
def draw(
    tables: ChainTables,
    beliefs: ChainBeliefs,
    episodes: Episodes,
    before_findings: BeforeFindings,
    scratch: ChainScratch,
    e: int,
    i: int,
    source: int,
) -> tuple[int, float, float]:
    _, count, padded = beliefs.vector.shape
    kind, status, marginal = (
        unsigned(tables.components[i].kind),
        episodes.status[e],
        scratch.marginal,
    )
    look, correlated = tables.sources[kind, source], beliefs.slot[e, i] != INDEPENDENT
    pool, row = _conditional(tables, beliefs, e, i)
    if correlated:
        store(marginal, padded - LANES, splat(0.0))
        marginalise(pool, row, before_findings.weights, e, marginal, 0)
    else:
        copy(beliefs.vector, (e * count + i) * padded, marginal, 0, padded)
    rows, expected = tables.likelihood[kind, source], 0.0
    for outcome in range(1, look.outcomes):
        rolled()
        expected += outcome * dot(marginal, 0, rows, outcome * padded, padded)
    if correlated and not tables.independent_outcomes:
        # Drawing every outcome given one hidden factor state draws them jointly.
        for state in range(tables.states):
            marginal[state] = pool[row, state, status.factor_state]
    purposes = purposes_of(source)
    point, outcome = uniform(status.seed, status.year, i, purposes + OUTCOME), look.outcomes - 1
    while outcome > CLEAN:
        point -= dot(marginal, 0, rows, outcome * padded, padded)
        if point < 0:
            break
        outcome -= 1
    size_mm = 0.0
    if outcome == look.sized_outcome:
        size_mm = draw_size(tables, kind, source, marginal, status.seed, status.year, i)
    return outcome, size_mm, expected / max(look.outcomes - 1, 1)


@steps.implements(steps.condition, ChainTables)
def condition(
    tables: ChainTables,
    beliefs: ChainBeliefs,
    episodes: Episodes,
    scratch: ChainScratch,
    e: int,
    i: int,
    source: int,
    outcome: int,
    size_mm: float,
) -> bool:
    _, count, padded = beliefs.vector.shape
    kind, c, width = unsigned(tables.components[i].kind), e * count + i, episodes.weights.shape[1]
    slot, vector, likelihood = beliefs.slot[e, i], beliefs.vector, scratch.likelihood
    copy(tables.likelihood[kind, source], outcome * padded, likelihood, 0, padded)
    if size_mm > 0:
        weigh_by_size(tables, kind, source, size_mm, likelihood)
    if slot == INDEPENDENT:
        mass = dot(vector, c * padded, likelihood, 0, padded)
        scale = reciprocal(splat(mass))
        for block in range(0, padded, LANES):
            rolled()
            joint = load(vector, c * padded + block) * load(likelihood, block)
            store(vector, c * padded + block, joint * scale)
    else:
        pool, row = _conditional(tables, beliefs, e, i)
        size, child = tables.states * width, UNSHARED
        if slot != UNSHARED and outcome == CLEAN:
            child = tables.successors[slot, AFTER_SOURCE + source]
        beliefs.slot[e, i] = child
        if child == UNSHARED:
            given_factor = scratch.conditional
            bayes_by_factor(likelihood, pool, row * size, beliefs.own, c * size, given_factor)
            mass = reweigh(episodes.weights, e, given_factor, 0)
        else:
            mass = reweigh(episodes.weights, e, tables.shared_evidence, child * width)
    _update_failure(tables, beliefs, episodes, e, i)
    return mass > 1e-300


@steps.implements(steps.forecast_year, ChainTables)
def forecast_year(
    tables: ChainTables,
    beliefs: ChainBeliefs,
    episodes: Episodes,
    scratch: ChainScratch,
    e: int,
    i: int,
    repair: int,
    out: Array,
) -> None:
    _, count, padded = beliefs.vector.shape
    kind, first = unsigned(tables.components[i].kind), tables.components[i].first_failed
    states, width, c = tables.states, episodes.weights.shape[1], e * count + i
    matrix = _matrix(tables, i, episodes.age[e, i] if repair == NOTHING else 0)
    if beliefs.slot[e, i] == INDEPENDENT:
        belief, at = beliefs.vector.reshape(-1), c * padded
        if repair != NOTHING:
            store(scratch.marginal, padded - LANES, splat(0.0))
            repair_belief(tables, kind, repair, belief[at:], 1, scratch.marginal, 0)
            belief, at = scratch.marginal, 0
        now = failed_mass(belief, at, first, states)
        fill(out, 0, width, now)
        fill(out, width, width, now + dot(belief, at, tables.failure_rise, matrix * padded, padded))
        return
    pool, row = _conditional(tables, beliefs, e, i)
    belief, at = pool.reshape(-1), row * states * width
    if repair != NOTHING:
        repair_belief(tables, kind, repair, belief[at:], width, scratch.conditional, 0)
        belief, at = scratch.conditional, 0
    failed_by_factor(belief, at, first, states, width, out, 0)
    slot = beliefs.slot[e, i]
    if repair == NOTHING and slot >= 0 and tables.successors[slot, AFTER_YEAR] != UNSHARED:
        at = tables.successors[slot, AFTER_YEAR] * states * width
        failed_by_factor(belief, at, first, states, width, out, width)
        return
    for g in range(0, width, LANES):
        later = load(out, g)
        even = odd = splat(0.0)  # two sums, to hide the latency
        for state in range(0, states - 1, 2):
            rolled()
            here = at + state * width + g
            rise = splat(tables.failure_rise[matrix, unsigned(state)])
            even = muladd(rise, load(belief, here), even)
            rise = splat(tables.failure_rise[matrix, unsigned(state + 1)])
            odd = muladd(rise, load(belief, here + width), odd)
        last = splat(tables.failure_rise[matrix, states - 1] * (states % 2))
        later = muladd(last, load(belief, at + (states - 1) * width + g), later)
        store(out, width + g, later + (even + odd))


@steps.implements(steps.observe, ChainTables)
def observe(
    tables: ChainTables,
    beliefs: ChainBeliefs,
    episodes: Episodes,
    scratch: ChainScratch,
    e: int,
    at: Offsets,
    year: Year,
) -> None:
    _, count, padded = beliefs.vector.shape
    states, width, weights = tables.states, episodes.weights.shape[1], episodes.weights
    row = year.observation[e]
    for i in range(count):
        c, rise_at = e * count + i, _matrix(tables, i, episodes.age[e, i]) * padded
        # Large batches outgrow the cache: ask now for the next episode's row.
        prefetch(row, len(row) + i * states)
        prefetch(row, len(row) + i * states + 2 * LANES)
        if beliefs.slot[e, i] == INDEPENDENT:
            year.failure[e, i] = episodes.failure[e, i, 0]
            rise = _show(beliefs.vector, c * padded, tables, rise_at, row, i * states)
        else:
            pool, own = _conditional(tables, beliefs, e, i)
            store(scratch.marginal, padded - LANES, splat(0.0))
            marginalise(pool, own, weights, e, scratch.marginal, 0)
            failed = dot(episodes.failure, c * width, weights, e * width, width)
            year.failure[e, i] = min(failed, 1.0)
            rise = _show(scratch.marginal, 0, tables, rise_at, row, i * states)
        year.annual_failure[e, i] = rise
    for g in range(at.system_failure_probability - at.factors):
        row[at.factors + g] = weights[e, g]


@inlined
def _show(belief: Array, at: int, tables: ChainTables, rise_at: int, row: Array, to: int) -> float:
    """Write a marginal belief into the observation, and return its rise in failure."""
    padded, rise = tables.failure_rise.shape[1], splat(0.0)
    # Whole lanes may spill into what is written next, but not out of the row.
    if to + padded > len(row):
        for state in range(tables.states):
            rolled()
            row[to + state] = belief.flat[at + state]
        return dot(belief, at, tables.failure_rise, rise_at, padded)
    for block in range(0, padded, LANES):
        rolled()
        mass = load(belief, at + block)
        rise = muladd(mass, load(tables.failure_rise, rise_at + block), rise)
        store(row, to + block, mass)
    return total(rise)


@kernel
def linear_forms(weights: Array, kinds: Array, belief: Array, age: Array, out: Array) -> None:
    """out[e, i] = belief[e, i] @ weights[kind of i, age[e, i]], in whole lanes."""
    _, ages, states, forms = weights.shape
    for e in range(len(belief)):
        for i in range(len(kinds)):
            for form in range(0, forms, LANES):
                at, mass = (kinds[i] * ages + age[e, i]) * states * forms + form, splat(0.0)
                for state in range(states):
                    weight = load(weights, at + state * forms)
                    mass = muladd(splat(belief[e, i, state]), weight, mass)
                store(out, (e * len(kinds) + i) * forms + form, mass)
