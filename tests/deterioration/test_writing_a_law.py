"""docs/writing-a-law.md, followed in a copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
import textwrap

import numpy as np
import pytest
from sampled_walls import lognormal, walls, write_records
from scipy import stats
from structures import ROOT

SCRIPT = """
import json, sys
import imp_agents, imp_gym
spec = json.loads(sys.argv[1])
advice = imp_agents.advise(spec, "records.csv", year=16, episodes=100)
spec["repairs"] = {"replace": spec["repairs"]["replace"]}
spec["correlation"] = {}
filters = [imp_gym.Filter(spec | {"filter": name}) for name in ("static", "chain")]
print(json.dumps([advice, *(each.predict().component[:, 0].tolist() for each in filters)]))
"""
LAW = {"model": "saturating", "rate_mm_per_year": lognormal(0.15, 0.4), "slowing_years": 25}


def with_the_new_law(folder, law, change=("", "")):
    laws = shutil.copytree(ROOT / "imp_gym", folder / "imp_gym") / "deterioration"
    page = (ROOT / "docs/writing-a-law.md").read_text(encoding="utf-8")
    source = textwrap.dedent(re.search(r"```py\n(.*?) *```", page, re.S)[1])
    (laws / "saturating.py").write_text(source.replace(*change))
    imports = (laws / "__init__.py").read_text()
    (laws / "__init__.py").write_text(imports.replace("paths  #", "paths, saturating  #"))
    write_records(folder / "records.csv", [(15.5, 0, "UT", 0, 10.2)])
    limits = {"component_annual_failure_probability": 1e-3}
    spec = walls(law | {"thickness_mm": 12, "critical_loss_mm": 3}, 2, limits=limits)
    command, own = [sys.executable, "-c", SCRIPT, json.dumps(spec)], {"PYTHONPATH": str(folder)}
    return subprocess.run(command, cwd=folder, env=os.environ | own, capture_output=True, text=True)


@pytest.mark.long
def test_one_file_and_one_line_give_a_law_its_filters_and_its_advice(tmp_path):
    done = with_the_new_law(tmp_path, LAW)
    assert done.returncode == 0, done.stderr
    advice, static, chain = json.loads(done.stdout)
    fatal_rate = 3 / (-25 * np.expm1(-np.arange(10, 31) / 25))
    expected = stats.lognorm.sf(fatal_rate, np.sqrt(np.log(1.16)), scale=0.15 / np.sqrt(1.16))
    np.testing.assert_allclose([static[10:], chain[10:]], [expected] * 2, rtol=0.005)
    assert advice["limits"][0]["passes_with_plan"]
    assert advice["basis"]["parameters"][0]["mean_rate_mm_per_year"] == 0.15
    assert any(task["reading"] for task in advice["schedule"]["tasks"])


@pytest.mark.long
@pytest.mark.parametrize(
    ("damage", "message"),
    [
        ("loss_mm * np.cos(age / 9) ** 2", "falls with age"),
        ("np.abs(loss_mm - loss_mm * 0.1 / values['rate'])", "neither rises nor falls steadily"),
        ("loss_mm * np.nan", "finite"),
    ],
)
def test_a_law_that_breaks_the_rules_is_refused(tmp_path, damage, message):
    assert message in with_the_new_law(tmp_path, LAW, ("clip(loss_mm", f"clip({damage}")).stderr
