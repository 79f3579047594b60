"""The editor against a model of plain dictionaries and lists."""

from dataclasses import replace

import pyarrow as pa
import pytest

from motifbase.formats.batches import edge_batch, vertex_batch
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.storage.edits import change_log, edge_rows, editing, ledger, list_rows
from motifbase.storage.packed import chunks
from tests.edits import Model, check_copy
from tests.stored import canonical, read_stored
from tests.strategies import rounds, seeded_random

IDS = list("aaabbcdefg")
KEYS = [(), ("k",), ("k", "j")]


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.usefixtures("either_tables")
def test_any_batches_in_one_transaction_make_one_version_or_none(client, runtime, store, monkeypatch, directed):
    for module, name, value in [
        (editing, "FEW_ITEMS", 2),
        (editing, "ROWS_AT_ONCE", 5),
        (editing, "MOST_SHARED_ROWS", 150),
        (ledger, "MOST_NOTES", 6),
        (list_rows, "CHANGES_AT_ONCE", 7),
        (chunks, "MOST_ENTRIES", 3),
        (change_log, "MOST_KEYS", 40),
        (edge_rows, "_WORTH_UNCHECKING", 3),
    ]:
        monkeypatch.setattr(module, name, value)
    rng = seeded_random(f"{directed}")

    def properties(key=()):
        names = {*key, *rng.sample("kjw", rng.randrange(3))}
        return {name: rng.randrange(2) for name in sorted(names)} if rng.random() < 0.8 else {}

    def edges(key=()):
        return [
            Edge(*rng.choices(IDS, k=2), rng.choice([None, "x"]), properties(key)) for _ in range(rng.randrange(14))
        ]

    def step(editor):
        kind, key, whole = rng.randrange(7), rng.choice(KEYS), rng.random() < 0.5
        if kind < 3:
            key = None if rng.random() < 0.3 and not whole else key
            given = edges(() if whole else key or ())
            editor.put_edges(edge_batch(given), key, whole=whole)
            model.put_edges(given, key, whole, keeps_bare_repeats=editor.held.multigraph)
        elif kind < 5:
            labels = [None, "x", "y", ("x", "y")]
            given = [Vertex(id, rng.choice(labels), properties()) for id in rng.choices(IDS, k=rng.randrange(9))]
            editor.put_vertices(vertex_batch(given), whole=whole)
            model.put_vertices(given, whole)
        elif kind == 5:
            given = [*edges(), *rng.sample(model.edges, len(model.edges) // 3), Edge("a", "b", "unknown")]
            editor.remove_edges(edge_batch(given), key)
            gone = {model.identity(edge, key) for edge in given}
            model.edges = [edge for edge in model.edges if model.identity(edge, key) not in gone]
        else:
            ids = rng.choices([*IDS, "absent"], k=2)
            assert editor.remove_vertices(pa.array(ids)).tolist() == [id in model.vertices for id in ids]
            model.remove_vertices(ids)

    for turn in range(rounds(30)):
        if turn % 10 == 0:
            info, model = store(Graph((), (), directed)), Model(directed)
        with editing.editing(runtime.database, "graph", is_small=rng.random() < 0.5) as editor:
            for _ in range(rng.randint(1, 4)):
                step(editor)
            with editor.own_sql() as connection:
                counting = editor.graph.partitions.statement("SELECT count(*) FROM {edges}")
                assert connection.execute(counting).fetchone() == (len(model.edges),)
            before, info = info, editor.finish()
        assert info == runtime.database.graph_info("graph")
        assert info.version - before.version == editor.ledger.has_changes
        assert canonical(read_stored(runtime, "graph")) == canonical(model.graph)
        check_copy(client, model.graph)


def test_putting_what_is_there_makes_no_version(runtime, store):
    vertices = Vertex("a", ("x", "y"), {"n": 1.0}), Vertex("b")
    edges = Edge("a", "b", "x", {"k": 1, "w": [2]}), Edge("a", "b", "x", {"k": 2}), Edge("b", "b")
    info = store(Graph(vertices, edges, multigraph=True))

    def put(vertices):
        with editing.editing(runtime.database, "graph") as editor:
            editor.put_vertices(vertex_batch(vertices), whole=True)
            editor.put_edges(edge_batch(edges), ["k"], whole=True)
            editor.remove_edges(edge_batch([Edge("b", "a"), Edge("a", "c"), Edge("a", "b", "x", {"k": 3})]), ["k"])
            editor.remove_vertices(pa.array(["c"]))
            return editor.finish()

    assert put(vertices) == info
    assert put([replace(vertices[0], properties={"n": 1})]).version == info.version + 1
