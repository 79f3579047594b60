"""Memory and the database, held to the graph that was stored and so to each other."""

from collections import Counter
from dataclasses import replace
from itertools import product

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.properties.columns import as_list
from motifbase.model.arrays import GraphArrays
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import all_of, any_of, is_met, label_set, members_of
from motifbase.model.queries.statement import Reads, Statement
from motifbase.storage.graphs.copy_elements import elements_of
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.graph_reader import read_arrays
from motifbase.storage.packed.column_loading import read_columns
from tests.edits import edit_graph
from tests.stored import read_snapshot
from tests.strategies import CONDITIONS, graph, graphs, seeded

LABELS = ["x", "nowhere", all_of("xy"), any_of("xy"), all_of(["z", any_of("xy")])]
TESTS = [EdgeTest(label, frozenset(CONDITIONS[:n])) for label in (None, "x", any_of("xy"), "nowhere") for n in (0, 1)]
VALUES = {
    "integer": [0, -7, 2**63 - 1, -(2**63)],
    "float": [1.0, 0.1, 1e20, -1.5e16, 1e-7, 1.7976931348623157e308],
    "flag": [True, False],
    "text": ["", "a", 'é"\\\n', "1e5", "null", ": 1e5"],
    "mixed": [1, 1.0, True, "1", 2**64, [1e20, None], {"a": {}}],
}
NAMES = [*VALUES, "weight", "nowhere"]


def enriched(plain, rng):
    def properties(item):
        return item.properties | {
            name: rng.choice([*values, None]) for name, values in VALUES.items() if rng.random() < 0.8
        }

    vertices = [Vertex(v.id, label_set(rng.sample("xyz", rng.randrange(4))), properties(v)) for v in plain.vertices]
    if rng.random() < 0.3:
        return replace(plain, edges=tuple(Edge(e.source, e.target) for e in plain.edges), multigraph=True)
    return replace(
        plain, vertices=tuple(vertices), edges=tuple(replace(e, properties=properties(e)) for e in plain.edges)
    )


def present(properties):
    return repr({name: value for name, value in sorted(properties.items()) if value is not None})


def passes(edge, test):
    labelled = test.label is None or is_met(test.label, members_of(edge.label))
    return labelled and all(each.holds(edge.properties.get(each.property)) for each in test.where)


def assert_properties(items, asked, one, whole):
    assert list(map(repr, whole(asked))) == [present(item.properties) for item in items]
    for name in NAMES:
        assert repr(as_list(one(name, asked))) == repr([item.properties.get(name) for item in items])


def checked_edges(elements, number, model, rng):
    """Checks every call against the model, and gives each edge's identity with all that it carries."""
    vertices = rng.choices(model.vertices, k=rng.randrange(9))
    numbers = np.int32([number[vertex.id] for vertex in vertices])
    assert elements.vertex_ids(numbers).to_pylist() == [vertex.id for vertex in vertices]
    assert elements.vertex_labels(numbers) == [members_of(vertex.label) for vertex in vertices]
    for label in LABELS:
        assert elements.vertices_have(label, numbers).tolist() == [is_met(label, members_of(v.label)) for v in vertices]
    assert_properties(vertices, numbers, elements.vertex_property, elements.vertex_properties)

    def described(handles):
        columns = (*elements.edge_ends(handles), elements.edge_labels(handles).to_pylist())
        return list(zip(*columns, map(repr, elements.edge_properties(handles)), strict=True))

    def expected(near, outgoing, test):
        for edge in filter(lambda edge: passes(edge, test), model.edges):
            ends = number[edge.source], number[edge.target]
            for own, far in {ends if outgoing else ends[::-1]} if model.directed else {ends, ends[::-1]}:
                if own == near:
                    yield far, (*(ends if model.directed else sorted(ends)), edge.label, present(edge.properties))

    def check(found, wanted):
        assert [column.dtype for column in found] == [np.int64, np.int64, np.int32]
        assert Counter(zip(found.questions, found.far_ends, described(found.handles), strict=True)) == Counter(wanted)
        keys = list(zip(found.questions, found.far_ends, elements.edge_ordinals(found.handles), strict=True))
        assert keys == sorted(set(keys))

    for outgoing, test in product((True, False), [EdgeTest(), rng.choice(TESTS)]):
        wanted = [(i, *each) for i, near in enumerate(numbers) for each in expected(near, outgoing, test)]
        check(elements.edges_at(numbers, outgoing, test), wanted)
        if outgoing:
            targets = np.int32(rng.choices(list(number.values()), k=len(numbers)))
            check(elements.edges_between(numbers, targets, test), [w for w in wanted if w[1] == targets[w[0]]])

    handles = np.unique(elements.edges_at(np.int32(list(number.values())), False, EdgeTest()).handles)
    assert len(handles) == len(model.edges)
    asked = np.int64(rng.choices(handles, k=5) if len(handles) else [])
    edges = [Edge("", "", None, each) for each in elements.edge_properties(asked)]
    assert_properties(edges, asked, elements.edge_property, elements.edge_properties)
    return set(zip(elements.edge_ordinals(handles), described(handles), strict=True))


def check_lookups(elements, number, model, test):
    assert elements.vertices_where(*test).tolist() == sorted(number[v.id] for v in model.vertices if passes(v, test))
    passing = elements.edges_at(np.int32(list(number.values())), True, test).handles
    assert elements.edges_where(test).tolist() == np.unique(passing).tolist()


def asker_of(properties, named=frozenset()):
    return Statement((), None, Reads(properties, properties, named=named))


def checked_everywhere(runtime, rng):
    with runtime.database.snapshot("graph") as snapshot:
        asker = asker_of(frozenset(rng.sample(NAMES, rng.choice((0, 4)))))
        model, stored = read_snapshot(snapshot), DatabaseHost(snapshot, asker=asker)
        number = stored.numbers_of([vertex.id for vertex in model.vertices])
        early = [rng.sample(NAMES, rng.choice((0, 3))) for _ in range(2)]
        copy = MemoryHost(read_arrays(snapshot, *early), snapshot.info)
        read_columns(copy, snapshot, *(set(NAMES) - set(names) for names in early)).add_to(copy)
        edges = checked_edges(stored.elements, number, model, rng)
        check_lookups(stored.elements, number, model, rng.choice(TESTS))
        assert checked_edges(elements_of(copy, stored), number, model, rng) == edges
    return edges


@seeded(40)
@given(graphs(), st.randoms(use_true_random=True))
def test_both_storages_answer_as_the_graph_does_before_and_after_an_edit(runtime, store, plain, rng):
    store(model := enriched(plain, rng))
    before = checked_everywhere(runtime, rng)
    assert Counter(each[-1] for _, each in before) == Counter(present(edge.properties) for edge in model.edges)

    def some_edges(count):
        return [{"source": e.source, "target": e.target, "label": e.label} for e in model.edges[:count]]

    add = {"vertices": [{"id": "new", "labels": ["z", "x"]}], "edges": some_edges(rng.randrange(3)) * 2}
    edit_graph(runtime, "graph", add, {})
    assert checked_everywhere(runtime, rng) >= before
    edit_graph(runtime, "graph", {}, {"edges": some_edges(1), "vertices": [model.vertices[0].id]})
    checked_everywhere(runtime, rng)


@seeded(60)
@given(graphs(), st.randoms(use_true_random=True))
def test_a_whole_graph_in_memory_answers_by_itself(plain, rng):
    host = MemoryHost(GraphArrays.from_graph(model := enriched(plain, rng)))
    checked_edges(host.elements, host.numbers_of([vertex.id for vertex in model.vertices]), model, rng)


def test_an_edge_keeps_its_ordinal_when_its_parallels_go(runtime, store):
    store(graph("a-b:x a-b:y a-b:z"))
    edit_graph(runtime, "graph", {}, {"edges": [{"source": "a", "target": "b", "label": each} for each in "xy"]})
    with runtime.database.snapshot("graph") as snapshot:
        assert MemoryHost(read_arrays(snapshot)).elements.edge_ordinals(range(1)).tolist() == [2]


def test_columns_of_one_type_are_arrow_arrays_and_a_range_copies_nothing(runtime, store):
    edges = [Edge("a", "b", None, {name: each[i % len(each)] for name, each in VALUES.items()}) for i in range(7)]
    store(Graph((Vertex("a"), Vertex("b")), tuple(edges), multigraph=True))
    with runtime.database.snapshot("graph") as snapshot:
        elements = MemoryHost(read_arrays(snapshot, (), VALUES)).elements
    kinds = [getattr(elements.edge_property(name, range(7)), "type", list) for name in VALUES]
    assert kinds == [pa.int64(), pa.float64(), pa.bool_(), pa.dictionary(pa.int32(), pa.large_string()), list]
    first, second = (elements.edge_property("float", handles).buffers()[1] for handles in (range(3), range(2, 5)))
    assert first.address == second.address


def test_each_call_to_the_database_is_one_round_trip(runtime, store):
    store(graph("a-b:x a-c b:y"))
    with runtime.database.snapshot("graph") as snapshot:
        host, numbers = DatabaseHost(snapshot), np.int32([2, 0, 1, 0])
        handles = host.elements.edges_at(numbers, True, EdgeTest()).handles
        host.elements.edges_between(numbers, numbers[::-1], EdgeTest())
        host.elements.vertex_labels(numbers)
        host.elements.edge_labels(handles)
        assert (host.database_queries, host.database_rows) == (4, 2 + 2 + 3 + 2)


@pytest.mark.parametrize(("text", "round_trips"), [("short", 3), ("long " * 300, 7)])
def test_a_querys_labels_and_short_properties_come_with_the_first_read(runtime, store, text, round_trips):
    properties = {"n": 1, "text": text}
    store(Graph((Vertex("a", "x", properties), Vertex("b", "y", properties)), (Edge("a", "b", "z", properties),)))
    named = frozenset({("vertex label", "y"), ("edge label", "z")})
    with runtime.database.snapshot("graph") as snapshot:
        host = DatabaseHost(snapshot, asker=asker_of(frozenset(properties), named))
        _, handles, far = host.elements.edges_at(np.int32([0, 1]), True, EdgeTest("z"))
        assert host.elements.vertices_have("y", far).tolist() == [True]
        for name, value in properties.items():
            assert as_list(host.elements.edge_property(name, handles)) == [value]
            assert as_list(host.elements.vertex_property(name, far.repeat(2))) == [value] * 2
        assert host.database_queries == round_trips
