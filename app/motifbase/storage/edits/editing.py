"""Changes a stored graph in place, at a cost in proportion to the change."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from motifbase.assembly.interning import MOST_NUMBERS
from motifbase.model.arrays import NO_LABEL
from motifbase.model.errors import InvalidInput, TooLarge
from motifbase.model.graph import Edge, GraphInfo, Properties, Vertex
from motifbase.storage.edits.change_log import log_change
from motifbase.storage.edits.label_rows import LabelRows
from motifbase.storage.edits.list_rows import update_lists
from motifbase.storage.graphs import catalog
from motifbase.storage.graphs.repository import Repository, integer_columns
from motifbase.storage.graphs.statistics import label_statistics
from motifbase.storage.packed import facts
from motifbase.storage.packed.pieces import log_outdated
from motifbase.storage.postgres.connections import Connection
from motifbase.storage.postgres.database import Database
from motifbase.storage.postgres.json_numbers import keeping_floats
from motifbase.storage.postgres.partitions import MOST_SHARED_ROWS

_CODE = f"coalesce(label, {NO_LABEL})"
_ANY_LABEL = -2
_UNKNOWN = -3
_EDGE = f"source, target, {_CODE}, ordinal"
_IS_GIVEN = f"edge.source = given.source AND edge.target = given.target AND {_CODE} = given.code"

# Up to so many vertices and edges, planning would take longer than the work, and every step is a probe of an index.
_FEW_ITEMS = 32
_KEPT_PLANS = (
    "SET LOCAL plan_cache_mode = force_generic_plan; SET LOCAL enable_hashjoin = off; "
    "SET LOCAL enable_mergejoin = off; "
)
_FRESH_PLANS = "SET LOCAL plan_cache_mode = force_custom_plan; "
# A table that was small when its foreign keys were planned would be scanned once for each new row.
_NO_SCANS = "SET LOCAL enable_seqscan = off; "

# Takes pairs of ends with the edges that each has gained, and whether the graph is undirected. A pair has `turned` if
# it gained its first edge or lost its last. Gives their sum, beside each vertex's new degrees and their changes.
_ADJUST_DEGREES = """
WITH pairs AS MATERIALIZED (
    SELECT source, target, net, (edges > 0)::int - (edges > net)::int AS turned
    FROM unnest(%s::int4[], %s::int4[], %s::int4[]) given (source, target, net), LATERAL (
        SELECT count(*) AS edges
        FROM (SELECT FROM {edges} WHERE source = given.source AND target = given.target LIMIT abs(net) + 1) enough
    ) counted
), changes AS (
    SELECT number, sum(turned) FILTER (WHERE source <> target AND (leaves OR undirected)) AS outs,
        sum(turned) FILTER (WHERE source <> target AND (NOT leaves OR undirected)) AS ins,
        sum(net) FILTER (WHERE source = target AND leaves) AS own
    FROM pairs, LATERAL (VALUES (source, true), (target, false)) ends (number, leaves), CAST(%s AS bool) undirected
    GROUP BY number
), updated AS (
    UPDATE {vertices} vertex SET out_degree = out_degree + coalesce(outs, 0), in_degree = in_degree + coalesce(ins, 0),
        loops = loops + coalesce(own, 0)
    FROM changes WHERE vertex.number = changes.number AND (outs <> 0 OR ins <> 0 OR own <> 0)
    RETURNING vertex.number, out_degree, in_degree, coalesce(outs, 0), coalesce(ins, 0)
)
SELECT * FROM (SELECT sum(turned) FROM pairs) total LEFT JOIN updated ON true
"""


@dataclass
class EditReport:
    added_vertices: int = 0
    added_edges: int = 0
    removed_vertices: int = 0
    removed_edges: int = 0
    # Vertices to add that were there already, and took the given label and properties
    updated_vertices: int = 0
    # Edges to add that were there already, or came twice, and took the given properties
    merged_edges: int = 0
    added_members: int = 0
    removed_members: int = 0


@contextmanager
def editing(database: Database, name: str, items: int) -> Iterator["Editor"]:
    """A transaction for an edit of so many vertices and edges. Other writers of the graph wait for it."""
    with database.transaction() as transaction:
        connection = transaction.connection
        held = catalog.hold(connection, name, _NO_SCANS + (_KEPT_PLANS if items <= _FEW_ITEMS else _FRESH_PLANS))
        if held.partitions.shared and held.tallies.vertex_count + held.tallies.edge_count + items > MOST_SHARED_ROWS:
            held = held._replace(partitions=held.partitions.moved(connection))
        yield Editor(connection, held)
        if held.partitions.shared and held.partitions.is_heavy(connection):
            held.partitions.moved(connection)


class Editor:
    """One edit, on a connection whose transaction holds the graph. Readers do not wait for it."""

    def __init__(self, connection: Connection, held: catalog.Held) -> None:
        self._held, self.tallies = held, held.tallies
        self.tallies.had_parallel_edges |= self.tallies.parallel_edges > 0
        self.graph = Repository(connection, held.partitions, self.tallies.directed)
        self._labels = LabelRows(self.graph)
        self.report = EditReport()
        # What `finish` needs. The numbers of the vertices that came, went or changed
        self._vertices: set[int] = set()
        # An _EDGE and +1 for each edge that came, or -1 if it went
        self._edges: list[tuple[int, ...]] = []
        # The ends of the edges whose properties changed
        self._updated_pairs: set[tuple[int, int]] = set()
        # Out-degree, in-degree, and +1 for a vertex that came to have them, or -1 if it ceased to
        self._degrees: list[tuple[int, ...]] = []

    def remove_edges(self, edges: Sequence[Edge]) -> None:
        """Each takes away every edge that has its ends, and its label and properties if it gives any."""
        if not edges:
            return
        numbers = self.graph.numbers_of([end for edge in edges for end in (edge.source, edge.target)])
        codes = self.graph.label_codes([edge.label for edge in edges if edge.label])
        ends = self.graph.stored_ends(
            [numbers.get(edge.source, _UNKNOWN) for edge in edges],
            [numbers.get(edge.target, _UNKNOWN) for edge in edges],
        )
        labels = np.array([codes.get(edge.label, _UNKNOWN) if edge.label else _ANY_LABEL for edge in edges])
        found = self.graph.run(
            "SELECT position, edge.ctid::text FROM unnest(%s::int4[], %s::int4[], %s::int4[], %b::text[]::jsonb[]) "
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
                f"{edge.target[:100]!r}. Correct it or leave it out. Nothing was changed.",
                "invalid_edit",
            )
        self._delete_edges("ctid = ANY(%b::text[]::tid[])", list({place for _, place in found}))

    def remove_vertices(self, ids: Sequence[str]) -> None:
        if not ids:
            return
        known = self.graph.numbers_of(ids)
        for position, vertex_id in enumerate(ids):
            if vertex_id not in known:
                raise InvalidInput(
                    f"remove.vertices[{position}]: the graph has no vertex {vertex_id[:100]!r}. "
                    "Correct it or leave it out. Nothing was changed.",
                    "invalid_edit",
                )
        numbers = np.array(list(known.values()))
        self._delete_edges("source = ANY(%s::int4[]) OR target = ANY(%s::int4[])", numbers, numbers)
        rows = self.graph.run(
            f"DELETE FROM {{vertices}} WHERE number = ANY(%s::int4[]) RETURNING {_CODE}, out_degree, in_degree, -1",
            numbers,
        )
        self._labels.count("vertex", integer_columns(rows, 4)[0], -1)
        self._degrees += [row[1:] for row in rows]
        self._vertices.update(known.values())
        self.report.removed_vertices += len(rows)

    def add_vertices(self, vertices: Sequence[Vertex]) -> dict[str, int]:
        """Gives their numbers. One that exists gains the given properties, and any given labels replace its own."""
        given: dict[str, Vertex] = {}
        for vertex in vertices:
            if (earlier := given.setdefault(vertex.id, vertex)) is not vertex:
                label, properties = vertex.label or earlier.label, earlier.properties | vertex.properties
                given[vertex.id] = Vertex(vertex.id, label, properties)
        numbers = self.graph.numbers_of(list(given))
        self._update_vertices([given[vertex_id] for vertex_id in numbers], list(numbers.values()))
        new = [vertex for vertex in given.values() if vertex.id not in numbers]
        if not new:
            return numbers
        first = self.tallies.number_bound
        self.tallies.number_bound += len(new)
        if self.tallies.number_bound > MOST_NUMBERS:
            raise TooLarge("The graph has used up its vertex numbers. Export it and import it again.")
        labels = self._labels.codes([vertex.label for vertex in new])
        self.graph.queue(
            "INSERT INTO {vertices} (number, out_degree, in_degree, loops, label, id, properties) "
            f"SELECT %s::int4 + position - 1, 0, 0, 0, nullif(code, {NO_LABEL}), id, properties::jsonb "
            "FROM unnest(%s::int4[], %b::text[], %b::text[]) WITH ORDINALITY given (code, id, properties, position)",
            first,
            labels,
            [vertex.id for vertex in new],
            [_json(vertex.properties) for vertex in new],
        )
        self._labels.count("vertex", labels, +1)
        self._degrees.append((0, 0, len(new)))
        self._vertices.update(range(first, first + len(new)))
        self.report.added_vertices += len(new)
        return numbers | {vertex.id: first + i for i, vertex in enumerate(new)}

    def add_edges(self, edges: Sequence[Edge]) -> None:
        """Ends that the graph lacks are added too. Outside a multigraph, one that exists gains the given properties."""
        if not edges:
            return
        ids = dict.fromkeys(end for edge in edges for end in (edge.source, edge.target))
        numbers = self.add_vertices([Vertex(vertex_id) for vertex_id in ids])
        ends = self.graph.stored_ends([numbers[e.source] for e in edges], [numbers[e.target] for e in edges])
        keys = np.array([*ends, self._labels.codes([edge.label for edge in edges])], np.int32)
        properties, only_new = [edge.properties for edge in edges], ""
        if not self._held.multigraph:
            joined: dict[tuple[int, ...], Properties] = {}
            for key, more in zip(map(tuple, keys.T.tolist()), properties, strict=True):
                joined[key] = joined.get(key, {}) | more
            self._update_edges({key: more for key, more in joined.items() if more})
            keys, properties = integer_columns(list(joined), 3), list(joined.values())
            only_new = f"WHERE NOT EXISTS (SELECT FROM {{edges}} edge WHERE {_IS_GIVEN})"
        rows = self.graph.run(
            "WITH fresh AS (SELECT * FROM unnest(%s::int4[], %s::int4[], %s::int4[], %b::text[]) "
            f"WITH ORDINALITY given (source, target, code, properties, position) {only_new}), "
            "pairs AS MATERIALIZED (SELECT source, target, (SELECT coalesce(max(ordinal), -1) FROM {edges} "
            "WHERE source = fresh.source AND target = fresh.target) AS taken FROM fresh GROUP BY source, target) "
            "INSERT INTO {edges} (source, target, label, properties, ordinal) "
            f"SELECT source, target, nullif(code, {NO_LABEL}), properties::jsonb, "
            "taken + row_number() OVER (PARTITION BY source, target ORDER BY position) "
            f"FROM fresh JOIN pairs USING (source, target) RETURNING {_EDGE}, 1",
            *keys,
            list(map(_json, properties)),
        )
        self._note_edges(rows, +1)
        self.report.added_edges += len(rows)
        self.report.merged_edges += len(edges) - len(rows)

    def finish(self) -> GraphInfo:
        """Brings all that is derived from the rows in line with them."""
        net = Counter[tuple[int, int]]()
        for source, target, _, _, sign in self._edges:
            net[source, target] += sign
        touched = self._vertices.union(self._settle_edges(net) if net else ())
        self.graph.queue(facts.REFRESH_SQL, np.array(list({number // facts.BLOCK for number in touched}), np.int32))
        version, gains = self._held.version + 1, dict.fromkeys(self._updated_pairs, 0) | net
        log_change(self.graph, version, self._vertices, gains)
        log_outdated(self.graph, version, self._vertices, gains)
        self.tallies.count_vertices(*integer_columns(self._degrees, 3))
        return catalog.record(self.graph, self._held, label_statistics(self.graph, self._labels.recounted))

    def _update_vertices(self, vertices: Sequence[Vertex], numbers: Sequence[int]) -> None:
        changed = {number: v for number, v in zip(numbers, vertices, strict=True) if v.label or v.properties}
        if not changed:
            return
        rows = self.graph.run(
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
            self._labels.count("vertex", labels, sign)
        self._vertices.update(changed)
        self.report.updated_vertices += len(rows)

    def _update_edges(self, given: dict[tuple[int, ...], Properties]) -> None:
        """By ends and label."""
        if not given:
            return
        rows = self.graph.run(
            "UPDATE {edges} edge SET properties = coalesce(properties || more, more) "
            "FROM unnest(%s::int4[], %s::int4[], %s::int4[], %b::text[]::jsonb[]) given (source, target, code, more) "
            f"WHERE {_IS_GIVEN} RETURNING edge.source, edge.target",
            *integer_columns(list(given), 3),
            list(map(_json, given.values())),
        )
        self._updated_pairs.update(rows)

    def _delete_edges(self, condition: str, *values: object) -> None:
        rows = self.graph.run(f"DELETE FROM {{edges}} WHERE {condition} RETURNING {_EDGE}, -1", *values)
        self._note_edges(rows, -1)
        self.report.removed_edges += len(rows)

    def _note_edges(self, rows: list[tuple[int, ...]], sign: int) -> None:
        self._edges += rows
        self._labels.count("edge", np.array([row[2] for row in rows], np.int32), sign)

    def _settle_edges(self, net: Counter[tuple[int, int]]) -> list[int]:
        """Bring lists, degrees and tallies in line with the edges. Gives the vertices whose rows changed."""
        pairs = integer_columns([(*pair, change) for pair, change in net.items()], 3)
        rows = self.graph.queue(_ADJUST_DEGREES, *pairs, not self.tallies.directed)
        update_lists(self.graph, integer_columns(self._edges, 5))
        self.tallies.edge_count += net.total()
        self.tallies.parallel_edges += net.total() - rows[0][0]
        self.tallies.loops += sum(change for (source, target), change in net.items() if source == target)
        changed = [row[1:] for row in rows if row[1] is not None]
        for _, out_degree, in_degree, out_change, in_change in changed:
            self._degrees += (out_degree - out_change, in_degree - in_change, -1), (out_degree, in_degree, +1)
        return [number for number, *_ in changed]


def _json(properties: Properties) -> str | None:
    return keeping_floats(json.dumps(properties)) if properties else None
