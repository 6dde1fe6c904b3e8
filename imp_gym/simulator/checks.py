"""What the simulator refuses."""

from typing import Any

import numpy as np

from ..errors import InputError, real_number
from ..kernels.year import all_known
from ..model import Model
from ..problem.actions import ActionTable


class ImpossibleFindings(InputError):
    def __init__(self, model: Model, step: int, component: int) -> None:
        self.step, self.component = step, component
        super().__init__(
            f"year {step + model.spec.first_year}, component '{model.names[component]}': "
            "the model gives this observation a probability of zero"
        )


def checked_actions(table: ActionTable, actions: Any, shape: tuple[int, ...]) -> np.ndarray:
    """Actions of the given shape, as the kernels take them: [episode, component]."""
    try:
        given = np.asarray(actions)
    except (ValueError, TypeError):
        raise InputError(f"action: must be an array of shape {shape}") from None
    if given.shape != shape:
        raise InputError(f"action: must have shape {shape}, got {given.shape}")
    if given.dtype != np.int64 or not given.flags.carray:
        if given.dtype.kind not in "iuf" or (
            given.dtype.kind == "f" and not np.isin(given, range(len(table))).all()
        ):
            raise _unknown_action(table, given)
        given = np.array(given, np.int64, order="C")
    given = given.reshape(-1, len(table.allowed))
    if not all_known(given, len(table)):
        raise _unknown_action(table, given)
    return given


def repair_threshold(model: Model, value: Any) -> float | None:
    """An episode's own size above which detections are repaired at once."""
    if value is None:
        return None
    if not (model.actions.follow_up.any(0) & model.actions.measures_size).any():
        raise InputError("repair_threshold_mm: needs measured sizes and immediate repairs")
    return real_number("repair_threshold_mm", value, 0)


def _unknown_action(table: ActionTable, actions: np.ndarray) -> InputError:
    known = tuple(range(len(table)))
    wrong = [a for a in actions.ravel().tolist() if isinstance(a, bool) or a not in known]
    return InputError(f"action: must be {table.describe()}, got {(wrong or [actions])[0]!r}")
