"""Takes the files out of a zip or tar archive, and the sheets out of a workbook. No name in one becomes a path."""

import fnmatch
import re
import tarfile
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import accumulate
from pathlib import Path, PurePosixPath

from motifbase.formats.input import compression
from motifbase.formats.input.detection import detect_format
from motifbase.formats.input.lookalikes import is_prose
from motifbase.formats.input.source import CHUNK_BYTES, NotAGraph, Source, shown
from motifbase.model.errors import TooLarge, Unavailable
from motifbase.model.importing import Upload
from motifbase.model.messages import hinted

MOST_FILES = 10_000
# The file that marks our own zip export, and says what kind of graph it is
MANIFEST = "motifbase-export.json"

# Each file's name and content. The content is read to its end before the next.
Entries = Iterator[tuple[str, Iterator[bytes]]]

_DEBRIS = re.compile(r"(^|/)(__MACOSX/|\.[^./]|(_SUCCESS|Thumbs\.db|desktop\.ini)$)")
_DOCUMENT = re.compile(
    r"(?i)^(read[ _-]?me|licen[cs]e|copying|citation|change(log|s)|notice|about|notes|authors|datapackage)(\.|$)"
    r"|^((graph|network|data(set)?)[ _-]?)?(info|meta(data)?|manifest|schema|description|summary|stat(istic)?s)(\.|$)"
    r"|readme|data[ _-]dictionary|(md5|sha\d+|check)sums|\.(md5|sha\d*|log)$"
    r"|\.(md|rst|html?|pdf|docx?|rtf|tex|bib|png|jpe?g|gif|svg|py|ipynb|r|m|sh|ya?ml|toml|ini|cff|properties)$"
)
_TABLE_OF_FACTS = re.compile(r"(?i)\W*(key|field|metric|statistic|column|variable|property)\W+(value|description)\b")
_VERTEX_TABLE = re.compile(
    r"(?i)(?!.*(edge|link|rel|pair))(.*[\W_])?(nodes?|vertices|vertex|metadata)(list)?([\W_]|$)|.*\.v$"
)
# Such as `nodes: 3,000` or `Number of edges = 12`, which would pass for an adjacency list or an edge
_FACT = re.compile(
    r"(?im)^[\w ]*\b(nodes|vertices|edges|name|title|version|authors?|licen[cs]e|description) ?[:=][ \t]+\S"
)
# zipfile raises RuntimeError for a password or an unknown method.
_DAMAGE = (*compression.DAMAGE, RuntimeError, OverflowError, zipfile.BadZipFile, tarfile.TarError)


def is_archive(source: Source) -> bool:
    return re.match(rb"(?s)PK\x03\x04|PK\x05\x06|.{257}ustar[\0 ]", source.head) is not None


def files_of(archive: Source, folder: Path) -> list[Source]:
    """Those that may hold a part of the graph, unpacked into `folder`."""
    unpacking = _Unpacking(archive, folder)
    files = unpacking.files(archive)
    if not files:
        listed = ", ".join(map(shown, unpacking.names[:20]))
        missed = hinted("{include} matches none of {}.", listed) if archive.options.include and listed else None
        raise archive.error(missed or "The archive or workbook is empty.")
    documents = [] if archive.options.include else [file for file in files if _is_document(file)]
    if len(documents) < len(files):
        for file in documents:
            files.remove(file)
            file.note(hinted("The file was left out, as it holds no graph; {include} chooses the files to read."))
    for file in files:
        if len(files) > 1 and not archive.options.collection and _VERTEX_TABLE.match(file.path.name):
            file.upload = replace(file.upload, part="vertices")
    return sorted(files, key=lambda file: file.name or "")


def _is_document(file: Source) -> bool:
    ending = file.path.suffix.lower()
    if _DOCUMENT.search(file.path.name):
        # A table that is called `metadata` describes the vertices more often than the data set.
        is_of_vertices = _VERTEX_TABLE.match(file.path.name) and re.match(r"[^\n:={<]*[\t,]", file.sample)
        if not (ending in (".csv", ".tsv", ".parquet") or is_of_vertices) or _TABLE_OF_FACTS.match(file.sample):
            return True
    if ending not in ("", ".txt") or b"\0" in file.head:
        return False
    if file.sample.count("\n") < 50 and _FACT.search(file.sample):
        return True
    if is_prose(file.sample):
        with suppress(NotAGraph):
            return detect_format(file) == "edgelist"
    return False


class _Unpacking:
    """All that comes out of one upload counts towards one limit."""

    def __init__(self, upload: Source, folder: Path) -> None:
        self.names: list[str] = []
        self._upload, self._folder = upload, folder
        self._patterns = [each.strip().lower() for each in (upload.options.include or "*").split(",")]
        self._size = 0

    def files(self, archive: Source) -> list[Source]:
        kind = "tar" if not archive.head.startswith(b"PK") else "xlsx" if _is_workbook(archive) else "zip"
        files = []
        for name, content in _entries(archive, kind):
            name = "".join(letter if letter.isprintable() else "?" for letter in name.removeprefix("./")[-300:])
            self.names.append(name)
            if len(self.names) > MOST_FILES:
                raise archive.located(
                    TooLarge(f"An import takes at most {MOST_FILES:,} files. Join some of them.", "file_limit")
                )
            if _DEBRIS.search(name) or (archive is self._upload and not self._is_included(name)):
                continue
            path = self._saved(content)
            upload = Upload(path, archive.upload.part, "/".join(filter(None, [archive.upload.filename, name])), kind)
            file = Source(upload, archive.options, archive.limits, archive.report, archive.allowance)
            file.number = archive.number
            if file.compression:
                for chunk in file.unreported().raw_chunks():
                    self._count(chunk)
            if archive is self._upload and file.head.startswith(b"PK\x03\x04") and _is_workbook(file):
                files += self.files(file)
            elif file.head:
                files.append(file)
        return files

    def _is_included(self, name: str) -> bool:
        spellings = name.lower(), PurePosixPath(name.lower()).name
        return any(fnmatch.fnmatchcase(each, pattern) for each in spellings for pattern in self._patterns)

    def _saved(self, content: Iterator[bytes]) -> Path:
        try:
            with tempfile.NamedTemporaryFile(dir=self._folder, delete=False) as file:
                for chunk in content:
                    self._count(chunk)
                    file.write(chunk)
        except OSError as error:
            raise Unavailable(
                f"The archive cannot be unpacked in the data folder: {error.strerror}.", "data_folder"
            ) from error
        return Path(file.name)

    def _count(self, chunk: bytes) -> None:
        self._size += len(chunk)
        self._upload.check_unpacked(self._size)


def _entries(archive: Source, kind: str) -> Entries:
    def guarded(items: Iterator) -> Iterator:
        try:
            yield from items
        except _DAMAGE as damage:
            cause = f"The {kind} data is truncated or damaged ({str(damage)[:200]}). Download or copy it again."
            raise archive.error(cause) from None

    entries = {"zip": _zip_entries, "tar": _tar_entries, "xlsx": _sheets}[kind](archive)
    return ((name, guarded(content)) for name, content in guarded(entries))


def _is_workbook(archive: Source) -> bool:
    try:
        with archive.seekable() as file, zipfile.ZipFile(file) as listing:
            return "xl/workbook.xml" in listing.namelist()
    except _DAMAGE:
        return False


def _sheets(archive: Source) -> Entries:
    # openpyxl is slow to import.
    from motifbase.formats.input.workbook import sheets

    return sheets(archive)


def _zip_entries(archive: Source) -> Entries:
    with archive.seekable() as file, zipfile.ZipFile(file) as listing:
        if {"[Content_Types].xml", "mimetype"} & set(listing.namelist()):
            raise archive.lookalike("an office document that is not read", "Save the sheet as xlsx or CSV.")
        for entry in listing.infolist():
            if entry.flag_bits & 1:
                raise archive.error("The zip archive has a password. Unpack it and import the graph's own files.")
            is_link = entry.external_attr >> 28 == 0o12
            if not (entry.filename.endswith("/") or is_link):
                with listing.open(entry) as content:
                    yield entry.filename, iter(partial(content.read, CHUNK_BYTES), b"")


def _tar_entries(archive: Source) -> Entries:
    with archive.upload.path.open("rb") as file:
        stream = compression.unpack(file, archive.compression)
        with tarfile.open(fileobj=stream, mode="r|", tarinfo=_WholeHeader, errors="replace") as listing:
            for entry in listing:
                archive.check_unpacked(entry.offset_data + entry.size)
                if entry.isreg() and (content := listing.extractfile(entry)):
                    yield entry.name, iter(partial(content.read, 1 << 20), b"")
        # A checksum stands at the very end.
        for size in accumulate(map(len, iter(partial(stream.read, CHUNK_BYTES), b""))):
            archive.check_unpacked(size)


class _WholeHeader(tarfile.TarInfo):
    """tarfile takes a damaged or missing header for the archive's end."""

    @classmethod
    def fromtarfile(cls, archive: tarfile.TarFile) -> "_WholeHeader":
        try:
            return super().fromtarfile(archive)
        except tarfile.HeaderError as fault:
            if type(fault).__name__ == "EOFHeaderError":
                raise
            raise tarfile.ReadError(str(fault)) from None
