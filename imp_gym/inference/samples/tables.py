"""A law's samples in the layout that `kernels.sample_arrays.SampleTables` describes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...deterioration.kind import Kind
from ...deterioration.sample_tables import bins_at
from ...deterioration.samples import Mark, Samples
from ...kernels import sample_arrays as arrays
from ...kernels.lanes import aligned_zeros, padded
from ...problem.actions import ActionTable
from ...problem.observation import OUTLOOK_YEARS
from ...quadrature.levels import INDEPENDENT, Score

Array = np.ndarray
#: Three Gauss points in each panel.
_LEVEL = 1
#: A panel spans this much damage, in units of the sharpest method's error, and within these shares
#: of the critical damage.
_PANEL_IN_ERRORS, _PANEL_SHARES = 0.75, (0.004, 0.1)
#: Arithmetic on smaller numbers in single precision is slow.
_SMALLEST_SINGLE = 1e-37
_EFFECTS = {"same_rate": arrays.KEEPS_THE_RATE, "perfect": arrays.MAKES_SOUND}


class Sort(NamedTuple):
    """Components of one kind that are tied to the factors alike."""

    kind: int
    score: Score
    """Of the law's first parameter, with a shift for every state g."""


def failure_ages(horizon: int) -> Array:
    """Those by which an observation may ask for the failure probability."""
    return np.arange(horizon + max(OUTLOOK_YEARS) + 1.0)


def samples_of(kind: Kind, scores: list[Score], horizon: int) -> Samples:
    """In the order in which they fail, and fine enough for any reading in any year."""
    law, ages = kind.damage_law, failure_ages(horizon)
    error_mm = min(
        (method.error_mm for method in kind.sources.values() if method.measures), default=np.inf
    )
    share = np.clip(_PANEL_IN_ERRORS * error_mm / law.critical_mm, *_PANEL_SHARES)
    # Where failures a year apart differ by more than a panel, some within the year are added.
    early = np.geomspace(1, 1 / share, int(np.log(1 / share) / share) + 1)
    outlasting = Mark(ages[-1], law.critical_mm * np.arange(share, 1, share), error_mm)
    shifts = np.concatenate([score.shift for score in scores])
    widest = Score(shifts, min(score.spread for score in scores))
    samples = law.samples(np.union1d(ages, early[early < ages[-1]]), [outlasting], widest, _LEVEL)
    order = np.lexsort([-samples.damage_mm(horizon), np.ceil(samples.failure_age)])
    by_sample = {name: value[order] for name, value in vars(samples).items() if not callable(value)}
    return replace(samples, damage_mm=lambda age: samples.damage_mm(age)[order], **by_sample)


def pack_tables(
    kinds: dict[int, tuple[Kind, Samples]],
    sorts: list[Sort | None],
    table: ActionTable,
    horizon: int,
    hypotheses: int,
    published: bool,
) -> arrays.SampleTables:
    """`sorts[component]` is None where another filter serves it."""
    factor_states = next(len(sort.score.shift) for sort in sorts if sort)
    bins = max(kind.deterioration.state_count for kind, _ in kinds.values())
    packer = _Packer(table, horizon, factor_states, bins)
    numbers = {number: packer.add_kind(*pair) for number, pair in kinds.items()}
    components, weights_at = np.zeros(len(sorts), arrays.COMPONENT), 0
    components["kind"] = arrays.ABSENT
    for i, sort in ((i, sort) for i, sort in enumerate(sorts) if sort):
        k, (kind, samples) = numbers[sort.kind], kinds[sort.kind]
        untied = INDEPENDENT._replace(shift=0 * sort.score.shift)
        ties = [packer.tie(k, kind, samples, score) for score in (sort.score, untied)]
        components[i] = (k, *ties, weights_at)
        weights_at += hypotheses * padded(len(samples.mass))
    return packer.packed(components, published)


class _Flat:
    """An array that is put together from parts."""

    def __init__(self, dtype: type = float) -> None:
        self.parts: list[Array] = [np.zeros(0, dtype)]
        self.size = 0

    def add(self, part: Array, length: int | None = None) -> int:
        """Padded with zeros to that length. Returns where it begins."""
        part = part.astype(self.parts[0].dtype).ravel()
        self.parts.append(np.pad(part, (0, (length or len(part)) - len(part))))
        self.size += len(self.parts[-1])
        return self.size - len(self.parts[-1])

    def joined(self) -> Array:
        parts, self.parts = self.parts, []
        out = aligned_zeros((self.size,)) if parts[0].dtype == float else None
        return np.concatenate(parts, out=out)


class _Packer:
    def __init__(self, table: ActionTable, horizon: int, factor_states: int, bins: int) -> None:
        self._table, self._horizon, self._width = table, horizon, padded(factor_states)
        self._mass, self._damage, self._detection = _Flat(), _Flat(), _Flat()
        self._by_group, self._by_factor = _Flat(), _Flat(np.float32)
        self._bins, self._prior_bins = padded(bins), list[Array]()
        self._run_ends, self._run_bins = _Flat(np.int32), _Flat(np.int16)
        self._kinds, self._sources, self._repairs = list[tuple](), list[Array](), list[Array]()
        self._groups, self._failed_count, self._run_starts = (
            list[Array](),
            list[Array](),
            list[list[int]](),
        )
        self._ties, self._prior_failure = list[tuple[int, int, int]](), list[Array]()
        self._known_ties: dict[tuple[int, bytes, float], int] = {}

    def add_kind(self, kind: Kind, samples: Samples) -> int:
        law, count, ages = kind.damage_law, padded(len(samples.mass)), range(self._horizon + 1)
        samples_at = self._mass.add(samples.mass, count)
        damage_at, *_ = [self._damage.add(samples.damage_mm(age), count) for age in ages]
        self._kinds.append(
            (count, samples_at, damage_at, law.state_count, law.critical_mm, law.original_wall_mm)
        )
        self._groups.append(np.zeros(count, np.int32))
        years = np.ceil(samples.failure_age)
        self._failed_count.append(np.searchsorted(years, failure_ages(self._horizon), side="right"))
        self._add_runs(kind, samples)
        self._add_sources(kind, samples)
        repairs = np.zeros(len(self._table), arrays.REPAIR)
        for action, repair in kind.repairs.items():
            repairs[action] = _EFFECTS.get(repair.effect or "", arrays.RENEWS), repair.success
        self._repairs.append(repairs)
        return len(self._kinds) - 1

    def _add_runs(self, kind: Kind, samples: Samples) -> None:
        starts = []
        for age, failed in enumerate(self._failed_count[-1][: self._horizon + 1]):
            bins = bins_at(kind.damage_law, samples, age)[failed:]
            lasts = np.flatnonzero(np.diff(bins, append=-1))
            starts.append(self._run_ends.add(failed + lasts + 1))
            self._run_bins.add(bins[lasts])
        self._run_starts.append([*starts, self._run_ends.size])

    def _add_sources(self, kind: Kind, samples: Samples) -> None:
        sources = np.zeros(self._table.inspections.stop, arrays.SOURCE)
        critical_mm, count = kind.damage_law.critical_mm, padded(len(samples.mass))
        for source, method in kind.sources.items():
            at = self._detection.size if method.detection else arrays.ABSENT
            sources[source] = at, method.error_mm, method.measures_size
            for age in range(self._horizon + 1):
                if curve := method.detection:
                    found = curve.probability_of_detection(samples.damage_mm(age), critical_mm)
                    self._detection.add(found, count)
        self._sources.append(sources)

    def tie(self, k: int, kind: Kind, samples: Samples, score: Score) -> int:
        key = k, score.shift.tobytes(), score.spread
        if key not in self._known_ties:
            self._known_ties[key] = len(self._ties)
            self._add_tie(k, kind, samples, score)
        return self._known_ties[key]

    def _add_tie(self, k: int, kind: Kind, samples: Samples, score: Score) -> None:
        group, given = samples.ties(score)
        groups = 1 if len(given) == 1 else -(-len(given) // arrays.GROUP_BLOCK) * arrays.GROUP_BLOCK
        if groups > 1:  # they are the same for all of a kind's ties
            self._groups[k][: len(group)] = group
        ratio = np.zeros((groups, self._width))
        ratio[: len(given), : given.shape[1]] = given
        self._by_factor.add(np.where(ratio < _SMALLEST_SINGLE, 0, ratio).T)
        each_its_own = groups > 1 and np.array_equal(group, np.arange(len(group)))
        self._ties.append((groups, each_its_own, self._by_group.add(ratio)))

        def summed(index: Array, count: int) -> Array:
            return sparse.csr_array((samples.mass, (index, group)), shape=(count, groups)) @ ratio

        ages, law = failure_ages(self._horizon), kind.damage_law
        by_year = summed(np.searchsorted(ages, samples.failure_age), len(ages) + 1)
        self._prior_failure.append(by_year[:-1].cumsum(0))
        by_bin = [
            summed(bins_at(law, samples, age), self._bins).T for age in range(self._horizon + 1)
        ]
        self._prior_bins.append(np.array(by_bin, np.float32))

    def packed(self, components: Array, published: bool) -> arrays.SampleTables:
        return arrays.SampleTables(
            components=components,
            kinds=np.array(self._kinds, arrays.KIND),
            sources=np.array(self._sources),
            repairs=np.array(self._repairs),
            ties=np.array(self._ties, arrays.TIE),
            mass=self._mass.joined(),
            group=np.concatenate(self._groups),
            damage_mm=self._damage.joined(),
            detection=self._detection.joined(),
            failed_count=np.array(self._failed_count),
            by_group=self._by_group.joined(),
            by_factor=self._by_factor.joined(),
            prior_failure=np.array(self._prior_failure),
            prior_bins=np.array(self._prior_bins),
            run_starts=np.array(self._run_starts),
            run_ends=self._run_ends.joined(),
            run_bins=self._run_bins.joined(),
            independent_outcomes=published,
        )
