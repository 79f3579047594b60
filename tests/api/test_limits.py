"""Each limit, tried on a real process that has a cap on its memory, by a client that has a cap on its time."""

import json
import random
import resource
import sys
import zlib

import psutil
import pytest

from tests.processes import is_idle, serve, wait_until, wait_until_ready
from tests.searches import count, match, put, ring, walk

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux can cap another process's memory")

MIB = 1 << 20
SECONDS = 60
COUNT = "/v1/graphs/small/count"


@pytest.fixture(scope="module")
def served(new_database, tmp_path_factory):
    """The limits are the defaults, but for three that would take minutes to reach."""
    where = {"database_url": new_database(), "data_dir": tmp_path_factory.mktemp("limits")}
    limits = {"max_decompressed_bytes": "100MiB", "max_search_bytes": "256MiB", "max_import_bytes": "768MiB"}
    with serve(**where, threads=2, **limits) as (process, client):
        wait_until_ready(client)
        put(client, "small", {"edges": ring(5)})
        service = psutil.Process(process.pid)
        service.rlimit(resource.RLIMIT_DATA, (service.memory_info().data + 2048 * MIB,) * 2)
        client.timeout = SECONDS
        yield service, client


@pytest.fixture
def client(served):
    yield served[1]
    assert count(served[1], "small", "(a)-->(b)")["count"] == 5
    assert served[1].get("/v1/graphs/refused").status_code == 404


def inflating(head, filler, mebibytes):
    """A small gzip file of `head` and then that much of `filler`."""
    return zlib.compress(head, wbits=31) + zlib.compress(filler * (MIB // len(filler)), wbits=31) * mebibytes


def laughs():
    entities = "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(12))
    return f'<!DOCTYPE graphml [<!ENTITY e0 "ha">{entities}]><graphml><graph><node id="&e12;"/></graph></graphml>'


FILES = {
    "endless-comments": (lambda: inflating(b"a b\n", b"#" + b"c" * 65_534 + b"\n", 8192), "MAX_DECOMPRESSED_BYTES"),
    "one-line": (lambda: inflating(b"a b\n", b"c", 8192), "MAX_LINE_BYTES"),
    "one-json-string": (lambda: inflating(b'{"vertices": ["', b"c", 8192), "MAX_LINE_BYTES"),
    "one-xml-text": (lambda: inflating(b"<graphml><graph><desc>", b"c", 8192), "MAX_LINE_BYTES"),
    "json-nesting": (lambda: inflating(b'{"vertices": ', b"[", 100), "MAX_NESTING"),
    "xml-nesting": (lambda: inflating(b"<graphml>", b"<ab>", 100), "MAX_NESTING"),
    "gml-nesting": (lambda: inflating(b"graph [", b" a [", 100), "MAX_NESTING"),
    "dot-nesting": (lambda: inflating(b"graph ", b"{", 100), "MAX_NESTING"),
    "dimacs-count": (lambda: "p edge 2000000000 0\n", "MAX_DECLARED_VERTICES"),
    "dimacs-memory": (lambda: "p edge 100000000 0\n", "MAX_IMPORT_BYTES"),
    "pajek-count": (lambda: "*Vertices 2000000000\n", "MAX_DECLARED_VERTICES"),
    "sparse6-count": (lambda: ":~~~~~~~~\n", "MAX_DECLARED_VERTICES"),
    "xml-entities": (laughs, "never expanded"),
}
QUERIES = {
    "body": (lambda: b" " * 65 * MIB, "MAX_REQUEST_BYTES"),
    "undeclared-body": (lambda: iter([b" " * MIB] * 65), "MAX_REQUEST_BYTES"),
    "nesting": (lambda: '{"pattern": ' + "[" * 10 * MIB, "nesting"),
    "digits": (lambda: '{"pattern": "(a)", "limit": ' + "9" * 10 * MIB + "}", "numbers"),
    "digits-in-text": (lambda: {"pattern": "(a {n: " + "9" * 10 * MIB + "})"}, ""),
    "brackets-in-text": (lambda: {"pattern": "(a) WHERE " + "(" * 10 * MIB}, ""),
    "vertices": (lambda: {"pattern": {"edges": walk(50_000)}}, "MAX_PATTERN_VERTICES"),
    "edges": (lambda: {"pattern": {"edges": [["a", "b"]] * 1_000_000}}, "MAX_PATTERN_EDGES"),
    "vertices-in-text": (lambda: {"pattern": "()" + "-->()" * 10_000}, "MAX_PATTERN_VERTICES"),
    "tokens": (lambda: {"pattern": "(a)" + "--(a)" * 110_000}, "names, values and signs"),
    "text": (lambda: {"pattern": "(a)" + "-->(a)" * 1_000_000}, "characters"),
    "timeout": (lambda: {"pattern": "(a)", "timeout": 1e9}, "MAX_TIMEOUT"),
}
# For each route that searches a graph, a body that it takes. A new route needs a line here.
SEARCHES = {
    **{route: {"pattern": "(a)"} for route in ("match", "count", "search", "explain")},
    "query": {"query": "MATCH (a) RETURN a"},
    "census": {"size": 3},
}
READ_QUERIES = {
    "vertices": ("MATCH ()" + "-->()" * 2500 + " RETURN 1", "MAX_PATTERN_VERTICES"),
    "text": ("RETURN 1" + " + 1" * 1_000_000, "characters"),
    "list": ("RETURN range(1, 10000000000)", "MAX_SEARCH_BYTES"),
}


def assert_refused(answer, cause):
    assert answer.status_code in (413, 422), answer.text
    assert cause in answer.json()["detail"]
    assert len(answer.content) < 2000


@pytest.mark.parametrize("kind", FILES)
def test_a_file_past_a_limit_is_refused(client, kind):
    make, cause = FILES[kind]
    assert_refused(client.put("/v1/graphs/refused", content=make()), cause)


@pytest.mark.parametrize("kind", ["one-line", "json-nesting", "dimacs-count", "dimacs-memory", "xml-entities"])
def test_an_append_has_the_limits_of_an_import(client, kind):
    make, cause = FILES[kind]
    assert_refused(client.post("/v1/graphs/small/append", content=make()), cause)


@pytest.mark.parametrize("kind", QUERIES)
def test_a_query_past_a_limit_is_refused(client, kind):
    make, cause = QUERIES[kind]
    body = make()
    assert_refused(client.post(COUNT, content=json.dumps(body) if isinstance(body, dict) else body), cause)


@pytest.mark.parametrize("route", SEARCHES)
def test_every_search_has_the_same_limits(client, route):
    client.put("/v1/graphs/members?collection=true&replace=true", json={"members": [{"edges": [["a", "b"]]}]})
    path, body = f"/v1/graphs/members/{route}", SEARCHES[route]
    assert client.post(path, json=body).status_code == 200
    assert_refused(client.post(path, json=body | {"timeout": 1e9}), "MAX_TIMEOUT")
    assert_refused(client.post(path, json=body | {"surplus": 1}), "Unknown field")
    assert_refused(client.post(path, content=b" " * 65 * MIB), "MAX_REQUEST_BYTES")


@pytest.mark.parametrize("kind", READ_QUERIES)
def test_a_read_query_past_a_limit_is_refused(client, kind):
    text, cause = READ_QUERIES[kind]
    assert_refused(client.post("/v1/graphs/small/query", json={"query": text}), cause)


@pytest.mark.parametrize("packed", [False, True], ids=["upload", "properties"])
def test_a_full_data_folder_is_named(served, client, packed):
    content = b"source,target,note\n" + b"a,b,a note of some length\n" * 1_000_000
    before = served[0].rlimit(resource.RLIMIT_FSIZE)
    served[0].rlimit(resource.RLIMIT_FSIZE, (16 * MIB, before[1]))
    try:
        answer = client.put("/v1/graphs/refused", content=zlib.compress(content, wbits=31) if packed else content)
    finally:
        served[0].rlimit(resource.RLIMIT_FSIZE, before)
    assert (answer.status_code, "data folder" in answer.json()["detail"]) == (503, True)


@pytest.mark.parametrize("kind", ["vertices", "text"])
@pytest.mark.parametrize("route", ["POST subgraph", "PUT watches/w"])
def test_a_query_that_is_saved_or_watched_has_the_same_limits(client, route, kind):
    (method, path), (text, cause) = route.split(), READ_QUERIES[kind]
    body = {"query": text} | ({"name": "refused"} if path == "subgraph" else {})
    assert_refused(client.request(method, f"/v1/graphs/small/{path}", json=body), cause)
    assert client.get("/v1/graphs/small/watches/w").status_code == 404


@pytest.mark.parametrize("route", ["POST small/subgraph", "PUT small/watches/w", "PUT refused/link", "PATCH small"])
def test_every_other_body_is_bounded_too(client, route):
    method, path = route.split()
    for body, cause in (b" " * 65 * MIB, "MAX_REQUEST_BYTES"), ('{"a": ' + "[" * MIB, "nesting"):
        assert_refused(client.request(method, f"/v1/graphs/{path}", content=body), cause)


def test_a_deep_property_is_refused_wherever_a_graph_is_given(client):
    graph = {"vertices": [{"id": "a", "properties": {"p": json.loads("[" * 100 + "]" * 100)}}]}
    assert_refused(client.patch("/v1/graphs/small", json={"add": graph}), "MAX_NESTING")
    assert_refused(client.post("/v1/isomorphism", json={"left": graph, "right": graph}), "MAX_NESTING")


def test_a_search_that_needs_too_much_memory_is_refused(client):
    put(client, "wide", {"edges": ring(200_000)})
    wide = {"graph": "wide"}
    assert_refused(client.post(COUNT, json={"pattern": wide}), "MAX_PATTERN_VERTICES")
    for path, body in [
        ("/v1/graphs/wide/count", {"pattern": {"edges": walk(1999)}, "algorithm": "ullmann"}),
        ("/v1/common-subgraphs", {"left": wide, "right": wide, "algorithm": "koch"}),
    ]:
        assert_refused(client.post(path, json=body), "MAX_SEARCH_BYTES")


@pytest.mark.parametrize("storage", ["memory", "database"])
@pytest.mark.parametrize("algorithm", ["plan", "vf2", "ullmann"])
def test_a_pattern_of_1000_vertices_and_10000_edges_works(client, algorithm, storage):
    rng, edges = random.Random(1), set()
    while len(edges) < 10_000:
        edges.add(tuple(map(str, rng.sample(range(1000), 2))))
    hosted = {(f"h{u}", f"h{v}") for u, v in edges} | {(f"h{rng.randrange(1000)}", f"x{n}") for n in range(500)}
    put(client, "host", {"edges": sorted(hosted)})
    text = ", ".join(f"(`{u}`)-->(`{v}`)" for u, v in sorted(edges))
    for pattern in ({"edges": sorted(edges)}, text):
        [row], summary = match(client, "host", pattern, algorithm=algorithm, storage=storage, limit=1)
        assert (summary["algorithm"], len(set(row.values()))) == (algorithm, 1000)
        assert all((row[u], row[v]) in hosted for u, v in edges)


@pytest.mark.parametrize("symmetry", ["full", "exploratory"])
@pytest.mark.parametrize("shape", ["clique", "triangles", "hypercube"])
def test_planning_and_symmetry_analysis_obey_the_timeout(served, client, shape, symmetry):
    edges = {
        "clique": [[u, v] for u in range(150) for v in range(u)],
        "triangles": [edge for n in range(666) for edge in ring(3, f"{n}.")],
        "hypercube": [[u, u | 1 << bit] for u in range(1024) for bit in range(10) if not u >> bit & 1],
    }[shape]
    put(client, "host", {"directed": False, "edges": edges})
    before = sum(served[0].cpu_times()[:2])
    for route in ("count", "explain"):
        query = {"pattern": {"edges": edges}, "symmetry": symmetry, "timeout": 0.3}
        answer = client.post(f"/v1/graphs/host/{route}", json=query).json()
        assert answer["status"] in ("timeout", "complete")
    wait_until(lambda: is_idle(served[0]))
    # By the processor's time, which others' load does not stretch
    assert sum(served[0].cpu_times()[:2]) - before < 20
