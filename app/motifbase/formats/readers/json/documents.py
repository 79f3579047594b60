"""JSON files: tells Motifbase's own form from node-link data, tables, and adjacency lists and matrices."""

from collections.abc import Callable, Iterable, Iterator
from itertools import islice
from typing import Any

from motifbase.formats import graph_json
from motifbase.formats.cells.columns import OWN_DIALECT, with_settled_columns
from motifbase.formats.input.collector import Collector
from motifbase.formats.input.json_stream import JsonStream
from motifbase.formats.input.members import Roll, as_member
from motifbase.formats.input.source import NotAGraph, Source, shown
from motifbase.formats.readers.json import adjacency, members
from motifbase.formats.readers.json.members import holds_members
from motifbase.formats.readers.json.node_link import NodeLink, is_element, link_fields
from motifbase.formats.readers.json.records import Records, as_table
from motifbase.formats.readers.tables.columns.pairs import find_ends
from motifbase.formats.readers.tables.text.layout import SAMPLE_ROWS
from motifbase.formats.readers.tables.transposed import rows_of_ends
from motifbase.model.errors import InvalidInput, MotifbaseError, TooLarge
from motifbase.model.importing import Batch

_EDGE_LISTS = ("edges", "links", "adjacency")
_NODE_LINK_FIELDS = ("nodes", "links", "elements", "adjacency")
_OWN_FIELDS = "directed, multigraph, vertices and edges (or, as node-link data, nodes and links)"


@with_settled_columns
def read(source: Source) -> Iterator[Batch]:
    return _JsonFile(source).batches()


def _items(stream: JsonStream) -> Iterator[Any]:
    """Those of the one list, or else one a line."""
    if stream.peek() == "[":
        yield from stream.elements()
        stream.check_end()
    while stream.peek():
        yield stream.value()


def _are_numbered_lists(sample: list[Any]) -> bool:
    """Lists of numbers, too many of which are no edge."""
    are_numbers = all(isinstance(item, list) and all(type(cell) is int for cell in item) for item in sample)
    return (
        are_numbers and len(set(map(len, sample))) > 1 and 4 * sum(len(i) not in (2, 3) for i in sample) >= len(sample)
    )


def _transposed(source: Source, items: list[Any]) -> tuple[list[str], list[str]] | None:
    are_ids = len(items) == 2 and all(type(item) is list and set(map(type, item)) <= {int, str} for item in items)
    return rows_of_ends(source, [list(map(str, item)) for item in items]) if are_ids else None


def _is_frame(sample: list[Any]) -> bool:
    """A data frame's records are flat, and all have the same fields."""
    return all(
        isinstance(item, dict) and item.keys() == sample[0].keys() and {dict, list}.isdisjoint(map(type, item.values()))
        for item in sample
    )


def _is_flat_link(item: Any) -> bool:
    return isinstance(item, list) and len(item) in (2, 3) and {dict, list}.isdisjoint(map(type, item))


def _is_header(sample: list[Any]) -> bool:
    recurs = any(isinstance(row, list) and sample[0][0] in row for row in sample[1:])
    return len(sample) > 1 and find_ends(sample[0]) == (0, 1) and sample[0][0].isalpha() and not recurs


def _has_graph_fields(part: Any) -> bool:
    return isinstance(part, dict) and any(isinstance(part.get(name), list) for name in ("nodes", "edges", "links"))


def read_members(source: Source, roll: Roll) -> Iterator[Batch]:
    return members.read(source, roll) if holds_members(source) else as_member(source, roll, read(source))


class _JsonFile:
    def __init__(self, source: Source) -> None:
        self.source = source
        self.stream = JsonStream(source)
        self.collector = Collector(source)
        self.node_link = NodeLink(source, self.collector)
        # The document's fields, each with its line
        self.fields: dict[str, int] = {}

    def batches(self) -> Iterator[Batch]:
        if holds_members(self.source, strictly=True):
            raise self.source.several_graphs()
        ahead = JsonStream(self.source.unreported())
        if ahead.peek() == "[":
            yield from self._list_of_items()
        elif (fields := self._unknown_fields(ahead)) is None:
            yield from self._document()
        elif ahead.peek():
            yield from self._list_of_items()
        elif all(part is None or isinstance(part, list | dict) for part in fields.values()):
            yield from self._other_document(fields)
        else:
            yield from self._list_of_items() if self._is_record(fields) else self._document()
        yield from self.collector.finish()

    def _unknown_fields(self, stream: JsonStream) -> dict[str, Any] | None:
        """The first object, unless it has a field of a graph."""
        fields = {}
        for name in stream.members():
            if name in graph_json.GRAPH_FIELDS + _NODE_LINK_FIELDS and stream.peek() in "[{n":
                return None
            if name in fields:
                raise self.source.error(f"The field {shown(name)} occurs twice.", stream.line)
            fields[name] = list(stream.elements()) if stream.peek() == "[" else stream.value()
        return fields or None

    def _is_record(self, fields: dict[str, Any]) -> bool:
        is_link = is_element(fields) or self.source.options.source in fields or find_ends(list(fields)) is not None
        return is_link or self.source.upload.part == "vertices"

    def _list_of_items(self) -> Iterator[Batch]:
        if not (sample := list(islice(_items(JsonStream(self.source.unreported())), SAMPLE_ROWS))):
            return
        first, items, is_chosen = sample[0], _items(self.stream), self.source.has_given_roles
        if isinstance(first, dict) and first.keys() & {"vertices", "nodes", "edges", "links"} and not is_element(first):
            raise self.source.several_graphs()
        if not is_chosen and adjacency.is_matrix(sample, len(sample) < SAMPLE_ROWS):
            yield from adjacency.read_matrix(self.source, list(items))
        elif not is_chosen and (ends := _transposed(self.source, sample)):
            yield from self._each(map(list, zip(*ends, strict=True)), self.node_link.add_link)
        elif not is_chosen and _are_numbered_lists(sample):
            self.source.note(
                "The lists differ in length, so each was read as the neighbours of a vertex, counted from 0."
            )
            yield from self._neighbors(enumerate(items))
        elif isinstance(first, list) and all(isinstance(cell, str) for cell in first) and _is_header(sample):
            yield from self._table(items, sample[1:], next(items))
        elif self._are_links(first) and all(map(_is_flat_link, sample)):
            yield from self._table(map(link_fields, items), list(map(link_fields, sample)))
        elif self._are_links(first) and not _is_frame(sample):
            yield from self._each(items, self.node_link.add_element)
        else:
            yield from self._table(items, sample)

    def _are_links(self, first: Any) -> bool:
        """Whether the first item needs no weighing of its fields."""
        chosen = {self.source.options.source, self.source.options.target}
        if self.source.upload.part == "vertices" or (isinstance(first, list) and any(chosen)):
            return False
        return is_element(first) or (isinstance(first, dict) and first.keys() >= chosen)

    def _other_document(self, fields: dict[str, Any]) -> Iterator[Batch]:
        wrapper = next((n for n, part in fields.items() if n == "graphs" or _has_graph_fields(part)), None)
        if wrapper is not None:
            cause = (
                f"The graph lies inside the field {shown(wrapper)}. Import one graph a file, with its fields on top."
            )
            raise self.source.error(cause)
        if not self.source.options.source and (matrix := adjacency.named_matrix(self.source, fields)):
            yield from adjacency.read_matrix(self.source, *matrix)
        elif table := as_table(self.source, fields):
            yield from self._table(table.rows, table.rows[:SAMPLE_ROWS], table.names)
        elif adjacency.lists_neighbors(self.source, fields):
            yield from self._neighbors(fields.items())
        else:
            yield from self._document()

    def _table(self, items: Iterable[Any], sample: list[Any], names: list[str] | None = None) -> Iterator[Batch]:
        if sample:
            records = Records(self.source, self.stream, sample, names)
            self.collector = records.collector
            yield from self._each(items, records.add)

    def _neighbors(self, lists: Iterable[tuple[Any, Any]]) -> Iterator[Batch]:
        self.source.detected["dialect"] = "adjacency list"
        return self._each(lists, lambda item: adjacency.add_neighbors(self.source, self.collector, *item))

    def _document(self) -> Iterator[Batch]:
        # How an edge reads depends on the vertices, so edges that come first wait for a second pass.
        postponed = []
        for name in self._members():
            if name in self.fields:
                raise self.source.error(f"The field {shown(name)} occurs twice.", self.stream.line)
            self.fields[name] = self.stream.line
            self.source.detected["dialect"] = "node-link" if self._is_node_link else OWN_DIALECT
            if name in ("directed", "multigraph"):
                self._read_flag(name)
            elif name == "options" and self.stream.peek() == "{":
                self._read_options(self.stream.value())
            elif name == "vertices":
                yield from self._each(self._list(name), self._add_vertex)
            elif name == "nodes":
                yield from self._each(self._list(name), self.node_link.add_node)
                self.node_link.end_nodes()
            elif name == "elements":
                yield from self._each(self._list(name), self.node_link.add_element)
            elif name in _EDGE_LISTS[:2] and self.fields.keys() & {"vertices", "nodes"}:
                yield from self._edges(name)
            else:
                postponed += [name] * (name in _EDGE_LISTS)
                self.stream.skip()
        self.stream.check_end()
        self._check_fields()
        self.source.part.kind = "graph" if self.fields.keys() & {"vertices", "nodes", "elements"} else "edges"
        if self.fields.keys() & {"edges", "links"}:
            postponed = [name for name in postponed if name != "adjacency"]
        if postponed:
            self.stream = JsonStream(self.source)
            for name in self._members():
                if name in postponed:
                    yield from self._edges(name)
                else:
                    self.stream.skip()

    def _members(self) -> Iterator[str]:
        for name in self.stream.members():
            if name == "elements" and self.stream.peek() == "{":
                yield from self.stream.members()
            else:
                yield name

    @property
    def _is_node_link(self) -> bool:
        return bool(self.fields.keys() & set(_NODE_LINK_FIELDS))

    def _check_fields(self) -> None:
        for name, line in self.fields.items():
            if name in graph_json.GRAPH_FIELDS + _NODE_LINK_FIELDS:
                continue
            if not self._is_node_link or not self.fields.keys() & {"elements", *_EDGE_LISTS}:
                kind = InvalidInput if self.fields.keys() & {"vertices", "nodes", *_EDGE_LISTS} else NotAGraph
                raise self.source.located(
                    kind(f"A graph has no field {shown(name)}; its fields are {_OWN_FIELDS}."), line
                )
            if name not in ("graph", "options"):
                self.source.note(f"The field {shown(name)} is no part of the graph and was left out.")

    def _read_flag(self, name: str) -> None:
        value = self.stream.value()
        with self.source.placing(line=self.stream.line):
            setattr(self.source, name, graph_json.flag(value, name))

    def _read_options(self, options: dict[str, Any]) -> None:
        """graphology's."""
        if options.get("type") in ("directed", "undirected", "mixed"):
            self.source.directed = options["type"] != "undirected"
            self.node_link.is_mixed = options["type"] == "mixed"
        if isinstance(options.get("multi"), bool):
            self.source.multigraph = options["multi"]

    def _list(self, name: str) -> Iterable[Any]:
        if self.stream.peek() == "[":
            return self.stream.elements()
        if self.stream.value() is None:
            return ()
        raise self.source.error(f"`{name}` must be a list.", self.stream.line)

    def _edges(self, name: str) -> Iterator[Batch]:
        if name == "adjacency":
            return self._each(enumerate(self._list(name)), lambda item: self.node_link.add_adjacency(*item))
        return self._each(self._list(name), self.node_link.add_link if self._is_node_link else self._add_edge)

    def _add_vertex(self, item: Any) -> None:
        self.collector.labelled_vertex(*graph_json.vertex_parts(item, self.source.limits), self.stream.line)

    def _add_edge(self, item: Any) -> None:
        self.collector.labelled_edge(*graph_json.edge_parts(item, self.source.limits))

    def _each(self, items: Iterable[Any], add: Callable[[Any], None]) -> Iterator[Batch]:
        for position, item in enumerate(items):
            try:
                add(item)
            except TooLarge as refusal:
                raise self.source.located(refusal, self.stream.line) from None
            except MotifbaseError as refusal:
                if refusal.line or refusal.file:
                    raise
                self.source.reject(f"{refusal.detail.removesuffix('.')} (item {position + 1}).", self.stream.line)
            yield from self.collector.when_full()
