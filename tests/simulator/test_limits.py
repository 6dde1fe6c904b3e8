"""Targets, intervals, deadlines and budgets, held to enumeration and to plain bookkeeping."""

import copy
import itertools

import gymnasium
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_structures import Joint, random_actions, random_structure
from structures import history_of, rated, welds

from imp_gym import Filter, History, InputError, Model, preset
from imp_gym.spec.presets import FILES

seeds = st.integers(0, 10**6)
COMPONENT, SYSTEM = "component_annual_failure_probability", "system_annual_failure_probability"


def make(spec, **limits):
    return gymnasium.make("imp_gym/Custom-v0", spec=spec, limits=limits).unwrapped


def wearing(seed, **changes):
    """Its parts are nearly sound when new, so that targets bind only later."""
    spec = random_structure(seed, horizon=8) | {"risk": ("annual", "cumulative")[seed % 2]}
    wear = spec["deterioration"]["wear"]
    wear["initial"] = [0.9, 0.09, 0.009, 0.001]
    wear["matrices"] = [
        [[0.7, 0.25, 0.049, 0.001], [0, 0.7, 0.28, 0.02], [0, 0, 0.7, 0.3], [0, 0, 0, 1]]
    ] * 2
    return spec | changes


def life(env, seed, idle=False):
    """For each year: the actions asked for, the mask before it, and its info."""
    env.reset(seed=seed)
    for asked in random_actions(env.model, seed, env.horizon) * (not idle):
        mask = env.action_masks().reshape(env.model.size, -1)
        yield asked, mask, env.step(asked)[4]


def system_annual(joint, actions):
    trial = copy.deepcopy(joint)
    names = [trial.names[action] for action in actions]
    for i in (i for i, name in enumerate(names) if name in trial.spec["repairs"]):
        trial.repair(i, names[i])
    start = trial.system()
    for i in (i for i, name in enumerate(names) if name not in trial.spec["repairs"]):
        trial.table = trial.moved(i, trial.growth(i))
    return (
        trial.system() if trial.spec["risk"] == "annual" else (trial.system() - start) / (1 - start)
    )


@given(seeds, st.booleans())
def test_no_component_passes_its_target_and_the_repair_is_the_cheapest_that_suffices(seed, idle):
    spec = wearing(seed)
    joint = Joint(spec)

    def after(i, name):
        trial = copy.deepcopy(joint)
        trial.repair(i, name)
        return trial.annual()[i]

    for asked, mask, info in life(make(spec, **{COMPONENT: 0.03}), seed, idle):
        for i, annual in enumerate(joint.annual()):
            done, repairs = (
                joint.names[info["action"][i]],
                [r for r in spec["repairs"] if joint.is_open(i, r)],
            )
            enough = [name for name in repairs if after(i, name) <= 0.03]
            assert (info["action"][i] == asked[i]) == mask[i, asked[i]]
            assert info["limit_missed"][i] == (annual > 0.03 and not enough)
            if annual <= 0.03:
                assert not info["limit_added"][i]
            elif not enough:
                assert done == min(repairs, key=lambda name: after(i, name))
            elif joint.names[asked[i]] not in enough:
                assert done == min(enough, key=lambda name: joint.price(i, name))
                assert info["limit_added"][i]
        joint.step(info["action"], info["inspection"], info.get("monitoring"))


@settings(max_examples=15)
@given(seeds, st.booleans(), st.sampled_from([None, 3]))
def test_the_system_passes_its_target_only_where_no_actions_keep_it(seed, idle, budget):
    spec = wearing(seed)
    joint = Joint(spec)
    choices = [
        [
            a
            for a, n in enumerate(joint.names)
            if not a or (n in spec["repairs"] and joint.is_open(i, n))
        ]
        for i in range(3)
    ]
    for _, _, info in life(make(spec, **{SYSTEM: 0.01}, budget=budget), seed, idle):
        annual = system_annual(joint, info["action"])
        assert info[SYSTEM] == pytest.approx(annual, abs=1e-10)
        assert info["system_limit_missed"] == (annual > 0.01)
        if annual > 0.01:
            assert min(system_annual(joint, each) for each in itertools.product(*choices)) > 0.01
        if idle and system_annual(joint, [0, 0, 0]) <= 0.01:
            assert not info["action"].any()
        joint.step(info["action"], info["inspection"], info.get("monitoring"))


def test_the_system_gets_the_cheapest_repair_that_is_enough():
    parts = [{"name": f"part {cost}", "repair_cost": cost} for cost in (9, 4, 7)]
    spec = rated(components=parts, risk="annual", system={"type": "parallel"})
    infos = [info for *_, info in life(make(spec, **{SYSTEM: 0.01}), 0, idle=True)]
    assert next(i["action"] for i in infos if i["action"].any()).tolist() == [0, 2, 0]


@given(seeds, st.booleans(), st.sampled_from([3, {"probe": 2, "look": 3}, {"part 1": 2}]))
def test_intervals_and_deadlines_are_kept_and_nothing_is_forced_early(seed, idle, intervals):
    spec = wearing(seed)
    env = make(spec, inspection_interval_years=intervals, repair_within_years=2, repair_from="poor")
    table, clocks = env.model.actions, {}
    for i, name in enumerate(env.model.names):
        for key, years in intervals.items() if isinstance(intervals, dict) else [(name, intervals)]:
            if key == name or (key in table.names and table.allowed[i, table.names.index(key)]):
                clocks[i, key] = [years, 0]
    waiting = np.zeros(3, int)  # years in which a finding has gone unrepaired
    for _, _, info in life(env, seed, idle):
        done, late = info["action"], np.zeros(3, bool)
        mended = table.is_repair[done] | info.get("repaired", False)
        for (i, key), clock in clocks.items():
            late[i] |= clock[1] + 1 + (key in table.names) >= clock[0]
            seen = mended[i] or (done[i] and key in (env.model.names[i], table.names[done[i]]))
            clock[1] = 0 if seen else clock[1] + 1
            assert clock[1] < clock[0]
        assert not (info["limit_added"] & ~late & (waiting < 2)).any()
        assert table.is_repair[done][waiting == 2].all()
        names = [
            {own.outcomes[source][outcome] for source, outcome in found if outcome >= 0}
            for own, *found in zip(
                table.components,
                zip(done, info["inspection"], strict=True),
                zip([0] * 3, info.get("monitoring", [-1] * 3), strict=True),
                strict=True,
            )
        ]
        found = np.array([bool(each & {"detected", "poor", "failed"}) for each in names])
        waiting *= ~mended
        waiting += (waiting > 0) | (found & ~info.get("repaired", np.zeros(3, bool)))
        assert not info["limit_missed"].any()


@given(seeds, st.sampled_from([None, 0.03]), st.integers(1, 3))
def test_only_safety_overruns_the_budget_and_that_is_reported(seed, target, years):
    spec = wearing(seed, first_year=0)
    env, spent = make(spec, budget={"amount": 9, "years": years}, **{COMPONENT: target}), 0
    for step, (asked, mask, info) in enumerate(life(env, seed)):
        spent *= step % years > 0
        cost = info["cost_inspection"] + info["cost_repair"] + info["cost_campaign"]
        assert info["budget_overrun"] == pytest.approx(min(max(spent + cost - 9, 0), cost))
        done, wanted = info["action"], env.model.actions.carried_out(asked)
        assert ((done != wanted) == (info["limit_added"] | info["limit_dropped"])).all()
        assert mask[range(3), done].all()
        if info["budget_overrun"] and not info.get("repaired", np.zeros(1)).any():
            assert not (mask[:, 0] & (done > 0)).any()
        for i in np.flatnonzero(info["limit_dropped"] & (done == 0)):
            price = env.model.actions.cost[i, wanted[i]] + spec["costs"]["campaign"] * (
                not done.any()
            )
            assert spent + cost + price > 9
        spent += cost


def test_the_budget_goes_to_the_part_most_at_risk():
    history = history_of(3, 2, {(1, 0): "none", (1, 2): "detected"})
    env = make(rated(), budget={"amount": 7})
    env.reset(seed=0, options={"history": history})
    info = env.step([2, 2, 2])[4]
    assert info["action"].tolist() == [0, 0, 2]
    assert info["limit_dropped"].tolist() == [True, True, False]


def test_records_are_facts_and_set_the_clocks_and_the_account():
    spec = rated(limits={"repair_within_years": 1, "budget": {"amount": 10, "years": 5}})
    beliefs = Filter(spec, history_of(3, 3, {(0, 0): "detected", (1, 1): "repair"}))
    view = beliefs.model.view(beliefs.observation)
    assert (view.due.tolist(), view.budget_left[0]) == ([1, 0, 0], 0)
    env = make(spec)
    env.reset(seed=0, options={"history": beliefs.history})
    assert env.action_masks().tolist() == [False, False, True] + [True, False, False] * 2
    info = env.step([0, 1, 0])[4]
    assert (info["action"].tolist(), info["budget_overrun"]) == ([2, 0, 0], 7)


@pytest.mark.parametrize("spec", [welds(), preset("zayas"), preset("k_out_of_n", filter="static")])
def test_a_limit_that_never_binds_changes_nothing(spec):
    loose = {COMPONENT: 0.999999, SYSTEM: 0.999, "inspection_interval_years": 99, "budget": 1e9}
    free, bound = (
        gymnasium.make_vec("imp_gym/Custom-v0", 32, spec=spec, limits=limits, threads=2)
        for limits in (None, loose)
    )
    free.reset(seed=0), bound.reset(seed=0)
    for asked in random_actions(free.model, 0, 3, 32):
        (seen, reward, *_), (more, same, *_) = free.step(asked), bound.step(asked)
        assert reward == pytest.approx(same, rel=1e-12)
        assert seen == pytest.approx(more[:, : seen.shape[1]], rel=1e-6)


@pytest.mark.parametrize("kind", ["chain", "static"])
def test_real_cracks_keep_both_targets_by_the_filters_own_forecast(kind):
    spec = preset("k_out_of_n", n=4, rho=0.4, filter=kind)
    env, asked, infos = make(spec, **{COMPONENT: 2e-3, SYSTEM: 5e-5}), [], []
    env.reset(seed=0)
    for actions in np.random.default_rng(0).random((30, 4)) < 0.15:
        asked.append(actions * 1)
        infos.append(env.step(actions * 1)[4])
    history, beliefs = History.from_episode(asked, infos), Filter(spec)
    for step, info in enumerate(infos):
        forecast = beliefs.predict(1)
        start, end = forecast.component
        assert ((end - start) / (1 - start) <= 2.001e-3)[info["action"] != 2].all()
        if not (info["action"] == 2).any():
            assert np.diff(forecast.system) / (1 - forecast.system[0]) <= 5.001e-5
        beliefs.update(*history.year(step))
    assert sum(info["limit_added"].sum() for info in infos) >= 3


def test_a_part_that_cannot_be_reached_is_reported():
    env = make(FILES["bridge_deck"], **{COMPONENT: 0.005})
    infos = [info for *_, info in life(env, 0, idle=True)]
    over = np.array([info["annual_failure_probability"][-1] for info in infos[:-1]]) > 0.005
    assert over.any()
    assert [info["limit_missed"][-1] for info in infos[1:]] == over.tolist()


@pytest.mark.parametrize(
    ("limits", "message"),
    [
        ({COMPONENT: 1e-4}, "'part 1' has an annual failure probability of 0.08 even when new"),
        ({SYSTEM: 1e-4}, "even the new structure has"),
        ({COMPONENT: 2}, f"limits.{COMPONENT}"),
        ({"budjet": 2}, "did you mean 'budget'"),
        ({"inspection_interval_years": {"MPI": 2}}, "'MPI', which is no method or component"),
        ({"repair_within_years": 1, "repair_from": "poor"}, "unknown rating 'poor'"),
        ([1], "limits: must be a mapping"),
    ],
)
def test_limits_that_cannot_hold_are_refused_at_once(limits, message):
    with pytest.raises(InputError, match=message):
        Model(preset("custom", spec=rated(), limits=limits))
