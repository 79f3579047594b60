"""Matrix Market: each entry is an edge from its row to its column."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.collector import number_ids, numbered_vertices
from motifbase.formats.input.counts import check_complete, declared_vertices, whole_number
from motifbase.formats.input.source import Source, shown
from motifbase.formats.json_columns import NO_TEXT, as_floats, json_numbers, json_objects
from motifbase.formats.readers.tables.text.records import WHITESPACE, Dialect
from motifbase.formats.readers.tables.text.rows import Rows, Shape, read_rows, without
from motifbase.model.importing import Batch, EdgeBatch

_VALUE = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?$"
_NOT_FINITE = r"^(?i:[+-]?(nan?|inf(inity)?|1e309))$"
_SYMMETRIES = ("general", "symmetric", "hermitian", "skew-symmetric")


def read(source: Source) -> Iterator[Batch]:
    banner = source.sample.lstrip().partition("\n")[0].lower().split()
    if not banner or not banner[0].endswith("%matrixmarket"):
        banner = ["", "matrix", "coordinate", "real", "general"]
    if (
        len(banner) < 5
        or banner[1] != "matrix"
        or banner[2] not in ("coordinate", "array")
        or banner[4] not in _SYMMETRIES
    ):
        raise source.error("Expected a banner such as `%%MatrixMarket matrix coordinate real general`.", 1)
    is_dense, are_doubles, symmetry = banner[2] == "array", "integer" not in banner[3], banner[4]
    lines = source.unreported().lines(("%",))
    line, size = next(lines, (1, ""))
    words = size.split()
    if len(words) != 3 - is_dense or whole_number(words[-1]) is None:
        raise source.error(f"Expected the numbers of rows, columns and entries, but found {shown(size)}.", line)
    height, width = (declared_vertices(source, word, line) for word in words[:2])
    if height != width and symmetry != "general":
        raise source.error(f"A {symmetry} matrix must be square.", line)
    source.directed = symmetry in ("general", "skew-symmetric")
    prefixes = ("", "") if height == width else ("row:", "column:")
    yield from numbered_vertices(range(1, height + 1), prefixes[0])
    if height != width:
        source.check_declared(height + width, line)
        source.note("The matrix is not square, so it was read as a bipartite graph of rows and columns.")
        yield from numbered_vertices(range(1, width + 1), prefixes[1])

    indices = 0 if is_dense else 2
    # Many files call themselves patterns and have values, or the reverse.
    fields = min(max(len(next(lines, (0, ""))[1].split()), indices, 1), indices + 2)
    shape = Shape(Dialect(WHITESPACE, "never"), fields, line + 1, least_width=fields, numeric=True)
    found, skipped_before = 0, source.report.skipped_count
    column_starts = _column_starts(height, width, symmetry) if is_dense else None
    for rows in read_rows(source, shape):
        if column_starts is not None:
            rows = _with_positions(rows, found, column_starts, height)
        rows = _checked(source, rows, height, width)
        found += len(rows.columns[0])
        yield from _edges(_with_nulls(source, rows), prefixes, is_dense, symmetry == "skew-symmetric", are_doubles)
    declared = int(words[-1]) if column_starts is None else int(column_starts[-1])
    check_complete(source, declared, found + source.report.skipped_count - skipped_before, "entries", line)


def _column_starts(height: int, width: int, symmetry: str) -> np.ndarray:
    """A dense matrix is listed by columns, and a symmetric one only from the diagonal down."""
    left_out = 0 if symmetry == "general" else np.arange(width) + (symmetry == "skew-symmetric")
    return np.concatenate(([0], np.cumsum(np.full(width, height) - left_out)))


def _with_positions(rows: Rows, first: int, column_starts: np.ndarray, height: int) -> Rows:
    cells = np.arange(first, first + len(rows.columns[0]))
    columns = np.searchsorted(column_starts, cells, side="right")
    to_end = column_starts[np.minimum(columns, len(column_starts) - 1)] - cells
    return Rows([number_ids(height - to_end + 1), number_ids(columns), *rows.columns], rows.lines)


def _checked(source: Source, rows: Rows, height: int, width: int) -> Rows:
    good = pa.repeat(True, len(rows.columns[0]))
    for column, bound in zip(rows.columns, (height, width), strict=False):
        is_number = pc.and_(pc.ascii_is_decimal(column), pc.less(pc.binary_length(column), 19))
        numbers = pc.if_else(is_number, column, "0").cast(pa.int64())
        good = pc.and_(good, pc.and_(pc.greater(numbers, 0), pc.less_equal(numbers, bound)))
    for column in rows.columns[2:]:
        values = pc.if_else(pc.match_substring_regex(column, _VALUE), column, "nan").cast(pa.float64())
        good = pc.and_(good, pc.or_(pc.is_finite(values), pc.match_substring_regex(column, _NOT_FINITE)))
    bad = pc.invert(good)
    for row in pc.indices_nonzero(bad).to_pylist():
        entry = shown(" ".join(column[row].as_py() for column in rows.columns))
        source.reject(f"{entry} is not an entry of a {height} by {width} matrix counted from 1.", rows.lines()[row])
    return without(rows, bad)


def _with_nulls(source: Source, rows: Rows) -> Rows:
    """An entry of NaN is an edge without that value."""
    columns = rows.columns[:2]
    for column in rows.columns[2:]:
        columns.append(pc.if_else(pc.match_substring(column, "na", ignore_case=True), NO_TEXT, column))
        source.drop("values such as NA among numbers or dates", columns[-1].null_count)
    return Rows(columns, rows.lines)


def _edges(
    rows: Rows, prefixes: tuple[str, str], is_dense: bool, is_skew: bool, are_doubles: bool
) -> Iterator[EdgeBatch]:
    if is_dense:
        zeros = [pc.equal(column.cast(pa.float64()), 0).fill_null(False) for column in rows.columns[2:]]
        rows = without(rows, pc.and_(zeros[0], zeros[-1]))
    sources, targets = (number_ids(rows.columns[end].cast(pa.int64()), prefixes[end]) for end in (0, 1))
    values = {name: json_numbers(c) for name, c in zip(("weight", "imaginary"), rows.columns[2:], strict=False)}
    values = {name: as_floats(column) for name, column in values.items()} if are_doubles else values
    yield EdgeBatch(sources, targets, None, json_objects(values))
    if is_skew:
        negated = {n: pc.replace_substring(pc.utf8_replace_slice(c, 0, 0, "-"), "--", "") for n, c in values.items()}
        yield EdgeBatch(targets, sources, None, json_objects(negated))
