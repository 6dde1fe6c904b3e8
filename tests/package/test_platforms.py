"""What Windows and other Pythons need, as far as it can be shown without them."""

import os
import pickle
import runpy
import shutil
import signal
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from structures import ROOT, rated

import imp_gym
from imp_agents.cli.rule_worker import Task

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_the_package_knows_its_version():
    assert imp_gym.__version__ == PROJECT["version"]


@pytest.mark.parametrize("name", ["numba", "hydra-core", "openpyxl"])
def test_libraries_whose_private_parts_we_use_are_bounded(name):
    [requirement] = [r for r in map(Requirement, PROJECT["dependencies"]) if r.name == name]
    assert "<" in [bound.operator for bound in requirement.specifier]


@pytest.mark.parametrize("name", ["agents/cli/test_commands", "envs/test_environments"])
def test_the_tests_load_without_what_windows_lacks(name, monkeypatch):
    path = str(ROOT / f"tests/{name}.py")
    runpy.run_path(path)  # so that the libraries are loaded as this platform has them
    for module, missing in ((signal, "SIGKILL"), (os, "fork"), (os, "geteuid")):
        monkeypatch.delattr(module, missing, raising=False)
    tests = runpy.run_path(path)
    if forking := tests.get("test_a_forked_process_goes_on"):
        assert [mark.args for mark in forking.pytestmark] == [(True,)]
    assert any(key.startswith("test_") for key in tests)


def started_worker(rules):
    command = [sys.executable, "-c", "from imp_agents.cli.rule_worker import serve; serve()"]
    worker = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
    pickle.dump(Task(imp_gym.Model(rated()), rules, 0, 5, 1), worker.stdin)
    worker.stdin.flush()
    return worker


def test_the_rule_worker_does_not_wait_on_its_input():
    with started_worker({"do_nothing": {}}) as worker:
        worker.stdin.close()
        answer = None
        while answer is None:
            answer = pickle.load(worker.stdout)
    assert answer[0] == "do_nothing" and worker.returncode == 0


def test_the_rule_worker_ends_when_nobody_listens():
    with started_worker({"priority": {"search_episodes": 10**9}}) as worker:
        worker.stdout.close()
        try:
            assert worker.wait(120) == 0
        finally:
            worker.kill()


@pytest.mark.skipif(os.name == "nt" or not shutil.which("make"), reason="needs make and sh")
@pytest.mark.parametrize("minor", range(10, 15))
def test_make_keeps_only_an_environment_of_a_supported_python(tmp_path, minor):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path)
    python = tmp_path / ".venv/bin/python"
    python.parent.mkdir(parents=True)
    pretence = f"import sys; sys.version_info = (3, {minor}, 0)"
    python.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S -c "{pretence}; $2"\n')
    python.chmod(0o755)

    def plan(interpreter):
        command = ["make", "--dry-run", "install", f"PYTHON={interpreter}"]
        done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
        return done.stdout + done.stderr

    refused = f"3.{minor}" not in SpecifierSet(PROJECT["requires-python"])
    assert ("-m venv --clear .venv" in plan(sys.executable)) == refused
    assert ("imp-gym needs Python" in plan(python)) == refused
