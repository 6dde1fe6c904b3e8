"""Condition ratings that move by given transition matrices."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field, field_validator, model_validator
from scipy import sparse

from ..spec.base import Name, Probability, Strict, check_probabilities, keyword, validated
from ..spec.maintenance import MAX_RATINGS, Monitoring, Repair
from .law import FIRST_YEARS, STATE_ORDER, Law, Transitions, normalised

if TYPE_CHECKING:
    from ..spec.structure import Spec


class _StayProbabilities(Strict):
    by_age: dict[
        Annotated[int, Field(ge=0, le=200)],
        Annotated[list[Probability], Field(min_length=1, max_length=399)],
    ]


class Markov(Law):
    """Condition states from best to worst. The last state is failure."""

    model: Literal["markov"]
    states: list[Name] | None = None
    """Their names, by which records and reports give a rating."""
    initial: list[Probability] = Field(min_length=2, max_length=400)
    matrices: list[list[list[Probability]]] = Field(min_length=1)
    """One matrix, or one per year of age (the last serves all later ages). Rows are from-states."""
    after_repair: list[Probability] | None = None
    """Defaults to `initial`."""

    since_format: ClassVar[int] = 1

    @classmethod
    def _from_shorthand(cls, data: Any) -> Any:
        """`stay_probabilities` stands for `matrices` whose states fall by at most one a year."""
        keys = {keyword(key): key for key in data} if isinstance(data, dict) else {}
        if "stay_probabilities" not in keys:
            return data
        if "matrices" in keys:
            raise ValueError("give matrices or stay_probabilities, not both")
        data = dict(data)
        given = data.pop(keys["stay_probabilities"])
        by_age = validated(
            _StayProbabilities,
            {"by_age": given if isinstance(given, dict) else {0: given}},
            "stay_probabilities",
        ).by_age
        if 0 not in by_age:
            raise ValueError("stay_probabilities must begin with age 0")
        rows = (by_age[max(a for a in by_age if a <= age)] for age in range(max(by_age) + 1))
        return data | {
            "matrices": [
                (np.diag([*row, 1]) + np.diag(1 - np.array(row), 1)).tolist() for row in rows
            ]
        }

    @classmethod
    def __get_pydantic_json_schema__(cls, schema: Any, handler: Any) -> Any:
        whole = handler(schema)
        own = handler.resolve_ref_schema(whole)
        own["properties"]["stay_probabilities"] = {
            "type": ["array", "object"],
            "description": "In place of `matrices`: the chance to keep each state but the last "
            "for a year, or that for each age from which it holds.",
        }
        own["required"] = [key for key in own["required"] if key != "matrices"]
        return whole

    @field_validator("matrices", mode="before", json_schema_input_type=list[list[Any]])
    @classmethod
    def _single_matrix(cls, value: Any) -> Any:
        first_row = value[0] if isinstance(value, list) and value else None
        if isinstance(first_row, list) and first_row and not isinstance(first_row[0], list):
            return [value]
        return value

    @model_validator(mode="after")
    def _stochastic(self) -> Self:
        size = len(self.initial)
        rows = {"initial": self.initial, "after_repair": self.after_repair or self.initial}
        for number, matrix in enumerate(self.matrices, start=1):
            if len(matrix) != size:
                raise ValueError(f"matrices[{number}] has {len(matrix)} rows for {size} states")
            rows |= {f"matrices[{number}] row {i}": row for i, row in enumerate(matrix, start=1)}
        for name, row in rows.items():
            check_probabilities(name, row, size)
        if self.states and len(self.states) != size:
            raise ValueError(f"states has {len(self.states)} names for {size} states")
        if len({name.casefold() for name in self.ratings}) != size:
            raise ValueError("states has the same name twice")
        return self

    @property
    def ratings(self) -> list[str]:
        return self.states or [f"state {number}" for number in range(1, self.state_count + 1)]

    @property
    def correlated_parameters(self) -> tuple[str, ...]:
        return ("initial",)

    @property
    def state_count(self) -> int:
        return len(self.initial)

    def as_chain(self, horizon_years: int) -> Transitions:
        return Transitions(
            initial=normalised(self.initial),
            after_renewal=normalised(self.after_repair or self.initial),
            matrices=[sparse.csr_array(matrix) for matrix in normalised(self.matrices)],
            level=np.arange(self.state_count),
            first_failed=self.state_count - 1,
        )

    @property
    def needs_chain(self) -> str:
        return "a markov model, which has no crack growth,"

    def method_misfit(self, method: Monitoring) -> str | None:
        states = self.state_count
        if method.thickness_error_mm:
            return "has thickness_error_mm, and ratings have no thickness"
        if method.reports == "exact":
            return f"can report at most {MAX_RATINGS} states" if states > MAX_RATINGS else None
        if method.reports:
            rows = len(method.reports)
            return f"has {rows} rows of reports for {states} states" if rows != states else None
        if not method.detection or len(method.detection.by_state or []) != states:
            return f"needs a detection table of {states} states, or reports"
        return "has measures_size, which needs crack growth" if method.measures_size else None

    def repair_misfit(self, repair: Repair) -> str | None:
        if repair.matrix and len(repair.matrix) != self.state_count:
            return f"has a matrix of {len(repair.matrix)} rows for {self.state_count} states"
        if repair.keeps_parameters:
            needs = "corrosion" if repair.effect == "same_rate" else "crack growth"
            return f"has the effect '{repair.effect}', which needs {needs}"
        return None

    def outcome_names(self, method: Monitoring) -> list[str]:
        if not method.reports:
            return super().outcome_names(method)
        if method.outcomes:
            return method.outcomes
        if method.reports == "exact" or len(method.reports[0]) == self.state_count:
            return self.ratings
        return [f"outcome {number}" for number in range(1, len(method.reports[0]) + 1)]

    def likely_mistakes(self, spec: "Spec") -> Iterator[str]:
        return iter(_mistakes(self, spec.horizon_years))


def _mistakes(model: Markov, horizon: int) -> list[str]:
    matrices = np.array(model.matrices)
    healing = np.tril(matrices, -1)
    if model.initial[-1] > 0.5:
        heals = " and then heals unaided" * bool(healing.any())
        return [f"a component most likely starts failed{heals}; {STATE_ORDER}"]
    if healing.any() and not np.triu(matrices, 1).any():
        return [
            f"states heal unaided and never worsen; rows are the from-states, and {STATE_ORDER}"
        ]
    found = []
    if healing.any():
        at, worse, better = np.unravel_index(healing.argmax(), healing.shape)
        found.append(
            f"state {worse + 1} heals unaided to state {better + 1}, with probability "
            f"{healing.max():g} in matrices[{at + 1}]; does the matrix include repairs, or are "
            "the states not in order from best to worst?"
        )
    if model.after_repair and model.after_repair[-1] > 0.5:
        found.append(f"after_repair most likely leaves a component failed; {STATE_ORDER}")
    belief = np.array(model.initial)
    for age in range(min(FIRST_YEARS, horizon)):
        belief = belief @ matrices[min(age, len(matrices) - 1)]
    if belief[-1] > 0.9:
        found.append(
            f"failure is almost sure within the first years ({belief[-1]:.0%} by year {age + 1}); "
            "is the matrix for a longer period than one year, or are its columns out of order?"
        )
    return found
