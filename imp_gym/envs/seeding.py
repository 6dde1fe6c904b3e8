"""Where the episodes of a vector environment get their random numbers."""

from typing import Any

import numpy as np
from gymnasium.utils import seeding

from ..errors import InputError, whole_number
from .adapter import episode_seeds


class LifeSeeds:
    """Episodes draw on the batch's generator, except those that were given a seed of their own."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._generators: dict[int, np.random.Generator] = {}

    def reseed(self, seed: Any, rows: np.ndarray) -> int | None:
        """Apply the `seed` of a reset to `rows`. Returns the seed of the batch's generator."""
        if seed is None:
            return None
        if not (isinstance(seed, list | tuple | range) or np.ndim(seed)):
            seed = whole_number("seed", seed, 0)
            for row in rows.tolist():
                self._generators.pop(row, None)
            return seed
        if len(seed) != self._count:
            raise InputError(f"seed: a list needs {self._count} seeds, one a life; got {len(seed)}")
        seeds = [None if one is None else whole_number("seed", one, 0) for one in seed]
        for row in rows.tolist():
            if seeds[row] is not None:
                self._generators[row] = seeding.np_random(seeds[row])[0]
        return None

    def draw(self, shared: np.random.Generator, rows: np.ndarray) -> np.ndarray:
        """The seed of the next episode in each of `rows`."""
        if not self._generators:
            return episode_seeds(shared, len(rows))
        generators = (self._generators.get(row, shared) for row in rows.tolist())
        return np.concatenate([episode_seeds(generator, 1) for generator in generators])
