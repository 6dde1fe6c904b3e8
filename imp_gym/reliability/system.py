"""A spec's system, compiled to a tree that the kernels evaluate."""

import numpy as np

from ..kernels import system as kernels
from ..kernels.lanes import LANES, aligned_zeros
from ..spec.members import reserve_members
from ..spec.structure import Spec
from ..spec.system import Group
from .reserve import reserve_table

_SINGLE_STATE = np.ones((0, 1))
_NEGLIGIBLE = 1e-6


class System:
    """Failure of the whole, from failure probabilities p[case, component, factor state].

    Without `weights[case, factor state]`, p[case, component] are independent marginals.
    """

    def __init__(self, spec: Spec) -> None:
        self.size = len(spec.component_names)
        nodes: list[tuple[int, int, int, int]] = []
        children: list[int] = []
        scales: list[float] = []
        tables: list[float] = []
        self._working_lanes, positions = 0, spec.positions()

        installed = spec.installed_years()
        #: [component]: until when it is missing from a group that has spares.
        self.absent_until = np.full(self.size, -np.inf)

        def add(group: Group, among_spares: bool = False) -> int:
            own = spec.parts_of(group, positions)
            among_spares |= {"parallel": 1, "k_out_of_n": group.k}.get(group.type, len(own)) != len(
                own
            )
            for i in (i for i in own if among_spares and isinstance(i, int) and installed[i]):
                self.absent_until[i] = installed[i]
            parts = [add(p, among_spares) if isinstance(p, Group) else p for p in own]
            if group.type == "capacity":
                rule, argument, room = kernels.TABLE, len(tables), 5 << len(parts) // 2
                matrix = collapse_probabilities(group).reshape(-1, 1 << len(parts) // 2)
                tables.extend([*matrix.ravel(), *matrix.T.ravel()])
            elif group.intact_rsr and group.load_cov:
                ratios = [member.rsr or 0.0 for member in reserve_members(spec)]
                table = reserve_table(group.intact_rsr, ratios, group.load_cov)
                rule, argument, room = (
                    kernels.RESERVE,
                    len(tables),
                    (len(parts) + 1) * int(table[0]),
                )
                tables.extend(table)
            elif group.type == "sum":
                rule, argument, room = kernels.SUM, 0, 0
            else:
                standing = {"series": len(parts), "parallel": 1}.get(group.type, group.k or 0)
                rule, argument = kernels.VOTE, len(parts) - standing + 1
                room = (len(parts) + 1) * argument
            self._working_lanes = max(self._working_lanes, room)
            nodes.append((rule, len(children), len(children) + len(parts), argument))
            children.extend(parts)
            scales.append(group.collapse_probability)
            return self.size + len(nodes) - 1

        add(spec.system)
        array = np.array(nodes, np.int64)
        array[np.isin(array[:, 0], (kernels.TABLE, kernels.RESERVE)), 3] += len(scales)
        # The chain is the papers' model, and is summed in full.
        negligible = _NEGLIGIBLE if spec.filter == "static" else 0.0
        numbers = np.array(scales + tables)
        self.tree = kernels.Tree(array, np.array(children), numbers, self.size, negligible)

    @property
    def memory_size(self) -> int:
        return LANES * (2 * (self.size + len(self.tree.nodes)) + 1 + self._working_lanes)

    def memory(self) -> np.ndarray:
        return aligned_zeros((self.memory_size,))

    def without_absent(self, p: np.ndarray, time: float) -> np.ndarray:
        """p[case, component, ...] at that time, with the spares that are yet to come as failed."""
        if (absent := self.absent_until > time).any():
            p = p.copy()
            p[:, absent] = 1
        return p

    def failure_probability(self, p: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        return self._average(p, weights)[:, kernels.ANY_FAILURE].clip(0, 1)

    def expected_failures(self, p: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """The failure probability, except for a sum of structures."""
        return self._average(p, weights)[:, kernels.EXPECTED_FAILURES]

    def importance(self, p: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """Birnbaum importance dP/dp_i, [case, component]."""
        return self._sensitivity(p, weights, share=False)

    def shares(self, p: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        """How much less likely failure would be if component i could not fail."""
        return self._sensitivity(p, weights, share=True)

    def single_element_importance(self) -> np.ndarray:
        """The rise in failure probability when only component i has failed."""
        return self.importance(np.zeros((1, self.size)))[0]

    def _average(self, p: np.ndarray, weights: np.ndarray | None) -> np.ndarray:
        out = np.empty((len(p), 2))
        kernels.average(self.tree, self.memory(), *self._cases(p, weights), out)
        return out

    def _sensitivity(self, p: np.ndarray, weights: np.ndarray | None, share: bool) -> np.ndarray:
        out = np.empty((len(p), self.size))
        kernels.sensitivity(self.tree, self.memory(), *self._cases(p, weights), share, out)
        return out

    def _cases(self, p: np.ndarray, weights: np.ndarray | None) -> tuple[np.ndarray, ...]:
        if weights is None:
            p, weights = p[:, :, None], _SINGLE_STATE
        elif weights.shape[1] > 1 and (short := -weights.shape[1] % LANES):
            p = np.pad(p, [(0, 0), (0, 0), (0, short)])
            weights = np.pad(weights, [(0, 0), (0, short)])
        if p.shape[1:] != (self.size, weights.shape[1]) or len(weights) not in (0, len(p)):
            raise ValueError(f"expected probabilities of {self.size} components, got {p.shape}")
        p, weights = (np.require(array, float, ["C", "W"]) for array in (p, weights))
        return p, weights, np.arange(len(p))


def collapse_probabilities(group: Group) -> np.ndarray:
    """For each set of lost members, the chance that the load exceeds what is left."""
    assert group.capacities_kn and group.load_kn
    capacities = np.array(group.capacities_kn)
    if group.intact_capacity_kn:
        capacities *= group.intact_capacity_kn / capacities[0]
    return group.load_kn.exceedance(capacities)
