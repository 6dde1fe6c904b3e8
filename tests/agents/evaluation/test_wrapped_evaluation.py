"""`evaluate` behind wrappers, against the plain functions that they amount to."""

import threading
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium import wrappers
from gymnasium.spaces import Dict, Discrete
from stable_baselines3 import DQN, PPO
from stable_baselines3.common.callbacks import CheckpointCallback
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack, VecNormalize
from structures import history_of, rated, read

from imp_agents import compare, evaluate, make_agent
from imp_gym import ComponentFeatures, InputError, Model, VectorComponentFeatures, load_spec
from imp_gym.features import Features
from imp_gym.sb3 import make_vec_env

CUSTOM = "imp_gym/Custom-v0"
MODEL = Model(load_spec(rated()))
WIDTH = MODEL.layout.size
EVALUATE = ("evaluate", "env=k_out_of_n", "env.n=2", "episodes=20", "overwrite=true", "out=e")


def single(**keywords):
    return gymnasium.make(CUSTOM, **{"spec": rated()} | keywords)


def rule(observations):
    return np.digitize(MODEL.view(observations).belief[..., 1:].sum(-1), [0.3, 0.7])


def assert_same(found, expected):
    for name, values in vars(expected).items():
        np.testing.assert_allclose(
            np.array(getattr(found, name), float), np.array(values, float), 1e-9
        )


def scored(policy, env=MODEL, **keywords):
    return evaluate(policy, env, episodes=70, **keywords)


def negated(env):
    return wrappers.TransformObservation(env, np.negative, None)


@pytest.mark.parametrize("history", [None, history_of(3, 2, {(1, 0): "detected"})])
@pytest.mark.parametrize(
    "make",
    [
        lambda: negated(single()),
        lambda: negated(Monitor(single(), "log")),
        lambda: wrappers.vector.TransformObservation(
            gymnasium.make_vec(CUSTOM, 9, spec=rated()), np.negative
        ),
        lambda: gymnasium.make_vec(CUSTOM, 3, "sync", wrappers=[negated], spec=rated()),
        lambda: DummyVecEnv([lambda: negated(single())] * 3),
    ],
)
def test_an_observation_wrapper_is_applied_on_the_same_episodes(
    make, history, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    found = scored(lambda seen: rule(-seen), make(), history=history)
    assert_same(found, scored(rule, history=history))


@pytest.mark.parametrize(
    "make",
    [
        lambda: wrappers.FrameStackObservation(single(), 2, padding_type="zero"),
        lambda: VecFrameStack(make_vec_env(CUSTOM, 8, spec=rated()), 2),
        lambda: VecFrameStack(DummyVecEnv([single] * 2), 2),
    ],
)
def test_stacked_frames_hold_the_year_before(make):
    class Late:
        def predict(self, observations, state, deterministic):
            return rule(0 * observations if state is None else state), observations.copy()

    found = scored(lambda frames: rule(frames.reshape(2, WIDTH)[0]), make(), batched=False)
    assert_same(found, scored(Late()))


def test_dict_observations_and_redefined_actions():
    env = single()
    env = wrappers.TransformObservation(env, lambda o: {"o": o}, Dict(o=env.observation_space))
    env = wrappers.TransformAction(env, lambda action: [action] * 3, Discrete(3))
    found = scored(lambda seen: rule(seen["o"]).max(-1), env)
    assert_same(found, scored(lambda seen: [rule(seen).max()] * 3))
    with pytest.raises(InputError, match="redefine the actions"):
        scored(make_agent("do_nothing", MODEL), env)


def test_a_function_gets_the_features_of_its_environment():
    def policy(features):
        return 2 * (features[..., :45:15] > 1.5)

    expected = scored(lambda seen: policy(Features(MODEL).flat(seen)), batched=True)
    batch = VectorComponentFeatures(gymnasium.make_vec(CUSTOM, 2, spec=rated()))
    for env in (ComponentFeatures(single()), batch):
        assert_same(scored(policy, env), expected)


def test_agents_see_past_encoders_and_obey_action_wrappers():
    agent = make_agent("interval", MODEL, interval=2, count=2)
    env = wrappers.FrameStackObservation(wrappers.NormalizeObservation(single()), 3)
    assert_same(scored(agent, env), scored(agent))
    forbidden = wrappers.TransformAction(env, lambda action: 0 * action, None)
    assert_same(scored(agent, forbidden), scored(make_agent("do_nothing", MODEL)))
    with pytest.raises(InputError, match=r"TransformObservation.*change the observations"):
        scored(agent, negated(single()))


def test_changed_rewards_are_named_and_the_cost_stays_true():
    with pytest.warns(UserWarning, match="TransformReward.*structure's own"):
        found = scored(rule, wrappers.TransformReward(single(), lambda reward: reward / 100))
    assert_same(found, scored(rule))


def test_what_cannot_be_honoured_is_refused():
    assert_same(scored(rule, single(max_episode_steps=6)), scored(rule))
    locked = negated(single())
    locked.lock = threading.Lock()
    for env, cause in (
        (single(max_episode_steps=5), "TimeLimit.*whole service life"),
        (DummyVecEnv([lambda: single(max_episode_steps=2)]), "whole service life"),
        (locked, "cannot be copied"),
        (wrappers.NormalizeObservation(single()), "no statistics"),
        (DummyVecEnv([single, lambda: negated(single())]), "different wrappers"),
        (DummyVecEnv([single, lambda: single(spec=rated(horizon=5))]), "different structures"),
    ):
        with pytest.raises(InputError, match=cause):
            scored(rule, env)


def test_running_statistics_stand_still_and_the_environment_is_left_alone():
    env, twin = (wrappers.NormalizeObservation(single()) for _ in range(2))
    for each in (env, twin):
        each.reset(seed=0), each.step([1, 1, 1])
    mean, spread = env.obs_rms.mean, np.sqrt(env.obs_rms.var + env.epsilon)
    assert_same(scored(lambda seen: rule(seen * spread + mean), env), scored(rule))
    assert np.array_equal(env.step([1, 1, 1])[0], twin.step([1, 1, 1])[0])


def trained(env, **keywords):
    return PPO("MlpPolicy", env, n_steps=16, batch_size=16, n_epochs=1, seed=0).learn(
        128, **keywords
    )


def behind(env, model, features=False):
    structure = env.get_attr("model")[0]
    encode = Features(structure).flat if features else np.asarray
    return evaluate(
        lambda seen: model.predict(env.normalize_obs(encode(seen)), deterministic=True)[0],
        structure,
        episodes=20,
        batched=True,
    )


@pytest.mark.parametrize("features", [False, True])
def test_vec_normalize_is_found_given_or_asked_for(features, cli):
    env = VecNormalize(make_vec_env("imp_gym/KOutOfN-v0", 4, n=2, features=features))
    model, structure = trained(env), env.get_attr("model")[0]
    model.save("model.zip"), env.save("statistics.bin")
    right, loaded = behind(env, model, features), PPO.load("model.zip")
    for policy, where, keywords in (
        (model, structure, {}),
        (model, None, {}),
        (loaded, env, {}),
        (loaded, structure, {"vec_normalize": "statistics.bin"}),
        (loaded, structure, {"vec_normalize": env}),
    ):
        assert_same(evaluate(policy, where, 20, **keywords), right)
    assert evaluate(loaded, structure, 20, vec_normalize=False).cost != right.cost
    for policy in (loaded, PPO.load("model.zip", env.venv)):
        with pytest.raises(InputError, match="vec_normalize="):
            compare({"ppo": policy}, structure, 20)
    with pytest.raises(InputError, match="no statistics"):
        evaluate(loaded, VecNormalize(env.venv), 20)

    def command(*options):
        printed = cli(*EVALUATE, "policy=model.zip", *options)
        assert read("e/result.json")["cost"]["mean"] == pytest.approx(right.cost.mean)
        return printed

    VecNormalize(env.venv).save("another_vecnormalize.pkl")
    assert "vec_normalize=" in cli(*EVALUATE, "policy=model.zip", fails=True)
    assert "VecNormalize" in cli(*EVALUATE, "agent=random", "baselines=[model.zip]", fails=True)
    for wrong, cause in (("model.zip", "damaged"), ("no.pkl", "No such"), ("true", "must be")):
        assert cause in cli(*EVALUATE, "policy=model.zip", f"vec_normalize={wrong}", fails=True)
    command("vec_normalize=statistics.bin")
    Path("statistics.bin").rename("vec_normalize.pkl")
    assert "by vec_normalize.pkl" in command()


def test_a_checkpoint_finds_the_statistics_of_its_own_step(cli):
    env = VecNormalize(make_vec_env("imp_gym/KOutOfN-v0", 4, n=2))
    trained(env, callback=CheckpointCallback(16, ".", save_vecnormalize=True))
    assert "rl_model_vecnormalize_64_steps.pkl" in cli(*EVALUATE, "policy=rl_model_64_steps.zip")
    assert "policy=MODEL.zip" in cli(*EVALUATE, "vec_normalize=some.pkl", fails=True)


@pytest.mark.parametrize("features", [False, True])
def test_normalised_rewards_alone_need_no_file(features, tmp_path):
    env = VecNormalize(make_vec_env(CUSTOM, 4, spec=rated(), features=features), norm_obs=False)
    model = trained(env)
    model.save(tmp_path / "model.zip")
    assert_same(scored(PPO.load(tmp_path / "model.zip")), scored(model, env))


def test_a_model_needs_the_wrappers_of_its_training():
    env = VecNormalize(VecFrameStack(make_vec_env(CUSTOM, 4, spec=rated()), 2))
    model = trained(env)
    assert_same(scored(model, env.venv), scored(model, env))
    for policy in (model, trained(negated(single()))):
        with pytest.raises(InputError, match=r"trained behind.*which env lacks"):
            scored(policy)


@pytest.mark.parametrize("normalised", [False, True])
def test_dqn_is_trained_and_scored_on_a_single_component(normalised, tmp_path):
    env = make_vec_env(CUSTOM, 2, spec=rated(1), discrete=True)
    structure, env = env.model, VecNormalize(env) if normalised else env
    model = DQN("MlpPolicy", env, buffer_size=200, learning_starts=20, seed=0).learn(64)
    model.save(tmp_path / "model.zip")
    loaded = DQN.load(tmp_path / "model.zip")
    if normalised:
        assert_same(evaluate(model, structure, 20), behind(env, model))
        with pytest.raises(InputError, match="VecNormalize"):
            scored(loaded, structure)
    else:
        expected = scored(lambda o: [model.predict(o, deterministic=True)[0]], structure)
        assert_same(scored(loaded, structure), expected)
