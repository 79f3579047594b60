"""Turns the user's own PostgreSQL tables into batches. Columns play the roles that they would in a file."""

import json
from collections.abc import Iterator, Sequence
from contextlib import closing
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.collector import HEARTBEAT
from motifbase.formats.input.source import Origin
from motifbase.formats.json_columns import as_doubles, as_floats, check_digits, json_objects, without_blanks
from motifbase.formats.readers.tables.columns.roles import find_roles
from motifbase.formats.readers.tables.columns.spaces import Spaces, settle_spaces
from motifbase.formats.readers.tables.columns.unfit_rows import rows_without_ids
from motifbase.formats.readers.tables.text.layout import SAMPLE_ROWS
from motifbase.formats.readers.tables.typed import TextTypes, naming_the_column, with_plain_type
from motifbase.formats.values import to_json
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import Batch, EdgeBatch, ImportOptions, ImportReport, VertexBatch
from motifbase.storage.ingest.user_table import Column, UserTable, reading_from

_FILE_OPTIONS = ("format", "header", "delimiter", "encoding", "namespaces", "include", "collection")
_NOT_FINITE = {"NaN": None, "Infinity": float("inf"), "-Infinity": float("-inf")}


def read_tables(
    url: str, edge_tables: Sequence[str], vertex_tables: Sequence[str], options: ImportOptions, report: ImportReport
) -> Iterator[Batch]:
    for option in _FILE_OPTIONS:
        if getattr(options, option) != getattr(ImportOptions, option):
            raise InvalidInput(f"`{option}` applies to files, not to a table. Leave it out.")
    report.options, report.format = options, "table"
    report.directed = options.directed is not False
    report.multigraph = options.multigraph
    with reading_from(url) as connection:
        tables, texts = [], TextTypes()
        for part, names in (("vertices", vertex_tables), ("edges", edge_tables)):
            # A table that is named twice is read once.
            for found in {(each := UserTable(connection, name)).identity: each for name in names}.values():
                tables.append(_Table(found, Origin.of_table(found.name, part, options, report), texts))
                yield from tables[-1].survey()
        texts.settle()
        settle_spaces([table.spaces for table in tables])
        # A view has no estimate.
        read, estimate = 0, sum(max(0, table.table.estimated_rows) for table in tables)
        for table in tables:
            for batch in table.batches():
                read += len(batch[0])
                report.read_share = min(1.0, read / estimate) if estimate else 0.0
                yield batch


class _Table:
    def __init__(self, table: UserTable, origin: Origin, texts: TextTypes) -> None:
        self.table, self._origin = table, origin
        if not (names := [column.name for column in table.columns]):
            raise origin.error("The table has no columns.")
        origin.detected["format"] = "table"
        origin.report.detected.append(origin.detected)
        self._roles = roles = with_plain_type(find_roles(origin, names, True, table.sample(SAMPLE_ROWS)), names)
        origin.detected["properties"] = [heading.name for heading in roles.properties.values()]
        self.spaces = Spaces(origin, names, roles)
        columns = {index: table.columns[index] for index in roles.properties}
        self._texts = {
            index: texts.of(origin, roles, index)
            for index, column in columns.items()
            if column.kind == "text" and not column.is_array
        }
        # A numeric without decimal places in any row holds integers.
        self._doubles = {
            index
            for index, column in columns.items()
            if column.kind == "float"
            or (
                column.kind == "numeric" and (table.has_fractions(column) if column.scale is None else column.scale > 0)
            )
        }

    def survey(self) -> Iterator[Batch]:
        if not (wanted := [*self._texts, *self._roles.space_columns]):
            return
        with closing(self.table.batches([self.table.columns[index].text for index in wanted])) as batches:
            for columns in batches:
                for index, cells in zip(wanted, columns, strict=True):
                    if index not in self._texts:
                        self.spaces.listed.update(cells.unique().drop_null().to_pylist())
                    elif self._texts[index].is_open:
                        self._texts[index].observe(cells, self._origin)
                if not (self._roles.space_columns or any(kind.is_open for kind in self._texts.values())):
                    break
                yield HEARTBEAT

    def batches(self) -> Iterator[Batch]:
        roles, columns = self._roles, self.table.columns
        named = [*roles.keys, *roles.space_columns, *([] if roles.label is None else [roles.label])]
        wanted = [*(columns[index].text for index in named), *(columns[index].value for index in roles.properties)]
        self._origin.begin()
        for found in self.table.batches(wanted, roles.rows_a_batch):
            names = dict(zip(named, map(without_blanks, found), strict=False))
            yield self._batch(names, dict(zip(roles.properties, found[len(named) :], strict=True)))

    def _batch(self, names: dict[int, pa.Array], values: dict[int, pa.Array]) -> Batch:
        roles = self._roles
        if (unfit := rows_without_ids(self._origin, roles, (values | names).__getitem__, lambda _: None)) is not None:
            names, values = ({i: cells.filter(pc.invert(unfit)) for i, cells in of.items()} for of in (names, values))
        ids = self.spaces.ids([names[key] for key in roles.keys], [names[index] for index in roles.space_columns])
        labels = self.spaces.labels(len(ids[0])) if roles.label is None else names[roles.label]
        members = {}
        for index, heading in roles.properties.items():
            with naming_the_column(self._origin, heading.name):
                members[heading.name] = self._as_json(index, values[index])
        fields = [*ids, labels, json_objects(members)]
        return EdgeBatch(*fields) if roles.lists_edges else VertexBatch(*fields)

    def _as_json(self, index: int, cells: pa.Array) -> pa.Array:
        column, are_doubles = self.table.columns[index], index in self._doubles
        if index in self._texts:
            return self._texts[index].to_json(cells, self._origin)
        if column.kind in ("float", "numeric") and not column.is_array:
            numbers = as_doubles(check_digits(cells) if column.scale else cells)
            return as_floats(numbers) if are_doubles else numbers
        if column.kind in ("plain", "text"):
            return cells
        # jsonb keeps more digits than a double does, and an array of doubles prints 2.0 as 2.
        inexact = pc.match_substring_regex(cells, r"\.\d{8}|\d{8}\." if column.kind == "other" else "").fill_null(False)
        respelt = [to_json(_nested(text, column, are_doubles)) for text in cells.filter(inexact).to_pylist()]
        return pc.replace_with_mask(cells, inexact, pa.array(respelt, cells.type))


def _nested(text: str, column: Column, are_doubles: bool) -> Any:
    def number(item: Any) -> Any:
        if isinstance(item, list):
            return list(map(number, item))
        if column.scale and isinstance(item, Decimal):
            check_digits(pa.array([str(item)]))
        return _NOT_FINITE.get(item) if not isinstance(item, int | Decimal) else float(item) if are_doubles else item

    return json.loads(text) if column.kind == "other" else number(json.loads(text, parse_float=Decimal))
