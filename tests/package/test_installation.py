"""The wheel, installed outside the checkout."""

import os
import shutil
import tomllib

import pytest
from packaging.requirements import Requirement
from structures import ROOT, python

SCRIPT = """
import gymnasium, sys
from pathlib import Path
assert gymnasium.make("imp_gym:imp_gym/Zayas-v0").action_space.shape == (22,)
import imp_gym, imp_agents.conf
from hydra import compose, initialize_config_module
from imp_agents.cli.launchers import version_base
assert "installed" in imp_gym.__file__ and "installed" in imp_agents.conf.__file__
folder = Path(imp_agents.conf.__file__).parent
with initialize_config_module("imp_agents.conf", **version_base()):
    for path in folder.glob("*/*.yaml"):
        group = path.parent.name
        assert compose("train", [f"{group}={path.stem}"])[group].name == path.stem
    for path in folder.glob("*.yaml"):
        assert ("limits" if path.stem == "limits" else "out") in compose(path.stem)
"""


PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def names_in(extra, platform):
    for requirement in map(Requirement, PROJECT["optional-dependencies"][extra]):
        if not requirement.marker or requirement.marker.evaluate(platform):
            yield requirement.name
            for inner in requirement.extras if requirement.name == "imp-gym" else ():
                yield from names_in(inner, platform)


@pytest.mark.parametrize(
    ("system", "machine"),
    [("darwin", "arm64"), ("win32", "AMD64"), ("linux", "aarch64"), ("linux", "x86_64")],
)
def test_make_asks_for_opensees_only_where_it_has_wheels(system, machine):
    names = set(names_in("dev", {"sys_platform": system, "platform_machine": machine}))
    assert ("opensees" in names) == ((system, machine) == ("linux", "x86_64"))


@pytest.mark.parametrize(
    ("name", "broken"), [("pydantic", "2.8.2"), ("hydra-core", "1.3.1"), ("tensorboard", "2.16.0")]
)
def test_versions_known_to_fail_are_excluded(name, broken):
    [requirement] = [r for r in map(Requirement, PROJECT["dependencies"]) if r.name == name]
    assert broken not in requirement.specifier


@pytest.mark.long
def test_the_wheel_is_whole_and_ignores_the_users_own_folders(tmp_path):
    source, installed, work = (tmp_path / name for name in ("source", "installed", "work"))
    for name in ("imp_gym", "agents", "conf"):
        shutil.copytree(ROOT / name, source / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    homes = {"imp_gym": "imp_gym", "agents": "imp_agents", "conf": "imp_agents/conf"}
    expected = [
        installed / home / path.relative_to(source / name)
        for name, home in homes.items()
        for path in (source / name).rglob("*.*")
    ]
    python("-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, source)
    python(
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-index",
        "--target",
        installed,
        *tmp_path.glob("*.whl"),
    )
    assert [path for path in expected if not path.exists()] == []

    for name in ("agents", "conf"):
        (work / name).mkdir(parents=True)
        (work / name / "__init__.py").write_text("raise SystemExit('the wrong package')")
    (work / "conf/evaluate.yaml").write_text("broken: [")
    options = {"cwd": work, "env": os.environ | {"PYTHONPATH": str(installed)}}
    python("-c", SCRIPT, **options)
    [command] = installed.glob("*/imp-gym*")  # on Windows a program, which Python runs as a zip
    assert "priority" in python(command, "evaluate", "episodes=20", **options)
