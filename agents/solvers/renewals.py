"""Every schedule's exact cost, where a year's risk is not linear in the belief.

Under a schedule, a belief is fixed by the year of the last renewal: all inspections since then
found nothing. So each such belief is priced by itself, and a detection hands the rest of the
schedule to a new component. Schedules are numbered in binary, with the earliest year first.
"""

from typing import NamedTuple

import numpy as np

from imp_gym.problem.codes import NOTHING

from .exact.element import Element


class Renewal(NamedTuple):
    """One method, whose detections lead to a new component at once or in the next year."""

    detection: np.ndarray  # [state]
    new: np.ndarray  # [state]
    immediate: bool
    inspection_cost: float
    immediate_cost: float
    repair_cost: float


def schedule_costs(element: Element, renewal: Renewal) -> np.ndarray:
    """[schedule]: the cost of each that does not inspect in the last year."""
    horizon, discount = element.horizon, element.discount
    # [years left][schedule of those years]: the cost from a detection at their start.
    after_detection = [np.zeros(1)]
    renewed, new = np.zeros(1), _UntilDetection(element, renewal, renewal.new)
    for left in range(1, horizon):
        earlier, renewed = renewed, new.costs(left, after_detection)
        if renewal.immediate:
            after_detection.append(renewed)
        else:
            # The year of the repair has no inspection, whatever the schedule says.
            repairing = renewal.repair_cost + discount * earlier
            after_detection.append(np.resize(repairing, len(renewed)))
    return _UntilDetection(element, renewal, element.initial).costs(horizon, after_detection)


class _UntilDetection:
    """One component, from new until the first detection."""

    def __init__(self, element: Element, renewal: Renewal, belief: np.ndarray) -> None:
        self.element, self.renewal = element, renewal
        #: [age][schedule so far, state]: the probability of the state, with nothing found.
        self._masses = [belief[None]]
        for matrix in element.matrices[: element.horizon // 2]:
            grown = self._masses[-1] @ matrix
            both = np.stack([grown, grown * (1 - renewal.detection)], axis=1)
            self._masses.append(both.reshape(-1, element.size))

    def costs(self, years: int, after_detection: list[np.ndarray]) -> np.ndarray:
        """[schedule]: the cost of the last `years` years of service."""
        element, renewal, total = self.element, self.renewal, np.zeros(2 ** (years - 1))
        for age in range(years):
            weight, by_past = element.discount**age, total.reshape(2**age, -1)
            by_past += (
                weight * element.charged(self._expected(element.risk[age, NOTHING], age))[:, None]
            )
            if age == years - 1:
                break
            reached = self._expected(np.ones(element.size), age)
            found = self._expected(element.matrices[age] @ renewal.detection, age)
            onward = renewal.immediate_cost + element.discount * after_detection[years - age - 1]
            cost = renewal.inspection_cost * reached[:, None] + np.outer(found, onward)
            total.reshape(2**age, 2, -1)[:, 1] += weight * cost
        return total

    def _expected(self, values: np.ndarray, age: int) -> np.ndarray:
        """[schedule before `age`]. Later years work backwards, so no belief of theirs is kept."""
        element, known, columns = self.element, min(age, len(self._masses) - 1), values[:, None]
        for matrix in element.matrices[known:age][::-1]:
            columns = matrix @ np.hstack([columns, (1 - self.renewal.detection)[:, None] * columns])
        return (self._masses[known] @ columns).ravel()
