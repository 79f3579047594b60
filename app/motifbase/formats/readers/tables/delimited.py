"""Edge lists and vertex tables in delimited text, from CSV and SNAP to the files of graph databases."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa
import pyarrow.compute as pc

from motifbase.formats.input.collector import HEARTBEAT
from motifbase.formats.input.source import Source, shown
from motifbase.formats.json_columns import json_lists, json_objects, without_blanks
from motifbase.formats.label_columns import split_labels
from motifbase.formats.readers.adjacency import lists, matrix, sif
from motifbase.formats.readers.tables import networkx_edges
from motifbase.formats.readers.tables.columns.names import Heading, heading
from motifbase.formats.readers.tables.columns.pairs import find_ends, ldbc_spaces
from motifbase.formats.readers.tables.columns.roles import DIRECTIONS, find_roles
from motifbase.formats.readers.tables.columns.spaces import Spaces, settle_spaces, table_name
from motifbase.formats.readers.tables.columns.unfit_rows import rows_without_ids
from motifbase.formats.readers.tables.shapes import other_format
from motifbase.formats.readers.tables.text.column_types import ColumnType
from motifbase.formats.readers.tables.text.header import check_first_row
from motifbase.formats.readers.tables.text.header_files import find_header_files
from motifbase.formats.readers.tables.text.layout import Layout, Start, find_layout, find_start, konect_kind
from motifbase.formats.readers.tables.text.records import MOST_COLUMNS
from motifbase.formats.readers.tables.text.rows import Rows, read_rows, without
from motifbase.formats.readers.tables.transposed import rows_of_ends
from motifbase.formats.spreadsheet_guard import unguarded
from motifbase.model.errors import InvalidInput
from motifbase.model.importing import Batch, EdgeBatch, VertexBatch

_OTHER_READERS = {"matrix": matrix.read, "adjlist": lists.read, "sif": sif.read}
# Filling in more would let a small file take any amount of memory.
_MOST_OMITTED_FIELDS = 32


def read_all(sources: list[Source]) -> Iterator[Batch]:
    """Tables are read together, since they share their id spaces and the types of their columns."""
    if sources[0].options.decimal not in (None, ".", ","):
        raise InvalidInput("`decimal` must be a point or a comma.")
    starts: dict[Source, Start] = {}
    for source in sources:
        if networkx_edges.recognises(source):
            source.begin()
            yield from networkx_edges.read(source)
        elif (start := find_start(source)).rows:
            starts[source] = start
        elif source.is_alone:
            raise source.error("The file has no rows, only comments or blank lines.")
    layouts: dict[Source, Layout] = {}
    headers = find_header_files(starts)
    for source, start in starts.items():
        if source in headers.values():
            continue
        with source.unless_spare():
            if source not in headers and (edges := _transposed(source, start)):
                source.begin()
                yield from [] if source.mirroring else [edges]
                continue
            given_names = starts[headers[source]].rows[0].cells if source in headers else None
            layout = find_layout(source, start, given_names)
            source.detected.update(delimiter=start.dialect.delimiter, first_line=layout.shape.first_line)
            if name := None if given_names else other_format(source, start, layout):
                source.detected["format"], source.part.kind = name, "graph" if name == "matrix" else "edges"
                source.begin()
                yield from _OTHER_READERS[name](source)
            else:
                layouts[source] = layout
        yield HEARTBEAT
    tables: list[_Table] = []
    types: dict[object, ColumnType] = {}
    ends = {row[end] for each in layouts.values() for end in find_ends(each.names) or () for row in each.sample}
    for source, layout in layouts.items():
        with source.unless_spare():
            tables.append(_Table(source, layout, types, ends))
        yield HEARTBEAT
    _check_mixture(tables)
    if any(table.roles.space_columns or any(table.spaces.names) for table in tables):
        for table in tables:
            table.keep_id(types)
    for table in tables:
        yield from table.survey()
    marks = {kind.decimal_mark for kind in types.values()}
    for table in tables:
        for kind in table.types.values():
            kind.settle(table.shape.dialect.delimiter, marks)
    settle_spaces([table.spaces for table in tables])
    for table in sorted(tables, key=lambda table: table.roles.lists_edges):
        table.source.begin()
        yield from table.value_lists() if table.lists_values else table.batches()


def _transposed(source: Source, start: Start) -> EdgeBatch | None:
    options = source.options
    if (
        len(start.rows) > 3
        or not start.is_whole
        or options.source
        or options.target
        or source.upload.part == "vertices"
    ):
        return None
    unbounded = replace(start.dialect, most_fields=source.limits.max_line_bytes)
    rows = [unbounded.split(row.text) if len(row.cells) > MOST_COLUMNS else row.cells for row in start.rows]
    if not (ends := rows_of_ends(source, rows)):
        return None
    source.note(
        "The two rows were read as the sources and the targets. If each is an edge, pass `source` and `target`."
    )
    return EdgeBatch(*map(pa.array, ends))


def _check_mixture(tables: list["_Table"]) -> None:
    """Beside the edges, an archive may hold other pairs, such as each vertex and its community."""
    bare = [t.source for t in tables if t.source.upload.archive and t.roles.lists_edges and not t.has_header]
    if len({(table_name(source), source.path.suffix) for source in bare}) > 1 and not bare[0].options.include:
        names = ", ".join(shown(source.path.name) for source in bare[:10])
        raise InvalidInput(f"Each of {names} may hold the edges. Choose among them with `include`; `*` takes all.")


class _Table:
    def __init__(self, source: Source, layout: Layout, types: dict[object, ColumnType], ends: set[str]) -> None:
        # An export always has a header.
        self.is_guarded = layout.has_header and not source.options.exact
        if self.is_guarded:
            layout = replace(layout, names=unguarded(pa.array(layout.names)).to_pylist())
        self.source, self.names, self.has_header = source, layout.names, layout.has_header
        source.detected["header"] = layout.has_header
        # LDBC's `Person.id|email` has a row for each of a person's addresses.
        self.lists_values = (
            len(self.names) == 2 and list(map(bool, ldbc_spaces(self.names))) == [True, False] and not source.is_alone
        )
        if self.lists_values:
            source.upload = replace(source.upload, part="vertices")
        self.roles = roles = find_roles(source, layout.names, layout.has_header, layout.sample, other_ends=ends)
        self.spaces = Spaces(source, layout.names, roles)
        self.shape = replace(layout.shape, least_width=max(max(roles.keys) + 1, len(self.names) - _MOST_OMITTED_FIELDS))
        self.types = {
            index: types.setdefault((roles.lists_edges, column), ColumnType(column, source.options))
            for index, column in roles.properties.items()
        }
        source.drop("title rows", layout.title_rows)
        if not layout.has_header and self.names[0] == "column_1":
            check_first_row(source, layout.sample, roles.keys, self.shape.dialect)
        # The Glasgow solver's files declare a vertex as `name,`. Elsewhere an empty end is a fault.
        is_bare = roles.keys == (0, 1) and not layout.has_header
        self.declares_vertices = is_bare and self.shape.dialect.delimiter == "," and layout.sample[0][1:] == [""]
        if roles.lists_edges:
            self._read_comments(layout.comments)
            if self.names[1] == ":IGNORE" and not layout.has_header and layout.sample[0][1] in ("-", "--"):
                source.directed = False

    def _read_comments(self, comments: list[str]) -> None:
        if kind := konect_kind(comments):
            self.source.directed = kind == "asym"
            if kind == "bip":
                self.spaces.names = ["left", "right"]
        elif said := next(filter(None, (re.match(r"(?i)#\s*(un)?directed\b", line) for line in comments)), None):
            self.source.directed = not said[1]

    def keep_id(self, types: dict[object, ColumnType]) -> None:
        """Where ids start with their space, a column `id` is a property too, as LDBC's queries expect."""
        key, column = self.roles.keys[0], Heading("id")
        if not self.roles.lists_edges and self.names[key] == "id" and column not in self.roles.properties.values():
            self.types = {key: types.setdefault((self, column), ColumnType(column, self.source.options))} | self.types

    def survey(self) -> Iterator[Batch]:
        """Look at every cell before any is converted, so that no column changes its type half-way."""
        if not (self.roles.space_columns or any(kind.is_open for kind in self.types.values())):
            return
        self.source.share_of_import /= 2
        quiet, share_before = self.source.unreported(), self.source.report.read_share
        for rows in read_rows(quiet, self.shape):
            rows = self._with_ids(quiet, rows)
            undecided = {index: kind for index, kind in self.types.items() if kind.is_open}
            if not (undecided or self.roles.space_columns):
                break
            for index in self.roles.space_columns:
                self.spaces.listed.update(rows.columns[index].unique().to_pylist())
            for index, kind in undecided.items():
                kind.observe(rows.columns[index], self.source, rows.lines)
            self.source.report.read_share = share_before + quiet.report.read_share
            yield HEARTBEAT

    def batches(self) -> Iterator[Batch]:
        self.source.detected["properties"] = {kind.heading.name: kind.name for kind in self.types.values()}
        for rows in read_rows(self.source, self.shape):
            if self.declares_vertices:
                lone = pc.equal(rows.columns[1], "")
                yield VertexBatch(rows.columns[0].filter(lone))
                self.source.note("Rows with one id declare a vertex.")
                rows = without(rows, lone)
            rows = self._with_directions(self._with_declared_types(self._with_ids(self.source, rows)))
            for start in range(0, len(rows.columns[0]), step := self.roles.rows_a_batch):
                yield self._batch([column[start : start + step] for column in rows.columns])

    def value_lists(self) -> Iterator[Batch]:
        parts = [self._with_ids(self.source, rows).columns for rows in read_rows(self.source, self.shape)]
        for index, kind in self.types.items() if parts else ():
            ids, cells = (pa.concat_arrays([part[column] for part in parts]) for column in (1 - index, index))
            table = pa.table({"id": ids, "value": kind.to_json(cells, self.source)}).drop_null()
            for rows in table.group_by("id", use_threads=False).aggregate([("value", "list")]).to_batches():
                properties = json_objects({kind.heading.name: json_lists(rows["value_list"])})
                yield VertexBatch(self.spaces.ids([rows["id"]], [])[0], None, properties)

    def _batch(self, columns: list[pa.Array]) -> Batch:
        ids = self.spaces.ids([columns[key] for key in self.roles.keys], [columns[i] for i in self.roles.space_columns])
        label = self.roles.label
        labels = self.spaces.labels(len(ids[0])) if label is None else without_blanks(columns[label])
        members = {kind.heading.name: kind.to_json(columns[index], self.source) for index, kind in self.types.items()}
        if not self.roles.lists_edges:
            several = self.roles.label is not None and heading(self.names[self.roles.label]).kind == "label"
            return VertexBatch(ids[0], split_labels(labels) if several else labels, json_objects(members))
        sources, targets = reversed(ids) if self.source.mirroring else ids
        return EdgeBatch(sources, targets, labels, json_objects(members))

    def _with_ids(self, source: Source, rows: Rows) -> Rows:
        unfit = rows_without_ids(source, self.roles, rows.columns.__getitem__, lambda row: rows.lines()[row])
        columns, lines = rows if unfit is None else without(rows, unfit)
        if self.is_guarded:
            words = dict.fromkeys(self.roles.keys, self.roles.no_ids)
            columns = [unguarded(cells, words.get(index, ())) for index, cells in enumerate(columns)]
        return Rows(columns, lines)

    def _with_declared_types(self, rows: Rows) -> Rows:
        for index, kind in self.types.items():
            if (misfits := kind.misfits(rows.columns[index])) is not None:
                hint = " (`decimal` sets the decimal mark)" * (kind.heading.kind in ("float", "double"))
                rows = self._rejecting(rows, misfits, index, f"is not of the type {kind.heading.kind}{hint}")
        return rows

    def _with_directions(self, rows: Rows) -> Rows:
        undirected = self.source.directed is False
        if (index := self.roles.direction) is not None:
            known = pc.is_in(pc.ascii_lower(rows.columns[index]), pa.array(["", *DIRECTIONS]))
            rows = self._rejecting(rows, pc.invert(known), index, "is neither Directed nor Undirected")
            words = pc.ascii_lower(rows.columns[index])
            self.source.edge_directions.update(DIRECTIONS[word] for word in words.unique().to_pylist() if word)
            undirected = pc.is_in(words, pa.array([word for word, directed in DIRECTIONS.items() if not directed]))
        if not self.source.mirroring:
            return rows
        loops = pc.equal(rows.columns[self.roles.keys[0]], rows.columns[self.roles.keys[-1]])
        return without(rows, pc.or_(loops, pc.invert(undirected)))

    def _rejecting(self, rows: Rows, bad: pa.Array, index: int, fault: str) -> Rows:
        for row in pc.indices_nonzero(bad).to_pylist():
            value = shown(rows.columns[index][row].as_py())
            self.source.reject(f"{value} in the column {shown(self.names[index])} {fault}.", rows.lines()[row])
        return without(rows, bad)
