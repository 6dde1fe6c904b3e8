"""What follows from a history: the state to go on from, and the years behind it."""

import warnings
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..inference.kinds import component_kinds, too_few_samples
from ..model import Model
from ..problem.history import History
from ..problem.history_check import completed
from ..problem.history_events import timelines
from .batch import Batch, Start


def start_after(model: Model, history: History | None) -> Start:
    """The posterior after a history, or the prior."""
    batch = Batch(model, 1)
    year = batch.observe()
    if history is not None and len(history := completed(model, history)):
        if len(history) == model.horizon:
            raise InputError("history: covers the whole service life, so no year is left")
        year = batch.replay(history)
        warn_of_too_few_samples(model, history)
        year.costs[:] = year.reward[:] = 0
    return Start(batch, year)


def failure_by_factor(model: Model, history: History, years: int) -> np.ndarray:
    """[time 0..years, component, factor state]: failure given the whole of a completed history.

    Times after the history are predictions, with nothing more done.
    """
    each = enumerate(timelines(model.actions, history))
    return np.stack([model.backend.smooth(i, timeline, years) for i, timeline in each], axis=1)


def warn_of_too_few_samples(model: Model, history: History) -> None:
    """Of a completed history."""
    if any(law.is_table for law in model.spec.used_deterioration().values()):
        kinds, numbers = component_kinds(model.spec, model.actions)
        each = [kinds[number] for number in numbers], timelines(model.actions, history)
        for sentence in too_few_samples(model.names, *each).values():
            warnings.warn(sentence, stacklevel=4)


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
