"""A hotspot whose failed cracks are replaced unseen, by chance, just after each anniversary.

Such a hotspot has only repairs that keep nothing, so its cracks are independent. Each is followed
from its start to every moment at which another may succeed it.
"""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from ....problem.events import Event, Finding, Repairing, Timeline
from ....quadrature.levels import INDEPENDENT, Score
from ....spec.correlation import PARAMETERS
from ...conditional import Conditional
from ...kind import Kind
from ...look import Look
from ..law import Paris
from .crack_integral import CrackIntegral
from .growth import growth_of
from .rates import Rates

Array = np.ndarray


class _Step(NamedTuple):
    time: float
    event: Event | None  # None for a chance of renewal


class Renewals:
    def __init__(self, model: Paris, kind: Kind, timeline: Timeline, times: Array) -> None:
        self.kind, self.model, self.timeline = kind, model, timeline
        self.asked = np.r_[times, times + 1]
        last = max([*self.asked, timeline.installed, *(event.time for event in timeline.events)])
        chances = np.nextafter(np.arange(timeline.installed + 1, last), np.inf)
        steps = [*(_Step(e.time, e) for e in timeline.events), *(_Step(t, None) for t in chances)]
        self.steps = sorted(steps, key=lambda step: step.time)
        #: The steps that a crack may start with; -1 is the installation.
        self.starts = [
            -1,
            *(n for n, s in enumerate(self.steps) if not isinstance(s.event, Finding)),
        ]
        moments = self._clock(np.r_[[step.time for step in self.steps], self.asked])
        births = np.array([self._birth(start) for start in self.starts])
        self.ages = np.unique(np.r_[0, (moments[:, None] - births).ravel()].clip(0).round(9))

    def conditional(self, laws: dict[str, Score], level: int) -> Conditional:
        shape = tuple(len(laws[name].shift) for name in PARAMETERS)

        @cache
        def by_failure(looks: tuple[Look, ...], initial_is_tied: bool) -> Array:
            """[interval of `ages` in which it fails, g]: the chance of that and of the findings."""
            life = CrackIntegral(growth_of(self.model), list(looks), [self.ages])
            rates = Rates(self.model, laws, level, [(life.readings, life.decisive_ages)], False)
            (values,) = life.integrals(
                rates, laws["initial"] if initial_is_tied else INDEPENDENT, level
            )
            return rates.given_factors(values).reshape(len(self.ages) + 1, -1)

        end, states = len(self.steps), int(np.prod(shape))
        ends = {
            start: {
                last: share[:, None] * self._mass(start, looks, by_failure, states)
                for last, share, looks in self._endings(start)
            }
            for start in self.starts
        }
        before = {start: np.full(states, float(start < 0)) for start in (*self.starts, end)}
        after = {end: np.ones(1)}
        for start in self.starts:
            for last, mass in ends[start].items():
                before[last] = before[last] + before[start] * mass.sum(0)
        for start in reversed(self.starts):
            after[start] = sum(
                (mass.sum(0) * after[last] for last, mass in ends[start].items()), np.zeros(1)
            )
        failed, sound = np.zeros((2, len(self.asked), states))
        done = np.searchsorted([step.time for step in self.steps], self.asked, side="right")
        for start in self.starts:
            has_failed = self._failed_by(self.asked, start)
            for last, mass in ends[start].items():
                present = np.c_[(start < done) & (done <= last)] * before[start] * after[last]
                failed += present * (has_failed @ mass)
                sound += present * (~has_failed @ mass)
        (now, year_on), (sound_now, _) = np.split(failed, 2), np.split(sound, 2)
        return Conditional.of(before[end], np.array([now, sound_now, year_on - now]))

    def _endings(self, start: int) -> list[tuple[int, Array, tuple[Look, ...]]]:
        """Each step that may end that crack, the chance of that [interval], and its findings."""
        lasts, looks, endings = np.ones(len(self.ages) + 1), tuple[Look, ...](), []
        for n, (time, event) in list(enumerate(self.steps))[start + 1 :]:
            if isinstance(event, Finding):
                looks += (Look.of(event, self.kind, float(self._age(np.array(time), start))),)
                continue
            if event is None:
                chance = (
                    self.model.renewal_probability * self._failed_by(np.array([time]), start)[0]
                )
            else:
                chance = np.array(self.kind.repairs[event.action].success)
            endings.append((n, lasts * chance, looks))
            lasts = lasts * (1 - chance)
            if not lasts.any():
                return endings
        return [*endings, (len(self.steps), lasts, looks)]

    def _mass(
        self, start: int, looks: tuple[Look, ...], by_failure: Callable[..., Array], states: int
    ) -> Array:
        event = self.steps[start].event if start >= 0 else None
        if isinstance(event, Repairing) and self.kind.repairs[event.action].effect == "perfect":
            never = np.eye(len(self.ages) + 1)[-1, :, None]
            return never * (not any(look.detected for look in looks))
        return by_failure(looks, start < 0 and states > 1)

    def _clock(self, times: Array) -> Array:
        return self.timeline.exposure(times, len(self.timeline.repairs))

    def _birth(self, start: int) -> float:
        return float(self._clock(np.array(self.steps[start].time))) if start >= 0 else 0.0

    def _age(self, times: Array, start: int) -> Array:
        return (self._clock(times) - self._birth(start)).clip(0).round(9)

    def _failed_by(self, times: Array, start: int) -> Array:
        """[time, interval]"""
        reached = np.searchsorted(self.ages, self._age(times, start))
        return np.arange(len(self.ages) + 1) <= reached[:, None]
