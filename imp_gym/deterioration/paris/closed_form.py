"""Paris' law in one dimension, solved in closed form.

With power p = 1 - m/2, the quantity d^p / p rises by the same `rate` every year.
"""

from collections.abc import Mapping

import numpy as np
from scipy.special import gammaln

from ...quadrature.normal_grids import normal_grid, product_grid
from ...spec.distribution import Distribution
from .law import Paris


def growth_parameters(model: Paris) -> dict[str, Distribution]:
    """Everything but the initial depth, under the names that `correlation` uses."""
    return {name: law for name, law in model.parameters().items() if name != "initial"}


def random_parameters(model: Paris) -> list[str]:
    return [name for name, law in growth_parameters(model).items() if law.is_random]


def stress_range_mpa(model: Paris, scores: Mapping[str, np.ndarray]) -> np.ndarray:
    """The one stress range that stands for all cycles. A missing score means the median."""
    stress = np.abs(model.stress_mpa.at_score(scores.get("stress", 0.0)))
    if model.weibull_shape is None:
        return stress
    moment = _exponent(model, scores) if model.equivalent_stress == "damage" else 1.0
    return stress * np.exp(gammaln(1 + moment / model.weibull_shape) / moment)


def growth(model: Paris, scores: Mapping[str, np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Yearly rate and power, for the parameters at the given standard normal scores."""
    exponent = _exponent(model, scores)
    ln_c = model.ln_c.at_score(scores.get("ln_c", 0.0))
    ln_c = ln_c + model.ln_c_per_exponent * (exponent - model.exponent.expectation)
    geometry = np.abs(model.geometry_factor.at_score(scores.get("geometry", 0.0)))
    intensity = np.maximum(geometry * stress_range_mpa(model, scores) * np.sqrt(np.pi), 1e-9)
    rate = model.cycles_per_year * np.exp(ln_c + exponent * np.log(intensity))
    power = 1 - exponent / 2
    # At m = 2 the law turns exponential; a power next to zero gives the same to seven digits.
    return rate, np.broadcast_to(np.where(np.abs(power) < 1e-8, 1e-8, power), rate.shape)


def growth_quadrature(
    model: Paris, nodes_per_axis: tuple[int, ...], reach: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Rate, power and weight of each node. `nodes_per_axis` goes by the number of axes."""
    names = random_parameters(model)
    axis = normal_grid(nodes_per_axis[len(names)], reach)
    index, weights = product_grid([axis] * len(names), reach)
    scores = {name: axis[0][index[:, position]] for position, name in enumerate(names)}
    rate, power = np.atleast_1d(*growth(model, scores))
    return rate, power, weights


def depth_after(
    depth_mm: np.ndarray, rate: np.ndarray, power: np.ndarray, years: np.ndarray | int
) -> np.ndarray:
    """Depth `years` later, infinite once unstable. Negative years look back."""
    with np.errstate(all="ignore"):
        transformed = np.exp(power * np.log(depth_mm)) + power * rate * years
        return np.exp(np.log(np.maximum(transformed, 0)) / power)


def _exponent(model: Paris, scores: Mapping[str, np.ndarray]) -> np.ndarray:
    return np.maximum(model.exponent.at_score(scores.get("exponent", 0.0)), 0.1)
