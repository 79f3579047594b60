"""Uploads on disk, while they are imported."""

import errno
import fcntl
import os
import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from motifbase.model.errors import Unavailable
from motifbase.model.importing import Upload

# A folder this young may not have been locked yet.
_GRACE_SECONDS = 10
_DISK_FAULTS = {errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EROFS, errno.EIO, errno.EACCES, errno.EMFILE}


@contextmanager
def naming_disk_faults() -> Iterator[None]:
    """Around all that writes to the spool folder. Other OSErrors, such as a corrupt archive's, pass."""
    try:
        yield
    except OSError as error:
        if error.errno not in _DISK_FAULTS:
            raise
        raise Unavailable(
            f"The import cannot be written to the data folder: {os.strerror(error.errno)}. "
            "Free some space there, or choose another --data-dir. Nothing was stored.",
            "data_folder",
        ) from error


class Spool:
    """A folder for one import's files. It stays locked while in use, so that `sweep` can tell it from debris."""

    def __init__(self, parent: Path) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="upload-", dir=parent))
        self.uploads: list[Upload] = []
        self._file: BinaryIO | None = None
        self._lock = os.open(self.folder, os.O_RDONLY)
        fcntl.flock(self._lock, fcntl.LOCK_EX)

    def begin(self, part: str | None, filename: str | None) -> None:
        """What is written from now on goes to a new upload. The sender's file name never becomes a path."""
        self.finish()
        self.uploads.append(Upload(self.folder / str(len(self.uploads)), part, filename))
        self._file = self.uploads[-1].path.open("wb")

    def write(self, data: bytes | memoryview) -> None:
        assert self._file
        self._file.write(data)

    def finish(self) -> None:
        if self._file:
            self._file.close()

    def close(self) -> None:
        with suppress(OSError):
            self.finish()
        shutil.rmtree(self.folder, ignore_errors=True)
        os.close(self._lock)


def sweep(parent: Path) -> None:
    """Remove what killed processes left behind."""
    for folder in parent.glob("upload-*"):
        with suppress(OSError):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                if time.time() - os.fstat(descriptor).st_mtime > _GRACE_SECONDS:
                    fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    shutil.rmtree(folder)
            finally:
                os.close(descriptor)
