"""Where compiled code is kept between processes, and how a damaged file is told."""

import os
import tempfile
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs


@cache
def cache_root() -> Path:
    root = Path(os.environ.get("MOTIFBASE_KERNEL_CACHE") or platformdirs.user_cache_path("motifbase") / "kernels")
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        # A fresh private folder: a predictable one would let another user plant compiled code.
        return Path(tempfile.mkdtemp(prefix="motifbase-kernels-"))
    return root


def sealed(data: bytes) -> bytes:
    return data + zlib.crc32(data).to_bytes(4)


def unsealed(path: Path) -> bytes | None:
    """None if the file is missing, unreadable or damaged, as a crash or a full disk may leave it."""
    with suppress(OSError):
        stored = path.read_bytes()
        if (data := stored[:-4]) and sealed(data) == stored:
            return data
    return None
