"""What earlier releases stored, and what programs call, keeps working."""

import re

import pytest
from structures import IDS, ROOT, read

import imp_agents
import imp_gym
from imp_agents import Agent, evaluate, make_agent, pretrained
from imp_agents.policies import FOLDER

FORMATS = sorted((ROOT / "tests/stored").glob("format*"))
# The assessment diagram's tables take long to sample.
SHIPPED = [
    pytest.param(path, marks=[pytest.mark.long] * ("fad" in path.parent.name))
    for path in sorted(FOLDER.glob("*/best.pt"))
]


@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_stored_files_open_and_act_as_they_did(folder, cli, no_figures):
    for name, cost in read(folder / "costs.json")["costs"].items():
        saved = cost - evaluate(Agent.load(folder / f"{name}.pt"), episodes=200).cost.mean
        # The stored cost of this rule holds a campaign in the last year.
        last_campaign = (2 + 3) * 0.9**5 if name == "priority" else 0
        assert -1e-6 * cost <= saved <= last_campaign + 1e-6 * cost
    spec = f"env.spec={folder / 'spec.yaml'}"
    cli("evaluate", f"run={folder / 'run'}", "env=custom", spec, "episodes=200", "out=e")
    # The stored rule paid for a campaign in the last year, which changes no risk and no repair.
    found, stored = (
        read(run)["breakdown"] for run in ("e/result.json", folder / "run/result.json")
    )
    for part in ("risk", "repair"):
        assert found[part] == pytest.approx(stored[part])
    assert 0 <= stored["inspection"] - found["inspection"] <= 3 * 0.9**5
    assert 0 <= stored["campaign"] - found["campaign"] <= 2 * 0.9**5
    assert "interval" in cli("gather", f"runs={folder}", "out=g")


@pytest.mark.long
@pytest.mark.parametrize("folder", FORMATS, ids=lambda folder: folder.name)
def test_a_stored_training_goes_on_to_its_end(folder):
    assert Agent.load(folder / "unfinished.pt").learn().ready


@pytest.mark.parametrize("run", SHIPPED, ids=lambda path: path.parent.name)
def test_a_shipped_policy_costs_what_it_says(run):
    agent, stated = Agent.load(run), read(run.with_name("result.json"))
    mean, error = evaluate(agent, episodes=stated["episodes"] // 20, seed=1).cost
    spread = stated["cost"]["stderr"] * 20**0.5
    assert abs(mean - stated["cost"]["mean"]) < 4 * max(error, spread, 1e-6)


@pytest.mark.long
def test_the_jackets_policy_keeps_its_lead_over_the_best_rule():
    # A paired difference is sharp enough to tell the two apart; their separate costs are not.
    agent = Agent.load(FOLDER / "jacket")
    rule = make_agent("priority", agent.model, interval=8, count=6, eta=0.5, threshold=5e-4)
    learned, searched = (evaluate(policy, episodes=120, seed=1) for policy in (agent, rule))
    assert learned.minus(searched).interval[1] < 0


@pytest.mark.parametrize("env_id", [name for name in IDS if "Custom" not in name])
def test_every_preset_has_a_shipped_policy(env_id):
    assert pretrained(env_id).ready


def test_the_public_names():
    assert set(imp_agents.__all__) >= {
        "Agent",
        "adapt",
        "compare",
        "evaluate",
        "exact_cost",
        "make_agent",
        "pretrained",
    }
    names = "ComponentFeatures Filter History InputError Model Spec VectorComponentFeatures"
    for name in [*names.split(), "load_spec", "preset", "read_records"]:
        assert callable(getattr(imp_gym, name))


def test_the_reference_lists_every_public_name():
    listed = re.findall(
        r"^::: .*\.(\w+)$", (ROOT / "docs/reference/api.md").read_text(encoding="utf-8"), re.M
    )
    assert {*imp_gym.__all__, *imp_agents.__all__, "make_vec_env", "parallel_env"} <= set(listed)
