"""How long work pauses, so that it can take turns, keep a deadline and be given up.

A resumable kernel keeps its state in arrays, spends the `fuel` of its registers, and returns why it stopped. The Python
around it is a generator that yields a `Pause` between two calls.
"""

from collections.abc import Generator
from enum import Enum
from typing import TypeVar

import numpy as np

Result = TypeVar("Result")

# Why a kernel returned
EXHAUSTED = 0
PAUSED = 1  # its fuel is spent, its buffer is full, or it has counted enough
MISSING = 2  # it needs a list that is not resident
NO_ROOM = 3  # its stack or trail must grow
RUNNING = 4  # not a reason: what a kernel's helpers answer when it may go on

# A unit is a nanosecond or two of work, so that a kernel returns every few milliseconds.
FUEL = 2_000_000
# A kernel's count must not overflow before it returns.
_MOST_COUNTED = 1 << 61

REGISTERS = np.dtype(
    [
        (name, np.int64)
        for name in (
            # Set before each call
            "fuel",
            "enough",
            # Found by each call
            "count",
            "states",
            "written",
            # Where to go on
            "depth",
            "phase",
            "top",
        )
    ]
)


def new_registers() -> np.void:
    return np.zeros(1, REGISTERS)[0]


def refuel(registers: np.void, enough: int = _MOST_COUNTED) -> None:
    """Before each call of a kernel, which is to pause once it has counted `enough`."""
    registers["fuel"], registers["enough"] = FUEL, min(enough, _MOST_COUNTED)
    registers["count"] = registers["states"] = registers["written"] = 0


class Pause(Enum):
    """What follows the pause. Work begins with a LONG stretch."""

    SHORT = "a few milliseconds of compiled work"
    LONG = "a pass over whole graphs, or a wait for the database or another process"


Pausable = Generator[Pause, None, Result]


def run_through(work: Pausable[Result]) -> Result:
    """Do all the work on this thread."""
    while True:
        try:
            next(work)
        except StopIteration as end:
            return end.value
