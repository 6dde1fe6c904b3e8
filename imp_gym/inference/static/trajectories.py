"""The trajectories that the static filter sums over, for each node of a growth lattice.

Given a node, growth is certain, and only the initial depth is left. Its normal score is cut into
cells at the depths that fail in each year, so that failure by any age is a whole number of cells.
Each cell is represented by the two trajectories at its Gauss points.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...deterioration.paris import closed_form, surface_crack
from ...deterioration.paris.law import Paris
from ...kernels.lanes import LANES
from ...kernels.static_arrays import CUT
from .growth_lattice import Lattice

#: The two Gauss-Legendre points, as shares of a cell's width from its top.
_GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
#: The assessment diagram is tabulated at so many stresses, and interpolated between them.
_STRESS_LEVELS = 9


@dataclass(frozen=True)
class Trajectories:
    """Trajectories p stand node by node, from the deepest. Ages go from 0 to the horizon."""

    node: np.ndarray  # [p]
    score: np.ndarray  # [p] of the initial depth
    mass: np.ndarray  # [p] given the node; 0 for those that fill up a node's last lanes
    depth_mm: np.ndarray  # [age, p]
    #: [age from -1 to two past the horizon, node]: the first p that has not reached the critical
    #: depth. In the last row, all have.
    first_sound: np.ndarray
    #: [the same ages, p]: the probability of having failed, under the assessment diagram.
    assessed_failure: np.ndarray | None
    cuts: np.ndarray  # [node, age, inner edge of the bins] of CUT

    @property
    def failed(self) -> np.ndarray:
        """[age, p]: the probability of having failed."""
        if self.assessed_failure is not None:
            return self.assessed_failure[1:-1]
        return 1.0 * _is_through(self.node, self.first_sound)


class Assessed(NamedTuple):
    """Failure by the assessment diagram, for stresses that span the lattice's rates evenly."""

    scores: np.ndarray  # as `surface_crack.failure_along_paths`
    level: np.ndarray  # [node]: its position among those stresses

    @classmethod
    def of(cls, model: Paris, lattice: Lattice, log_rates: np.ndarray) -> "Assessed":
        levels = np.linspace(lattice.log_rates[0], lattice.log_rates[-1], _STRESS_LEVELS)
        scores = surface_crack.failure_along_paths(model, _stress(model, lattice, levels))
        return cls(scores, np.interp(log_rates, levels, np.arange(_STRESS_LEVELS)))


class _Cells(NamedTuple):
    """Intervals of the initial depth's score. They stand node by node, from the highest."""

    node: np.ndarray  # [cell]
    top: np.ndarray  # [cell]: its highest score
    width: np.ndarray  # [cell]
    first: np.ndarray  # [node, and one more] -> its first cell
    failed: np.ndarray  # [node, age from -1]: how many of its cells have failed by then


class _Layout(NamedTuple):
    """Where trajectories stand: two for each cell, and each node's on whole lanes."""

    node: np.ndarray  # [p]
    first: np.ndarray  # [node, and one more] -> its first p
    of_cell: np.ndarray  # [cell, Gauss point] -> p


def tabulate_trajectories(
    model: Paris,
    rate: np.ndarray,
    power: np.ndarray,
    assessed: Assessed | None,
    horizon: int,
    scores: tuple[float, float],
    widest: float,
) -> Trajectories:
    """For nodes of the given rate and power, between two scores, in cells no wider than given."""
    ages = np.arange(horizon + 2)
    reaching = _scores_reaching(model, rate, power, ages).clip(*scores)
    cells = _cut_into_cells(reaching[..., -1], scores, widest)
    layout = _lay_out(cells)
    score, mass = _gauss_points(cells, layout, filler=scores[0])
    node = layout.node
    first_sound = np.vstack([layout.first[:-1] + 2 * cells.failed.T, layout.first[1:]])

    initial_mm = np.maximum(model.initial_depth_mm.at_score(score), 1e-12)
    depth_mm = _depths(model, initial_mm, rate[node], power[node], ages)
    # The cells alone say what has failed, so rounding must not take another depth there.
    almost_through = model.critical_depth_mm * (1 - 1e-6)
    depth_mm = np.minimum(depth_mm, almost_through)
    depth_mm[_is_through(node, first_sound)] = model.critical_depth_mm

    failure = None
    if assessed:
        failure = _assessed_failure(model, assessed, node, initial_mm, rate[node] * ages[:, None])
    cuts = _cut_at_edges(cells, layout, reaching[:, :-1, :-1], scores)
    return Trajectories(node, score, mass, depth_mm[:-1], first_sound, failure, cuts)


def _scores_reaching(
    model: Paris, rate: np.ndarray, power: np.ndarray, ages: np.ndarray
) -> np.ndarray:
    """[node, age, edge]: of the initial depth that grows to each bin's lower edge but the first.

    The last edge is the critical depth.
    """
    edges = model.depth_edges_mm[1:]
    if model.surface_crack:
        start = surface_crack.initial_reaching(model, edges, rate[:, None] * ages)
    else:
        start = closed_form.depth_after(
            edges, rate[:, None, None], power[:, None, None], -ages[:, None]
        )
    return model.initial_depth_mm.score(start)


def _cut_into_cells(fatal: np.ndarray, scores: tuple[float, float], widest: float) -> _Cells:
    """`fatal[node, age]` is the lowest score that has failed by then."""
    nodes = len(fatal)
    lowest, highest = np.full(nodes, scores[0]), np.full(nodes, scores[1])
    # A band holds the scores that fail at one age. A node's last band outlives the table.
    bounds = np.column_stack([highest, np.minimum.accumulate(fatal, axis=1), lowest])
    bands_per_node = bounds.shape[1] - 1
    band_top, band_width = bounds[:, :-1].ravel(), -np.diff(bounds).ravel()

    # Each band is divided into equal cells; an empty band gets none.
    cell_count = np.ceil(band_width / widest).astype(int)
    first_of_band = np.r_[0, cell_count.cumsum()]
    band = np.repeat(np.arange(len(cell_count)), cell_count)
    place_in_band = np.arange(len(band)) - first_of_band[band]
    width = band_width[band] / cell_count[band]

    first_of_node = first_of_band[::bands_per_node]
    return _Cells(
        node=band // bands_per_node,
        top=band_top[band] - place_in_band * width,
        width=width,
        first=first_of_node,
        failed=first_of_band[:-1].reshape(nodes, -1) - first_of_node[:-1, None],
    )


def _lay_out(cells: _Cells) -> _Layout:
    needed = 2 * np.diff(cells.first)
    counts = (needed + LANES - 1) // LANES * LANES
    first = np.r_[0, counts.cumsum()]
    place_in_node = np.arange(len(cells.node)) - cells.first[cells.node]
    first_of_pair = first[cells.node] + 2 * place_in_node
    node = np.repeat(np.arange(len(counts)), counts)
    return _Layout(node, first, first_of_pair[:, None] + [0, 1])


def _gauss_points(cells: _Cells, layout: _Layout, filler: float) -> tuple[np.ndarray, np.ndarray]:
    """Each trajectory's score, and its probability given its node."""
    score, mass = np.full(len(layout.node), filler), np.zeros(len(layout.node))
    points = cells.top[:, None] - cells.width[:, None] * _GAUSS
    score[layout.of_cell] = points
    mass[layout.of_cell] = cells.width[:, None] * np.exp(-(points**2) / 2)
    return score, mass / np.bincount(layout.node, mass)[layout.node]


def _depths(
    model: Paris, initial_mm: np.ndarray, rate: np.ndarray, power: np.ndarray, ages: np.ndarray
) -> np.ndarray:
    """[age, p], in mm."""
    if model.surface_crack:
        return surface_crack.size_mm(model, initial_mm, rate * ages[:, None])[0]
    return closed_form.depth_after(initial_mm, rate, power, ages[:, None])


def _is_through(node: np.ndarray, first_sound: np.ndarray) -> np.ndarray:
    """[age from 0 to one past the horizon, p]: whether it has reached the critical depth."""
    return np.arange(len(node)) < first_sound[1:-1, node]


def _assessed_failure(
    model: Paris, assessed: Assessed, node: np.ndarray, initial_mm: np.ndarray, growth: np.ndarray
) -> np.ndarray:
    """As `Trajectories.assessed_failure`. `growth[age, p]` is the age times the rate."""
    failed = surface_crack.failure_chance(
        model, assessed.scores, assessed.level[node], initial_mm, growth
    )
    return np.vstack([np.zeros(len(node)), np.maximum.accumulate(failed), np.ones(len(node))])


def _cut_at_edges(
    cells: _Cells, layout: _Layout, edges: np.ndarray, scores: tuple[float, float]
) -> np.ndarray:
    """As `Trajectories.cuts`, for the scores `edges[node, age, edge]` that reach the bins.

    Across the cell that an edge cuts, the weights of the two trajectories are interpolated
    linearly. That is integrated with the prior over the part above the edge, by Gauss's rule.
    """
    cell = _cell_holding(cells, edges, scores)
    top, width = cells.top[cell], cells.width[cell]
    part = ((top - edges) / width).clip(0, 1)
    cuts = np.zeros(edges.shape, CUT)
    cuts["trajectory"] = layout.of_cell[cell, 0]
    densities = [np.exp(-((top - width * part * at) ** 2) / 2) for at in _GAUSS]
    for name, (own, other) in {"first": _GAUSS, "second": _GAUSS[::-1]}.items():
        # At x, this trajectory has the share (x - other) / (own - other) in the interpolation.
        above = sum(d * (part * at - other) for d, at in zip(densities, _GAUSS, strict=True))
        over_own_density = np.exp((top - width * own) ** 2 / 2)
        cuts[name] = part * above / (own - other) * over_own_density
    return cuts


def _cell_holding(cells: _Cells, edges: np.ndarray, scores: tuple[float, float]) -> np.ndarray:
    """[node, age, edge] -> the node's cell in which that score lies."""
    # Set apart by more than the scores' range, all nodes can be searched at once.
    apart = scores[1] - scores[0] + 1
    node = np.arange(len(edges))[:, None, None]
    cell = np.searchsorted(cells.node * apart - cells.top, node * apart - edges) - 1
    return cell.clip(cells.first[node], cells.first[node + 1] - 1)


def _stress(model: Paris, lattice: Lattice, log_rates: np.ndarray) -> np.ndarray:
    """The stress range in MPa that the assessment diagram takes, at those nominal log rates.

    A random geometry factor shares the rate's excess with it, in proportion to their variances.
    """
    variances = {term.name: term.sd**2 for term in lattice.rate_terms}
    share = variances.get("stress", 0) / sum(variances.values())
    excess = log_rates - np.log(closed_form.growth(model, {})[0])
    return closed_form.stress_range_mpa(model, {}) * np.exp(
        share * excess / model.exponent.expectation
    )
