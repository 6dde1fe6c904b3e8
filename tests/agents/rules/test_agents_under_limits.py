"""Rules and learners under limits, and what is reported of them."""

import gymnasium
import numpy as np
import pytest
import yaml
from limit_references import compliance
from structures import history_of, rated, read, welds
from targets import long

from imp_agents import Agent, compare, evaluate, make_agent, pretrained
from imp_agents.cli.baselines import default_baselines
from imp_gym import Filter, History, InputError, Model, preset
from imp_gym.simulator.annual_outlook import years_ahead
from imp_gym.spec.presets import FILES

TARGET = "component_annual_failure_probability"


def limited(spec, **limits):
    return Model(preset("custom", spec=spec, limits=limits))


def three_methods(kind):
    spec = welds(filter=kind, horizon_years=30, correlation={})
    spec["inspections"]["NDT"] |= {"immediate_repair": False, "repair_threshold_mm": 0}
    spec["inspections"]["visual"]["detection"]["mean_mm"] = 30
    del spec["monitoring"]
    return spec | {"repairs": {"weld": {"cost": 20}}}


def annual_after(beliefs, first_year, years):
    """By the filter itself, after a year of those actions with nothing found."""
    after = Filter(beliefs.model, beliefs.history)
    after.update(first_year, np.where(np.array(first_year) > 0, 0, -1))
    failure = after.predict(years).component
    return (np.diff(failure, axis=0) / (1 - failure[:-1])).T


@pytest.mark.parametrize("kind", ["chain", "static"])
@pytest.mark.parametrize(("method", "roughness"), list(enumerate([0.03, 0.03, 0.05, 0.1])))
def test_the_years_ahead_are_those_of_the_filter(kind, method, roughness):
    """The static filter's are interpolated, and the rougher the more a method can see."""
    tolerance = 1e-4 if kind == "chain" else roughness
    model = Model(three_methods(kind))
    beliefs = Filter(model, history_of(3, 9, {}))
    beliefs.update([2, 3, 0], [0, 0, -1])
    beliefs.update([0, 0, 0])
    ahead = years_ahead(model, model.view(beliefs.observation[None]), method)
    assert ahead.annual[0, :, 1:8] == pytest.approx(
        annual_after(beliefs, [method] * 3, 7), tolerance
    )


@pytest.mark.parametrize(("target", "methods"), [(2e-4, {0, 2}), (5e-5, {0, 2, 3})])
def test_the_rule_inspects_in_the_last_year_by_the_cheapest_method_that_suffices(target, methods):
    model = limited(three_methods("chain"), **{TARGET: target})
    rule, beliefs, used = make_agent("target", model), Filter(model), set()
    for _ in range(model.horizon - 1):
        action = rule.predict(beliefs.observation)[0][0]
        kept = [annual_after(beliefs, [method] * 3, 1)[0, 0] <= target for method in range(4)]
        assert action == kept.index(True)
        beliefs.update([action] * 3, [0 if action else -1] * 3)
        used.add(action)
    assert used == methods
    assert not rule.predict(beliefs.observation)[0].any()


def test_a_campaign_cost_makes_the_search_pull_inspections_forward():
    spec = three_methods("chain") | {"costs": {"failure": 1e3, "campaign": 30}}
    model = limited(spec, **{TARGET: 2e-3})
    found, yearly = (
        make_agent("target", model, repair="weld", search_episodes=4000).learn(),
        make_agent("target", model, interval=1),
    )
    result = compare({"found": found, "yearly": yearly}, episodes=2000)
    assert found.parameters["interval"] > 1
    assert result.differences["yearly"].interval[1] < 0


def test_the_rule_keeps_a_systems_target_for_less_than_being_made_to():
    model = limited(three_methods("chain"), system_annual_failure_probability=1e-5)
    agents = make_agent("target", model, interval=2, repair="weld"), make_agent("do_nothing", model)
    rule, idle = (evaluate(agent, episodes=300) for agent in agents)
    assert rule.compliance.highest_system_annual_failure_probability <= 1e-5
    assert rule.compliance.actions_added < idle.compliance.actions_added / 2
    assert rule.cost.mean < idle.cost.mean


def test_worst_first_works_off_its_backlog_in_order():
    model = limited(FILES["bridge_deck"], budget=35)
    rule = make_agent("worst_first", model, interval=99, count=1, repair="major")
    beliefs, memory, repaired = Filter(model, History.idle(15, 10)), None, []
    beliefs.update([1, 1, 1] + [0] * 7, [2, 4, 3] + [-1] * 7)
    for _ in range(4):
        actions, memory = rule.predict(beliefs.observation, memory)
        repaired.append(np.flatnonzero(actions).tolist())
        beliefs.update(actions)
    assert repaired == [[1], [2], [0], []]


def test_a_policy_made_without_limits_acts_under_them(tmp_path):
    loose, tight = (gymnasium.make("imp_gym/KOutOfN-v0", limits={TARGET: t}) for t in (0.999, 1e-3))
    free = evaluate(pretrained("imp_gym/KOutOfN-v0"), episodes=200)
    assert (evaluate(pretrained(loose), episodes=200).costs == free.costs).all()
    pretrained(tight).save(tmp_path / "agent.pt")
    kept = evaluate(Agent.load(tmp_path / "agent.pt"), tight, episodes=200).compliance
    assert kept.highest_annual_failure_probability <= 1e-3 < free.compliance[0]
    assert kept.actions_added > 0 == free.compliance.actions_added


@pytest.mark.parametrize("name", ["ddmac", "ddmac_paper", "ppo"])
def test_learners_take_limits_and_then_need_them(name, tmp_path, monkeypatch):
    monkeypatch.setattr("imp_agents.learners.ddmac.imitation._UPDATES", 20)
    model = limited(rated(), **{TARGET: 0.15}, budget=8, inspection_interval_years=3)
    agent = make_agent(name, model, episodes=64, evaluations=1).learn()
    agent.save(tmp_path / "agent.pt")
    found = evaluate(Agent.load(tmp_path / "agent.pt"), episodes=100)
    assert (found.costs == evaluate(agent, episodes=100).costs).all()
    assert found.compliance.highest_annual_failure_probability <= 0.15
    with pytest.raises(InputError, match="made for a structure with limits"):
        Agent.load(tmp_path / "agent.pt", Model(rated()))


def test_maskable_ppo_needs_no_glue():
    contrib = pytest.importorskip("sb3_contrib")
    from imp_gym.sb3 import make_vec_env

    keywords = {"spec": rated(1), "limits": {TARGET: 0.15, "budget": 8}}
    single = gymnasium.make("imp_gym/Custom-v0", **keywords)
    for env in (single, make_vec_env("imp_gym/Custom-v0", 4, **keywords)):
        seen = []
        ppo = contrib.MaskablePPO("MlpPolicy", env, n_steps=32, batch_size=32, seed=0)
        ppo.learn(64, lambda scope, _, seen=seen: not seen.extend(scope["infos"]))
        assert len(seen) >= 64
        assert not any(info["limit_added"].any() or info["limit_dropped"].any() for info in seen)


@pytest.mark.parametrize(
    ("sweep", "figure", "baseline"),
    [
        (f"env.limits.{TARGET}=0.09,0.3", "cost_against_target.png", "target"),
        *long(("env.limits.budget.amount=3,30", "risk_against_budget.png", "worst_first")),
    ],
)
def test_a_sweep_over_a_limit_draws_its_trade_off(cli, tmp_path, sweep, figure, baseline):
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(rated()))
    options = (
        "env=custom",
        "env.spec=s.yaml",
        "agent=random",
        "episodes=200",
        f"baselines=[{baseline}]",
    )
    printed = cli("train", "-m", *options, sweep, "out=s")
    cli("gather", "runs=s", "out=g")
    tight, loose = (read(f"s/{number}/result.json") for number in range(2))
    assert "actions added" in printed
    assert baseline in default_baselines(Model(read("s/0/run.json")["spec"]))
    intervened = [
        r["compliance"]["actions_added"] + r["compliance"]["actions_dropped"]
        for r in (tight, loose)
    ]
    assert intervened[0] > intervened[1]
    assert (tmp_path / "g" / figure).exists()
    cli("evaluate", "run=s/1", "env.limits.inspection_interval_years=1", "baselines=[]", "out=e")
    assert read("e/result.json")["limits"]["inspection_interval_years"] == 1


@pytest.mark.parametrize("name", ["random", "do_nothing"])
def test_ten_thousand_lives_keep_their_limits(name):
    limits = {
        TARGET: 0.15,
        "system_annual_failure_probability": 0.06,
        "budget": {"amount": 9, "years": 3},
    }
    model = limited(rated(correlation={"initial": 0.5, "nodes": 6}), **limits)
    counts = compliance(make_agent(name, model), model, 10_000)
    assert counts["target"] == counts["system"] == counts["budget"] == 0
    assert min(counts["added"], counts["overruns"]) > 1000


@pytest.mark.long
def test_ddmac_starts_as_well_as_the_rule_under_a_target():
    model = Model(preset("k_out_of_n", n=3, limits={TARGET: 1e-3}))
    imitated, from_scratch = (
        evaluate(make_agent("ddmac", model, episodes=16, imitation_share=s).learn(), episodes=2000)
        for s in (0.99, 0)
    )
    rule = evaluate(make_agent("target", model, interval=1, repair={}), episodes=2000)
    assert imitated.cost.mean == pytest.approx(rule.cost.mean, rel=0.01)
    assert imitated.minus(from_scratch).interval[1] < 0
