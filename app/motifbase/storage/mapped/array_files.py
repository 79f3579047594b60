"""A value as a file whose arrays are mapped where they lie.

    sections, each an array's bytes and then a hole for its room | the index | its length | a digest

The index is a pickle of the rest of the value, with each section's place and CRC-32. The digest covers the index and
the file's identity, so nothing is unpickled from a file that is damaged, or was made for something else.
"""

import errno
import hashlib
import io
import mmap
import os
import pickle
import struct
import sys
import weakref
import zlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast

import numpy as np

from motifbase.graph.keeping import NewArray
from motifbase.graph.overlay.sharing import Growing, capacity_with_room

_END = struct.Struct("<Q32s")
_ALIGNMENT = 64
# Without MAP_NORESERVE, which Python names from 3.13 on, Linux refuses a writable mapping larger than its memory.
_FLAGS = mmap.MAP_PRIVATE | (0x4000 if sys.platform == "linux" else 0)


@dataclass
class _Section:
    start: int
    capacity: int
    used: int = 0
    checksum: int = 0


class Mapped(NamedTuple):
    value: Any
    # Of its arrays, without their room
    nbytes: int
    watch: "Watch"


class Watch:
    """Tells whether a file is changed in place, as by `cp`. One that is deleted or replaced stays mapped as it was."""

    def __init__(self, file: BinaryIO) -> None:
        self._descriptor = os.dup(file.fileno())
        weakref.finalize(self, os.close, self._descriptor)
        self.status = os.fstat(self._descriptor)

    def has_changed(self) -> bool:
        now = os.fstat(self._descriptor)
        return now.st_mtime_ns != self.status.st_mtime_ns or now.st_size != self.status.st_size


def write_file(file: BinaryIO, identity: str, make: Callable[[NewArray], object], most_bytes: int) -> None:
    """It writes and maps nothing, so a full disk is an OSError and never a signal."""
    _Writer(file, most_bytes).finish(identity, make)


def map_file(path: Path, identity: str) -> Mapped | None:
    """None unless it is whole, and private to this user. Its arrays are writable, and a write copies only its page."""
    with suppress(OSError, ValueError, struct.error), path.open("rb") as file:
        status = (watch := Watch(file)).status
        if status.st_uid != os.geteuid() or status.st_mode & 0o022:
            return None
        data = memoryview(mmap.mmap(file.fileno(), 0, _FLAGS, mmap.PROT_READ | mmap.PROT_WRITE))
        length, digest = _END.unpack(data[-_END.size :])
        if _digest(identity, index := data[: -_END.size][-length:]) != digest:
            return None
        size, sections, buffered, pickled = pickle.loads(index)
        views = [data[each.start : each.start + each.capacity] for each in sections]
        if len(data) == size + length + _END.size and all(map(_is_whole, sections, views)):
            return Mapped(_Unpickler(pickled, views, buffered).load(), sum(each.used for each in sections), watch)
    return None


def _is_whole(section: _Section, view: memoryview) -> bool:
    return zlib.crc32(view[: section.used]) == section.checksum


def _digest(identity: str, index: bytes | memoryview) -> bytes:
    digest = hashlib.sha256(identity.encode())
    digest.update(index)
    return digest.digest()


class _Streamed:
    """Stands for a Growing array, whose values go straight to the file."""

    def __init__(self, file: BinaryIO, number: int, section: _Section, dtype: np.dtype) -> None:
        self._file, self.number, self._section, self.dtype = file, number, section, dtype

    @property
    def length(self) -> int:
        return self._section.used // self.dtype.itemsize

    def extend(self, values: np.ndarray) -> None:
        section, values = self._section, np.ascontiguousarray(values, self.dtype)
        assert section.used + values.nbytes <= section.capacity
        self._file.seek(section.start + section.used)
        self._file.write(values.data)
        section.used, section.checksum = section.used + values.nbytes, zlib.crc32(values.data, section.checksum)


class _Writer(pickle.Pickler):
    def __init__(self, file: BinaryIO, most_bytes: int) -> None:
        self._file, self._room, self._size = file, most_bytes, 0
        self._sections, self._buffered, self._pickled = list[_Section](), list[int](), io.BytesIO()
        super().__init__(self._pickled, 5, buffer_callback=self._write_buffer)

    def finish(self, identity: str, make: Callable[[NewArray], object]) -> None:
        self.dump(make(lambda length, dtype: cast(Growing, self._new(length, capacity_with_room(length), dtype))))
        # Its memo holds the value, and its callback makes a cycle.
        self.clear_memo()
        index = pickle.dumps((self._size, self._sections, self._buffered, self._pickled.getvalue()))
        self._file.seek(self._size)
        self._file.write(index + _END.pack(len(index), _digest(identity, index)))

    def persistent_id(self, value: object) -> tuple[int, str, int] | None:
        if isinstance(growing := value, Growing):
            value = self._new(growing.length, len(growing.buffer), growing.buffer.dtype)
            value.extend(growing.array)
        return (value.number, value.dtype.str, value.length) if isinstance(value, _Streamed) else None

    def _write_buffer(self, buffer: pickle.PickleBuffer) -> None:
        data = np.frombuffer(buffer.raw(), np.uint8)
        (streamed := self._new(len(data), len(data), np.uint8)).extend(data)
        self._buffered.append(streamed.number)

    def _new(self, length: int, capacity: int, dtype: np.typing.DTypeLike) -> _Streamed:
        dtype = np.dtype(dtype)
        self._room -= length * dtype.itemsize
        if self._room < 0:
            raise OSError(errno.ENOSPC, "The disk, or MOTIFBASE_MAX_MAPPED_BYTES, leaves too little room")
        self._sections.append(section := _Section(self._size, capacity * dtype.itemsize))
        self._size += section.capacity + -section.capacity % _ALIGNMENT
        return _Streamed(self._file, len(self._sections) - 1, section, dtype)


class _Unpickler(pickle.Unpickler):
    def __init__(self, pickled: bytes, views: list[memoryview], buffered: list[int]) -> None:
        super().__init__(io.BytesIO(pickled), buffers=[views[number] for number in buffered])
        self._views = views

    def persistent_load(self, place: tuple[int, str, int]) -> Growing:
        number, dtype, length = place
        return Growing(np.frombuffer(self._views[number], dtype), length)
