"""The system from reserve strength ratios, against sums over the sets of lost members."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from structures import rated

from imp_gym import load_spec
from imp_gym.reliability.system import System


def reserve_system(ratios, intact=2.3, cov=0.35):
    parts = [{"name": f"weld {n}", "rsr": ratio} for n, ratio in enumerate(ratios)]
    system = {"type": "rsr", "intact_rsr": intact, "load_cov": cov}
    return System(load_spec(rated(components=parts, system=system)))


@given(st.integers(0, 10**6), st.integers(1, 6), st.sampled_from([0.1, 0.35, 1.0]))
def test_the_reserve_system_equals_the_sum_over_all_sets_of_lost_members(seed, count, cov):
    random = np.random.default_rng(seed)
    ratios, p = 2.3 * random.uniform(0.4, 1, count), random.random((3, count)) ** 6
    lost = np.array(list(itertools.product((0, 1), repeat=count)))
    left = np.log(2.3) + lost @ np.log(ratios / 2.3)
    collapse = special.ndtr(-left / np.sqrt(np.log(1 + cov**2)) - stats.norm.ppf(0.99))

    def enumerated(p):
        return np.where(lost, p[:, None], 1 - p[:, None]).prod(2) @ collapse

    system = reserve_system(ratios.tolist(), cov=cov)
    assert system.failure_probability(p) == pytest.approx(
        enumerated(p), rel=0.03 if cov < 0.2 else 0.01
    )
    for i, own in enumerate(np.eye(count, dtype=bool)):
        failed, sound = (system.failure_probability(np.where(own, state, p)) for state in (1, 0))
        assert system.importance(p)[:, i] == pytest.approx(failed - sound, rel=1e-6, abs=1e-15)
        assert system.failure_probability(1.0 * own[None]) == pytest.approx(
            enumerated(1.0 * own[None]), rel=1e-5
        )


def test_hundreds_of_members_follow_the_binomial_law():
    lost = np.arange(301)
    collapse = special.ndtr(-(np.log(2.3) + lost * np.log(2.1 / 2.3)) / 0.33994 - 2.32635)
    found = reserve_system([2.1] * 300).failure_probability(np.full((1, 300), 0.005))
    assert found == pytest.approx(stats.binom.pmf(lost, 300, 0.005) @ collapse, rel=0.01)
