"""A kernel is compiled anew when anything that it could inline changes, and whenever its files cannot be trusted."""

import errno
import shutil
import subprocess
import sys

import pytest
from numba.core.codegen import CPUCodegen

from motifbase.kernels import cache
from motifbase.kernels.compilation import kernel
from motifbase.language.syntax import tables
from tests.processes import ROOT, environment

FILES = {
    "__init__.py": "",
    "parts/__init__.py": "",
    "parts/leaf.py": "VALUE = 1",
    "parts/unused.py": "VALUE = 1",
    "facade/__init__.py": "from motifbase.parts.leaf import VALUE",
    "facade/relative.py": "from . import VALUE",
    "facade/cycle.py": "import motifbase.parts.user\nfrom ..parts.leaf import *",
}
IMPORTS = [
    "from motifbase.parts.leaf import VALUE",
    "from motifbase.parts.leaf import (\n    VALUE as value,\n)",
    "from motifbase.parts import leaf",
    "from motifbase.parts import leaf as other",
    "import motifbase.parts.leaf",
    "import os, motifbase.parts.leaf as leaf",
    "from . import leaf",
    "from .leaf import *",
    "from ..parts.leaf import VALUE",
    "from motifbase.facade import VALUE",
    "from motifbase import facade",
    "from ..facade.relative import VALUE",
    "from motifbase.facade.cycle import VALUE",
    "try:\n    from motifbase.parts.leaf import VALUE\nexcept ImportError:\n    pass",
    "if True: from motifbase.parts import leaf",
    "from motifbase.parts \\\n    import leaf",
    "from motifbase.parts import leaf  # why",
    "'''\nimport the file\n'''\nfrom motifbase.parts import leaf",
    "def load():\n    from motifbase.parts import leaf",
    "import importlib\nleaf = importlib.import_module('motifbase.parts.leaf')",
]


@pytest.fixture
def digest(tmp_path, monkeypatch):
    """digest(changes) writes files into a small package, and gives the digest of one."""
    monkeypatch.setattr(cache, "_PACKAGE", tmp_path / "motifbase")

    def after(changes, of="parts/user.py"):
        for name, text in changes.items():
            (cache._PACKAGE / name).parent.mkdir(parents=True, exist_ok=True)
            (cache._PACKAGE / name).write_text(text)
        cache._source_digest.cache_clear()
        cache._imported_files.cache_clear()
        return cache._source_digest(cache._PACKAGE / of)

    return after


@pytest.mark.parametrize("statement", IMPORTS)
def test_the_digest_follows_an_import_and_nothing_else(digest, statement):
    first = digest(FILES | {"parts/user.py": statement})
    assert digest({"parts/unused.py": "VALUE = 2"}) == first
    assert digest({"parts/leaf.py": "VALUE = 2"}) != first


def test_a_computed_import_may_reach_anything(digest):
    first = digest(FILES | {"parts/user.py": "from importlib import import_module\nimport_module(f'.{name}', base)"})
    assert digest({"parts/unused.py": "VALUE = 2"}) != first


def test_a_module_that_only_moves_gets_a_new_digest(digest):
    assert digest(FILES, "parts/leaf.py") != digest({"facade/leaf.py": FILES["parts/leaf.py"]}, "facade/leaf.py")


def test_a_cached_kernel_sees_a_change_to_a_reexported_helper(tmp_path):
    package = tmp_path / "motifbase"
    shutil.copytree(ROOT / "app/motifbase/kernels", package / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "facade").mkdir()
    (package / "__init__.py").touch()
    (package / "facade/__init__.py").write_text("from .leaf import answer")
    header = "from motifbase.kernels.compilation import helper, kernel\n"
    (package / "user.py").write_text(f"{header}from . import facade\n@kernel\ndef ask():\n    return facade.answer()")
    code = "from motifbase.user import ask; print(ask(), len(ask.stats.cache_hits))"

    def ask(answer):
        (package / "facade/leaf.py").write_text(f"{header}@helper\ndef answer():\n    return {answer}")
        env = environment(kernel_cache=tmp_path / "cache") | {"PYTHONPATH": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-B", "-c", code], env=env, text=True).split()

    assert [ask(1), ask(1), ask(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


DAMAGES = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "zeros": lambda data: bytes(len(data)),
    "flipped": lambda data: data[: (at := len(data) // 3)] + bytes([data[at] ^ 1]) + data[at + 1 :],
}


def doubled(number):
    return 2 * number


def is_loaded():
    """As in a new process."""
    fresh = kernel(doubled)
    assert fresh(21) == 42
    return bool(fresh.stats.cache_hits)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for module in cache, tables:
        monkeypatch.setattr(module, "cache_root", lambda: tmp_path)
    return tmp_path


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("files", ["*/*.nbi", "*/*.nbc"])
def test_a_damaged_file_is_made_again(folder, files, damage):
    assert [is_loaded(), is_loaded()] == [False, True]
    [file] = folder.glob(files)
    file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert [is_loaded(), is_loaded()] == [False, True]


def test_a_damaged_grammar_is_built_again(folder):
    built = tables.tables.__wrapped__()
    [file] = folder.iterdir()
    file.write_bytes(file.read_bytes().replace(b"<END>", b"<AND>"))
    again = tables.tables.__wrapped__()
    assert set().union(*again.actions) == set().union(*built.actions)
    assert tables.tables.__wrapped__() == again


def test_processors_that_share_a_folder_never_load_each_others_code(folder, monkeypatch):
    def on_another():
        with monkeypatch.context() as patch:
            patch.setattr(CPUCodegen, "magic_tuple", lambda _: ("another", "processor", ""))
            return is_loaded()

    assert not is_loaded()
    # Both find no index and choose one name. The other's code is written last, and this one's index.
    [index] = folder.glob("*/*.nbi")
    own = index.read_bytes()
    index.unlink()
    assert not on_another()
    index.write_bytes(own)
    assert [is_loaded(), on_another(), is_loaded(), on_another()] == [False, False, True, True]


def test_a_full_disk_only_costs_a_compilation_at_each_start(folder, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr("os.replace", full)
    assert [is_loaded(), is_loaded()] == [False, False]
