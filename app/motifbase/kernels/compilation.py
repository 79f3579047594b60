"""The Numba decorators."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from motifbase.kernels.cache import KernelCache, SourceDigestLocator

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    return _cached(_compile(function))


def borrowing_kernel(function: Function) -> Function:
    """A kernel that only uses arrays that its caller owns, so it pays for no reference counts."""
    return _cached(_compile(function, _nrt=False))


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
    return cast(Function, numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True, **options)(function))


def _cached(compiled: Function) -> Function:
    dispatcher: Any = compiled
    others = numba.config.CACHE_LOCATOR_CLASSES
    numba.config.CACHE_LOCATOR_CLASSES = f"{SourceDigestLocator.__module__}.{SourceDigestLocator.__name__}"
    try:
        dispatcher._cache = KernelCache(dispatcher.py_func)
    finally:
        numba.config.CACHE_LOCATOR_CLASSES = others
    return compiled
