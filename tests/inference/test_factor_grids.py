"""The narrow grid of the factors, against a fine one."""

import pytest

from imp_agents import evaluate, make_agent
from imp_gym import Model, preset


@pytest.mark.parametrize(
    ("n", "k", "rho"), [(10, 9, 0.8), (100, 95, 0.8), (10, 9, 0.95), (10, 9, "unequal")]
)
def test_few_factor_nodes_are_enough(n, k, rho):
    spec = preset("k_out_of_n", n=n, k=k, rho=rho).as_data()
    fine = spec | {"correlation": spec["correlation"] | {"nodes": 40 if rho == "unequal" else 160}}
    costs = [
        evaluate(make_agent("do_nothing", Model(s)), episodes=1).cost.mean for s in (spec, fine)
    ]
    assert costs[0] == pytest.approx(costs[1], rel=0.005)
