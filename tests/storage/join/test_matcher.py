import threading
from dataclasses import replace

import pytest
from hypothesis import given

from motifbase.matching.problem import Problem, Resources
from motifbase.model.deadline import Deadline
from motifbase.model.errors import InvalidInput, TimedOut
from motifbase.model.pattern import Condition, Pattern, PatternEdge, PatternVertex
from motifbase.model.queries.plan import Match
from motifbase.model.queries.query import Query
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.graph_reader import read_vertices
from motifbase.storage.join import compiler
from motifbase.storage.join.matcher import SqlMatcher
from motifbase.symmetry.constraints import break_symmetry
from tests import brute_force
from tests.strategies import cases, clique, cycle, graph, path, pattern, seeded

MODES = ("monomorphism", "induced", "homomorphism", "inscribed")


def joined(snapshot, query, ordered=(), counting=False, deadline=None):
    match = Match(query.pattern, query.mode, symmetry=query.symmetry, counting=counting)
    matcher = SqlMatcher(Problem(DatabaseHost(snapshot), match, deadline or Deadline(120), Resources()))
    matcher.compile(ordered, query.limit)
    return matcher


def searched(snapshot, query, ordered=(), counting=False, deadline=None):
    """The finished search, and its rows as ids."""
    search = joined(snapshot, query, ordered, counting, deadline).start()
    search.assign(range(1))
    rows = []
    while not search.exhausted and search.count != query.limit:
        found = search.advance(1000)
        ids = read_vertices(snapshot, found.ravel()).ids.to_numpy(zero_copy_only=False)
        rows += map(tuple, ids.reshape(found.shape))
    return search, rows


def assert_agrees_with_brute_force(runtime, host, wanted, modes=MODES):
    with runtime.database.snapshot("graph") as snapshot:
        for mode in modes:
            _, rows = searched(snapshot, Query(wanted, mode))
            brute_force.assert_answer(rows, host, wanted, mode)
            assert searched(snapshot, Query(wanted, mode), counting=True)[0].count == len(rows)
            if mode in ("monomorphism", "induced"):
                order = range(len(wanted.vertices))
                ordered = break_symmetry(wanted, host.directed, order, "full", Deadline()).during
                _, rows = searched(snapshot, Query(wanted, mode), ordered)
                brute_force.assert_answer(rows, host, wanted, mode, distinct=True)


@seeded(80)
@given(cases(most_vertices=6, most_pattern_vertices=4))
def test_every_mode_agrees_with_brute_force(runtime, store, case):
    store(case[0])
    assert_agrees_with_brute_force(runtime, *case)


@seeded(50)
@given(cases(most_vertices=6, most_pattern_vertices=4))
def test_the_form_for_large_patterns_agrees_with_brute_force(runtime, store, case):
    store(case[0])
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiler, "_MOST_JOINED_EDGES", 0)
        patch.setattr(compiler, "_MOST_VERTICES_WITH_ANTI_JOINS", 0)
        assert_agrees_with_brute_force(runtime, *case)


@seeded(50)
@given(cases(sparse=True))
def test_inscribed_agrees_with_brute_force_on_sparse_graphs(runtime, store, case):
    store(case[0])
    assert_agrees_with_brute_force(runtime, *case, modes=["inscribed"])


@pytest.mark.parametrize("directed", [True, False])
@pytest.mark.parametrize("multigraph", [True, False])
@pytest.mark.parametrize("text", ["0-1:x 0-1:y 1-0:x 1-2:x 1-2:x 2-3 3-3:x 3-3:y 0-0", "0-1 1-0 1-2:x 2-2 2-3:y"])
def test_edges_that_compete_for_host_edges(runtime, store, text, directed, multigraph):
    host = graph(text, directed, multigraph)
    store(host)
    for wanted in (
        "a~b",
        "a-b a-b",
        "a-b a~b",
        "a~b b~a a~b",
        "a-b:x a-b",
        "a-b:x a~b:x b-a",
        "a-a a~a:x",
        "a~b !b-a:y",
    ):
        assert_agrees_with_brute_force(runtime, host, pattern(wanted))


def test_a_larger_induced_pattern(runtime, store):
    host = graph(cycle(9) + " 0-4 7-7")
    store(host)
    assert_agrees_with_brute_force(runtime, host, pattern(path(7)), modes=["induced"])
    host = graph(cycle(9) + " 0-7")
    store(host)
    assert brute_force.count(host, pattern(path(7)), "induced") > 0
    assert_agrees_with_brute_force(runtime, host, pattern(path(7)), modes=["induced"])


def test_a_small_graph_is_probed_step_by_step(runtime, store):
    store(graph(cycle(3)))
    with runtime.database.snapshot("graph") as snapshot:
        plan = "\n".join(joined(snapshot, Query(pattern(cycle(3))), [], counting=True).details()["sql"]["plan"])
    assert (plan.count("Nested Loop"), "Join Filter" in plan) == (2, False)


def test_a_plain_pattern_is_the_plain_join(runtime, store, own_tables):
    edges = f'"motifbase"."edges_{store(graph(cycle(3))).key}"'
    with runtime.database.snapshot("graph") as snapshot:
        join = joined(snapshot, Query(pattern(cycle(3))), [(0, 1), (0, 2)], counting=True)
        assert " ".join(join.statement.split()) == (
            f"SELECT count(*) FROM {edges} e0 "
            f"JOIN {edges} e1 ON e1.source = e0.target AND e0.source > e1.target AND e0.source > e0.target "
            f"JOIN {edges} e2 ON e2.source = e1.target AND e2.target = e0.source"
        )
        assert join.details()["sql"]["plan"][0].startswith("Aggregate")


def test_users_text_stays_out_of_the_statement(runtime, store):
    store(graph("a-b"))
    text = "'; DROP %s $1"
    vertex = PatternVertex(text, text, frozenset([Condition(text, "contains", text)]), text)
    with runtime.database.snapshot("graph") as snapshot:
        join = joined(snapshot, Query(Pattern((vertex,))))
        assert "DROP" not in join.statement and text in join.parameters and join.details()["sql"]["plan"]


@pytest.mark.parametrize("counting", [False, True])
@pytest.mark.parametrize(
    ("limit", "count", "exhausted"), [(0, 0, False), (7, 7, False), (11, 10, True), (2**70, 10, True)]
)
def test_limit(runtime, store, counting, limit, count, exhausted):
    store(graph(clique(5)))
    with runtime.database.snapshot("graph") as snapshot:
        search, rows = searched(snapshot, Query(pattern("a-b"), limit=limit), counting=counting)
    assert (search.count, search.exhausted, len(rows)) == (count, exhausted, 0 if counting else count)


def test_an_endless_join_gives_its_first_row_and_stops_at_its_deadline(runtime, store):
    store(graph(clique(40), directed=False))
    endless = Query(pattern(path(10)))
    with runtime.database.snapshot("graph") as snapshot:
        search = joined(snapshot, endless, deadline=Deadline(120)).start()
        search.assign(range(1))
        assert search.advance(1000).shape == (1, 10)
    for counting in (False, True):
        with runtime.database.snapshot("graph") as snapshot, pytest.raises(TimedOut):
            searched(snapshot, endless, counting=counting, deadline=Deadline(0.3))


def test_symmetry_breaking_does_not_hold_up_the_first_rows(runtime, store, either_tables):
    store(graph(clique(40), directed=False))
    with runtime.database.snapshot("graph") as snapshot:
        partitions = snapshot.partitions
    with runtime.database.transaction() as transaction:
        # As after edits, the tables no longer have their rows in the order of their numbers.
        partitions.pin(transaction.connection)
        moves = "UPDATE {vertices} SET id = id WHERE number < 30; UPDATE {edges} SET label = label WHERE target < 39"
        transaction.connection.execute(partitions.statement(moves), prepare=False)
    wanted = pattern(cycle(20))
    ordered = break_symmetry(wanted, False, compiler.join_order(Match(wanted)), "full", Deadline()).during
    for index_scans in ("on", "off"):
        with runtime.database.snapshot("graph") as snapshot:
            snapshot.connection.execute(f"SET LOCAL enable_indexscan = {index_scans}")
            assert len(set(searched(snapshot, Query(wanted, limit=5), ordered)[1])) == 5


def test_a_larger_symmetric_pattern(runtime, store):
    host = graph(clique(6), directed=False)
    store(host)
    assert_agrees_with_brute_force(runtime, host, pattern(cycle(5)), modes=["monomorphism"])


def test_another_thread_can_cancel_the_statement(runtime, store):
    store(graph(clique(40), directed=False))
    deadline, done = Deadline(60), threading.Event()
    with runtime.database.snapshot("graph") as snapshot:

        def cancel():
            while not done.wait(0.2):
                snapshot.cancel()

        threading.Thread(target=cancel).start()
        with pytest.raises(TimedOut):
            try:
                searched(snapshot, Query(pattern(path(10))), counting=True, deadline=deadline)
            finally:
                done.set()
    assert not deadline.passed


def test_patterns_that_are_too_large_are_refused(runtime, store):
    store(graph("a-b"))
    rivals = tuple(PatternEdge(0, 1, where=frozenset([Condition("n", ">", n)])) for n in range(12))
    for wanted in (pattern(path(500)), pattern(clique(30)), replace(pattern("a-b"), edges=rivals)):
        with runtime.database.snapshot("graph") as snapshot, pytest.raises(InvalidInput, match="too large"):
            joined(snapshot, Query(wanted))
