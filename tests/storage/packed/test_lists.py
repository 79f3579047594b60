"""Whatever imports and edits do, the packed lists hold what the edge table does."""

from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from motifbase.assembly import spooling
from motifbase.graph.memory_host import MemoryHost
from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.pattern import Condition
from motifbase.service.imports.loading import store_graph
from motifbase.service.runtime import Runtime
from motifbase.settings import Settings
from motifbase.storage.edits import list_rows
from motifbase.storage.graphs import graph_reader
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.repository import Repository
from motifbase.storage.packed import chunks, loading, rebuilding, truth, verifying
from motifbase.storage.postgres.calls import Caller
from tests.edits import as_json, edit_graph, edited, graph_of
from tests.stored import canonical, read_snapshot, read_stored
from tests.strategies import graph, rounds, seeded_random, star

IDS = ["hub", "hub", "hub", "other", "other", *"abcdefghijkl"]


@pytest.fixture
def tiny_pieces(monkeypatch):
    monkeypatch.setattr(chunks, "MOST_ENTRIES", 3)
    monkeypatch.setattr(list_rows, "CHANGES_AT_ONCE", 7)
    monkeypatch.setattr(verifying, "ROWS_AT_ONCE", 11)
    monkeypatch.setattr(graph_reader, "EDGES_WORTH_THREADS", 30)
    monkeypatch.setattr(spooling, "CHUNK_ROWS", 13)
    for module in (loading, truth):
        monkeypatch.setattr(module, "ENTRIES_AT_ONCE", 13)


def check(snapshot):
    """By plain Python, which shares nothing with `verify`; and then what the readers make of the lists."""
    repository, info, expected = Repository.of(snapshot), snapshot.info, defaultdict(set)
    for source, target, *rest in repository.run("SELECT source, target, ordinal, coalesce(label, -1) FROM {edges}"):
        expected[source, False].add((target, *rest))
        expected[target, info.directed].add((source, *rest))
    every = np.arange(info.number_bound, dtype=np.int32)
    for entering in {False, info.directed} if len(every) else ():
        for vertices in every, every[::3]:
            offsets, neighbors, labels, ordinals = repository.lists(vertices, entering, labels=True, ordinals=True)
            entries = list(zip(neighbors.tolist(), ordinals.tolist(), labels.tolist(), strict=True))
            for vertex, first, last in zip(vertices, offsets, offsets[1:], strict=False):
                assert entries[first:last] == sorted(expected[vertex, entering])

    def answers(host):
        found = [host.incident(every, outgoing, [EdgeTest("x")]) for outgoing in (True, False)]
        parts = [part for lists, passes in found for part in (lists.offsets, lists.neighbors, passes)]
        return [part.tolist() for part in (*parts, *host.facts())]

    def edges(copy):
        handles, elements = range(info.edge_count), copy.elements
        columns = *elements.edge_ends(handles), elements.edge_ordinals(handles), elements.edge_labels(handles)
        weights = elements.edges_pass(EdgeTest(where=frozenset([Condition("n", "=", 1)])), np.arange(len(handles)))
        return [column.tolist() for column in (*columns, weights, copy.ids)], copy.info

    loaded, sorted_anew = (
        graph_reader.read_copy(snapshot, (), ["n"]),
        MemoryHost(graph_reader.read_arrays(snapshot, (), ["n"]), info),
    )
    assert answers(DatabaseHost(snapshot)) == answers(loaded) == answers(sorted_anew)
    assert edges(loaded) == edges(sorted_anew)


@pytest.mark.parametrize("labels", [[None], [None, "x", "y"]], ids=["bare", "labelled"])
@pytest.mark.parametrize("multigraph", [False, True])
@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.usefixtures("tiny_pieces")
def test_lists_equal_the_edge_table_after_any_imports_and_edits(runtime, store, directed, multigraph, labels):
    rng = seeded_random(f"{directed} {multigraph} {labels}")

    def edges(most, labels=labels):
        properties = rng.choice([[{}], [{}, {"n": 1}]])
        return [
            Edge(*rng.choices(IDS, k=2), rng.choice(labels), rng.choice(properties))
            for _ in range(rng.randint(0, most))
        ]

    for step in range(rounds(24)):
        if step % 8 == 0:
            store(model := graph_of(directed=directed, multigraph=multigraph, **as_json([Vertex("lone")], edges(90))))
        elif rng.random() < 0.1:
            rebuilding.rebuild(runtime.database, "graph")
        else:
            old_ids = [vertex.id for vertex in model.vertices if rng.random() < 0.05]
            share = rng.choice((0, 0.05, 0.5))
            old = [Edge(e.source, e.target, e.label) for e in model.edges if rng.random() < share]
            # A graph may also gain its first labels by an edit.
            new = edges(rng.choice((1, 4, 40)), rng.choice((labels, labels, ["x"])))
            remove = as_json(map(Vertex, old_ids), old)
            if rng.random() < 0.2:
                with pytest.raises(InvalidInput):
                    edit_graph(runtime, "graph", as_json([], [*new, Edge("hub", "a\0")]), remove)
            else:
                edit_graph(runtime, "graph", as_json([], new), remove)
                model = edited(model, old_ids, old, [], new)
        with runtime.database.snapshot("graph") as snapshot:
            assert canonical(read_snapshot(snapshot)) == canonical(model)
            check(snapshot)


def test_an_empty_graph_has_empty_lists(runtime, store):
    store(Graph((), ()))
    with runtime.database.snapshot("graph") as snapshot:
        check(snapshot)


def test_an_edit_of_a_hub_rewrites_a_few_kilobytes_in_a_few_round_trips(runtime, store, monkeypatch):
    store(graph(" ".join(f"hub-{i}:{'xy'[i % 2]}" for i in range(5000))))

    def rows():
        with runtime.database.snapshot("graph") as snapshot:
            return set(
                Repository.of(snapshot).run("SELECT list, first, xmin::text, pg_column_size(row) FROM {lists} row")
            )

    before, trips, send = rows(), [], Caller.send
    with monkeypatch.context() as patch:
        patch.setattr(Caller, "send", lambda *calls: trips.append(calls) or send(*calls))
        edit_graph(runtime, "graph", {"edges": [["hub", "2500"]]}, {})
    # Beside those that begin and commit. The editor works on during three of them.
    assert len(trips) == 8
    written = rows() - before
    # The full row has become two, and the far end has one.
    assert len(written) == 3 and 4000 < sum(size for *_, size in written) < 6500
    read_stored(runtime, "graph")


@pytest.mark.usefixtures("tiny_pieces")
def test_simultaneous_editors_of_one_hub_lose_nothing(runtime, store):
    store(graph(star(20)))

    def edit(n):
        edit_graph(runtime, "graph", {"edges": [["hub", f"new {n}"], [n, "hub"]]}, {"edges": [["hub", n]]})

    with ThreadPoolExecutor(5) as threads:
        list(threads.map(edit, range(20)))
    with runtime.database.snapshot("graph") as snapshot:
        assert len(read_snapshot(snapshot).edges) == 40
        check(snapshot)


@pytest.mark.usefixtures("tiny_pieces")
def test_the_oldest_server_keeps_them_too(external_url, tmp_path):
    with Runtime(Settings(database_url=external_url, data_dir=tmp_path)) as runtime:
        store_graph(runtime, "graph", graph(f"{star(40)} 0-1:x 0-1:y 2-2", directed=False))
        for n in range(4):
            edit_graph(runtime, "graph", {"edges": [["hub", f"new {n}"]]}, {"vertices": [10 + n]})
        read_stored(runtime, "graph")
        rebuilding.rebuild(runtime.database, "graph")
        with runtime.database.snapshot("graph") as snapshot:
            check(snapshot)
