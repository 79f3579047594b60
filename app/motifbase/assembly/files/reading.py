"""Has another process read an import's files, and kills it once it grows too large or is no longer wanted.

So no reader, and no library that it calls, need count its memory, notice a cancellation or release the GIL.
"""

import atexit
import os
import pickle
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import IO, cast

import psutil
import pyarrow as pa

from motifbase.assembly.files.columns import Dictionaries, unpacked
from motifbase.model.allowance import Allowance, out_of_memory
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, MotifbaseError, TooLarge, Unavailable
from motifbase.model.importing import Batch, ImportOptions, ImportReport, Upload, VertexBatch
from motifbase.model.limits import MIB, Limits
from motifbase.model.messages import hinted
from motifbase.model.processes import Process, ProcessPool

# A reader can grow by some tens of megabytes meanwhile.
_POLL_SECONDS = 0.02
_IDLE_PROCESSES = 2
# A larger process is not kept, because it would keep its memory too.
_KEPT_BYTES = 256 * MIB


class Files:
    """An import's uploads. What the readers unpack lies beside them, and must be removed with them."""

    def __init__(
        self,
        uploads: Sequence[Upload],
        options: ImportOptions,
        limits: Limits,
        allowance: Allowance,
        earlier_members: int = 0,
    ) -> None:
        uploads = [replace(upload, path=upload.path.absolute()) for upload in uploads]
        self.allowance = replace(allowance, upload_bytes=sum(upload.path.stat().st_size for upload in uploads))
        self._request = {"uploads": uploads, "options": options, "limits": limits}
        self._request |= {"allowance": self.allowance, "earlier_members": earlier_members}
        # The memory of the process, while it reads
        self.reader_bytes = 0

    def batches(self, report: ImportReport, deadline: Deadline) -> Generator[Batch, None, None]:
        """Those of `read_graph`, counted. While there are none, an empty one stands for progress."""
        pool, done, outcome = _pool(os.getpid()), threading.Event(), None
        process = pool.take()
        try:
            with ThreadPoolExecutor(1, "reader") as thread:
                watching = thread.submit(self._watch, process, deadline, done)
                try:
                    outcome = yield from self._answers(process, report)
                finally:
                    done.set()
            if refusal := watching.exception():
                outcome = None
                raise refusal
        finally:
            is_clean = isinstance(outcome, ImportReport | MotifbaseError)
            pool.give_back(process, keep=is_clean and _own_bytes(process) <= _KEPT_BYTES)
            self.reader_bytes = 0
        if not isinstance(outcome, ImportReport):
            raise outcome or self._cause_of_death(process.returncode)
        vars(report).update(vars(outcome))

    def _answers(
        self, process: Process, report: ImportReport
    ) -> Generator[Batch, None, ImportReport | Exception | None]:
        requests, answers, received = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout), Dictionaries()
        try:
            requests.write(pickle.dumps(self._request))
            requests.flush()
            while isinstance(answer := pickle.load(answers), tuple):
                report.read_share, batch = answer
                yield unpacked(batch, received) if batch else VertexBatch(pa.nulls(0, pa.string()))
        except (BrokenPipeError, EOFError, pickle.UnpicklingError):
            return None
        return cast(ImportReport | Exception, answer)

    def _watch(self, process: Process, deadline: Deadline, done: threading.Event) -> None:
        try:
            while not done.wait(_POLL_SECONDS):
                deadline.check()
                self.reader_bytes = _own_bytes(process)
                if self.reader_bytes > self.allowance.reader_bytes:
                    raise out_of_memory("Reading the upload", self.allowance.reader_bytes)
        except Exception:
            process.kill()
            raise

    def _cause_of_death(self, status: int) -> MotifbaseError:
        if status == -signal.SIGXCPU:
            cause = f"Reading the upload takes more than the {self.allowance.reader_seconds:,} seconds that it may. "
            return TooLarge(cause + hinted("If that is meant, raise {MOTIFBASE_MAX_READING_SECONDS}."), "file_limit")
        if -status in (signal.SIGSEGV, signal.SIGABRT, signal.SIGBUS):
            return InvalidInput("The upload crashed its reader. It is damaged, or too intricate to read.", "bad_file")
        cause = "The process that reads the upload ended early. It may have been stopped, or have run out of memory. "
        return Unavailable(cause + "Try again.", "worker_lost")


def start_reader() -> None:
    """So that the first import need not wait for one."""
    pool = _pool(os.getpid())
    pool.give_back(pool.take(), keep=True)


@cache
def _pool(owner: int) -> ProcessPool:
    """A forked process must neither use nor end its parent's."""
    pool = ProcessPool(str(Path(__file__).with_name("reader.py")), _IDLE_PROCESSES)
    atexit.register(lambda: pool.close() if os.getpid() == owner else None)
    return pool


def _own_bytes(process: Process) -> int:
    """Without the pages of libraries, where the system tells them apart."""
    with suppress(psutil.NoSuchProcess):
        memory = psutil.Process(process.pid).memory_info()
        return int(memory.rss - getattr(memory, "shared", 0))
    return 0
