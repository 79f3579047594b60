"""Unpacks gzip, bzip2, xz, zstd and one-file zip archives, told apart by their first bytes."""

import bz2
import gzip
import lzma
import re
import zipfile
import zlib
from typing import IO, cast

import pyarrow as pa

from motifbase.model.errors import InvalidInput

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9](1AY&SY|\x17rE8P)",
    "xz": rb"\xfd7zXZ\x00",
    "zstd": rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18",
    "zip": rb"PK\x03\x04",
}
ENDINGS = (".gz", ".gzip", ".bz2", ".xz", ".zst", ".zstd", ".zip")

# zipfile raises RuntimeError for a password or an unknown method, and ValueError for a wild offset.
DAMAGE = (EOFError, OSError, RuntimeError, ValueError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)


def detect_compression(start: bytes) -> str | None:
    return next((name for name, signature in _SIGNATURES.items() if re.match(signature, start)), None)


def unpack(file: IO[bytes], compression: str | None) -> IO[bytes]:
    """The content of `file`. Opening or reading it raises one of DAMAGE where the file is cut short or corrupt."""
    match compression:
        case "gzip":
            return cast(IO[bytes], gzip.GzipFile(fileobj=file))
        case "bzip2":
            return bz2.BZ2File(file)
        case "xz":
            return lzma.LZMAFile(file)
        case "zstd":
            return pa.CompressedInputStream(file, "zstd")
        case "zip":
            return _only_member(zipfile.ZipFile(file))
    return file


def _only_member(archive: zipfile.ZipFile) -> IO[bytes]:
    names = [name for name in archive.namelist() if not name.endswith(("/", ".DS_Store")) and "__MACOSX" not in name]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise InvalidInput("This is a spreadsheet or office document. Save the sheet as CSV and import that.")
    if len(names) != 1:
        raise InvalidInput(f"The zip archive holds {len(names)} files. Unpack it and import the graph's own files.")
    return archive.open(names[0])
