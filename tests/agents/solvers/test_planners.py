import itertools
from functools import cache

import gymnasium
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import ndtr, ndtri
from structures import edited, history_of, rated, read
from targets import long

from imp_agents import Agent, evaluate, exact_cost, make_agent
from imp_agents.rules.programme import Programme
from imp_agents.solvers.belief_tree import BeliefTree
from imp_agents.solvers.exact.element import Element
from imp_agents.solvers.pomdp_file import pomdp_lines
from imp_agents.solvers.scheduling import Scheduling
from imp_gym import Filter, History, InputError, Model, preset

ELEMENT = "imp_gym/FatigueElement-v0"


def random_problem(seed, horizon=7, recovers=False):
    random = np.random.default_rng(seed)
    matrices = np.triu(random.random((3, 5, 5)) ** 4) + 4 * np.eye(5)
    if recovers:
        matrices[:, :, -1] += 2 * random.random((3, 5))
        matrices[:, -1, :-1] = 2 * random.random((3, 4))
    wear = {
        "model": "markov",
        "initial": [*random.dirichlet([5, 3, 2, 1]), 0],
        "after_repair": [0.9, 0.1, 0, 0, 0],
        "matrices": (matrices / matrices.sum(2, keepdims=True)).tolist(),
    }
    if recovers:
        wear |= {"initial": random.dirichlet([4, 2, 2, 1, 1]).tolist()}
    detection = {"model": "table", "by_state": np.sort(random.random(5)).tolist()}
    return rated(
        1,
        horizon,
        deterioration={"wear": wear},
        inspection={"detection": detection, "immediate_repair": seed % 3 == 0},
        costs={"inspection": 0.2, "repair": 20, "failure": float(random.uniform(50, 400))},
        risk="annual" if seed % (7 if recovers else 2) == 1 else "cumulative",
    )


def optimum(spec):
    """By recursion over every action and outcome."""
    wear, costs = spec["deterioration"]["wear"], spec["costs"]
    found = np.array(spec["inspection"]["detection"]["by_state"])
    as_new = cache(lambda year: value(np.array(wear["after_repair"]), 0, year))

    def value(belief, age, year):
        if year == spec["horizon_years"]:
            return 0
        grown = belief @ np.array(wear["matrices"][min(age, 2)])
        risk = costs["failure"] * max(grown[-1] - (spec["risk"] == "cumulative") * belief[-1], 0)
        chance = grown @ found
        if spec["inspection"]["immediate_repair"]:
            if_found = costs["repair"] + 0.9 * as_new(year + 1)
        else:
            if_found = 0.9 * value(grown * found / chance, age + 1, year + 1)
        if_clean = 0.9 * value(grown * (1 - found) / (1 - chance), age + 1, year + 1)
        return min(
            risk + 0.9 * value(grown, age + 1, year + 1),
            risk + costs["inspection"] + chance * if_found + (1 - chance) * if_clean,
            costs["repair"] + 0.9 * as_new(year + 1),
        )

    return value(np.array(wear["initial"]), 0, 0)


@pytest.mark.parametrize("recovers", [*long(False), True])
@given(st.integers(0, 10**6))
def test_the_bounds_enclose_the_optimum_at_every_stage_and_meet_it(recovers, seed):
    spec = random_problem(seed, recovers=recovers)
    best, tree = optimum(spec), BeliefTree(Element(Model(spec), "test"))
    for _ in range(5):
        lower, upper = tree.bounds()
        assert lower <= best + 1e-9 <= upper + 2e-9
        tree.grow(1.0, 3)
    agent = make_agent("point_based", Model(spec), gap=0).learn()
    assert (agent.lower_bound, agent.upper_bound, exact_cost(agent)) == pytest.approx([best] * 3)


@pytest.mark.parametrize(("case", "reference"), [("1d", 6245), ("2d", 5010), ("fad", 3981)])
@pytest.mark.long
def test_the_tubular_joint_is_solved(case, reference, tmp_path):
    agent = make_agent("point_based", Model(preset("tubular_joint", case=case))).learn()
    assert agent.lower_bound > 0.99 * agent.upper_bound
    assert agent.upper_bound == pytest.approx(reference, rel=0.03)
    agent.save(tmp_path / "solver.pt")
    mean, error = evaluate(Agent.load(tmp_path / "solver.pt"), episodes=10_000).cost
    assert abs(mean - agent.upper_bound) < 3 * error


@given(st.integers(0, 10**6))
def test_schedules_cost_the_same_by_recursion_and_by_tree(seed):
    model = Model(random_problem(seed, horizon=5))
    scheduling = Scheduling(Element(model, "test"), Programme(model))
    costs = []
    for bits in itertools.product([False, True], repeat=5):
        costs.append(exact_cost(make_agent("schedule", model, years=np.flatnonzero(bits))))
        assert scheduling.cost(np.array(bits)) == pytest.approx(costs[-1])
    assert exact_cost(make_agent("schedule", model).learn()) == pytest.approx(min(costs))
    assert optimum(random_problem(seed, 5)) <= exact_cost(make_agent("limid", model).learn()) + 1e-9


def test_the_published_schedules_are_found():
    assert make_agent("schedule", ELEMENT).learn().years == [1, 2, 3, 5, 7, 10]
    assert make_agent("schedule", ELEMENT, search="periodic").learn().years == [2, 4, 6, 9, 11, 13]


@pytest.mark.parametrize(
    ("years", "published"),
    [
        ([2, 4, 6, 9, 11, 13], 14.91),
        ([2, 4, 6, 8, 10, 13], 14.70),
        ([1, 2, 4, 5, 7, 9], 14.05),
        ([1, 2, 3, 5, 7, 10], 13.97),
    ],
)
def test_the_published_schedules_cost_what_was_published(years, published):
    """Luque & Straub (2013) sample their matrix, which explains the 1.2 to 1.5% between us."""
    assert exact_cost(make_agent("schedule", ELEMENT, years=years)) == pytest.approx(
        published, 0.016
    )


def test_the_papers_reliability_index_gives_years_of_our_own():
    """Its index of 3.34 gives 2, 4, 6, 8, 10 and 13 in the paper. That is not reproduced."""
    element = Element(make_agent("do_nothing", ELEMENT).model, "test")
    matrix, belief, years = element.matrices[0], element.initial, []
    for year in range(1, 15):
        belief = belief @ matrix
        if -ndtri((belief @ matrix)[-1]) < 3.34:
            years.append(year)
            detection = element.chain.severity(1)
            belief = belief * (1 - detection) + belief @ detection * element.initial
    averaged = make_agent("threshold", ELEMENT, threshold=ndtr(-3.34), belief="averaged")
    assert averaged.details()["years"] == years == [6, 10, 14]


def test_single_policy_updating():
    assert exact_cost(make_agent("limid", ELEMENT, memory="none").learn()) == pytest.approx(
        14.142, 1e-3
    )
    agent = make_agent("limid", ELEMENT).learn()
    assert exact_cost(agent) == pytest.approx(13.953, 1e-3)
    mean, error = evaluate(agent).cost
    assert abs(mean - 13.953) < 3 * error
    # In year 12: not after any inspection in year 11, nor after a clean one in year 10.
    assert agent.rules[11, [21, 22, 19, 20, 17]].tolist() == [False, False, False, True, True]


def test_the_best_rules_are_the_published_ones():
    joint = "imp_gym/TubularJoint-v0"
    assert make_agent("interval", joint).learn().parameters["interval"] == 7
    agent = make_agent("threshold", joint).learn()
    assert agent.threshold == 9e-4
    assert exact_cost(agent) == pytest.approx(7020, rel=0.01)


@pytest.mark.parametrize("seed", [3, 4])
def test_the_pomdp_file_poses_the_same_problem(cli, tmp_path, seed):
    import yaml

    spec = Model(random_problem(seed, horizon=4)).spec.as_data()
    (tmp_path / "s.yaml").write_text(yaml.safe_dump(spec))
    cli("export", "env=custom", "env.spec=s.yaml", "out=p")
    lines = [
        line.replace(":", " ").split()
        for line in (tmp_path / "p/problem.pomdp").read_text().splitlines()
    ]
    header = {words[0]: words[1:] for words in lines}
    size = int(header["states"][0])
    moves, seen, reward = np.zeros((3, size, size)), np.zeros((3, size, 2)), np.zeros((3, size))
    labels = {"*": slice(None), "nothing": 0, "inspect": 1, "repair": 2, "none": 0, "detected": 1}
    for kind, *where, value in (words for words in lines if words[0] in "TOR"):
        table = {"T": moves, "O": seen, "R": reward}[kind]
        table[tuple(labels[w] if w in labels else int(w) for w in where[: table.ndim])] = float(
            value
        )
    assert moves.sum(2) == pytest.approx(1)
    assert seen.sum(2) == pytest.approx(1)

    def best(mass, left):
        onward = [
            sum(best(mass @ moves[a] * seen[a, :, o], left - 1) for o in (0, 1)) if left else 0
            for a in range(3)
        ]
        return max(reward @ mass + float(header["discount"][0]) * np.array(onward))

    assert -best(np.array(header["start"], float), 3) == pytest.approx(
        optimum(random_problem(seed, 4))
    )


@pytest.mark.long
def test_a_threshold_sweep_and_its_figure(cli, tmp_path):
    cli(
        "train",
        "-m",
        "env=tubular_joint",
        "env.threshold=10,2",
        "agent=schedule",
        "baselines=[]",
        "episodes=200",
        "out=s",
    )
    cli("gather", "runs=s", "out=g")
    assert [row["options"] for row in read("g/summary.json")["rows"]] == [
        {"env.threshold": v} for v in ("2", "10")
    ]
    assert (tmp_path / "g/summary.png").exists()


@pytest.mark.parametrize("name", ["point_based", "limid"])
def test_several_components_are_refused(name):
    with pytest.raises(InputError, match="needs a single component"):
        make_agent(name, "imp_gym/KOutOfN-v0")


def recovering(seed, horizon):
    """With every kind of price."""
    costs = {"inspection": 0.3, "repair": 8, "immediate_repair": 3, "campaign": 0.4, "failure": 150}
    costs["inspection_delay_years"] = seed % 2
    spec = random_problem(seed, horizon, recovers=True)
    spec["deterioration"]["wear"]["after_repair"] = [0.8, 0.1, 0, 0, 0.1]
    system = {"type": "series", "collapse_probability": 0.7}
    return spec | {"costs": costs, "first_year": seed // 2 % 2, "system": system}


def charged_by_the_environment(agent):
    """The expected cost: every life that the environment plays, weighted by its chance."""
    env = gymnasium.make("imp_gym/Custom-v0", spec=agent.model.spec, component_rewards=True)

    def onward(events, step, memory):
        if step == agent.model.horizon:
            return 0
        options, seen = {"history": history_of(1, step, events)}, {}
        action, memory = agent.predict(env.reset(options=options)[0], memory)
        for seed in itertools.count():
            env.reset(seed=seed, options=options)
            _, reward, _, _, info = env.step(action)
            found = info["detection_probability"][0]
            chance = {-1: 1, 0: 1 - found, 1: found}[info["inspection"][0]]
            seen[info["inspection"][0]] = chance, -reward
            if len(seen) == 1 + (action[0] == 1):
                break
        total = 0
        for outcome, (chance, cost) in seen.items():
            event = "repair" if action[0] == 2 else {0: "none", 1: "detected"}.get(outcome)
            later = onward(events | ({(step, 0): event} if event else {}), step + 1, memory)
            total += chance * (cost + agent.model.discount * later)
        return total

    return onward({}, 0, None)


@given(st.integers(0, 10**6))
def test_the_bounds_are_what_the_environment_charges_where_failure_heals(seed):
    agent = make_agent("point_based", Model(recovering(seed, 5)), gap=0).learn()
    assert (agent.lower_bound, agent.upper_bound, exact_cost(agent)) == pytest.approx(
        [charged_by_the_environment(agent)] * 3
    )


@pytest.mark.parametrize("seed", [0, 2, 4, 5])
def test_loose_bounds_hold_and_survive_saving_where_failure_heals(seed, tmp_path):
    spec = random_problem(seed, recovers=True)
    make_agent("point_based", Model(spec), gap=0.3).learn().save(tmp_path / "solver.pt")
    agent = Agent.load(tmp_path / "solver.pt")
    assert agent.lower_bound - 1e-9 <= optimum(spec) <= agent.upper_bound + 1e-9
    assert charged_by_the_environment(agent) == pytest.approx(agent.upper_bound)


@given(st.integers(0, 10**6), st.integers(1, 6))
def test_the_searches_find_the_cheapest_schedule_where_failure_heals(seed, horizon):
    model = Model(recovering(seed, horizon))
    costs = {
        bits: exact_cost(make_agent("schedule", model, years=np.flatnonzero(bits) + seed // 2 % 2))
        for bits in itertools.product([False, True], repeat=horizon)
    }
    found = make_agent("schedule", model).learn()
    assert charged_by_the_environment(found) == pytest.approx(min(costs.values()))
    # Single policy updating promises no more than that no single change pays.
    limid = make_agent("limid", model, memory="none", starts=1).learn()
    neighbours = limid.rules[:, 0] ^ np.eye(horizon, dtype=bool)
    assert exact_cost(limid) <= min(costs[tuple(bits)] for bits in neighbours) + 1e-9


@pytest.mark.parametrize("seed", [0, 2, 3, 4])
def test_no_single_change_improves_a_limid_where_failure_heals(seed):
    agent = make_agent("limid", Model(recovering(seed, 5)), starts=1).learn()
    cost = charged_by_the_environment(agent)
    for at in np.ndindex(agent.rules.shape):
        agent.rules[at] ^= True
        assert exact_cost(agent) >= cost - 1e-9
        agent.rules[at] ^= True


def test_the_export_refuses_a_recovery_that_matters():
    with pytest.raises(InputError, match="recovers from failure"):
        next(pomdp_lines(Model(random_problem(0, recovers=True))))


@pytest.mark.long
def test_the_export_names_a_recovery_that_does_not_matter():
    header = itertools.islice(pomdp_lines(Model(preset("tubular_joint", case="fad"))), 2)
    assert "too low" in list(header)[1]


@pytest.mark.parametrize("belief", ["current", "averaged"])
@pytest.mark.parametrize("risk", ["cumulative", "annual"])
@pytest.mark.parametrize("healing", [0, 0.6])
def test_the_threshold_is_on_the_annual_probability(belief, risk, healing):
    """Whatever has failed before, a tenth of what stands fails in each year."""
    wear = {
        "model": "markov",
        "initial": [0.7, 0.3],
        "matrices": [[[0.9, 0.1], [healing, 1 - healing]]],
    }
    inspection = {"detection": {"model": "table", "by_state": [0, 0.9]}}
    model = Model(rated(1, deterioration={"wear": wear}, inspection=inspection, risk=risk))
    for years in range(5):
        observation = Filter(model, history_of(1, years, {})).observation
        above = make_agent("threshold", model, threshold=0.101, belief=belief)
        below = make_agent("threshold", model, threshold=0.099, belief=belief)
        assert [above.predict(observation)[0][0], below.predict(observation)[0][0]] == [0, 1]


@pytest.mark.parametrize("kind", ["chain", "static"])
@pytest.mark.parametrize("risk", ["annual", "annual_terminal"])
def test_the_threshold_reads_each_welds_forecast(kind, risk):
    model = Model(edited("k_out_of_n", {"n": 3, "filter": kind}, risk=risk))
    beliefs = Filter(model, history_of(3, 14, {(11, 0): "none", (3, 1): "repair"}))
    _, start, end = beliefs.predict(2).component
    annual = (end - start) / (1 - start)
    for threshold in np.outer(annual, [0.99, 1.01]).flat:
        agent = make_agent("threshold", model, threshold=threshold)
        assert (agent.predict(beliefs.observation)[0] == (annual > threshold)).all()


@pytest.mark.parametrize("first_year", [0, 1])
@pytest.mark.parametrize("seed", range(6))
def test_no_planner_inspects_in_the_last_year_even_for_free(seed, first_year):
    costs = {"inspection": 0, "repair": 5, "immediate_repair": 0, "failure": 300}
    model = Model(random_problem(seed, 5, seed > 2) | {"costs": costs, "first_year": first_year})
    last = [
        Filter(model, history_of(1, 4, events)).observation for events in ({}, {(3, 0): "none"})
    ]
    for name, options in [
        ("schedule", {}),
        ("schedule", {"search": "periodic"}),
        ("limid", {}),
        ("limid", {"memory": "none"}),
        ("point_based", {}),
        ("threshold", {"threshold": 0}),
        ("threshold", {"threshold": 0, "belief": "averaged"}),
    ]:
        assert 1 not in make_agent(name, model, **options).learn().predict(last)[0], name


@pytest.mark.parametrize("name", ["schedule", "limid", "threshold", "point_based"])
def test_no_planner_repairs_what_was_just_repaired(name):
    model = Model(rated(1, costs={"inspection": 1, "repair": 25, "failure": 300}))
    agent, found = make_agent(name, model).learn(), history_of(1, 2, {(1, 0): "detected"})
    mended = History(found.actions, found.outcomes, repaired=found.outcomes == 1)
    assert agent.predict(Filter(model, found).observation)[0] == 2
    assert agent.predict(Filter(model, mended).observation)[0] != 2
