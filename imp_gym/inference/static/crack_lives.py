"""The lives that the static filter sums over, for each node of a growth lattice.

Given a node, growth is certain, and only the initial depth is left. Its normal score is cut into
cells at the depths that fail in each year, so that failure by any age is a whole number of cells.
Each cell is represented by the two lives at its Gauss points.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...deterioration.paris import closed_form, surface_crack
from ...kernels.lanes import LANES
from ...kernels.static_arrays import CUT
from ...spec.deterioration import Paris
from .growth_lattice import Lattice

_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
_STRESS_LEVELS = 9


@dataclass(frozen=True)
class Lives:
    """Lives p stand node by node, from the deepest. Ages go from 0 to the horizon."""

    node: np.ndarray  # [p]
    score: np.ndarray  # [p] of the initial depth
    mass: np.ndarray  # [p] given the node; 0 for those that fill up a node's last lanes
    depth_mm: np.ndarray  # [age, p]
    #: [age from -1 to two past the horizon, node]: where the lives that have not gone through the
    #: wall begin. In the last row, all have.
    failed_count: np.ndarray
    #: [the same ages, p]: the chance to have failed, under the assessment diagram.
    failed_share: np.ndarray | None
    cuts: np.ndarray  # [node, age, inner edge of the bins] of CUT

    @property
    def failed(self) -> np.ndarray:
        """[age, p]: the chance to have failed."""
        if self.failed_share is not None:
            return self.failed_share[1:-1]
        return 1.0 * (np.arange(len(self.node)) < self.failed_count[1:-1, self.node])


class Assessed(NamedTuple):
    """Failure by the assessment diagram, for stresses that span the lattice's loads evenly."""

    scores: np.ndarray  # as `surface_crack.failure_along_paths`
    level: np.ndarray  # [node]: its position among those stresses

    @classmethod
    def of(cls, model: Paris, lattice: Lattice, loads: np.ndarray) -> "Assessed":
        levels = np.linspace(lattice.loads[0], lattice.loads[-1], _STRESS_LEVELS)
        scores = surface_crack.failure_along_paths(model, _stress(model, lattice, levels))
        return cls(scores, np.interp(loads, levels, np.arange(_STRESS_LEVELS)))


def tabulate_lives(
    model: Paris,
    rate: np.ndarray,
    power: np.ndarray,
    assessed: Assessed | None,
    horizon: int,
    scores: tuple[float, float],
    widest: float,
) -> Lives:
    """For nodes of the given rate and power, between two scores, in cells no wider than given."""
    ages, nodes = np.arange(horizon + 2), len(rate)
    reaching = _scores_reaching(model, rate, power, ages).clip(*scores)  # [node, age, edge]
    fatal = np.minimum.accumulate(reaching[..., -1], axis=1)
    bounds = np.column_stack([np.full(nodes, scores[1]), fatal, np.full(nodes, scores[0])])
    widths = -np.diff(bounds).ravel()  # by node and by age of failure
    parts = np.ceil(widths / widest).astype(int)
    of = np.repeat(np.arange(len(parts)), parts)
    cells_before = np.r_[0, parts.cumsum()]
    width = widths[of] / parts[of]
    top = bounds[:, :-1].ravel()[of] - (np.arange(len(of)) - cells_before[of]) * width

    first_cell, cell_node = cells_before[:: len(ages) + 1], of // (len(ages) + 1)
    starts = np.r_[0, (-(-2 * np.diff(first_cell) // LANES) * LANES).cumsum()]
    place = (starts[cell_node] + 2 * (np.arange(len(of)) - first_cell[cell_node]))[:, None] + [0, 1]
    node = np.repeat(np.arange(nodes), np.diff(starts))
    score, mass = np.full(len(node), scores[0]), np.zeros(len(node))
    score[place] = top[:, None] - width[:, None] * _GAUSS
    mass[place] = width[:, None] * np.exp(-(score[place] ** 2) / 2)
    mass /= np.bincount(node, mass)[node]
    counts = starts[:-1, None] + 2 * (cells_before[:-1].reshape(nodes, -1) - first_cell[:-1, None])
    failed_count = np.vstack([counts.T, starts[1:]])

    initial = np.maximum(model.initial_depth_mm.at_score(score), 1e-12)
    wall, failed_share = model.critical_depth_mm, None
    if model.surface_crack:
        growth = rate[node] * ages[:, None]
        depth = surface_crack.size_mm(model, initial, growth)[0]
        if assessed:
            shares = surface_crack.failure_chance(
                model, assessed.scores, assessed.level[node], initial, growth
            )
            none = np.zeros(len(node))
            failed_share = np.vstack([none, np.maximum.accumulate(shares), none + 1])
    else:
        depth = closed_form.depth_after(initial, rate[node], power[node], ages[:, None])
    through = np.arange(len(node)) < failed_count[1:-1, node]
    depth = np.where(through, wall, np.minimum(depth, wall * (1 - 1e-6)))[:-1]

    # A bin's edge cuts a cell; the two lives' weights are taken to change linearly across it.
    edges = reaching[:, :-1, :-1]
    span = scores[1] - scores[0] + 1
    cell = np.searchsorted(cell_node * span - top, np.arange(nodes)[:, None, None] * span - edges)
    cell = (cell - 1).clip(first_cell[:-1, None, None], first_cell[1:, None, None] - 1)
    top, width = top[cell], width[cell]
    part = ((top - edges) / width).clip(0, 1)
    cuts = np.zeros(edges.shape, CUT)
    cuts["point"] = place[cell, 0]
    densities = [np.exp(-((top - width * part * at) ** 2) / 2) for at in _GAUSS]
    for name, (own, other) in {"first": _GAUSS, "second": _GAUSS[::-1]}.items():
        above = sum(d * (part * at - other) for d, at in zip(densities, _GAUSS, strict=True))
        cuts[name] = part * above / (own - other) * np.exp((top - width * own) ** 2 / 2)
    return Lives(node, score, mass, depth, failed_count, failed_share, cuts)


def _scores_reaching(
    model: Paris, rate: np.ndarray, power: np.ndarray, ages: np.ndarray
) -> np.ndarray:
    """[node, age, edge]: of the initial depth that grows to each bin's lower edge but the first."""
    edges = model.depth_edges_mm[1:]
    if model.surface_crack:
        start = surface_crack.initial_reaching(model, edges, rate[:, None] * ages)
    else:
        start = closed_form.depth_after(
            edges, rate[:, None, None], power[:, None, None], -ages[:, None]
        )
    return model.initial_depth_mm.score(start)


def _stress(model: Paris, lattice: Lattice, loads: np.ndarray) -> np.ndarray:
    """The stress range that the assessment diagram takes. A random geometry factor shares the
    load with it, in proportion to their variances."""
    sizes = {t.name: np.ptp(t.at_score(np.array([-1.0, 1.0]))) ** 2 for t in lattice.load_terms}
    share = sizes.get("stress", 0) / sum(sizes.values())
    excess = loads - np.log(closed_form.growth(model, {})[0])
    return closed_form.stress_range_mpa(model, {}) * np.exp(
        share * excess / model.exponent.expectation
    )
