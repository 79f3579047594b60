"""Keeps an object out of a cycle with its own generator, which would leave all that both hold to the collector."""

import weakref
from collections.abc import Callable
from functools import partial
from types import MethodType
from typing import Any, TypeVar, cast

Method = TypeVar("Method", bound=Callable[..., Any])


def weakly(method: Method) -> Method:
    """The same method, whose `self` is a weak proxy. It must not pause within another method, which has the object."""
    bound = cast(MethodType, method)
    return cast(Method, partial(bound.__func__, weakref.proxy(bound.__self__)))
