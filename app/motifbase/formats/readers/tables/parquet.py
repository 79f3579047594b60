"""Edge and vertex tables in Parquet. A fault's `line` is the row's number."""

import json
from collections.abc import Generator, Iterator, Set
from contextlib import closing, contextmanager
from decimal import Decimal
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from motifbase.formats.input.source import Source, shown
from motifbase.formats.json_columns import as_doubles, as_floats, check_digits, json_doubles, json_strings, with_nul
from motifbase.formats.label_columns import LISTS, with_items
from motifbase.formats.python_values import Time, duration_text, number_of, time_text
from motifbase.formats.readers.tables.table import Table
from motifbase.formats.readers.tables.text.layout import SAMPLE_ROWS
from motifbase.formats.readers.tables.text.rows import Rows
from motifbase.formats.values import DECODER, check_value, to_json
from motifbase.model.prefetching import prefetched

# Holds an exported graph's `directed` and `multigraph`, and as `mixed` the columns whose whole numbers were integers
METADATA_KEY = b"motifbase"

_BATCH_ROWS, _BATCH_BYTES = 100_000, 16 << 20
_FAULTS = (pa.ArrowException, OSError, ValueError, OverflowError, RecursionError)
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1}


@contextmanager
def opened(source: Source) -> Iterator[pq.ParquetFile]:
    with source.seekable() as raw:
        try:
            yield pq.ParquetFile(raw, arrow_extensions_enabled=True, buffer_size=1 << 20, pre_buffer=False)
        except _FAULTS as fault:
            raise source.error(f"The Parquet file is truncated, damaged or unreadable: {str(fault)[:200]}") from None


def checked_rows(source: Source, file: pq.ParquetFile, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
    """A reading of all columns counts as progress."""
    first = next(file.iter_batches(100, columns=columns, use_threads=False), pa.record_batch([]))
    first.validate(full=True)
    row_bytes = sum(max(8, _decoded(values).nbytes // len(values)) for values in first.columns if len(values))
    size, step = 0, min(_BATCH_ROWS, 1 + _BATCH_BYTES // (1 + row_bytes))
    for rows in file.iter_batches(step, columns=columns, use_threads=False):
        # Runs of one value take next to no room in the file.
        source.check_unpacked(size := size + rows.nbytes)
        rows.validate(full=True)
        yield rows
        if not (columns or source.compression):
            source.advance(len(rows) / max(1, file.metadata.num_rows))


def export_notes(schema: pa.Schema) -> dict[str, Any] | None:
    """None unless we wrote the file."""
    said = json.loads((schema.metadata or {}).get(METADATA_KEY, "null"))
    return said if isinstance(said, dict) and isinstance(said.setdefault("mixed", []), list) else None


class ParquetTable(Table):
    origin: Source

    def __init__(self, source: Source) -> None:
        with opened(source) as file:
            schema, groups = file.schema_arrow, range(file.num_row_groups)
            source.check_unpacked(sum(file.metadata.row_group(group).total_byte_size for group in groups))
            if not schema.names:
                raise source.error("The Parquet file has no columns.")
            check_value(schema.names, source.limits)
            super().__init__(source, schema.names, _sample(file))
            self._kinds, self._notes = schema.types, export_notes(schema)
        if said := self._notes:
            self.is_export = True
            source.directed, source.multigraph = said.get("directed") is not False, said.get("multigraph") is True

    def assign_roles(self, other_ends: Set[str]) -> None:
        super().assign_roles(other_ends)
        roles, detected = self.roles, self.origin.detected
        lists = [i for i in roles.properties if self.names[i] == "labels" and _lists_texts(self._kinds[i])]
        if lists and not roles.lists_edges and roles.label is None and self.origin.options.vertex_label is None:
            roles.label, detected["label"] = lists[0], roles.properties.pop(lists[0]).name
        detected["properties"] = {column.name: str(self._kinds[i]) for i, column in roles.properties.items()}

    def holds_text(self, index: int) -> bool:
        kind = self._kinds[index]
        if index in self.roles.keys:
            return not pa.types.is_integer(kind)
        needs_zone = bool(self.roles.properties[index].zone) and pa.types.is_timestamp(kind)
        return not self.is_export and (_is_text(kind) or needs_zone)

    def texts(self, wanted: list[int]) -> Generator[Rows, None, None]:
        return self._read(wanted)

    def rows(self) -> Iterator[Rows]:
        return self._read(None)

    def _read(self, wanted: list[int] | None) -> Generator[Rows, None, None]:
        first, indices = 1, wanted or range(len(self.names))
        # A name that repeats chooses all its columns.
        names = [self.names[index] for index in wanted] if wanted and len(set(self.names)) == len(self.names) else None
        with opened(self.origin) as file, closing(prefetched(checked_rows(self.origin, file, names))) as coming:
            for rows in coming:
                cells = [self._cells(index, rows[self.names[index] if names else index], first) for index in indices]
                yield Rows(cells, partial(range, first, first := first + len(rows)))

    def _cells(self, index: int, values: pa.Array, first_row: int) -> pa.Array:
        source, roles, name = self.origin, self.roles, self.names[index]
        if self.is_json(index):
            with source.placing(f"In the column {shown(name)}: "):
                return as_json(source, name, values, self._notes)
        if index not in (*roles.keys, *roles.space_columns, roles.label, *self.types):
            return pa.nulls(len(values), pa.string())
        if index == roles.label and not roles.lists_edges and _lists_texts(values.type):
            lists = values.cast(LISTS)
            return with_items(lists, lists.values.fill_null(""))
        if pa.types.is_nested(values.type):
            raise source.error(f"The column {shown(name)} is nested, so it cannot be an id or label.")
        texts = _as_text(values)
        for row in with_nul(texts)[:1].tolist():
            raise source.error(f"The character U+0000 cannot be stored; remove it from {shown(name)}.", first_row + row)
        return texts


def as_json(source: Source, name: str, values: pa.Array, notes: dict[str, Any] | None) -> pa.Array:
    """A property's column. `notes` are those of an export."""
    values = _decoded(values)
    if pa.types.is_floating(kind := values.type):
        wants_integers = notes and name in notes["mixed"]
        return as_doubles(_as_text(values)) if wants_integers else json_doubles(_without_nan(values))
    if pa.types.is_decimal(kind) and kind.scale > 0:
        return as_floats(as_doubles(check_digits(values.cast(pa.string()))))
    if pa.types.is_integer(kind) or pa.types.is_boolean(kind) or pa.types.is_decimal(kind):
        return values.cast(pa.string())
    if "timestamp" in str(kind):
        example = "2024-01-31T09:30:00" + "+00:00, in UTC" * ("tz=" in str(kind))
        source.note(f"Timestamps are stored as ISO 8601 text that sorts by time, such as {example}.")
    if _is_text(kind) or pa.types.is_temporal(kind):
        texts = _as_text(values)
        check_value(texts.take(with_nul(texts)).to_pylist(), source.limits)
        return json_strings(texts)
    cells = values.to_pylist(maps_as_pydicts="lossy")
    items = [DECODER.decode(cell or "null") for cell in cells] if isinstance(kind, pa.JsonType) else _plain(cells)
    check_value(items, source.limits)
    # An export tells a property that is null from a missing one.
    given = cells if notes else items
    return pa.array(
        [None if each is None else to_json(item) for each, item in zip(given, items, strict=True)], pa.string()
    )


def _sample(file: pq.ParquetFile) -> list[list[str]]:
    def cells(values: pa.Array) -> list[str]:
        try:
            return [text[:200] for text in _as_text(values).fill_null("").to_pylist()]
        except _FAULTS:
            return [""] * len(values)

    rows = next(file.iter_batches(SAMPLE_ROWS, use_threads=False), None)
    if rows is None:
        return []
    rows.validate(full=True)
    return [list(row) for row in zip(*map(cells, rows.columns), strict=True)]


def _decoded(values: pa.Array) -> pa.Array:
    return values.dictionary_decode() if pa.types.is_dictionary(values.type) else values


def _is_text(kind: pa.DataType) -> bool:
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    return kind in (pa.string(), pa.large_string(), pa.string_view())


def _lists_texts(kind: pa.DataType) -> bool:
    return (pa.types.is_list(kind) or pa.types.is_large_list(kind)) and _is_text(kind.value_type)


def _without_nan(values: pa.Array) -> pa.Array:
    if not pa.types.is_floating(values.type):
        return values
    values = values.cast(pa.float32()) if values.type == pa.float16() else values
    return pc.if_else(pc.is_nan(values), pa.scalar(None, values.type), values)


def _as_text(values: pa.Array) -> pa.Array:
    """A whole double has no point. A time is in ISO 8601, without the zeros that end a fraction."""
    if pa.types.is_floating(kind := values.type):
        values = _without_nan(values)
        is_whole = pc.and_(pc.equal(pc.floor(values), values), pc.less(pc.abs(values), 1e15))
        return pc.if_else(is_whole, values.cast(pa.int64(), safe=False).cast(pa.string()), values.cast(pa.string()))
    if pa.types.is_duration(kind):
        counts, unit = values.cast(pa.int64()).to_pylist(), _NANOSECONDS[kind.unit]
        return pa.array([None if count is None else duration_text(count * unit) for count in counts], pa.string())
    if isinstance(kind, pa.JsonType):
        items = (DECODER.decode(text or "null") for text in values.to_pylist())
        return pa.array([None if item is None else str(item) for item in items], pa.string())
    if not (pa.types.is_timestamp(kind) or pa.types.is_time(kind)):
        return values.cast(pa.string())
    is_zoned = pa.types.is_timestamp(kind) and kind.tz is not None
    texts = (values.cast(pa.timestamp(kind.unit)) if is_zoned else values).cast(pa.string())
    texts = pc.replace_substring(pc.replace_substring_regex(texts, r"\.0+$|(\.\d*[1-9])0+$", r"\1"), " ", "T")
    # Unlike Z, this sorts before the point of a fraction.
    return pc.binary_join_element_wise(texts, "+00:00", "") if is_zoned else texts


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Decimal):
        check_digits(pa.array([f"{value:f}"]))
        return number_of(value)
    if isinstance(value, float):
        return value if value == value else None
    if isinstance(value, Time):
        return time_text(value)
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace").replace("\0", "\\x00")
    return value if value is None or isinstance(value, str | int) else str(value)
