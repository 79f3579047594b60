"""The one route from a table's rows to batches, whether they lie in text, in Parquet or in PostgreSQL."""

from abc import ABC, abstractmethod
from collections.abc import Generator, Iterator, Sequence, Set
from contextlib import closing

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.cells.column_types import ColumnType, settle_types
from motifbase.formats.input.source import Origin
from motifbase.formats.json_columns import json_objects, without_blanks
from motifbase.formats.label_columns import are_lists, split_labels
from motifbase.formats.readers.tables.columns.names import Heading, heading
from motifbase.formats.readers.tables.columns.pairs import find_ends
from motifbase.formats.readers.tables.columns.roles import find_roles
from motifbase.formats.readers.tables.columns.spaces import Spaces, settle_spaces
from motifbase.formats.readers.tables.columns.unfit_rows import rows_without_ids
from motifbase.formats.readers.tables.text.rows import Rows, without
from motifbase.model.importing import Batch, EdgeBatch, VertexBatch
from motifbase.model.prefetching import prefetched


def read_together(tables: Sequence["Table"]) -> Iterator[Batch]:
    """The tables of one import share their id spaces, and columns of one name share a type."""
    ends = {row[end] for table in tables for end in find_ends(table.names) or () for row in table.sample}
    for table in tables:
        with table.origin.unless_spare():
            table.assign_roles(ends)
    tables = [table for table in tables if not table.origin.left_out]
    has_spaces = any(table.roles.space_columns or any(table.spaces.names) for table in tables)
    types: dict[object, ColumnType] = {}
    for table in tables:
        table.assign_types(types, keeps_id=has_spaces)
        table.survey()
    settle_types(types.values())
    settle_spaces([table.spaces for table in tables])
    for table in sorted(tables, key=lambda table: table.roles.lists_edges):
        table.origin.begin()
        yield from table.batches()


class Table(ABC):
    """A subclass only fetches cells. `sample` holds the first rows as text."""

    has_header = True
    # Whether its columns have types of their own, and whether we wrote it
    is_typed, is_export = True, False

    def __init__(self, origin: Origin, names: list[str], sample: list[list[str]]) -> None:
        self.origin, self.names, self.sample = origin, names, sample
        # Of the properties that come as text
        self.types: dict[int, ColumnType] = {}

    @abstractmethod
    def holds_text(self, index: int) -> bool:
        """Whether a property's cells have yet to be given a type."""

    @abstractmethod
    def texts(self, wanted: list[int]) -> Generator[Rows, None, None]:
        """Just those columns, for a first look."""

    @abstractmethod
    def rows(self) -> Iterator[Rows]:
        """Every column: as JSON if it `is_json`, and else as text. A vertex's labels may be lists."""

    def is_json(self, index: int) -> bool:
        return index in self.roles.properties and index not in self.types

    def assign_roles(self, other_ends: Set[str]) -> None:
        self.roles = find_roles(
            self.origin, self.names, self.has_header, self.sample, is_export=self.is_export, other_ends=other_ends
        )
        self.spaces = Spaces(self.origin, self.names, self.roles)

    def assign_types(self, shared: dict[object, ColumnType], keeps_id: bool) -> None:
        """Where ids start with their space, a column `id` is a property too, as LDBC's queries expect."""
        roles, key = self.roles, self.roles.keys[0]
        keeps_id = keeps_id and not roles.lists_edges and self.names[key] == "id"
        if keeps_id and Heading("id") not in roles.properties.values():
            roles.properties = {key: Heading("id")} | roles.properties
        for index, column in roles.properties.items():
            if self.holds_text(index):
                sharers = self if index == key else (roles.lists_edges, self.is_typed)
                kind = ColumnType(column, self.origin.options, is_text=self.is_typed)
                self.types[index] = shared.setdefault((sharers, column), kind)

    def survey(self) -> None:
        """Look at every cell before any is converted, so that no column changes its type half-way."""
        spaces, undecided = self.roles.space_columns, {i: kind for i, kind in self.types.items() if kind.is_open}
        if not (wanted := [*spaces, *undecided]):
            return
        with closing(self.texts(wanted)) as reading, closing(prefetched(reading)) as coming:
            for columns, lines in coming:
                for index, cells in zip(wanted, columns, strict=True):
                    if index in spaces:
                        self.spaces.listed.update(cells.unique().drop_null().to_pylist())
                    elif undecided[index].is_open:
                        undecided[index].observe(cells, self.origin, lines)
                if not (spaces or any(kind.is_open for kind in undecided.values())):
                    break

    def batches(self) -> Iterator[Batch]:
        return (batch for rows in self.rows() for batch in self.batches_of(self.with_ids(self.origin, rows)))

    def with_ids(self, origin: Origin, rows: Rows) -> Rows:
        unfit = rows_without_ids(origin, self.roles, rows.columns.__getitem__, lambda row: rows.lines()[row])
        return rows if unfit is None else without(rows, unfit)

    def are_undirected(self, rows: Rows) -> pa.Array | bool:
        return self.origin.directed is False

    def batches_of(self, rows: Rows) -> Iterator[Batch]:
        if self.origin.mirroring:
            loops = pc.equal(rows.columns[self.roles.keys[0]], rows.columns[self.roles.keys[-1]])
            rows = without(rows, pc.or_(loops, pc.invert(self.are_undirected(rows))))
        for start in range(0, len(rows.columns[0]), step := self.roles.rows_a_batch):
            yield self._batch([column[start : start + step] for column in rows.columns])

    def _batch(self, columns: list[pa.Array]) -> Batch:
        roles = self.roles
        ids = self.spaces.ids([columns[key] for key in roles.keys], [columns[index] for index in roles.space_columns])
        labels = self.spaces.labels(len(ids[0])) if roles.label is None else columns[roles.label]
        if roles.label is not None and not are_lists(labels):
            are_several = not roles.lists_edges and heading(self.names[roles.label]).kind == "label"
            labels = split_labels(without_blanks(labels)) if are_several else without_blanks(labels)
        values = dict(enumerate(columns)) | {i: kind.to_json(columns[i], self.origin) for i, kind in self.types.items()}
        properties = json_objects({column.name: values[index] for index, column in roles.properties.items()})
        if not roles.lists_edges:
            return VertexBatch(ids[0], labels, properties)
        sources, targets = reversed(ids) if self.origin.mirroring else ids
        return EdgeBatch(sources, targets, labels, properties)
