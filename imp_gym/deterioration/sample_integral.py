"""One component's failure probabilities given its events, as sums over a law's samples.

Repairs divide time into periods. One draw of the parameters holds for a *span* of periods: from
the installation or a renewal, through repairs that fail or that keep the rate, to the next renewal.
Spans are independent of each other, and only the first is tied to the common factors.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy import sparse

from ..problem.events import Repairing, Timeline
from ..quadrature.levels import INDEPENDENT, Score
from .conditional import Conditional
from .look import Look
from .samples import Mark, Samples

if TYPE_CHECKING:
    from .kind import Kind

Array = np.ndarray
#: Panels about a reading, in units of its error.
_WINDOW = np.array([-7, -4, -2.5, -1.2, 0, 1.2, 2.5, 4, 7])
#: Earlier readings lie within the panels of so many later ones.
_MOST_WINDOWS = 8
#: Where a detection curve may change fastest, as shares of the critical damage.
_CURVE_MARKS = np.array([0.01, 0.03, 0.1, 0.2, 0.35, 0.6])
#: A posterior resolves the damage up to so many times the critical one, in at most so many steps.
_BEYOND_FAILURE, _MOST_LEVELS = 1.3, 130
#: Before the installation nothing has failed, not even damage that is critical from the start.
_NOT_YET = -1.0
_SOUND = Samples(np.ones(1), np.zeros(1), np.zeros(1), np.full(1, np.inf), lambda age: np.zeros(1))


class Span(NamedTuple):
    first: int
    last: int
    probability: float
    """That the repairs within it fail or keep the rate, and that the next one renews."""


class Posterior(NamedTuple):
    """Samples of a component's present damage, weighted by its events."""

    weight: Array  # [sample], adding up to 1
    damage_mm: Array  # [sample], at the first time
    survived: Array  # [sample]: by how many of the times it has not failed


class _Weighted(NamedTuple):
    """One span's samples."""

    samples: Samples
    weight: Array  # [sample]: its mass times the likelihood of the span's findings
    group: Array
    ratio: Array  # as in `Ties`

    def summed(self, index: Array, count: int) -> Array:
        """[index, factor state]: the weights of the samples that have each index."""
        entries = self.weight, (index, self.group)
        return sparse.csr_array(entries, shape=(count, len(self.ratio))) @ self.ratio

    @property
    def evidence(self) -> Array:
        """[factor state]"""
        return np.bincount(self.group, self.weight, len(self.ratio)) @ self.ratio


class SampleIntegral:
    """`samples` takes the place of the law's own, which follow the events."""

    def __init__(self, kind: "Kind", timeline: Timeline, samples: Samples | None = None) -> None:
        self._kind, self._law, self._timeline = kind, kind.damage_law, timeline
        self._given = samples
        repairs = [kind.repairs[each.action] for each in timeline.repairs]
        #: By period: the effect of the repair that begins it, and the chance that this renews.
        self._effects = [None, *(repair.effect for repair in repairs)]
        self._renews = [1.0, *(r.success * (r.effect != "same_rate") for r in repairs)]
        self._spans = [
            span
            for first in np.flatnonzero(self._renews).tolist()
            for last in range(first, len(self._renews))
            if (span := self._span(first, last)).probability
        ]

    def conditional(self, times: Array, scores: dict[str, Score], level: int) -> Conditional:
        """Its factor states are those of the law's first parameter."""
        score, period = self._first_score(scores), self._timeline.period(times)
        evidence, joints = {}, {}
        for span in self._spans:
            asked = (span.first <= period.clip(0)) & (period <= span.last)
            now, year_on = (self._ages(span, times[asked] + n, period[asked]) for n in (0, 1))
            now[period[asked] < 0] = _NOT_YET
            year_on[(period[asked] < 0) & (year_on <= 0)] = _NOT_YET
            ages = np.unique(np.r_[now, year_on])
            own = self._weighted(span, ages[ages >= 0], (), score, level)
            by_interval = own.summed(np.searchsorted(ages, own.samples.failure_age), len(ages) + 1)
            # Each part is a sum of intervals, so that nothing is found by subtraction.
            interval = np.arange(len(ages) + 1)
            failed, then = (interval <= np.searchsorted(ages, a)[:, None] for a in (now, year_on))
            evidence[span] = by_interval.sum(0)
            joints[span] = asked, np.array([failed, ~failed, then & ~failed], float) @ by_interval
        before, after = self._before(evidence, len(score.shift)), self._after(evidence)
        joint = np.zeros((3, len(times), len(score.shift)))
        for span, (asked, own_joint) in joints.items():
            outside = before[span.first] * span.probability * after[span.last + 1]
            joint[:, asked] += outside * own_joint
        return Conditional.of(before[-1], joint)

    def posterior(
        self, times: Array, scores: dict[str, Score], factors: Array, error_mm: float = np.inf
    ) -> Posterior:
        """Fine enough for a reading with that error at the first of the times.

        The times are in order, and follow all events. `factors[state]` is what is known of the
        common factors apart from this component's findings.
        """
        parts = self._present(times, self._first_score(scores), factors, error_mm).values()
        weight, damage_mm, survived = map(np.concatenate, zip(*parts, strict=True))
        return Posterior(weight / max(weight.sum(), 1e-300), damage_mm, survived)

    def effective_count(self, now: float) -> float:
        """How many equally likely samples would tell as much of the present as these do."""
        parts = self._present(np.array([now]), INDEPENDENT, np.ones(1), np.inf)
        if not (total := sum(part.weight.sum() for part in parts.values())):
            return 0.0
        # A perfect repair leaves one sample, but that is exact.
        sampled = [part for span, part in parts.items() if self._effects[span.first] != "perfect"]
        squares = sum(((part.weight / total) ** 2).sum() for part in sampled)
        return 1 / float(squares) if squares else np.inf

    def _present(
        self, times: Array, score: Score, factors: Array, error_mm: float
    ) -> dict[Span, Posterior]:
        """For each span that may reach the present, with weights that are on one scale."""
        last = len(self._renews) - 1
        most_mm = _BEYOND_FAILURE * self._law.critical_mm
        levels = np.linspace(0, most_mm, int(min(most_mm / error_mm, _MOST_LEVELS)) + 2)
        ages = {span: self._ages(span, times, np.full(len(times), last)) for span in self._spans}
        weighted = {
            span: self._weighted(span, own, [Mark(own[0], levels, error_mm)], score, 1)
            if span.last == last
            else self._weighted(span, own[:0], (), score, 1)
            for span, own in ages.items()
        }
        before = self._before({s: own.evidence for s, own in weighted.items()}, len(factors))
        parts = {}
        for span in (span for span in self._spans if span.last == last):
            own, outside = weighted[span], before[span.first] * span.probability * factors
            weight = own.weight * (own.ratio * outside).sum(1)[own.group]
            survived = np.searchsorted(ages[span], own.samples.failure_age)
            parts[span] = Posterior(weight, own.samples.damage_mm(ages[span][0]), survived)
        return parts

    def _first_score(self, scores: dict[str, Score]) -> Score:
        return scores.get(self._law.score_names[0], INDEPENDENT)

    def _span(self, first: int, last: int) -> Span:
        ends = self._renews[last + 1] if last + 1 < len(self._renews) else 1.0
        lasts = np.prod([1 - renews for renews in self._renews[first + 1 : last + 1]])
        return Span(first, last, ends * float(lasts))

    def _before(self, evidence: dict[Span, Array], states: int) -> Array:
        """[period, factor state]: that a span begins there, and of the findings until then."""
        before = np.zeros((len(self._renews) + 1, states))
        before[0] = 1
        for span in self._spans:
            before[span.last + 1] += before[span.first] * span.probability * evidence[span]
        return before

    def _after(self, evidence: dict[Span, Array]) -> Array:
        """[period]: of the findings from then on, given that a renewal begins it."""
        after = np.zeros(len(self._renews) + 1)
        after[-1] = 1
        for span in (span for span in reversed(self._spans) if span.first):
            after[span.first] += span.probability * evidence[span][0] * after[span.last + 1]
        return after

    def _ages(self, span: Span, times: Array, periods: Array) -> Array:
        """Of the damage at those times, if no repair follows each one's period."""
        timeline, ages, birth = self._timeline, np.zeros(len(times)), 0.0
        for period in range(span.first, span.last + 1):
            if period and (period == span.first or self._effects[period] == "same_rate"):
                birth = float(timeline.exposure(timeline.repairs[period - 1].time, period))
            chosen = periods.clip(0) == period
            ages[chosen] = timeline.exposure(times[chosen], period) - birth
        return ages.clip(0).round(10)

    def _looks(self, span: Span) -> list[Look]:
        period, looks = 0, []
        for event in self._timeline.events:
            if isinstance(event, Repairing):
                period += 1
            elif span.first <= period <= span.last:
                (age,) = self._ages(span, np.array([event.time]), np.array([period]))
                looks.append(Look.of(event, self._kind, float(age)))
        return looks

    def _weighted(
        self, span: Span, ages: Array, marks: Sequence[Mark], score: Score, level: int
    ) -> _Weighted:
        looks, score = self._looks(span), INDEPENDENT if span.first else score
        if self._effects[span.first] == "perfect":
            weight = np.prod([look.likelihood_if_sound for look in looks]) * _SOUND.mass
            return _Weighted(_SOUND, weight, *_SOUND.ties(score))
        # A detection curve may jump at failure.
        ages = np.union1d(ages, [look.age for look in looks if look.detection])
        marks = [*marks, *_marks_of(looks)]
        samples = self._given or self._law.samples(ages, marks, score, level)
        weight = samples.mass
        for look in looks:
            weight = weight * look.likelihood(samples.damage_mm(look.age))
        return _Weighted(samples, weight, *samples.ties(score))


def _marks_of(looks: list[Look]) -> list[Mark]:
    sized = [look for look in looks if look.size_mm]
    # A plan's supposed bounds must not crowd out what was really measured.
    marks = [
        Mark(look.age, look.measured_damage_mm + look.error_mm * _WINDOW, look.error_mm)
        for side in (False, True)
        for look in [each for each in sized if bool(each.side) == side][-_MOST_WINDOWS:]
    ]
    curves = [look for look in looks if look.detection][-2:]
    return marks + [Mark(look.age, look.critical_mm * _CURVE_MARKS) for look in curves]
