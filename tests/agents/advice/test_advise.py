import csv
import re
from html.parser import HTMLParser
from pathlib import Path

import gymnasium
import numpy as np
import pytest
import yaml
from continuous_references import Case, gridded
from openpyxl import Workbook
from scipy import stats
from structures import edited, play, rated, read
from targets import long

from imp_gym import Filter, Model, preset, read_records
from imp_gym.inference.continuous import Finding

AWKWARD = "<b>$x_1$ & =1+1"


def write_records(rows):
    with open("records.csv", "w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([["year", "component", "action", "outcome", "size_mm"], *rows])


# Each measured crack of the jacket takes seconds to integrate, so its life is shorter.
@pytest.mark.parametrize(
    ("name", "years"), [("zayas", 12), *long(("jacket_repair", 3), ("fatigue_element", 12))]
)
def test_replayed_records_give_the_episodes_beliefs(cli, name, years):
    env = gymnasium.make("imp_gym/Custom-v0", spec=preset(name))
    actions, infos, _ = play(env, years)
    rows, first_year = [], env.unwrapped.model.spec.first_year
    for step, i in np.argwhere(actions):
        info, year = infos[step], step + first_year
        if actions[step, i] == 1:
            size = info["size_mm"][i] if "size_mm" in info else 0
            rows.append(
                [year, i + 1, "inspect", ("none", "detected")[info["inspection"][i]], size or ""]
            )
        else:
            rows.append([year, i + 1, "repair"])
    assert name != "jacket_repair" or any(row[4:] not in ([], [""]) for row in rows)
    write_records(rows[::-1])
    cli(
        "advise",
        f"env={name}",
        *["env.version=0"] * (name == "zayas"),
        "records=records.csv",
        f"year={years}",
        "episodes=16",
        "probabilities=filter",
        "out=a",
    )
    advice = read("a/advice.json")
    for key in ("component_failure_probability", "system_failure_probability"):
        assert advice[key] == pytest.approx(infos[-1][key], rel=1e-12, abs=0)
    assert advice["system_reliability_index"] == pytest.approx(
        stats.norm.isf(advice["system_failure_probability"])
    )
    assert advice["source"] == "the shipped DDMAC policy"
    assert not any("finer" in warning for warning in advice["warnings"])
    risk = env.step(np.array(advice["actions"]) * 0)[4]["system_failure_probability"]
    assert advice["forecast"]["without_plan"]["system_failure_probability"][1] == pytest.approx(
        risk, 1e-3
    )


@pytest.mark.long
def test_a_chains_policy_acts_on_its_own_beliefs_and_the_figures_are_the_true_ones(cli):
    write_records(
        [[3, 5, "inspect", "none"], [7, 5, "inspect", "none"], [7, 6, "inspect", "detected"]]
    )
    for kind in ("continuous", "chain"):
        options = "records=records.csv", "year=9", "episodes=8", f"probabilities={kind}"
        cli("advise", "env=zayas", *options, f"out={kind}")
    true, chain = read("continuous/advice.json"), read("chain/advice.json")
    assert true["actions"] == chain["actions"]
    assert true["numerical_error"] < 0.01 and chain["numerical_error"] is None
    events = {4: [Finding(4, 1, 0), Finding(8, 1, 0)], 5: [Finding(8, 1, 1)]}
    right = gridded(Case(preset("zayas"), events, (9.0, 20.0)), nodes=70, depths=700)
    forecast = true["forecast"]["without_plan"]["component_failure_probability"]
    assert np.array(forecast)[[0, 11]] == pytest.approx(right, rel=0.01, abs=0)
    own = Filter(preset("zayas"), read_records("records.csv", preset("zayas"), year=9))
    assert chain["component_failure_probability"] == pytest.approx(
        own.component_failure_probability
    )
    assert np.abs(own.component_failure_probability / right[0] - 1).max() > 0.05


def test_a_rule_is_put_in_plain_words(cli):
    options = "env=k_out_of_n", "env.n=2", "agent=interval", "agent.count=2", "year=3", "episodes=2"
    assert "interval rule: never inspect" in cli("advise", *options, "agent.interval=40", "out=a")
    assert "inspect every component every 5 years from 2005;" in cli(
        "advise", *options, "agent.interval=5", "start=2000", "out=b"
    )


def test_risk_beyond_the_usual_factor_grid_is_not_understated(cli):
    count, rho, found = 20, 0.8, 10
    write_records([[1, i + 1, "inspect", "detected"] for i in range(found)])
    options = [f"env.n={count}", "env.k=15", f"env.rho={rho}", "agent=do_nothing", "episodes=2"]
    cli(
        "advise",
        "env=k_out_of_n",
        *options,
        "records=records.csv",
        "year=2",
        "probabilities=chain",
        "out=a",
    )
    advice = read("a/advice.json")

    chain = Model(preset("k_out_of_n", n=1)).chain(0)
    factor = np.linspace(-9, 9, 2001)[:, None]
    edges = stats.norm.isf(np.r_[1, chain.initial[::-1].cumsum()[::-1][1:], 0])
    prior = -np.diff(stats.norm.sf(edges, np.sqrt(rho) * factor, np.sqrt(1 - rho)))
    grown = prior @ chain.transition(0) @ chain.transition(1)
    seen = grown * chain.likelihoods[1][1]
    weights = stats.norm.pdf(factor[:, 0]) * seen.sum(1) ** found
    failed = np.arange(found + 1)[:, None]
    among_found = stats.binom.pmf(failed, found, seen[:, -1] / seen.sum(1))
    collapse = (among_found * stats.binom.sf(5 - failed, count - found, grown[:, -1])).sum(0)
    right = weights @ collapse / weights.sum()
    assert advice["system_failure_probability"] == pytest.approx(right, rel=0.01)
    assert advice["factor_grid_error"] > 0.9
    assert "own beliefs use a finer one" in advice["warnings"][0]


def test_a_trained_policy_serves_on_a_finer_grid(cli):
    write_records([[1, i + 1, "inspect", "detected", 7] for i in range(12)])
    cli("advise", "env=zayas", "records=records.csv", "year=2", "episodes=4", "out=a")
    advice = read("a/advice.json")
    assert advice["factor_grid_error"] > 0.1
    assert advice["source"] == "the shipped DDMAC policy"
    costs = [advice["forecast"][key]["remaining_cost"] for key in ("with_plan", "without_plan")]
    assert costs[0]["mean"] < costs[1]["mean"] / 50


def test_a_probably_failed_component_is_not_left_without_a_warning(cli):
    write_records([[5, 3, "inspect", "detected", 15]])
    options = ["env=k_out_of_n", "agent=do_nothing", "records=records.csv", "episodes=2"]
    assert "leaves 'hotspot 3' alone" in cli("advise", *options, "year=12", "out=late")
    assert "alone" not in cli("advise", *options, "year=6", "out=early")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)

    def handle_data(self, data):
        self.texts.append((self.tags[-1:], data))


@pytest.mark.pictures
def test_an_old_unrepaired_crack_is_repaired_and_names_stay_text(cli):
    components = [{"name": name} for name in (AWKWARD, "溶接", "third")]
    Path("s.yaml").write_text(
        yaml.safe_dump(edited("k_out_of_n", {"n": 3, "k": 3}, components=components))
    )
    write_records([[5, AWKWARD, "inspect", "detected", 7], [5, "third", "inspect", "none"]])
    search = ("agent=priority", "agent.search_episodes=3000")
    printed = cli(
        "advise", "env=custom", "env.spec=s.yaml", "records=records.csv", "year=8", *search, "out=a"
    )
    advice, text = read("a/advice.json"), Path("a/report.html").read_text(encoding="utf-8")
    assert advice["actions"][0] == 2
    assert "detected in year 5 and not repaired" in advice["reasons"][0]
    costs = [
        advice["forecast"][key]["remaining_cost"]["mean"] for key in ("with_plan", "without_plan")
    ]
    assert costs[0] < costs[1] / 5
    page = Page(text)
    assert AWKWARD in printed
    assert "b" not in page.tags
    own_tasks = [task for task in advice["schedule"]["tasks"] if task["component"] == AWKWARD]
    # Components, parameters and records, and its tasks.
    assert page.texts.count((["td"], AWKWARD)) == 3 + len(own_tasks)
    assert page.texts.count((["text"], AWKWARD)) == 3  # plan, saw-tooth, records
    assert not re.search(r"""(src|href)=["'](?!#|data:)""", text)


def test_unused_input_and_mistakes_reach_the_terminal_the_data_and_the_report(cli):
    Path("s.yaml").write_text(yaml.safe_dump(rated(discount=0.05)))
    book = Workbook()
    book.active.append(["year", "component", "action", "outcome", "method", AWKWARD])
    book.active.append([1, 1, "inspect", "none", "FMD", 23])
    book.create_sheet("photos").append(["north side"])
    book.save("r.xlsx")
    options = ["env=custom", "env.spec=s.yaml", "agent=do_nothing", "episodes=2", "year=3"]
    printed = cli("advise", *options, "records=r.xlsx", "out=a")
    advice, page = read("a/advice.json"), Page(Path("a/report.html").read_text(encoding="utf-8"))
    for what, part in zip(advice["unused"], ("'FMD'", AWKWARD, "'photos'"), strict=True):
        assert part in what
        assert what in printed
        assert (["li"], what) in page.texts
    assert "interest rate" in advice["warnings"][0]
    assert printed.count("interest rate") == 1


@pytest.mark.parametrize(
    "rule",
    [
        ["agent=interval", "agent.interval=20", "agent.count=1"],
        ["agent=threshold", "agent.threshold=1"],
    ],
)
def test_a_rule_with_given_parameters_is_checked_by_simulation(cli, rule):
    write_records([[5, 1, "inspect", "detected", 7]])
    options = ["env=k_out_of_n", "env.n=2", "env.k=2", "records=records.csv", "episodes=8"]
    printed = cli("advise", *options, *rule, "year=8", "out=a")
    assert read("a/advice.json")["actions"][0] == 2
    assert "the agent chose 'nothing', but 'repair' is advised" in printed
