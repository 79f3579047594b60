"""Compares all that is derived from a graph's tables with those tables, a batch at a time."""

import hashlib
import heapq
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import Any, NamedTuple

from motifbase.model.arrays import NO_LABEL
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.graphs.statistics import Tallies
from motifbase.storage.packed import chunks, facts, truth
from motifbase.storage.packed.column_checks import column_differences
from motifbase.storage.postgres.transactions import Snapshot

MOST_LISTED = 100
ROWS_AT_ONCE = 2000

_Row = tuple[Any, ...]


@dataclass
class Differences:
    count: int = 0
    # The first MOST_LISTED, as sentences
    listed: list[str] = field(default_factory=list)

    def add(self, sentence: str) -> None:
        self.count += 1
        if self.has_room:
            self.listed.append(sentence)

    @property
    def has_room(self) -> bool:
        return len(self.listed) < MOST_LISTED


class _Summary(NamedTuple):
    """Of one list, however it is cut into rows."""

    entries: int = 0
    digests: tuple[bytes, ...] = ()
    well_formed: bool = True


def verify(snapshot: Snapshot) -> Differences:
    graph, found = Repository.of(snapshot), Differences()
    _check_description(graph, snapshot, found)
    _check_counts(graph, found)
    _check_facts(graph, snapshot.info.number_bound, found)
    if snapshot.partitions.has_lists(snapshot.connection):
        _check_lists(graph, found)
    else:
        found.add("The table of neighbour lists is missing.")
    for sentence in column_differences(snapshot):
        found.add(sentence)
    return found


def _check_description(graph: Repository, snapshot: Snapshot, found: Differences) -> None:
    [(kept,)] = graph.run("SELECT tallies FROM motifbase.graphs WHERE key = {key}")
    stored = Tallies.from_json(kept)
    true, info = truth.true_tallies(graph, stored), snapshot.info
    for what, said, counted in (
        ("vertices", (info.vertex_count, stored.vertex_count), true.vertex_count),
        ("vertex numbers", (info.number_bound, stored.number_bound), true.number_bound),
        ("edges", (info.edge_count, stored.edge_count), true.edge_count),
        ("loops", (stored.loops,), true.loops),
        ("parallel edges", (stored.parallel_edges,), true.parallel_edges),
    ):
        for wrong in set(said) - {counted}:
            found.add(f"The description counts {wrong:,} {what}; the tables have {counted:,}.")
    if stored.had_parallel_edges != true.had_parallel_edges:
        found.add("The description knows of no ordinals, but edges have them.")
    if not stored.has_degrees_of(true):
        found.add("The description's distribution of degrees is not that of the vertices.")


def _check_counts(graph: Repository, found: Differences) -> None:
    for name, *counts in _few(
        graph,
        f"SELECT left(name, 100), edge_count, edges FROM ({truth.LABEL_COUNTS_SQL}) counted "
        "JOIN {labels} USING (code) WHERE edge_count <> edges",
        found,
    ):
        found.add("The label {!r} counts {:,} edges; the edge table has {:,}.".format(name, *counts))
    for vertex, *counts in _few(
        graph,
        "SELECT left(id, 100), out_degree, in_degree, loops, leaving, entering, own "
        f"FROM ({truth.degrees_sql(graph.directed)}) counted JOIN {{vertices}} USING (number) "
        "WHERE (out_degree, in_degree, loops) <> (leaving, entering, own)",
        found,
    ):
        stored, true = tuple(counts[:3]), tuple(counts[3:])
        found.add(f"Vertex {vertex!r} has out-degree, in-degree and loops {stored}; the edge table gives {true}.")


def _check_facts(graph: Repository, bound: int, found: Differences) -> None:
    for (block,) in _few(
        graph,
        f"SELECT coalesce(asked, block) FROM generate_series(0, {len(facts.blocks_below(bound)) - 1}) asked "
        "FULL JOIN (SELECT * FROM motifbase.facts WHERE graph_key = {key}) stored ON block = asked "
        f"WHERE asked IS NULL OR records IS DISTINCT FROM ({facts.TRUE_BLOCK_SQL})",
        found,
    ):
        first, last = block * facts.BLOCK, (block + 1) * facts.BLOCK - 1
        found.add(f"The packed labels and degrees of the vertices numbered {first:,} to {last:,} are not theirs.")


def _few(graph: Repository, wrong: str, found: Differences) -> list[_Row]:
    """The first of the rows. The others are only counted."""
    rows = graph.run(f"SELECT *, count(*) OVER () FROM ({wrong}) wrong ORDER BY 1 LIMIT {MOST_LISTED}")
    found.count += rows[0][-1] - len(rows) if rows else 0
    return [row[:-1] for row in rows]


def _check_lists(graph: Repository, found: Differences) -> None:
    encoded = (chunks.encode(entries) for entries in truth.true_entries(graph))
    true_rows = (row for columns in encoded for row in zip(*(column.tolist() for column in columns), strict=True))
    both = heapq.merge(_summaries(_stored_rows(graph), "stored"), _summaries(true_rows, "true"), key=itemgetter(0))
    for name, group in groupby(both, itemgetter(0)):
        summaries = {side: summary for _, side, summary in group}
        stored, true = summaries.get("stored", _Summary()), summaries.get("true", _Summary())
        if stored != true:
            found.add(f"{_called(graph, name)} {_fault(stored, true)}." if found.has_room else "")


def _stored_rows(graph: Repository) -> Iterator[_Row]:
    select, page = f"SELECT {', '.join(chunks.COLUMNS)} FROM {{lists}}", f"ORDER BY 1, 2 LIMIT {ROWS_AT_ONCE}"
    rows = graph.run(f"{select} {page}")
    while rows:
        yield from rows
        rows = graph.run(f"{select} WHERE (list, first) > (%s::int8, %s::int8) {page}", *rows[-1][:2])


def _summaries(rows: Iterable[_Row], side: str) -> Iterator[tuple[int, str, _Summary]]:
    for name, of_list in groupby(rows, itemgetter(0)):
        digests, entries, well_formed = [hashlib.blake2b() for _ in range(3)], 0, True
        for _, first, head, neighbors, labels, ordinals in of_list:
            columns = neighbors, chunks.filled(labels, NO_LABEL, neighbors), chunks.filled(ordinals, 0, neighbors)
            count = len(neighbors) // 4
            well_formed &= (
                0 < count <= chunks.MOST_ENTRIES
                and 4 * count == len(neighbors) == len(columns[1]) == len(columns[2])
                and head == (name % chunks.ENTERING << 32 | count).to_bytes(8)
                and first == int.from_bytes(neighbors[:4] + columns[2][:4])
            )
            entries += count
            for digest, column in zip(digests, columns, strict=True):
                digest.update(column)
        yield name, side, _Summary(entries, tuple(digest.digest() for digest in digests), well_formed)


def _called(graph: Repository, name: int) -> str:
    entering, number = divmod(name, chunks.ENTERING)
    rows = graph.run("SELECT left(id, 100) FROM {vertices} WHERE number = %s::int4", number)
    way = "entering " if entering else "leaving " if graph.directed else ""
    return f"The list of {way}edges of " + (f"vertex {rows[0][0]!r}" if rows else f"the unused number {number:,}")


def _fault(stored: _Summary, true: _Summary) -> str:
    if stored.entries != true.entries:
        return f"has {stored.entries:,}; the edge table has {true.entries:,}"
    for what, one, other in zip(("neighbours", "labels", "ordinals"), stored.digests, true.digests, strict=False):
        if one != other:
            return f"has other {what} than the edge table"
    return "has a malformed row"
