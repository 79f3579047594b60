"""Packed properties, held to what PostgreSQL's jsonb gives."""

import json
from threading import Event

import numpy as np
import pyarrow as pa
import pytest

from motifbase.assembly.columns.parts import Objects, column_from
from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.properties.columns import as_list
from motifbase.model.arrays import MixedColumn, listed
from motifbase.model.deadline import Deadline
from motifbase.model.errors import Conflict
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.service import runtime as runtime_module
from motifbase.service.graphs.verifying import verify_graph
from motifbase.storage.graphs import catalog
from motifbase.storage.graphs.change_reader import read_delta
from motifbase.storage.graphs.graph_reader import read_arrays, read_copy
from motifbase.storage.packed import pieces, repacking, stored_columns
from motifbase.storage.packed.column_loading import read_all_columns, read_columns
from motifbase.storage.packed.repacking import repack_due
from motifbase.storage.packed.stored_columns import StoredColumns
from motifbase.storage.postgres.json_numbers import keeping_floats
from tests.edits import as_json, edit_graph, graph_of, random_edit
from tests.stored import change_rows
from tests.strategies import rounds, seeded_random

IDS = list("abcdefghi")
VALUES = {
    "small": [0, -1, 200],
    "integer": [2**63 - 1, -(2**63), 10**18, -(10**18) + 1, 70_000],
    "float": [1.0, -0.0, 0.1, 1e20, -1e-7, 1234567890123456.0, float("inf")],
    "flag": [True, False],
    'é "text"\\': ["", "x", "é\n", 'a"b\\', "null", "},{"],
    "": [1, 1.0, "1", True, 2**64, [None, -0.0, "]"], {"bb": {}, "c": [1e20], "a": None}, None],
}
ROOM = 1 << 30


@pytest.fixture(scope="module", autouse=True)
def packing_only_when_asked():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(runtime_module, "repack_due", lambda *_: None)
        yield


@pytest.fixture
def jsonb_rows(monkeypatch):
    """How many rows each load has read from jsonb."""
    counts, chunks = [], stored_columns.jsonb_chunks

    def counting(*arguments):
        for chunk in chunks(*arguments):
            counts.append(len(chunk[0]))
            yield chunk

    monkeypatch.setattr(stored_columns, "jsonb_chunks", counting)
    return counts


def traits(rng, strays):
    values = {name: rng.choice(VALUES[""] if rng.random() < strays else each) for name, each in VALUES.items()}
    return None, {name: value for name, value in values.items() if rng.random() < 0.5}


def complete_copy(snapshot):
    copy = read_copy(snapshot)
    read_all_columns(copy, snapshot, ROOM).add_to(copy)
    return copy


def contents(host, names):
    """As text, so that 1, 1.0 and true differ, and so do two orders of an object's members."""
    elements, numbers = host.elements, host.facts().numbers
    handles = listed(elements.handles_at(range(host.info.edge_count)))
    edges = list(
        zip(*map(np.ndarray.tolist, (*elements.edge_ends(handles), elements.edge_ordinals(handles))), strict=True)
    )
    return {
        name: (
            repr(as_list(elements.vertex_property(name, numbers))),
            dict(zip(edges, map(repr, as_list(elements.edge_property(name, handles))), strict=True)),
        )
        for name in names
    }


def pack(runtime):
    repack_due(runtime.database, Event())


def chain_of(count):
    vertices = tuple(Vertex(str(i), None, {"n": i}) for i in range(count))
    return Graph(vertices, tuple(Edge(str(i), str(i + 1), None, {"w": f"w{i}"}) for i in range(count - 1)))


def assert_as_jsonb(runtime, names):
    with runtime.database.snapshot("graph") as snapshot:
        expected = contents(MemoryHost(read_arrays(snapshot, names, names)), names)
        assert contents(read_copy(snapshot, names, names), names) == expected


@pytest.mark.parametrize("seed", range(rounds(24)))
def test_a_copy_from_the_packed_form_equals_one_from_jsonb(runtime, store, either_tables, monkeypatch, seed):
    rng, strays = seeded_random(f"packed {seed}"), seed % 3 * 0.03
    monkeypatch.setattr(pieces, "MOST_BYTES", rng.choice((150, 1 << 20)))
    monkeypatch.setattr(repacking, "FEWEST_OUTDATED", 0)
    vertices = [Vertex(id, *traits(rng, strays)) for id in IDS[: rng.randrange(8)]]
    ends = [rng.choices(vertices, k=2) for _ in range(len(vertices) * rng.randrange(5))]
    edges = [Edge(source.id, target.id, *traits(rng, strays)) for source, target in ends]
    model = graph_of(directed=bool(seed & 1), multigraph=bool(seed & 2), **as_json(vertices, edges))
    store(model)
    with runtime.database.snapshot("graph") as snapshot:
        complete, bare = complete_copy(snapshot), read_copy(snapshot)
    for _ in range(6):
        with runtime.database.snapshot("graph") as snapshot:
            assert StoredColumns(snapshot).is_packed
            complete, bare = (copy.patched(read_delta(snapshot, copy)) for copy in (complete, bare))
            expected = contents(MemoryHost(read_arrays(snapshot, VALUES, VALUES)), VALUES)
            read_columns(late := bare.keeping((), ()), snapshot, VALUES, VALUES).add_to(late)
            for copy in (complete_copy(snapshot), complete, complete.compacted(Deadline()), late):
                assert contents(copy, VALUES) == expected
                assert copy.elements.has_all_properties == (copy is not late)
        assert verify_graph(runtime, "graph")["differences"] == []
        for _ in range(rng.randint(1, 3)):
            body, model = random_edit(rng, model, IDS, *[lambda: traits(rng, strays)] * 2)
            edit_graph(runtime, "graph", **body)
        if rng.random() < 0.2:
            pack(runtime)


def test_any_spelling_of_an_object_is_read_as_jsonb_reads_it(runtime):
    texts = [
        '{ "a" : -0 , "b":1E2,\n"c" :\t[ 1, {"yy":1,"z":"}"} ] , "d":"\\u00e9" }',
        '{"a":null,"a":7,"\\u0062":1.50,"c":-0.0,"d":"é"}',
        "{}",
        '{"a":1,"a":null,"b":1e-2,"c":123456789012345678901,"d":"\\\\"}',
    ]
    stored = [
        json.loads(runtime.database.fetch("SELECT %s::jsonb::text", [keeping_floats(text)])[0][0]) for text in texts
    ]
    columns = {part.name: column_from([part], 4) for part in Objects(np.arange(4), pa.array(texts)).parts()}
    mixed = columns.pop("c")
    assert isinstance(mixed, MixedColumn) and columns["d"].dictionary.to_pylist() == ["é", "\\"]
    found = {name: column.to_pylist() for name, column in columns.items()}
    found["c"] = [[*mixed.values, None][code] for code in mixed.codes]
    assert repr(sorted(found.items())) == repr([(name, [each.get(name) for each in stored]) for name in "abcd"])


def test_a_load_reads_from_jsonb_only_what_edits_have_touched(runtime, store, jsonb_rows):
    store(chain_of(3000))
    before = runtime.database.fetch("SELECT graph_key, position, xmin::text FROM motifbase.pieces")
    edit_graph(runtime, "graph", {"edges": [{"source": "7", "target": "2", "properties": {"w": "new"}}]}, {})
    edit_graph(runtime, "graph", {"vertices": [{"id": "5", "properties": {"n": -5}}]}, {"edges": [["1", "2"]]})
    pack(runtime)
    assert set(runtime.database.fetch("SELECT graph_key, position, xmin::text FROM motifbase.pieces")) <= set(before)
    assert_as_jsonb(runtime, "nw")
    assert jsonb_rows == [1, 1]


def test_a_graph_is_packed_again_once_edits_have_outdated_much_of_it(runtime, store, jsonb_rows):
    store(Graph((), ()))
    chain = chain_of(1500)
    edit_graph(runtime, "graph", as_json(chain.vertices, chain.edges), {})
    assert_as_jsonb(runtime, "nw")
    pack(runtime)
    assert_as_jsonb(runtime, "nw")
    assert sum(jsonb_rows) == 1500 + 1499


def test_an_edit_neither_waits_for_packing_nor_is_lost_by_it(runtime, store, monkeypatch, jsonb_rows):
    def overtaken(*arguments):
        edit_graph(runtime, "graph", {"vertices": [{"id": "3", "properties": {"n": -3}}]}, {"edges": [["0", "1"]]})
        pack(runtime)
        pieces.mark_packed(*arguments)

    store(chain_of(9))
    change_rows(runtime, "graph", "DELETE FROM motifbase.outdated WHERE graph_key = {key}")
    monkeypatch.setattr(repacking, "mark_packed", overtaken)
    pack(runtime)
    assert_as_jsonb(runtime, "nw")
    assert jsonb_rows == [1]


def test_an_edit_that_left_no_trace_voids_the_pieces(runtime, store):
    """An earlier release may still be running."""
    store(chain_of(9))
    for n in (-1, -2):
        info = edit_graph(runtime, "graph", {"vertices": [{"id": str(-n), "properties": {"n": n}}]}, {})
    change_rows(runtime, "graph", f"DELETE FROM motifbase.outdated WHERE version = {info['version'] - 1}")
    assert_as_jsonb(runtime, "nw")


@pytest.mark.parametrize("by_edit", [False, True])
def test_thousands_of_names_take_few_rows_and_are_loaded_by_name(runtime, store, by_edit):
    vertices = tuple(Vertex(str(i), None, {f"own {i}": i, "n": i}) for i in range(2500))
    key = store(Graph(() if by_edit else vertices, ())).key
    if by_edit:
        edit_graph(runtime, "graph", as_json(vertices, ()), {})
    assert runtime.database.fetch("SELECT count(*) <= 1 FROM motifbase.pieces WHERE graph_key = %s", [key]) == [(True,)]
    with runtime.database.snapshot("graph") as snapshot:
        assert not read_all_columns(read_copy(snapshot), snapshot, ROOM)
    assert_as_jsonb(runtime, ["n", "own 7", "lacking"])
    assert verify_graph(runtime, "graph")["consistent"]


def test_huge_values_are_cut_into_pieces_and_not_loaded_without_room(runtime, store):
    key = store(Graph(tuple(Vertex(str(i), None, {"text": str(i) * 3_000_000}) for i in range(5)), ())).key
    assert runtime.database.fetch("SELECT max(length(data)) FROM motifbase.pieces WHERE graph_key = %s", [key]) < [
        (7e6,)
    ]
    with runtime.database.snapshot("graph") as snapshot:
        assert not read_all_columns(read_copy(snapshot), snapshot, 10_000_000)
    assert_as_jsonb(runtime, ["text"])


@pytest.mark.parametrize(
    ("statement", "said"),
    [
        ("DELETE FROM motifbase.pieces WHERE name = 'w'", "property 'w' of the edges are not theirs"),
        ("UPDATE motifbase.pieces SET name = 'm' WHERE name = 'n'", "property 'm' of the vertices"),
        ("UPDATE motifbase.pieces SET first = 9 WHERE name = 'n'", "malformed"),
        ("UPDATE motifbase.pieces SET data = substr(data, 1, 300)", "malformed"),
        ("UPDATE motifbase.outdated SET pairs = '' WHERE pairs IS NOT NULL", "packed"),
        ("UPDATE motifbase.outdated SET pairs = 'x' WHERE pairs IS NOT NULL", "malformed"),
        ("UPDATE {vertices} SET properties = jsonb_build_object('n', 3.0) WHERE id = '3'", "property 'n'"),
        ("UPDATE {vertices} SET properties = jsonb_build_object('n', 8 - id::int)", "property 'n'"),
    ],
)
def test_damage_is_named_and_a_rebuild_mends_it(runtime, store, statement, said):
    store(chain_of(9))
    edit_graph(runtime, "graph", {}, {"edges": [["2", "3"]]})
    change_rows(runtime, "graph", statement)
    assert said in verify_graph(runtime, "graph", rebuild=True)["differences"][0]
    assert verify_graph(runtime, "graph")["consistent"]
    with runtime.database.snapshot("graph") as snapshot:
        assert StoredColumns(snapshot).is_packed
    assert_as_jsonb(runtime, "nw")


def test_a_changed_byte_stops_a_load(runtime, store):
    store(chain_of(20))
    change_rows(runtime, "graph", "UPDATE motifbase.pieces SET data = set_byte(data, 99, get_byte(data, 99) # 1)")
    with pytest.raises(Conflict, match="--rebuild"):
        assert_as_jsonb(runtime, "nw")


def test_pieces_go_with_their_graph(runtime, store):
    keys = [store(chain_of(3)).key for _ in range(2)]
    catalog.delete_graph(runtime.database, "graph")
    catalog.drop_retired(runtime.database)
    for table in ("pieces", "outdated"):
        assert runtime.database.fetch(f"SELECT FROM motifbase.{table} WHERE graph_key = ANY(%s)", [keys]) == []
