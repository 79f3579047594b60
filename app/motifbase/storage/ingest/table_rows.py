"""The rows of each table for an arranged import, in chunks of columns."""

import json
from collections.abc import Iterator, Sequence
from itertools import starmap
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.assembly.edge_ends import unpack
from motifbase.assembly.ordering import Described, in_order
from motifbase.assembly.staging import CHUNK_ROWS
from motifbase.model.arrays import NO_LABEL, Int32s, Int64s
from motifbase.storage.ingest.arranging import Arrangement
from motifbase.storage.ingest.binary_copy import Column, Jsonb
from motifbase.storage.ingest.list_entries import ListEntries
from motifbase.storage.ingest.membership import Membership
from motifbase.storage.packed import facts
from motifbase.storage.packed.chunks import COLUMNS, encode

_BLOCKS_AT_ONCE = 512

Chunks = Iterator[list[Column]]


class TableRows(NamedTuple):
    columns: Sequence[str]
    chunks: Chunks


def vertex_properties(graph: Arrangement) -> Described:
    """With the vertices' numbers."""
    for staged, texts in graph.assembly.vertices.properties():
        yield graph.numbers[staged].astype(np.int64), texts


def edge_properties(graph: Arrangement) -> Described:
    """With the edges' places among `ends`."""
    spool, kept = graph.assembly.staging.edge_properties, graph.assembly.kept_edges
    if kept is not None and not spool.is_empty:
        places = np.empty(len(kept), np.uint32)
        places[graph.edge_rows] = np.arange(len(graph.ends), dtype=np.uint32)
        for rows, texts in spool.among(kept):
            yield places[rows].astype(np.int64), texts


def vertex_rows(graph: Arrangement) -> TableRows:
    def chunk(part: slice, properties: pa.Array) -> list[Column]:
        return [*_vertex_facts(graph, part), graph.assembly.ids.take(graph.staged[part]), Jsonb(properties)]

    names = "number", "label", "out_degree", "in_degree", "loops", "id", "properties"
    ordered = in_order(vertex_properties(graph), range(len(graph.numbers)), graph.assembly.staging.vertex_properties)
    return TableRows(names, starmap(chunk, ordered))


def fact_rows(graph: Arrangement, graph_key: int) -> TableRows:
    def chunk(part: slice) -> list[Column]:
        blocks, records = facts.encode(_vertex_facts(graph, part))
        return [np.full(len(blocks), graph_key, np.int32), blocks, records]

    parts = _parts(len(graph.numbers), facts.BLOCK * _BLOCKS_AT_ONCE)
    return TableRows(("graph_key", "block", "records"), map(chunk, parts))


def edge_rows(graph: Arrangement) -> TableRows:
    """Without the columns that no edge needs."""
    details, spool = _edge_details(graph), graph.assembly.staging.edge_properties

    def chunk(part: slice, properties: pa.Array) -> list[Column]:
        columns: list[Column] = [*unpack(graph.ends[part]), *(column[part] for column in details.values())]
        return columns if spool.is_empty else [*columns, Jsonb(properties)]

    names = ["source", "target", *details]
    ordered = in_order(edge_properties(graph), range(len(graph.ends)), spool)
    return TableRows(names if spool.is_empty else [*names, "properties"], starmap(chunk, ordered))


def list_rows(graph: Arrangement) -> TableRows:
    entries = ListEntries(graph.ends, _edge_details(graph), graph.tallies.number_bound)
    lists = entries.directed() if graph.tallies.directed else entries.undirected()
    return TableRows(COLUMNS, map(encode, lists))


def label_rows(graph: Arrangement) -> TableRows:
    """A single label has a name, and a set of labels has members."""
    singles, sets = graph.assembly.label_names, list(graph.assembly.staging.label_sets)
    vertex_counts = _uses(graph.assembly.vertices.labels, graph.label_count)
    edge_labels = np.empty(0, np.int32) if graph.edge_labels is None else graph.edge_labels
    if sets:
        # A vertex with several labels counts for each of them, and not for their set.
        codes = graph.assembly.staging.labels.numbers(pa.array([name for each in sets for name in each]))
        np.add.at(vertex_counts, codes, np.repeat(vertex_counts[len(singles) :], list(map(len, sets))))
        vertex_counts[len(singles) :] = 0
    names = pa.concat_arrays([singles, pa.nulls(len(sets), singles.type)])
    members = pa.concat_arrays([pa.nulls(len(singles), singles.type), pa.array(map(json.dumps, sets), singles.type)])
    columns = np.arange(graph.label_count, dtype=np.int32), vertex_counts, _uses(edge_labels, graph.label_count), names

    def chunk(part: slice) -> list[Column]:
        return [*(column[part] for column in columns), Jsonb(members[part])]

    parts = _parts(graph.label_count, CHUNK_ROWS)
    return TableRows(("code", "vertex_count", "edge_count", "name", "members"), map(chunk, parts))


def member_rows(members: Membership, graph_key: int) -> TableRows:
    starts, spool = members.starts(), members.properties

    def chunk(part: slice, properties: pa.Array) -> list[Column]:
        rows = np.arange(part.start, part.stop)
        keys = np.full(len(rows), graph_key, np.int32)
        return [keys, starts[rows], rows + 1, starts[rows + 1], members.names[part], Jsonb(properties)]

    ordered = in_order(spool.chunks(), range(members.count), spool)
    return TableRows(("graph_key", "start", "position", "stop", "name", "properties"), starmap(chunk, ordered))


def _vertex_facts(graph: Arrangement, part: slice) -> list[Int32s]:
    return [column[graph.staged[part]] for column in (graph.numbers, graph.assembly.vertices.labels, *graph.degrees)]


def _edge_details(graph: Arrangement) -> dict[str, Int32s]:
    columns = {"label": graph.edge_labels, "ordinal": graph.ordinals}
    return {name: column for name, column in columns.items() if column is not None}


def _uses(codes: Int32s, label_count: int) -> Int64s:
    return np.bincount(codes[codes != NO_LABEL], minlength=label_count)


def _parts(count: int, step: int) -> Iterator[slice]:
    return (slice(start, start + step) for start in range(0, count, step))
