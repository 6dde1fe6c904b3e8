"""Every registered id, through every ecosystem's own checker."""

import copy
import pickle
import warnings

import gymnasium
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env, data_equivalence
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.test import state_test as state_tests
from pettingzoo.utils import parallel_to_aec
from stable_baselines3.common.env_checker import check_env as check_sb3
from structures import IDS, keywords_for, play

from imp_gym import ComponentFeatures, History
from imp_gym.pettingzoo import parallel_env

pytestmark = pytest.mark.parametrize("env_id", IDS)


def make(env_id, **keywords):
    return gymnasium.make(env_id, **keywords_for(env_id) | keywords)


def test_gymnasium_and_sb3_checkers_have_no_warning(env_id):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", ".*Zayas-v0 is out of date")
        check_env(make(env_id).unwrapped)
        check_sb3(make(env_id))
        check_sb3(ComponentFeatures(make(env_id, component_rewards=True)))


def test_pettingzoo_checkers(env_id):
    def build(**keywords):
        return parallel_env(env_id, **keywords_for(env_id) | keywords)

    parallel_api_test(build(), num_cycles=45)
    parallel_seed_test(lambda: build(features=True, component_rewards=True), num_cycles=5)
    state_tests(parallel_to_aec(build()), build(), num_cycles=2)


def test_a_whole_life_keeps_the_contract(env_id):
    env = make(env_id, render_mode="rgb_array")
    observation, first = env.reset(seed=1)
    random = np.random.default_rng(1)
    for year in range(1, env.unwrapped.horizon + 1):
        action = random.choice(3, env.action_space.shape, p=[0.85, 0.13, 0.02])
        observation, reward, terminated, truncated, info = env.step(action)
        assert observation in env.observation_space
        assert env.unwrapped.view(observation).belief.sum(1) == pytest.approx(1, abs=1e-5)
        assert (terminated, truncated) == (year == env.unwrapped.horizon, False)
        assert info.keys() == first.keys()
        assert -reward == pytest.approx(sum(v for k, v in info.items() if k.startswith("cost_")))
        assert np.array_equal(
            info["inspection"] >= 0, (action == 1) & env.unwrapped.model.reachable
        )
    picture = env.render()
    assert (picture.dtype, picture.shape[2]) == (np.uint8, 3)
    assert picture.std() > 0
    with pytest.raises(gymnasium.error.ResetNeeded, match="after the end"):
        env.step(action)


@pytest.mark.parametrize("clone", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_copies_in_mid_episode_go_on_alike(env_id, clone):
    for env in (make(env_id), gymnasium.make_vec(env_id, 2, **keywords_for(env_id))):
        actions = play(env, 5)[0]
        twin = clone(env)
        for action in actions[:3]:
            assert data_equivalence(env.step(action), twin.step(action))
        assert data_equivalence(env.reset(), twin.reset())


def test_reset_to_a_posterior(env_id):
    env = make(env_id)
    actions, infos, observation = play(env, 6)
    options = {"history": History.from_episode(actions, infos)}
    vector = gymnasium.make_vec(env_id, 3, **keywords_for(env_id))
    assert (vector.reset(options=options)[0] == observation).all()
    expected = env.step(0 * actions[0])
    observations, rewards, *_ = vector.step(np.zeros((3, len(actions[0])), int))
    assert (observations == expected[0]).all()
    assert (rewards == expected[1]).all()
    assert np.array_equal(env.reset(options=options)[0], observation)
