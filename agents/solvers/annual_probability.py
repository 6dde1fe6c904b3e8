"""The probability that a component fails in a year, given that it stands at that year's start.

That is (F(end) - F(start)) / (1 - F(start)) where failure lasts. Where a failed component can be
renewed unseen, F's rise is net of the renewals, so the new failures are counted themselves.
"""

from functools import lru_cache

import numpy as np

from imp_gym import Model
from imp_gym.model import Chain
from imp_gym.problem.observation import ObservationView
from imp_gym.reliability.annual import UNRESOLVED_IN_SINGLE, annual_probability


def in_the_year_after_next(model: Model, view: ObservationView) -> np.ndarray:
    """[episode, component]: if nothing is done. The first year that an inspection can affect."""
    if model.spec.filter != "chain":
        outlook = model.outlook(view).failure
        failing, sound = outlook[..., 2] - outlook[..., 1], 1 - outlook[..., 1]
        return annual_probability(failing, sound, UNRESOLVED_IN_SINGLE)
    ages = np.rint(view.age * model.horizon).astype(int)
    probabilities = np.empty((2, *ages.shape))
    for i in range(model.size):
        weights = _weights(model.chain(i), model.horizon)
        belief = view.belief[:, i, : weights.shape[2]]
        probabilities[..., i] = np.einsum("es,ecs->ce", belief, weights[ages[:, i]])
    return annual_probability(probabilities[0], probabilities[1], UNRESOLVED_IN_SINGLE)


def failing_from(chain: Chain, age: int) -> np.ndarray:
    """[state]: the probability to stand now and to have failed a year on."""
    return (1 - chain.failed) * (chain.transition(age) @ chain.failed)


@lru_cache(maxsize=512)
def _weights(chain: Chain, horizon: int) -> np.ndarray:
    """[age, failing / standing, state]: both probabilities, seen from a year earlier."""
    ages = range(horizon + 2)
    values = [np.array([failing_from(chain, age), 1 - chain.failed]) for age in ages]
    return chain.ahead(values, 1)[1, :-1].astype(np.float32)
