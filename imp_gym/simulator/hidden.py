"""Structures whose cracks really grow: continuous depths, and no filter involved."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy.special import ndtr

from ..deterioration.paris import surface_crack
from ..deterioration.paris.crack import crack_at
from ..inference.kinds import Kind, component_kinds
from ..model import Model
from ..problem.codes import DETECTED, NOTHING, UNSEEN
from ..problem.year import INSPECTION_ROUND, Observed, YearResult, live_year, sources_of
from ..spec.deterioration import Markov, Paris
from ..spec.maintenance import REDRAWN, Monitoring, Repair


class HiddenStructures:
    """Arrays are [episode, component]. The spec's correlation is used as given, not as fitted."""

    def __init__(self, model: Model, episodes: int, random: np.random.Generator) -> None:
        self.model, self.random = model, random
        self.kinds, self.kind = component_kinds(model.spec, model.actions)
        self.shape, self.step = (episodes, model.size), 0
        cracks = [k.deterioration for k in self.kinds if isinstance(k.deterioration, Paris)]
        names = ["initial", *(name for m in cracks for name in surface_crack.scored_parameters(m))]
        self.scores = {name: self._correlated(name) for name in dict.fromkeys(names)}
        #: Years that the present crack has grown; for a markov model, years since any repair.
        self.age, self.sound = np.zeros(self.shape, int), np.zeros(self.shape, bool)
        #: Crack depth in mm, or the index of the condition state.
        self.damage, self.failed = np.zeros(self.shape), np.zeros(self.shape, bool)
        for kind, where in self._by_kind(np.ones(self.shape, bool)):
            if isinstance(ratings := kind.deterioration, Markov):
                point = ndtr(self.scores["initial"][where])
                self.damage[where] = _chosen(np.array(ratings.initial), point)
            self._update(kind, where)

    def live_year(
        self, actions: np.ndarray, repair_threshold_mm: float | None = None
    ) -> YearResult:
        """One year of actions that are carried out, with findings drawn from the true damage."""
        look = partial(self._look, actions, repair_threshold_mm)
        result = live_year(self.model.actions, self, actions, look)
        self.step += 1
        return result

    def apply(self, repairs: np.ndarray) -> None:
        for kind, own in self._by_kind(repairs != NOTHING):
            for action, repair in kind.repairs.items():
                tried = own & (repairs == action)
                self._repair(kind, repair, self._by_chance(tried, repair.success))
            if isinstance(kind.deterioration, Markov):
                self.age[own] = 0
            self._update(kind, own)

    def predict(self, ageing: np.ndarray) -> None:
        for kind, where in self._by_kind(ageing & (self.step >= self.model.actions.first_step)):
            if isinstance(model := kind.deterioration, Markov):
                age = np.minimum(self.age[where], len(model.matrices) - 1)
                self._move(where, np.array(model.matrices)[age, self._states(where)])
            elif model.renewal_probability:
                renewed = self._by_chance(where & self.failed, model.renewal_probability)
                self._new_cracks(renewed, tuple(self.scores))
            self.age[where] += 1
            self._update(kind, where)

    def condition(self, source: np.ndarray, outcome: np.ndarray, size_mm: np.ndarray) -> None:
        """Looking changes nothing."""

    def expected_failures(self) -> np.ndarray:
        """Given which components have failed, only the load is left to chance."""
        return self.model.system.expected_failures(self.failed)

    def _look(self, actions: np.ndarray, repair_threshold_mm: float | None) -> Observed:
        table = self.model.actions
        source = sources_of(table, actions)
        outcome, size_mm = np.full(source.shape, UNSEEN, np.int8), np.zeros(source.shape)
        for sources, outcomes, sizes in zip(source, outcome, size_mm, strict=True):
            for kind, own in self._by_kind(sources != UNSEEN):
                for number, look in kind.sources.items():
                    where = own & (sources == number)
                    outcomes[where] = self._outcomes(kind, look, where)
                    if look.measures_size:
                        self._measure(where & (outcomes == DETECTED), look.sizing_error_mm, sizes)
        at = INSPECTION_ROUND
        follow_up = table.repair_after(source[at], outcome[at], size_mm[at], repair_threshold_mm)
        return Observed(source, outcome, size_mm, follow_up)

    def _outcomes(self, kind: Kind, look: Monitoring, where: np.ndarray) -> np.ndarray:
        point = self.random.random(where.sum())
        if look.detection is None:
            states = self._states(where)
            return (
                states
                if look.reports == "exact"
                else _chosen(np.array(look.reports)[states], point)
            )
        if isinstance(model := kind.deterioration, Paris):
            chance = look.detection.probability_of_detection(
                self.damage[where], model.critical_depth_mm
            )
        else:
            chance = np.array(look.detection.by_state)[self._states(where)]
        return (point < chance) & ~self.sound[where]

    def _measure(self, where: np.ndarray, error_mm: float, sizes: np.ndarray) -> None:
        while (unread := where & (sizes <= 0)).any():  # readings are positive
            sizes[unread] = self.random.normal(self.damage[unread], error_mm)

    def _repair(self, kind: Kind, repair: Repair, where: np.ndarray) -> None:
        model = kind.deterioration
        if repair.matrix:
            self._move(where, np.array(repair.matrix)[self._states(where)])
            return
        self.sound[where] = repair.effect == "perfect"
        if isinstance(model, Markov):
            self._move(where, np.array(model.after_repair or model.initial))
        else:
            self._new_cracks(where, REDRAWN.get(repair.effect or "renew", tuple(self.scores)))

    def _new_cracks(self, where: np.ndarray, redrawn: tuple[str, ...]) -> None:
        self.age[where] = 0
        for name in (name for name in redrawn if name in self.scores):
            self.scores[name][where] = self.random.normal(size=where.sum())

    def _move(self, where: np.ndarray, chances: np.ndarray) -> None:
        self.damage[where] = _chosen(chances, self.random.random(where.sum()))

    def _update(self, kind: Kind, where: np.ndarray) -> None:
        """Depths and failures, from the scores, ages and condition states."""
        model, age = kind.deterioration, self.age[where]
        scores = {name: values[where] for name, values in self.scores.items()}
        if isinstance(model, Markov):
            self.failed[where] = self.damage[where] == model.state_count - 1
        else:
            self.damage[where], self.failed[where] = crack_at(model, scores, age)
        self.damage[self.sound], self.failed[self.sound] = 0, False

    def _states(self, where: np.ndarray) -> np.ndarray:
        return self.damage[where].astype(int)

    def _by_kind(self, chosen: np.ndarray) -> Iterator[tuple[Kind, np.ndarray]]:
        for number, kind in enumerate(self.kinds):
            if (where := chosen & (self.kind == number)).any():
                yield kind, where

    def _by_chance(self, chosen: np.ndarray, chance: float) -> np.ndarray:
        return chosen if chance == 1 else chosen & (self.random.random(self.shape) < chance)

    def _correlated(self, name: str) -> np.ndarray:
        rho = self.model.spec.correlation.correlated.get(name, 0)
        own = self.random.normal(size=self.shape)
        if isinstance(rho, list):
            values, vectors = np.linalg.eigh(rho)
            return own @ (vectors * np.sqrt(np.maximum(values, 0))).T
        return np.sqrt(1 - rho) * own + np.sqrt(rho) * self.random.normal(size=(len(own), 1))


def _chosen(chances: np.ndarray, point: np.ndarray) -> np.ndarray:
    """[draw]: the index at which `chances[(draw,) index]` add up to each point."""
    return (chances.cumsum(-1)[..., :-1] < point[:, None]).sum(1)
