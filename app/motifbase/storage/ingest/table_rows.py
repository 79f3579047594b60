"""The rows of each table for an arranged import, in chunks of columns."""

import json
from collections.abc import Iterable, Iterator, Sequence
from itertools import starmap
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.assembly.edge_ends import unpack
from motifbase.assembly.staging import CHUNK_ROWS
from motifbase.model.arrays import NO_LABEL, Bools, Int32s, Int64s
from motifbase.storage.ingest.arranging import Arrangement
from motifbase.storage.ingest.binary_copy import Column, Jsonb
from motifbase.storage.ingest.list_entries import ListEntries
from motifbase.storage.ingest.membership import Membership
from motifbase.storage.packed.chunks import COLUMNS, encode

Chunks = Iterator[list[Column]]
# Some rows, and their properties as JSON
_Described = tuple[np.ndarray, pa.Array]


class TableRows(NamedTuple):
    columns: Sequence[str]
    chunks: Chunks


def vertex_rows(graph: Arrangement) -> TableRows:
    ids, vertices = graph.assembly.ids, graph.assembly.vertices

    def chunk(staged: Int64s, properties: pa.Array) -> list[Column]:
        facts = (column[staged] for column in (graph.numbers, *graph.degrees, vertices.labels))
        return [*facts, ids.take(staged), Jsonb(properties)]

    rows = _described_first(vertices.properties(), np.ones(len(ids), np.bool_), graph.staged)
    return TableRows(("number", "out_degree", "in_degree", "loops", "label", "id", "properties"), starmap(chunk, rows))


def edge_rows(graph: Arrangement) -> TableRows:
    """Without the columns that no edge needs."""
    details, spool = _edge_details(graph), graph.assembly.staging.edge_properties

    def chunk(rows: Int64s, properties: pa.Array) -> list[Column]:
        columns: list[Column] = [*unpack(graph.assembly.ends[rows]), *(column[rows] for column in details.values())]
        return columns if spool.is_empty else [*columns, Jsonb(properties)]

    # Where no row is ticked off, a byte an edge is saved.
    rows = _described_first(spool.among(graph.kept), graph.kept if spool.is_empty else graph.kept.copy())
    names = ["source", "target", *details]
    return TableRows(names if spool.is_empty else [*names, "properties"], starmap(chunk, rows))


def list_rows(graph: Arrangement) -> TableRows:
    """It sorts the edges at once, and makes the chunks as they are taken."""
    assembly, are_sorted = graph.assembly, graph.assembly.kept_edges is None
    entries = ListEntries(assembly.ends, graph.kept, are_sorted, _edge_details(graph), graph.tallies.number_bound)
    lists = entries.directed() if graph.tallies.directed else entries.undirected()
    return TableRows(COLUMNS, map(encode, lists))


def label_rows(graph: Arrangement) -> TableRows:
    """A single label has a name, and a set of labels has members."""
    singles, sets = graph.assembly.label_names, list(graph.assembly.staging.label_sets)
    vertex_counts = _uses(graph.assembly.vertices.labels, graph.label_count)
    edge_labels = np.empty(0, np.int32) if graph.edge_labels is None else graph.edge_labels[graph.kept]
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

    return TableRows(("code", "vertex_count", "edge_count", "name", "members"), map(chunk, _parts(graph.label_count)))


def member_rows(members: Membership, graph_key: int) -> TableRows:
    starts = members.starts()

    def chunk(rows: Int64s, properties: pa.Array) -> list[Column]:
        keys, positions = np.full(len(rows), graph_key, np.int32), rows.astype(np.int64) + 1
        return [keys, starts[rows], positions, starts[rows + 1], members.names.take(rows), Jsonb(properties)]

    rows = _described_first(members.properties.chunks(), np.ones(members.count, np.bool_))
    return TableRows(("graph_key", "start", "position", "stop", "name", "properties"), starmap(chunk, rows))


def _described_first(
    described: Iterable[_Described], wanted: Bools, order: Int64s | None = None
) -> Iterator[_Described]:
    """The rows with properties, which come from disk and are ticked off in `wanted`, and then the rest in order."""
    for rows, properties in described:
        wanted[rows] = False
        yield rows, properties
    for part in _parts(len(wanted)):
        rows = np.flatnonzero(wanted[part]) + part.start if order is None else order[part][wanted[order[part]]]
        yield rows, pa.nulls(len(rows), pa.large_string())


def _edge_details(graph: Arrangement) -> dict[str, Int32s]:
    columns = {"label": graph.edge_labels, "ordinal": graph.ordinals}
    return {name: column for name, column in columns.items() if column is not None}


def _uses(codes: Int32s, label_count: int) -> Int64s:
    return np.bincount(codes[codes != NO_LABEL], minlength=label_count)


def _parts(count: int) -> Iterator[slice]:
    return (slice(start, start + CHUNK_ROWS) for start in range(0, count, CHUNK_ROWS))
