"""One uploaded file: the only place that unpacks and decodes, and that words a fault with its file and line."""

import codecs
import copy
import re
import tempfile
from collections.abc import Generator, Iterator
from contextlib import closing, contextmanager
from functools import cached_property
from pathlib import Path, PurePosixPath
from typing import IO, Any

from motifbase.formats.input import charsets, compression
from motifbase.model.allowance import VERTEX_BYTES, Allowance
from motifbase.model.errors import InvalidInput, MotifbaseError, TooLarge
from motifbase.model.importing import ImportOptions, ImportReport, Part, SkippedRow, Upload
from motifbase.model.limits import Limits
from motifbase.model.messages import hinted, joined, setting

# Large enough to hide Python's cost per step, small enough to stay in the processor's cache.
CHUNK_BYTES = 4 << 20
HEAD_BYTES = 256 << 10
LISTED_SKIPS = 100
LISTED_NOTES = 50

_UNFINISHED_CHARACTER = re.compile(rb"(?:\r|[\xc0-\xff][\x80-\xbf]{0,2})\Z")


class NotAGraph(InvalidInput):
    """The file is something else. In an archive it is left out, and the other files are read."""

    code = "not_a_graph"

    def __init__(self, detail: str, code: str | None = None) -> None:
        super().__init__(detail, code)
        # The detail gains its file and line.
        self.cause = detail


class Origin:
    """A file, a database's table or a data frame: what is found out and said about it."""

    def __init__(self, upload: Upload, options: ImportOptions, report: ImportReport) -> None:
        self.upload = upload
        self.options = options
        self.report = report
        self.name = upload.filename or upload.part
        self.detected: dict[str, Any] = {"file": self.name}
        self.part = Part(self.name)
        self.is_alone = True
        # Its place from 1 among the files that were sent, or its archive's, and what `file_labels` gives it
        self.number: int | None = None
        self.label: str | None = None
        self.left_out: NotAGraph | None = None
        # The file's word on the whole graph, and the kinds of edge (directed or not) that it marks one by one
        self.directed: bool | None = None
        self.multigraph: bool | None = None
        self.edge_directions: set[bool] = set()
        # On a second reading of a mixed graph: give only the undirected edges, turned round
        self.mirroring = False
        # Once it is decided, by whether the labels are those of edges
        self.has_names_in_labels: dict[bool, bool] = {}

    @staticmethod
    def of_table(name: str | None, part: str, options: ImportOptions, report: ImportReport) -> "Origin":
        return Origin(Upload(Path(), part, name), options, report)

    @property
    def path(self) -> PurePosixPath:
        """The sender's name for the file, without the ending of its compression."""
        path = PurePosixPath(self.upload.filename or "")
        return path.parent / path.stem if path.suffix.lower() in compression.ENDINGS else path

    @property
    def has_given_roles(self) -> bool:
        """Whether the request says what its columns are, and so that it is a table."""
        return bool(self.options.source or self.options.target) or self.upload.part == "vertices"

    def begin(self) -> None:
        """The batches that follow are this file's."""
        self.report.parts.append(self.part)

    def located(self, refusal: MotifbaseError, line: int | None = None) -> MotifbaseError:
        place = f"{self.name}, line {line}" if self.name and line else f"Line {line}" if line else self.name
        refusal.file, refusal.line = self.name, line
        return refusal.within(f"{place}: " if place else "", "bad_file")

    def error(self, cause: str, line: int | None = None, code: str | None = None) -> MotifbaseError:
        return self.located(InvalidInput(cause, code), line)

    def ambiguous(self, cause: str, line: int | None = None) -> MotifbaseError:
        """The file can be read in several ways, and the cause names the options that choose one."""
        return self.error(cause, line, code="ambiguous_file")

    def lookalike(self, what: str, advice: str = "", line: int | None = None) -> MotifbaseError:
        return self.located(NotAGraph(joined(filter(None, (f"This looks like {what}.", advice)), " ")), line)

    @contextmanager
    def placing(self, opening: str = "", line: int | None = None) -> Iterator[None]:
        """Says where a fault lies, for code that knows only the value."""
        try:
            yield
        except MotifbaseError as refusal:
            raise self.located(refusal.within(opening), line) from None

    @contextmanager
    def unless_spare(self) -> Iterator[None]:
        """Passes over a file of an archive that turns out to hold no graph."""
        try:
            yield
        except NotAGraph as refusal:
            if not self.upload.archive:
                raise
            self.left_out = refusal
            self.warn(hinted("The file was left out, and {include} chooses the files to read. {}", refusal.cause))

    def reject(self, cause: str, line: int | None) -> None:
        """Fail on a bad row, or record that it is skipped."""
        if self.options.on_error != "skip":
            raise self.error(
                hinted("{} Correct it, or use {on_error=skip} to leave such rows out.", cause), line, code="bad_row"
            )
        self.report.skipped_count += 1
        if len(self.report.skipped) < LISTED_SKIPS:
            self.report.skipped.append(SkippedRow(self.name, line, cause))

    def note(self, text: str) -> None:
        self._add(text, self.report.notes)

    def warn(self, text: str) -> None:
        self.note(text)
        self._add(text, self.report.warnings)

    def _add(self, text: str, texts: list[str]) -> None:
        text = f"{self.name}: " + text if self.name else text
        if text not in texts and len(texts) < LISTED_NOTES:
            texts.append(text)

    def drop(self, reason: str, count: int = 1) -> None:
        if count:
            self.report.dropped[reason] = self.report.dropped.get(reason, 0) + int(count)


class Source(Origin):
    """May be read any number of times. A reader records here what the file says of its graph."""

    def __init__(
        self, upload: Upload, options: ImportOptions, limits: Limits, report: ImportReport, allowance: Allowance
    ) -> None:
        super().__init__(upload, options, report)
        self.limits, self.allowance = limits, allowance
        self.size = upload.path.stat().st_size
        with upload.path.open("rb") as file:
            self.compression = compression.detect_compression(file.read(16))
        self.detected["compression"] = self.compression or upload.archive
        self.share_of_import = 0.0
        self._bytes_reported = 0

    def unreported(self) -> "Source":
        """The same file, for a further reading that must not count its rows twice."""
        twin = copy.copy(self)
        twin.report = ImportReport()
        return twin

    def several_graphs(self, line: int | None = None, together: bool = True) -> MotifbaseError:
        """`together`: its format is read as a collection."""
        advice = "Use" if together else "Put each in a file of its own. To import those together, use"
        cause = hinted("The file holds several graphs. {} {collection=true} to keep them as members.", advice)
        return self.error(cause, line, code="several_graphs")

    def past_limit(self, what: str, limit: str, line: int | None = None) -> MotifbaseError:
        cause = f"{what} passes the limit of {getattr(self.limits, limit):,}."
        return self.located(
            TooLarge(hinted("{} If that is meant, raise {}.", cause, setting(limit)), "file_limit"), line
        )

    def check_length(self, size: int, line: int | None) -> None:
        if size > self.limits.max_line_bytes:
            raise self.past_limit("The length in bytes of one line or value", "max_line_bytes", line)

    def check_unpacked(self, size: int) -> None:
        if size > self.limits.max_decompressed_bytes:
            raise self.past_limit("The unpacked size in bytes", "max_decompressed_bytes")
        self.allowance.check_expansion(size)

    def check_depth(self, depth: int, line: int | None) -> None:
        if depth > self.limits.max_nesting:
            raise self.past_limit("The depth of nesting", "max_nesting", line)

    def check_declared(self, vertices: int, line: int | None) -> None:
        if vertices > self.limits.max_declared_vertices:
            raise self.past_limit(f"The declared number of vertices, {vertices:,},", "max_declared_vertices", line)
        with self.placing(line=line):
            self.allowance.check_memory(VERTEX_BYTES * vertices, f"A file that declares {vertices:,} vertices")

    @cached_property
    def head(self) -> bytes:
        with closing(self.unreported()._unpacked(HEAD_BYTES)) as chunks:
            return next(chunks, b"")

    @cached_property
    def encoding(self) -> str | None:
        """None where nothing names one: then it is UTF-8, or else the code page that its bytes suggest."""
        marked = charsets.marked_encoding(self.head)
        with self.placing():
            chosen = self.options.encoding and charsets.codec_name(self.options.encoding)
            if chosen and not (marked and chosen.startswith(marked[:6])):
                return chosen
            return marked or charsets.declared_encoding(self.head)

    @cached_property
    def sample(self) -> str:
        """The start of the text, decoded leniently, for telling formats apart."""
        return re.sub(r"\r\n?", "\n", self.head.decode(self.encoding or "utf-8", "replace")).lstrip("\ufeff")

    def advance(self, share_of_file: float) -> None:
        self.report.read_share = min(1.0, self.report.read_share + self.share_of_import * share_of_file)

    def raw_chunks(self) -> Iterator[bytes]:
        return self._unpacked(CHUNK_BYTES)

    @contextmanager
    def seekable(self) -> Iterator[IO[bytes]]:
        path = self.upload.path
        with tempfile.TemporaryFile(dir=path.parent) if self.compression else path.open("rb") as file:
            if self.compression:
                file.writelines(self.raw_chunks())
            yield file

    def chunks(self, *, by_rows: bool = False) -> Iterator[tuple[int, bytes]]:
        """Pieces of valid UTF-8 whose lines end in \\n, each with the number of the line that it starts in."""
        self.detected.setdefault("encoding", self.encoding or "utf-8")
        line, is_utf8 = 1, self.encoding is not None
        for chunk in self._whole_characters():
            if b"\r" in chunk:
                chunk = chunk.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if b"\0" in chunk:
                cause = hinted(
                    "The text holds a zero byte, which cannot be stored. If the file is UTF-16, set {encoding}."
                )
                raise self.error(cause, line + chunk.count(b"\n", 0, chunk.index(b"\0")))
            if not chunk.isascii():
                chunk, is_utf8 = self._checked(chunk, line, is_utf8, by_rows)
            yield line, chunk
            line += chunk.count(b"\n")

    def blocks(self) -> Iterator[tuple[int, bytes]]:
        """Like `chunks`, but each is a run of whole lines."""
        waiting: list[bytes] = []
        line = 1
        for line, chunk in self.chunks(by_rows=True):
            end = chunk.rfind(b"\n") + 1
            self.check_length(sum(map(len, waiting)) + (chunk.find(b"\n") if end else len(chunk)), line)
            if len(chunk) > self.limits.max_line_bytes:
                for offset, text in enumerate(chunk.split(b"\n")):
                    self.check_length(len(text), line + offset)
            if end:
                yield line, b"".join([*waiting, chunk[:end]])
                waiting = []
            waiting.append(chunk[end:])
        if rest := b"".join(waiting).rstrip(b"\x1a"):
            yield line + chunk.count(b"\n"), rest + b"\n"

    def lines(self, comments: tuple[str, ...] = (), *, blanks: bool = False) -> Iterator[tuple[int, str]]:
        """The numbered, trimmed lines that are no comments."""
        for first, block in self.blocks():
            for number, line in enumerate(block[:-1].decode().split("\n"), first):
                if ((line := line.strip()) or blanks) and not line.startswith(comments):
                    yield number, line

    def _unpacked(self, size: int) -> Generator[bytes, None, None]:
        total = 0
        with self.upload.path.open("rb") as file:
            try:
                stream = compression.unpack(file, self.compression)
                while chunk := stream.read(size):
                    self.check_unpacked(total := total + len(chunk))
                    if (position := file.tell()) > self._bytes_reported:
                        self.advance((position - self._bytes_reported) / self.size)
                        self._bytes_reported = position
                    yield chunk
            except compression.DAMAGE as damage:
                if not self.compression:
                    raise
                cause = f"The {self.compression} data is truncated or damaged ({damage}). Download or copy it again."
                raise self.error(cause) from None

    def _whole_characters(self) -> Iterator[bytes]:
        """Pieces cut after a line where there is one, and never inside a character or a CRLF."""
        rest = b""
        for chunk in self.raw_chunks() if self.encoding in (None, "utf-8") else self._transcoded():
            chunk = rest + chunk
            end = chunk.rfind(b"\n") + 1 or chunk.rfind(b"\r", 0, -1) + 1
            if not end:
                unfinished = _UNFINISHED_CHARACTER.search(chunk, max(0, len(chunk) - 3))
                end = unfinished.start() if unfinished else len(chunk)
            rest = chunk[end:]
            yield chunk[:end]
        if rest:
            yield rest

    def _transcoded(self) -> Iterator[bytes]:
        decoder, line = codecs.getincrementaldecoder(self.encoding or "utf-8")(), 1
        try:
            for chunk in self.raw_chunks():
                text = decoder.decode(chunk)
                line += text.count("\n")
                yield text.encode()
            decoder.decode(b"", final=True)
        except UnicodeError as fault:
            if isinstance(fault, UnicodeDecodeError):
                line += fault.object[: fault.start].decode(fault.encoding, "replace").count("\n")
            raise self.error(
                hinted("The text is not valid {}. Give its true {encoding}.", self.encoding), line
            ) from None

    def _checked(self, chunk: bytes, first: int, is_utf8: bool, by_rows: bool) -> tuple[bytes, bool]:
        """The chunk as UTF-8, and whether the file has by now shown itself to be UTF-8."""
        # Files joined end to end keep their marks.
        chunk = chunk.removeprefix(codecs.BOM_UTF8).replace(b"\n" + codecs.BOM_UTF8, b"\n")
        try:
            chunk.decode()
        except UnicodeDecodeError as fault:
            start = chunk.rfind(b"\n", 0, fault.start) + 1
        else:
            return chunk, True
        line = first + chunk.count(b"\n", 0, start)
        if not (is_utf8 or not chunk[:start].isascii() or charsets.has_utf8_letters(chunk[start:])):
            return self._from_code_page(chunk, line), False
        cause = hinted("The line is not valid UTF-8 ({encoding} names another encoding for the whole file).")
        if not by_rows:
            raise self.error(cause, line)
        lines = chunk.split(b"\n")
        for offset, text in enumerate(lines):
            if text.decode(errors="ignore").encode() != text:
                self.reject(cause, first + offset)
                lines[offset] = b""
        return b"\n".join(lines), True

    def _from_code_page(self, chunk: bytes, line: int) -> bytes:
        if (page := self.detected["encoding"]) == "utf-8":
            page = self.detected["encoding"] = charsets.code_page(chunk)
        self.warn(hinted("The text is not UTF-8 and was read as {}. If letters look wrong, set {encoding}.", page))
        try:
            return chunk.decode(page).encode()
        except UnicodeDecodeError:
            raise self.error(hinted("The text is neither UTF-8 nor {}. Give its {encoding}.", page), line) from None


def shown(value: object) -> str:
    """A user's value, short enough for a message."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")
