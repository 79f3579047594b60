"""What every kernel and its driver tell each other."""

import numpy as np

# Why a kernel returned
EXHAUSTED = 0
PAUSED = 1  # its fuel is spent, its buffer is full, or it has counted enough
MISSING = 2  # it needs a list that is not resident
NO_ROOM = 3  # its stack or trail must grow
RUNNING = 4  # not a reason: what a kernel's helpers answer when it may go on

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
