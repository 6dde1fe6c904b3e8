"""Structures that really deteriorate, year by year and with no filter involved."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from ..deterioration.kind import Kind
from ..inference.chain.chain import build_chain
from ..inference.hidden import Hidden, HiddenDamage, HiddenRating, chosen
from ..inference.kinds import component_kinds
from ..problem.codes import NOTHING, UNSEEN
from ..problem.definition import Problem
from ..problem.year import INSPECTION_ROUND, Observed, YearResult, live_year, sources_of


class _Group(NamedTuple):
    """Components of one kind and one year of installation. Its futures are [episode, member]."""

    members: np.ndarray
    hidden: Hidden

    def own(self, values: np.ndarray) -> np.ndarray:
        """[future], from values[episode, component]."""
        return values[:, self.members].ravel()


class HiddenStructures:
    """Arrays are [episode, component]. The spec's correlation is used as given, not as fitted."""

    def __init__(self, model: Problem, episodes: int, random: np.random.Generator) -> None:
        self.model, self.random, self.shape = model, random, (episodes, model.size)
        self._scores = cache(self._correlated_scores)
        kinds, numbers = component_kinds(model.spec, model.actions)
        pairs = np.column_stack([numbers, model.actions.first_step])
        self._groups = [
            self._group(kinds[number], np.flatnonzero((pairs == (number, first)).all(1)), first)
            for number, first in np.unique(pairs, axis=0).tolist()
        ]
        self._time, self._year_is_over = 0.0, False
        self.failed = np.zeros(self.shape, bool)
        self._update(self._groups)

    def live_year(
        self, actions: np.ndarray, repair_threshold_mm: float | None = None
    ) -> YearResult:
        """One year of actions that are carried out, with findings drawn from the true damage."""
        self._year_is_over = False
        look = partial(self._look, actions, repair_threshold_mm)
        return live_year(self.model.actions, self, actions, look)

    def apply(self, repairs: np.ndarray) -> None:
        """A repair at a year's start takes that year."""
        restart = self._time + (not self._year_is_over)
        busy = [group for group in self._groups if group.own(repairs).any()]
        for group in busy:
            own = group.own(repairs)
            for action in np.unique(own[own != NOTHING]).tolist():
                group.hidden.repair(action, own == action, restart)
        self._update(busy)

    def predict(self, ageing: np.ndarray) -> None:
        self._time, self._year_is_over = self._time + 1, True
        for group in self._groups:
            group.hidden.advance(self._time)
        self._update(self._groups)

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
            for group in self._groups:
                own = group.own(sources)
                for number in np.unique(own[own != UNSEEN]).tolist():
                    seen, where = group.hidden.look(number), np.flatnonzero(own == number)
                    at = where // len(group.members), group.members[where % len(group.members)]
                    outcomes[at], sizes[at] = seen.outcome[where], seen.size_mm[where]
        n = INSPECTION_ROUND
        follow_up = table.repair_after(source[n], outcome[n], size_mm[n], repair_threshold_mm)
        return Observed(source, outcome, size_mm, follow_up)

    def _update(self, groups: list[_Group]) -> None:
        for members, hidden in groups:
            failed = hidden.failed(np.ones(self.shape[0] * len(members), bool))
            self.failed[:, members] = failed.reshape(-1, len(members))

    def _group(self, kind: Kind, members: np.ndarray, installed: int) -> _Group:
        law, futures = kind.deterioration, self.shape[0] * len(members)

        def draw() -> np.ndarray:
            return self.random.standard_normal(futures)

        def scores(name: str) -> np.ndarray:
            is_tied = name in law.correlated_parameters
            return self._scores(name)[:, members].ravel() if is_tied else draw()

        if not law.ratings:
            own = {name: scores(name) for name in kind.damage_law.score_names}
            return _Group(members, HiddenDamage(kind, float(installed), own, draw))
        chain = build_chain(kind, self.model.horizon)
        state = chosen(chain.initial[None], np.zeros(futures, int), scores("initial"))
        return _Group(members, HiddenRating(chain, state, float(installed), 0.0, draw))

    def _correlated_scores(self, name: str) -> np.ndarray:
        rho = self.model.spec.correlation.correlated.get(name, 0)
        own = self.random.normal(size=self.shape)
        if isinstance(rho, list):
            values, vectors = np.linalg.eigh(rho)
            return own @ (vectors * np.sqrt(np.maximum(values, 0))).T
        return np.sqrt(1 - rho) * own + np.sqrt(rho) * self.random.normal(size=(len(own), 1))
