"""Costs of rules and schedules, from the papers and from independent models of them."""

import numpy as np
import pytest
from targets import long

from imp_agents import evaluate, exact_cost, make_agent
from imp_gym import Model, preset

NINE, ZAYAS = "k_out_of_n", "zayas"


@pytest.mark.parametrize(
    ("env", "rho", "campaign", "rule", "exact", "published"),
    [
        (NINE, 0, False, None, (404.4, 0), (404.4, 0)),
        (NINE, 0.4, False, None, (525.8, 0), (404.4, 0)),
        (NINE, 0.8, False, None, (537.9, 0), (404.4, 0)),
        (NINE, 0, False, (8, 10), None, (64.5, 0.2)),
        (NINE, 0.4, False, (6, 10), (81.5, 0.4), None),
        (ZAYAS, 0, False, None, (130.3, 0), (130.3, 0)),
        (ZAYAS, 0.4, False, None, (440.4, 0), (130.3, 0)),
        (ZAYAS, 0, False, (6, 2, 1), None, (24.4, 0.05)),
        *long(
            (NINE, 0, False, (6, 10), (71.2, 0.1), (71.2, 0.1)),
            (NINE, 0, True, (5, 10), (84.0, 0.1), (84.0, 0.1)),
            (NINE, 0.8, False, (6, 10), (100.6, 0.8), (74.3, 0.4)),
            (ZAYAS, 0, False, (10, 16), (58.3, 0.2), (58.5, 0.2)),
            (ZAYAS, 0, False, (15, 12), (42.1, 0.1), (42.2, 0.1)),
        ),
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


def test_jacket_costs_that_follow_from_the_schedule():
    model = Model(preset("jacket"))
    parts = evaluate(
        make_agent("priority", model, interval=7, count=9, eta=1.3), episodes=16
    ).breakdown
    assert (parts["campaign"], parts["inspection"]) == pytest.approx((3.3, 3.0), abs=0.07)
    intact = model.system.failure_probability(np.zeros((1, 22)))[0]
    assert 3000 * intact * (1.02 ** -np.arange(1, 41)).sum() == pytest.approx(8.0, abs=0.05)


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
