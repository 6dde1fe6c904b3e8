"""The README and the manual's task pages, each followed from top to bottom in an empty folder.

| fenced block              | what is done with it                                        |
|---------------------------|-------------------------------------------------------------|
| with `title="FILE"`       | It is saved as that file; with `title="Add to FILE"`, added. |
| `python`                  | It runs, and sees the names of the page's earlier blocks.   |
| `sh`                      | Each `imp-gym` command runs, with the options in `SMALLER`. |
| `text`                    | The last command must have printed each line.               |
| `yaml`, without a title   | It holds keys of a spec, which must load in the example's.  |

Not run are `pip`, which would change this environment, and `tensorboard`, which serves until it is
stopped. Nor are commands inside sentences, or the fragments in the reference and development.md.
"""

import re
import shlex
from importlib.util import find_spec
from pathlib import Path

import pytest
import yaml
from structures import ROOT

from imp_gym import load_spec, preset

PAGES = [
    "README.md",
    *sorted(
        page.relative_to(ROOT).as_posix()
        for readers in ("researchers", "engineers")
        for page in (ROOT / "docs" / readers).glob("*.md")
    ),
]
BLOCK = re.compile(r'^```(\w*)(?: title="(.*?)")?\n(.*?)^```$', re.M | re.S)
NOT_RUN = {"pip", "tensorboard"}
LIBRARIES = {"docs/engineers/pushover.md": "opensees", "docs/researchers/limits.md": "sb3_contrib"}
#: Documented options that are added to a command, so that minutes become seconds.
SMALLER = {
    "train": ["agent.episodes=64", "episodes=50", "baselines=[]"],
    "train -m": ["agent.search_episodes=100", "episodes=50"],
    "benchmark": ["agent.episodes=64", "episodes=50"],
    "audit": ["episodes=200"],
    "advise": ["episodes=200"],
}


def run_commands(block, cli):
    """Returns what the last command printed."""
    printed = ""
    for line in block.replace("\\\n", "").splitlines():
        program, *arguments = shlex.split(line, comments=True)
        if program not in NOT_RUN:
            assert program == "imp-gym"
            command = arguments[0] + (" -m" if "-m" in arguments else "")
            printed = cli(*arguments, *SMALLER.get(command, []))
    return printed


@pytest.mark.long
@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("page", PAGES)
def test_a_pages_examples_run_as_written(page, cli, monkeypatch, tmp_path):
    if page in LIBRARIES and not find_spec(LIBRARIES[page]):
        pytest.skip(f"needs {LIBRARIES[page]}")
    monkeypatch.syspath_prepend(tmp_path)
    blocks = BLOCK.findall((ROOT / page).read_text(encoding="utf-8"))
    assert {language for language, _, _ in blocks} & {"python", "sh"}, "a task needs an example"
    names, printed = {}, ""
    for language, title, block in blocks:
        if title:
            path = Path(title.removeprefix("Add to "))
            assert path.exists() == title.startswith("Add to ")
            with path.open("a", encoding="utf-8") as file:
                file.write(block)
        elif language == "python":
            exec(compile(block, page, "exec"), names)
        elif language == "sh":
            printed = run_commands(block, cli)
        elif language == "text":
            for line in block.splitlines():
                assert " ".join(line.split()) in " ".join(printed.split())
        else:
            assert language == "yaml"
            load_spec(preset("weld_register").as_data() | yaml.safe_load(block))
