"""A few vertices of a stored graph and their surroundings, at the cost of some index probes."""

from collections.abc import Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

from motifbase.model.errors import NotFound
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.storage.postgres.database import Snapshot

# Vertices are numbered by descending degree. The last neighbours say more about a vertex than the hubs do.
_NEAR = """
SELECT ARRAY(SELECT DISTINCT target FROM {edges} WHERE source = centre AND target <> ALL(%(centres)s::int[])
             ORDER BY target DESC LIMIT %(most)s),
       ARRAY(SELECT DISTINCT source FROM {edges} WHERE target = centre AND source <> ALL(%(centres)s::int[])
             ORDER BY source DESC LIMIT %(most)s)
FROM unnest(%(centres)s::int[]) AS centre
"""
_VERTICES = """
SELECT number, id, (SELECT coalesce(members, to_jsonb(name)) FROM {labels} WHERE code = label), properties
FROM {vertices} WHERE number = ANY(%s::int[])
"""
_EDGES = """
SELECT source, target, (SELECT name FROM {labels} WHERE code = label), properties
FROM {edges} WHERE source = ANY(%s::int[]) AND target = ANY(%s::int[]) LIMIT %s
"""


class Neighborhood(NamedTuple):
    graph: Graph
    more_neighbors: bool
    more_edges: bool


def read_neighborhood(snapshot: Snapshot, ids: Sequence[str], most_neighbors: int, most_edges: int) -> Neighborhood:
    """The vertices `ids`, some neighbours of each, and the edges among all these that touch one of `ids`."""
    centres = _numbers(snapshot, ids)
    near, more_neighbors = _near(snapshot, centres, most_neighbors)
    found = _rows(snapshot, _VERTICES, [centres + near])
    vertices = {
        number: Vertex(id, tuple(labels) if isinstance(labels, list) else labels, properties or {})
        for number, id, labels, properties in found
    }
    rows: list[tuple] = []
    for sources, targets in ((centres, centres), (centres, near), (near, centres)):
        rows += _rows(snapshot, _EDGES, [sources, targets, most_edges + 1 - len(rows)])
    edges = tuple(
        Edge(vertices[source].id, vertices[target].id, label, properties or {})
        for source, target, label, properties in rows[:most_edges]
    )
    info = snapshot.info
    graph = Graph(tuple(vertices[number] for number in centres + near), edges, info.directed, info.multigraph)
    return Neighborhood(graph, more_neighbors, len(rows) > most_edges)


def _rows(snapshot: Snapshot, text: str, values: list | dict) -> list[tuple]:
    return snapshot.connection.execute(snapshot.partitions.statement(text), values, prepare=False).fetchall()


def _numbers(snapshot: Snapshot, ids: Sequence[str]) -> list[int]:
    # PostgreSQL's text holds no NUL, so no vertex has one.
    storable = [id for id in ids if "\0" not in id]
    numbers = dict(_rows(snapshot, "SELECT id, number FROM {vertices} WHERE id = ANY(%s::text[])", [storable]))
    for id in ids:
        if id not in numbers:
            raise NotFound(f"The graph {snapshot.info.name!r} has no vertex {id[:100]!r}.", "unknown_vertex")
    return [numbers[id] for id in dict.fromkeys(ids)]


def _near(snapshot: Snapshot, centres: list[int], most: int) -> tuple[list[int], bool]:
    """Up to `most` neighbours of each centre, successors and predecessors by turns, and whether there are more."""
    chosen: dict[int, None] = {}
    seen: set[int] = set()
    for successors, predecessors in _rows(snapshot, _NEAR, {"centres": centres, "most": most + 1}):
        by_turns = dict.fromkeys(chain.from_iterable(zip_longest(successors, predecessors)))
        neighbors = [number for number in by_turns if number is not None]
        chosen |= dict.fromkeys(neighbors[:most])
        seen.update(neighbors)
    return list(chosen), len(seen) > len(chosen)
