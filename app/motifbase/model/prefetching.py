"""Lets a producer and its consumer work at once, where both spend their time outside the GIL."""

from collections.abc import Generator, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")


def prefetched(items: Iterable[Item]) -> Generator[Item, None, None]:
    """The same items, none of them None. A thread makes the next while the caller works on this one."""
    iterator = iter(items)
    with ThreadPoolExecutor(1, "prefetch") as thread:
        coming = thread.submit(lambda: next(iterator, None))
        while (item := coming.result()) is not None:
            coming = thread.submit(lambda: next(iterator, None))
            yield item
