"""A patched copy, held to a fresh load of its version in all that it answers."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.properties.columns import as_list
from motifbase.graph.views import cache, whole
from motifbase.graph.views.bundles import bundle_of
from motifbase.graph.views.deriving import views_of
from motifbase.graph.views.relations import EITHER, IN, NEIGHBORS, OUT, EdgeKind, Relation, plain_relations, single
from motifbase.kernels.bits import members
from motifbase.model.arrays import GraphArrays, listed
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.labels import all_of, any_of, label_set
from motifbase.model.pattern import Condition
from motifbase.storage.graphs.change_reader import read_delta
from motifbase.storage.graphs.copy_elements import elements_of
from motifbase.storage.graphs.database_host import DatabaseHost
from motifbase.storage.graphs.graph_reader import read_arrays, read_copy
from motifbase.storage.packed.column_loading import read_columns
from tests.edits import as_json, edit_graph, graph_of, random_edit
from tests.strategies import rounds, seeded_random

IDS = ["a", "b", "c", "d", 'é"', "f", "g"]
VALUES = {"integer": [0, 1, 2**63 - 1], "float": [1.0, 0.5], "flag": [True, False], "text": ["", "x", "é"]}
VALUES["mixed"] = [1, 1.0, "1", 2**64, [None], {"a": 1}]
LABELS = ["x", "y", "z", all_of("xy"), any_of("yz")]
CONDITIONS = [Condition(name, ">=", 1) for name in VALUES] + [
    Condition("text", "=", "x"),
    Condition("flag", "=", True),
]
TESTS = [EdgeTest(), EdgeTest("x"), EdgeTest(None, frozenset(CONDITIONS[:1]))]
DERIVED = [
    [NEIGHBORS, Relation(bans=frozenset({EdgeKind(EITHER)}), apart=True)],
    [single(EdgeKind(OUT, TESTS[1])), single(EdgeKind(OUT, TESTS[2]))],
    [Relation(frozenset({(EdgeKind(OUT), 2)})), Relation(frozenset({(EdgeKind(OUT), 1)}), exact=True, apart=True)],
    [
        single(EdgeKind(EITHER, TESTS[1])),
        Relation(frozenset({(EdgeKind(OUT, TESTS[1]), 2)})),
        Relation(frozenset({(EdgeKind(OUT, EdgeTest("y")), 1)}), frozenset({EdgeKind(EITHER, TESTS[1])}), apart=True),
        Relation(bans=frozenset({EdgeKind(OUT, TESTS[1])}), apart=True),
    ],
]
# In an undirected graph no edge enters.
ENTERING = [single(EdgeKind(IN, TESTS[1])), Relation(bans=frozenset({EdgeKind(IN, TESTS[1])}))]
BUNDLES = [bundle_of([EdgeKind(OUT, TESTS[1])]), bundle_of([EdgeKind(OUT), EdgeKind(OUT, TESTS[1])])]


def traits(rng, most_labels, strays):
    """A stray value has another type than its column."""
    values = {name: rng.choice(VALUES["mixed"] if rng.random() < strays else each) for name, each in VALUES.items()}
    labels = label_set(rng.sample("xyz", rng.randint(0, most_labels)))
    return labels, {name: value for name, value in values.items() if rng.random() < 0.6}


def views_in(host, relations):
    lists, view_of = host.views.build(host, relations, Deadline())
    assert lists.bound == host.info.number_bound
    assert lists.bound > 8192 or lists.hubs.shape[1:] == (lists.bound, -(-lists.bound // 64))
    found = []
    for view in map(view_of.get, relations):
        start, end = lists.start[lists.slots(view)], lists.end[lists.slots(view)]
        assert end.all()
        for vertex in np.flatnonzero((end - start > 1) | (np.abs(np.arange(lists.bound) - 4095) > 4080)).tolist():
            found.append(lists.neighbors[start[vertex] : end[vertex]].tolist())
            assert vertex >= lists.hubs.shape[1] or members(lists.hubs[view, vertex]).tolist() == found[-1]
    return found


def answers(host, names):
    """With no handle in them, since those differ."""
    elements, numbers = host.elements, host.numbers_of(IDS)
    some = np.int32(sorted(numbers.values()))

    def columns(arrays):
        return [np.asarray(each).tobytes() for each in arrays]

    def edges(handles):
        traits = *elements.edge_ends(handles), elements.edge_ordinals(handles)
        values = [map(repr, as_list(elements.edge_property(name, handles))) for name in names]
        labels = map(repr, elements.edge_labels(handles).to_pylist())
        return list(zip(*(each.tolist() for each in traits), labels, *values, strict=True))

    yield host.info, numbers, host.ids.to_pylist(), elements.vertex_ids(some).to_pylist()
    yield columns(host.facts()), columns(host.facts(some)), columns(host.statistics), host.views.labels.tolist()
    yield host.label_codes("xyz"), [host.codes_meeting(label).tolist() for label in LABELS]
    yield elements.vertex_labels(some), [elements.vertices_have(label, some).tolist() for label in LABELS]
    for in_use in (elements.vertex_label_names, elements.edge_label_names):
        yield sorted(in_use), [name in in_use for name in "xyz"]
    for name in names:
        yield repr(as_list(elements.vertex_property(name, some[::-1])))
        yield elements.vertex_columns[name].is_empty, elements.edge_columns[name].is_empty
    yield [host.satisfying(frozenset({each}), some).tolist() for each in CONDITIONS if each.property in names]
    places = range(host.info.edge_count)
    yield sorted(edge for first in places[::3] for edge in edges(elements.handles_at(places[first : first + 3])))
    tests = TESTS[: 2 + ("integer" in names)]
    for outgoing in (True, False):
        for asked in (some, some[::2].copy(), np.arange(host.info.number_bound, dtype=np.int32)):
            lists, passes = host.incident(asked, outgoing, tests)
            yield columns((lists.offsets, lists.neighbors, passes, host.incident(asked, outgoing, ()).lists.neighbors))
    sources, targets = np.int32(list(product(some[::-1], some))).reshape(-1, 2).T
    for test in tests:
        at = (elements.edges_at(sources[::3], outgoing, test) for outgoing in (True, False))
        for found in (*at, elements.edges_between(sources, targets, test)):
            yield found.questions.tolist(), found.far_ends.tolist(), edges(found.handles)


def assert_alike(copy, fresh, rng):
    names = sorted(copy.elements.vertex_columns)
    for found, expected in zip(answers(copy, names), answers(fresh, names), strict=True):
        assert found == expected
    # Not every version asks for every view, so that some have several deltas to follow.
    for relations in rng.sample([plain_relations(copy.info.directed), *DERIVED, *[ENTERING] * copy.info.directed], 2):
        if "integer" in names or relations is not DERIVED[1]:
            assert views_in(copy, relations) == views_in(fresh, relations), relations
    bundle = rng.choice(BUNDLES)
    followed, counted = (host.views.ways(host, bundle, Deadline()) for host in (copy, fresh))
    assert all(map(np.array_equal, followed, counted))


@pytest.mark.parametrize("seed", range(rounds(60)))
def test_a_view_of_the_edges_that_pass_has_the_lists_that_all_edges_give(seed, monkeypatch):
    rng = seeded_random(f"whole views {seed}")
    monkeypatch.setattr(whole, "_EDGES_AT_ONCE", rng.choice([2, 100]))
    monkeypatch.setattr(whole, "_MOST_SELECTED", rng.choice([2, 100, 100]))
    monkeypatch.setattr(cache, "_EDGES_WORTH_THREADS", rng.choice([0, 100]))
    vertices = [Vertex(id) for id in IDS]
    edges = [Edge(*rng.choices(IDS[1:], k=2), *traits(rng, 1, 0)) for _ in range(rng.randrange(30))]
    host = MemoryHost(GraphArrays.from_graph(Graph(tuple(vertices), tuple(edges), bool(seed & 1), True)))
    for _ in range(3):
        relations = rng.sample([relation for relations in DERIVED for relation in relations] + ENTERING * (seed & 1), 4)
        lists, view_of = host.views.build(host, relations, Deadline())
        for relation, view in zip(relations, views_of(host, relations, np.arange(7, dtype=np.int32)), strict=True):
            starts, ends = (each[lists.slots(view_of[relation])] for each in lists[:2])
            assert (ends - starts).tolist() == np.diff(view.offsets).tolist()
            assert lists.neighbors[starts[0] : ends[-1]].tolist() == view.neighbors.tolist()


@pytest.mark.parametrize("seed", range(rounds(16)))
def test_a_patched_copy_answers_as_a_fresh_load_does_and_earlier_ones_stay_as_they_were(runtime, store, seed):
    rng, directed, multigraph = seeded_random(f"patched {seed}"), bool(seed & 1), bool(seed & 2)
    vertices = [Vertex(id, *traits(rng, seed % 3, 0)) for id in IDS[: rng.randrange(6)]]
    ends = [rng.choices(vertices, k=2) for _ in range(len(vertices) * rng.randrange(3))]
    edges = [Edge(source.id, target.id, *traits(rng, seed % 3 // 2, 0)) for source, target in ends]
    model = graph_of(directed=directed, multigraph=multigraph, **as_json(vertices, edges))
    # Some outgrow the adjacency matrix as they go, and some have from the start.
    bystanders = tuple(Vertex(str(i)) for i in range({3: 8190 - len(vertices), 4: 8200}.get(seed % 7, 0)))
    store(replace(model, vertices=model.vertices + bystanders))
    early = rng.sample(list(VALUES), 3)
    with runtime.database.snapshot("graph") as snapshot:
        copy = read_copy(snapshot, early, early)
    earlier = []
    for step in range(10):
        for _ in range(rng.choice((1, 1, 3))):
            body, model = random_edit(rng, model, IDS, lambda: traits(rng, 2, 0.03), lambda: traits(rng, 1, 0.03))
            edit_graph(runtime, "graph", **body)
        with runtime.database.snapshot("graph") as snapshot:
            copy = copy.patched(read_delta(snapshot, copy))
            if step == 4:
                copy = copy.keeping(early, early)
                read_columns(copy, snapshot, *[VALUES.keys() - early] * 2).add_to(copy)
            fresh = MemoryHost(read_arrays(snapshot, VALUES, VALUES), snapshot.info)
            whole = [
                sorted(map(repr, elements_of(host, stored).edge_properties(listed(handles)[::-1])))
                for host, stored in product((copy, fresh), [DatabaseHost(snapshot)])
                for handles in [host.elements.handles_at(range(host.info.edge_count))]
            ]
        assert whole[0] == whole[1]
        assert_alike(copy, fresh, rng)
        if rng.random() < 0.3:
            earlier.append((copy, fresh))
        elif earlier and rng.random() < 0.5:
            assert_alike(*earlier.pop(rng.randrange(len(earlier))), rng)
        if rng.random() < 0.2:
            assert_alike(compacted := copy.compacted(Deadline()), fresh, rng)
            copy = rng.choice((copy, compacted))
        if rng.random() < 0.1:
            copy.shed()


def test_a_version_takes_little_more_than_the_one_before(runtime, store):
    ids = [str(i) for i in range(9000)]
    store(Graph(tuple(map(Vertex, ids)), tuple(Edge(id, ids[i // 50]) for i, id in enumerate(ids))))
    with runtime.database.snapshot("graph") as snapshot:
        copy = read_copy(snapshot)
    assert np.shares_memory(*copy.views.ready(()).lists[:2])
    loaded, sizes, places = copy.nbytes, [], []
    for step in range(20):
        edit_graph(runtime, "graph", {"edges": [[f"new {step}", "1"]]}, {})
        with runtime.database.snapshot("graph") as snapshot:
            copy = copy.patched(read_delta(snapshot, copy))
        places.append([array.ctypes.data for array in copy.views.ready(()).lists[:4]])
        sizes.append(copy.nbytes)
    # The first edit parts the lists' starts from their ends, and no later one moves an array.
    assert places == 20 * places[:1]
    assert sizes[-1] < 1.05 * sizes[0] and not copy.is_overgrown
    assert sizes[-1] - copy.views.ready(()).lists.end.nbytes < 1.05 * loaded
