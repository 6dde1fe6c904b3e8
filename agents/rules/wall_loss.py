"""When a rule repairs a component whose thickness is read, since no reading is a finding."""

import math
from typing import NamedTuple

import numpy as np

from imp_gym import Model
from imp_gym.problem.observation import ObservationView

from .grid_search import Axis

#: Our choice: putting a repair off for a year saves about this share of its cost.
_SAVED_A_YEAR = 0.1
#: The outlook has no single year further on.
LONGEST_LOOK_AHEAD = 2


class WallLossRule(NamedTuple):
    """None stands for the usual value, until a search has chosen."""

    repair_probability: float | None = None
    """Repair once the probability of having failed by the coming year's end passes this."""
    repair_look_ahead: int | None = None
    """In a year with such a repair, also repair what would pass it so many years later."""

    def axes(self, model: Model) -> dict[str, Axis]:
        """Of the values that are open."""
        middle = round(4 * math.log10(_break_even(model)))
        steps = [float(f"{10 ** (n / 4):.2g}") for n in range(middle - 6, min(middle + 8, 0))]
        look_aheads = range(LONGEST_LOOK_AHEAD + 1)
        axes = {
            "repair_probability": Axis(steps, coarse=steps[4::3], logarithmic=True),
            "repair_look_ahead": Axis(look_aheads, coarse=[0]),
        }
        return {key: axis for key, axis in axes.items() if getattr(self, key) is None}

    def probability(self, model: Model) -> float:
        return self.repair_probability or _break_even(model)

    def due(self, model: Model, view: ObservationView) -> np.ndarray:
        """[episode, component]"""
        is_read = model.actions.reads_thickness.any(1, keepdims=True)
        over = (model.outlook(view).failure > self.probability(model)) & is_read
        is_held = over[..., 1].any(1, keepdims=True)
        return over[..., 1 + (self.repair_look_ahead or 0)] & is_held


def _break_even(model: Model) -> float:
    """The probability at which a year's risk equals what waiting that year saves."""
    repair = model.actions.cost[:, model.actions.repairs].max() + model.spec.costs.campaign / 2
    return float(np.clip(_SAVED_A_YEAR * repair / max(model.spec.costs.failure, 1e-30), 1e-8, 0.1))
