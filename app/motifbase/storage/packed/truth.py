"""What the edge table says that everything derived from it should be. Memory does not grow with the edges."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from motifbase.model.arrays import NO_LABEL
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.graphs.statistics import Tallies
from motifbase.storage.packed.chunks import ENTERING, Entries
from motifbase.storage.postgres.packing import packed_pairs, unpack_pairs

ENTRIES_AT_ONCE = 1 << 17

# Each label's code, and its edges
LABEL_COUNTS_SQL = (
    "SELECT code, coalesce(edges, 0) AS edges FROM {labels} LEFT JOIN "
    "(SELECT label AS code, count(*) AS edges FROM {edges} WHERE label IS NOT NULL GROUP BY 1) used USING (code)"
)


def degrees_sql(directed: bool) -> str:
    """Each vertex's number, and its `leaving`, `entering` and `own` for out_degree, in_degree and loops."""
    outs, ins = (
        f"(SELECT count(*) FROM (SELECT DISTINCT {far} FROM {{edges}} WHERE {near} = number AND {far} <> number) far)"
        for near, far in (("source", "target"), ("target", "source"))
    )
    own = "(SELECT count(*) FROM {edges} WHERE source = number AND target = number)"
    counted = f"SELECT number, {outs} AS outs, {ins} AS ins, {own} AS own FROM {{vertices}} OFFSET 0"
    leaving, entering = ("outs", "ins") if directed else ("outs + ins",) * 2
    return f"SELECT number, {leaving} AS leaving, {entering} AS entering, own FROM ({counted}) counted"


def true_entries(graph: Repository) -> Iterator[Entries]:
    """Of all lists, in order. A batch may end within a list."""
    if graph.directed:
        yield from _entries(graph, _side("source", "target"), 0)
        yield from _entries(graph, _side("target", "source"), ENTERING)
    else:
        both = f"{_side('source', 'target')} UNION ALL {_side('target', 'source', 'AND source <> target')}"
        yield from _entries(graph, both, 0)


def true_tallies(graph: Repository, stored: Tallies) -> Tallies:
    """It trusts the vertices' degrees."""
    [(edges, loops, pairs, numbered, bound)] = graph.run(
        "SELECT coalesce(sum(edges), 0)::int8, coalesce(sum(edges) FILTER (WHERE source = target), 0)::int8, count(*), "
        "coalesce(max(ordinal), 0) > 0, (SELECT coalesce(max(number), -1) + 1 FROM {vertices}) "
        "FROM (SELECT source, target, count(*) AS edges, max(ordinal) AS ordinal FROM {edges} GROUP BY 1, 2) pairs"
    )
    had_parallel_edges = stored.had_parallel_edges or (numbered and edges == pairs)
    tallies = replace(stored, edge_count=edges, loops=loops, parallel_edges=edges - pairs, degrees={})
    tallies.number_bound, tallies.had_parallel_edges = max(bound, stored.number_bound), had_parallel_edges
    kinds = graph.run("SELECT out_degree, in_degree, count(*) FROM {vertices} GROUP BY 1, 2")
    tallies.count_vertices(*np.array(kinds, np.int64).reshape(-1, 3).T)
    return tallies


def _side(near: str, far: str, only: str = "") -> str:
    return (
        f"(SELECT {near} AS near, {far} AS far, coalesce(label, {NO_LABEL}) AS code, ordinal FROM {{edges}} "
        f"WHERE ({near}, {far}, ordinal) > ({{after}}) {only} ORDER BY 1, 2, 4 LIMIT {ENTRIES_AT_ONCE})"
    )


def _entries(graph: Repository, rows: str, base: int) -> Iterator[Entries]:
    statement = (
        f"SELECT {packed_pairs('near', 'far')}, {packed_pairs('code', 'ordinal')} "
        f"FROM (SELECT * FROM ({rows}) sides ORDER BY near, far, ordinal LIMIT {ENTRIES_AT_ONCE}) batch"
    )
    after = "-1, 0, 0"
    while True:
        [(ends, details)] = graph.run(statement.replace("{after}", after))
        (near, far), (labels, ordinals) = unpack_pairs(ends), unpack_pairs(details)
        if len(near):
            yield Entries(near.astype(np.int64) + base, far, labels, ordinals)
        if len(near) < ENTRIES_AT_ONCE:
            return
        after = f"{near[-1]}, {far[-1]}, {ordinals[-1]}"
