"""Files are replaced whole, keep their format number, and caches mend themselves."""

import errno
import os

import numpy as np
import pytest
from structures import ROOT, read

from imp_gym import InputError, preset
from imp_gym.deterioration.paris.chain_tables import crack_tables
from imp_gym.files import storage


def test_damaged_tables_are_built_again(tmp_path, monkeypatch):
    monkeypatch.setenv("IMP_GYM_CACHE", str(tmp_path))
    [model] = preset("k_out_of_n").deterioration.values()
    whole = crack_tables.__wrapped__(model, 1)
    [path] = tmp_path.rglob("*.npz")
    content = path.read_bytes()
    flag = content.index(b"PK\x01\x02") + 8  # the bit that calls a member encrypted
    for damaged in (b"", content[:200], content[:flag] + b"\x01" + content[flag + 1 :]):
        path.write_bytes(damaged)
        assert np.array_equal(crack_tables.__wrapped__(model, 1).initial, whole.initial)
        assert np.array_equal(storage.read_arrays(path)[1]["initial"], whole.initial)


@pytest.mark.parametrize("refusals", [3, 1000])
def test_a_refused_replace_is_tried_again(tmp_path, monkeypatch, refusals):
    path, replace, left = tmp_path / "result.json", os.replace, iter(range(refusals))
    path.write_text("old")

    def reluctant(source, target):
        if next(left, None) is not None:
            raise PermissionError(errno.EACCES, "Access is denied", str(source))
        replace(source, target)

    monkeypatch.setattr(os, "replace", reluctant)
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    if refusals == 3:
        storage.write_text(path, "new")
    else:
        with pytest.raises(PermissionError) as refusal:
            storage.write_text(path, "new")
        assert refusal.value.filename == str(path)
    assert path.read_text() == ("new" if refusals == 3 else "old")
    assert list(tmp_path.iterdir()) == [path]


def test_results_pass_through_each_later_migration_in_order(tmp_path, monkeypatch):
    from imp_agents.checkpoints import CHECKPOINTS
    from imp_gym.files.formats import Format

    old, number = ROOT / "tests/stored/format1/run/result.json", CHECKPOINTS.number
    assert storage.read_json(old) == read(old)
    steps = (lambda d: d | {"steps": [d["seed"]]}, lambda d: d | {"steps": [*d["steps"], "last"]})
    monkeypatch.setattr(storage, "RESULTS", Format("results", steps))
    assert storage.read_json(old) == read(old) | {"format": 3, "steps": [0, "last"]}
    path = tmp_path / "result.json"
    path.write_text('{"format": 2, "steps": []}')
    assert storage.read_json(path) == {"format": 3, "steps": ["last"]}
    storage.write_json(path, read(old))
    assert (read(path)["format"], CHECKPOINTS.number) == (3, number)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('{"format": 99}', "has format 99, .* results up to format .* upgrade"),
        ('{"format": true}', "no valid format number"),
        ('{"format": 0}', "no valid format number"),
        ("[]", "no valid format number"),
    ],
)
def test_an_unknown_format_is_refused(tmp_path, content, cause):
    (tmp_path / "result.json").write_text(content)
    with pytest.raises(InputError, match=cause):
        storage.read_json(tmp_path / "result.json")
