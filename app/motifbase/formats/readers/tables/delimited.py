"""Edge lists and vertex tables in delimited text, from CSV and SNAP to the files of graph databases."""

import re
from collections.abc import Generator, Iterator, Set
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.source import Origin, Source, shown
from motifbase.formats.json_columns import json_lists, json_objects
from motifbase.formats.readers.adjacency import lists, matrix, sif
from motifbase.formats.readers.tables import networkx_edges
from motifbase.formats.readers.tables.columns.pairs import ldbc_spaces
from motifbase.formats.readers.tables.columns.values import DIRECTIONS
from motifbase.formats.readers.tables.shapes import other_format
from motifbase.formats.readers.tables.table import Table
from motifbase.formats.readers.tables.text.header import check_first_row
from motifbase.formats.readers.tables.text.header_files import find_header_files
from motifbase.formats.readers.tables.text.layout import Layout, Start, find_layout, find_start, konect_kind
from motifbase.formats.readers.tables.text.records import MOST_COLUMNS
from motifbase.formats.readers.tables.text.rows import Rows, read_rows, without
from motifbase.formats.readers.tables.transposed import rows_of_ends
from motifbase.formats.spreadsheet_guard import unguarded
from motifbase.model.importing import Batch, EdgeBatch, VertexBatch
from motifbase.model.messages import hinted

_OTHER_READERS = {"matrix": matrix.read, "adjlist": lists.read, "sif": sif.read}
# Filling in more would let a small file take any amount of memory.
_MOST_OMITTED_FIELDS = 32


def tables_among(sources: list[Source]) -> Generator[Batch, None, list[Table]]:
    """Text that turns out to have another shape is read at once."""
    starts: dict[Source, Start] = {}
    for source in sources:
        if networkx_edges.recognises(source):
            source.begin()
            yield from networkx_edges.read(source)
        elif (start := find_start(source)).rows:
            starts[source] = start
        elif source.is_alone:
            raise source.error("The file has no rows, only comments or blank lines.")
    tables: list[Table] = []
    headers = find_header_files(starts)
    for source, start in starts.items():
        if source in headers.values():
            continue
        with source.unless_spare():
            if source not in headers and (ends := _transposed(source, start)):
                source.begin()
                yield from [] if source.mirroring else [EdgeBatch(*map(pa.array, ends))]
                continue
            given_names = starts[headers[source]].rows[0].cells if source in headers else None
            layout = find_layout(source, start, given_names)
            source.detected.update(delimiter=start.dialect.delimiter, first_line=layout.shape.first_line)
            if name := None if given_names else other_format(source, start, layout):
                source.detected["format"], source.part.kind = name, "graph" if name == "matrix" else "edges"
                source.begin()
                yield from _OTHER_READERS[name](source)
            elif list(map(bool, ldbc_spaces(layout.names))) == [True, False] and not source.is_alone:
                source.upload = replace(source.upload, part="vertices")
                tables.append(_ValueLists(source, layout))
            else:
                tables.append(_TextTable(source, layout))
    return tables


def _transposed(source: Source, start: Start) -> tuple[list[str], list[str]] | None:
    if len(start.rows) > 3 or not start.is_whole or source.has_given_roles:
        return None
    unbounded = replace(start.dialect, most_fields=source.limits.max_line_bytes)
    rows = [unbounded.split(row.text) if len(row.cells) > MOST_COLUMNS else row.cells for row in start.rows]
    return rows_of_ends(source, rows)


class _TextTable(Table):
    origin: Source
    is_typed = False

    def __init__(self, source: Source, layout: Layout) -> None:
        # An export always has a header.
        self._is_guarded = layout.has_header and not source.options.exact
        names = unguarded(pa.array(layout.names)).to_pylist() if self._is_guarded else layout.names
        super().__init__(source, names, layout.sample)
        self._layout, self._shape = layout, layout.shape
        self.has_header = source.detected["header"] = layout.has_header
        # Gephi's column of Directed and Undirected
        self._direction: int | None = None

    def holds_text(self, index: int) -> bool:
        return True

    def assign_roles(self, other_ends: Set[str]) -> None:
        super().assign_roles(other_ends)
        keys = self.roles.keys
        self._shape = replace(self._shape, least_width=max(max(keys) + 1, len(self.names) - _MOST_OMITTED_FIELDS))
        self.origin.drop("title rows", self._layout.title_rows)
        if not self.has_header and self.names[0] == "column_1":
            check_first_row(self.origin, self.sample, keys, self._shape.dialect)
        if self.roles.lists_edges:
            self._find_direction(self._layout.comments)

    def _find_direction(self, comments: list[str]) -> None:
        if kind := konect_kind(comments):
            self.origin.directed = kind == "asym"
            if kind == "bip":
                self.spaces.names = ["left", "right"]
        elif said := next(filter(None, (re.match(r"(?i)#\s*(un)?directed\b", line) for line in comments)), None):
            self.origin.directed = not said[1]
        if self.names[1] == ":IGNORE" and not self.has_header and self.sample[0][1] in ("-", "--"):
            self.origin.directed = False
        for index in (index for index in self.roles.properties if self.names[index].lower() == "type"):
            if set() < {row[index].lower() for row in self.sample} - {""} <= DIRECTIONS.keys():
                self._direction = index
                del self.roles.properties[index]
                break

    def texts(self, wanted: list[int]) -> Generator[Rows, None, None]:
        source = self.origin
        source.share_of_import /= 2
        quiet, share_before = source.unreported(), source.report.read_share
        for rows in read_rows(quiet, self._shape):
            columns, lines = self.with_ids(quiet, self._without_lone_ids(rows)[0])
            source.report.read_share = share_before + quiet.report.read_share
            yield Rows([columns[index] for index in wanted], lines)

    def rows(self) -> Iterator[Rows]:
        return read_rows(self.origin, self._shape)

    def batches(self) -> Iterator[Batch]:
        self.origin.detected["properties"] = {kind.heading.name: kind.name for kind in self.types.values()}
        for rows, lone_ids in map(self._without_lone_ids, self.rows()):
            if len(lone_ids):
                self.origin.note("Rows with one id declare a vertex.")
                yield VertexBatch(lone_ids)
            yield from self.batches_of(self._as_declared(self.with_ids(self.origin, rows)))

    def with_ids(self, origin: Origin, rows: Rows) -> Rows:
        columns, lines = super().with_ids(origin, rows)
        if self._is_guarded:
            words = dict.fromkeys(self.roles.keys, self.roles.no_ids)
            columns = [unguarded(cells, words.get(index, ())) for index, cells in enumerate(columns)]
        return Rows(columns, lines)

    def are_undirected(self, rows: Rows) -> pa.Array | bool:
        if self._direction is None:
            return super().are_undirected(rows)
        words = [word for word, directed in DIRECTIONS.items() if not directed]
        return pc.is_in(pc.ascii_lower(rows.columns[self._direction]), pa.array(words))

    def _without_lone_ids(self, rows: Rows) -> tuple[Rows, pa.Array]:
        """The Glasgow solver's files declare a vertex as `name,`. Elsewhere an empty end is a fault."""
        is_bare = self.roles.keys == (0, 1) and not self.has_header and self._shape.dialect.delimiter == ","
        if not (is_bare and self.sample[0][1:] == [""]):
            return rows, rows.columns[0][:0]
        lone = pc.equal(rows.columns[1], "")
        return without(rows, lone), rows.columns[0].filter(lone)

    def _as_declared(self, rows: Rows) -> Rows:
        """Those that keep to what the header says of their columns."""
        for index, kind in self.types.items():
            if (misfits := kind.misfits(rows.columns[index])) is not None:
                hint = hinted(" ({decimal} sets the decimal mark)") if kind.heading.kind in ("float", "double") else ""
                rows = self._rejecting(rows, misfits, index, f"is not of the type {kind.heading.kind}" + hint)
        if self._direction is not None:
            words = pc.ascii_lower(rows.columns[self._direction])
            self.origin.edge_directions.update(DIRECTIONS[w] for w in words.unique().to_pylist() if w in DIRECTIONS)
            unknown = pc.invert(pc.is_in(words, pa.array(["", *DIRECTIONS])))
            rows = self._rejecting(rows, unknown, self._direction, "is neither Directed nor Undirected")
        return rows

    def _rejecting(self, rows: Rows, bad: pa.Array, index: int, fault: str) -> Rows:
        for row in pc.indices_nonzero(bad).to_pylist():
            value = shown(rows.columns[index][row].as_py())
            self.origin.reject(f"{value} in the column {shown(self.names[index])} " + fault + ".", rows.lines()[row])
        return without(rows, bad)


class _ValueLists(_TextTable):
    """LDBC's `Person.id|email` has a row for each of a person's addresses."""

    def batches(self) -> Iterator[Batch]:
        parts = [self.with_ids(self.origin, rows).columns for rows in self.rows()]
        for index, kind in self.types.items() if parts else ():
            ids, cells = (pa.concat_arrays([part[column] for part in parts]) for column in (1 - index, index))
            table = pa.table({"id": ids, "value": kind.to_json(cells, self.origin)}).drop_null()
            for rows in table.group_by("id", use_threads=False).aggregate([("value", "list")]).to_batches():
                properties = json_objects({kind.heading.name: json_lists(rows["value_list"])})
                yield VertexBatch(self.spaces.ids([rows["id"]], [])[0], None, properties)
