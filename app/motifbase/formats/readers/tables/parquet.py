"""Edge and vertex tables in Parquet. A fault's `line` is the row's number."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from decimal import Decimal
from functools import cache
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from motifbase.formats.input.collector import HEARTBEAT
from motifbase.formats.input.source import Source, shown
from motifbase.formats.json_columns import (
    as_doubles,
    as_floats,
    check_digits,
    json_doubles,
    json_objects,
    json_strings,
    without_blanks,
)
from motifbase.formats.label_columns import LISTS, split_labels, with_items
from motifbase.formats.python_values import Time, duration_text, number_of, time_text
from motifbase.formats.readers.tables.columns.names import heading
from motifbase.formats.readers.tables.columns.roles import find_roles
from motifbase.formats.readers.tables.columns.spaces import Spaces, settle_spaces
from motifbase.formats.readers.tables.columns.unfit_rows import rows_without_ids
from motifbase.formats.readers.tables.text.column_types import ColumnType
from motifbase.formats.readers.tables.text.layout import SAMPLE_ROWS
from motifbase.formats.readers.tables.typed import TextTypes, naming_the_column, with_plain_type
from motifbase.formats.values import DECODER, check_value, to_json
from motifbase.model.importing import Batch, EdgeBatch, VertexBatch

# Holds an exported graph's `directed` and `multigraph`, and as `mixed` the columns whose whole numbers were integers
METADATA_KEY = b"motifbase"
BATCH_ROWS = 100_000

_FAULTS = (pa.ArrowException, OSError, ValueError, OverflowError, RecursionError)
_NANOSECONDS = {"s": 10**9, "ms": 10**6, "us": 1000, "ns": 1}


def read_all(sources: list[Source]) -> Iterator[Batch]:
    tables, texts = [], TextTypes()
    for source in sources:
        with source.unless_spare(), opened(source) as file:
            tables.append(_Table(source, file, texts))
            yield from tables[-1].survey(file)
        yield HEARTBEAT
    texts.settle()
    settle_spaces([table.spaces for table in tables])
    for table in tables:
        table.source.begin()
        with opened(table.source) as file:
            yield from table.batches(file)


@contextmanager
def opened(source: Source) -> Iterator[pq.ParquetFile]:
    with source.seekable() as raw:
        try:
            yield pq.ParquetFile(raw, arrow_extensions_enabled=True, buffer_size=1 << 20, pre_buffer=False)
        except _FAULTS as fault:
            raise source.error(f"The Parquet file is truncated, damaged or unreadable: {str(fault)[:200]}") from None


class _Table:
    def __init__(self, source: Source, file: pq.ParquetFile, texts: TextTypes) -> None:
        self.source, schema, groups = source, file.schema_arrow, range(file.num_row_groups)
        source.check_unpacked(sum(file.metadata.row_group(group).total_byte_size for group in groups))
        if not schema.names:
            raise source.error("The Parquet file has no columns.")
        check_value(schema.names, source.limits)
        said = json.loads((schema.metadata or {}).get(METADATA_KEY, "null"))
        if is_export := isinstance(said, dict):
            source.directed, source.multigraph = said.get("directed") is not False, said.get("multigraph") is True
        self._mixed = said["mixed"] if is_export and isinstance(said.get("mixed"), list) else []
        roles = find_roles(source, schema.names, True, _sample(file), is_export=is_export)
        roles = with_plain_type(roles, schema.names)
        lists = [i for i in roles.properties if schema.names[i] == "labels" and _lists_texts(schema.types[i])]
        if lists and not roles.lists_edges and roles.label is None and source.options.vertex_label is None:
            others = {index: column for index, column in roles.properties.items() if index != lists[0]}
            roles = replace(roles, label=lists[0], properties=others)
            source.detected["label"] = "labels"
        source.detected["properties"] = {column.name: str(schema.types[i]) for i, column in roles.properties.items()}
        self.roles, self.spaces = roles, Spaces(source, schema.names, roles)
        self._texts: dict[int, ColumnType] = {
            index: texts.of(source, roles, index)
            for index, column in roles.properties.items()
            if not is_export
            and (_is_text(kind := schema.types[index]) or (column.zone and pa.types.is_timestamp(kind)))
        }

    def survey(self, file: pq.ParquetFile) -> Iterator[Batch]:
        names = file.schema_arrow.names
        for index in self.roles.space_columns:
            self.spaces.listed.update(file.read([names[index]])[0].unique().drop_null().cast(pa.string()).to_pylist())
        for index, kind in self._texts.items():
            for rows in self._rows(file, [names[index]]):
                if not kind.is_open:
                    break
                for cells in rows.columns:
                    kind.observe(_as_text(cells), self.source)
                yield HEARTBEAT

    def batches(self, file: pq.ParquetFile) -> Iterator[Batch]:
        source, row, share = self.source, 1, self.source.report.read_share
        for rows in self._rows(file):
            yield self._batch(rows, row)
            row += len(rows)
            if not source.compression:
                source.report.read_share = share + source.share_of_import * min(1, row / max(1, file.metadata.num_rows))

    def _rows(self, file: pq.ParquetFile, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
        size = 0
        for rows in file.iter_batches(min(BATCH_ROWS, self.roles.rows_a_batch), columns=columns, use_threads=False):
            # Runs of one value take next to no room in the file.
            self.source.check_unpacked(size := size + rows.nbytes)
            rows.validate(full=True)
            yield rows

    def _batch(self, rows: pa.RecordBatch, first_row: int) -> Batch:
        source, roles, names = self.source, self.roles, rows.schema.names

        @cache
        def text(index: int) -> pa.Array:
            if pa.types.is_nested(rows[index].type):
                if index in roles.properties and index not in roles.keys:
                    return pa.nulls(len(rows), pa.string())
                raise source.error(f"The column {shown(names[index])} is nested, so it cannot be an id or label.")
            texts = without_blanks(_as_text(rows[index]))
            if (row := pc.index(pc.match_substring(texts, "\0"), True).as_py()) >= 0:
                raise source.error("The character U+0000 cannot be stored; remove it.", first_row + row)
            return texts

        def labels(index: int) -> pa.Array:
            if roles.lists_edges:
                return text(index)
            if _lists_texts(rows[index].type):
                lists = rows[index].cast(LISTS)
                return with_items(lists, lists.values.fill_null(""))
            return split_labels(text(index)) if heading(names[index]).kind == "label" else text(index)

        unfit = rows_without_ids(source, roles, text, lambda row: first_row + row)
        ids = self.spaces.ids([text(key) for key in roles.keys], [text(index) for index in roles.space_columns])
        members = {}
        for index, column in roles.properties.items():
            with naming_the_column(source, column.name):
                members[column.name] = self._as_json(index, rows[index], names[index] in self._mixed)
        label = self.spaces.labels(len(rows)) if roles.label is None else labels(roles.label)
        columns = [*ids, label, json_objects(members)]
        if unfit is not None:
            columns = [None if column is None else column.filter(pc.invert(unfit)) for column in columns]
        return EdgeBatch(*columns) if roles.lists_edges else VertexBatch(*columns)

    def _as_json(self, index: int, values: pa.Array, wants_integers: bool) -> pa.Array:
        source, values = self.source, values.dictionary_decode() if pa.types.is_dictionary(values.type) else values
        if pa.types.is_floating(kind := values.type):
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
            check_value(texts.filter(pc.match_substring(texts, "\0")).to_pylist(), source.limits)
            return self._texts[index].to_json(texts, source) if index in self._texts else json_strings(texts)
        decode = DECODER.decode if isinstance(kind, pa.JsonType) else _plain
        items = [None if item is None else decode(item) for item in values.to_pylist(maps_as_pydicts="lossy")]
        check_value(items, source.limits)
        return pa.array([None if item is None else to_json(item) for item in items], pa.string())


def _sample(file: pq.ParquetFile) -> list[list[str]]:
    def cells(values: pa.Array) -> list[str]:
        if pa.types.is_nested(values.type):
            return [""] * len(values)
        try:
            return [text[:200] for text in _as_text(values).fill_null("").to_pylist()]
        except _FAULTS:
            return [""] * len(values)

    rows = next(file.iter_batches(SAMPLE_ROWS, use_threads=False), None)
    if rows is None:
        return []
    rows.validate(full=True)
    return [list(row) for row in zip(*map(cells, rows.columns), strict=True)]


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
