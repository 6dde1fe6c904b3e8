"""Values from the papers, and from independent models of the same conventions."""

import numpy as np
import pytest
from structures import edited
from targets import long

from imp_agents import exact_cost, make_agent
from imp_gym import Filter, Model, preset
from imp_gym.deterioration.paris import calibration, sn_curve, surface_crack
from imp_gym.deterioration.paris.chain_tables import crack_tables
from imp_gym.deterioration.paris.law import Paris
from imp_gym.deterioration.paris.stress_intensity import geometry_factors
from imp_gym.spec.sn_curve import SNCurve


def test_an_untouched_component():
    failure = Filter(preset("k_out_of_n")).predict().component[[5, 10, 20, 30], 0]
    assert failure == pytest.approx([3.51e-4, 4.00e-3, 0.0265, 0.0634], rel=0.003)


def test_luque_matrix_entries():
    matrix = crack_tables(preset("fatigue_element").deterioration["weld"], 15).transitions[0]
    entries = [matrix[60, 60], matrix[60, 61], matrix[60, 79], matrix[78, 79]]
    assert entries == pytest.approx([0.68228, 0.22772, 0.006046, 0.53534], abs=5e-5)


@pytest.mark.parametrize(
    ("depth", "length", "magnified", "factors"),
    [
        (0.2, 1, True, (1.90891, 2.36159)),
        (3, 9, True, (0.76929, 1.17074)),
        (3, 2, True, (0.32384, 1.18345)),
        (12, 60, True, (0.52964, 1.12822)),
        (9, 20, False, (0.49888, 0.74227)),
    ],
)
def test_geometry_factors(depth, length, magnified, factors):
    crack = preset("tubular_joint", case="2d").deterioration["weld"].surface_crack
    found = geometry_factors(crack, *map(np.array, (depth / 16, depth / length, magnified)))
    assert found == pytest.approx(factors, abs=1e-5)


def test_exposure_and_length_at_penetration():
    model = preset("tubular_joint", case="2d").deterioration["weld"]
    exposure, depth, length = surface_crack.integrate_paths(
        model, np.array([0.05, 0.124, 0.125, 0.3, 1])
    )
    through = np.argmax(depth[:, 0] > 16 - 1e-9)
    assert exposure[through] == pytest.approx([3.54, 2.42, 0.855, 0.788, 0.645], rel=0.003)
    assert length[through, [0, 3]] == pytest.approx([73.5, 102.3], rel=0.005)


@pytest.mark.parametrize(
    ("case", "failure", "rules"),
    [
        ("1d", [1.55e-4, 3.51e-3, 0.01444, 0.03334], {(): 12994, (7, 14): 7059}),
        ("2d", [5e-5, 2.4e-3, 0.0120, 0.0301], {(): 11516, (11,): 5852}),
        *long(("fad", [4e-5, 1.4e-3, 0.007, 0.0175], {(11,): 4594})),
    ],
)
def test_tubular_joint(case, failure, rules):
    model = Model(preset("tubular_joint", case=case))
    # The sampled references count some 50 failures by year 5.
    found = Filter(model).predict().component[5::5, 0]
    assert found == pytest.approx(failure, rel=0.02, abs=1e-6 if case == "1d" else 1.5e-5)
    for years, cost in rules.items():
        assert exact_cost(make_agent("schedule", model, years=years)) == pytest.approx(
            cost, rel=0.01
        )


BILINEAR = {"log_k": 12.48, "knee_mpa": 67.09, "log_k_below_knee": 16.13, "slope_below_knee": 5}


def with_calibration(spec, name, **block):
    return Paris(**spec.deterioration[name].model_dump() | {"calibration": block})


def test_sn_design_and_calibration_to_it():
    scale = sn_curve.design_stress_scale_mpa(SNCurve(**BILINEAR), 0.8, 2 * 20 * 3.5e7)
    assert scale == pytest.approx(6.4838, abs=2e-4)
    model = with_calibration(
        preset("tubular_joint"), "weld", fit="growth", design_factor=2, sn_curve=BILINEAR
    )
    target = calibration.sn_failure_probability(model, 20)
    assert target[4::5] == pytest.approx([1.50e-4, 3.46e-3, 0.01438, 0.03346], rel=0.005)
    fitted = calibration.calibrated(model, 20)
    assert calibration.failure_probability(fitted, np.arange(1, 21)) == pytest.approx(
        target, abs=3e-5
    )
    assert fitted.initial_depth_mm.mean == pytest.approx(0.1251, rel=0.015)
    assert (fitted.ln_c.mean, fitted.ln_c.sd) == pytest.approx((-27.786, 0.333), abs=0.01)


def test_a_spec_is_calibrated_before_use():
    weld = with_calibration(
        preset("tubular_joint"), "weld", fit="stress", design_factor=3, sn_curve=BILINEAR
    )
    forecast = Filter(edited("tubular_joint", deterioration={"weld": weld})).predict()
    assert forecast.component[20, 0] == pytest.approx(
        calibration.sn_failure_probability(weld, 20)[-1], 0.005
    )
