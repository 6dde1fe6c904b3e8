"""Zayas-v1, imprl and the wind farm, against their authors' figures."""

import gymnasium
import numpy as np
import pytest
from structures import ROOT, python, rated, read
from targets import long
from zayas_frame import authors_rule_cost

from imp_agents import evaluate, exact_cost, make_agent
from imp_gym import InputError, Model, load_spec, preset
from imp_gym.simulator import Batch, HiddenStructures
from imp_gym.spec.capacity_table import SHIPPED


def idle(model):
    return evaluate(make_agent("do_nothing", model), episodes=1).cost.mean


def test_the_fit_of_the_authors_frame_leaves_no_residual():
    """The table was built from these figures, so they say nothing of how good it is."""
    model = gymnasium.make("imp_gym/Zayas-v1", rho=0, accounting="published").unwrapped.model
    assert idle(model) == pytest.approx(304.19, rel=1e-3)
    lost = np.zeros((4, 22))
    lost[[1, 2, 3], [2, 4, 11]] = 1  # a hotspot of braces b, c and h
    theirs = [7.60661e-4, 2.44643e-2, 1.34575e-3, 9.80029e-3]
    assert model.system.failure_probability(lost) == pytest.approx(theirs, rel=1e-3)


def test_the_authors_best_rule_which_played_no_part_in_the_fit_costs_about_the_same_here():
    assert authors_rule_cost(10, 8, episodes=4000).mean == pytest.approx(208.7, rel=0.03)


@pytest.mark.long
def test_no_loss_strengthens_the_authors_frame_and_its_table_can_be_rebuilt(tmp_path):
    capacities = np.array(preset("zayas", version=1).system.capacities_kn).reshape([2] * 13)
    assert all((np.diff(capacities, axis=brace) <= 0).all() for brace in range(13))
    python(ROOT / "scripts/build_zayas_table.py", "--out", tmp_path / "table.csv")
    rebuilt, shipped = (
        np.loadtxt(path, delimiter=",", skiprows=1, usecols=1)
        for path in (tmp_path / "table.csv", SHIPPED["zayas_v1"])
    )
    assert rebuilt == pytest.approx(shipped, abs=0.002)


def test_env_zayas_is_the_authors_frame_except_beside_an_earlier_run(cli, no_figures):
    old, quick = ROOT / "tests/stored/policies1/zayas.pt", ("env=zayas", "episodes=20")
    cases = {
        "new": (["agent=do_nothing"], "Zayas frame v1"),
        "chosen": (["agent=do_nothing", "env.version=0"], "Zayas frame"),
        "run": ([f"run={old}"], "Zayas frame"),
        "baseline": (["agent=do_nothing", f"baselines=[{old}]"], "Zayas frame"),
    }
    for out, (options, name) in cases.items():
        cli("evaluate", *quick, *options, f"out={out}")
        assert read(f"{out}/result.json")["structure"] == name
    assert "another environment" in cli(
        "evaluate", *quick, f"run={old}", "env.version=1", fails=True
    )
    assert preset("zayas").name == "Zayas frame"


@pytest.mark.parametrize(("k", "cost"), [*enumerate([222.24, 640.79, 1231.83, 2039.28], 1)])
def test_doing_nothing_on_k_out_of_4(k, cost):
    assert idle(Model(preset("imprl", k=k))) == pytest.approx(cost, abs=0.006)


@pytest.mark.parametrize(
    ("k", "cost"), [(4, 4029.9), *long((1, 1499.8), (2, 1503.9), (3, 1646.0), (5, 23888.5))]
)
def test_replacing_on_failure_on_k_out_of_5(k, cost):
    model = Model(preset("imprl", n=5, k=k))
    found = evaluate(lambda seen: 2 * (model.view(seen).belief[..., -1] > 0.5), model, 20_000).cost
    assert abs(found.mean - cost) < 3 * found.stderr < 0.012 * cost


def test_k_out_of_4_follows_imprls_own_step():
    """Their order, on hidden states: pay, replace, deteriorate, observe."""
    wear = np.array([[0.18, 0.13, 0], [0.28, 0.22, 0], [0.21, 0.15, 0], [0.28, 0.22, 0]])
    prices = np.array([[0, 5, 50], [0, 3, 30], [0, 8, 80], [0, 4, 90]])
    success, right = np.array([0.95, 0.9, 0.98, 1]), np.array([0.8, 0.85, 0.9, 0.9])
    sees_failure, each, lives = np.array([0.95, 0.9, 0.98, 1]), np.arange(4), 100_000
    reports_failure = np.column_stack([0 * right, (1 - right) / 2, sees_failure])
    random, costs = np.random.default_rng(0), np.zeros(lives)
    state, actions = (random.random((lives, 4)) < 0.4).astype(int), np.ones((lives, 4), int)
    for step in range(20):
        paid = prices[each, actions].sum(1) + 4 + 750 * ((state < 2).sum(1) < 3)
        costs += 0.8**step * paid
        state[(actions == 2) & (random.random(state.shape) < success)] = 0
        state += random.random(state.shape) < wear[each, state]
        actions = 1 + (actions == 1) * (random.random(state.shape) < reports_failure[each, state])
    model = Model(preset("imprl", k=3))
    ours = evaluate(lambda seen: 1 + (model.view(seen).outcome == 1), model, lives).cost
    assert abs(ours.mean - costs.mean()) < 3 * np.hypot(ours.stderr, costs.std() / lives**0.5)


@pytest.mark.long
def test_downtime_costs_the_same_by_filter_hidden_states_solver_and_foresight():
    costs = {"inspection": 0.3, "repair": 15, "failure": 100}
    model, lives = Model(rated(1, 8, risk="downtime", costs=costs)), 400_000
    agent = make_agent("point_based", model, gap=0).learn()
    mean, error = evaluate(agent, episodes=2 * lives).cost
    assert abs(exact_cost(agent) - mean) < 3 * error

    model, plan = Model(rated(risk="downtime")), np.arange(18).reshape(6, 1, 3) % 4 % 3
    batch, hidden = Batch(model, lives), HiddenStructures(model, lives, np.random.default_rng(0))
    at_first = model.prices.failure * batch.reset(np.arange(lives, dtype=np.uint64)).system_failure
    costs = np.array([0 * at_first, 0 * at_first, at_first])
    for step, actions in enumerate(np.tile(plan, (1, lives, 1))):
        year, bill = batch.step(actions), model.prices.bill(actions, hidden.live_year(actions), 1)
        costs += 0.9**step * np.array(
            [-year.reward, bill.parts.sum(0), -batch.forecast_reward(year)]
        )
    assert (np.abs(costs.mean(1) - costs[2].mean()) < 3.5 * costs.std(1).max() / lives**0.5).all()
    assert costs[2].std() < costs[0].std()


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"reports": [[0.5, 0.6], [1, 0], [0, 1]]}, "component 1.*inspect.*row 1 sums to 1.1"),
        ({"reports": [[1, 0], [0, 1]]}, "2 rows of reports for 3 states"),
        ({"success": 0.5}, "component 1.*inspect.*unknown key 'success'"),
        ({"cots": 1}, "did you mean 'cost'"),
    ],
)
def test_a_components_own_values_are_checked(own, message):
    data = preset("imprl").as_data()
    assert load_spec(data) == preset("imprl")
    data["components"][0]["inspections"]["inspect"] = own
    with pytest.raises(InputError, match=message):
        load_spec(data)


def test_the_wind_farm_is_its_turbines_added_up():
    one, three = (Model(preset("wind_farm", turbines=count)) for count in (1, 3))
    assert idle(one) == pytest.approx(115.5, rel=0.005)
    assert idle(three) == pytest.approx(3 * idle(one))
    assert three.reachable.tolist() == [True, True, False] * 3
    rule = make_agent("interval", one, interval=5, count=2)
    assert evaluate(rule).cost.mean == pytest.approx(58.3, rel=0.01)
    prices = Model(preset("wind_farm", turbines=1, campaign=True)).prices
    assert (prices.campaign, prices.action[:2, 1:].tolist()) == (5, [[0.2, 10], [1, 30]])


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("imprl", {"n": 6}, "n: must be a whole number from 4 to 5"),
        ("imprl", {"k": 5}, "k: must be a whole number from 1 to 4"),
        ("wind_farm", {"turbines": 0}, "turbines: must be"),
        ("wind_farm", {"campaign": "yes"}, "campaign: must be true or false"),
        ("zayas", {"version": 2}, "version: must be"),
    ],
)
def test_bad_options_are_named(name, options, message):
    with pytest.raises(InputError, match=message):
        preset(name, **options)
