"""What follows from a history: the state to go on from, and the years behind it."""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..model import Model
from ..problem.events import component_events
from ..problem.history import History
from ..problem.history_check import completed
from .batch import Batch, Start


def start_after(model: Model, history: History | None) -> Start:
    """The posterior after a history, or the prior."""
    batch = Batch(model, 1)
    year = batch.observe()
    if history is not None and len(history := completed(model, history)):
        if len(history) == model.horizon:
            raise InputError("history: covers the whole service life, so no year is left")
        year = batch.replay(history)
        year.costs[:] = year.reward[:] = 0
    return Start(batch, year)


def failure_by_factor(model: Model, history: History, years: int) -> np.ndarray:
    """[time 0..years, component, factor state]: failure given the whole of a completed history.

    Times after the history are predictions, with nothing more done.
    """
    failure = np.empty((years + 1, model.size, len(model.hierarchy.weights)))
    for i, events in enumerate(component_events(model.actions, history, years)):
        first = int(model.actions.first_step[i])
        own = [event._replace(step=event.step - first) for event in events if event.step >= first]
        failure[:, i] = model.backend.smooth(i, own)[np.maximum(np.arange(years + 1) - first, 0)]
    return failure


class Smoothed(NamedTuple):
    component: np.ndarray  # [time, component]
    system: np.ndarray  # [time]


def smoothed(batch: Batch, history: History, years: int) -> Smoothed:
    """`failure_by_factor` as probabilities, for a batch of one that has lived that history."""
    model, weights = batch.model, batch.factor_weights[0]
    failure = failure_by_factor(model, history, years)
    marginal = np.minimum(failure @ weights, 1)
    if model.accounting == "published":
        return Smoothed(marginal, model.system.failure_probability(marginal))
    system = model.system.failure_probability(failure, np.tile(weights, (years + 1, 1)))
    return Smoothed(marginal, system)
