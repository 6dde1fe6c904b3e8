"""The static filter's tables, packed for its kernels."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from ...deterioration.kind import Kind
from ...deterioration.paris.law import Paris
from ...deterioration.paris.surface_crack import growth_per_exposure, paths_of
from ...kernels import static_arrays as arrays
from ...kernels.lanes import LANES, aligned_zeros, padded
from ...problem.actions import ActionTable
from ...problem.memory import check_memory
from ...spec.maintenance import REDRAWN
from ...spec.structure import Spec
from ..factors.grids import projection_of
from ..factors.hierarchy import Hierarchy
from ..kinds import component_kinds
from .growth_lattice import Given, Lattice, growth_lattice, median_log_rate
from .trajectories import Assessed, Trajectories, tabulate_trajectories

_EFFECTS = {
    "new_crack": arrays.SAME_GROWTH,
    "imperfect": arrays.SAME_STRESS,
    "perfect": arrays.SOUND,
}
_INITIAL_POINTS = 4096
Fields = dict[str, Any]


class Hotspot(NamedTuple):
    """One component, before packing. Ratios are as `Given.ratio`."""

    kind: Kind
    lattice: Lattice
    trajectories: Trajectories
    nodes: np.ndarray  # [j, k] -> node of `trajectories`, for the tabulated k
    rows: np.ndarray  # [p] -> row of `depth_ratio`
    depth_ratio: np.ndarray  # [row, q]
    rate_ratio: np.ndarray  # [k, r]
    material_ratio: np.ndarray  # [j, m]
    states: tuple[np.ndarray, np.ndarray, np.ndarray]  # [g] -> m, r and q


class _Pool:
    """Arrays of one type, end to end. Each begins on whole lanes, and is stored once."""

    def __init__(self, dtype: Any) -> None:
        self.dtype, self.size = dtype, 0
        self.parts: dict[Any, tuple[int, np.ndarray]] = {}

    def add(self, values: Any) -> int:
        values = np.ascontiguousarray(values, self.dtype).ravel()
        key = values.tobytes() if values.size < 100_000 else self.size
        if key not in self.parts:
            self.parts[key] = self.size, values
            self.size += padded(values.size)
        return self.parts[key][0]

    def packed(self) -> np.ndarray:
        size = self.size + LANES
        out = aligned_of(size, self.dtype)
        while self.parts:
            at, values = self.parts.popitem()[1]
            out[at : at + values.size] = values
        return out


def aligned_of(size: int, dtype: Any) -> np.ndarray:
    """Zeros of any type that start on a cache line."""
    length = size * np.dtype(dtype).itemsize
    return aligned_zeros((-(-length // 8),)).view(np.uint8)[:length].view(dtype)


class TableBuilder:
    """`packed` is for the kernels, and `hotspots` says the same of each component by name."""

    def __init__(
        self, spec: Spec, table: ActionTable, hierarchy: Hierarchy, published: bool
    ) -> None:
        self._spec, self._hierarchy = spec, hierarchy
        self._doubles, self._singles = _Pool(float), _Pool(np.float32)
        self._indices, self._cuts = _Pool(np.int32), _Pool(arrays.CUT)
        self._kinds, kind_of = component_kinds(spec, table)
        self._sources = np.zeros((len(self._kinds), table.inspections.stop), arrays.SOURCE)
        self._spreads = {
            name: float(np.sqrt(1 - (factors.loadings**2).sum(1).max()))
            for name, factors in hierarchy.parameters.items()
        }
        self._lay_out_scores()
        self._lattices = [self._lattice(kind) for kind in self._kinds]
        families = defaultdict(list)
        for number in range(len(self._kinds)):
            families[self._family(number)].append(number)
        self._check_memory(list(families.values()))
        self._tabulated: dict[int, tuple[Fields, Trajectories, np.ndarray]] = {}
        for members in families.values():
            self._tabulate(members)

        loadings = [factors.loadings for factors in hierarchy.parameters.values()]
        keys = np.column_stack([kind_of, *loadings])
        _, examples, same = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        distinct = [self._hotspot(int(kind_of[i]), int(i)) for i in examples]
        self.hotspots = [distinct[n][0] for n in same.ravel()]
        records = np.zeros(len(distinct), arrays.HOTSPOT)
        for record, (_, fields) in zip(records, distinct, strict=True):
            for name, value in fields.items():
                record[name] = value
        records = records[same.ravel()]
        latest: dict[int, int] = {}
        for i, number in enumerate(same.ravel().tolist()):
            records["previous_twin"][i], latest[number] = latest.get(number, arrays.ABSENT), i
        projection = projection_of(hierarchy)
        shown = {
            "stencil": projection.states.shape[1],
            "stencil_states": self._indices.add(projection.states),
            "stencil_weights": self._doubles.add(projection.weights),
            "log_prior": self._doubles.add(np.log(hierarchy.weights)),
            "shown_prior": self._doubles.add(hierarchy.shown.weights),
        }
        self.packed = arrays.StaticTables(
            hotspots=records,
            sources=self._sources,
            repairs=self._repairs(len(table)),
            doubles=self._doubles.packed(),
            singles=self._singles.packed(),
            indices=self._indices.packed(),
            cuts=self._cuts.packed(),
            shared=np.zeros((0, 0, 0)),
            shared_rows=np.zeros(0, np.int64),
            shared_summaries=0,
            summary_size=0,
            horizon=spec.horizon_years,
            factor_states=len(hierarchy.weights),
            independent_outcomes=published,
            **shown,
        )

    def _lay_out_scores(self) -> None:
        """The range of the initial depth's score, and the rows at which its ratio is known."""
        self._score_range, spread = (-4.5, 7.0), self._spreads.get("initial", 1.0)
        if factors := self._hierarchy.parameters.get("initial"):
            shifts = factors.scores @ np.unique(factors.loadings, axis=0).T
            low, high = shifts.min() - 2 * spread, shifts.max() + 2.5 * spread
            self._score_range = float(np.clip(low, -6, -4.5)), float(np.clip(high, 7, 10))
        self._widest_cell = float(np.clip(1.3 * spread, 0.2, 0.85))
        low, high = self._score_range
        rows = 4 * padded(int((high - low) * 2.2 / max(spread, 0.1))) if factors else 4 * LANES
        self._row_scores = np.linspace(low, high, rows)

    def _lattice(self, kind: Kind) -> Lattice:
        model = _crack(kind)
        imperfect = any(repair.effect == "imperfect" for repair in kind.repairs.values())
        return growth_lattice(model, imperfect or model.assessment is not None, self._spreads)

    def _family(self, number: int) -> Any:
        """Kinds of one family share their trajectories."""
        kind, lattice = self._kinds[number], self._lattices[number]
        model, axes = _crack(kind), (lattice.offset, lattice.slope, lattice.power)
        if model.surface_crack:
            return number
        curves = [(source, look.detection) for source, look in kind.sources.items()]
        shape = model.initial_depth_mm, model.critical_depth_mm, model.bins
        return repr((shape, curves, lattice.step, _keeps_growth(kind))), np.array(axes).tobytes()

    def _span(self, members: list[int]) -> tuple[np.ndarray, int]:
        """A family's tabulated nominal log rates, in steps, and the steps between them."""
        lattices = [self._lattices[number] for number in members]
        first = min(lattice.first for lattice in lattices)
        last = max(lattice.first + len(lattice.log_rates) for lattice in lattices)
        every = 1 if _keeps_growth(self._kinds[members[0]]) else lattices[0].refinement
        return np.arange(first, last, every), every

    def _check_memory(self, families: list[list[int]]) -> None:
        needed, ages = 0.0, self._spec.horizon_years + 2
        for members in families:
            kind = self._kinds[members[0]]
            nodes = len(self._span(members)[0]) * len(self._lattices[members[0]].offset)
            trajectories = ages + 2 * np.ptp(self._score_range) / self._widest_cell
            needed += nodes * ages * (trajectories * 16 * (1 + len(kind.sources)))
            needed += nodes * ages * 24 * _crack(kind).bins.count
        if depth := self._hierarchy.parameters.get("initial"):
            ratios = len(np.unique(depth.loadings, axis=0)) * len(depth.weights)
            needed += 150 * ratios * len(self._row_scores)
        remedy = "use fewer random parameters, wall thicknesses or factors"
        check_memory(f"the static filter of '{self._spec.name}'", needed, remedy)

    def _tabulate(self, members: list[int]) -> None:
        """Tabulate a family's trajectories, at the nodes that any of its members needs."""
        kind, lattice = self._kinds[members[0]], self._lattices[members[0]]
        model, (steps, every) = _crack(kind), self._span(members)
        critical_mm, materials = model.critical_depth_mm, len(lattice.offset)
        used = np.zeros((materials, len(steps)), bool)
        for own in (self._lattices[number] for number in members):
            at = (own.first - steps[0]) // every
            used[:, at : at + len(own.log_rates[::every])] |= own.prior[:, ::every] > 0
        j, k = np.nonzero(used)
        # Most sums take only the coarse nodes, so those stand together in memory.
        order = np.argsort(steps[k] % lattice.refinement > 0, kind="stable")
        j, k = j[order], k[order]
        log_rates = lattice.step * steps[k]
        assessed = Assessed.of(model, lattice, log_rates) if model.assessment else None
        trajectories = tabulate_trajectories(
            model,
            np.exp(lattice.offset[j] + lattice.slope[j] * log_rates),
            lattice.power[j],
            assessed,
            self._spec.horizon_years,
            self._score_range,
            self._widest_cell,
        )
        numbers = np.zeros(used.shape, int)
        numbers[j, k] = range(len(j))
        by_step = np.repeat(numbers, every, axis=1)
        edges = np.tile(np.maximum(model.depth_edges_mm, 1e-300), (materials, 1))
        if not model.surface_crack:
            edges = (
                np.expm1(lattice.power[:, None] * np.log(edges.clip(1e-30)))
                / lattice.power[:, None]
            )
        fields = {
            "critical_mm": critical_mm,
            "log_critical": np.log(critical_mm),
            "bins": model.bins.count,
            "materials": materials,
            "table_step": every,
            "node_stride": by_step.shape[1],
            "nodes": by_step.size,
            "trajectories": len(trajectories.mass),
            "growth": self._doubles.add(np.c_[lattice.offset, lattice.slope, lattice.power]),
            "edges": self._doubles.add(edges),
            "first_sound": self._indices.add(trajectories.first_sound[:, by_step.ravel()]),
            "mass": self._singles.add(trajectories.mass),
            "row": self._indices.add(np.rint(self._rows(trajectories) / arrays.FINE_ROWS)),
            "fine_row": self._indices.add(self._rows(trajectories)),
            "depth": self._singles.add(trajectories.depth_mm),
            "assessed_failure": arrays.ABSENT,
            "cuts": self._indices.add(
                self._cuts.add(trajectories.cuts) + by_step * trajectories.cuts[0].size
            ),
        }
        if trajectories.assessed_failure is not None:
            fields["assessed_failure"] = self._singles.add(trajectories.assessed_failure)
        fields |= self._initial(model)
        if model.surface_crack:
            fields |= self._paths(model, assessed)
        self._add_sources(members, trajectories)
        for number in members:
            own = self._lattices[number]
            at = own.first - steps[0]
            nodes = by_step[:, at : at + len(own.log_rates)]
            self._tabulated[number] = fields | {"first_node": at}, trajectories, nodes

    def _add_sources(self, members: list[int], trajectories: Trajectories) -> None:
        """Fill in a family's rows of SOURCE."""
        kind = self._kinds[members[0]]
        critical_mm = _crack(kind).critical_depth_mm
        depths = critical_mm * np.exp(np.linspace(-arrays.CURVE_RANGE, -1e-12, arrays.CURVE_POINTS))
        for source, look in kind.sources.items():
            assert look.detection
            pod = look.detection.probability_of_detection
            found, curve = pod(trajectories.depth_mm, critical_mm), pod(depths, critical_mm)
            shared = self._singles.add(np.stack([1 - found, found], 1, dtype=np.float32))
            curves = self._doubles.add([1 - curve, curve])
            through = float(pod(np.array(critical_mm), critical_mm))
            for number in members:
                own_look = self._kinds[number].sources[source]
                sizing = own_look.measures_size, own_look.sizing_error_mm
                self._sources[number, source] = shared, curves, *sizing, through

    def _rows(self, trajectories: Trajectories) -> np.ndarray:
        """[p] -> its fine row of the initial depth's ratios."""
        scores = self._row_scores
        step = (scores[1] - scores[0]) / arrays.FINE_ROWS
        return np.rint((trajectories.score - scores[0]) / step).astype(np.int32)

    def _initial(self, model: Paris) -> Fields:
        """The score and the log density of the initial depth's logarithm, at even steps of it."""
        law = model.initial_depth_mm
        low, high = np.maximum(law.at_score(np.array([-6.5, 25.0])), 1e-12)
        low, high = max(low, 1e-9 * float(law.at_score(0.0))), min(high, model.critical_depth_mm)
        bounds = np.linspace(np.log(low), np.log(max(high, 1.001 * low)), _INITIAL_POINTS + 1)
        step, scores = bounds[1] - bounds[0], law.score(np.exp(bounds)).clip(-8, 30)
        middle = (scores[1:] + scores[:-1]) / 2
        slope = np.maximum(np.diff(scores) / step, 1e-300)
        log_density = np.log(slope / np.sqrt(2 * np.pi)) - middle**2 / 2
        return {
            "initial": self._doubles.add(np.c_[middle, log_density]),
            "initial_count": _INITIAL_POINTS,
            "lowest_log_initial": bounds[0] + step / 2,
            "log_initial_step": step,
            "smallest_depth": max(float(law.at_score(-3.3)), low),
            "shallow_depth": float(law.at_score(-0.85)),
            "typical_depth": np.ptp(law.at_score(np.array([-1.0, 1.0]))) / 1.5,
        }

    def _paths(self, model: Paris, assessed: Assessed | None) -> Fields:
        paths = paths_of(model)
        fields = {
            "paths": len(paths.log_starts),
            "path_start": self._doubles.add(paths.log_starts),
            "path_log_life": self._doubles.add(paths.log_life + np.log(growth_per_exposure(model))),
            "path_depth": self._doubles.add(paths.log_depth_to_wall),
            "path_steps": paths.log_depth_to_wall.shape[1],
        }
        if assessed:
            fields["stress_levels"], _, fields["assessed_steps"] = assessed.scores.shape
            fields["path_failure"] = self._singles.add(assessed.scores)
        return fields

    def _hotspot(self, number: int, component: int) -> tuple[Hotspot, Fields]:
        kind, lattice, hierarchy = self._kinds[number], self._lattices[number], self._hierarchy
        model, (fields, trajectories, nodes) = _crack(kind), self._tabulated[number]
        given = {name: Given.of(f, component) for name, f in hierarchy.parameters.items()}
        scores = np.linspace(*self._score_range, (len(self._row_scores) - 1) * arrays.FINE_ROWS + 1)
        depth_ratio = Given.of(hierarchy.parameters.get("initial"), component).ratio(scores)
        rate_ratio = lattice.rate_ratio(median_log_rate(model), given)
        material_ratio = lattice.material_ratio(given)
        m, r, q = (
            hierarchy.states_of(names)
            for names in (list(lattice.material_scores), lattice.rate_names, ["initial"])
        )
        width, inside = padded(depth_ratio.shape[1]), lattice.prior > 0
        fine = np.pad(depth_ratio, [(0, 0), (0, width - depth_ratio.shape[1])])
        wide = fine[:: arrays.FINE_ROWS]
        first = inside.argmax(1)
        # Fitted trajectories must resolve the initial depth's prior, and what the rate makes of it.
        log_initial = np.log(model.initial_depth_mm.at_score(np.array([1.0, 3.0])))
        by_rate = lattice.log_rate_sd / max(np.abs(lattice.power).max(), 0.5)
        fields = fields | {
            "kind": number,
            "rate_nodes": len(lattice.log_rates),
            "refinement": lattice.refinement,
            "keeps_growth": _keeps_growth(kind),
            "fine_after": 2 if lattice.material_scores and not model.surface_crack else 1,
            "first_log_rate": lattice.log_rates[0],
            "log_rate_step": lattice.step,
            "log_depth_step": np.clip(min(0.55 * np.ptp(log_initial), 1.3 * by_rate), 0.01, 0.6),
            "rate_span": self._indices.add(np.c_[first, first + inside.sum(1)]),
            "deepest": self._indices.add(self._deepest(lattice, trajectories, nodes)),
            "prior": self._doubles.add(lattice.prior),
            "material_prior": self._doubles.add(lattice.material_prior),
            "depth_states": width,
            "rate_states": rate_ratio.shape[1],
            "material_states": material_ratio.shape[1],
            "factor_cell": self._indices.add((m * rate_ratio.shape[1] + r) * width + q),
            "depth_rows": len(wide),
            "lowest_score": self._row_scores[0],
            "score_step": scores[1] - scores[0],
            "fine_rows": len(fine),
            "fine_ratio": self._singles.add(fine),
            "depth_ratio": self._doubles.add(wide),
            "depth_ratio_by_state": self._singles.add(wide.T),
            "rate_ratio": self._doubles.add(rate_ratio),
            "material_ratio": self._doubles.add(material_ratio),
        }
        ratios = depth_ratio, rate_ratio, material_ratio
        return Hotspot(
            kind, lattice, trajectories, nodes, self._rows(trajectories), *ratios, (m, r, q)
        ), fields

    def _deepest(
        self, lattice: Lattice, trajectories: Trajectories, nodes: np.ndarray
    ) -> np.ndarray:
        """[j, k]: the first block of trajectories that is likely enough, together with its node."""
        squared = -2 * np.log(np.maximum(lattice.prior / lattice.prior.max(), 1e-300))
        highest = np.sqrt(np.maximum((self._score_range[1] + 0.5) ** 2 - squared, 16))
        span = np.ptp(self._score_range) + 20
        first = np.searchsorted(
            trajectories.node * span - trajectories.score, nodes * span - highest
        )
        return first // LANES * LANES

    def _repairs(self, actions: int) -> np.ndarray:
        repairs = np.zeros((len(self._kinds), actions), arrays.REPAIR)
        for row, kind, lattice in zip(repairs, self._kinds, self._lattices, strict=True):
            for action, repair in kind.repairs.items():
                effect = _EFFECTS.get(repair.effect or "", arrays.UNRELATED)
                if effect == arrays.SAME_STRESS and "ln_c" in lattice.rate_names:
                    effect = arrays.UNRELATED  # the stress is certain, so there is nothing to keep
                row[action] = effect, repair.success
        return repairs


def _crack(kind: Kind) -> Paris:
    assert isinstance(kind.deterioration, Paris)
    return kind.deterioration


def _keeps_growth(kind: Kind) -> bool:
    """Whether any repair keeps some of a crack's parameters."""
    return any(repair.effect in REDRAWN for repair in kind.repairs.values())
