"""Beliefs after the commonest histories, computed once for all components and episodes.

Given the factors, a belief depends on nothing but its own component's history. Most histories
hold no more than a few inspections that found nothing.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from ...kernels.chain_arrays import AFTER_SOURCE, AFTER_YEAR, UNSHARED
from ...kernels.lanes import aligned_zeros
from ...problem.codes import CLEAN
from .chain import Chain

_MOST_BYTES = 8_000_000


class SharedBeliefs(NamedTuple):
    """The first rows are the priors. g is the factor state, padded to `width`."""

    beliefs: np.ndarray  # [row, state, g]
    successors: np.ndarray  # [row, after a year / a source's clean finding] -> row, or UNSHARED
    evidence: np.ndarray  # [row, g] = p(clean | g) of the inspection that led to the row


def share_beliefs(
    priors: list[tuple[Chain, np.ndarray]], methods: range, states: int, width: int, horizon: int
) -> SharedBeliefs:
    """`priors` hold each chain with its p[factor state, state] at age 0."""
    most_rows = _MOST_BYTES // (8 * len(priors) * states * width)
    allowed, rows = _inspections_by_age(horizon, len(methods), most_rows)
    rows *= len(priors)
    table = SharedBeliefs(
        aligned_zeros((rows, states, width)),
        np.full((rows, AFTER_SOURCE + methods.stop), UNSHARED),
        aligned_zeros((rows, width)),
    )
    free = len(priors)

    def add(parents: np.ndarray, event: int) -> np.ndarray:
        nonlocal free
        table.successors[parents, event] = children = free + np.arange(len(parents))
        free += len(parents)
        return children

    for first, (chain, prior) in enumerate(priors):
        beliefs = table.beliefs[:, : chain.size, : len(prior)]
        beliefs[first] = prior.T
        present, inspections = np.array([first]), np.array([0])
        for age, most in enumerate(allowed):
            present, inspections = present[inspections <= most], inspections[inspections <= most]
            grown = add(present, AFTER_YEAR)
            beliefs[grown] = chain.transition(age).toarray().T @ beliefs[present]
            parents, counted = grown[inspections < most], inspections[inspections < most] + 1
            present = grown
            for method in (m for m in methods if len(chain.likelihoods.get(m, ())) > 1):
                clean = add(parents, AFTER_SOURCE + method)
                joint = beliefs[parents] * chain.likelihood(method, CLEAN)[:, None]
                table.evidence[clean, : len(prior)] = evidence = joint.sum(1)
                beliefs[clean] = joint / np.where(evidence > 1e-300, evidence, np.inf)[:, None]
                present, inspections = np.r_[present, clean], np.r_[inspections, counted]
    return table


def _inspections_by_age(horizon: int, methods: int, most_rows: int) -> tuple[list[int], int]:
    """How many inspections a shared history may hold at each age from 1, and the rows needed."""
    allowed, rows = [-1] * horizon, 1
    for inspections in range(horizon + 1):
        for age in range(1, horizon + 1):
            histories = comb(age, inspections) * methods**inspections
            if rows + histories > most_rows:
                return [most for most in allowed if most >= 0], rows
            rows += histories
            allowed[age - 1] = inspections
    return allowed, rows
