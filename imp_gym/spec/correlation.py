"""Dependence between components."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Discriminator, Field, Tag, field_validator, model_validator

from .base import Strict

Coefficient = Annotated[
    Annotated[float, Tag("<number>")] | Annotated[list[list[float]], Tag("<matrix>")],
    Discriminator(lambda value: "<matrix>" if isinstance(value, list | tuple) else "<number>"),
]
PARAMETERS = ("initial", "stress", "exponent", "ln_c", "rate")


class Correlation(Strict):
    """Correlation of each parameter's normal scores: one number for all pairs, or a matrix."""

    initial: Coefficient = 0.0
    """Initial crack depth, or initial condition."""
    stress: Coefficient = 0.0
    exponent: Coefficient = 0.0
    ln_c: Coefficient = 0.0
    rate: Coefficient | None = None
    """Of corrosion, or the rank of a sampled path by its severity."""
    factors: int = Field(default=2, ge=1, le=4)
    """How many common factors are fitted to a matrix."""
    nodes: int | None = Field(default=None, ge=2, le=400)
    """States of each factor. By default it follows from the correlation."""
    reach: float | None = Field(default=None, ge=2, le=10)
    """Spaces the `nodes` evenly, out to this many standard deviations."""

    @model_validator(mode="after")
    def _reach_needs_nodes(self) -> Self:
        if self.reach and (self.nodes or 0) < 2 * self.reach:
            raise ValueError(f"reach {self.reach:g} needs at least {2 * self.reach:g} nodes")
        return self

    @field_validator(*PARAMETERS)
    @classmethod
    def _is_correlation(cls, value: Any) -> Any:
        if not isinstance(value, list):
            if value is not None and not 0 <= value < 1:
                raise ValueError(f"rho must lie in [0, 1), got {value}")
            return value
        if not value or any(len(row) != len(value) for row in value):
            raise ValueError("rho is no correlation matrix: it is not square")
        matrix = np.array(value)
        if not np.allclose(matrix, matrix.T, atol=1e-9):
            raise ValueError("rho is no correlation matrix: it is not symmetric")
        if not np.allclose(np.diag(matrix), 1, atol=1e-9):
            raise ValueError("rho is no correlation matrix: its diagonal is not 1")
        if np.abs(matrix - np.eye(len(matrix))).max() >= 1:
            raise ValueError("rho is no correlation matrix: entries must lie in (-1, 1)")
        if np.linalg.eigvalsh(matrix)[0] < -1e-9:
            raise ValueError("rho is no correlation matrix: it is not positive semi-definite")
        return value

    @property
    def correlated(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in PARAMETERS if getattr(self, name)}
