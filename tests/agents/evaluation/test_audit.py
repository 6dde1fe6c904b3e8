"""A filter's risk against the true one, and that against failures counted among hidden states."""

from pathlib import Path

import numpy as np
import pytest
from structures import edited, rated, read
from targets import long

from imp_agents import evaluate, make_agent
from imp_agents.evaluation.audit import audit
from imp_agents.evaluation.costs import Estimate
from imp_agents.monitor import Monitor
from imp_gym import Model, preset
from imp_gym.deterioration.paris.chain_tables import crack_tables
from imp_gym.spec.presets import FILES


def audited(spec, episodes, accounting="exact", **rule):
    agent = make_agent("interval", Model(spec, accounting), **rule)
    return agent, audit(agent, agent.model, episodes, 0, Monitor())


def agree(first, second):
    return abs(first.mean - second.mean) < 3.5 * np.hypot(first.stderr, second.stderr)


@pytest.mark.long
def test_exact_counts_the_collapses_of_its_own_chain_and_published_does_not():
    nine = preset("k_out_of_n", rho=0.8)
    weld = nine.deterioration["weld"]
    tables, edges = crack_tables(weld, 30), weld.depth_edges_mm
    chain = {
        "model": "markov",
        "initial": tables.initial.tolist(),
        "matrices": [matrix.toarray().clip(0, 1).tolist() for matrix in tables.transitions],
    }
    middles = np.r_[(edges[1:] + edges[:-1]) / 2, 21]
    detection = {"model": "table", "by_state": (1 - np.exp(-middles / 8)).tolist()}
    spec = nine.as_data() | {
        "deterioration": {"weld": chain},
        "inspection": {"detection": detection},
    }
    counted = audited(spec, 12_000, interval=6, count=10)[1].counted.second.estimate("risk")
    for accounting in ("exact", "published"):
        simulated = evaluate(make_agent("interval", Model(nine, accounting), interval=6, count=10))
        assert agree(Estimate.of(simulated.parts[:, 3]), counted) == (accounting == "exact")


@pytest.mark.parametrize(
    "spec",
    [
        rated(correlation={"initial": 0.6}),
        rated(risk="annual", repair="perfect"),
        rated(system={"type": "sum"}),
        *long(FILES["bridge_deck"]),
    ],
)
def test_markov_models_agree(spec):
    agent, found = audited(spec, 10_000, interval=2, count=2)
    assert (found.verdict, found.count_check) == ("agrees", "agrees")
    assert agree(found.counted.excess.estimate("risk"), Estimate(0, 0))
    for truth in (found.judged, found.counted):
        assert agree(evaluate(agent).cost, truth.second.estimate("cost"))


def test_the_static_filter_draws_and_reads_sizes_as_the_continuous_model_does():
    weld = preset("k_out_of_n").deterioration["weld"].model_dump() | {"cycles_per_year": 1e7}
    spec = edited(
        "k_out_of_n",
        {"n": 2, "k": 2, "rho": 0.5, "filter": "static"},
        horizon_years=6,
        deterioration={"weld": weld | {"bins": {"count": 4, "smallest_mm": 1}}},
        inspection=preset("jacket_repair").inspection.model_dump() | {"repair_threshold_mm": 3},
        repair="new_crack",
    )
    _, found = audited(spec, 2500, interval=2, count=1)
    assert agree(found.counted.excess.estimate("risk"), Estimate(0, 0))
    assert agree(found.judged.second.estimate("risk"), found.counted.first.estimate("risk"))


@pytest.mark.long
def test_the_true_cost_of_a_rule_on_the_chain_is_its_cost_on_the_static_filter():
    rule, keywords = {"interval": 6, "count": 3}, {"n": 3, "k": 3, "rho": 0.6}
    _, found = audited(preset("k_out_of_n", **keywords), 3000, **rule)
    static = make_agent(
        "interval", Model(preset("k_out_of_n", filter="static", **keywords)), **rule
    )
    assert agree(found.judged.second.estimate("cost"), evaluate(static, episodes=4000).cost)
    assert not agree(found.judged.excess.estimate("risk"), Estimate(0, 0))
    assert found.verdict != "inconclusive"
    assert found.count_check == "agrees"


def test_an_audit_from_records_starts_from_them(cli):
    Path("r.csv").write_text("year,component,action,outcome,size_mm\n5,1,inspect,detected,6\n")
    options = "env=k_out_of_n", "env.n=2", "env.k=2", "agent=do_nothing", "records=r.csv", "year=7"
    assert "from the end of 7 years" in cli("audit", *options, "episodes=300", "out=a")
    cli("advise", *options, "episodes=2", "out=b")
    idle = read("b/advice.json")["forecast"]["without_plan"]["remaining_cost"]["mean"]
    assert read("a/audit.json")["true_cost"]["mean"] == pytest.approx(idle, rel=0.01)


def test_the_command_warns_of_a_chain_that_understates(cli):
    printed = cli("audit", "env=fatigue_element", "agent=do_nothing", "episodes=30000", "out=a")
    found = read("a/audit.json")
    assert found["verdict"] == "understates"
    assert "UNDERSTATES" in printed
    assert found["risk"]["filter"]["mean"] == pytest.approx(37.53, abs=0.01)
