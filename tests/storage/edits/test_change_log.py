import numpy as np

from motifbase.storage.edits import change_log
from motifbase.storage.graphs import catalog
from tests.edits import edit_graph
from tests.strategies import graph


def logged(runtime, info):
    """By how many versions each row follows `info`, with its vertices and pairs."""
    rows = runtime.database.fetch(
        "SELECT version, vertices, pairs FROM motifbase.changes WHERE graph_key = %s", [info.key]
    )
    return {
        version - info.version: (
            np.frombuffer(vertices, ">i4").tolist(),
            np.frombuffer(pairs, ">i4").reshape(-1, 2).tolist(),
        )
        for version, vertices, pairs in rows
    }


def test_a_row_has_the_keys_that_its_edit_touched(runtime, store):
    info = store(graph("a-b a-c a-d b-c", directed=False))
    edit_graph(runtime, "graph", {"vertices": [{"id": "b", "label": "X"}], "edges": [["e", "a"], ["a", "b"]]}, {})
    edit_graph(runtime, "graph", {"edges": [["b", "a"]]}, {"vertices": ["d"], "edges": [["a", "b"]]})
    edit_graph(runtime, "graph", {}, {})
    assert logged(runtime, info) == {1: ([1, 4], [[0, 4]]), 2: ([3], [[0, 1], [0, 3]]), 3: ([], [])}


def test_the_log_is_bounded_in_rows_and_bytes(runtime, store, monkeypatch):
    for name, value in {"MOST_VERSIONS": 4, "MOST_BYTES": 1000, "MOST_BYTES_OF_AN_EDIT": 800}.items():
        monkeypatch.setattr(change_log, name, value)
    info, kept = store(graph("a")), []
    for step, count in enumerate([1, 1, 1, 1, 1, 100, 100, 100, 201, 1]):
        edit_graph(runtime, "graph", {"vertices": [f"{step} {n}" for n in range(count)]}, {})
        kept.append(sorted(logged(runtime, info)))
    assert kept[4:] == [[2, 3, 4, 5], [3, 4, 5, 6], [4, 5, 6, 7], [7, 8], [], [10]]


def test_what_is_derived_goes_with_its_graph(runtime, store):
    info = store(graph("a-b"))
    edit_graph(runtime, "graph", {"edges": [["b", "c"]]}, {})
    catalog.delete_graph(runtime.database, "graph")
    catalog.drop_retired(runtime.database)
    for table in ("changes", "facts", "lists"):
        assert runtime.database.fetch(f"SELECT FROM motifbase.{table} WHERE graph_key = %s", [info.key]) == []
