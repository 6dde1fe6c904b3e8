from multiprocessing import get_all_start_methods

import numpy as np
import pytest
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env as make_sb3_vec_env
from stable_baselines3.common.vec_env import SubprocVecEnv
from structures import rated, read
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from imp_agents import evaluate
from imp_gym import InputError, Model
from imp_gym.sb3 import make_vec_env

CUSTOM = "imp_gym/Custom-v0"


def test_it_resets_in_the_last_step_and_returns_fresh_arrays():
    env, actions = make_vec_env(CUSTOM, 3, seed=0, spec=rated()), np.ones((3, 3), int)
    view, earlier = env.get_attr("model")[0].view, env.reset()
    for _ in range(2):
        total = 0
        for year in range(6):
            observations, rewards, done, infos = env.step(actions)
            assert not np.shares_memory(observations, earlier)
            assert done.tolist() == [year == 5] * 3
            total, earlier = total + rewards, observations
        assert not view(observations).time.any()
        assert view(infos[1]["terminal_observation"]).time == 1
        assert infos[1]["TimeLimit.truncated"] is False
        assert infos[1]["cost_inspection"] == 3
        assert infos[1]["episode"]["r"] == pytest.approx(total[1])
    with pytest.raises(AttributeError):
        env.get_attr("no_such_thing")


def test_a_seed_is_used_once():
    def returns(env):
        env.reset()
        return sum(env.step(np.ones((8, 3), int))[1] for _ in range(6)).tolist()

    first, second = (make_vec_env(CUSTOM, 8, seed=5, spec=rated()) for _ in range(2))
    assert (once := returns(first)) == returns(second)
    assert returns(first) != once


@pytest.mark.parametrize("method", sorted({"spawn", "forkserver"} & set(get_all_start_methods())))
def test_subprocesses_find_the_registration(method):
    keywords = {"vec_env_cls": SubprocVecEnv, "vec_env_kwargs": {"start_method": method}}
    env = make_sb3_vec_env("imp_gym:imp_gym/KOutOfN-v0", 1, **keywords)
    env.reset()
    assert env.step(np.ones((1, 10), int))[1] == pytest.approx(-10, abs=0.01)
    env.close()


@pytest.mark.parametrize("features", [False, True])
def test_anyones_model_is_evaluated(features, cli):
    env = make_vec_env("imp_gym/KOutOfN-v0", 4, seed=0, n=2, features=features)
    model = PPO("MlpPolicy", env, n_steps=16, seed=0).learn(64)
    model.save("model.zip")
    cli("evaluate", "env=k_out_of_n", "env.n=2", "policy=model.zip", "episodes=20", "out=e")
    cost = evaluate(model, env.get_attr("model")[0], episodes=20).cost
    assert read("e/result.json")["cost"]["mean"] == pytest.approx(cost.mean)
    with pytest.raises(InputError, match="another environment"):
        evaluate(model, Model(rated()))


def test_ppo_through_the_commands(cli):
    small = ("agent.episodes=64", "agent.episodes_per_round=16", "episodes=50", "baselines=[]")
    cli("train", "env=k_out_of_n", "env.n=3", "agent=ppo", *small, "out=run")
    assert "rollout/ep_rew_mean" in EventAccumulator("run").Reload().Tags()["scalars"]
    cli("evaluate", "run=run", "episodes=50", "baselines=[run/sb3_model.zip]", "out=again")
    again = read("again/result.json")
    assert again["cost"] == read("run/result.json")["cost"]
    assert again["baselines"]["run/sb3_model.zip"]["difference"]["mean"] == 0
