"""Values from the papers, and from independent models of the same conventions."""

import numpy as np
import pytest
from structures import edited

from imp_agents import evaluate, exact_cost, make_agent
from imp_gym import Filter, Model, preset
from imp_gym.deterioration.paris import calibration, sn_curve, surface_crack
from imp_gym.deterioration.paris.chain_tables import crack_tables
from imp_gym.deterioration.paris.stress_intensity import geometry_factors
from imp_gym.spec.deterioration import Paris, SNCurve

NINE, ZAYAS = "k_out_of_n", "zayas"


def test_an_untouched_component():
    failure = Filter(preset(NINE)).predict().component[[5, 10, 20, 30], 0]
    assert failure == pytest.approx([3.51e-4, 4.00e-3, 0.0265, 0.0634], rel=0.003)


@pytest.mark.parametrize(
    ("env", "rho", "campaign", "rule", "exact", "published"),
    [
        (NINE, 0, False, None, (404.4, 0), (404.4, 0)),
        (NINE, 0.4, False, None, (525.8, 0), (404.4, 0)),
        (NINE, 0.8, False, None, (537.9, 0), (404.4, 0)),
        (NINE, 0, False, (6, 10), (71.2, 0.1), (71.2, 0.1)),
        (NINE, 0, False, (8, 10), None, (64.5, 0.2)),
        (NINE, 0, True, (5, 10), (84.0, 0.1), (84.0, 0.1)),
        (NINE, 0.4, False, (6, 10), (81.5, 0.4), None),
        (NINE, 0.8, False, (6, 10), (100.6, 0.8), (74.3, 0.4)),
        (ZAYAS, 0, False, None, (130.3, 0), (130.3, 0)),
        (ZAYAS, 0.4, False, None, (440.4, 0), (130.3, 0)),
        (ZAYAS, 0, False, (10, 16), (58.3, 0.2), (58.5, 0.2)),
        (ZAYAS, 0, False, (15, 12), (42.1, 0.1), (42.2, 0.1)),
        (ZAYAS, 0, False, (6, 2, 1), None, (24.4, 0.05)),
    ],
)
def test_costs_of_the_rules(env, rho, campaign, rule, exact, published):
    for accounting, reference in (("exact", exact), ("published", published)):
        if reference:
            model = Model(preset(env, rho=rho, campaign=campaign), accounting)
            name = {0: "do_nothing", 2: "interval", 3: "priority"}[len(rule or ())]
            agent = make_agent(
                name, model, **dict(zip(("interval", "count", "eta"), rule or (), strict=False))
            )
            mean, error = evaluate(agent, episodes=8000 if rule else 2).cost
            assert abs(mean - reference[0]) <= 0.01 * reference[0] + 3 * np.hypot(
                error, reference[1]
            )


@pytest.mark.parametrize(
    ("n", "k", "rho"), [(10, 9, 0.8), (100, 95, 0.8), (10, 9, 0.95), (10, 9, "unequal")]
)
def test_few_factor_nodes_are_enough(n, k, rho):
    spec = preset(NINE, n=n, k=k, rho=rho).as_data()
    fine = spec | {"correlation": spec["correlation"] | {"nodes": 40 if rho == "unequal" else 160}}
    costs = [
        evaluate(make_agent("do_nothing", Model(s)), episodes=1).cost.mean for s in (spec, fine)
    ]
    assert costs[0] == pytest.approx(costs[1], rel=0.005)


def test_jacket_costs_that_follow_from_the_schedule():
    model = Model(preset("jacket"))
    parts = evaluate(
        make_agent("priority", model, interval=7, count=9, eta=1.3), episodes=16
    ).breakdown
    assert (parts["campaign"], parts["inspection"]) == pytest.approx((3.3, 3.0), abs=0.07)
    intact = model.system.failure_probability(np.zeros((1, 22)))[0]
    assert 3000 * intact * (1.02 ** -np.arange(1, 41)).sum() == pytest.approx(8.0, abs=0.05)


def test_luque_matrix_entries():
    matrix = crack_tables(preset("fatigue_element").deterioration["weld"], 15).transitions[0]
    entries = [matrix[60, 60], matrix[60, 61], matrix[60, 79], matrix[78, 79]]
    assert entries == pytest.approx([0.68228, 0.22772, 0.006046, 0.53534], abs=5e-5)


@pytest.mark.parametrize(
    ("years", "cost"),
    [
        ([2, 4, 6, 9, 11, 13], 15.132),
        ([2, 4, 6, 8, 10, 13], 14.910),
        ([1, 2, 4, 5, 7, 9], 14.240),
        ([1, 2, 3, 5, 7, 10], 14.142),
        ([], 37.53),
    ],
)
def test_luque_schedules(years, cost):
    agent = make_agent("schedule", "imp_gym/FatigueElement-v0", years=years)
    assert exact_cost(agent) == pytest.approx(cost, rel=3e-4)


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
        ("fad", [4e-5, 1.4e-3, 0.007, 0.0175], {(11,): 4594}),
    ],
)
def test_tubular_joint(case, failure, rules):
    model = Model(preset("tubular_joint", case=case))
    # The sampled references count some 50 failures by year 5.
    found = Filter(model).predict().component[5::5, 0]
    assert found == pytest.approx(failure, rel=0.02, abs=1e-6 if case == "1d" else 1.5e-5)
    for years, cost in rules.items():
        assert exact_cost(make_agent("schedule", model, years=years)) == pytest.approx(
            cost, rel=0.03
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
    assert fitted.initial_depth_mm.mean == pytest.approx(0.1251, rel=0.05)
    assert (fitted.ln_c.mean, fitted.ln_c.sd) == pytest.approx((-27.786, 0.333), abs=0.03)


def test_a_spec_is_calibrated_before_use():
    weld = with_calibration(
        preset("tubular_joint"), "weld", fit="stress", design_factor=3, sn_curve=BILINEAR
    )
    forecast = Filter(edited("tubular_joint", deterioration={"weld": weld})).predict()
    assert forecast.component[20, 0] == pytest.approx(
        calibration.sn_failure_probability(weld, 20)[-1], 0.005
    )
