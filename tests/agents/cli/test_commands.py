import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import torch
from structures import ROOT, python, read
from targets import long
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from imp_agents.checkpoints import CHECKPOINTS
from imp_agents.cli.main import COMMANDS

SMALL = (
    "env=k_out_of_n",
    "env.n=3",
    "episodes=100",
    "agent.episodes_per_round=8",
    "agent.batch_size=16",
)
QUICK = (*SMALL, "agent.episodes=32", "baselines=[do_nothing]")
RULE = ("env=k_out_of_n", "agent=interval", "agent.interval=8", "agent.count=10")


@pytest.mark.pictures
def test_a_run_leaves_what_it_promises(cli, tmp_path):
    printed = cli("train", *QUICK, "out=Läufe (1)")
    run = tmp_path / "Läufe (1)"
    assert list(tmp_path.iterdir()) == [run]
    result = read(run / "result.json")
    assert (result["format"], result["episodes"], result["seed"]) == (1, 100, 0)
    assert sum(result["breakdown"].values()) == pytest.approx(result["cost"]["mean"])
    assert {"mean", "stderr", "parameters", "difference"} <= result["baselines"][
        "do_nothing"
    ].keys()
    assert f"{result['cost']['mean']:.2f}" in printed
    assert {path.stem for path in run.glob("*.png")} == {
        "learning_curve",
        "cost_breakdown",
        "life",
        "actions",
        "yearly_costs",
        "campaign_sizes",
    }
    tags = set(EventAccumulator(str(run)).Reload().Tags()["scalars"])
    assert {
        "charts/cost",
        "cost_parts/risk",
        "baselines/do_nothing",
        "charts/steps_per_second",
    } <= tags
    assert {
        f"losses/{name}" for name in ("actor", "critic", "entropy", "importance_weight")
    } <= tags
    for name in ("best.pt", "last.pt"):
        assert torch.load(run / name, weights_only=True)["format"] == CHECKPOINTS.number

    cli("evaluate", f"run={run}", "episodes=100", "out=again")
    assert read("again/result.json")["cost"] == result["cost"]
    assert "already holds result.json" in cli("train", *QUICK, f"out={run}", fails=True)
    assert "already holds" in cli("evaluate", f"run={run}", f"out={run}", fails=True)
    assert "already finished" in cli("train", f"resume={run}", fails=True)
    assert "another environment" in cli("evaluate", f"run={run}", "env=zayas", fails=True)
    assert read(run / "result.json") == result
    cli("train", *QUICK, f"out={run}", "overwrite=true", "seed=1")
    assert read(run / "result.json")["seed"] == 1
    assert len(list(run.glob("events.*"))) == 1


@pytest.mark.parametrize("stop", ["ctrl_c", "kill"])
@pytest.mark.long
def test_an_interrupted_run_goes_on_to_the_same_result(cli, tmp_path, stop):
    if stop == "ctrl_c" and os.name == "nt":
        pytest.skip("Windows sends Ctrl-C only to a whole console")
    options = (*SMALL, "agent.episodes=320", "agent.updates_per_round=2", "baselines=[]")
    command = [
        sys.executable,
        ROOT / "scripts/train.py",
        *options,
        "checkpoint_seconds=0",
        "out=run",
    ]

    def interruptible():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        command,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=interruptible if stop == "ctrl_c" else None,
    ) as process:
        while not (tmp_path / "run/last.pt").exists() and process.poll() is None:
            time.sleep(0.005)
        if stop == "ctrl_c":
            process.send_signal(signal.SIGINT)
        else:
            process.kill()
        errors = process.communicate()[1]
    assert "Traceback" not in errors
    assert ("resume=run" in errors) == (stop == "ctrl_c")
    assert "resume=run goes on" in cli("train", *options, "out=run", fails=True)
    assert "has seed=0, not 1" in cli("train", "resume=run", "seed=1", fails=True)
    cli("train", "resume=run")
    cli("train", *options, "out=whole")
    assert read("run/result.json")["cost"] == read("whole/result.json")["cost"]
    assert read("run/progress.json")["curve"] == read("whole/progress.json")["curve"]


def test_the_rules_results_do_not_depend_on_a_spare_core(cli, monkeypatch, no_figures):
    options = ("env=tubular_joint", "episodes=100", "agent.episodes=1", "baselines=[interval]")
    monkeypatch.setattr("imp_agents.cli.train.core_count", lambda: 1)
    cli("train", *options, "out=alone")
    monkeypatch.setattr("imp_agents.cli.train.core_count", lambda: 2)
    with monkeypatch.context() as patch:
        patch.delattr("imp_agents.cli.train.made_ready")  # so only the worker can search
        cli("train", *options, "out=shared")
    monkeypatch.setenv("PYTHONHOME", "nowhere")  # no new Python can start
    cli("train", *options, "out=worker_fails")
    for out in ("shared", "worker_fails"):
        for key in ("cost", "baselines"):
            assert read(f"{out}/result.json")[key] == read("alone/result.json")[key]


@pytest.mark.parametrize(
    "mistake", ["baselines=[intervall]", *long("env.rho=1.5", "agent.episodes=many")]
)
def test_a_mistake_is_found_without_the_slow_imports(tmp_path, mistake):
    program = (
        "import sys; from imp_agents.cli.main import run\n"
        "try: run('train')\n"
        "except SystemExit as stop: print(stop.code, {'torch', 'matplotlib'} & set(sys.modules))"
    )
    assert python("-c", program, mistake, cwd=tmp_path).strip() == "2 set()"


def test_a_rule_against_the_users_own_policy(cli, tmp_path):
    (tmp_path / "mine.py").write_text("def idle(observation):\n    return [0] * 10\n")
    cli("evaluate", *RULE, "episodes=4000", "baselines=['mine.py:idle',do_nothing]", "out=e")
    result = read("e/result.json")
    assert result["cost"]["mean"] == pytest.approx(64.5, abs=1.5)
    mine, idle = result["baselines"].values()
    assert mine == idle
    low, high = mine["difference"]["interval"]
    assert low < result["cost"]["mean"] - mine["mean"] < high < 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("trian", "did you mean 'train'"),
        ("train env=zaias", "zaias"),
        ("train sed=1", "sed"),
        ("train +sed=1", "did you mean 'seed'"),
        ("train +env.roh=0.1", "did you mean 'rho'"),
        ("train +agent.episods=3", "did you mean 'episodes'"),
        ("train env.rho=1.5", "rho must lie in [0, 1)"),
        ("train env=k_out_of_n env.k=11", "k = 11 is larger than n = 10"),
        ("train env=custom", "spec: a custom structure needs one"),
        ("train env=custom env.spec=no.yaml", "no.yaml: No such file"),
        ("train seed=-1", "seed: must be a whole number"),
        ("train seed=${nope}", "nope"),
        ("train episodes=0", "episodes: must be a whole number"),
        ("train device=tpu", "device: must be"),
        ("train agent.episodes=many", "episodes: must be a whole number"),
        ("train resume=nowhere", "holds no run"),
        ("train baselines=[intervall]", "did you mean 'interval'"),
        ("train agent=point_based", "needs a single component"),
        (
            "evaluate agent=interval agent.count=23",
            "agent.count: must be a whole number from 1 to 22",
        ),
        ("evaluate agent=ppo", "train one"),
        ("evaluate run=nowhere", "does not exist"),
        ("evaluate policy=nowhere:act", "cannot import 'nowhere'"),
        ("gather", "runs: needs a path"),
        ("gather runs=.", "no result.json"),
        ("benchmark only=paper_zayas", "did you mean"),
        ("advise", "give a CSV or XLSX file"),
        ("advise year=30", "none is left to plan"),
        ("init env=bridge", "did you mean 'bridge_deck'"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(cli, tmp_path, arguments, cause):
    assert cause in cli(*arguments.split(), fails=True)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", COMMANDS)
def test_help(cli, command):
    assert f"Usage: imp-gym {command}" in cli(command, "--help")
    assert f'run("{command}")' in (ROOT / f"scripts/{command}.py").read_text()


@pytest.mark.long
def test_a_sweep_through_joblib_is_gathered(cli, tmp_path):
    launcher = ("-m", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "seed=0,1", "env.n=10,11")
    python(ROOT / "scripts/evaluate.py", *launcher, *RULE, "episodes=50", "out=sweep", cwd=tmp_path)
    cli("gather", "runs=sweep", "out=summary")
    results = [read(path) for path in Path("sweep").glob("*/result.json")]
    costs = [result["cost"]["mean"] for result in results if result["options"]["env.n"] == "10"]
    first, second = read("summary/summary.json")["rows"]
    assert (first["runs"], second["options"]) == (2, {"env.n": "11"})
    assert first["cost"]["mean"] == pytest.approx(sum(costs) / 2)
    assert Path("summary/summary.csv").read_text().startswith("setting,runs,cost")
