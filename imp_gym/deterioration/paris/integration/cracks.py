"""A hotspot's successive cracks, tied by the parameters that its repairs keep.

Repairs divide time into periods. A crack spans several if repairs fail. Results travel as columns:
the first is the likelihood of the findings, and each other one is the part of it in which the
crack of some period fails in some interval. So nothing is ever found by subtraction.
"""

import numpy as np

from ....problem.events import Repairing, Timeline
from ....quadrature.levels import INDEPENDENT, Score
from ....spec.correlation import PARAMETERS
from ....spec.maintenance import REDRAWN
from ...conditional import Conditional
from ...kind import Kind
from ...look import Look
from ..law import Paris
from .crack_integral import CrackIntegral
from .growth import growth_of
from .rates import Rates

Array = np.ndarray
#: Terms [outer, rate, column, factor state of the initial depth] of a sum. Each is keyed by the
#: period whose imperfect repair multiplies it by a function of the load, or by None.
Terms = dict[int | None, Array]


class Cracks:
    def __init__(self, model: Paris, kind: Kind, timeline: Timeline, times: Array) -> None:
        self.kind, self.model, self.timeline = kind, model, timeline
        self.repairs = [kind.repairs[repair.action] for repair in timeline.repairs]
        self.effects = ["first", *(self._effect(repair.effect) for repair in self.repairs)]
        self.period = timeline.period(times)
        #: By period: [(now, a year on), time asked for], and the same in order.
        self.asked = [
            timeline.exposure(times[self.period == n] + np.array([[0], [1]]), n)
            for n in range(len(self.effects))
        ]
        # A component that is installed within the year can fail in what is left of it.
        self.early = timeline.exposure(times[self.period < 0] + 1, 0)
        self.edges = [np.unique(asked) for asked in self.asked]
        self.edges[0] = np.union1d(self.edges[0], self.early)
        self.columns = np.cumsum([1, *(len(edges) + 1 for edges in self.edges)])
        self.lives = {
            (first, last): self._life(first, last)
            for first in range(len(self.effects))
            for last in range(first, len(self.effects))
            if self._chance_to_span(first, last)
        }

    def conditional(self, laws: dict[str, Score], level: int) -> Conditional:
        shape = tuple(len(laws[name].shift) for name in PARAMETERS)
        cracks = [(life.readings, life.decisive_ages) for life in self.lives.values()]
        rates = Rates(self.model, laws, level, cracks, "imperfect" in self.effects)
        columns = self._columns(rates, laws["initial"], level)
        columns = np.broadcast_to(columns, (len(columns), *shape)).reshape(len(columns), -1)
        joint = np.zeros((3, len(self.period), columns.shape[1]))
        for n, edges in enumerate(self.edges):
            intervals = columns[self.columns[n] : self.columns[n + 1]]
            now, later = np.searchsorted(edges, self.asked[n])[..., None]
            index = np.arange(len(intervals))
            chosen = np.array([index <= now, index > now, (index > now) & (index <= later)], float)
            joint[:, self.period == n] = chosen @ intervals
        first = columns[1 : self.columns[1]].cumsum(0)[np.searchsorted(self.edges[0], self.early)]
        joint[1, self.period < 0] = columns[0]
        joint[2, self.period < 0] = first * (self.early > 0)[:, None]
        joint[:2] = np.maximum(joint[:2], 0)
        return Conditional.of(columns[0], joint)

    def _columns(self, rates: Rates, initial: Score, level: int) -> Array:
        """[column, *factor states], from the last crack back to the first."""
        following: dict[int, Terms] = {len(self.effects): {None: np.ones(1)}}
        by_load: dict[int | None, Array | None] = {None: None}
        for first, effect in reversed(list(enumerate(self.effects))):
            terms: Terms = {}
            for last in (last for start, last in self.lives if start == first):
                own = self._own(first, last, rates, INDEPENDENT if first else initial, level)
                for key, later in following[last + 1].items():
                    term = own * (later * self._chance_to_span(first, last))
                    terms[key] = terms[key] + term if key in terms else term
            if effect == "imperfect":
                by_load[first] = _sum([rates.given_load(terms[k], by_load[k]) for k in terms])
                terms = {first: np.ones(1)}
            elif effect in ("renew", "perfect"):
                terms = {None: _sum([rates.mean(terms[k], by_load[k]) for k in terms])[:, None]}
            following[first] = terms
        return _sum([rates.given_factors(term, by_load[k]) for k, term in following[0].items()])

    def _own(self, first: int, last: int, rates: Rates, initial: Score, level: int) -> Array:
        """[outer, rate, column, factor state] of one crack."""
        life = self.lives[first, last]
        if self.effects[first] == "perfect":
            clean = not any(look.detected for look in life.looks)
            never = [clean * np.eye(len(ages) + 1)[-1, :, None] for ages in life.ages]
            parts = [np.tile(part, (*rates.shape, 1, 1)) for part in never]
        else:
            parts = life.integrals(rates, initial, level)
        evidence = parts[0].sum(2, keepdims=True)
        outside = self.columns[first], self.columns[-1] - self.columns[last + 1]
        before, after = (
            np.broadcast_to(evidence, (*rates.shape, n, len(initial.shift))) for n in outside
        )
        return np.concatenate([before, *parts, after], axis=2)

    def _chance_to_span(self, first: int, last: int) -> float:
        """That the repairs between those periods fail, and the next one succeeds."""
        ends = self.repairs[last].success if last < len(self.repairs) else 1.0
        return ends * float(np.prod([1 - repair.success for repair in self.repairs[first:last]]))

    def _life(self, first: int, last: int) -> CrackIntegral:
        timeline, period, looks = self.timeline, 0, []
        start = timeline.exposure(timeline.repairs[first - 1].time, first) if first else 0.0
        for event in timeline.events:
            if isinstance(event, Repairing):
                period += 1
            elif first <= period <= last:
                age = max(float(timeline.exposure(event.time, period) - start), 0)
                looks.append(Look.of(event, self.kind, age))
        ages = [np.maximum(edges - start, 0) for edges in self.edges[first : last + 1]]
        return CrackIntegral(growth_of(self.model), looks, ages)

    def _effect(self, effect: str | None) -> str:
        material = [name for name in REDRAWN["imperfect"] if name != "initial"]
        if effect == "imperfect" and not any(getattr(self.model, n).is_random for n in material):
            return "new_crack"
        return effect or "renew"


def _sum(arrays: list[Array]) -> Array:
    return sum(arrays[1:], arrays[0])
