"""A cache's key changes with the code that its content came from.

The imports are found here by Python's own parser, and in the product by a regular expression.
"""

import ast
from importlib.util import find_spec, resolve_name
from pathlib import Path
from pkgutil import walk_packages

import pytest

from imp_gym import kernels, preset
from imp_gym.deterioration.paris import chain_tables
from imp_gym.files.source_code import imported_files, with_all_imports
from imp_gym.kernels import compiling

KERNELS = [module.name for module in walk_packages(kernels.__path__, "imp_gym.kernels.")]


def path_of(module):
    return Path(find_spec(module).origin)


def imports_of(module):
    """Pairs of one of the package's modules and a name taken from it, or None for all of it."""
    for node in ast.walk(ast.parse(path_of(module).read_bytes())):
        if isinstance(node, ast.Import):
            yield from ((each.name, None) for each in node.names if each.name.startswith("imp_gym"))
        elif isinstance(node, ast.ImportFrom):
            source = resolve_name("." * node.level + (node.module or ""), find_spec(module).parent)
            for each in node.names if source.startswith("imp_gym") else ():
                inner = f"{source}.{each.name}"
                is_module = find_spec(source).submodule_search_locations and find_spec(inner)
                yield (inner, None) if is_module else (source, each.name)


def with_what_it_imports(module):
    found, waiting = set(), [module]
    while waiting:
        if (module := waiting.pop()) not in found:
            found.add(module)
            waiting += [source for source, _ in imports_of(module)]
    return found


def homes_of(module, name):
    """That module, and if it only hands the name on, those that it comes through."""
    yield module
    for source, taken in imports_of(module):
        if name and taken == name:
            yield from homes_of(source, name)


@pytest.fixture
def edit(monkeypatch):
    """From then on, that module alone reads as if a line had been added to it."""
    read_bytes = Path.read_bytes

    def pretend(module):
        edited = path_of(module)
        monkeypatch.setattr(
            Path, "read_bytes", lambda path: read_bytes(path) + b"#\n" * (path == edited)
        )

    return pretend


def test_the_kernels_key_covers_them_and_the_home_of_all_that_they_import(edit):
    imported = {pair for module in KERNELS for pair in imports_of(module)}
    modules = {*KERNELS, *(home for pair in imported for home in homes_of(*pair))}
    assert {"imp_gym.kernels.year", "imp_gym.problem.codes"} < modules
    before = compiling._sources()
    for module in sorted(modules):
        edit(module)
        assert compiling._sources() != before, module
    edit("imp_gym.plots.style")
    assert compiling._sources() == before


def test_the_tables_key_covers_all_that_their_module_imports_at_any_depth(edit):
    modules, digest = with_what_it_imports(chain_tables.__name__), chain_tables._code_digest
    assert {"imp_gym.deterioration.paris.closed_form", "imp_gym.spec.distribution"} < modules
    before = digest.__wrapped__()
    for module in sorted(modules):
        edit(module)
        assert digest.__wrapped__() != before, module
    edit("imp_gym.plots.style")
    assert digest.__wrapped__() == before


def test_tables_from_other_code_are_not_read(tmp_path, monkeypatch):
    monkeypatch.setenv("IMP_GYM_CACHE", str(tmp_path))
    [model] = preset("k_out_of_n").deterioration.values()
    for code, files in ((b"old", 1), (b"old", 1), (b"new", 2)):
        monkeypatch.setattr(chain_tables, "_code_digest", lambda code=code: code)
        chain_tables.crack_tables.__wrapped__(model, 1)
        assert len(list(tmp_path.rglob("*.npz"))) == files


def test_each_form_of_relative_import_is_followed(tmp_path):
    sources = {
        "inner/start.py": "from . import (\n    beside,\n)\nfrom ..folder import NAME\n"
        "def later():\n    from ..above import NAME\n",
        "inner/beside.py": "from .further import NAME\n",
        "inner/further.py": "from .start import later\n",
        "above.py": "",
        "folder/__init__.py": "from .member import NAME\n",
        "folder/member.py": "",
    }
    for name, text in (sources | {"inner/unused.py": ""}).items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    direct = {"inner/beside.py", "above.py", "folder/__init__.py"}
    assert imported_files(tmp_path / "inner/start.py") == {tmp_path / name for name in direct}
    assert with_all_imports(tmp_path / "inner/start.py") == {tmp_path / name for name in sources}
