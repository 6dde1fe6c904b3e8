import re
from importlib.util import find_spec

import pytest
from structures import ROOT, python

LIBRARIES = {"torch_rl.py": "torchrl", "bench_marl.py": "benchmarl"}
EXAMPLES = [
    pytest.param(path, marks=[pytest.mark.long] * (path.name != "gymnasium_loop.py"))
    for path in sorted((ROOT / "examples").glob("*.py"))
]


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.name)
def test_an_example_runs_and_reports_a_cost(path, tmp_path):
    if (library := LIBRARIES.get(path.name)) and not find_spec(library):
        pytest.skip(f"needs {library}")
    assert float(re.search(r"cost:? ([\d.]+)", python(path, cwd=tmp_path))[1]) > 0
