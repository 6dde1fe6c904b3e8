"""Crack growth that is calibrated to a fatigue life."""

import numpy as np
import pytest
from registers import Weld, jacket
from scipy import optimize, special, stats

from imp_gym import Filter, InputError, Model, load_spec
from imp_gym.inference.continuous import ContinuousRisk
from imp_gym.inference.kinds import component_kinds


def test_crack_growth_fails_as_often_as_the_sn_design_does(tmp_path):
    model = Model(jacket(tmp_path))
    crack = component_kinds(model.spec, model.actions)[0][0].deterioration

    def damage_a_year(scale):
        ranges = scale[:, None] * np.linspace(0.01, 120, 3000)
        weights = stats.weibull_min.pdf(np.linspace(0.01, 120, 3000), 0.8) * 120 / 3000
        return 5e6 * np.where(ranges > 94.4, ranges**3 / 10**12.18, ranges**5 / 10**16.13) @ weights

    design = optimize.brentq(lambda scale: 30 * damage_a_year(np.array([scale]))[0] - 1, 1, 99)
    spread, scores = np.sqrt(np.log(1 + 0.25**2)), np.linspace(-6, 6, 200)
    damage = 40 * damage_a_year(design * np.exp(spread * scores - spread**2 / 2)) / 10**0.4
    scatter = np.hypot(0.2 * np.log(10), np.sqrt(np.log(1 + 0.3**2)))
    by_sn = special.ndtr(np.log(damage) / scatter) @ special.softmax(-(scores**2) / 2)
    assert Weld(crack.stress_mpa.mean, 20).failed(40) == pytest.approx(by_sn, rel=0.01)


def test_a_life_extension_changes_no_past_probability(tmp_path):
    short, long = (ContinuousRisk(jacket(tmp_path, horizon_years=years)) for years in (25, 40))
    assert short.probabilities([20]).component == pytest.approx(long.probabilities([20]).component)
    spec = load_spec(jacket(tmp_path)).as_data() | {"components": [{"name": "A", "rsr": 1.6}]}
    spec["deterioration"]["weld"]["calibration"]["design_factor"] = 2
    assert Filter(spec).predict(20).component[20] == pytest.approx(
        Filter(spec | {"horizon_years": 45}).predict(20).component[20], rel=0.01
    )
    del spec["design_life_years"]
    with pytest.raises(InputError, match="design_life_years: is missing"):
        load_spec(spec)
    with pytest.warns(UserWarning, match="in format 1 it takes horizon_years"):
        load_spec(spec | {"format": 1})
