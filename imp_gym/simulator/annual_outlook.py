"""Year-by-year failure probabilities ahead of an observation, for rules that plan by due dates.

On the chain they are exact. The static filter's observation holds four points of the forecast: the
years between them follow a power law, and an inspection's effect is that on a crack of the prior.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..deterioration.kind import Kind
from ..inference.chain.chain import Chain
from ..inference.kinds import component_kinds
from ..model import Model
from ..problem.codes import CLEAN, NOTHING
from ..problem.observation import ObservationView
from ..reliability.annual import UNRESOLVED_IN_SINGLE, annual_probability
from . import start_after

YEARS_AHEAD = 12
_POWERS = np.linspace(-4, 12, 65)


class YearsAhead(NamedTuple):
    """[episode, component, year], from the coming year on."""

    failed: np.ndarray  # by the year's end
    rise: np.ndarray  # within it

    @property
    def annual(self) -> np.ndarray:
        return annual_probability(self.rise, 1 - self.failed + self.rise, UNRESOLVED_IN_SINGLE)


def years_ahead(
    model: Model, view: ObservationView, method: int = NOTHING, years: int = YEARS_AHEAD
) -> YearsAhead:
    """If nothing is done, or if that method shows its best outcome at the coming year's end."""
    ages = np.rint(view.age * model.horizon).astype(int)
    # Probabilities of the outcome; with it, of having failed already, and of failing in each year.
    if model.spec.filter == "chain":
        masses = np.zeros((*ages.shape, 2 + years), np.float32)
        for i in range(model.size):
            forms = _chain_forms(model.chain(i), model.horizon, method)[ages[:, i], : 2 + years]
            masses[:, i] = np.einsum("efs,es->ef", forms, view.belief[:, i, : forms.shape[2]])
    else:
        masses = _static_masses(model, view, ages, method)[..., : 2 + years]
    masses = masses[..., 1:] / np.maximum(masses[..., :1], 1e-30)
    return YearsAhead(masses.cumsum(2)[..., 1:].clip(0, 1), masses[..., 1:].clip(0, 1))


def annual_after_repair(model: Model, view: ObservationView, repair: int) -> np.ndarray:
    """[episode, component]: in the year after that repair, where it is open.

    On the static filter, a repair that succeeds counts as leaving a new component.
    """
    annual = np.ones(view.age.shape)
    if model.spec.filter != "chain":
        idle, new = years_ahead(model, view, years=1), _when_new(model)
    for i in np.flatnonzero(model.actions.allowed[:, repair]).tolist():
        if model.spec.filter == "chain":
            chain = model.chain(i)
            belief = chain.effects[repair].on(view.belief[:, i, : chain.size])
            failing, sound = belief @ chain.failure_rise(0), belief @ (1 - chain.failed)
        else:
            own = model.actions.components[i].repairs[repair]
            rise, stays = idle.rise[:, i, 0], 1 - own.success
            failing = stays * rise + own.success * new[i] * (own.effect != "perfect")
            sound = 1 - stays * (idle.failed[:, i, 0] - rise)
        annual[:, i] = annual_probability(failing, sound, UNRESOLVED_IN_SINGLE)
    return annual


@lru_cache(maxsize=32)
def _when_new(model: Model) -> np.ndarray:
    """[component]: the chance to fail in the first year."""
    view = model.view(start_after(model, None).year.observation)
    return years_ahead(model, view, years=1).rise[0, :, 0]


@lru_cache(maxsize=2048)
def _chain_forms(chain: Chain, horizon: int, method: int) -> np.ndarray:
    """[age, mass, state]"""
    looks = method != NOTHING and method in chain.likelihoods
    seen = chain.likelihood(method, CLEAN) if looks else np.ones(chain.size)
    ages = range(max(horizon + 2, len(chain.transitions)))
    rises = chain.ahead([chain.failure_rise(age) for age in ages], YEARS_AHEAD - 2)
    now = np.tile([np.ones(chain.size), chain.failed], (len(ages), 1, 1))
    at_years_end = np.hstack([now, rises.swapaxes(0, 1)]) * seen
    outcome, failed, *later = chain.ahead(at_years_end, 1)[1, : horizon + 1].swapaxes(0, 1)
    before = chain.failed * failed
    return np.stack([outcome, before, failed - before, *later], axis=1).astype(np.float32)


def _static_masses(
    model: Model, view: ObservationView, ages: np.ndarray, method: int
) -> np.ndarray:
    outlook = model.outlook(view)
    masses = np.ones((*ages.shape, 2 + YEARS_AHEAD), np.float32)
    masses[..., 1:5] = np.maximum(np.diff(outlook.failure[..., :4], prepend=np.float32(0)), 0)
    middles, third = (np.arange(4, YEARS_AHEAD + 1) - 0.5) / 2.5, masses[..., 4:5]
    until_eighth = np.maximum(np.diff(outlook.failure[..., 3:]), 1e-30) / np.maximum(third, 1e-30)
    sums = (middles[:5] ** _POWERS[:, None]).sum(1)
    power = np.interp(np.log(until_eighth), np.log(sums), _POWERS).astype(np.float32)
    masses[..., 5:] = third * middles.astype(np.float32) ** power
    if method != NOTHING:
        masses[..., 0] = 1 - outlook.severity[..., model.actions.inspections.index(method)]
        masses[..., 1:] *= _missed(model, method)[np.arange(model.size), ages]
    return masses


@lru_cache(maxsize=32)
def _missed(model: Model, method: int) -> np.ndarray:
    """[component, age, failed already / in each year]: the chance that such a crack is missed."""
    kinds, index = component_kinds(model.spec, model.actions)
    return np.array([_missed_of(kind, method, model.horizon) for kind in kinds], np.float32)[index]


def _missed_of(kind: Kind, method: int, horizon: int) -> np.ndarray:
    if method not in kind.sources or not (detection := kind.sources[method].detection):
        return np.ones((horizon + 1, 1 + YEARS_AHEAD))
    return kind.damage_law.missed(detection, horizon, YEARS_AHEAD)
