"""Jobs that come again, and what clusters need. tests/agents/cli/ray_sweep.py runs a real one."""

import subprocess
import sys
from pathlib import Path

import hydra
import pytest
import yaml
from structures import ROOT, rated, read

from imp_agents.cli.arguments import read_arguments
from imp_agents.cli.progress import RunMonitor

TRAIN = (
    *("train", "env=k_out_of_n", "env.n=3", "episodes=20", "baselines=[]", "checkpoint_seconds=0"),
    *("agent.episodes=32", "agent.episodes_per_round=8", "agent.updates_per_round=1"),
    *("agent.evaluations=1", "agent.joint=null"),
)
EVALUATE = ("evaluate", "env=custom", "env.spec=s.yaml", "agent=random", "episodes=5")

pytestmark = pytest.mark.usefixtures("no_figures")


@pytest.fixture
def cut_off(cli, monkeypatch):
    """Runs a command whose training in the folder of that name stops at its first checkpoint."""
    save = RunMonitor.save

    def run(name, *arguments):
        def save_and_stop(monitor):
            save(monitor)
            if monitor._folder.name == name:
                raise KeyboardInterrupt

        with monkeypatch.context() as patch:
            patch.setattr(RunMonitor, "save", save_and_stop)
            cli(*arguments, fails=True)

    return run


def was_resumed(folder):
    """Each start adds a file of events, and a new training removes the earlier ones."""
    return len(list(Path(folder).glob("events.*"))) == 2


@pytest.mark.long
def test_the_same_sweep_again_keeps_what_is_finished_and_resumes_the_rest(cli, cut_off):
    sweep = (*TRAIN, "-m", "seed=0,1", "out=sweep")
    cut_off("1", *sweep)
    finished = Path("sweep/0/result.json").read_bytes()
    assert "holds an unfinished run" in cli(*TRAIN, "-m", "seed=0,2", "out=sweep", fails=True)
    assert "already finished" in cli(*sweep, "device=cpu")
    assert Path("sweep/0/result.json").read_bytes() == finished and was_resumed("sweep/1")
    cli(*TRAIN, "seed=1", "out=whole")
    assert read("sweep/1/result.json")["cost"] == read("whole/result.json")["cost"]


@pytest.mark.parametrize("overwrite", ["false", "true"])
def test_a_job_that_slurm_requeues_resumes(cli, cut_off, monkeypatch, overwrite):
    job = (*TRAIN, "out=run", f"overwrite={overwrite}")
    cut_off("run", *job)
    monkeypatch.setenv("SLURM_RESTART_COUNT", "1")
    cli(*job)
    assert was_resumed("run") and Path("run/result.json").exists()


@pytest.mark.long
def test_a_result_counts_as_finished_only_for_the_same_options_and_files(cli):
    def write(failure, action):
        costs = {"inspection": 1, "repair": 5, "failure": failure}
        Path("s.yaml").write_text(yaml.safe_dump(rated(costs=costs)))
        Path("mine.py").write_text(f"def act(observation):\n    return [{action}] * 3\n")

    sweep = (*EVALUATE, "baselines=[mine.py:act]", "-m", "seed=0", "out=sweep")
    write(failure=300, action=0)
    cli(*sweep)
    assert "already finished" in cli(*sweep)
    assert "already holds result.json" in cli(*sweep, "env.accounting=published", fails=True)
    for edit in ({"failure": 400, "action": 0}, {"failure": 300, "action": 1}):
        write(**edit)
        assert "already holds result.json" in cli(*sweep, fails=True)
    assert "already finished" not in cli(*sweep, "overwrite=true")
    assert "already finished" in cli(*sweep)


def test_a_mistake_in_a_launched_job_reaches_the_command_as_an_error(tmp_path):
    # A worker that exits is a crash to Ray and to Slurm; joblib alone would pass the exit on.
    sweep = ("-m", "hydra/launcher=joblib", "hydra.launcher.n_jobs=1", "env.rho=1.5,1.6", "out=s")
    command = [sys.executable, ROOT / "scripts/train.py", *sweep]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "job 1: " in done.stderr
    assert done.stderr.splitlines()[-1].startswith("error: job 0: ")


@pytest.mark.parametrize("module", ["ray.exceptions", "submitit.core.utils"])
def test_a_lost_job_is_reported_with_its_remedy(cli, monkeypatch, module):
    def lose(*_, **__):
        raise type("Lost", (RuntimeError,), {"__module__": module})("The node died.\nDetails")

    monkeypatch.setattr("hydra._internal.hydra.Hydra.multirun", lose)
    assert "(The node died.); the same command goes on" in cli("train", "-m", fails=True)


def test_a_running_ray_cluster_is_not_told_the_size_of_its_store():
    ray, key = ["-m", "hydra/launcher=ray"], "hydra.launcher.ray.init.object_store_memory"
    assert f"++{key}=null" in read_arguments("train", ray).overrides
    assert read_arguments("train", [*ray, f"+{key}=9"]).overrides == [ray[1], f"+{key}=9"]
    assert read_arguments("train", ["-m", "seed=0,1"]).overrides == ["seed=0,1"]


@pytest.mark.parametrize(("version", "keywords"), [("1.3.2", {"version_base"}), ("1.4.0", set())])
def test_only_hydra_1_3_is_given_a_version_base(cli, monkeypatch, version, keywords):
    given = []
    monkeypatch.setattr(hydra, "__version__", version)
    monkeypatch.setattr(hydra, "main", lambda *_, **own: given.append(own) or (lambda _: dict))
    cli("train")
    assert [set(own) for own in given] == [keywords]
