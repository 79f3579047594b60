"""Arrays that are as long as the graph, for searches that may touch only a few of their entries."""

import math
import mmap

import numpy as np
from numpy.typing import DTypeLike

# Clearing this much is as quick as asking the system for pages.
_SMALL_BYTES = 1 << 18


def paged_zeros(shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    """A page takes time and memory only once it is touched. `np.zeros` may clear it all, or 2 MiB for each touch."""
    if (size := math.prod(shape) * np.dtype(dtype).itemsize) <= _SMALL_BYTES:
        return np.zeros(shape, dtype)
    return np.frombuffer(mmap.mmap(-1, size, access=mmap.ACCESS_COPY), dtype).reshape(shape)
