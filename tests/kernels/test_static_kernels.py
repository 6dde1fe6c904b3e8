"""The static filter's kernels against its plain statement, on random small structures."""

from functools import partial

import gymnasium
import numpy as np
import pytest
from continuous_references import JACKET_MODEL, WELD_MODEL
from plain_static_filter import PlainStaticFilter
from random_structures import CORRELATIONS, random_actions
from structures import welds
from targets import long

from imp_gym import Filter, History, Model, preset
from imp_gym.inference.continuous import ContinuousRisk, dated_events
from imp_gym.problem.prices import COST_PARTS
from imp_gym.problem.year import live_year, observed_in

EFFECTS = ("renew", "new_crack", "imperfect", "perfect")
STRESS = {"stress_mpa": {"distribution": "lognormal", "mean": 27, "cov": 0.22}}
FEW_STATES = {"nodes": 5, "reach": 2.5}
#: A crack and its correlation. Every pair of effects meets one of them.
CRACKS = [
    (WELD_MODEL | STRESS, {}),
    (WELD_MODEL | STRESS, {"initial": 0.5}),
    (WELD_MODEL | STRESS, {"stress": 0.6}),
    (WELD_MODEL | STRESS, CORRELATIONS[-1] | FEW_STATES),
    (WELD_MODEL | STRESS, {"initial": 0.3, "ln_c": 0.5} | FEW_STATES),
    (JACKET_MODEL | STRESS, {}),
    (JACKET_MODEL | STRESS, {"initial": 0.5, "stress": 0.8, "exponent": 0.6} | FEW_STATES),
]


def random_welds(seed, sizing_error_mm=None):
    """Three methods, two repairs that may fail, and often monitoring."""
    random, (crack, correlation) = np.random.default_rng(seed), CRACKS[seed % len(CRACKS)]
    spec = welds(filter="static", horizon_years=7, deterioration={"weld": crack})
    spec["correlation"] = correlation
    spec["risk"] = str(random.choice(["cumulative", "annual", "annual_terminal"]))
    for repair, effect in zip(spec["repairs"].values(), divmod(seed % 16, 4), strict=True):
        repair |= {"effect": EFFECTS[effect], "success": float(random.choice([1, 0.8, 0.5]))}
    if sizing_error_mm:
        spec["inspections"]["NDT"]["sizing_error_mm"] = sizing_error_mm
    else:
        for key in ("measures_size", "sizing_error_mm", "repair_threshold_mm"):
            del spec["inspections"]["NDT"][key]
    del spec["monitoring"]["measures_size"]
    if random.integers(2):
        del spec["monitoring"]
    return spec


def played(spec, seed):
    """A random life: its infos, and the filter that has replayed it."""
    env = gymnasium.make("imp_gym/Custom-v0", spec=spec).unwrapped
    asked = random_actions(env.model, seed, env.horizon)
    env.reset(seed=seed)
    observations, *_, infos = zip(*map(env.step, asked), strict=True)
    beliefs = Filter(env.model, History.from_episode(asked, infos))
    np.testing.assert_array_equal(beliefs.observation, observations[-1])
    return infos, beliefs


@pytest.mark.filterwarnings("ignore:these findings exhaust")
@pytest.mark.parametrize("seed", [*range(16), *long(*range(16, 32))])
def test_the_kernels_equal_the_plain_filter(seed):
    infos, beliefs = played(random_welds(seed), seed)
    model, survival = beliefs.model, 1.0
    plain = PlainStaticFilter(model.backend.hotspots, model.hierarchy, model.system)
    for year, info in enumerate(infos):
        look = partial(observed_in, beliefs.history, year)
        result = live_year(model.actions, plain, info["action"], look)
        costs, survival = model.prices.bill(info["action"], result, survival)
        assert [info[f"cost_{part}"] for part in COST_PARTS] == pytest.approx(costs, 1e-3, 1e-3)
        failure = plain.failure() @ plain.weights
        assert info["component_failure_probability"] == pytest.approx(failure, 1e-3, 1e-8)
    assert beliefs.smooth().component[-1] == pytest.approx(failure, 1e-3, 1e-8)


@pytest.mark.parametrize("sizing_error_mm", [0.2, *long(3.0)])
def test_lives_with_measured_sizes_follow_the_continuous_model(sizing_error_mm):
    """The plain filter has no lives fitted to readings, so it cannot judge those."""
    readings = 0
    for seed in (n for n in range(16) if "nodes" not in CRACKS[n % len(CRACKS)][1]):
        infos, beliefs = played(random_welds(seed, sizing_error_mm), seed)
        events = dated_events(beliefs.model.actions, beliefs.history)
        right = ContinuousRisk(beliefs.model.spec, events).probabilities(len(infos)).component[0]
        assert infos[-1]["component_failure_probability"] == pytest.approx(right, 0.01, 1e-7)
        readings += (beliefs.history.sizes_mm > 0).sum()
    assert readings >= 8


@pytest.mark.parametrize("spec", [random_welds(6, 0.2), preset("zayas", filter="static")])
def test_neither_threads_nor_neighbours_change_a_life(spec):
    model, lives = Model(spec), 24
    actions, results = random_actions(model, 0, 7, lives), []
    for threads, count in [(1, lives), (3, lives), (1, 1)]:
        env = gymnasium.make_vec("imp_gym/Custom-v0", count, spec=spec, threads=threads)
        env.reset(seed=list(range(lives))[-count:])
        results.append([np.column_stack(env.step(each[-count:])[:2]) for each in actions])
    np.testing.assert_array_equal(results[1], results[0])
    np.testing.assert_array_equal(results[2], np.array(results[0])[:, -1:])
