"""Rules and solvers with several methods, ratings, repairs and monitoring."""

import itertools
from copy import deepcopy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from random_structures import Joint, random_structure
from targets import long

from imp_agents import Agent, compare, evaluate, exact_cost, make_agent
from imp_agents.rules.programme import Programme
from imp_agents.solvers.belief_tree import BeliefTree
from imp_agents.solvers.exact.element import Element
from imp_agents.solvers.pomdp_file import pomdp_lines
from imp_agents.solvers.scheduling import Scheduling
from imp_gym import Filter, InputError, Model
from imp_gym.spec.presets import FILES

seeds = st.integers(0, 10**6)


def optimum(spec):
    """By recursion over every action and finding."""

    def outcomes(joint, look):
        return range(joint.likelihoods(look).shape[1]) if look else [-1]

    def value(joint, left):
        best = np.inf if left else 0
        for action, name in enumerate(joint.names if left else []):
            looks = spec["inspections"].get(name), spec.get("monitoring")
            total = 0
            for outcome, seen in itertools.product(*(outcomes(joint, look) for look in looks)):
                after = deepcopy(joint, {id(spec): spec})
                cost = after.step([action], [outcome], [seen]).sum()
                if after.chance > 0:
                    total += after.chance * (cost + spec["discount"] * value(after, left - 1))
            best = min(best, total)
        return best

    return value(Joint(spec), spec["horizon_years"])


def small(seed):
    monitored = seed % 3 == 0
    return random_structure(seed, count=1, horizon=3 - monitored, monitored=monitored)


@settings(max_examples=12)
@given(seeds)
def test_the_solver_meets_the_optimum(seed):
    spec = small(seed)
    best, tree = optimum(spec), BeliefTree(Element(Model(spec), "test"))
    for _ in range(4):
        lower, upper = tree.bounds()
        assert lower <= best + 1e-9 <= upper + 2e-9
        tree.grow(1.0, 2)
    agent = make_agent("point_based", Model(spec), gap=0).learn()
    assert (agent.lower_bound, agent.upper_bound, exact_cost(agent)) == pytest.approx([best] * 3)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_solvers_bounds_are_what_a_long_life_costs(seed):
    model = Model(random_structure(seed, count=1, horizon=10, monitored=seed == 3))
    agent = make_agent("point_based", model, gap=0.02).learn()
    mean, error = evaluate(agent, episodes=20_000).cost
    assert agent.lower_bound - 3 * error < mean < agent.upper_bound + 3 * error + 1e-9
    assert agent.lower_bound >= 0.98 * agent.upper_bound


@settings(max_examples=8)
@given(seeds)
def test_the_pomdp_file_has_the_same_optimum(seed):
    spec = small(seed)
    spec["inspections"]["probe"]["immediate_repair"] = "monitoring" not in spec and "patch"
    lines = "\n".join(pomdp_lines(Model(spec))).replace(":", " ").splitlines()
    header = {words[0]: words[1:] for words in map(str.split, lines)}
    size, actions, findings = int(header["states"][0]), header["actions"], header["observations"]
    labels = {"*": slice(None)} | {n: i for each in (actions, findings) for i, n in enumerate(each)}
    shapes = {"T": (size, size), "O": (size, len(findings)), "R": (size,)}
    tables = {kind: np.zeros((len(actions), *shape)) for kind, shape in shapes.items()}
    for kind, *where, value in (words for words in map(str.split, lines) if words[0] in tables):
        at = [labels[word] if word in labels else int(word) for word in where]
        tables[kind][tuple(at[: tables[kind].ndim])] = float(value)
    assert tables["T"].sum(2) == pytest.approx(1)
    assert tables["O"].sum(2) == pytest.approx(1)

    def best(mass, left):
        reached = np.einsum("s,ast,ato->aot", mass, tables["T"], tables["O"]) * (left > 1)
        onward = [sum(best(m, left - 1) for m in each if m.any()) for each in reached]
        return max(tables["R"] @ mass + spec["discount"] * np.array(onward))

    start = np.array(header["start"], float)
    assert -best(start, spec["horizon_years"]) == pytest.approx(optimum(spec))


@settings(max_examples=10)
@given(seeds, st.sampled_from(["probe", "look"]))
def test_schedules_cost_the_same_by_recursion_and_by_tree(seed, method):
    model = Model(random_structure(seed, count=1, horizon=4))
    repair = {"detected": "replace", "poor": "patch", "failed": "replace"}
    scheduling = Scheduling(Element(model, "test"), Programme(model, method, repair))
    for bits in itertools.product([False, True], repeat=4):
        years = np.flatnonzero(bits) + model.spec.first_year
        agent = make_agent("schedule", model, years=years, method=method, repair=repair)
        assert scheduling.cost(np.array(bits)) == pytest.approx(exact_cost(agent))


@pytest.mark.parametrize("name", ["schedule", "limid", "threshold", *long("interval")])
def test_searches_choose_method_and_repairs_and_keep_them(name, tmp_path):
    model = Model(random_structure(4, count=1, horizon=5, monitored=False))
    agent = make_agent(name, model).learn()
    fixed = make_agent(name, model, method="probe", repair="replace").learn()
    best = make_agent("point_based", model, gap=0).learn()
    assert best.lower_bound - 1e-9 <= exact_cost(agent) <= exact_cost(fixed) + 1e-9
    agent.save(tmp_path / "rule.pt")
    again = Agent.load(tmp_path / "rule.pt")
    assert again.parameters["method"] in model.actions.names
    assert exact_cost(again) == pytest.approx(exact_cost(agent))


def test_a_rule_answers_each_rating_with_its_repair():
    model = Model(FILES["bridge_deck"])
    repair = {"poor": "minor", "severe": "major", "failed": "major"}
    rule, beliefs = (
        make_agent("interval", model, interval=99, count=1, repair=repair),
        Filter(model),
    )
    for _ in range(10):
        beliefs.update([0] * 10)
    beliefs.update([1] * 5 + [0] * 5, [0, 1, 2, 3, 4] + [-1] * 5)
    names = [model.actions.names[a] for a in rule.predict(beliefs.observation)[0][:6]]
    assert names == ["nothing", "nothing", "minor", "major", "major", "nothing"]


@pytest.mark.long
def test_the_search_finds_where_the_minor_repair_pays():
    model = Model(FILES["bridge_deck"])
    found = make_agent("interval", model, search_episodes=30_000).learn()
    only_major = make_agent("interval", model, repair="major", search_episodes=5000).learn()
    assert "minor" in found.parameters["repair"].values()
    assert compare({"a": found, "b": only_major}, episodes=2000).differences["b"].interval[1] < 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "visaul"}, "agent.method: unknown value 'visaul'; did you mean 'visual'"),
        ({"repair": {"pore": "minor"}}, "agent.repair: unknown value 'pore'; did you mean 'poor'"),
        ({"repair": {"poor": "visual"}}, "agent.repair.poor: unknown value 'visual'"),
    ],
)
def test_unknown_methods_findings_and_repairs_are_named(options, message):
    with pytest.raises(InputError, match=message):
        make_agent("interval", Model(FILES["bridge_deck"]), **options)
