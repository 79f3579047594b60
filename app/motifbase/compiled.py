"""Numba decorators, with a disk cache that is never stale and survives a read-only install."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.core import caching

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_OWN_IMPORT = re.compile(r"^from motifbase\.([\w.]+) import", re.MULTILINE)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return _compile(function, cache=True)


def borrowing_kernel(function: Function) -> Function:
    """A kernel that only uses arrays that its caller owns, so it pays for no reference counts."""
    return _compile(function, cache=True, _nrt=False)


def helper(function: Function) -> Function:
    """Compile a function that only kernels call, and that allocates nothing. It is inlined into them."""
    compiled: Any = _compile(function, forceinline=True, _nrt=False, no_cpython_wrapper=True)
    resolve = compiled.get_call_template
    # Otherwise it would be compiled again for every mix of integer widths and literals among its arguments.
    compiled.get_call_template = lambda arguments, keywords: resolve(tuple(map(_widened, arguments)), keywords)
    return cast(Function, compiled)


def _widened(kind: Any) -> Any:
    return numba.int64 if isinstance(kind, numba.types.Integer) and kind.signed else kind


def _compile(function: Function, **options: Any) -> Function:
    others = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{__name__}.{SourceDigestLocator.__name__}"
    try:
        compiler = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)
        return cast(Function, compiler(function))
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = others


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
    sources: dict[Path, str] = {}
    waiting = [file]
    while waiting:
        path = waiting.pop()
        if path not in sources and path.exists():
            sources[path] = path.read_text(encoding="utf-8")
            waiting += [_PACKAGE / f"{name.replace('.', '/')}.py" for name in _OWN_IMPORT.findall(sources[path])]
    parts = [numba.__version__, str(numba.config.BOUNDSCHECK), *sorted(sources.values())]
    return hashlib.sha256("\0".join(parts).encode()).hexdigest()[:16]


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
