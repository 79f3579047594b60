"""The disk cache of compiled kernels. It is never stale, and survives a read-only install."""

import ast
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numba
import platformdirs
from numba.core import caching

_PACKAGE = Path(__file__).parents[1]


class SourceDigestLocator(caching.UserWideCacheLocator):
    """Files a kernel under a digest of its module and of all that the module imports from this package.

    Numba's own locators look at one file, and so miss a change to an inlined helper in another.
    """

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._lineno = function.__code__.co_firstlineno
        self._digest = _source_digest(Path(file))

    def get_cache_path(self) -> str:
        return str(_cache_root() / f"{Path(self._py_file).stem}-{self._digest}")

    def get_source_stamp(self) -> str:
        return self._digest


@cache
def _source_digest(file: Path) -> str:
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    # Names count too: cached code refers to its types by the module that holds them.
    for name, path in sorted((_name_of(path), path) for path in _dependencies(file)):
        digest.update(b"\0".join((b"", name.encode(), path.read_bytes())))
    return digest.hexdigest()[:16]


def _dependencies(file: Path) -> set[Path]:
    found, waiting = set[Path](), [file]
    while waiting:
        if (path := waiting.pop()) not in found:
            found.add(path)
            waiting += _imported_files(path)
    return found


@cache
def _imported_files(file: Path) -> list[Path]:
    names = {name for node in ast.walk(ast.parse(file.read_bytes())) for name in _imported_names(node, file)}
    stems = [name.replace(".", "/") for name in names if name.partition(".")[0] == _PACKAGE.name]
    return [path for stem in stems for end in (".py", "/__init__.py") for path in _PACKAGE.parent.glob(stem + end)]


def _imported_names(node: ast.AST, file: Path) -> Iterator[str]:
    """The modules that a statement or call may reach, with `*` for a part that the source leaves open."""
    package = _name_of(file).split(".")[:-1]
    match node:
        case ast.Import(names):
            # `import a.b.c` binds `a`, and so gives access to all that `a` and `a.b` hold.
            for parts in (alias.name.split(".") for alias in names):
                yield from (".".join(parts[: end + 1]) for end in range(len(parts)))
        case ast.ImportFrom(module, names, level):
            base = ".".join([*(package[: len(package) - level + 1] if level else ()), *filter(None, [module])])
            yield base
            yield from (f"{base}.{alias.name}" for alias in names)
        case ast.Call(ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"), [wanted, *_]):
            if isinstance(wanted, ast.Constant) and not str(wanted.value).startswith("."):
                yield str(wanted.value)
            else:
                yield f"{_PACKAGE.name}.**.*"


def _name_of(file: Path) -> str:
    inside = file.relative_to(_PACKAGE.parent) if file.is_relative_to(_PACKAGE) else Path(file.name)
    return ".".join(inside.with_suffix("").parts)


@cache
def _cache_root() -> Path:
    root = Path(os.environ.get("MOTIFBASE_KERNEL_CACHE") or platformdirs.user_cache_path("motifbase") / "kernels")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        # A fresh private folder: a predictable one would let another user plant compiled code.
        return Path(tempfile.mkdtemp(prefix="motifbase-kernels-"))
    return root
