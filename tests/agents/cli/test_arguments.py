"""What users type reaches the command as typed, or is refused in our own words."""

import os
import re
import shlex
from contextlib import nullcontext
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from omegaconf import OmegaConf
from structures import read

FOREIGN = re.compile(
    "viable|search path|Hydra|HYDRA|hydra.cc|Lexer|mismatched|extraneous|EOF|full_key|struct\\b"
    "|Could not|Interpolation|Ambiguous|mandatory|usage:|Exception"
)
AWKWARD = ["Läufe (1)", "[old] run", "a,b", "k=2", "1e3", "it's", '"x', "a${b", "橋 {2}", "x\\"]


@pytest.fixture
def received(cli, monkeypatch):
    """The options of each job that `imp-gym evaluate ARGUMENTS` would run."""
    jobs = []
    monkeypatch.setattr("imp_agents.resources.threads.limited_threads", nullcontext)
    monkeypatch.setattr("imp_agents.cli.checks.check_early", lambda job: None)
    monkeypatch.setattr("imp_agents.cli.evaluate.main", jobs.append)

    def run(*arguments):
        jobs.clear()
        cli("evaluate", *arguments)
        return [job.config for job in jobs]

    return run


@pytest.mark.parametrize("name", AWKWARD)
def test_a_path_arrives_as_typed(received, name):
    if os.name == "nt" and set(name) & set('"\\'):
        pytest.skip("Windows allows no such name")
    [config] = received(f"out={name}", "env=custom", f"env.spec={name}.yaml", f"++run={name}")
    assert (config["out"], config["env"]["spec"], config["run"]) == (name, f"{name}.yaml", name)
    Path(name).mkdir()
    [config] = received(f"baselines=[do_nothing, {name},interval]")
    assert config["baselines"] == ["do_nothing", name, "interval"]


@given(st.text("aü1 ,=()[]{}'\"\\$#:~*?.-", min_size=1, max_size=8))
def test_any_path_survives_the_grammar(name):
    from imp_agents.cli.arguments import parsed, read_arguments

    path = "x" + name.replace("${", "$ {")
    [override] = read_arguments("train", [f"out={path}"]).overrides
    assert OmegaConf.create({"out": parsed(override).value()}).out == path


def test_sweeps_quotes_and_references_keep_their_meaning(received):
    configs = received("run=Lauf (1),Läufe", "-m", "baselines=[a,ü],[]", "out=my, sweep")
    assert [(config["run"], config["baselines"]) for config in configs] == [
        (run, baselines) for run in ("Lauf (1)", "Läufe") for baselines in (["a", "ü"], [])
    ]
    assert Path(configs[0]["out"]).parent.name == "my, sweep"
    [config] = received("seed=4", "out=runs/${seed}", "run='a b'", "baselines=['x,y',z]")
    assert (config["out"], config["run"], config["baselines"]) == ("runs/4", "a b", ["x,y", "z"])


def test_a_suggested_command_can_be_pasted(cli, no_figures):
    Path("my run (1)").mkdir()
    Path("my run (1)/run.json").touch()
    printed = cli("evaluate", "env=k_out_of_n", "agent=do_nothing", "out=my run (1)", fails=True)
    assert shlex.split(re.search("; (.*) goes on", printed)[1]) == ["resume=my run (1)"]


def test_runs_in_awkward_folders_are_gathered(cli, no_figures):
    cli("evaluate", "env=k_out_of_n", "agent=do_nothing", "episodes=2", "out=[ü], k=2")
    cli("gather", "runs=[[ü], k=2]", "out=summary")
    assert read("summary/summary.json")["rows"][0]["runs"] == 1


@pytest.mark.parametrize(
    ("typed", "cause"),
    [
        ("train env=zaias", "env: unknown value 'zaias'; did you mean 'zayas'"),
        ("train -m env=zaias,jacket", "did you mean 'zayas'"),
        ("train env=zaias --help", "did you mean 'zayas'"),
        ("train agent=dmac", "did you mean 'ddmac'"),
        ("train env=specs/Brücke.yaml", "env=custom env.spec=specs/Brücke.yaml"),
        ("train env=[zayas,jacket]", "env: must be one name"),
        ("train env=", "env: "),
        ("train env=null", "env: "),
        ("train sed=1", "unknown option 'sed'; did you mean 'seed'"),
        ("train -m sed=1,2", "did you mean 'seed'"),
        ("train rho=0.2", "did you mean 'env.rho'"),
        ("train env.n=3 env=jacket", "unknown option 'env.n' for env=jacket"),
        ("train größe=1", "unknown option 'größe'"),
        ("gather env=zayas", "unknown option 'env'"),
        ("train zayas", "'zayas' is not KEY=VALUE"),
        ("train seed = 1", "no space around"),
        ("train --seed 1", "unknown flag '--seed'"),
        ("train --resolve", "--resolve needs"),
        ("train --config-name nope", "no config called 'nope'"),
        ("train env.rho=0,4", "decimal point"),
        ("train seed=range(3)", "add -m"),
        ("train -m seed=interval(0,1)", "a sweep needs"),
        ("train seed=fünf", "seed: must be a whole number"),
        ("train seed=nope(1)", "seed: must be a whole number"),
        ("train seed=???", "seed: needs a value"),
        ("train seed=${nope}", "seed: cannot fill in ${nope}"),
        ("train -m out=${nope}", "out: cannot fill in ${nope}"),
        ("train +seed=1", "without '+'"),
        ("train ~nope", "cannot be removed"),
        ("train ~env.name", "cannot be removed"),
        ("train baselines=[interval,", "no closing bracket"),
        ("train agent.sharpness=[1,", "agent.sharpness: cannot read"),
        ("train -m hydra/launcher=slurm", "hydra/launcher: unknown value 'slurm'"),
    ],
)
def test_a_refusal_names_the_option_in_our_words(cli, tmp_path, typed, cause):
    printed = cli(*typed.split(), fails=True)
    assert printed.startswith("error: ")
    assert cause in printed
    assert not FOREIGN.search(printed)
    assert not list(tmp_path.iterdir())
