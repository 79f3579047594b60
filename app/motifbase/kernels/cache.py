"""The disk cache of compiled kernels. It is never stale, and whatever it cannot load or keep is compiled again."""

import ast
import hashlib
import os
import pickle
import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, Self

import numba
from numba.core import caching
from numba.core.runtime import rtsys

from motifbase.kernels.folder import cache_root, sealed, unsealed

_PACKAGE = Path(__file__).parents[1]
_PLAIN_IMPORT = re.compile(rb"(?<!\\\n)^ *((?:from [\w.]+ )?import (?:\([\w\s,]*\)|[\w .,*]+))$", re.MULTILINE)
_ANY_IMPORT = re.compile(rb"import\b|import_module|__import__")


class KernelCache(caching.FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self._cache_path, self._impl.filename_base, None)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Compiled code needs only the runtime. Numba's own method first imports its whole compiler, and SciPy."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            self._save_overload(signature, compiled)


class _CheckedFiles(caching.IndexDataCacheFile):
    """A kernel's index, from each signature and processor to a file of code.

    Processes that save at once may choose one name for different code, so each file also says whose it is.
    """

    def load(self, key: Any) -> Any:
        stored = super().load(key)
        return stored[1] if stored and stored[0] == key else None

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def _load_index(self) -> dict[Any, str]:
        return self._load_data(self._index_name) or {}

    def _save_index(self, overloads: dict[Any, str]) -> None:
        self._save_data(self._index_name, overloads)

    def _load_data(self, name: str) -> Any:
        return (data := unsealed(Path(self._data_path(name)))) and pickle.loads(data)

    def _dump(self, value: Any) -> bytes:
        return sealed(super()._dump(value))


class SourceDigestLocator(caching.UserWideCacheLocator):
    """Files a kernel under a digest of its module and of all that the module imports from this package.

    Numba's own locators look at one file, and so miss a change to an inlined helper in another.
    """

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self._py_file = file
        self._lineno = function.__code__.co_firstlineno
        self._digest = _source_digest(Path(file))

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> Self:
        """Its folder is made only when there is a kernel to save."""
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(cache_root() / f"{Path(self._py_file).stem}-{self._digest}")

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
    names = {name for node in ast.walk(_importing_code(file.read_bytes())) for name in _imported_names(node, file)}
    stems = [name.replace(".", "/") for name in names if name.partition(".")[0] == _PACKAGE.name]
    return [path for stem in stems for end in (".py", "/__init__.py") for path in _files_like(stem + end)]


def _importing_code(source: bytes) -> ast.AST:
    """Only the import statements, if all are plain: to parse whole modules would add seconds to each start."""
    if not _ANY_IMPORT.search(_PLAIN_IMPORT.sub(b"", source)):
        with suppress(SyntaxError):
            return ast.parse(b"\n".join(_PLAIN_IMPORT.findall(source)))
    return ast.parse(source)


def _files_like(pattern: str) -> Iterable[Path]:
    if "*" in pattern:
        return _PACKAGE.parent.glob(pattern)
    return [Path(path)] if os.path.isfile(path := f"{_PACKAGE.parent}/{pattern}") else []


def _imported_names(node: ast.AST, file: Path) -> Iterator[str]:
    """The modules that a statement or call may reach, with `*` for a part that the source leaves open."""
    match node:
        case ast.Import(names):
            # `import a.b.c` binds `a`, and so gives access to all that `a` and `a.b` hold.
            for parts in (alias.name.split(".") for alias in names):
                yield from (".".join(parts[: end + 1]) for end in range(len(parts)))
        case ast.ImportFrom(module, names, level):
            package = _name_of(file).split(".")[:-1]
            base = ".".join([*(package[: len(package) - level + 1] if level else ()), *filter(None, [module])])
            yield base
            yield from (f"{base}.{alias.name}" for alias in names)
        case ast.Call(ast.Name("import_module" | "__import__") | ast.Attribute(attr="import_module"), [wanted, *_]):
            if isinstance(wanted, ast.Constant) and not str(wanted.value).startswith("."):
                yield str(wanted.value)
            else:
                yield f"{_PACKAGE.name}.**.*"


@cache
def _name_of(file: Path) -> str:
    inside = file.relative_to(_PACKAGE.parent) if file.is_relative_to(_PACKAGE) else Path(file.name)
    return ".".join(inside.with_suffix("").parts)
