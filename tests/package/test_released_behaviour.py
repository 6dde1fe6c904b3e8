"""What each release offered and did, as tests/stored/record_behaviour.py stored it."""

import inspect
from importlib import import_module

import gymnasium
import numpy as np
import pytest
import yaml
from structures import IDS, ROOT, read

from imp_agents import Agent
from imp_agents.agent import agent_class
from imp_agents.cli.main import COMMANDS
from imp_gym import ComponentFeatures, Filter, History
from imp_gym.spec.presets import FILES

RELEASES = sorted((ROOT / "tests/stored").glob("release*"))
LIVES = [path for release in RELEASES for path in sorted(release.glob("*.npz"))]
# tests/stored/policiesN has the policies that release N shipped.
POLICY_OF = {"k_out_of_n_published": "k_out_of_n"}
# The static filter approximates a continuous model, on a grid that a release may improve.
STATIC_TOLERANCE = {"rtol": 0.1, "atol": 1e-5}
each_life = pytest.mark.parametrize("path", LIVES, ids=lambda p: f"{p.parent.name}-{p.stem}")


def accepts(function, stored):
    """Every call that the stored arguments allowed still binds, with the same defaults."""
    now = inspect.signature(function).parameters
    for position, (name, kind, default) in enumerate(stored):
        if kind.startswith("VAR_"):
            assert kind in [p.kind.name for p in now.values()]
            continue
        assert list(now)[position] == name or kind == "KEYWORD_ONLY"
        assert default is None or repr(now[name].default) == default
    for added in set(now) - {name for name, _, _ in stored}:
        assert now[added].default is not inspect.Parameter.empty or "VAR_" in now[added].kind.name


@pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)
def test_public_names_and_command_options_stay(release):
    surface = read(release / "surface.json")
    for reference, members in surface["names"].items():
        module, name = reference.split(":")
        assert name in import_module(module).__all__
        thing = getattr(import_module(module), name)
        for member, stored in members.items():
            found = getattr(thing, member) if member else thing
            if stored is not None:
                accepts(found, stored)
    for name, stored in surface["agents"].items():
        accepts(agent_class(name), stored)
    assert set(surface["ids"]) <= set(IDS)
    assert set(surface["commands"]) <= set(COMMANDS)
    assert set(surface["examples"]) <= set(FILES)
    for config, keys in surface["options"].items():
        assert set(keys) <= set(yaml.safe_load((ROOT / f"conf/{config}.yaml").read_text()))


def opened(path):
    env_id, keywords = read(path.with_name("cases.json"))[path.stem]
    env = gymnasium.make(f"imp_gym/{env_id}", component_rewards=True, **keywords).unwrapped
    return env, dict(np.load(path))


def history_in(stored, years=None):
    columns = ("actions", "info_inspection", "info_size_mm", "info_repaired")
    *findings, monitoring = (
        stored[key][:years] if key in stored else None for key in (*columns, "info_monitoring")
    )
    return History(*findings, monitoring=monitoring)


@each_life
def test_a_replayed_history_gives_the_stored_observations(path):
    env, stored = opened(path)
    static = env.model.spec.filter == "static"
    tolerance = STATIC_TOLERANCE if static else {"rtol": 1e-5, "atol": 1e-12}
    beliefs, history = Filter(env.model), history_in(stored)
    for step in range(len(history)):
        beliefs.update(*history.year(step))
        now, then = beliefs.observation, stored["observations"][step + 1].copy()
        if static and path.parent.name == "release1":
            # Release 1 split sound cracks among the bins wrongly, by up to a factor of 4. Their
            # total is held here, and each bin to the continuous model in test_static_filter.py.
            for sound in (env.model.view(each).belief[:, :-1] for each in (now, then)):
                sound[:] = sound.sum(1, keepdims=True)
            # Its grids were also too coarse for the far tail of the factors' posterior.
            shown, earlier = (env.model.view(each).factors for each in (now, then))
            np.testing.assert_allclose(shown, earlier, tolerance["rtol"], atol=3e-5)
            earlier[:] = shown
        np.testing.assert_allclose(now, then, **tolerance)
    for step in (3, len(history) // 2, len(history) - 1):
        env.reset(seed=0, options={"history": history_in(stored, step)})
        info = env.step(stored["actions"][step])[4]
        # The other costs hang on outcomes, which are drawn anew here.
        for key in ("cost_inspection", "cost_campaign", "cost_risk")[: 2 + static]:
            np.testing.assert_allclose(info[key], stored[f"info_{key}"][step], **tolerance)


@each_life
def test_a_seed_gives_the_stored_life_on_the_chain_and_policies_act_as_stored(path):
    env, stored = opened(path)
    features = ComponentFeatures(env).observation(stored["observations"][5])
    np.testing.assert_allclose(features, stored["features"], atol=1e-4)
    if "policy_actions" in stored:
        folder = path.parent.with_name(path.parent.name.replace("release", "policies"))
        policy = Agent.load(folder / f"{POLICY_OF.get(path.stem, path.stem)}.pt", env)
        actions = policy.predict(stored["observations"][:-1])[0]
        np.testing.assert_array_equal(actions, stored["policy_actions"])
    if env.model.spec.filter == "static":
        return
    env.reset(seed=1)
    for step, action in enumerate(stored["actions"]):
        observation, reward, _, _, info = env.step(action)
        np.testing.assert_allclose(observation, stored["observations"][step + 1], 1e-5, 1e-12)
        assert reward == pytest.approx(stored["rewards"][step], rel=1e-7, abs=1e-9)
        for key in [key[5:] for key in stored if key.startswith("info_")]:
            np.testing.assert_allclose(info[key], stored[f"info_{key}"][step], 1e-7, 1e-9)
