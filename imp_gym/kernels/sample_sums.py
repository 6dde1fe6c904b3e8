"""Sums over the samples of one hypothesis, for the steps in `samples`."""

import math
from typing import Any

from ..problem.codes import DETECTED
from ..problem.observation import OUTLOOK_YEARS
from .arrays import Array
from .compiling import called, inlined
from .lanes import (
    LANES,
    gather,
    last_lane,
    load,
    muladd,
    prefetch,
    reciprocal,
    rolled,
    running_sums,
    splat,
    store,
    total,
)
from .rows import dot, fill, unsigned
from .sample_arrays import ABSENT, GROUP_BLOCK, SampleBeliefs, SampleScratch, SampleTables

_OBSERVED_YEARS = (0, *OUTLOOK_YEARS)
#: exp(x) is a Taylor series in x / 2^n, squared n times.
_TAYLOR_ORDER, _SQUARINGS = 8, 10
#: What is less likely is left out of the observation's sound bins and of drawn findings, but never
#: out of a failure probability. A sample's weight is relative to that of all.
_NEGLIGIBLE_STATE, _NEGLIGIBLE_SAMPLE = 1e-9, 1e-12


@inlined
def _weights_at(tables: SampleTables, beliefs: SampleBeliefs, e: int, i: int, h: int) -> int:
    own = tables.components[i]
    return e * beliefs.weight.shape[1] + own.weights_at + h * tables.kinds[own.kind].samples


@inlined
def _weights(
    tables: SampleTables, beliefs: SampleBeliefs, e: int, i: int, h: int
) -> tuple[Array, int]:
    """The flat array that holds a hypothesis' weights, and where they begin."""
    if beliefs.hypotheses[e * len(tables.components) + i, h].has_findings:
        return beliefs.weight.reshape(-1), _weights_at(tables, beliefs, e, i, h)
    return tables.mass, tables.kinds[tables.components[i].kind].samples_at


@inlined
def failure_by(
    tables: SampleTables, beliefs: SampleBeliefs, c: int, h: int, age: int
) -> tuple[Array, int]:
    """The array that holds p[g] of failure by that age, and where that begins."""
    _, ages, width = tables.prior_failure.shape
    own = beliefs.hypotheses[c, h]
    if own.has_findings:
        return beliefs.failure, ((c * beliefs.hypotheses.shape[1] + h) * ages + age) * width
    return tables.prior_failure, (own.tie * ages + age) * width


@inlined
def fetch_ahead(tables: SampleTables, beliefs: SampleBeliefs, e: int, i: int) -> None:
    """Ask for what a later observation reads, since a batch's beliefs outgrow the cache."""
    c, width = e * len(tables.components) + i, tables.prior_failure.shape[2]
    own = beliefs.hypotheses[c, 0]
    if own.has_findings:
        at = _weights_at(tables, beliefs, e, i, 0)
        for n in range(own.first, own.stop, LANES):
            rolled()
            prefetch(beliefs.weight, at + n)
        failure, at = failure_by(tables, beliefs, c, 0, own.age)
        for years in _OBSERVED_YEARS:
            for g in range(0, width, LANES):
                rolled()
                prefetch(failure, at + years * width + g)


@inlined
def bell(miss: Any) -> Any:
    """exp(-miss^2 / 2) in all lanes, to 12 digits within 10 errors, and to 4 until underflow."""
    reduced, series = miss * miss * splat(0.5 / 2**_SQUARINGS), splat(1.0)
    for order in range(_TAYLOR_ORDER, 0, -1):
        series = muladd(series, reduced * splat(1 / order), splat(1.0))
    for _ in range(_SQUARINGS):
        series = series * series
    return reciprocal(series)


@called
def weigh(
    tables: SampleTables,
    beliefs: SampleBeliefs,
    e: int,
    i: int,
    h: int,
    source: int,
    outcome: int,
    size_mm: float,
    scale: float,
) -> None:
    """Multiply the weights by `scale` and the finding's likelihood, which lacks its constant."""
    k, age = tables.components[i].kind, beliefs.hypotheses[e * len(tables.components) + i, h].age
    kind, method = tables.kinds[k], tables.sources[k, source]
    earlier, at = _weights(tables, beliefs, e, i, h)
    weights, to = beliefs.weight.reshape(-1), _weights_at(tables, beliefs, e, i, h)
    damage_at, detection_at = (
        kind.damage_at + age * kind.samples,
        method.detection_at + age * kind.samples,
    )
    if method.detection_at == ABSENT:
        loss_mm = splat(kind.original_wall_mm - size_mm)
        per_error = splat(1 / method.error_mm if size_mm else 0.0)
        for n in range(0, kind.samples, LANES):
            likelihood = bell((load(tables.damage_mm, damage_at + n) - loss_mm) * per_error)
            store(weights, to + n, load(earlier, at + n) * splat(scale) * likelihood)
    else:
        for n in range(0, kind.samples, LANES):
            found = load(tables.detection, detection_at + n)
            likelihood = found if outcome == DETECTED else splat(1.0) - found
            store(weights, to + n, load(earlier, at + n) * splat(scale) * likelihood)
        for n in range(kind.samples if size_mm else 0):
            depth = min(tables.damage_mm[damage_at + n], kind.critical_mm) / method.error_mm
            miss = min(size_mm, kind.critical_mm) / method.error_mm - depth
            # Measured depths are positive, so their noise is truncated.
            weights[to + n] *= math.exp(-miss * miss / 2) / math.erfc(-depth / math.sqrt(2))
    mass = splat(0.0)
    for n in range(0, kind.samples, LANES):
        mass = mass + load(weights, to + n)
    negligible = _NEGLIGIBLE_SAMPLE * total(mass)
    first, stop = 0, kind.samples
    while first < stop - 1 and weights[unsigned(to + first)] <= negligible:
        first += 1
    while stop > first + 1 and weights[unsigned(to + stop - 1)] <= negligible:
        stop -= 1
    own = beliefs.hypotheses[e * len(tables.components) + i, h]
    own.first, own.stop, own.has_findings = first, stop, True


@called
def tabulate(tables: SampleTables, beliefs: SampleBeliefs, e: int, i: int, h: int) -> None:
    """The evidence and the failure probabilities of a hypothesis that has findings."""
    c, k = e * len(tables.components) + i, tables.components[i].kind
    kind, tie = tables.kinds[k], tables.ties[beliefs.hypotheses[c, h].tie]
    weights, at = _weights(tables, beliefs, e, i, h)
    failure, to = failure_by(tables, beliefs, c, h, 0)
    _, ages, width = failure.shape
    stride = width * (tie.groups > 1)
    for g in range(0, width, LANES):
        mass, first = splat(0.0), 0
        for age in range(ages + 1):
            stop = tables.failed_count[k, age] if age < ages else kind.samples
            for n in range(first, stop):
                rolled()
                row = tie.ratio_at + tables.group[unsigned(kind.samples_at + n)] * stride
                mass = muladd(
                    splat(weights[unsigned(at + n)]), load(tables.by_group, row + g), mass
                )
            first = stop
            if age < ages:
                store(failure, to + age * width + g, mass)
        store(beliefs.evidence[c, h], g, mass)
        scale = reciprocal(mass)
        for here in range(to + g, to + ages * width, width):
            rolled()
            store(failure, here, load(failure, here) * scale)


@inlined
def accumulate(
    tables: SampleTables,
    beliefs: SampleBeliefs,
    scratch: SampleScratch,
    e: int,
    i: int,
    h: int,
    first: int,
) -> tuple[int, int]:
    """by_sample[LANES + n] = p(h, and a sample up to n), as a mean over `scratch.factors`.

    The sum may leave out samples before `first`. It is filled for the whole lanes that hold all
    notable ones, whose first and stop are returned, and is 0 just before them.
    """
    c, kind = e * len(tables.components) + i, tables.kinds[tables.components[i].kind]
    own, by_state, stop = beliefs.hypotheses[c, h], scratch.by_state, kind.samples
    tie = tables.ties[own.tie]
    if own.has_findings:
        first, stop = max(first, own.first), own.stop
    first = first // LANES * LANES
    stop = max(-(-stop // LANES) * LANES, first)
    for g in range(0, len(by_state), LANES):
        rolled()
        given = load(beliefs.share[c, h], g) * reciprocal(load(beliefs.evidence[c, h], g))
        store(by_state, g, load(scratch.factors, g) * given)
    if tie.groups > 1:
        groups = (first, stop) if tie.each_its_own else (0, tie.groups)
        _by_group(tables.by_factor, tie.ratio_at, tie.groups, groups, scratch)
    ratio = splat(dot(by_state, 0, tables.by_group, tie.ratio_at, len(by_state)))
    weights, at = _weights(tables, beliefs, e, i, h)
    so_far = splat(0.0)
    store(scratch.by_sample, first, so_far)
    for n in range(first, stop, LANES):
        rolled()
        if tie.each_its_own:
            ratio = load(scratch.by_group, n)
        elif tie.groups > 1:
            ratio = gather(scratch.by_group, tables.group, kind.samples_at + n)
        sums = running_sums(load(weights, at + n) * ratio)
        store(scratch.by_sample, LANES + n, so_far + sums)
        so_far = so_far + last_lane(sums)
    return first, stop


@inlined
def notable_states(factors: Array) -> tuple[int, int]:
    """Their first and stop."""
    first, stop = 0, len(factors)
    while first < stop and factors[unsigned(first)] < _NEGLIGIBLE_STATE:
        first += 1
    while stop > first and factors[unsigned(stop - 1)] < _NEGLIGIBLE_STATE:
        stop -= 1
    return first, stop


@inlined
def _by_group(
    ratios: Array, at: int, groups: int, wanted: tuple[int, int], scratch: SampleScratch
) -> None:
    """by_group = by_state @ ratios[g, group], in four sums at a time to hide their latency."""
    first, stop = notable_states(scratch.factors)
    for group in range(wanted[0] // GROUP_BLOCK * GROUP_BLOCK, wanted[1], GROUP_BLOCK):
        one = two = three = four = splat(0.0)
        for g in range(first, stop):
            rolled()
            share, here = splat(scratch.by_state[unsigned(g)]), at + g * groups + group
            one = muladd(share, load(ratios, here), one)
            two = muladd(share, load(ratios, here + LANES), two)
            three = muladd(share, load(ratios, here + 2 * LANES), three)
            four = muladd(share, load(ratios, here + 3 * LANES), four)
        store(scratch.by_group, group, one)
        store(scratch.by_group, group + LANES, two)
        store(scratch.by_group, group + 2 * LANES, three)
        store(scratch.by_group, group + 3 * LANES, four)


@inlined
def mix_failure(
    tables: SampleTables, beliefs: SampleBeliefs, c: int, years: int, restarts: bool, out: Array
) -> None:
    """out[g] = p(failed so many years on | g), from the present ages or else from age 0."""
    fill(out, 0, len(out), 0.0)
    for h in range(beliefs.hypotheses.shape[1]):
        own = beliefs.hypotheses[c, h]
        if own.in_use and not own.is_sound:
            failure, at = failure_by(tables, beliefs, c, h, years + own.age * (not restarts))
            for g in range(0, len(out), LANES):
                rolled()
                share = load(beliefs.share[c, h], g)
                store(out, g, muladd(share, load(failure, at + g), load(out, g)))
