"""Makes the process shrink after a large search. The allocators would keep its pages, each thread's apart."""

import ctypes
import threading

import pyarrow as pa

# By then the request's own buffers have gone too.
_DELAY_SECONDS = 0.1

# Only glibc has it, and needs it.
_malloc_trim = getattr(ctypes.CDLL(None), "malloc_trim", lambda _: 0)


def use_one_allocator() -> None:
    """For a process that is ours. Arrow's own allocator releases a thread's pages only when that thread asks."""
    pa.set_memory_pool(pa.system_memory_pool())


def release_free_pages_soon() -> None:
    timer = threading.Timer(_DELAY_SECONDS, release_free_pages)
    timer.daemon = True
    # The interpreter may be shutting down.
    if threading.main_thread().is_alive():
        timer.start()


def release_free_pages() -> None:
    pa.default_memory_pool().release_unused()
    _malloc_trim(0)
