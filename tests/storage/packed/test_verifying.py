import numpy as np
import pytest

from motifbase.model.errors import Conflict
from motifbase.service.graphs.verifying import verify_graph
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.graph_reader import read_copy
from tests.edits import edit_graph
from tests.stored import canonical, change_rows, read_snapshot, read_stored
from tests.strategies import graph, random_graph, rounds, seeded_random, star

# The numbers of a, b, c and d are 0, 1, 2 and 3.
GRAPH = graph("a-b:x a-b:y a-c a-d b-c b-a", multigraph=True)


def damage(runtime, statement):
    return change_rows(runtime, "graph", statement)


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("DELETE FROM {lists} WHERE list = 0", "leaving edges of vertex 'a' has 0; the edge table has 4."),
        ("UPDATE {lists} SET list = 77 WHERE list = 1", "edges of the unused number 77 has 2; the edge table has 0."),
        ("UPDATE {lists} SET neighbors = set_byte(neighbors, 7, 3) WHERE list = 1", "'b' has other neighbours"),
        ("UPDATE {lists} SET labels = NULL", "entering edges of vertex 'b' has other labels"),
        ("UPDATE {lists} SET ordinals = NULL", "'a' has other ordinals"),
        ("UPDATE {lists} SET first = 9 WHERE list = 1", "'b' has a malformed row"),
        ("UPDATE {lists} SET head = '' WHERE list = 1", "'b' has a malformed row"),
        ("DELETE FROM motifbase.facts WHERE graph_key = {key}", "numbered 0 to 95 are not theirs"),
        ("INSERT INTO motifbase.facts VALUES ({key}, 1, '')", "numbered 96 to 191 are not theirs"),
        (
            "UPDATE {vertices} SET label = 0 WHERE id = 'd'; UPDATE {labels} SET vertex_count = 1 WHERE code = 0",
            "0 to 95",
        ),
        ("UPDATE {vertices} SET loops = 1 WHERE id = 'd'", "loops (0, 1, 1); the edge table gives (0, 1, 0)."),
        ("UPDATE {vertices} SET in_degree = 2 WHERE id = 'd'", "distribution of degrees"),
        ("UPDATE {labels} SET edge_count = 0 WHERE name = 'y'", "'y' counts 0 edges; the edge table has 1."),
        ("INSERT INTO {edges} (source, target) VALUES (3, 3)", "counts 0 loops; the tables have 1."),
        ("DELETE FROM {edges} WHERE source = 0 AND target = 1 AND ordinal = 0", "knows of no ordinals"),
        ("UPDATE motifbase.graphs SET edge_count = 5 WHERE key = {key}", "counts 5 edges; the tables have 6."),
    ],
)
def test_damage_is_named_and_a_rebuild_mends_it(runtime, store, either_tables, statement, said):
    version = store(GRAPH).version
    damage(runtime, statement)
    found = verify_graph(runtime, "graph")
    assert (found["consistent"], found["rebuilt_version"]) == (False, None)
    assert any(said in sentence for sentence in found["differences"]), found["differences"]
    assert verify_graph(runtime, "graph", rebuild=True) == found | {"rebuilt_version": version + 1}
    read_stored(runtime, "graph")


def test_a_lost_table_of_lists_is_made_again(runtime, store, own_tables):
    store(GRAPH)
    damage(runtime, "DROP TABLE {lists}")
    assert verify_graph(runtime, "graph", rebuild=True)["differences"] == ["The table of neighbour lists is missing."]
    read_stored(runtime, "graph")


def test_any_changed_byte_is_noticed_and_reaches_no_kernel_out_of_bounds(runtime, store):
    rng = seeded_random(1)
    for _ in range(rounds(30)):
        info, column = store(random_graph(rng)), rng.choice(("head", "neighbors", "neighbors", "labels", "ordinals"))
        place = f"{rng.randrange(1000)} % length({column})"
        changed = f"set_byte({column}, {place}, get_byte({column}, {place}) # {1 << rng.randrange(8)})"
        rows = damage(runtime, f"UPDATE {{lists}} SET {column} = {changed} WHERE {column} IS NOT NULL")
        assert verify_graph(runtime, "graph")["difference_count"] == rows
        with runtime.database.snapshot("graph") as snapshot:
            for read in DatabaseHost, read_copy:
                try:
                    lists = read(snapshot).incident(np.arange(info.number_bound, dtype=np.int32), True, ()).lists
                except Conflict as error:
                    assert "--rebuild" in error.detail
                else:
                    assert set(lists.neighbors) <= set(range(info.number_bound))
                    assert (np.diff(lists.offsets) >= 0).all() and lists.offsets[-1] <= len(lists.neighbors)


def test_many_differences_are_all_counted(runtime, store):
    store(graph(star(150)))
    damage(runtime, "DELETE FROM {lists}; UPDATE {vertices} SET loops = 1")
    found = verify_graph(runtime, "graph")
    # Every vertex's degrees and its list, and both blocks
    assert (found["difference_count"], len(found["differences"])) == (151 + 151 + 2, 100)


def test_a_reader_outlasts_a_rebuild_and_the_log_starts_afresh(runtime, store):
    key = store(GRAPH).key
    edit_graph(runtime, "graph", {}, {})
    with runtime.database.snapshot("graph") as snapshot:
        assert verify_graph(runtime, "graph", rebuild=True)["consistent"]
        assert canonical(read_snapshot(snapshot)) == canonical(GRAPH)
    assert runtime.database.fetch("SELECT FROM motifbase.changes WHERE graph_key = %s", [key]) == []
