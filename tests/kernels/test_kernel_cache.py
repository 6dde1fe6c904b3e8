"""How kernels are compiled and kept, shown on tiny ones in processes of their own."""

import os
import subprocess
import sys
import tempfile

import pytest
from structures import python

from imp_gym.files import storage

KERNEL = """
from imp_gym.kernels import compiling

@compiling.inlined
def twice(number):
    return 2 * number

def odd(number):
    return twice(number) + 1

def source(number=20):
    "Each dispatcher is new, and knows only what the folder holds."
    compiled = compiling.kernel(odd)
    assert compiled(number) == 2 * number + 1
    return "loaded" if compiled.stats.cache_hits else "compiled"
"""
# As a new release would do it: numba itself goes on working, under the new name.
RENAME = """
import importlib, inspect, textwrap, numba

def rename(module, owner, name, *callers):
    module = importlib.import_module("numba.core." + module)
    owner = getattr(module, owner)
    setattr(owner, name + "_v2", vars(owner)[name])
    delattr(owner, name)
    for caller_module, caller, method in callers:
        scope = dict(vars(importlib.import_module("numba.core." + caller_module)))
        text = textwrap.dedent(inspect.getsource(getattr(scope[caller], method)))
        exec(text.replace("." + name + "(", "." + name + "_v2("), scope)
        setattr(scope[caller], method, scope[method])
"""
CHANGES_TO_NUMBA = {
    "class": "import numba.core.registry; del numba.core.codegen.JITCodeLibrary",
    "method": RENAME
    + "rename('compiler', 'CompileResult', '_rebuild', "
    + "('caching', 'CompileResultCacheImpl', 'rebuild'))",
    # Our libraries cannot be built as before, though every name is still there.
    "use": """
import numba.core.codegen as codegen
build = codegen.JITCodeLibrary.__init__
codegen.JITCodeLibrary.__init__ = lambda self, owner, name, *, strict: build(self, owner, name)
codegen.JITCPUCodegen.create_library = lambda self, name: self._library_class(self, name, strict=1)
""",
}


@pytest.fixture
def script(tmp_path):
    """Starts a program that can call `source()`, with this test's own cache."""
    numbers = iter(range(100))
    (tmp_path / "tiny.py").write_text(KERNEL)

    def start(program, before="", **variables):
        path = tmp_path / f"script{next(numbers)}.py"
        path.write_text(f"{before}\nfrom tiny import *\n{program}")
        variables = os.environ | {"IMP_GYM_CACHE": str(tmp_path / "cache")} | variables
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        return subprocess.Popen([sys.executable, path], env=variables, text=True, **pipes)

    return start


def printed(process):
    words, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    return words.split(), errors


@pytest.mark.parametrize("change", CHANGES_TO_NUMBA)
def test_kernels_run_and_are_kept_when_numba_changes_its_private_parts(script, change):
    words, errors = printed(script("print(source(), source())", CHANGES_TO_NUMBA[change]))
    assert words == ["compiled", "loaded"]
    assert "numba" in errors


def test_this_numba_needs_no_fallback_and_only_compiling_is_announced(script):
    words, errors = printed(script("print(source(), source(2.5))"))
    assert words == ["compiled", "compiled"]
    [line] = errors.splitlines()
    assert "compiling" in line and "numba" not in line
    assert printed(script("print(source(), source(2.5))")) == (["loaded", "loaded"], "")


@pytest.mark.long
def test_unlike_processors_share_no_file(script, tmp_path):
    # Each starts from an empty folder, as two do that save at the same moment.
    names = []
    for folder, variables in (("own", {}), ("generic", {"NUMBA_CPU_NAME": "generic"})):
        cache = tmp_path / folder
        printed(script("source()", IMP_GYM_CACHE=str(cache), **variables))
        names.append({path.relative_to(cache) for path in cache.rglob("*.nb?")})
    assert all(names) and not names[0] & names[1]


@pytest.mark.long
def test_of_two_first_runs_only_one_compiles(script):
    program = """
import time
from numba.core import event

class AsSlowAsARealKernel(event.Listener):
    def on_start(self, compilation):
        time.sleep(compilation.data["dispatcher"].py_func is odd)

    def on_end(self, compilation):
        pass

event.register("numba:compile", AsSlowAsARealKernel())
print("ready", flush=True)
input()
print(source())
"""
    runs = [script(program), script(program)]
    assert [run.stdout.readline() for run in runs] == ["ready\n"] * 2
    for run in runs:
        print(file=run.stdin, flush=True)
    assert sorted(printed(run)[0] for run in runs) == [["compiled"], ["loaded"]]


@pytest.mark.long
def test_a_read_only_cache_is_read(script):
    printed(script("source()"))
    # Root may write anywhere, and Windows ignores a folder's mode, so the refusal is made here.
    read_only = """
import errno, os, sys
def refuse(event, arguments):
    if event == "open" and "cache" + os.sep + "kernels" in str(arguments[0]):
        if arguments[2] & (os.O_WRONLY | os.O_RDWR):
            raise PermissionError(errno.EACCES, "Permission denied")
sys.addaudithook(refuse)
"""
    words, errors = printed(script("print(source(), source(2.5), source(2.5))", read_only))
    assert words == ["loaded", "compiled", "compiled"]
    assert "set IMP_GYM_CACHE to a folder that can be written" in errors


def test_no_temporary_file_is_tried_in_the_cache(tmp_path, monkeypatch):
    """On Windows, `tempfile` tries two billion names in a folder that cannot be written."""
    monkeypatch.setenv("IMP_GYM_CACHE", str(tmp_path))
    monkeypatch.setattr(tempfile, "_get_candidate_names", pytest.fail)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("it would hang"))
    assert storage.cache_folder("tables") == tmp_path / "tables"
    assert storage.is_writable(tmp_path / "tables") and not storage.is_writable(tmp_path / "no")
    assert not list((tmp_path / "tables").iterdir())


def test_without_the_compiler_an_environment_says_so_in_a_sentence():
    program = """
import gymnasium, imp_gym
try:
    gymnasium.make("imp_gym/Imprl-v0").reset()
except imp_gym.InputError as error:
    print(error)
"""
    said = python("-c", program, env=os.environ | {"NUMBA_DISABLE_JIT": "1"})
    assert said == "NUMBA_DISABLE_JIT: imp-gym runs only as compiled code, so unset it\n"


# Each `kernel(add)` is a new dispatcher, which knows only what the folder holds.
DAMAGED_KERNELS = """
from imp_gym.kernels import compiling

def add(a, b):
    return a + b

def comes_from_the_cache():
    compiled = compiling.kernel(add)
    assert compiled(2, 3) == 5
    return bool(compiled.stats.cache_hits)

def zeroed(content):
    return content[:600] + bytes(200) + content[800:]

assert not comes_from_the_cache() and comes_from_the_cache()
for damage in (lambda c: b"", lambda c: c[: len(c) // 2], zeroed):
    [path] = compiling._FOLDER.rglob("*.nbc")
    path.write_bytes(damage(path.read_bytes()))
    assert not comes_from_the_cache() and comes_from_the_cache()
print("mended")
"""


def test_a_damaged_kernel_is_compiled_and_stored_again(tmp_path):
    (tmp_path / "script.py").write_text(DAMAGED_KERNELS)
    cache = os.environ | {"IMP_GYM_CACHE": str(tmp_path / "cache")}
    assert "mended" in python(tmp_path / "script.py", env=cache)
