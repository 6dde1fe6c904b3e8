"""Episodes under the true filter, while the policy goes by the beliefs of its own."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from imp_gym import History, Model
from imp_gym.problem.year import Observed, YearResult
from imp_gym.simulator import Batch, HiddenStructures, Year, batch_size, start_after

from ..resources.cores import simulation_threads
from .policy import BatchPolicy


def true_model(model: Model) -> Model | None:
    """Under `exact` accounting, on the static filter for cracks. None if there is no such filter.

    That is so for cracks that are renewed unseen, and for cracks beside condition states.
    """
    spec = model.spec
    laws = spec.used_deterioration()
    has_damage = any(not law.ratings for law in laws.values())
    if spec.filter == "static" or not (has_damage or model.hierarchy.parameters):
        return model if model.accounting == "exact" else Model(spec.without_limits())
    exact = {name: law.for_audit() for name, law in laws.items()}
    if any(law is None or (has_damage and law.needs_chain) for law in exact.values()):
        return None
    changes = {
        "format": 2,
        "design_life_years": spec.calibration_years,
        "filter": "static" if has_damage else "chain",
        "deterioration": spec.deterioration | exact,
        "correlation": spec.correlation.model_copy(update={"nodes": None, "reach": None}),
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # the spec has had its warnings
        return Model(spec.without_limits().model_copy(update=changes))


class TwinYear(NamedTuple):
    time: int  # 0 is the start
    believed: Year  # by the policy's own filter
    true: Year
    hidden: YearResult | None = None


class Twins:
    """Two filters that see the same findings. The limits go by the policy's own."""

    def __init__(self, model: Model, truth: Model, history: History | None = None) -> None:
        self.model, self.truth = model, truth
        self.start = start_after(model, history)
        self.true_start = self.start if truth is model else start_after(truth, history)
        self.largest_batch = min(batch_size(model), batch_size(truth))
        self.own = self._true = Batch(model, 1)
        self._sized = False

    @property
    def ruled_out(self) -> np.ndarray:
        """[episode]: whether either filter has met a finding that it holds impossible."""
        return self.own.ruled_out | self._true.ruled_out

    def live(
        self,
        policy: BatchPolicy,
        seeds: np.ndarray,
        factor_states: np.ndarray | None = None,
        hidden: HiddenStructures | None = None,
    ) -> Iterator[TwinYear]:
        """Findings are drawn from the true filter, or else from `hidden` cracks."""
        own, true = self._batches(len(seeds))
        policy.reset()
        threshold = policy.repair_threshold_mm
        believed = real = true.reset(seeds, self.true_start, None, None, threshold, factor_states)
        if own is not true:
            believed = own.reset(seeds, self.start)
        yield TwinYear(0, believed, real)
        for time in range(1, self.model.horizon - int(own.years[0]) + 1):
            actions = own.checked(policy(believed.observation), (own.size, self.model.size))
            if own is not true or hidden:
                actions = own.carried_out(actions)
            result = hidden.live_year(actions, threshold) if hidden else None
            given: dict[str, Any] = {"observed": result.observed} if result else {}
            believed = real = true.step(actions, **given)
            if own is not true:
                found: Observed = result.observed if result else true.observed(real)
                believed = own.step(actions, observed=found)
            yield TwinYear(time, believed, real, result)

    def _batches(self, size: int) -> tuple[Batch, Batch]:
        if not self._sized or self.own.size != size:
            self.own = self._true = Batch(self.model, size, simulation_threads(self.model, size))
            if self.truth is not self.model:
                self._true = Batch(self.truth, size, simulation_threads(self.truth, size))
            self._sized = True
        return self.own, self._true
