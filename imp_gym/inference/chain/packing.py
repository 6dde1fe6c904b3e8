"""Chains in the layout that `kernels.chain_arrays.ChainTables` describes."""

import numpy as np
from scipy import sparse

from ...kernels.chain_arrays import COMPONENT, EFFECT, NO_MATRIX, SOURCE, ChainTables
from ...kernels.lanes import LANES, aligned_zeros, padded
from ...problem.actions import ActionTable
from ...problem.codes import DETECTED, MEASURED, UNSEEN
from .chain import Chain
from .shared_beliefs import share_beliefs

_Entries = tuple[np.ndarray, np.ndarray, np.ndarray]


def pack_tables(
    chains: list[Chain],
    kind: np.ndarray,
    priors: list[tuple[int, np.ndarray]],
    table: ActionTable,
    horizon: int,
    width: int,
    published: bool,
) -> ChainTables:
    """`kind[component]` and the first of each prior are indices into `chains`."""
    states = max(chain.size for chain in chains)
    ages = min(horizon, max(len(chain.transitions) for chain in chains))
    matrices = [chain.transition(age) for chain in chains for age in range(ages)]
    rise = aligned_zeros((len(chains), ages, padded(states)))
    for by_age, chain in zip(rise, chains, strict=True):
        by_age[:, : chain.size] = [chain.failure_rise(age) for age in range(ages)]
    # Where monitoring reports every year, no history is common for long.
    shared_years = horizon if width > 1 and not table.monitored.any() else 0
    starts = [(chains[number], prior) for number, prior in priors]
    return ChainTables(
        np.array([(number, chains[number].first_failed) for number in kind], COMPONENT),
        *_pack_sources(chains, table, states),
        *_pack_repairs(chains, table, states),
        rise.reshape(len(matrices), -1),
        *_pack_matrices(matrices, states, width),
        *share_beliefs(starts, table.inspections, states, width, shared_years),
        states=states,
        ages=ages,
        only_grows=not any(sparse.tril(matrix, -1).count_nonzero() for matrix in matrices),
        independent_outcomes=published,
    )


def _pack_sources(
    chains: list[Chain], table: ActionTable, states: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    shape = len(chains), table.inspections.stop
    sources, positive_reading = np.zeros(shape, SOURCE), np.ones((*shape, states))
    likelihood = aligned_zeros((*shape, table.outcome_count.max(initial=1), padded(states)))
    measured_mm = np.zeros((*shape, states, 2))
    for kind, chain in enumerate(chains):
        for source, rows in chain.likelihoods.items():
            likelihood[kind, source, : len(rows), : chain.size] = rows
            sized = DETECTED if table.measures_size[source] else UNSEEN
            sources[kind, source] = len(rows), MEASURED if len(rows) == 1 else sized, 0, 0, 0
        for source, sizing in chain.sizings.items():
            sources[["error_mm", "least_mm", "most_mm"]][kind, source] = sizing[1:]
            positive_reading[kind, source, : chain.size] = sizing.positive
            measured_mm[kind, source, : chain.size] = sizing.bounds_mm
    return sources, likelihood, positive_reading, measured_mm


def _pack_repairs(
    chains: list[Chain], table: ActionTable, states: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    effects = np.zeros((len(chains), len(table)), EFFECT)
    renewed, matrices = aligned_zeros((*effects.shape, padded(states))), list[np.ndarray]()
    for kind, chain in enumerate(chains):
        for action, effect in chain.effects.items():
            effects[kind, action] = effect.kept, NO_MATRIX
            renewed[kind, action, : chain.size] = effect.renewed
            if effect.matrix is not None:
                effects["matrix"][kind, action] = len(matrices)
                matrices.append(np.pad(effect.matrix, (0, states - chain.size)))
    return effects, renewed, np.array(matrices).reshape(-1, states, states)


def _pack_matrices(
    matrices: list[sparse.csr_array], states: int, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The bands; then starts, sources and values of the other entries, by block and by column."""
    size = padded(states)
    bands = aligned_zeros((len(matrices), 2, size))
    by_block, by_column = [], []
    for band, matrix in zip(bands, matrices, strict=True):
        rest = np.pad(matrix.toarray(), (0, size - matrix.shape[0]))
        band[0], band[1, 1:] = np.diag(rest), np.diag(rest, 1)
        rest -= np.diag(band[0]) + np.diag(band[1, 1:], 1)
        blocks = rest.reshape(size, -1, LANES).swapaxes(0, 1)
        block, source = np.nonzero(blocks.any(2))
        by_block.append((np.bincount(block, minlength=len(blocks)), source, blocks[block, source]))
        target, source = np.nonzero(rest.T)
        by_column.append(
            (np.bincount(target, minlength=states), source * width, rest.T[target, source])
        )
    return bands, *_joined(by_block), *_joined(by_column)


def _joined(parts: list[_Entries]) -> _Entries:
    counts, sources, values = zip(*parts, strict=True)
    starts = np.pad(counts, [(0, 0), (1, 0)]).cumsum()
    joined = np.concatenate(values)
    aligned = aligned_zeros(joined.shape)
    aligned[:] = joined
    return starts, np.concatenate(sources).astype(np.int32), aligned
