"""Changes a stored graph in place, at a cost in proportion to the change."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from motifbase.model.arrays import NO_LABEL, Int32s
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.graph import Edge, GraphInfo, Properties, Vertex
from motifbase.storage.graphs import catalog
from motifbase.storage.graphs.change_log import ChangeLog
from motifbase.storage.graphs.label_rows import LabelRows
from motifbase.storage.graphs.repository import Repository, integer_columns
from motifbase.storage.graphs.statistics import Tallies
from motifbase.storage.ingest.edge_ends import pack, unpack
from motifbase.storage.ingest.interning import MOST_NUMBERS
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.database import unknown_graph
from motifbase.storage.postgres.json_numbers import keeping_floats
from motifbase.storage.postgres.partitions import Partitions

_CODE = f"coalesce(label, {NO_LABEL})"
_ANY_LABEL = -2
_UNKNOWN = -3


@dataclass
class EditReport:
    added_vertices: int = 0
    added_edges: int = 0
    removed_vertices: int = 0
    removed_edges: int = 0
    # Vertices to add that were there already, and took the given label and properties
    updated_vertices: int = 0
    # Edges to add that were there already
    merged_edges: int = 0


class Editor:
    """One edit, inside the caller's transaction. Other writers of the graph wait for it; readers do not."""

    def __init__(self, connection: Connection, name: str) -> None:
        catalog.lock_name(connection, name)
        row = connection.execute(
            "SELECT key, version, multigraph, tallies FROM motifbase.graphs WHERE name = %s", [name]
        ).fetchone()
        if row is None:
            raise unknown_graph(name)
        key, self._version, self._multigraph, tallies = row
        self._connection = connection
        self._name = name
        self._partitions = Partitions(key)
        self._tallies = Tallies.from_json(tallies)
        self._tallies.had_parallel_edges |= self._tallies.parallel_edges > 0
        self._graph = Repository(connection, self._partitions, self._tallies.directed)
        self._labels = LabelRows(self._graph)
        self._log = ChangeLog(self._graph)
        self.report = EditReport()
        # A table that was small when its foreign keys were planned would be scanned once for each new row.
        connection.execute("SET LOCAL enable_seqscan = off")

    def remove_edges(self, edges: Sequence[Edge]) -> None:
        """Each takes away every edge that has its ends, and its label and properties if it gives any."""
        if not edges:
            return
        numbers = self._graph.numbers_of([end for edge in edges for end in (edge.source, edge.target)])
        codes = self._graph.label_codes([edge.label for edge in edges if edge.label])
        ends = self._graph.stored_ends(
            [numbers.get(edge.source, _UNKNOWN) for edge in edges],
            [numbers.get(edge.target, _UNKNOWN) for edge in edges],
        )
        labels = np.array([codes.get(edge.label, _UNKNOWN) if edge.label else _ANY_LABEL for edge in edges])
        found = self._graph.run(
            "SELECT position, edge.ctid FROM unnest(%s::int4[], %s::int4[], %s::int4[], %b::text[]::jsonb[]) "
            "WITH ORDINALITY asked (source, target, code, wanted, position) JOIN {edges} edge USING (source, target) "
            f"WHERE code IN ({_ANY_LABEL}, {_CODE}) "
            "AND NOT EXISTS (SELECT FROM jsonb_each(wanted) WHERE value IS DISTINCT FROM properties -> key)",
            *ends,
            labels,
            [_json(edge.properties) for edge in edges],
        )
        if missing := set(range(len(edges))) - {position - 1 for position, _ in found}:
            edge = edges[min(missing)]
            raise InvalidInput(
                f"remove.edges[{min(missing)}]: the graph has no such edge from {edge.source[:100]!r} to "
                f"{edge.target[:100]!r}. Correct it or leave it out. Nothing was changed."
            )
        self._delete_edges("ctid = ANY(%s::tid[])", list({place for _, place in found}))

    def remove_vertices(self, ids: Sequence[str]) -> None:
        if not ids:
            return
        known = self._graph.numbers_of(ids)
        for position, vertex_id in enumerate(ids):
            if vertex_id not in known:
                raise InvalidInput(
                    f"remove.vertices[{position}]: the graph has no vertex {vertex_id[:100]!r}. "
                    "Correct it or leave it out. Nothing was changed."
                )
        numbers = np.array(list(known.values()))
        self._delete_edges("source = ANY(%s::int4[]) OR target = ANY(%s::int4[])", numbers, numbers)
        rows = self._graph.run(f"DELETE FROM {{vertices}} WHERE number = ANY(%s::int4[]) RETURNING {_CODE}", numbers)
        self._count_isolated_vertices(integer_columns(rows, 1)[0], -1)
        self._log.note_vertices(numbers)
        self.report.removed_vertices += len(rows)

    def add_vertices(self, vertices: Sequence[Vertex]) -> dict[str, int]:
        """Gives their numbers. One that exists gains the given properties, and any given labels replace its own."""
        firsts = {vertex.id: vertex for vertex in reversed(vertices)}
        numbers = self._graph.numbers_of(list(firsts))
        self._update_vertices([firsts[vertex_id] for vertex_id in numbers], list(numbers.values()))
        new = [firsts[vertex_id] for vertex_id in dict.fromkeys(v.id for v in vertices) if vertex_id not in numbers]
        if not new:
            return numbers
        first = self._tallies.number_bound
        self._tallies.number_bound += len(new)
        if self._tallies.number_bound > MOST_NUMBERS:
            raise TooLarge("The graph has used up its vertex numbers. Export it and import it again.")
        labels = self._labels.codes([vertex.label for vertex in new])
        self._graph.run(
            "INSERT INTO {vertices} (number, out_degree, in_degree, loops, label, id, properties) "
            f"SELECT %s + position - 1, 0, 0, 0, nullif(code, {NO_LABEL}), id, properties::jsonb "
            "FROM unnest(%s::int4[], %b::text[], %b::text[]) WITH ORDINALITY given (code, id, properties, position)",
            first,
            labels,
            [vertex.id for vertex in new],
            [_json(vertex.properties) for vertex in new],
        )
        self._count_isolated_vertices(labels, +1)
        self._log.note_vertices(np.arange(first, first + len(new), dtype=np.int32))
        self.report.added_vertices += len(new)
        return numbers | {vertex.id: first + i for i, vertex in enumerate(new)}

    def add_edges(self, edges: Sequence[Edge]) -> None:
        """Ends that the graph lacks are added too."""
        if not edges:
            return
        ids = dict.fromkeys(end for edge in edges for end in (edge.source, edge.target))
        numbers = self.add_vertices([Vertex(vertex_id) for vertex_id in ids])
        ends = self._graph.stored_ends([numbers[e.source] for e in edges], [numbers[e.target] for e in edges])
        distinct, only_new = "", ""
        if not self._multigraph:
            distinct = "DISTINCT ON (source, target, code)"
            only_new = (
                "WHERE NOT EXISTS (SELECT FROM {edges} "
                f"WHERE source = given.source AND target = given.target AND {_CODE} = given.code)"
            )
        rows = self._graph.run(
            f"WITH fresh AS (SELECT {distinct} * FROM unnest(%s::int4[], %s::int4[], %s::int4[], %b::text[]) "
            f"WITH ORDINALITY given (source, target, code, properties, position) {only_new} "
            "ORDER BY source, target, code, position), "
            "pairs AS MATERIALIZED (SELECT source, target, (SELECT coalesce(max(ordinal), -1) FROM {edges} "
            "WHERE source = fresh.source AND target = fresh.target) AS taken FROM fresh GROUP BY source, target) "
            "INSERT INTO {edges} (source, target, label, properties, ordinal) "
            f"SELECT source, target, nullif(code, {NO_LABEL}), properties::jsonb, "
            "taken + row_number() OVER (PARTITION BY source, target ORDER BY position) "
            f"FROM fresh JOIN pairs USING (source, target) RETURNING source, target, {_CODE}",
            *ends,
            self._labels.codes([edge.label for edge in edges]),
            [_json(edge.properties) for edge in edges],
        )
        self._count_edges(integer_columns(rows, 3), +1)
        self.report.added_edges += len(rows)
        self.report.merged_edges += len(edges) - len(rows)

    def finish(self) -> GraphInfo:
        version = self._version + 1
        self._log.write(version)
        return catalog.record(self._connection, self._partitions, self._name, version, self._tallies, self._multigraph)

    def _update_vertices(self, vertices: Sequence[Vertex], numbers: Sequence[int]) -> None:
        changed = {number: v for number, v in zip(numbers, vertices, strict=True) if v.label or v.properties}
        if not changed:
            return
        rows = self._graph.run(
            f"UPDATE {{vertices}} vertex SET label = coalesce(nullif(code, {NO_LABEL}), vertex.label), "
            "properties = coalesce(vertex.properties || given.more, given.more, vertex.properties) "
            "FROM unnest(%s::int4[], %s::int4[], %b::text[]::jsonb[]) given (number, code, more) "
            "JOIN {vertices} earlier USING (number) WHERE vertex.number = given.number "
            f"RETURNING coalesce(earlier.label, {NO_LABEL}), coalesce(vertex.label, {NO_LABEL})",
            np.array(list(changed)),
            self._labels.codes([vertex.label for vertex in changed.values()]),
            [_json(vertex.properties) for vertex in changed.values()],
        )
        for labels, sign in zip(integer_columns(rows, 2), (-1, +1), strict=True):
            self._labels.count("vertex_count", labels, sign)
        self._log.note_vertices(np.array(list(changed)))
        self.report.updated_vertices += len(rows)

    def _delete_edges(self, condition: str, *values: object) -> None:
        rows = self._graph.run(f"DELETE FROM {{edges}} WHERE {condition} RETURNING source, target, {_CODE}", *values)
        self._count_edges(integer_columns(rows, 3), -1)
        self.report.removed_edges += len(rows)

    def _count_isolated_vertices(self, labels: Int32s, sign: int) -> None:
        self._tallies.count_vertices(np.zeros_like(labels), np.zeros_like(labels), sign)
        self._labels.count("vertex_count", labels, sign)

    def _count_edges(self, changed: Int32s, sign: int) -> None:
        """Bring degrees and tallies in line with edges (sources, targets, labels) that just came or went."""
        if not changed.size:
            return
        pairs, times = np.unique(pack(changed[0], changed[1]), return_counts=True)
        self._log.note_pairs(pairs)
        sources, targets = unpack(pairs)
        # The pairs that gained their first edge, or lost their last
        turned = self._graph.count_edges(sources, targets) == (times if sign > 0 else 0)
        is_loop = sources == targets
        self._tallies.edge_count += sign * int(times.sum())
        self._tallies.parallel_edges += sign * int(times.sum() - turned.sum())
        self._tallies.loops += sign * int(times[is_loop].sum())
        self._labels.count("edge_count", changed[2], sign)

        vertices = np.union1d(sources, targets)

        def change_at(ends: Int32s, amounts: np.ndarray) -> Int32s:
            return sign * np.bincount(np.searchsorted(vertices, ends), amounts, len(vertices)).astype(np.int32)

        out_change, in_change = change_at(sources, turned & ~is_loop), change_at(targets, turned & ~is_loop)
        if not self._tallies.directed:
            out_change = in_change = out_change + in_change
        out_degrees, in_degrees = self._graph.degrees(vertices)
        self._tallies.count_vertices(out_degrees, in_degrees, -1)
        self._tallies.count_vertices(out_degrees + out_change, in_degrees + in_change)
        self._graph.run(
            "UPDATE {vertices} vertex SET out_degree = out_degree + out_change, in_degree = in_degree + in_change, "
            "loops = loops + loop_change FROM unnest(%s::int4[], %s::int4[], %s::int4[], %s::int4[]) "
            "given (number, out_change, in_change, loop_change) WHERE vertex.number = given.number",
            vertices,
            out_change,
            in_change,
            change_at(sources, times * is_loop),
        )


def _json(properties: Properties) -> str | None:
    return keeping_floats(json.dumps(properties)) if properties else None
