"""Lets a light query run on the thread that received it, which must not be held up.

Work that waits, or that takes time in proportion to the graph, announces itself. On such a thread that gives the
attempt up, and the query starts again on another.
"""

import threading


class WouldBlock(Exception):
    pass


class _NonBlocking(threading.local):
    is_on = False

    def __enter__(self) -> None:
        self.is_on = True

    def __exit__(self, *_: object) -> None:
        self.is_on = False


non_blocking = _NonBlocking()


def may_block() -> None:
    """Before long work. Raises WouldBlock within `with non_blocking`."""
    if non_blocking.is_on:
        raise WouldBlock
