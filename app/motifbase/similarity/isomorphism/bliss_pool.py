"""Processes that run BLISS. They stay warm between requests, and one whose deadline passes is ended."""

import math
import pickle
import selectors
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import IO, NamedTuple, cast

import numpy as np

from motifbase.model.arrays import Int32s
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Unavailable
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted
from motifbase.model.processes import ProcessPool

# How soon a cancelled deadline is noticed
_POLL_SECONDS = 0.02
# About what it takes to start a process, and so the longest that is worth waiting for one
_START_SECONDS = 0.1
# A process that has read more than this is not kept, because it would keep its memory too.
_KEPT_REQUEST_BYTES = 8 << 20


class Labelling(NamedTuple):
    order: Int32s
    # Beside `order`: equal within an orbit
    orbits: Int32s
    automorphisms: str


class BlissPool(ProcessPool):
    """Keeps `size` processes. A caller that does not soon get one starts another, so hard graphs hold up no others."""

    def __init__(self, size: int = 4) -> None:
        super().__init__(str(Path(__file__).with_name("bliss.py")), size)
        self._turns = threading.Semaphore(size)

    def label(self, arrays: Sequence[np.ndarray], with_group: bool, limits: Limits, deadline: Deadline) -> Labelling:
        """Call `bliss.label` with the vertex colors, offsets, neighbours and edge colors of a graph."""
        has_turn = self._turns.acquire(timeout=_START_SECONDS)
        try:
            deadline.check()
            alarm = 0 if math.isinf(deadline.remaining) else min(math.ceil(deadline.remaining) + 1, 2**31 - 1)
            data = [array.astype(np.int64).tobytes() for array in arrays]
            answer = self._ask(pickle.dumps((alarm, limits.memory.spare, data, with_group)), deadline)
        finally:
            if has_turn:
                self._turns.release()
        if answer is None:
            raise limits.memory.exceeded("The canonical form", "compare smaller graphs")
        return Labelling(np.array(answer[0], np.int32), np.array(answer[1], np.int32), answer[2])

    def _ask(self, request: bytes, deadline: Deadline) -> tuple | None:
        process, answer = self.take(), None
        requests, answers = cast(IO[bytes], process.stdin), cast(IO[bytes], process.stdout)
        try:
            requests.write(request)
            requests.flush()
            with selectors.DefaultSelector() as selector:
                selector.register(answers, selectors.EVENT_READ)
                while not selector.select(_POLL_SECONDS):
                    deadline.check()
            answer = pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            deadline.check()
            raise Unavailable(
                hinted(
                    "The process that computes canonical forms ended early. It may have been stopped, or have run out "
                    "of memory ({MOTIFBASE_MAX_SEARCH_BYTES}). Try again."
                ),
                "worker_lost",
            ) from error
        finally:
            self.give_back(process, keep=answer is not None and len(request) <= _KEPT_REQUEST_BYTES)
        return answer
