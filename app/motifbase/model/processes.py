"""Python processes for work that cannot be interrupted, and is killed instead. They stay warm between requests."""

import contextlib
import os
import subprocess
import sys
import threading

from motifbase.model.errors import Unavailable

Process = subprocess.Popen[bytes]


class ProcessPool:
    """Each runs `program`, which answers on its standard output until its input ends. At most `size` wait idle."""

    def __init__(self, program: str, size: int) -> None:
        self._program, self._size = program, size
        self._lock = threading.Lock()
        self._idle: list[Process] = []
        self._busy: set[Process] = set()
        self._closed = False

    def take(self) -> Process:
        with self._lock:
            if self._closed:
                raise Unavailable("The service is stopping. Try again once it is back.", "stopping")
            while self._idle and self._idle[-1].poll() is not None:
                _end(self._idle.pop())
            process = self._idle.pop() if self._idle else _start(self._program)
            self._busy.add(process)
            return process

    def give_back(self, process: Process, keep: bool) -> None:
        with self._lock:
            self._busy.remove(process)
            if keep and not self._closed and len(self._idle) < self._size:
                self._idle.append(process)
                return
        _end(process)

    def close(self) -> None:
        with self._lock:
            self._closed = True
            idle, self._idle = self._idle, []
            for process in self._busy:
                process.kill()
        for process in idle:
            _end(process)


def _start(program: str) -> Process:
    # It finds modules just where we do, and not beside its file. Its own session keeps a terminal's Ctrl-C from it.
    return subprocess.Popen(
        [sys.executable, "-P", program],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
        start_new_session=True,
    )


def _end(process: Process) -> None:
    process.kill()
    with contextlib.suppress(BrokenPipeError), process:
        pass
    process.wait()
