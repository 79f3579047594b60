"""The program that runs the readers, for reading.py. It must not import Numba, which is slow to start.

A request is the arguments of `read_graph`. Its answers are the share read with a batch or None,
and last the report or an error.
"""

import copy
import fcntl
import gc
import math
import os
import pickle
import resource
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pyarrow as pa

from motifbase.assembly.files.columns import Dictionaries, packed
from motifbase.formats.batches import counted
from motifbase.formats.readers.tables import files  # noqa: F401
from motifbase.formats.reading import read_graph
from motifbase.model.allowance import out_of_memory
from motifbase.model.errors import MotifbaseError
from motifbase.model.importing import ImportReport

_PROGRESS_SECONDS = 0.1


def _serve() -> None:
    requests, answers, lock = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb"), threading.Lock()
    # Whatever a library prints must not end up among the answers.
    os.dup2(2, 1)
    # The parent must win its GIL again for each read of the pipe. Only Linux grants a larger one, and not always.
    with suppress(AttributeError, OSError):
        fcntl.fcntl(answers, fcntl.F_SETPIPE_SZ, 1 << 20)
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    pa.set_memory_pool(pa.system_memory_pool())
    # The usual readers are loaded by now, and no collection need walk their libraries again.
    gc.freeze()

    def send(answer: object) -> None:
        try:
            with lock:
                pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
                answers.flush()
        except BrokenPipeError:
            os._exit(1)

    while requests.peek(1):
        if isinstance(outcome := _read(pickle.load(requests), send), Exception):
            # An abandoned reader may be reading ahead. That must end while this process is still watched.
            gc.collect()
        send(outcome)
        pa.default_memory_pool().release_unused()


def _read(request: dict[str, Any], send: Callable[[object], None]) -> ImportReport | Exception:
    report, done, sent = ImportReport(), threading.Event(), Dictionaries()

    def tell_progress() -> None:
        while not done.wait(_PROGRESS_SECONDS):
            send((report.read_share, None))

    _limit_time(request["allowance"].reader_seconds)
    (teller := threading.Thread(target=tell_progress)).start()
    try:
        for batch in counted(read_graph(**request, report=report), report):
            send((report.read_share, packed(batch, sent)))
    except MemoryError:
        return out_of_memory("Reading the upload", request["allowance"].reader_bytes)
    except Exception as error:
        if not isinstance(error, MotifbaseError):
            error.add_note(traceback.format_exc())
        # Without the frames of the readers
        return copy.copy(error)
    finally:
        done.set()
        teller.join()
    return report


def _limit_time(seconds: int) -> None:
    """The system ends this process then, even if its parent has died."""
    ceiling = resource.getrlimit(resource.RLIMIT_CPU)[1]
    most = 2**31 - 1 if ceiling == resource.RLIM_INFINITY else ceiling
    resource.setrlimit(resource.RLIMIT_CPU, (min(math.ceil(time.process_time()) + seconds, most), ceiling))


if __name__ == "__main__":
    _serve()
