"""One table of a mysqldump file: where it is, its columns, and its rows a chunk at a time."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.mediawiki import tuples

_CREATE = re.compile(rb"(?is)CREATE TABLE (?:IF NOT EXISTS )?`?(\w+)`? ?\((.{1,8000}?);")
_COLUMN = re.compile(
    r"(?:^|,)\s*+(?!KEY\b)`?(\w+)`?\s+(?:\w*(?:int|char|binary|blob|text)|double|float|real|enum|\w*time)", re.I
)
_BANNER = re.compile(r"(?m)^-- \w+ dump |enable the sandbox mode")
# Longer than any CREATE TABLE or start of an INSERT, so that none is lost between two chunks
_OVERLAP = 10_000


class Rows(NamedTuple):
    """The integer columns in the order asked for, and the text column in Arrow's layout."""

    integers: np.ndarray
    offsets: np.ndarray
    text: np.ndarray


@dataclass(frozen=True)
class Table:
    source: Source
    name: str
    columns: list[str]

    def rows(self, wanted: dict[str, int]) -> Iterator[Rows]:
        """`wanted` gives a kind from `tuples` for each column to keep; at most one is TEXT."""
        name = re.escape(self.name.encode())
        insert = rb"(?:INSERT|REPLACE)(?: IGNORE)? +INTO `?%b`?\s*(?:\(([^()]*)\))?\s*VALUES" % name
        landmark = re.compile(insert + rb"|ALTER TABLE `%b` (EN|DIS)ABLE KEYS" % name)
        data, line, opening, columns = b"", 1, b"", self._plan(self.columns, wanted)
        # mysqldump brackets a table's rows with DISABLE KEYS and ENABLE KEYS.
        is_open, has_rows, has_keys = False, False, False
        for chunk in _chunks(self.source):
            data, position = data + chunk, 0
            while True:
                if opening:
                    stop, position, rows = _scan(data, position, opening, columns)
                    yield rows
                    if stop == tuples.MALFORMED:
                        row = shown(data[position : position + 80].decode(errors="replace"))
                        cause = f"The row at {row} does not fit the {len(columns.kinds)} columns of `{self.name}`."
                        raise self.source.error(cause, line + data.count(b"\n", 0, position))
                    if stop == tuples.NEEDS_DATA:
                        break
                    opening = b""
                if not (found := landmark.search(data, position)):
                    position = max(position, len(data) - _OVERLAP)
                    break
                position = found.end()
                if found[2]:
                    is_open, has_keys = found[2] == b"DIS", True
                else:
                    has_rows = True
                    listed = re.findall(r"\w+", found[1].decode(errors="replace")) if found[1] else self.columns
                    opening, columns = found[0], self._plan(listed, wanted)
            line += data.count(b"\n", 0, position)
            data = data[position:]
            self.source.check_length(len(data) if opening else 0, line)
        lacks_end = not has_keys and _BANNER.search(self.source.sample[:500]) and b"Dump completed" not in data
        if opening or is_open or (lacks_end and not has_rows):
            cause = f"The dump of `{self.name}` is truncated: it ends before its last row. Download it again."
            raise self.source.error(cause, line + data.count(b"\n"))
        if lacks_end or not (has_rows or has_keys or b"Dump completed" in data):
            lack = "its closing line" if has_rows else "rows"
            self.source.warn(f"The dump of `{self.name}` lacks {lack}, so it may be truncated. Check its size.")

    def _plan(self, columns: list[str], wanted: dict[str, int]) -> tuples.Columns:
        for name in wanted:
            if name not in columns:
                raise self.source.error(f"The table `{self.name}` has no column `{name}`.")
        kept = [name for name, kind in wanted.items() if kind != tuples.TEXT]
        kinds = [wanted.get(name, tuples.SKIP) for name in columns]
        return tuples.Columns(np.array(kinds), np.array([kept.index(name) if name in kept else 0 for name in columns]))


def find_tables(source: Source, whole_file: bool) -> list[Table]:
    tables, rest = {}, b""
    for chunk in _chunks(source.unreported()) if whole_file else [source.sample.encode()]:
        data = rest + chunk
        for found in _CREATE.finditer(data):
            name = found[1].decode()
            tables[name] = Table(source, name, _COLUMN.findall(found[2].decode(errors="replace")))
        rest = data[-_OVERLAP:]
    return list(tables.values())


def _chunks(source: Source) -> Iterator[bytes]:
    # Sort keys and old titles are raw bytes, so a dump need not be valid text.
    return source.raw_chunks() if source.encoding in (None, "utf-8") else (chunk for _, chunk in source.chunks())


def _scan(data: bytes, position: int, opening: bytes, columns: tuples.Columns) -> tuple[int, int, Rows]:
    room = (len(data) - position) // (len(columns.kinds) + 1) + 2
    integers = np.empty((columns.slots.max() + 1, room), np.int64)
    out = tuples.Output(integers, np.empty(room, np.int64), np.empty(len(data) - position, np.uint8))
    stop, position, count = tuples.scan_tuples(
        np.frombuffer(data, np.uint8), position, np.frombuffer(opening, np.uint8), columns, out
    )
    return stop, position, Rows(integers[:, :count], out.offsets[: count + 1], out.text[: out.offsets[count]])
