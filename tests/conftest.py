import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import sys

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture
def cli(monkeypatch, capsys, tmp_path):
    """Runs `imp-gym ARGUMENTS` in this process, in an empty folder. Returns all it printed."""
    from imp_agents.cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments, fails=False):
        monkeypatch.setattr(sys, "argv", ["imp-gym", *map(str, arguments)])
        try:
            main()
            code = 0
        except SystemExit as stop:
            code = stop.code
        printed = "".join(capsys.readouterr())
        assert bool(code) == fails, printed
        assert "Traceback" not in printed
        return printed

    return run


@pytest.fixture
def no_figures(monkeypatch):
    """Drawing takes most of a short command's time."""
    monkeypatch.setattr("imp_agents.cli.results.draw_figures", lambda *_, **__: None)
