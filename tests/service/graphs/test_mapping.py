"""Copies as files, with a budget that no graph fits."""

import errno
import os
import shutil
import stat
import tracemalloc
from collections import Counter

import numpy as np
import psycopg
import pytest

from motifbase.graph import edge_index, memory_host
from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.overlay import labels
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Vertex
from motifbase.service.graphs import cache, mapping
from motifbase.service.graphs.cache import GraphCache
from motifbase.service.graphs.memory_copy import PropertyNames
from motifbase.service.queries import source
from motifbase.storage.edits import change_log
from motifbase.storage.graphs.graph_reader import read_arrays
from motifbase.storage.mapped import array_files, folders
from motifbase.storage.packed import loading
from tests.edits import as_json, edit_graph, graph_of, random_edit
from tests.graph.test_memory_host import IDS, VALUES, assert_alike, traits
from tests.processes import wait_until
from tests.searches import count, match, put, query, ring, search
from tests.strategies import rounds, seeded_random

GRAPH = {
    "vertices": [{"id": "v0", "label": "A", "properties": {"n": 7, "text": "é"}}],
    "edges": [*ring(5), {"source": "v0", "target": "v2", "label": "x", "properties": {"w": 3}}],
}
QUESTION, ANSWER = "MATCH (a:A)-[e:x]->(b)-->(c) RETURN a.text, a.n + e.w, id(c)", [["é", 10, "v3"]]


@pytest.fixture
def start(start_service, tmp_path):
    """Each is as after a restart: they share only the database and the data folder."""
    return lambda **changes: start_service(**{"memory_cache_bytes": 1, "data_dir": tmp_path} | changes)


@pytest.fixture
def reads(monkeypatch):
    """Of the database, for files."""
    counts = Counter()

    def counted(name, read):
        return lambda *given: counts.update([name]) or read(*given)

    for name in "read_loaded", "read_all_columns", "read_columns":
        monkeypatch.setattr(mapping, name, counted(name.removeprefix("read_"), getattr(mapping, name)))
    return counts


def files_in(folder):
    return sorted(folder.glob("copies/*/*/*"))


def explained(service, text="(a)-->(b)", **fields):
    found = service.client.post("/v1/graphs/graph/explain", json={"pattern": text, **fields}).json()
    return found["storage"], "mapped from files" in found["reasons"]["storage"]


def asked(service, text=QUESTION, **fields):
    _, rows, summary = query(service.client, "graph", text, **fields)
    return rows, summary["storage"]


def edges(service):
    return count(service.client, "graph", "(a)-->(b)")["count"]


def add(runtime, *more):
    edit_graph(runtime, "graph", {"edges": list(more)}, {})


def loaded(runtime, names=(), every=False):
    with runtime.database.snapshot("graph") as snapshot:
        return runtime.part(GraphCache).load(snapshot, PropertyNames(*[frozenset(names)] * 2), Deadline(), every)


@pytest.mark.parametrize("seed", range(rounds(8)))
def test_a_mapped_copy_answers_as_a_load_does_through_edits_and_restarts(start, store, monkeypatch, reads, seed):
    rng, runtime = seeded_random(f"mapped {seed}"), start().runtime
    monkeypatch.setattr(edge_index, "_LEAST_WINDOW", 1)
    monkeypatch.setattr(labels, "_CODES_AT_ONCE", 3)
    if seed & 4:
        monkeypatch.setattr(mapping, "bytes_of_all", lambda _: np.inf)
    vertices = [Vertex(id, *traits(rng, 2, 0)) for id in IDS[: rng.randrange(7)]]
    ends = [rng.choices(vertices, k=2) for _ in range(len(vertices) * rng.randrange(4))]
    some = [Edge(one.id, other.id, *traits(rng, 1, 0)) for one, other in ends]
    model = graph_of(directed=bool(seed & 1), multigraph=bool(seed & 2), **as_json(vertices, some))
    bystanders = [Vertex(str(i), None, {"integer": i} if i % 2 else {}) for i in range(8200 * (seed % 3 == 0))]
    store(graph_of(directed=model.directed, multigraph=model.multigraph, **as_json([*vertices, *bystanders], some)))
    for _ in range(6):
        copy = loaded(runtime, VALUES, every=True)
        with runtime.database.snapshot("graph") as snapshot:
            fresh = MemoryHost(read_arrays(snapshot, VALUES, VALUES), snapshot.info)
        # A complete copy has no column for a name that nothing has.
        names = set(copy.host.elements.vertex_columns) & set(copy.host.elements.edge_columns)
        assert copy.files and copy.is_complete != bool(seed & 4)
        assert_alike(copy.host.keeping(names, names), fresh.keeping(names, names), rng)
        body, model = random_edit(rng, model, IDS, lambda: traits(rng, 2, 0.03), lambda: traits(rng, 1, 0.03))
        edit_graph(runtime, "graph", **body)
        if rng.random() < 0.5:
            runtime.part(GraphCache).forget("graph")
    assert reads["loaded"] == 1


def test_a_second_service_maps_the_copy_and_its_columns_and_says_so(start, reads):
    put((first := start()).client, "graph", GRAPH)
    assert asked(first) == (ANSWER, "memory")
    second = start(memory_cache_bytes=2)
    assert (asked(second), reads) == ((ANSWER, "memory"), {"loaded": 1, "all_columns": 1})
    assert explained(second) == explained(second, storage="memory") == ("memory", True)
    assert explained(start(memory_cache_bytes="1GiB")) == ("memory", False)
    assert match(second.client, "graph", "(a:A)-[:x]->(b)")[0] == [{"a": "v0", "b": "v2"}]


def test_a_large_graph_that_fits_is_mapped_too_and_takes_little_of_the_budget(start, monkeypatch, reads):
    monkeypatch.setattr(mapping, "QUICK_TO_LOAD", 100)
    put((first := start(memory_cache_bytes="1GiB")).client, "graph", {"edges": ring(10_000)})
    second = start(memory_cache_bytes="1GiB")
    assert (edges(first), edges(second), explained(second), reads["loaded"]) == (10_000, 10_000, ("memory", True), 1)
    assert second.runtime.part(GraphCache).nbytes < loaded(second.runtime).nbytes / 20


def test_arrays_are_as_writable_as_loaded_ones_so_that_kernels_keep_their_signatures(start, runtime):
    def flags(copy):
        elements, lists = copy.host.elements, copy.host.views.ready([]).lists
        columns = (*elements.vertex_columns.items(), *elements.edge_columns.items())
        numbers = [column.loaded.read(np.int32([0])) for _, column in sorted(columns)]
        wholes = [column.loaded._whole.numbers for _, column in sorted(columns)]
        arrays = *lists[:4], *copy.host.facts(), elements.edges.loaded_codes, elements.edges.index.entry_handles()
        return len(numbers), [(each.dtype, each.flags.carray, type(each)) for each in (*arrays, *wholes)]

    put((service := start()).client, "graph", GRAPH)
    mapped, plain = loaded(service.runtime, every=True), loaded(runtime, every=True)
    assert mapped.files and not plain.files and flags(mapped) == flags(plain)


def test_files_are_made_and_edits_followed_in_far_less_memory_than_the_lists_take(start, monkeypatch):
    monkeypatch.setattr(GraphCache, "expect", lambda *_: None)
    service, ends = start(), np.random.default_rng(1).integers(9000, size=(600_000, 2))
    rows = "".join(f"{one},{other},{'xy'[one % 2]}\n" for one, other in np.unique(ends, axis=0).tolist())
    service.client.put("/v1/graphs/graph?replace=true", content="source,target,label\n" + rows).raise_for_status()
    add(service.runtime, ["1", "1"])
    loaded(service.runtime)
    add(service.runtime, ["1", "1"])
    assert edges(service) > 590_000
    shutil.rmtree(service.runtime.settings.data_dir / "copies")
    service.runtime.part(GraphCache).forget("graph")
    for module, name in (loading, "ENTRIES_AT_ONCE"), (edge_index, "_LEAST_WINDOW"), (labels, "_CODES_AT_ONCE"):
        monkeypatch.setattr(module, name, 4096)
    tracemalloc.start()
    try:
        copy = loaded(service.runtime)
        making = tracemalloc.get_traced_memory()[1]
        tracemalloc.reset_peak()
        add(service.runtime, ["2", "2"])
        loaded(service.runtime).host.views.ready([])
        editing = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    # Most of that is the hubs' bitmaps, which have a ceiling.
    assert copy.files.nbytes > 14e6 and making < 4e6 and editing < 4e6


def flip(place):
    def damage(file):
        data = bytearray(file.read_bytes())
        data[place] ^= 1
        return data

    return damage


@pytest.mark.parametrize(
    "damage",
    [
        *map(flip, (0, -1, -40, -60)),
        lambda file: file.read_bytes()[:-1],
        lambda file: file.read_bytes()[64:],
        lambda file: b"",
        lambda file: next(other for other in file.parent.iterdir() if other != file).read_bytes(),
    ],
)
def test_a_damaged_file_is_made_again(start, tmp_path, damage):
    put((service := start()).client, "graph", GRAPH)
    asked(service)
    for file in files_in(tmp_path):
        damaged = bytes(damage(file))
        file.unlink()
        file.write_bytes(damaged)
        file.chmod(0o400)
        service.runtime.part(GraphCache).forget("graph")
        assert asked(service) == (ANSWER, "memory") and file.read_bytes() != damaged


@pytest.mark.parametrize("kept", [0, 1])
def test_a_file_that_is_overwritten_under_its_mapping_is_not_read_again(start, tmp_path, kept):
    put((service := start()).client, "graph", GRAPH)
    asked(service)
    for file in files_in(tmp_path):
        file.chmod(0o600)
        file.write_bytes(b"\x7f" * kept * file.stat().st_size)
    assert asked(service) == (ANSWER, "memory")


def test_the_files_of_another_graph_or_those_that_others_could_write_are_not_believed(start, tmp_path, reads):
    service = start()
    for name, length in ("other", 4), ("graph", 5):
        put(service.client, name, {"edges": ring(length)})
        count(service.client, name, "(a)")
    other, own = sorted(tmp_path.glob("copies/*/*"), key=lambda folder: int(folder.name.split("-")[0]))
    shutil.rmtree(own)
    shutil.copytree(other, own)
    assert (edges(start()), reads["loaded"]) == (5, 3)
    for file in own.iterdir():
        file.chmod(0o666)
    assert (edges(start()), reads["loaded"]) == (5, 4)


@pytest.mark.parametrize("later_edits", [1, 2])
def test_files_from_a_history_that_a_restore_undid_are_not_believed(start, tmp_path, monkeypatch, later_edits):
    """Key and version are the same as in the files, or the log leads on from their version."""
    monkeypatch.setattr(folders.CopyFolders, "sweep", lambda _: None)
    put((service := start()).client, "graph", {"edges": ring(5)})
    add(service.runtime, ["v0", "v2"])
    version = count(service.client, "graph", "(a)")["version"]
    edit_graph(service.runtime, "graph", {}, {"edges": [["v0", "v2"]]})
    with psycopg.connect(service.runtime.database.url) as connection:
        [(key,)] = connection.execute(
            "UPDATE motifbase.graphs SET version = version - 2 WHERE name = 'graph' RETURNING key"
        )
        for log in "changes", "outdated":
            connection.execute(f"DELETE FROM motifbase.{log} WHERE graph_key = {key} AND version >= {version}")
    for _ in range(later_edits):
        add(service.runtime, ["v1", "v3"])
    rows, _ = asked(start(), "MATCH (a)-->(b) WHERE id(a) < 'v2' RETURN id(a) + id(b) AS e ORDER BY e")
    assert rows == [["v0v1"], ["v1v2"], ["v1v3"]]


def test_edits_are_patched_into_files_until_the_log_ends_or_the_copy_is_overgrown(start, tmp_path, monkeypatch, reads):
    put((service := start()).client, "graph", {"edges": ring(5)})
    edges(service)
    before = {file: file.read_bytes() for file in files_in(tmp_path)}
    add(service.runtime, ["v0", "new"])
    assert (edges(service), asked(start(), "MATCH ()-->() RETURN count(*)")[0], reads["loaded"]) == (6, [[6]], 1)
    assert {file: file.read_bytes() for file in files_in(tmp_path)} == before

    monkeypatch.setattr(change_log, "MOST_VERSIONS", 1)
    add(service.runtime, ["v1", "new"])
    assert (edges(service), reads["loaded"], edges(start()), reads["loaded"]) == (7, 1, 7, 2)

    monkeypatch.setattr(memory_host, "_OVERLAY_MULTIPLE", 0)
    add(service.runtime, *ring(300, "w"))
    assert edges(service) == 307
    wait_until(lambda: not loaded(service.runtime).host.is_overgrown)
    assert (edges(start()), reads["loaded"], len(list(tmp_path.glob("copies/*/*")))) == (307, 3, 1)


def test_files_are_private_safe_to_delete_and_gone_with_their_graph(start, client, tmp_path):
    service, mask = start(data_dir=tmp_path / "new"), os.umask(0)
    try:
        put(client, "graph", GRAPH)
        asked(service)
    finally:
        os.umask(mask)
    assert {stat.S_IMODE(each.stat().st_mode) for each in tmp_path.rglob("*")} == {0o700, 0o400}
    shutil.rmtree(tmp_path / "new" / "copies")
    other = start(data_dir=tmp_path / "new")
    assert asked(service) == asked(other) == (ANSWER, "memory")
    (debris := files_in(tmp_path / "new")[0].with_name("partial")).touch()
    (abandoned := tmp_path / "new" / "copies" / "abandoned").mkdir()
    os.utime(abandoned, (0, 0))
    service.runtime.copy_folders.sweep()
    assert not (debris.exists() or abandoned.exists()) and files_in(tmp_path / "new")
    client.delete("/v1/graphs/graph").raise_for_status()
    caches = [each.runtime.part(GraphCache) for each in (service, other)]
    wait_until(lambda: not (files_in(tmp_path / "new") or any(each.version_held("graph") for each in caches)))


def test_a_collection_keeps_its_members_in_files(start, client, reads):
    members = [{"name": name, "edges": ring(length)} for name, length in (("three", 3), ("four", 4))]
    client.put("/v1/graphs/graph?replace=true&collection=true", json={"members": members}).raise_for_status()
    for service in start(), start():
        lines, summary = search(service.client, "graph", "(a)-->(b)-->(c)-->(a)")
        assert ([line["member"]["name"] for line in lines], summary["storage"], reads["loaded"]) == (
            ["three"],
            "memory",
            1,
        )


def test_database_storage_reads_no_file(start, tmp_path, monkeypatch):
    put((service := start()).client, "graph", GRAPH)
    assert asked(service, storage="database") == (ANSWER, "database") and not files_in(tmp_path)
    asked(service)
    monkeypatch.setattr(folders, "map_file", None)
    assert asked(start(), storage="database") == (ANSWER, "database")
    assert query(service.client, "graph", QUESTION, storage="database")[2]["database_queries"]


@pytest.mark.parametrize("budget", [1, 1 << 30])
@pytest.mark.parametrize("fault", ["setting", "small disk", "no folder", 0, 5, 15])
def test_without_room_on_the_disk_the_answer_is_the_same(start, tmp_path, monkeypatch, fault, budget):
    """A number is that of the write which finds the disk full."""
    writes, extend = iter(range(1000)), array_files._Streamed.extend

    def filling(self, values):
        if next(writes) == fault:
            raise OSError(errno.ENOSPC, "No space left on device")
        extend(self, values)

    monkeypatch.setattr(array_files._Streamed, "extend", filling)
    monkeypatch.setattr(mapping, "QUICK_TO_LOAD", 0)
    if fault == "small disk":
        monkeypatch.setattr(folders, "_RESERVED_BYTES", 1 << 60)
    if fault == "no folder":
        (tmp_path / "copies").touch()
    service = start(memory_cache_bytes=budget, max_mapped_bytes=100 if fault == "setting" else None)
    put(service.client, "graph", GRAPH)
    storage = "database" if budget == 1 else "memory"
    assert (asked(service), explained(service)) == ((ANSWER, storage), (storage, False))
    assert not list(tmp_path.rglob("partial"))
    if isinstance(fault, int):
        put(service.client, "graph", GRAPH)
        assert explained(service) == ("memory", True)


def test_an_import_begins_the_files_of_a_large_graph_beyond_the_budget(start, monkeypatch, reads):
    monkeypatch.setattr(cache, "QUICK_TO_LOAD", 0)
    put((service := start()).client, "graph", GRAPH)
    wait_until(lambda: service.runtime.part(GraphCache).version_held("graph"))
    assert (asked(start()), reads) == ((ANSWER, "memory"), {"loaded": 1, "all_columns": 1})


def test_an_import_begins_the_files_of_a_very_large_graph_that_fits(start, monkeypatch, reads):
    monkeypatch.setattr(cache, "_SLOW_TO_LOAD", 0)
    monkeypatch.setattr(mapping, "QUICK_TO_LOAD", 0)
    put((service := start(memory_cache_bytes=1 << 30)).client, "graph", GRAPH)
    wait_until(lambda: service.runtime.part(GraphCache).version_held("graph"))
    assert (asked(start()), reads) == ((ANSWER, "memory"), {"loaded": 1, "all_columns": 1})


def test_a_pinned_query_waits_for_no_file_to_be_made(start, monkeypatch):
    monkeypatch.setattr(source, "QUICK_TO_LOAD", 0)
    put((service := start()).client, "graph", GRAPH)
    pinned = "MATCH p = shortestPath((a)-[*]->(b)) WHERE id(a) = 'v0' AND id(b) = 'v4' RETURN length(p)"
    assert asked(service, pinned) == ([[3]], "database")
    wait_until(lambda: service.runtime.part(GraphCache).version_held("graph"))
    assert asked(service, pinned) == asked(start(), pinned) == ([[3]], "memory")


def test_what_would_need_too_much_memory_beside_the_files_stays_in_the_database(start, monkeypatch):
    monkeypatch.setattr(mapping, "usable_memory", lambda: 8 * 30_000)
    vertices = [{"id": f"v{i}", "properties": {"n": i, "text": f"{i:0100}"}} for i in range(1000)]
    labelled = [{"source": one, "target": other, "label": "x", "properties": {"w": 1}} for one, other in ring(1000)]
    put((service := start()).client, "graph", {"vertices": vertices, "edges": labelled})
    for _ in range(2):
        assert asked(service, "MATCH (a)-[e:x]->() RETURN sum(e.w)") == ([[1000]], "database")
        assert asked(service, "MATCH (a) RETURN max(size(a.text))") == ([[100]], "database")
        assert asked(service, "MATCH (a)-->() RETURN max(a.n)") == ([[999]], "memory")
    body = {"pattern": "(a)-[:x {w: 1}]->(b)", "storage": "memory"}
    refused = service.client.post("/v1/graphs/graph/count", json=body)
    assert (refused.status_code, refused.json()["code"]) == (413, "graph_memory")


def test_labels_of_edges_need_no_index_where_none_would_fit(start, monkeypatch):
    monkeypatch.setattr(mapping, "usable_memory", lambda: 8 * 30_000)
    edges = [{"source": one, "target": other, "label": "x"} for one, other in ring(1000)]
    edges += [{"source": f"v{i}", "target": f"v{i // 10}", "label": "in"} for i in range(1, 30)]
    put((service := start()).client, "graph", {"edges": edges})
    for text, rows in {
        "MATCH ()-[e:in]->() RETURN count(e)": [[29]],
        "MATCH ()-[:x]->()-[:in]->(c) RETURN id(c) AS c, count(*) ORDER BY c": [["v0", 9], ["v1", 10], ["v2", 10]],
        "MATCH (p)-[:in*1..3]->(c) WHERE id(c) = 'v0' WITH DISTINCT p MATCH ()-[:x]->(p) RETURN count(*)": [[29]],
        "MATCH (a)-[:in]->(b)-[e:x]->(c) WHERE id(a) = 'v25' RETURN id(c), type(e)": [["v3", "x"]],
    }.items():
        assert asked(service, text) == (rows, "memory")
    copies = service.runtime.part(GraphCache)
    assert copies.find(copies.version_held("graph"), PropertyNames()).host.indexes.store.nbytes < 4 * len(edges)


def test_a_graph_beyond_the_budget_whose_edges_carry_nothing_needs_no_further_file(start, tmp_path):
    vertices = [{"id": f"v{i}", "properties": {"n": i}} for i in range(50)]
    put((service := start()).client, "graph", {"vertices": vertices, "edges": ring(50)})
    assert asked(service, "MATCH (a {n: 7}) RETURN id(a)") == ([["v7"]], "memory")
    before = set(tmp_path.rglob("*"))
    assert asked(service, "MATCH ({n: 7})-[e]-()-[f]-(c) RETURN max(c.n), count(DISTINCT f)") == ([[9, 2]], "memory")
    assert set(tmp_path.rglob("*")) == before
