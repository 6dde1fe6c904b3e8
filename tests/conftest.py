import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import gc
import sys

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


def pytest_collection_finish():
    """Else every full collection of garbage walks through all of torch, numba and SciPy."""
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def kernels_compiled_side_by_side():
    """Each xdist worker starts with another filter, so that neither waits for the other."""
    kind = {"gw0": "chain", "gw1": "static"}.get(os.getenv("PYTEST_XDIST_WORKER"))
    if kind:
        import gymnasium

        limits = {"component_annual_failure_probability": 1e-3}
        env = gymnasium.make("imp_gym:imp_gym/KOutOfN-v0", n=2, filter=kind, limits=limits)
        env.reset(seed=0)
        env.step([0, 0])


@pytest.fixture(autouse=True)
def blank_pictures(request, monkeypatch):
    """Figures are built as always, but only the marked tests pay for rendering them."""

    def save_a_blank(figure, buffer, format, **options):
        buffer.write("<svg/>" if format == "svg" else b"")

    if not any(map(request.node.get_closest_marker, ("pictures", "long"))):
        monkeypatch.setattr("matplotlib.figure.Figure.savefig", save_a_blank)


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
    """Even building the figures takes much of a short command's time."""
    monkeypatch.setattr("imp_agents.cli.results.draw_figures", lambda *_, **__: None)
