"""One short pass through every dependency. `make lowest` runs it on their oldest versions."""

import gymnasium
import openpyxl
import pytest
from structures import ROOT, python, read

from imp_gym import load_spec

SMALL = ("env=k_out_of_n", "env.n=3", "episodes=20")


def test_a_spec_is_trained_on_and_advised_on(cli, tmp_path):
    cli("init", "env=k_out_of_n")
    options = ("env=custom", "env.spec=structure.yaml", "episodes=20", "baselines=[do_nothing]")
    cli("train", *options, "agent.episodes=8", "agent.updates_per_round=1", "out=Läufe (1)")
    cli("evaluate", "run=Läufe (1)", "episodes=20", "out=again")
    assert read("again/result.json")["cost"] == read("Läufe (1)/result.json")["cost"]
    book = openpyxl.Workbook()
    book.active.append(["year", "component", "action", "outcome"])
    book.active.append(
        ["12 May 2004", load_spec("structure.yaml").component_names[0], "inspect", "detected"]
    )
    book.save("records.xlsx")
    records = ("records=records.xlsx", "start=2001", "year=5")
    cli("advise", "run=Läufe (1)", *records, "episodes=20", "out=advice")
    assert (tmp_path / "advice/report.html").exists()


def test_the_adapters_step():
    pytest.importorskip("pettingzoo")
    pytest.importorskip("stable_baselines3")
    from imp_agents import make_agent
    from imp_gym.pettingzoo import parallel_env

    envs = gymnasium.make_vec("imp_gym/KOutOfN-v0", 2)
    envs.reset(seed=0)
    assert (envs.step(envs.action_space.sample())[1] < 0).all()
    team = parallel_env("imp_gym/KOutOfN-v0")
    team.reset(seed=0)
    assert len(team.step(dict.fromkeys(team.agents, 1))[0]) == 10
    assert make_agent("ppo", "imp_gym/KOutOfN-v0", episodes=4, episodes_per_round=4).learn().ready


@pytest.mark.long
def test_a_sweep_is_launched(tmp_path):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    options = ("-m", "hydra/launcher=joblib", "hydra.launcher.n_jobs=1", "agent=do_nothing")
    python(ROOT / "scripts/evaluate.py", *options, *SMALL, "seed=3", "out=sweep", cwd=tmp_path)
    assert read(tmp_path / "sweep/0/result.json")["seed"] == 3
