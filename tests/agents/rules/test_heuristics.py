import itertools

import gymnasium
import numpy as np
import pytest
from structures import edited, history_of, rated

from imp_agents import adapt, compare, evaluate, make_agent
from imp_agents.evaluation.costs import Estimate, Stream, episode_seeds
from imp_agents.evaluation.scoring import Scorer
from imp_agents.monitor import Monitor
from imp_agents.rules.cross_entropy import cross_entropy_search
from imp_agents.rules.grid_search import Axis, grid_search
from imp_gym import Filter, History, InputError, Model, preset, read_records

SMALL = rated(4, 12, costs={"inspection": 0.5, "repair": 5, "campaign": 2, "failure": 200})


def test_the_interval_rule_in_a_plain_loop():
    env = gymnasium.make("imp_gym/KOutOfN-v0")
    agent = make_agent("interval", env, interval=4, count=3)
    observation, info = env.reset(seed=2)
    detections = 0
    for year in range(30):
        expected = np.where(info["inspection"] == 1, 2, 0)
        detections += expected.any()
        if year and year % 4 == 0:
            expected[
                np.argsort(-info["component_failure_probability"].astype("f4"), kind="stable")[:3]
            ] = 1
        assert agent.predict(observation)[0].tolist() == expected.tolist()
        observation, _, _, _, info = env.step(expected)
    assert detections


def test_a_threshold_that_cannot_be_met_gives_one_campaign_a_year():
    agent = make_agent("priority", "imp_gym/JacketRepair-v0", interval=20, count=1, threshold=0)
    assert evaluate(agent, episodes=2).inspections.sum() == 19


@pytest.mark.long
def test_the_repair_threshold_reaches_the_environment():
    def repairs(threshold):
        rule = {"interval": 10, "count": 8, "repair_threshold_mm": threshold}
        return evaluate(
            make_agent("priority", "imp_gym/JacketRepair-v0", **rule), episodes=64
        ).repairs.sum()

    assert repairs(0) > repairs(None) > repairs(60) == 0


def test_the_search_is_as_good_as_trying_everything():
    model = Model(SMALL)
    found = make_agent("interval", model, search_episodes=40_000).learn()
    rules = (
        make_agent("interval", model, interval=d, count=c)
        for d, c in itertools.product(range(1, 13), range(1, 5))
    )
    best = min(evaluate(rule, episodes=2000).cost.mean for rule in rules)
    assert evaluate(found, episodes=2000).cost.mean < 1.01 * best
    assert (
        make_agent("interval", model, count=1, search_episodes=500).learn().parameters["count"] == 1
    )


@pytest.mark.long
def test_the_search_finds_rules_that_a_threshold_drives():
    model = Model(preset("k_out_of_n"))
    found = make_agent("priority", model, search_episodes=60_000).learn()
    regular = make_agent("interval", model, interval=8, count=10)
    assert compare({"found": found, "regular": regular}).differences["regular"].interval[1] < -1


@pytest.mark.parametrize("search", ["grid", "cross_entropy"])
def test_both_searches_find_a_known_noisy_minimum(search):
    def costs(point, episodes, part):
        bowl = 1 + np.log(point["a"] / 7) ** 2 + np.log(point["b"] / 12) ** 2
        return bowl * np.random.default_rng(part).exponential(size=episodes)

    axes = {"a": Axis.whole(1, 40, 8), "b": Axis.whole(1, 22, 8)}
    if search == "grid":
        best = grid_search(axes, costs, 20_000, Monitor())
    else:
        best, _ = cross_entropy_search(axes, costs, 20_000, 0, Monitor())
    assert best == pytest.approx({"a": 7, "b": 12}, abs=1)


@pytest.mark.pictures
def test_the_surrogate_is_drawn(tmp_path):
    agent = make_agent(
        "priority", Model(SMALL), search="cross_entropy", search_episodes=600
    ).learn()
    agent.write_extras(tmp_path)
    assert (tmp_path / "surrogate.png").stat().st_size > 10_000


def test_adapting_gains_where_the_first_plan_was_poor():
    poor = make_agent("interval", Model(SMALL), interval=11, count=1, search_episodes=5000)
    adaptation = adapt(poor, history_of(4, 3, {(2, 0): "detected", (2, 1): "none"}))
    assert adaptation.gain.interval[0] > 0
    assert adaptation.agent.parameters["start"] >= 3
    assert poor.parameters["interval"] == 11


def test_functions_of_one_observation_and_of_batches_cost_the_same():
    model = Model(preset("k_out_of_n", rho=0.4))
    agent = make_agent("interval", model, interval=6, count=4)
    policies = {
        "agent": agent,
        "batch": lambda observations: agent.predict(observations)[0],
        "single": lambda observation: agent.predict(observation.reshape(model.layout.size))[
            0
        ].tolist(),
        "idle": lambda observation: [0] * 10,
    }
    differences = compare(policies, model, episodes=10).differences
    assert differences["batch"] == differences["single"] == (0, 0, (0, 0))
    assert differences["idle"].interval[1] < 0
    with pytest.raises(InputError, match="action: must have shape"):
        evaluate(lambda observation: [0] * 9, model, episodes=2)


def test_common_random_numbers_sharpen_a_comparison():
    model = Model(preset("k_out_of_n", rho=0.8))
    rules = {count: make_agent("interval", model, interval=6, count=count) for count in (9, 10)}
    comparison = compare(rules, episodes=2000)
    assert comparison.differences[10].stderr < 0.6 * comparison.evaluations[10].cost.stderr


def test_reported_episodes_are_never_trained_or_selected_on():
    streams = [set(episode_seeds(0, stream, 1000).tolist()) for stream in Stream]
    assert len(set.union(*streams)) == 3000


@pytest.mark.parametrize("kind", ["chain", "static"])
def test_stratified_selection_estimates_the_same_cost(kind):
    weld = preset("k_out_of_n").deterioration["weld"].model_dump()
    weld |= {"cycles_per_year": 5e6, "bins": {"count": 4, "smallest_mm": 1}}
    keywords = {"n": 3, "rho": 0.8, "filter": kind}
    spec = edited("k_out_of_n", keywords, horizon_years=8, deterioration={"weld": weld})
    agent = make_agent("interval", Model(spec), interval=3, count=2)
    plain = evaluate(agent, episodes=4000).cost
    scorer = Scorer(agent.model, 0)
    stratified = Estimate.of(
        np.array([scorer.costs(agent, 400, part).mean() for part in range(10)])
    )
    assert abs(stratified.mean - plain.mean) < 3.5 * np.hypot(plain.stderr, stratified.stderr)


RULES = [
    ("interval", {"interval": 1, "count": 2}),
    ("priority", {"interval": 1, "count": 2}),
    ("priority", {"interval": 50, "count": 2, "threshold": 0}),
    ("threshold", {"threshold": 0}),
]


@pytest.mark.parametrize("kind", ["chain", "static"])
@pytest.mark.parametrize(("name", "rule"), [*RULES, ("schedule", {"years": [9]})])
def test_no_rule_repairs_what_the_records_show_as_repaired(name, rule, kind, tmp_path):
    rows = ["8,1,inspect,detected", "8,1,repair,", "8,2,inspect,detected", "8,3,repair,"]
    (tmp_path / "records.csv").write_text("\n".join(["year,component,action,outcome", *rows]))
    model = Model(preset("k_out_of_n", n=3, filter=kind))
    beliefs = Filter(model, read_records(tmp_path / "records.csv", model, 9))
    actions = make_agent(name, model, **rule).predict(beliefs.observation)[0]
    assert (actions == 2).tolist() == [False, True, False]


@pytest.mark.parametrize(("name", "rule"), RULES)
def test_an_immediate_repair_that_was_left_undone_is_made_up_for(name, rule):
    inspection = preset("k_out_of_n").as_data()["inspection"]
    inspection |= {"immediate_repair": True, "measures_size": True, "repair_threshold_mm": 2}
    model = Model(edited("k_out_of_n", {"n": 3}, inspection=inspection))
    found = history_of(3, 9, {(8, 0): 4.0, (8, 1): 4.0, (8, 2): 2.0})
    history = History(found.actions, found.outcomes, found.sizes_mm, found.outcomes == [1, 9, 9])
    actions = make_agent(name, model, **rule).predict(Filter(model, history).observation)[0]
    assert (actions == 2).tolist() == [False, True, False]


@pytest.mark.parametrize("first_year", [0, 1])
@pytest.mark.parametrize("immediate", [False, True])
@pytest.mark.parametrize(("name", "rule"), RULES)
def test_rules_inspect_until_the_year_before_the_last(name, rule, immediate, first_year):
    inspection = SMALL["inspection"] | {"immediate_repair": immediate}
    model = Model(SMALL | {"first_year": first_year, "inspection": inspection})
    agent = make_agent(name, model, **rule)
    before, last = (Filter(model, history_of(4, years, {})).observation for years in (10, 11))
    assert 1 in agent.predict(before)[0]
    assert not agent.predict(last)[0].any()
