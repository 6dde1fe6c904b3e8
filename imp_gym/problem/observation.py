"""Named views of the flat observation."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate
from math import prod
from typing import NamedTuple

import numpy as np

OUTLOOK_YEARS = (1, 2, 3, 8)


class ObservationView(NamedTuple):
    """Views into an observation, with its leading axes. All values lie in [0, 1]."""

    belief: np.ndarray
    """[component, state]: marginal probabilities of the depth bins or ratings."""
    age: np.ndarray
    """[component]: years since new or repaired, over the horizon."""
    outcome: np.ndarray
    """[component]: of last year's inspection, (index + 1) / outcomes. So 0 is not inspected, and
    for a detection method 0.5 is nothing found and 1 detected. A thickness reading is 1."""
    size: np.ndarray
    """[component]: last year's measured depth or wall loss, over the critical one. Empty if none
    are measured."""
    outlook: np.ndarray
    """[component, 4]: failure probability 1, 2, 3 and 8 years on. Empty for the chain filter,
    where belief and age determine it."""
    factors: np.ndarray
    """[factor state]: probabilities of `model.factor_scores`. Empty without correlation."""
    system_failure_probability: np.ndarray
    survival: np.ndarray
    """The chance that no collapse has ended the life. 1 unless the risk is `annual_terminal`."""
    time: np.ndarray
    """Years gone by, over the horizon."""
    action: np.ndarray
    """[component]: last year's, over the highest. Empty with one method and one repair."""
    monitoring: np.ndarray
    """[component]: its last outcome, scaled as `outcome` is. Empty without monitoring."""
    due: np.ndarray
    """[component]: the coming year needs 0 nothing, 0.5 an inspection, 1 a repair. This and the
    parts after it are empty without limits."""
    target_use: np.ndarray
    """[component]: p / (p + target) for the coming year's annual failure probability p."""
    inspection_clock: np.ndarray
    """[component]: the share of its longest inspection interval that has gone by."""
    repair_clock: np.ndarray
    """[component]: 0 without an unrepaired finding, rising to 1 in the last year to repair it."""
    budget_left: np.ndarray
    """[1]: its share; 1 without a budget."""
    period_left: np.ndarray
    """[1]: the share of the budget's period."""
    system_target_use: np.ndarray
    """[1]: as `target_use`, if nothing is done."""


class Offsets(NamedTuple):
    """Where each part begins, in their order. A part that is left out ends where it begins."""

    belief: int
    age: int
    outcome: int
    size: int
    outlook: int
    action: int
    monitoring: int
    factors: int
    system_failure_probability: int
    survival: int
    time: int
    due: int
    target_use: int
    inspection_clock: int
    repair_clock: int
    budget_left: int
    period_left: int
    system_target_use: int


#: The parts with a value or a row for each component; the others are shared.
COMPONENT_LIMITS = ("due", "target_use", "inspection_clock", "repair_clock")
SHARED_LIMITS = ("budget_left", "period_left", "system_target_use")
COMPONENT_PARTS = Offsets._fields[: Offsets._fields.index("factors")] + COMPONENT_LIMITS
SHARED_PARTS = tuple(name for name in Offsets._fields if name not in COMPONENT_PARTS)


class Outlook(NamedTuple):
    """What an observation implies, if nothing more is done."""

    failure: np.ndarray
    """[episode, component, time]: now, and then `OUTLOOK_YEARS` on."""
    severity: np.ndarray
    """[episode, component, method]: the mean outcome of an inspection next year, from 0 to 1.
    For a detection method that is the chance of detection."""


class LastYear(NamedTuple):
    """An observation's scaled values as whole numbers again, [..., component]."""

    method: np.ndarray
    """The action that inspected, or 0."""
    outcome: np.ndarray
    """Its index, or -1."""
    monitoring: np.ndarray
    """The index of monitoring's outcome, or -1."""


@dataclass(frozen=True)
class ObservationLayout:
    components: int
    states: int
    has_sizes: bool
    has_outlook: bool
    has_actions: bool
    has_monitoring: bool
    factor_states: int
    #: Their parts come last, so that what comes before is the observation without limits.
    has_limits: bool = False

    @cached_property
    def _shapes(self) -> dict[str, tuple[int, ...]]:
        count = self.components
        shapes: dict[str, tuple[int, ...]] = {
            "belief": (count, self.states),
            "age": (count,),
            "outcome": (count,),
            "size": (count * self.has_sizes,),
            "outlook": (count, len(OUTLOOK_YEARS) * self.has_outlook),
            "action": (count * self.has_actions,),
            "monitoring": (count * self.has_monitoring,),
            "factors": (self.factor_states,),
            **dict.fromkeys(COMPONENT_LIMITS, (count * self.has_limits,)),
            **dict.fromkeys(SHARED_LIMITS, (int(self.has_limits),)),
        }
        return {name: shapes.get(name, ()) for name in Offsets._fields}

    @cached_property
    def offsets(self) -> Offsets:
        return Offsets(*list(accumulate(map(prod, self._shapes.values()), initial=0))[:-1])

    @cached_property
    def size(self) -> int:
        return sum(map(prod, self._shapes.values()))

    @cached_property
    def size_with_limits(self) -> int:
        return replace(self, has_limits=True).size

    def view(self, observation: np.ndarray) -> ObservationView:
        lead, parts = observation.shape[:-1], {}
        for (name, shape), first in zip(self._shapes.items(), self.offsets, strict=True):
            part = observation[..., slice(first, first + prod(shape)) if shape else first]
            parts[name] = part.reshape(*lead, *shape) if len(shape) > 1 else part
        return ObservationView(**parts)
