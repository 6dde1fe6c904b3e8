"""What other libraries expect of an environment, beyond Gymnasium's checker."""

import gymnasium
import numpy as np
import pytest
from gymnasium.spaces import Discrete, MultiDiscrete
from gymnasium.utils.env_checker import check_env
from gymnasium.vector import AutoresetMode
from structures import history_of, rated

from imp_gym import InputError, VectorComponentFeatures
from imp_gym.pettingzoo import parallel_env
from imp_gym.sb3 import make_vec_env

CUSTOM = "imp_gym/Custom-v0"
SPEC = rated(horizon=4, correlation={"initial": 0.5})
INSPECT = np.ones((3, 3), int)


def vector(mode=AutoresetMode.NEXT_STEP, **keywords):
    return gymnasium.make_vec(CUSTOM, 3, **{"spec": SPEC, "autoreset_mode": mode} | keywords)


@pytest.mark.parametrize("make", [gymnasium.make, gymnasium.make_vec, make_vec_env, parallel_env])
@pytest.mark.parametrize("keyword", ["frameskip", "from_pixels"])
def test_an_unknown_keyword_is_also_a_type_error(make, keyword):
    with pytest.raises(TypeError, match=f"unexpected keyword argument '{keyword}'") as caught:
        make("imp_gym/Zayas-v0", **{keyword: 1})
    assert isinstance(caught.value, InputError)


@pytest.mark.parametrize("mode", AutoresetMode)
def test_a_list_of_seeds_gives_the_lives_of_single_environments(mode):
    ours = vector(mode.value)
    theirs = gymnasium.make_vec(CUSTOM, 3, "sync", {"autoreset_mode": mode}, spec=SPEC)
    assert ours.autoreset_mode is mode

    def both_reset(seed=None, **options):
        first, second = (env.reset(seed=seed, options=dict(options))[0] for env in (ours, theirs))
        assert np.array_equal(first, second)

    both_reset([7, 0, 2**70])
    for step in range(25):
        if step == 5:
            both_reset([1, 3, None], reset_mask=np.array([False, True, True]))
        if step == 17:
            both_reset()
        first, second = ours.step(INSPECT), theirs.step(INSPECT)
        for mine, expected in zip(first[:4], second[:4], strict=True):
            assert np.array_equal(mine, expected)
        if mode is AutoresetMode.DISABLED and first[2].any():
            both_reset(reset_mask=first[2])


def test_one_seed_after_a_list_serves_the_whole_batch():
    used, fresh = vector(), vector()
    used.reset(seed=np.arange(3))
    used.reset(seed=np.int64(4)), fresh.reset(seed=4)
    for _ in range(9):
        assert np.array_equal(used.step(INSPECT)[0], fresh.step(INSPECT)[0])


@pytest.mark.parametrize("seed", [[1, 2], [1, 2, -3], [1, 2, "3"], [1, 2, [3]], -1, 0.5])
def test_bad_seeds(seed):
    with pytest.raises(InputError, match="seed: "):
        vector().reset(seed=seed)


@pytest.mark.parametrize("mask", [[True, True, True], [True, False, True]])
def test_a_reset_mask_keeps_the_history(mask):
    env = vector()
    start = env.reset(options={"history": history_of(3, 2, {(1, 0): "detected"})})[0]
    env.step(INSPECT)
    assert np.array_equal(env.reset(options={"reset_mask": np.array(mask)})[0][mask], start[mask])
    restarted = [env.step(INSPECT)[0] for _ in range(3)][-1]
    assert np.array_equal(restarted[mask], start[mask])
    assert not env.view(env.reset()[0]).time.any()


def test_attributes_of_the_lives():
    ours, theirs = vector(), gymnasium.make_vec(CUSTOM, 3, "sync", spec=SPEC)
    for env in (ours, theirs):
        env.set_attr("label", ["deck"] * 3)
    for name in ("discount", "horizon", "action_space", "observation_space", "label"):
        assert ours.get_attr(name) == ours.call(name) == theirs.get_attr(name)
    observation = ours.reset()[0][0]
    assert [view.time for view in ours.call("view", observation)] == [0, 0, 0]
    assert ours.call("render") == (None,) * 3
    with pytest.raises(AttributeError):
        ours.get_attr("no_such_thing")
    with pytest.raises(InputError, match="share"):
        ours.set_attr("label", ["a", "b", "c"])
    with pytest.raises(InputError, match="fixed"):
        ours.set_attr("discount", 0.5)
    with pytest.raises(InputError, match="together"):
        ours.call("reset")


def test_features_pass_on_the_attributes():
    env = VectorComponentFeatures(vector(AutoresetMode.DISABLED))
    assert env.autoreset_mode is AutoresetMode.DISABLED
    assert env.get_attr("horizon") == (4, 4, 4)
    assert env.reset(seed=[1, 2, 3])[0][0] in env.get_attr("observation_space")[0]


def test_the_floats_of_info_are_numpy_scalars():
    single, team = gymnasium.make(CUSTOM, spec=SPEC), parallel_env(CUSTOM, spec=SPEC)
    batch = make_vec_env(CUSTOM, spec=SPEC)
    batch.reset()
    infos = [single.reset()[1], single.step([1, 1, 1])[4], team.reset()[1]["component_1"]]
    for info in (*infos, batch.step(INSPECT[:1])[3][0]):
        assert {type(value) for value in info.values() if isinstance(value, float)} == {np.float64}
    assert type(single.step([1, 1, 1])[1]) is float


def test_a_single_component_offers_discrete_actions():
    plain, discrete = (gymnasium.make(CUSTOM, spec=rated(1), discrete=d) for d in (False, True))
    batch = vector(spec=rated(1), discrete=True)
    assert plain.action_space == MultiDiscrete([3])
    assert discrete.action_space == batch.single_action_space == Discrete(3)
    assert make_vec_env(CUSTOM, spec=rated(1), discrete=True).action_space == Discrete(3)
    check_env(discrete.unwrapped)
    plain.reset(seed=1), discrete.reset(seed=1), batch.reset(seed=[1, 1, 1])
    for action in (1, np.int64(0), np.array(2), 1):
        reward = plain.step([action])[1]
        assert discrete.step(action)[1] == reward
        assert batch.step([action] * 3)[1].tolist() == [reward] * 3
    for wrong in (3, 0.5, [0, 1], [0, [1]], None):
        with pytest.raises(InputError, match="action: "):
            discrete.step(wrong)
    with pytest.raises(InputError, match="one component; this has 3"):
        vector(discrete=True)
