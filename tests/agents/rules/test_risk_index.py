"""The rule that weighs each component's yearly risk against the price of acting."""

import numpy as np
import pytest
from sampled_walls import walls
from structures import rated, welds

from imp_agents import Agent, compare, make_agent
from imp_gym import Filter, InputError, Model, preset


def one_part(**costs):
    """It fails with a chance of 0.1 a year, so its index is 30."""
    law = {"model": "markov", "initial": [1, 0], "matrices": [[0.9, 0.1], [0, 1]]}
    spec = rated(1, 10, deterioration={"wear": law})
    spec["inspection"] = {"detection": {"model": "table", "by_state": [0, 1]}}
    return Model(spec | {"costs": spec["costs"] | costs})


@pytest.mark.parametrize(
    ("year", "rule", "action"),
    [
        (0, {"repair_above": 5.9}, 2),
        (0, {"repair_above": 6.1, "inspect_above": 29}, 1),
        (0, {"repair_above": 6.1, "inspect_above": 31}, 0),
        (0, {"repair_above": 4, "campaign_above": 4.9}, 2),
        (0, {"repair_above": 4, "campaign_above": 5.1}, 0),
        (8, {"repair_above": 2.9, "repair_years": 4}, 2),
        (8, {"repair_above": 3.1, "repair_years": 4, "inspect_above": 1.8}, 1),
        (8, {"repair_above": 3.1, "repair_years": 4, "inspect_above": 1.9}, 0),
        (9, {"repair_above": 99, "inspect_above": 0}, 0),
    ],
)
def test_it_acts_where_the_index_outweighs_the_price(year, rule, action):
    beliefs = Filter(model := one_part())
    for _ in range(year):
        beliefs.update([0])
    agent = make_agent("risk_index", model, **{"campaign_above": 0, "inspection_years": 8} | rule)
    assert agent.predict(beliefs.observation)[0].tolist() == [action]


def test_of_two_repairs_it_takes_the_one_that_gains_most():
    def chosen(cost):
        spec = welds(monitoring=None)
        spec["repairs"]["weld"]["cost"] = cost
        beliefs = Filter(spec)
        for _ in range(8):
            beliefs.update([0, 0, 0])
        beliefs.update([2, 0, 0], [1, -1, -1], [12, 0, 0])
        agent = make_agent("risk_index", beliefs.model, repair_above=0.01, campaign_above=0)
        return beliefs.model.actions.names[agent.predict(beliefs.observation)[0][0]]

    assert (chosen(5), chosen(1e4)) == ("weld", "grind")


def test_a_searched_rule_beats_the_best_priority_rule_and_is_stored(tmp_path):
    model = Model(preset("k_out_of_n"))
    agent = make_agent("risk_index", model, search_episodes=6000).learn()
    best = make_agent("priority", model, interval=18, count=2, threshold=2e-4)
    results = compare({"ours": agent, "priority": best}, model, episodes=2000).evaluations
    assert results["ours"].cost.mean < 0.94 * min(results["priority"].cost.mean, 60.13)
    agent.save(tmp_path / "rule.pt")
    loaded = Agent.load(tmp_path / "rule.pt")
    assert loaded.parameters == agent.parameters and not loaded.has_open_parameters
    observations = np.random.default_rng(0).random((5, model.layout.size)) / 30
    np.testing.assert_array_equal(loaded.predict(observations)[0], agent.predict(observations)[0])


def test_it_remembers_which_of_two_gauges_it_reads_with(tmp_path):
    gauges = {name: {"cost": 1, "thickness_error_mm": mm} for name, mm in (("A", 1), ("B", 0.2))}
    make_agent("risk_index", Model(walls(inspections=gauges)), method="B").save(tmp_path / "a.pt")
    assert Agent.load(tmp_path / "a.pt").parameters["method"] == "B"


def test_a_wrong_setting_is_refused_by_name():
    with pytest.raises(InputError, match=r"agent\.importance"):
        make_agent("risk_index", one_part(), importance="highest")
