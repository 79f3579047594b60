"""Which files there are. `copies/` has a folder for each database, and in it one for each version of a graph."""

import fcntl
import hashlib
import logging
import math
import os
import platform
import shutil
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa

import motifbase
from motifbase.graph.keeping import Keeper, NewArray, Value
from motifbase.model.errors import TooLarge
from motifbase.model.graph import GraphInfo
from motifbase.model.limits import GIB
from motifbase.model.messages import hinted
from motifbase.storage.mapped.array_files import Mapped, Watch, map_file, write_file
from motifbase.storage.postgres.connections import parameters
from motifbase.storage.postgres.database import Database

# PostgreSQL and imports may need the same disk. Files take at most half of what it has free beyond this.
_RESERVED_BYTES = GIB
# After a write has failed
_PAUSE_SECONDS = 60.0
# After which the folder of a database that no process has used goes
_ABANDONED_SECONDS = 30 * 86_400
_PARTIAL = "partial"

logger = logging.getLogger(__name__)


class NotWritten(TooLarge):
    """The data folder did not take a file."""


class Stamp(NamedTuple):
    """A database that is restored or made anew uses keys and versions again, but not with the same time."""

    key: int
    version: int
    microseconds: int

    @classmethod
    def of(cls, key: int, version: int, updated_at: datetime | None) -> "Stamp":
        assert updated_at
        return cls(key, version, int(updated_at.timestamp()) * 10**6 + updated_at.microsecond)


def living_stamps(database: Database, keys: list[int]) -> dict[int, Stamp]:
    """Of those of the graphs that still exist."""
    living = "coalesce(name, kept_for) IS NOT NULL"
    select = f"SELECT key, version, updated_at FROM motifbase.graphs WHERE {living} AND key = ANY(%s)"
    return {row[0]: Stamp.of(*row) for row in database.fetch(select, [keys])} if keys else {}


class CopyFolders:
    """Those of one database. Processes may share them, and any of them may vanish at any time."""

    def __init__(self, data_dir: Path, database: Database, most_bytes: int | None) -> None:
        address = [parameters(database.url).get(name) for name in ("host", "hostaddr", "port", "dbname", "service")]
        self._root = data_dir.expanduser().absolute() / "copies" / _short_digest(repr(address))
        self._database, self._most_bytes, self._release = database, most_bytes, _release()
        # By a graph's key: when a write last failed
        self.failures: dict[int, float] = {}

    def are_usable(self, key: int) -> bool:
        return self._most_bytes != 0 and time.monotonic() > self.failures.get(key, -math.inf) + _PAUSE_SECONDS

    def room(self, replacing: int | None = None) -> int:
        """For new files, if those of the graph with this key go."""
        sizes = {folder: _size(folder) for folder in _listed(self._root)}
        freed = sum(size for folder, size in sizes.items() if folder.name.startswith(f"{replacing}-"))
        existing = next(folder for folder in (self._root, *self._root.parents) if os.path.exists(folder))
        room = (shutil.disk_usage(existing).free + freed - _RESERVED_BYTES) // 2
        return room if self._most_bytes is None else min(room, self._most_bytes - sum(sizes.values()) + freed)

    def of(self, info: GraphInfo) -> "CopyFiles":
        name = "-".join(map(str, (*Stamp.of(info.key, info.version, info.updated_at), self._release)))
        return CopyFiles(self, info.key, self._root / name)

    def earlier(self, info: GraphInfo) -> "CopyFiles | None":
        """The latest version before this one that has files."""
        found = [
            (stamp, folder)
            for stamp, folder in self._stamped()
            if stamp.key == info.key and stamp.version < info.version and folder.name.endswith(self._release)
        ]
        return CopyFiles(self, info.key, max(found)[1]) if found else None

    def remove_before(self, info: GraphInfo) -> None:
        """And what other releases have made of this version."""
        own = self.of(info).folder
        for stamp, folder in self._stamped():
            if stamp.key == info.key and stamp.version <= info.version and folder != own:
                shutil.rmtree(folder, ignore_errors=True)

    def sweep(self) -> None:
        """Remove the files of graphs that are gone, and what killed processes left behind."""
        with suppress(OSError):
            os.utime(self._root)
        for other in _listed(self._root.parent):
            with suppress(OSError):
                if time.time() - other.stat().st_mtime > _ABANDONED_SECONDS:
                    shutil.rmtree(other)
        stamped = self._stamped()
        current = living_stamps(self._database, [stamp.key for stamp, _ in stamped])
        for stamp, folder in stamped:
            if not ((now := current.get(stamp.key)) and (now == stamp or now.version > stamp.version)):
                shutil.rmtree(folder, ignore_errors=True)
            with suppress(OSError), _locked(folder, fcntl.LOCK_NB):
                (folder / _PARTIAL).unlink()

    def _stamped(self) -> list[tuple[Stamp, Path]]:
        found = []
        for folder in _listed(self._root):
            with suppress(ValueError, TypeError):
                found.append((Stamp(*map(int, folder.name.split("-")[:-1])), folder))
        return found


class CopyFiles(Keeper):
    """The files of one version, as one copy maps them. Raises NotWritten."""

    maps = True

    def __init__(self, folders: CopyFolders, key: int, folder: Path) -> None:
        self._folders, self._key, self.folder = folders, key, folder
        # What it has mapped
        self.nbytes = 0
        self.falls_back = False
        self._watches: list[Watch] = []

    def has(self, name: str) -> bool:
        return os.path.exists(self._path(name))

    def were_overwritten(self) -> bool:
        return any(map(Watch.has_changed, self._watches))

    def kept(self, name: str, make: Callable[[NewArray], Value]) -> Value:
        path, identity = self._path(name), repr((self.folder.name, name))
        try:
            mapped = map_file(path, identity) or self._write(path, identity, make)
        except OSError as error:
            logger.warning("A copy of a graph could not be written to %s: %s", self.folder, error)
            self._folders.failures[self._key] = time.monotonic()
            if self.falls_back:
                return super().kept(name, make)
            raise NotWritten(
                f"The graph is too large for memory, and its copy could not be written: {error.strerror}. "
                + hinted("Use {storage=database}, or free some space in the data folder."),
                "graph_memory",
            ) from error
        self.nbytes += mapped.nbytes
        self._watches.append(mapped.watch)
        return mapped.value

    def _path(self, name: str) -> Path:
        # A property's name may be any text.
        return self.folder / _short_digest(name)

    def _write(self, path: Path, identity: str, make: Callable[[NewArray], object]) -> Mapped:
        for folder in (*self.folder.parents[2::-1], self.folder):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        partial = self.folder / _PARTIAL
        with _locked(self.folder):
            # Another process may have written it meanwhile.
            if mapped := map_file(path, identity):
                return mapped
            for stale in path, partial:
                stale.unlink(missing_ok=True)
            try:
                # Read-only, since a process that maps it would see any change. Checksums make a sync needless.
                with open(os.open(partial, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o400), "wb") as file:
                    write_file(file, identity, make, self._folders.room())
                partial.rename(path)
            finally:
                partial.unlink(missing_ok=True)
            if not (mapped := map_file(path, identity)):
                raise OSError(0, "It did not read back as it was written")
            return mapped


@contextmanager
def _locked(folder: Path, flags: int = 0) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | flags)
        yield
    finally:
        os.close(descriptor)


def _listed(folder: Path) -> list[Path]:
    with suppress(OSError):
        return list(folder.iterdir())
    return []


def _size(folder: Path) -> int:
    """On disk, where holes take nothing."""
    with suppress(OSError):
        return sum(512 * file.stat().st_blocks for file in folder.iterdir())
    return 0


def _short_digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogatepass")).hexdigest()[:16]


@cache
def _release() -> str:
    """Files hold this package's own types, so only the very code that wrote one reads it."""
    sources = [zlib.crc32(file.read_bytes()) for file in sorted(Path(motifbase.__file__).parent.rglob("*.py"))]
    return _short_digest(repr((sources, np.__version__, pa.__version__, platform.machine())))
