"""Failures counted among hidden cracks, against the continuous model."""

import numpy as np
from structures import edited

from imp_gym import Model
from imp_gym.inference.continuous import ContinuousRisk, Finding, Repairing
from imp_gym.simulator import HiddenStructures


def test_cracks_that_are_renewed_unseen_are_those_of_hidden_lives():
    spec = edited(
        "fatigue_element", inspection={"detection": {"model": "exponential", "mean_mm": 10}}
    )
    spec["deterioration"]["weld"]["cycles_per_year"] = 1e6
    model = Model(spec)
    hidden, clean, failed = HiddenStructures(model, 1_500_000, np.random.default_rng(0)), True, []
    for action in (0, 0, 1, 0, 0, 0, 2, 0, 0, 0):
        clean &= hidden.live_year(np.full(hidden.shape, action)).observed.outcome[0, :, 0] <= 0
        failed.append(hidden.failed[:, 0].copy())
    events = [[Finding(3, 1, 0), Repairing(6.000001, 2, restart=7)]]
    found = ContinuousRisk(spec, events).probabilities(range(1, 11)).component[:, 0]
    counted = np.array(failed)[:, clean].mean(1)
    assert (np.abs(found - counted) <= 4 * np.sqrt(counted / clean.sum())).all()
    assert found.max() > 0.02
