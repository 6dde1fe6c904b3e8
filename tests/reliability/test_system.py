"""System reliability against enumeration of every combination of failures."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from structures import rated

from imp_gym import load_spec
from imp_gym.reliability.system import System


def names(*numbers):
    return [f"part {number + 1}" for number in numbers]


def capacity(members, seed):
    table = np.random.default_rng(seed).uniform(0, 100, 2 ** len(members))
    group = {
        "type": "capacity",
        "members": {str(m): names(*parts) for m, parts in enumerate(members)},
        "capacities_kn": table.tolist(),
        "load_kn": {"distribution": "uniform", "low": 0, "high": 100},
    }
    return (
        group,
        lambda f: 1 - table[sum(f[list(p)].any() << m for m, p in enumerate(members))] / 100,
    )


INNER = capacity([(0,), (1, 2), (3,)], 1)
SYSTEMS = [
    ({"type": "series"}, lambda f: f.any()),
    ({"type": "parallel", "collapse_probability": 0.3}, lambda f: 0.3 * f.all()),
    ({"type": "k_out_of_n", "k": 5}, lambda f: f.sum() > 3),
    capacity([(0, 7), (1,), (2,), (3,), (4,), (5,), (6,)], 0),
    capacity([tuple(range(8))], 2),
    (
        {
            "type": "parallel",
            "of": [INNER[0], {"type": "k_out_of_n", "k": 2, "of": names(4, 5, 6)}, *names(7)],
        },
        lambda f: INNER[1](f) * (f[4:7].sum() > 1) * f[7],
    ),
    (
        {"type": "sum", "of": [{"type": "series", "of": names(0, 1)}, *names(*range(2, 8))]},
        lambda f: f[:2].any() + f[2:].sum(),
    ),
]
STATES = np.array(list(itertools.product([False, True], repeat=8)))


def enumerated(rule, p):
    return np.where(STATES, p, 1 - p).prod(1) @ [float(rule(state)) for state in STATES]


@pytest.mark.parametrize(("group", "rule"), SYSTEMS)
@given(seed=st.integers(0, 10**6), power=st.sampled_from([1, 20]))
def test_value_and_importance(group, rule, seed, power):
    system, random = System(load_spec(rated(8, system=group))), np.random.default_rng(seed)
    p, weights = random.random((1, 8, 3)) ** power, random.dirichlet([1, 1, 1], 1)
    each = [enumerated(rule, column) for column in p[0].T]
    assert system.expected_failures(p[0].T) == pytest.approx(each, rel=1e-9, abs=0)
    assert system.expected_failures(p, weights) == pytest.approx(weights @ each, rel=1e-9, abs=0)
    i = seed % 8
    failed, sound = (
        [enumerated(rule, np.where(np.arange(8) == i, v, c)) for c in p[0].T] for v in (1, 0)
    )
    assert system.importance(p[0].T)[:, i] == pytest.approx(np.subtract(failed, sound))
    assert system.shares(p, weights)[:, i] == pytest.approx(weights @ np.subtract(each, sound))


def test_a_sum_reports_the_chance_of_any_failure():
    system = System(load_spec(rated(3, system={"type": "sum"})))
    assert system.failure_probability(np.full((1, 3), 0.5)) == pytest.approx(0.875)
    assert system.expected_failures(np.full((1, 3), 0.5)) == pytest.approx(1.5)
