"""Turns the user's own PostgreSQL tables into batches. Columns play the roles that they would in a file."""

import json
from collections.abc import Generator, Iterator, Sequence
from contextlib import closing
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from psycopg import sql

from motifbase.formats.input.file_labels import assign_labels, labelled
from motifbase.formats.input.source import Origin, shown
from motifbase.formats.json_columns import as_doubles, as_floats, check_digits
from motifbase.formats.readers.tables.table import Table, read_together
from motifbase.formats.readers.tables.text.layout import SAMPLE_ROWS
from motifbase.formats.readers.tables.text.rows import Rows
from motifbase.formats.values import to_json
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import Batch, ImportOptions, ImportReport
from motifbase.model.messages import option
from motifbase.storage.ingest.user_table import Column, UserTable, reading_from

_FILE_OPTIONS = ("format", "header", "delimiter", "encoding", "namespaces", "include", "collection")
_NOT_FINITE = {"NaN": None, "Infinity": float("inf"), "-Infinity": float("-inf")}


def read_tables(
    url: str, edge_tables: Sequence[str], vertex_tables: Sequence[str], options: ImportOptions, report: ImportReport
) -> Iterator[Batch]:
    for name in _FILE_OPTIONS:
        if getattr(options, name) != getattr(ImportOptions, name):
            raise InvalidInput(option(name) + " applies to files, not to a table. Leave it out.", "unsupported")
    report.options, report.format = options, "table"
    report.directed = options.directed is not False
    report.multigraph = options.multigraph
    with reading_from(url) as connection:
        tables = []
        for part, names in (("vertices", vertex_tables), ("edges", edge_tables)):
            # A table that is named twice is read once.
            for found in {(each := UserTable(connection, name)).identity: each for name in names}.values():
                tables.append(_Table(found, Origin.of_table(found.name, part, options, report)))
        # A view has no estimate.
        read, estimate = 0, sum(max(0, table.table.estimated_rows) for table in tables)
        assign_labels(origins := [table.origin for table in tables])
        for batch in labelled(read_together(tables), origins):
            read += len(batch[0])
            report.read_share = min(1.0, read / estimate) if estimate else 0.0
            yield batch


class _Table(Table):
    def __init__(self, table: UserTable, origin: Origin) -> None:
        if not table.columns:
            raise origin.error("The table has no columns.")
        super().__init__(origin, [column.name for column in table.columns], table.sample(SAMPLE_ROWS))
        self.table = table
        origin.detected["format"] = "table"
        origin.report.detected.append(origin.detected)

    def holds_text(self, index: int) -> bool:
        column = self.table.columns[index]
        if index in self.roles.keys:
            are_integers = column.kind == "plain" and all(row[index].lstrip("-").isdigit() for row in self.sample)
            return not are_integers
        return column.kind == "text" and not column.is_array

    def texts(self, wanted: list[int]) -> Generator[Rows, None, None]:
        return self._fetch([self.table.columns[index].text for index in wanted])

    def rows(self) -> Iterator[Rows]:
        self.origin.detected["properties"] = [heading.name for heading in self.roles.properties.values()]
        as_json = {index: column for index, column in enumerate(self.table.columns) if self.is_json(index)}
        doubles = {index for index, column in as_json.items() if self._holds_doubles(column)}
        wanted = [column.value if index in as_json else column.text for index, column in enumerate(self.table.columns)]
        for rows in self._fetch(wanted):
            for index, column in as_json.items():
                with self.origin.placing(f"In the column {shown(column.name)}: "):
                    rows.columns[index] = _as_json(column, rows.columns[index], index in doubles)
            yield rows

    def _fetch(self, wanted: list[sql.Composable]) -> Generator[Rows, None, None]:
        with closing(self.table.batches(wanted, self.roles.rows_a_batch)) as batches:
            for columns in batches:
                no_lines = [None] * len(columns[0])
                yield Rows(columns, no_lines.copy)

    def _holds_doubles(self, column: Column) -> bool:
        """A numeric without decimal places in any row holds integers."""
        if column.kind != "numeric":
            return column.kind == "float"
        return self.table.has_fractions(column) if column.scale is None else column.scale > 0


def _as_json(column: Column, cells: pa.Array, are_doubles: bool) -> pa.Array:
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
