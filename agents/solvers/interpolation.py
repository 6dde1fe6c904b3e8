"""A belief as a mixture of nearby beliefs, and what is left over."""

import numpy as np
from scipy import sparse
from scipy.optimize import nnls
from scipy.spatial import KDTree

_NEIGHBOURS = 16
_DIRECTIONS = 24
_SEARCHED_DIRECTIONS = 6
_SAMPLE = 300


def mixtures(targets: np.ndarray, points: np.ndarray, stakes: np.ndarray) -> sparse.csr_array:
    """Weights [target, point] >= 0 with weights @ points close to the (unnormalised) targets.

    `stakes[state]` says how much a misfit in each state matters.
    """
    mass = targets.sum(1, keepdims=True)
    wanted, offered = targets / np.maximum(mass, 1e-300) * stakes, points * stakes
    sample = np.vstack([rows[:: len(rows) // _SAMPLE + 1] for rows in (wanted, offered)])
    sample /= np.maximum(np.linalg.norm(sample, axis=1, keepdims=True), 1e-300)
    directions = np.linalg.svd(sample, full_matrices=False)[2][:_DIRECTIONS].T
    wanted, offered = wanted @ directions, offered @ directions
    count = min(_NEIGHBOURS, len(points))
    tree = KDTree(offered[:, :_SEARCHED_DIRECTIONS])
    near = tree.query(wanted[:, :_SEARCHED_DIRECTIONS], count)[1].reshape(len(targets), count)
    weights = np.zeros(near.shape)
    for row, (neighbours, target) in enumerate(zip(near, wanted, strict=True)):
        try:
            weights[row] = nnls(offered[neighbours].T, target, maxiter=200)[0]
        except RuntimeError:  # any weights give a valid bound, only a looser one
            weights[row, 0] = 1
    starts = count * np.arange(len(targets) + 1)
    shape = len(targets), len(points)
    mixed = sparse.csr_array(((weights * mass).ravel(), near.ravel(), starts), shape=shape)
    mixed.eliminate_zeros()
    return mixed
