"""Arrays that versions share. Versions form a line: only the newest may be changed, and by one thread at a time."""

import threading
import weakref

import numpy as np

from motifbase.model.arrays import Texts

# Buffers that nobody reads, kept for when searches are still using the others
_MOST_IDLE = 3
# Kernels copy texts in blocks, and so read a little past the last.
_LEAST_ROOM = 64


def with_room(length: int, dtype: np.typing.DTypeLike = np.int32) -> np.ndarray:
    """A buffer for a Growing array. Its room takes no memory until it is written to."""
    return np.zeros(capacity_with_room(length), dtype)


def capacity_with_room(length: int) -> int:
    return length + length // 2 + _LEAST_ROOM


def spare_numbers(bound: int) -> int:
    """The new vertices that an array by vertex number has room for."""
    return bound // 64 + 16


class Growing:
    """An array that is only added to, so that each version may keep its own beginning of it."""

    def __init__(self, buffer: np.ndarray, length: int = 0) -> None:
        self.buffer, self.length = buffer, length

    @property
    def array(self) -> np.ndarray:
        return self.buffer[: self.length]

    def extend(self, values: np.ndarray) -> None:
        length = self.length + len(values)
        if length + _LEAST_ROOM > len(self.buffer):
            larger = with_room(length, self.buffer.dtype)
            larger[: self.length] = self.array
            self.buffer = larger
        self.buffer[self.length : length], self.length = values, length


class GrowingTexts:
    def __init__(self) -> None:
        self._offsets, self._data = Growing(with_room(1, np.int64), 1), Growing(with_room(0, np.uint8))

    def __len__(self) -> int:
        return self._offsets.length - 1

    @property
    def texts(self) -> Texts:
        """With bytes to spare after the last."""
        return Texts(self._offsets.array, self._data.buffer[: self._data.length + _LEAST_ROOM])

    def extend(self, texts: Texts) -> None:
        first = self._data.length
        self._data.extend(texts.data[: texts.offsets[-1]])
        self._offsets.extend(texts.offsets[1:] + first)


class Revision:
    """An array that never changes, whose successor costs only the cells that differ.

    Kernels need it in one piece. So a revision takes over a buffer that nobody can see any more, and repeats there the
    writes that the buffer has missed. It does so when it is first read: by then its predecessor is usually gone. Only
    if all buffers are in use does it copy one.
    """

    def __init__(self, array: np.ndarray) -> None:
        """It takes the array for itself."""
        self.shape, self._history, self._number = array.shape, _History(first := _Buffer(array, 0)), 0
        self._array: np.ndarray | None = first.lend()

    @property
    def array(self) -> np.ndarray:
        if self._array is None:
            with self._history.lock:
                if self._array is None:
                    self._array = self._history.lend(self._number)
        return self._array

    @property
    def nbytes(self) -> int:
        """Of all revisions together."""
        return sum(buffer.cells.nbytes for buffer in self._history.buffers)

    def changed(self, places: np.ndarray, values: np.ndarray) -> "Revision":
        """`places` are positions in the flattened array."""
        # Once the buffers have moved on, this revision could not be made.
        assert self._array is not None and self._number == len(self._history.writes)
        self._history.writes.append((places, values))
        successor = object.__new__(Revision)
        vars(successor).update(vars(self), _number=self._number + 1, _array=None)
        return successor

    def shed(self) -> None:
        """Leave the older buffers to whoever still reads them."""
        with self._history.lock:
            self._history.buffers = self._history.buffers[-1:]


class _Buffer:
    def __init__(self, cells: np.ndarray, number: int) -> None:
        self.cells, self.number = cells, number

    def lend(self) -> np.ndarray:
        # Through a memoryview, so that every slice of the lent array keeps that alive, and not only the cells
        lent = np.asarray(self.cells.data)
        self.reader = weakref.ref(lent)
        return lent


class _History:
    def __init__(self, first: _Buffer) -> None:
        # The newest is last.
        self.buffers = [first]
        self.writes: list[tuple[np.ndarray, np.ndarray]] = []
        self.lock = threading.Lock()

    def lend(self, number: int) -> np.ndarray:
        idle, newest = [buffer for buffer in self.buffers if buffer.reader() is None], self.buffers[-1]
        buffer = idle.pop() if idle else _Buffer(newest.cells.copy(), newest.number)
        for places, values in self.writes[buffer.number : number]:
            buffer.cells.put(places, values)
        buffer.number = number
        self.buffers = [*(each for each in self.buffers if each not in (buffer, *idle[:-_MOST_IDLE])), buffer]
        return buffer.lend()
