"""Which year it is, and when an inspection comes too late."""

import numpy as np

from imp_gym import Model
from imp_gym.problem.observation import ObservationView


def steps_of(model: Model, view: ObservationView) -> np.ndarray:
    """[episode]: the coming year, counted from 0."""
    return np.minimum(np.rint(view.time * model.horizon).astype(int), model.horizon - 1)


def leaves_time_to_act(model: Model, step: np.ndarray) -> np.ndarray:
    """An inspection sees the end of its year, so one in the last year can change nothing."""
    return step < model.horizon - 1
