"""The filter over constant growth parameters (Bismut & Straub 2021).

A hotspot's state is its list of findings. What they imply for each factor state is tabulated a
few years ahead, and hotspots with the same findings share the table, across episodes too.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..history import History
from ..kernels import draws
from ..kernels.arrays import (
    DETECTED,
    FACTOR_STATE,
    IMPOSSIBLE,
    INSPECT,
    NOT_INSPECTED,
    REPAIR,
    REPAIR_THRESHOLD,
    YEAR,
    Episodes,
    Evidence,
    Work,
)
from ..memory import check_memory
from ..observation import OUTLOOK_YEARS, ObservationLayout, ObservationView
from ..physics.paris import random_parameters
from ..spec.deterioration import Paris
from ..spec.structure import Spec
from .backend import Year
from .crack_lives import AXES, Crack, Finding, Life
from .hierarchy import Hierarchy
from .hotspot import YEARS_PER_TABLE, Hotspot, Table
from .kinds import component_kinds

_SHARED_TABLE_BYTES = 400_000_000


class Track(NamedTuple):
    lives: tuple[Life, ...]
    table: Table


class StaticFilter:
    releases_gil = False

    def __init__(self, spec: Spec, hierarchy: Hierarchy, published: bool) -> None:
        self.inspection, self.published = spec.inspection, published
        self.horizon, self.width = spec.horizon_years, len(hierarchy.weights)
        self.reachable = np.array([component.reachable for component in spec.each_component])
        self.hotspots = _hotspots(spec, hierarchy)
        self.bins = [hotspot.crack.model.bins.count for hotspot in self.hotspots]
        self.layout = ObservationLayout(
            components=len(self.hotspots),
            states=max(self.bins),
            has_sizes=spec.inspection.measures_size,
            has_outlook=True,
            factor_states=self.width if self.width > 1 else 0,
        )
        table_bytes = 4 * YEARS_PER_TABLE * (max(self.bins) + 6) * self.width + 1000
        self.bytes_per_episode = len(self.hotspots) * table_bytes
        self._table = lru_cache(maxsize=_SHARED_TABLE_BYTES // table_bytes)(Hotspot.table)
        self._detection = np.zeros((len(self.hotspots), max(self.bins)), np.float32)
        for row, hotspot in zip(self._detection, self.hotspots, strict=True):
            edges = hotspot.crack.model.depth_edges_mm
            middles = (edges + np.r_[edges[1:], edges[-1]]) / 2
            row[: len(edges)] = hotspot.crack.detection.probability(middles, edges[-1])

    def _track(self, i: int, lives: tuple[Life, ...], age: int) -> Track:
        return Track(lives, self._table(self.hotspots[i].resolving(lives[-1]), lives, age))

    def new_beliefs(self, episodes: Episodes) -> list[list[Track]]:
        new = [self._track(i, ((),), 0) for i in range(len(self.hotspots))]
        episodes.failure[..., : self.width] = [track.table.failure[0] for track in new]
        return [list(new) for _ in episodes.seeds]

    def copy_beliefs(
        self, source: list[list[Track]], target: list[list[Track]], rows: np.ndarray
    ) -> None:
        for row in rows:
            target[row] = list(source[0])

    def new_scratch(self) -> np.ndarray:
        return np.zeros(0)

    def advance(
        self,
        beliefs: list[list[Track]],
        episodes: Episodes,
        work: Work,
        evidence: Evidence,
        scratch: np.ndarray,
        rows: np.ndarray,
        actions: np.ndarray,
        year: Year,
    ) -> None:
        if len(actions):
            work.actions[rows] = actions[rows] * self.reachable
            work.weights[rows], work.start[rows] = episodes.weights[rows], episodes.failure[rows]
            work.detection[rows] = work.size_mm[rows] = work.repaired[rows] = 0
            year.inspection[rows] = NOT_INSPECTED
            episodes.age[rows] += 1
            for e in rows.tolist():
                self._step(beliefs[e], episodes, work, evidence, e, year)
        view = self.layout.view(year.observation)
        view.age[rows] = episodes.age[rows] / self.horizon
        view.factors[rows] = episodes.weights[rows, : self.layout.factor_states]
        marginal = np.einsum("eig,eg->ei", episodes.failure[rows], episodes.weights[rows])
        year.failure[rows] = np.minimum(marginal, 1)
        for e in rows.tolist():
            weights = episodes.weights[e, : self.width].astype(np.float32)
            observed = np.zeros((len(self.bins), self.layout.states + len(OUTLOOK_YEARS)))
            for i, (age, (_, table)) in enumerate(
                zip(episodes.age[e].tolist(), beliefs[e], strict=True)
            ):
                values = table.observed[age - table.first_age].dot(weights)
                if len(values) < observed.shape[1]:
                    values = np.insert(
                        values, [self.bins[i]] * (self.layout.states - self.bins[i]), 0
                    )
                observed[i] = values
            view.belief[e], view.outlook[e] = np.split(observed.clip(0, 1), [self.layout.states], 1)

    def _step(
        self,
        tracks: list[Track],
        episodes: Episodes,
        work: Work,
        given: Evidence,
        e: int,
        year: Year,
    ) -> None:
        ages, width = episodes.age[e], self.width
        for i, (action, age) in enumerate(
            zip(work.actions[e].tolist(), ages.tolist(), strict=True)
        ):
            lives, table = tracks[i]
            if action == REPAIR:
                ages[i] = age = 0
                _, table = tracks[i] = self._track(i, _renewed(lives), 0)
                work.start[e, i, :width] = table.failure[0]
            elif age - table.first_age == YEARS_PER_TABLE:
                _, table = tracks[i] = self._track(i, lives, age)
            work.end[e, i, :width] = table.failure[age - table.first_age]
        episodes.failure[e] = work.end[e]

        weights = episodes.weights[e, :width]
        for i in np.flatnonzero(work.actions[e] == INSPECT).tolist():
            (lives, before), age = tracks[i], int(ages[i])
            if len(given.outcome):
                finding = Finding(age, given.outcome[e, i] == DETECTED, float(given.size_mm[e, i]))
                repaired = given.repaired[e, i]
            else:
                finding = self._draw(tracks[i], episodes, work, e, i)
                threshold = episodes.scalars[e, REPAIR_THRESHOLD]
                repaired = self.inspection.repairs_at_once(
                    finding.detected, finding.size_mm, threshold
                )
            lives = _with(lives, finding)
            if repaired:
                lives, ages[i] = _renewed(lives), 0
            _, after = tracks[i] = self._track(i, lives, int(ages[i]))
            updated = weights * _ratio(after.evidence, before.evidence)
            if updated.sum() > 1e-300:
                weights[:] = updated / updated.sum()
            elif not episodes.counters[e, IMPOSSIBLE]:
                episodes.counters[e, IMPOSSIBLE] = 1 + i
            episodes.failure[e, i, :width] = after.failure[0]
            year.inspection[e, i] = finding.detected
            work.size_mm[e, i], work.repaired[e, i] = finding.size_mm, repaired

    def _draw(self, track: Track, episodes: Episodes, work: Work, e: int, i: int) -> Finding:
        age, key = int(episodes.age[e, i]), (episodes.seeds[e], episodes.counters[e, YEAR], i)
        clean = self._track(i, _with(track.lives, Finding(age, False, 0.0)), age)
        chances = np.maximum(1 - _ratio(clean.table.evidence, track.table.evidence), 0)
        cumulative = (work.weights[e, : self.width] * chances).cumsum()
        work.detection[e, i] = cumulative[-1]
        point, state = draws.draw_uniform(*key, draws.DETECTION), episodes.counters[e, FACTOR_STATE]
        detected = bool(point < (cumulative[-1] if self.published else chances[state]))
        if not (detected and self.inspection.measures_size):
            return Finding(age, detected, 0.0)
        state = cumulative.searchsorted(point) if self.published else state
        uniforms = [draws.draw_uniform(*key, purpose) for purpose in (draws.STATE, draws.DEPTH)]
        depth = self.hotspots[i].draw_depth_mm(track.lives, age, state, uniforms)
        return Finding(age, True, draws.draw_measured(*key, depth, self.inspection.sizing_error_mm))

    def outlook(self, view: ObservationView) -> np.ndarray:
        now = view.belief[:, range(len(self.bins)), np.array(self.bins) - 1]
        detection = np.einsum("eis,is->ei", view.belief, self._detection)
        return np.dstack([now, view.outlook, detection])

    def smooth(self, history: History, years: int) -> np.ndarray:
        assert history.repaired is not None
        failure = np.empty((years + 1, len(self.hotspots), self.width))
        for i, hotspot in enumerate(self.hotspots):
            lives: tuple[Life, ...] = ((),)
            births = [0]
            for step in np.flatnonzero(history.actions[:, i]).tolist():
                if history.actions[step, i] == INSPECT:
                    found = history.outcomes[step, i] == DETECTED, history.sizes_mm[step, i]
                    lives = _with(lives, Finding(step + 1 - births[-1], *found))
                if history.actions[step, i] == REPAIR or history.repaired[step, i]:
                    lives, births = (*lives, ()), [*births, step + 1]
            for which, (birth, end) in enumerate(
                zip(births, [*births[1:], years + 1], strict=True)
            ):
                failure[birth:end, i] = hotspot.resolving(lives[which]).failure(
                    lives, which, range(end - birth)
                )
        return failure


def _hotspots(spec: Spec, hierarchy: Hierarchy) -> list[Hotspot]:
    """One for each component; those that are alike are the same object."""
    kinds, index = component_kinds(spec)
    models = [kind.deterioration for kind in kinds if isinstance(kind.deterioration, Paris)]
    loadings = [factors.loadings for factors in hierarchy.parameters.values()]
    keys = np.column_stack([index, *loadings])
    _, examples, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    nodes = [AXES[count][0] ** count for count in (len(random_parameters(m)) for m in models)]
    depth = hierarchy.parameters.get("initial")
    per_cell = sum(nodes) * 2.5 * spec.horizon_years
    per_cell += max(nodes) * len(examples) * (len(depth.weights) if depth else 8)
    needed = 8 * per_cell * (spec.horizon_years + 20 + max(m.bins.count for m in models))
    check_memory(f"the static filter of '{spec.name}'", needed, "use fewer random parameters")
    cracks = [
        Crack(model, kind.detection, spec.inspection.sizing_error_mm, spec.horizon_years)
        for model, kind in zip(models, kinds, strict=True)
    ]
    distinct = [Hotspot(cracks[index[i]], kinds[index[i]].repair, hierarchy, i) for i in examples]
    return [distinct[number] for number in same.ravel()]


def _with(lives: tuple[Life, ...], finding: Finding) -> tuple[Life, ...]:
    return (*lives[:-1], (*lives[-1], finding))


def _renewed(lives: tuple[Life, ...]) -> tuple[Life, ...]:
    """A later life without findings tells nothing, and need not be remembered."""
    return lives if len(lives) > 1 and not lives[-1] else (*lives, ())


def _ratio(after: np.ndarray, before: np.ndarray) -> np.ndarray:
    return np.divide(after, before, out=np.zeros_like(after), where=before > 1e-300)
