"""An output folder changes as a whole or not at all."""

import subprocess
import sys

import pytest

from imp_gym.files import folders
from imp_gym.files.folders import replacing

OWN = ["a.png", "b.png", "report.html"]
#: Dies without any cleaning up, at the given one of its calls that change a file.
DYING = """
import os, sys
from pathlib import Path
from imp_gym.files.folders import replacing

left = int(sys.argv[2])
def count(event, arguments):
    global left
    if event in ("open", "os.rename", "os.link", "os.mkdir", "os.remove", "os.rmdir", "os.chmod"):
        left -= 1
        if left == 0:
            os._exit(9)
sys.addaudithook(count)
with replacing(Path(sys.argv[1]), ["a.png", "b.png", "report.html"]) as staging:
    for name in ("a.png", "report.html"):
        (staging / name).write_text("new")
"""
OLD = dict.fromkeys(OWN, "old") | {"mine.txt": "mine", "sub/deep.txt": "mine"}
NEW = {name: "new" if name in OWN else text for name, text in OLD.items() if name != "b.png"}


def filled(folder):
    (folder / "sub").mkdir(parents=True)
    for name, text in OLD.items():
        (folder / name).write_text(text)
    return folder


def content(folder):
    files = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_text() for path in files}


@pytest.mark.skipif(sys.platform == "win32", reason="it cannot exchange two folders")
def test_a_kill_at_any_step_leaves_the_old_folder_or_the_new(tmp_path):
    seen = []
    for step in range(1, 100, 2):
        folder = filled(tmp_path / str(step) / "out")
        killed = subprocess.run([sys.executable, "-c", DYING, folder, str(step)]).returncode
        assert killed in (0, 9)
        seen.append(content(folder))
        with replacing(folder, []):  # the next run clears up
            pass
        assert [path.name for path in folder.parent.iterdir()] == ["out"]
        if not killed:
            break
    assert (seen[0], seen[-1]) == (OLD, NEW)
    assert all(each in (OLD, NEW) for each in seen) and len(seen) > 4


@pytest.mark.parametrize("where", ["elsewhere", "inside", "no exchange"])
def test_other_files_stay_and_an_error_changes_nothing(tmp_path, monkeypatch, where):
    folder = filled(tmp_path / "out")
    monkeypatch.chdir(folder if where == "inside" else tmp_path)
    if where == "no exchange":
        monkeypatch.setattr(folders.sys, "platform", "win32")
    with pytest.raises(KeyboardInterrupt), replacing(folder, OWN) as staging:
        (staging / "a.png").write_text("new")
        raise KeyboardInterrupt
    assert content(folder) == OLD
    with replacing(folder, OWN) as staging:
        for name in ("a.png", "report.html"):
            (staging / name).write_text("new")
    assert content(folder) == NEW
    assert [path.name for path in tmp_path.iterdir()] == ["out"] and folder.cwd().exists()
