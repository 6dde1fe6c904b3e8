"""What every law of deterioration offers. The rest of the engine knows a law through this alone.

A law is also its own part of a spec. To write one, subclass `DamageLaw`, which derives most of
this from three members.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Self, get_args

import numpy as np
from scipy import sparse

from ..spec.base import Strict
from ..spec.component import Component
from ..spec.maintenance import Monitoring, Repair

if TYPE_CHECKING:
    from ..spec.structure import Spec

#: Every law, by the name that a spec gives as `model`.
LAWS: dict[str, type["Law"]] = {}
#: For `likely_mistakes`: failure within so many years points to a slip.
FIRST_YEARS = 3
STATE_ORDER = "states must run from best to worst, with failure last; is their order reversed?"


def normalised(probabilities: list) -> np.ndarray:
    """A spec's rows add up to 1 only within rounding."""
    return np.array(probabilities) / np.sum(probabilities, axis=-1, keepdims=True)


class Transitions(NamedTuple):
    """A law as a Markov chain over states from the best to the worst."""

    initial: np.ndarray
    """[state]: its probability in a new component."""
    after_renewal: np.ndarray
    """[state]: the same after a repair that renews."""
    matrices: list[sparse.csr_array]
    """[age][from, to]; the last serves all later ages."""
    level: np.ndarray
    """[state]: its rating, or its bin of damage."""
    first_failed: int
    """This state and all after it count as failed."""
    damage_mm: np.ndarray | None = None
    """[state, (low, high)]; None for ratings."""

    @staticmethod
    def matrix_from(joint: np.ndarray) -> sparse.csr_array:
        """From the probability of each pair of states. A state that is never reached stays put."""
        joint = joint + np.diag(joint.sum(1) == 0)
        return sparse.csr_array(joint / joint.sum(1, keepdims=True))


class Law(Strict):
    """How one component deteriorates."""

    if TYPE_CHECKING:
        #: Each law declares this field, with its own name as a `Literal`.
        model: Any

    #: The oldest format of specs that has this law. Naming the law implies that format.
    since_format: ClassVar[int] = 2
    #: Whether it is a finite table of samples, which records can exhaust.
    is_table: ClassVar[bool] = False
    #: The keys of a component that the law reads, and the field of the law that each replaces.
    component_keys: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def __pydantic_init_subclass__(cls, **keywords: Any) -> None:
        if field := cls.model_fields.get("model"):
            LAWS[get_args(field.annotation)[0]] = cls

    # What it is.

    @property
    def ratings(self) -> list[str] | None:
        """The names of its states, if it is a chain of ratings and has no damage in mm."""
        return None

    @property
    def critical_mm(self) -> float:
        """The damage at which it has failed. NaN for ratings."""
        return np.nan

    @property
    def original_wall_mm(self) -> float:
        """A thickness reading shows this less the damage. NaN if damage thins no wall."""
        return np.nan

    @property
    def correlated_parameters(self) -> tuple[str, ...]:
        """The keys of a spec's `correlation` that act on it."""
        raise NotImplementedError

    @property
    def unseen_renewal(self) -> float:
        """The yearly probability that a failed component is replaced without a record."""
        return 0.0

    # As a Markov chain.

    @property
    def state_count(self) -> int:
        """An upper bound on the states of its chain."""
        raise NotImplementedError

    def as_chain(self, horizon_years: int) -> Transitions:
        raise NotImplementedError

    @property
    def needs_chain(self) -> str | None:
        """What in it the static filter cannot serve, as the subject of a sentence."""
        return None

    def for_audit(self) -> Self | None:
        """The form in which a filter follows it most exactly; None if no filter is exact for it."""
        return self

    # In a spec.

    @classmethod
    def with_files_read(cls, data: dict[str, Any], folder: Path) -> dict[str, Any]:
        """Its keys as a spec gives them, with each file's content in the place of its name."""
        return data

    def method_misfit(self, method: Monitoring) -> str | None:
        """Why that method cannot be used on it, as the end of a sentence."""
        raise NotImplementedError

    def repair_misfit(self, repair: Repair) -> str | None:
        """Why that repair cannot be used on it, as the end of a sentence."""
        raise NotImplementedError

    def outcome_names(self, method: Monitoring) -> list[str]:
        """From the best outcome to the worst."""
        return ["measured"] if method.thickness_error_mm else ["none", "detected"]

    def for_component(self, component: Component, spec: "Spec") -> Self:
        """With that component's own values. A ValueError says what is wrong with them."""
        keys = self.component_keys
        own = {keys[key]: getattr(component, key) for key in keys if getattr(component, key)}
        return self.model_copy(update=own) if own else self

    def check(self) -> None:
        """Of a component's law: raises a ValueError if its values do not go together."""

    def usual_values(self, spec: "Spec") -> dict[str, Any]:
        """For each of `component_keys`, what holds where a component does not give it."""
        return {key: getattr(self, field) for key, field in self.component_keys.items()}

    def likely_mistakes(self, spec: "Spec") -> Iterator[str]:
        """Values that are valid but plainly mistaken, each with its likely cause."""
        return iter(())

    def median_life_years(self) -> float:
        """Until failure, with every parameter at its median; 0 where that says nothing."""
        return 0.0

    @property
    def is_calibrated(self) -> bool:
        """Whether it depends on the spec's `design_life_years`."""
        return False

    def calibrated(self, design_life_years: int) -> "Law":
        """The law that is computed with, if the spec gives only something to fit it to."""
        return self

    # In a report.

    def description(self, spec: "Spec") -> dict[str, Any]:
        """The values behind one component's figures, under keys that state their units."""
        return {}

    def overridden_inputs(self, name: str, of_components: Sequence[Self]) -> Iterator[str]:
        """Which given values have no effect, as sentences without a final full stop."""
        return iter(())
