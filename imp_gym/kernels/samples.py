"""The sample filter's steps, as `kernels.steps` defines them.

A belief is a weight for each sample of the law. Samples never change, so a year only adds to the
age; a finding multiplies the weights. A repair that may fail leaves several hypotheses, each with
its own age and weights.
"""

import math

import numpy as np

from ..problem.codes import CLEAN, DETECTED, MEASURED, NOTHING
from ..problem.observation import OUTLOOK_YEARS, Offsets
from . import steps
from .arrays import Array, BeforeFindings, Episodes, Year
from .compiling import called, inlined
from .draws import OUTCOME, STATE, measured, purposes_of, uniform
from .lanes import LANES, load, muladd, reciprocal, rolled, splat, store
from .rows import copy, dot, fill, reweigh, unsigned
from .sample_arrays import (
    ABSENT,
    KEEPS_THE_RATE,
    MAKES_SOUND,
    RENEWS,
    SampleBeliefs,
    SampleScratch,
    SampleTables,
)
from .sample_sums import accumulate, fetch_ahead, mix_failure, notable_states, tabulate, weigh


@inlined
def _update_failure(
    tables: SampleTables, beliefs: SampleBeliefs, episodes: Episodes, scratch: SampleScratch, c: int
) -> None:
    width = episodes.weights.shape[1]
    mix_failure(tables, beliefs, c, 0, False, scratch.total)
    copy(scratch.total, 0, episodes.failure, c * width, width)


@inlined
def _average_over(weights: Array, e: int, scratch: SampleScratch) -> None:
    """Sums are means over `scratch.factors`, which this sets to an episode's weights."""
    width = weights.shape[1]
    copy(weights, e * width, scratch.factors, 0, width)


@inlined
def _probability(beliefs: SampleBeliefs, scratch: SampleScratch, c: int, h: int) -> float:
    if not beliefs.hypotheses[c, h].in_use:
        return 0.0
    return dot(beliefs.share[c, h], 0, scratch.factors, 0, len(scratch.factors))


@steps.implements(steps.predict, SampleTables)
def predict(
    tables: SampleTables,
    beliefs: SampleBeliefs,
    episodes: Episodes,
    scratch: SampleScratch,
    e: int,
    i: int,
) -> None:
    c = e * len(tables.components) + i
    for h in range(beliefs.hypotheses.shape[1]):
        beliefs.hypotheses[c, h].age += 1
    _update_failure(tables, beliefs, episodes, scratch, c)


@steps.implements(steps.apply, SampleTables)
def apply(
    tables: SampleTables,
    beliefs: SampleBeliefs,
    episodes: Episodes,
    scratch: SampleScratch,
    e: int,
    i: int,
    repair: int,
) -> None:
    c, work = e * len(tables.components) + i, tables.repairs[tables.components[i].kind, repair]
    if work.effect == KEEPS_THE_RATE:
        for h in range(beliefs.hypotheses.shape[1]):
            beliefs.hypotheses[c, h].age = 0
    elif work.success:
        _average_over(episodes.weights, e, scratch)
        _renew(beliefs, scratch, c, tables.components[i].later_tie, work.effect, work.success)
    _update_failure(tables, beliefs, episodes, scratch, c)


@called
def _renew(
    beliefs: SampleBeliefs, scratch: SampleScratch, c: int, tie: int, effect: int, success: float
) -> None:
    """The new hypothesis takes the place of the least likely one, which is as a rule unused."""
    place, lowest, width = 0, np.inf, len(scratch.factors)
    for h in range(beliefs.hypotheses.shape[1]):
        probability = _probability(beliefs, scratch, c, h)
        if probability < lowest:
            place, lowest = h, probability
        if success == 1:
            beliefs.hypotheses[c, h].in_use = False
        for g in range(width):
            beliefs.share[c, h, g] *= 1 - success
    new = beliefs.hypotheses[c, place]
    for g in range(width):
        beliefs.share[c, place, g] = success + beliefs.share[c, place, g] * new.in_use
        beliefs.evidence[c, place, g] = 1.0
    new.age, new.tie, new.in_use = 0, tie, True
    new.has_findings, new.is_sound = False, effect == MAKES_SOUND


@steps.implements(steps.draw, SampleTables)
def draw(
    tables: SampleTables,
    beliefs: SampleBeliefs,
    episodes: Episodes,
    before_findings: BeforeFindings,
    scratch: SampleScratch,
    e: int,
    i: int,
    source: int,
) -> tuple[int, float, float]:
    c, k = e * len(tables.components) + i, tables.components[i].kind
    kind, method, status = tables.kinds[k], tables.sources[k, source], episodes.status[e]
    seed, purposes, expected = status.seed, purposes_of(source), 0.0
    _average_over(before_findings.weights, e, scratch)
    if method.detection_at != ABSENT:
        expected = _mean_detection(tables, beliefs, scratch, e, i, method.detection_at)
    if not tables.independent_outcomes:
        # Drawing every outcome given one hidden factor state draws them jointly.
        fill(scratch.factors, 0, len(scratch.factors), 0.0)
        scratch.factors[status.factor_state] = 1.0
    point = uniform(seed, status.year, i, purposes + STATE)
    h, n = _sample_at(tables, beliefs, scratch, e, i, point)
    own = beliefs.hypotheses[c, h]
    at = own.age * kind.samples + n
    damage_mm = 0.0 if own.is_sound else tables.damage_mm[kind.damage_at + at]
    if method.detection_at == ABSENT:
        wall_mm = kind.original_wall_mm - damage_mm
        reading = measured(seed, status.year, i, purposes, wall_mm, wall_mm, method.error_mm)
        return MEASURED, reading, 0.0
    found = 0.0 if own.is_sound else tables.detection[method.detection_at + at]
    if uniform(seed, status.year, i, purposes + OUTCOME) >= found:
        return CLEAN, 0.0, expected
    depth_mm, size_mm = min(damage_mm, kind.critical_mm), 0.0
    if method.measures_size:
        size_mm = measured(seed, status.year, i, purposes, depth_mm, depth_mm, method.error_mm)
    return DETECTED, size_mm, expected


@called
def _accumulate_all(
    tables: SampleTables, beliefs: SampleBeliefs, scratch: SampleScratch, e: int, i: int, h: int
) -> tuple[int, int]:
    return accumulate(tables, beliefs, scratch, e, i, h, 0)


@inlined
def _mean_detection(
    tables: SampleTables,
    beliefs: SampleBeliefs,
    scratch: SampleScratch,
    e: int,
    i: int,
    detection_at: int,
) -> float:
    c, samples = e * len(tables.components) + i, tables.kinds[tables.components[i].kind].samples
    mean = 0.0
    for h in range(beliefs.hypotheses.shape[1]):
        own = beliefs.hypotheses[c, h]
        if own.in_use and not own.is_sound:
            first, stop = _accumulate_all(tables, beliefs, scratch, e, i, h)
            at = detection_at + own.age * samples + first
            mean += dot(scratch.by_sample, LANES + first, tables.detection, at, stop - first)
            mean -= dot(scratch.by_sample, LANES + first - 1, tables.detection, at, stop - first)
    return min(max(mean, 0.0), 1.0)


@inlined
def _sample_at(
    tables: SampleTables,
    beliefs: SampleBeliefs,
    scratch: SampleScratch,
    e: int,
    i: int,
    point: float,
) -> tuple[int, int]:
    """The hypothesis and the sample at which the probabilities add up to that point."""
    c, chosen, within = e * len(tables.components) + i, 0, 0.0
    for h in range(beliefs.hypotheses.shape[1]):
        probability = _probability(beliefs, scratch, c, h)
        if point > 0 and probability > 0:
            chosen, within = h, min(point / probability, 1.0)
            point -= probability
    low, stop = _accumulate_all(tables, beliefs, scratch, e, i, chosen)
    high = stop - 1
    within *= scratch.by_sample[LANES + high]
    while low < high:
        middle = (low + high) // 2
        if scratch.by_sample[LANES + middle] < within:
            low = middle + 1
        else:
            high = middle
    return chosen, low


@steps.implements(steps.condition, SampleTables)
def condition(
    tables: SampleTables,
    beliefs: SampleBeliefs,
    episodes: Episodes,
    scratch: SampleScratch,
    e: int,
    i: int,
    source: int,
    outcome: int,
    size_mm: float,
) -> bool:
    c, k = e * len(tables.components) + i, tables.components[i].kind
    method, total, width = tables.sources[k, source], scratch.total, len(scratch.total)
    fill(total, 0, width, 0.0)
    for h in range(beliefs.hypotheses.shape[1]):
        own, share, evidence = beliefs.hypotheses[c, h], beliefs.share[c, h], beliefs.evidence[c, h]
        if not own.in_use:
            continue
        if own.is_sound:
            likelihood = 1.0 * (outcome != DETECTED)
            if method.detection_at == ABSENT and size_mm:
                miss = (tables.kinds[k].original_wall_mm - size_mm) / method.error_mm
                likelihood = math.exp(-miss * miss / 2)
            fill(scratch.by_state, 0, width, likelihood)
        else:
            # Scaling the weights back to about 1 keeps a long series of findings from underflow.
            largest = 1e-300
            for g in range(width):
                largest = max(largest, evidence[g])
            for g in range(width):
                scratch.by_state[g] = evidence[g] / largest
            weigh(tables, beliefs, e, i, h, source, outcome, size_mm, 1 / largest)
            tabulate(tables, beliefs, e, i, h)
            for g in range(0, width, LANES):
                rolled()
                store(
                    scratch.by_state, g, load(evidence, g) * reciprocal(load(scratch.by_state, g))
                )
        for g in range(0, width, LANES):
            rolled()
            store(share, g, load(share, g) * load(scratch.by_state, g))
            store(total, g, load(total, g) + load(share, g))
    for h in range(beliefs.hypotheses.shape[1]):
        share = beliefs.share[c, h]
        for g in range(0, width if beliefs.hypotheses[c, h].in_use else 0, LANES):
            rolled()
            store(share, g, load(share, g) * reciprocal(load(total, g)))
    probability = (
        reweigh(episodes.weights, e, total, 0) if episodes.weights.shape[1] > 1 else total[0]
    )
    _update_failure(tables, beliefs, episodes, scratch, c)
    return probability > 1e-300


@steps.implements(steps.forecast_year, SampleTables)
def forecast_year(
    tables: SampleTables,
    beliefs: SampleBeliefs,
    episodes: Episodes,
    scratch: SampleScratch,
    e: int,
    i: int,
    repair: int,
    out: Array,
) -> None:
    own, width = tables.components[i], episodes.weights.shape[1]
    work, failure = tables.repairs[own.kind, repair], scratch.total
    restarts = repair != NOTHING and work.effect == KEEPS_THE_RATE
    renewed = 0.0 if repair == NOTHING or restarts else work.success
    for years in range(2):
        mix_failure(tables, beliefs, e * len(tables.components) + i, years, restarts, failure)
        for g in range(width if renewed else 0):
            new = tables.prior_failure[own.later_tie, years, g] * (work.effect == RENEWS)
            failure[g] = (1 - renewed) * failure[g] + renewed * new
        copy(failure, 0, out, years * width, width)


@steps.implements(steps.observe, SampleTables)
def observe(
    tables: SampleTables,
    beliefs: SampleBeliefs,
    episodes: Episodes,
    scratch: SampleScratch,
    e: int,
    at: Offsets,
    year: Year,
) -> None:
    count, row = len(tables.components), year.observation[e]
    states = (at.age - at.belief) // count
    _average_over(episodes.weights, e, scratch)
    for i in range(count):
        if tables.components[i].kind == ABSENT:
            continue
        if i + 1 < count:
            fetch_ahead(tables, beliefs, e, i + 1)
        failed = _failure_in(tables, beliefs, scratch, e * count + i, 0)
        year.failure[e, i] = failed
        for n, years in enumerate(OUTLOOK_YEARS):
            later = _failure_in(tables, beliefs, scratch, e * count + i, years)
            row[at.outlook + i * len(OUTLOOK_YEARS) + n] = later
            if years == 1:
                year.annual_failure[e, i] = later - failed
        _sound_bins(tables, beliefs, scratch, e, i)
        scratch.by_bin[tables.kinds[tables.components[i].kind].bins - 1] = failed
        for state in range(states):
            row[unsigned(at.belief + i * states + state)] = min(scratch.by_bin[state], 1.0)
    for g in range(at.system_failure_probability - at.factors):
        row[at.factors + g] = episodes.weights[e, g]


@inlined
def _failure_in(
    tables: SampleTables, beliefs: SampleBeliefs, scratch: SampleScratch, c: int, years: int
) -> float:
    mix_failure(tables, beliefs, c, years, False, scratch.total)
    return min(dot(scratch.total, 0, scratch.factors, 0, len(scratch.total)), 1.0)


@inlined
def _sound_bins(
    tables: SampleTables, beliefs: SampleBeliefs, scratch: SampleScratch, e: int, i: int
) -> None:
    """Fills `scratch.by_bin`, but for failure."""
    c, k = e * len(tables.components) + i, tables.components[i].kind
    fill(scratch.by_bin, 0, len(scratch.by_bin), 0.0)
    for h in range(beliefs.hypotheses.shape[1]):
        own = beliefs.hypotheses[c, h]
        if own.in_use and own.is_sound:
            scratch.by_bin[0] += _probability(beliefs, scratch, c, h)
        elif own.in_use and not own.has_findings:
            _add_prior_bins(tables.prior_bins[own.tie, own.age], beliefs.share[c, h], scratch)
        elif own.in_use:
            failed = tables.failed_count[k, own.age]
            first, stop = accumulate(tables, beliefs, scratch, e, i, h, failed)
            before = scratch.by_sample[unsigned(LANES - 1 + min(max(failed, first), stop))]
            for run in range(tables.run_starts[k, own.age], tables.run_starts[k, own.age + 1]):
                end = min(max(tables.run_ends[unsigned(run)], first), stop)
                so_far = scratch.by_sample[unsigned(LANES - 1 + end)]
                scratch.by_bin[unsigned(tables.run_bins[unsigned(run)])] += max(
                    so_far - before, 0.0
                )
                before = so_far


@inlined
def _add_prior_bins(by_state: Array, share: Array, scratch: SampleScratch) -> None:
    """by_bin += (factors * share) @ by_state[g, bin]"""
    bins, (first, stop) = by_state.shape[1], notable_states(scratch.factors)
    for n in range(0, bins, LANES):
        mass = load(scratch.by_bin, n)
        for g in range(first, stop):
            rolled()
            probability = splat(scratch.factors[unsigned(g)] * share[unsigned(g)])
            mass = muladd(probability, load(by_state, g * bins + n), mass)
        store(scratch.by_bin, n, mass)
