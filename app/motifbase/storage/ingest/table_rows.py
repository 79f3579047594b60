"""The rows of each table for an arranged import, in chunks of columns."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from motifbase.assembly.edge_ends import turned, unpack
from motifbase.assembly.sorting import Sorted
from motifbase.assembly.spooling import CHUNK_ROWS
from motifbase.model.arrays import NO_LABEL, Int32s, Int64s
from motifbase.storage.ingest.arranging import Arrangement
from motifbase.storage.ingest.binary_copy import Column, Jsonb
from motifbase.storage.ingest.membership import Membership
from motifbase.storage.packed import facts
from motifbase.storage.packed.chunks import COLUMNS, ENTERING, Entries, encode
from motifbase.storage.packed.pieces import Chunk

_BLOCKS_AT_ONCE = 512

Chunks = Iterator[list[Column]]


class TableRows(NamedTuple):
    columns: Sequence[str]
    chunks: Chunks


def vertex_properties(graph: Arrangement) -> Iterator[Chunk]:
    """With the vertices' numbers, in no order."""
    for staged, texts in graph.assembly.vertices.properties():
        yield graph.numbers[staged].astype(np.int64), texts


def vertex_rows(graph: Arrangement) -> TableRows:
    def chunks() -> Chunks:
        for staged, properties in graph.assembly.vertices.in_order(graph.staged):
            yield [*_vertex_facts(graph, staged), graph.assembly.ids.take(staged), Jsonb(properties)]

    return TableRows(("number", "label", "out_degree", "in_degree", "loops", "id", "properties"), chunks())


def fact_rows(graph: Arrangement, graph_key: int) -> TableRows:
    def chunk(part: slice) -> list[Column]:
        blocks, records = facts.encode(_vertex_facts(graph, graph.staged[part]))
        return [np.full(len(blocks), graph_key, np.int32), blocks, records]

    parts = _parts(len(graph.numbers), facts.BLOCK * _BLOCKS_AT_ONCE)
    return TableRows(("graph_key", "block", "records"), map(chunk, parts))


def edge_rows(graph: Arrangement) -> TableRows:
    """Without the columns that no edge needs."""
    names = graph.assembly.edges.columns[1:] + ["ordinal"] * bool(graph.tallies.parallel_edges)

    def chunks() -> Chunks:
        for batch in graph.edges(names):
            details = (Jsonb(batch[name]) if name == "properties" else batch[name].to_numpy() for name in names)
            yield [*unpack(batch["ends"].to_numpy()), *details]

    return TableRows(["source", "target", *names], chunks())


def list_rows(graph: Arrangement, label_uses: Int64s) -> TableRows:
    """Adds to `label_uses` the edges with each label."""
    directed = graph.tallies.directed

    def edges() -> Iterator[pa.RecordBatch]:
        for batch in graph.edges(["label"]):
            yield batch if graph.tallies.parallel_edges else batch.drop_columns("ordinal")

    def by_far_end() -> Iterator[pa.RecordBatch]:
        """An undirected edge is in the list of each end, and a loop in it once."""
        for batch in edges():
            if "label" in batch.schema.names:
                _count_labels(label_uses, batch["label"].to_numpy())
            backwards = batch.set_column(0, "ends", pa.array(ends := turned(batch["ends"].to_numpy())))
            yield from [backwards] if directed else [batch, backwards.filter(ends != batch["ends"].to_numpy())]

    def chunks() -> Chunks:
        yield from _lists(edges() if directed else (), 0)
        with closing(Sorted(by_far_end(), graph.workspace)) as entries:
            yield from _lists(entries.batches(), ENTERING if directed else 0)

    return TableRows(COLUMNS, chunks())


def label_rows(graph: Arrangement, edge_counts: Int64s) -> TableRows:
    """A single label has a name, and a set of labels has members."""
    singles, sets = graph.assembly.label_names, list(graph.assembly.staging.label_sets)
    _count_labels(vertex_counts := np.zeros_like(edge_counts), graph.assembly.vertices.labels)
    if sets:
        # A vertex with several labels counts for each of them, and not for their set.
        codes = graph.assembly.staging.labels.numbers(pa.array([name for each in sets for name in each]))
        np.add.at(vertex_counts, codes, np.repeat(vertex_counts[len(singles) :], list(map(len, sets))))
        vertex_counts[len(singles) :] = 0
    names = pa.concat_arrays([singles, pa.nulls(len(sets), singles.type)])
    members = pa.concat_arrays([pa.nulls(len(singles), singles.type), pa.array(map(json.dumps, sets), singles.type)])
    columns = np.arange(len(names), dtype=np.int32), vertex_counts, edge_counts, names

    def chunk(part: slice) -> list[Column]:
        return [*(column[part] for column in columns), Jsonb(members[part])]

    parts = _parts(len(names), CHUNK_ROWS)
    return TableRows(("code", "vertex_count", "edge_count", "name", "members"), map(chunk, parts))


def member_rows(members: Membership, graph_key: int) -> TableRows:
    def chunks() -> Chunks:
        starts, first = members.starts(), 0
        for batch in members.rows:
            rows = np.arange(first, first := first + len(batch))
            keys = np.full(len(rows), graph_key, np.int32)
            yield [keys, starts[rows], rows + 1, starts[rows + 1], batch["name"], Jsonb(batch["properties"])]

    return TableRows(("graph_key", "start", "position", "stop", "name", "properties"), chunks())


def _lists(entries: Iterable[pa.RecordBatch], first_list: int) -> Chunks:
    for batch in entries:
        ends, names = batch["ends"].to_numpy(), batch.schema.names
        details = (batch[name].to_numpy() if name in names else None for name in ("label", "ordinal"))
        yield encode(Entries((ends >> 32) + first_list, ends.astype(np.int32), *details))


def _vertex_facts(graph: Arrangement, staged: Int64s) -> list[Int32s]:
    return [column[staged] for column in (graph.numbers, graph.assembly.vertices.labels, *graph.degrees)]


def _count_labels(counts: Int64s, codes: Int32s) -> None:
    np.add.at(counts, codes[codes != NO_LABEL], 1)


def _parts(count: int, step: int) -> Iterator[slice]:
    return (slice(start, start + step) for start in range(0, count, step))
