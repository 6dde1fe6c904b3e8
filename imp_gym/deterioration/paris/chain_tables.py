"""Transition matrices of a growing crack: how often a life goes from one bin to another."""

import contextlib
import hashlib
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...errors import InputError
from ...files.source_code import digest_of, with_all_imports
from ...files.storage import cache_folder, read_arrays, write_arrays
from ...quadrature.normal_grids import normal_mass
from ..law import Transitions
from . import closed_form
from .law import Paris
from .surface_crack import sample_lives

_NODES_PER_AXIS = (1, 400, 100, 44, 20)
_RATE_NODES = 1000
_REACH = 6.0
_MOST_TERMS = 4e10
_SAMPLED_LIVES = 2**21
_SAMPLING_BLOCK = 2**16


class CrackTables(NamedTuple):
    initial: np.ndarray  # [state]
    transitions: list[sparse.csr_array]  # [age][from, to]
    depth_bin: np.ndarray  # [state]
    first_failed: int


def crack_transitions(model: Paris, horizon: int) -> Transitions:
    initial, matrices, depth_bin, first_failed = crack_tables(model, horizon)
    if model.renewal_probability:
        renewal = np.eye(len(initial))
        renewal[first_failed:] *= 1 - model.renewal_probability
        renewal[first_failed:] += model.renewal_probability * initial
        matrices = [sparse.csr_array(renewal) @ matrix for matrix in matrices]
    depth_mm = model.bin_bounds_mm[depth_bin]
    return Transitions(initial, initial, matrices, depth_bin, first_failed, depth_mm)


@lru_cache(maxsize=64)
def crack_tables(model: Paris, horizon: int) -> CrackTables:
    """Computed once, then read from the cache folder."""
    digest = hashlib.sha256(f"{model.model_dump_json()}{horizon}".encode() + _code_digest())
    folder = cache_folder("tables")
    path = folder / f"{digest.hexdigest()[:32]}.npz" if folder else None
    if path:
        with contextlib.suppress(InputError, KeyError):  # missing or damaged: build it again
            return _read(path)
    tables = _sampled(model, horizon) if model.surface_crack else _integrated(model, horizon)
    if path:
        with contextlib.suppress(OSError):
            _write(path, tables)
    return tables


@cache
def _code_digest() -> bytes:
    return digest_of(with_all_imports(Path(__file__)))


def _integrated(model: Paris, horizon: int) -> CrackTables:
    """Exact in the initial depth, by quadrature in the growth parameters."""
    rate, power, weights = _growth_nodes(model)
    edges, ages = model.depth_edges_mm, 1 if model.transitions == "stationary" else horizon
    if (work := len(rate) * len(edges) ** 2 * ages) > _MOST_TERMS:
        raise InputError(
            f"deterioration: its tables need {work:.0e} terms, over the limit of "
            f"{_MOST_TERMS:.0e}; use fewer bins, or a constant exponent"
        )

    def exceedance(age: int) -> np.ndarray:
        """[node, edge]: the chance to be deeper than the edge at that age."""
        start = closed_form.depth_after(edges[1:], rate[:, None], power[:, None], -age)
        inner = model.initial_depth_mm.exceedance(start if age else edges[1:])
        inner = np.broadcast_to(inner, start.shape)
        return np.column_stack([np.ones(len(rate)), inner, np.zeros(len(rate))])

    transitions = []
    now = exceedance(0)
    for age in range(ages):
        later = exceedance(age + 1)
        joint = np.zeros((len(edges), len(edges)))
        for i in range(len(edges)):
            top = np.minimum(now[:, i, None], later[:, i:-1])
            bottom = np.maximum(now[:, i + 1, None], later[:, i + 1 :])
            joint[i, i:] = weights @ np.maximum(top - bottom, 0)
        transitions.append(Transitions.matrix_from(joint))
        now = later
    initial = normal_mass(np.r_[-np.inf, model.initial_depth_mm.score(edges[1:]), np.inf])
    return CrackTables(initial, transitions, np.arange(len(edges)), len(edges) - 1)


def _growth_nodes(model: Paris) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    rate, power, weights = closed_form.growth_quadrature(model, _NODES_PER_AXIS, _REACH)
    if model.exponent.is_random or len(rate) <= _RATE_NODES:
        return rate, power, weights
    # With one exponent, only the rate matters: merge nodes of nearly the same rate.
    log_rate = np.log(rate)
    bounds = np.linspace(max(log_rate.min(), log_rate.max() - 20), log_rate.max(), _RATE_NODES)
    group = np.unique(np.searchsorted(bounds, log_rate), return_inverse=True)[1]
    merged = np.bincount(group, weights)
    return np.bincount(group, weights * rate) / merged, power[: len(merged)], merged


def _sampled(model: Paris, horizon: int) -> CrackTables:
    """Frequencies among quasi-random lives, with a fixed seed."""
    edges, size = model.depth_edges_mm, model.state_count
    counts = [sparse.csr_array((size, size)) for _ in range(horizon)]
    for depth, margin in sample_lives(model, horizon, _SAMPLED_LIVES, _SAMPLING_BLOCK):
        state = np.searchsorted(edges, depth, side="right") - 1
        if model.assessment:
            margins = model.assessment.margin_bins
            bounds = np.linspace(0, model.assessment.largest_margin, margins - 1)
            state += len(edges) * (margins - 1 - np.searchsorted(bounds, margin, side="right"))
        for age in range(horizon):
            pairs = (np.ones(state.shape[1]), (state[age], state[age + 1]))
            counts[age] += sparse.csr_array(pairs, shape=(size, size))
    visits = np.sum([count.sum(0) + count.sum(1) for count in counts], axis=0)
    kept = np.flatnonzero(visits) if model.assessment else np.arange(size)
    initial = counts[0].sum(1)[kept] / _SAMPLED_LIVES
    transitions = [Transitions.matrix_from(count[kept][:, kept].toarray()) for count in counts]
    first_failed = np.searchsorted(kept, size - (len(edges) if model.assessment else 1))
    return CrackTables(initial, transitions, kept % len(edges), int(first_failed))


def _write(path: Path, tables: CrackTables) -> None:
    stacked = sparse.coo_array(sparse.vstack(tables.transitions))
    arrays = {"values": stacked.data, "rows": stacked.row, "columns": stacked.col}
    arrays |= {"initial": tables.initial, "depth_bin": tables.depth_bin}
    write_arrays(path, {"first_failed": tables.first_failed}, arrays)


def _read(path: Path) -> CrackTables:
    header, arrays = read_arrays(path)
    size = len(arrays["initial"])
    stacked = sparse.csr_array((arrays["values"], (arrays["rows"], arrays["columns"])))
    stacked.resize((stacked.shape[0], size))
    transitions = [stacked[top : top + size] for top in range(0, stacked.shape[0], size)]
    return CrackTables(arrays["initial"], transitions, arrays["depth_bin"], header["first_failed"])
