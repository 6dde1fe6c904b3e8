"""The command that fills the scoreboard."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from structures import read
from targets import long


@pytest.mark.parametrize("workers", ["threads", *long("processes")])
def test_the_benchmark_scores_under_both_accountings_and_resumes(cli, monkeypatch, workers):
    if workers == "threads":  # a new process takes longer to import torch than to train
        pool = "imp_agents.cli.benchmark.ProcessPoolExecutor"
        monkeypatch.setattr(pool, lambda count, *_, **__: ThreadPoolExecutor(count))
    options = ("benchmark", "only=imp_marl_2of3_rho0.8", "agent.episodes=8", "episodes=50", "out=b")
    assert "2of3_rho0.8" in cli(*options)
    [row] = read("b/scoreboard.json")["rows"]
    cli("evaluate", "run=b/imp_marl_2of3_rho0.8", "env.accounting=exact", "episodes=50", "out=e")
    assert read("e/result.json")["cost"] == row["cost_under_exact"] != row["cost"]
    written = Path("b/imp_marl_2of3_rho0.8/best.pt").stat().st_mtime_ns
    cli(*options)
    assert Path("b/imp_marl_2of3_rho0.8/best.pt").stat().st_mtime_ns == written
    assert "other options" in cli(*options, "seed=1", fails=True)
