"""Small graphs share tables, and leave them as they grow."""

import random

import pytest

from motifbase.model.graph import Graph, Vertex
from motifbase.storage.graphs import catalog
from motifbase.storage.postgres.partitions import MOST_SHARED_ROWS
from tests.edits import edit_graph
from tests.stored import canonical, read_snapshot, read_stored
from tests.strategies import graph

SMALL, OTHER = graph("a-b:x b-c"), graph("a-c:y c-d d-a")
HEAVY = {"text": random.Random(0).randbytes(3 << 20).hex()}


def is_shared(runtime, name="graph"):
    with runtime.database.snapshot(name) as snapshot:
        return snapshot.partitions.shared


def shared_rows(runtime, key):
    tables = ("vertices", "edges", "labels", "lists")
    return sum(len(runtime.database.fetch(f"SELECT FROM motifbase.{t} WHERE graph_key = %s", [key])) for t in tables)


def test_small_graphs_cost_no_table_and_keep_apart(runtime, store):
    relations = runtime.database.fetch("SELECT count(*) FROM pg_class")
    old = store(SMALL)
    store(OTHER, "other")
    edit_graph(runtime, "other", {"edges": [["a", "b"]]}, {"vertices": ["c"]})
    assert runtime.database.fetch("SELECT count(*) FROM pg_class") == relations
    with runtime.database.snapshot("graph") as snapshot:
        catalog.delete_graph(runtime.database, "graph")
        assert catalog.drop_retired(runtime.database) == 0
        assert canonical(read_snapshot(snapshot)) == canonical(SMALL)
    assert shared_rows(runtime, old.key) == 0
    assert canonical(read_stored(runtime, "other")) == canonical(graph("d-a a-b"))


@pytest.mark.parametrize("added", [list(range(MOST_SHARED_ROWS)), [{"id": "d", "properties": HEAVY}]], ids=len)
def test_a_graph_that_grows_gets_tables_while_it_is_read(runtime, store, added):
    key = store(SMALL).key
    with runtime.database.snapshot("graph") as snapshot:
        edit_graph(runtime, "graph", {"vertices": added}, {})
        assert canonical(read_snapshot(snapshot)) == canonical(SMALL)
    assert (is_shared(runtime), shared_rows(runtime, key)) == (False, 0)
    edit_graph(runtime, "graph", {"edges": [["c", "a"]]}, {})
    grown = read_stored(runtime, "graph")
    assert (len(grown.vertices), len(grown.edges)) == (3 + len(added), 3)


def test_few_but_heavy_rows_get_tables(runtime, store):
    store(heavy := Graph((Vertex("a", None, HEAVY),), ()))
    assert not is_shared(runtime)
    assert read_stored(runtime, "graph") == heavy
