"""A delimited file's rows as string columns. Arrow parses every regular block; the others go record by record."""

import re
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv

from motifbase.formats.input.source import Source, shown
from motifbase.formats.readers.tables.text.records import (
    COMMENT_MARKS,
    PADDING,
    WHITESPACE,
    Dialect,
    Record,
    is_plain_comment,
    is_row,
)

# As lists, short rows take fifty times their text.
_LISTED_ROWS = 50_000
_MARKED_LINE = re.compile(rb"\n *([#%][^\n]*)")


@dataclass(frozen=True)
class Shape:
    dialect: Dialect
    width: int
    first_line: int = 1
    # A row may leave out its last fields, down to this many
    least_width: int = 1
    header: tuple[str, ...] | None = None
    # Where ids are numbers, only a header lets a row start with # or %
    numeric: bool = False


class Rows(NamedTuple):
    """An empty cell is an empty string. `lines` gives each row's line, at a cost."""

    columns: list[pa.Array]
    lines: Callable[[], Sequence[int | None]]


def read_rows(source: Source, shape: Shape) -> Iterator[Rows]:
    unfinished: tuple[int, bytes] | None = None
    for line, block in source.blocks():
        gives_up = False
        if unfinished:
            line, block, unfinished = unfinished[0], unfinished[1] + block, None
            gives_up = len(block) > source.limits.max_line_bytes
        if line < shape.first_line:
            line, block = _skip_lines(block, line, shape.first_line)
        if not block:
            continue
        if (columns := _parse_regular(block, shape)) is not None:
            yield Rows(columns, _lines_later(block, line, shape))
        else:
            unfinished = yield from _parse_irregular(source, shape, block, line, final=gives_up)
    if unfinished:
        yield from _parse_irregular(source, shape, unfinished[1], unfinished[0], final=True)


def read_records(source: Source, dialect: Dialect, first_line: int) -> Iterator[Record]:
    """For files whose rows differ in length. Blank lines and comments are left out."""
    dialect = replace(dialect, most_fields=source.limits.max_line_bytes)
    for line, block in source.blocks():
        for record in dialect.records(block.decode(), line):
            if record.line < first_line or not is_row(record):
                continue
            if record.fields is None:
                source.reject(f"A quote opens and never closes in {shown(record.text)}.", record.line)
            elif any(record.fields):
                yield record


def without(rows: Rows, unwanted: pa.Array) -> Rows:
    if not unwanted.true_count:
        return rows
    kept = pc.invert(unwanted)
    lines = cache(lambda: pa.array(rows.lines()).filter(kept).to_pylist())
    return Rows([column.filter(kept) for column in rows.columns], lines)


def _skip_lines(block: bytes, line: int, first_line: int) -> tuple[int, bytes]:
    start = 0
    while line < first_line and start < len(block):
        start, line = block.index(b"\n", start) + 1, line + 1
    return line, block[start:]


def _is_comment(line: str, shape: Shape) -> bool:
    if not line.lstrip(" ").startswith(COMMENT_MARKS):
        return False
    dialect, is_plain = shape.dialect, is_plain_comment(line)
    if dialect.is_comment(line) or (shape.numeric and not line.lstrip(" ").startswith(dialect.data_marks)):
        return True
    fields = next(dialect.records(line + "\n")).fields
    return fields is not None and not (shape.width if is_plain else shape.least_width) <= len(fields) <= shape.width


def _parse_regular(block: bytes, shape: Shape) -> list[pa.Array] | None:
    """The block's columns, or None unless Arrow reads it just as `Dialect.records` would."""
    dialect = shape.dialect
    marked = _MARKED_LINE.findall(b"\n" + block) if b"#" in block or b"%" in block else []
    if any(_is_comment(line.decode(), shape) for line in marked):
        return None
    quoted = b'"' in block and dialect.quoting != "never"
    if quoted and dialect.quoting == "needed" and not _matches(block, r'(^|[\t\n]) *"[^"]*([\t\n, ;]|"")'):
        quoted = False
    if quoted and not _matches(block, _strict_syntax(dialect)):
        return None
    if dialect.delimiter == WHITESPACE and not quoted:
        block = _single_spaced(block)
    names = [str(index) for index in range(shape.width)]
    try:
        table = csv.read_csv(
            pa.py_buffer(block),
            csv.ReadOptions(column_names=names, use_threads=False, block_size=len(block) + 1),
            csv.ParseOptions(delimiter=dialect.delimiter, quote_char=quoted and '"', newlines_in_values=quoted),
            csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=False),
        )
    except pa.ArrowInvalid:
        return None
    columns = [column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns]
    if not quoted and any(pad in block for pad in (b" ", b"\t", b"\xa0") if pad != dialect.delimiter.encode()):
        columns = [pc.utf8_trim(column, PADDING) for column in columns]
    if shape.header and pc.any(_equals(columns, shape.header)).as_py():
        return None
    if pc.min(pc.binary_length(columns[0])).as_py() == 0 and pc.any(_equals(columns, ("",) * shape.width)).as_py():
        return None
    return columns


def _equals(columns: list[pa.Array], row: tuple[str, ...]) -> pa.Array:
    same = pc.equal(columns[0], row[0])
    for column, value in zip(columns[1:], row[1:], strict=False):
        if same.true_count:
            same = pc.and_(same, pc.equal(column, value))
    return same


def _matches(block: bytes, pattern: str) -> bool:
    return pc.match_substring_regex(pa.array([block], pa.large_binary()), pattern)[0].as_py()


@cache
def _strict_syntax(dialect: Dialect) -> str:
    """RFC 4180 without padding, in RE2's syntax."""
    delimiter = f"\\x{ord(dialect.delimiter):02x}"
    inside = '(?:[^"]|"")*'
    quoted = f'"{inside}"' if dialect.quoting == "always" else rf'"{inside}(?:[\t\n, ;]|""){inside}"'
    inner = rf"[^{delimiter}\n\t]" if dialect.delimiter == WHITESPACE else rf"[^{delimiter}\n]"
    plain = rf'[^{delimiter}\n\t "\xc2](?:{inner}*[^{delimiter}\n\t \xa0])?'
    field = f"(?:{quoted}|{plain})" + ("" if dialect.delimiter == WHITESPACE else "?")
    return rf"\A(?:(?:{field}(?:{delimiter}{field})*)?\n)*\z"


def _single_spaced(block: bytes) -> bytes:
    block = block.replace(b"\t", b" ")
    while b"  " in block:
        block = block.replace(b"  ", b" ")
    return block.replace(b"\n ", b"\n").replace(b" \n", b"\n").lstrip(b" ")


def _lines_later(block: bytes, line: int, shape: Shape) -> Callable[[], list[int]]:
    return cache(lambda: [row.line for row in shape.dialect.records(block.decode(), line) if any(row.fields or ())])


def _parse_irregular(
    source: Source, shape: Shape, block: bytes, line: int, *, final: bool
) -> Generator[Rows, None, tuple[int, bytes] | None]:
    """Returns the rest of the block from a record whose quotes close in a later one."""
    text, rows, lines, unfinished = block.decode(), [], [], None
    for record in shape.dialect.records(text, line):
        if record.fields is None and not final:
            unfinished = record.line, text[record.start :].encode()
            break
        if (fields := _fitted(source, shape, record)) is not None:
            rows.append(fields)
            lines.append(record.line)
            if len(rows) == _LISTED_ROWS:
                yield _as_columns(rows, lines, shape.width)
                rows, lines = [], []
    yield _as_columns(rows, lines, shape.width)
    return unfinished


def _as_columns(rows: list[list[str]], lines: list[int], width: int) -> Rows:
    return Rows([pa.array([row[index] for row in rows], pa.string()) for index in range(width)], lines.copy)


def _fitted(source: Source, shape: Shape, record: Record) -> list[str] | None:
    fields = record.fields
    if _is_comment(record.text, shape):
        source.drop("comment lines")
    elif fields is None:
        source.reject(f"A quote opens and never closes in {shown(record.text)}.", record.line)
    elif not any(fields):
        pass
    elif shape.header and tuple(fields[: len(shape.header)]) == shape.header:
        source.drop("repeated headers")
    elif len(fields) < shape.least_width or (any(fields[shape.width :]) and not _ends_in_comment(fields, shape)):
        count = f"{len(fields)} field{'s' * (len(fields) != 1)}"
        source.reject(f"The row {shown(record.text)} has {count}, where the table has {shape.width}.", record.line)
    else:
        return fields + [""] * (shape.width - len(fields))
    return None


def _ends_in_comment(fields: list[str], shape: Shape) -> bool:
    return shape.dialect.delimiter in (WHITESPACE, "\t") and fields[shape.width].startswith("#")
