import json
import socket
from concurrent.futures import ThreadPoolExecutor
from random import Random
from urllib.parse import urlsplit

import pytest

from motifbase.service.scheduling import Scheduler
from tests.processes import given_time, wait_until
from tests.strategies import clique, cycle, graph, grid, path

PATH = {"edges": [["a", "b"], ["b", "c"]]}
CYCLE = {"edges": [["x", "y"], ["y", "z"], ["z", "x"]]}
PAIR = {"left": PATH, "right": CYCLE}
ROUTES = ("isomorphism", "common-subgraphs", "distance")


def ask(client, route, **body):
    response = client.post(f"/v1/{route}", json=body)
    assert response.status_code == 200, response.text
    return response.json()


def common(client, **body):
    response = client.post("/v1/common-subgraphs", json=body)
    assert response.headers["content-type"] == "application/x-ndjson", response.text
    *rows, last = map(json.loads, response.content.splitlines())
    assert last["summary"]["count"] == len(rows)
    return [row["mapping"] for row in rows], last["summary"]


def tangle(seed, vertices=60, edges=400):
    rng = Random(seed)
    return {"directed": False, "edges": [rng.sample(range(vertices), 2) for _ in range(edges)]}


@pytest.mark.parametrize("algorithm", ["auto", "canonical", "vf2", "ullmann", "paths"])
def test_isomorphism_of_a_stored_graph_and_an_object(client, store, algorithm):
    store(graph("p-q q-r"), "stored")
    answer = ask(client, "isomorphism", left={"graph": "stored"}, right=PATH, algorithm=algorithm)
    assert answer.pop("seconds") > 0
    assert answer == {
        "status": "complete",
        "isomorphic": True,
        "mapping": {"p": "a", "q": "b", "r": "c"},
        "told_apart_by": None,
        "algorithm": algorithm.replace("auto", "canonical"),
    }


def test_the_canonical_form_follows_edits_and_ignores_their_traces(client, store):
    store(graph("a-b b-c", directed=False), "plain")
    store(graph("z-a z-b z-c z:Gone a-b b-c", directed=False), "edited")
    before = client.get("/v1/graphs/edited/canonical-form").json()
    client.patch("/v1/graphs/edited", json={"remove": {"vertices": ["z"]}}).raise_for_status()
    plain, after = (client.get(f"/v1/graphs/{name}/canonical-form").json() for name in ("plain", "edited"))
    assert plain["digest"] == after["digest"] != before["digest"]
    assert (after["automorphisms"], after["orbits"]) == ("2", [["a", "c"], ["b"]])
    assert after["version"] == before["version"] + 1


def test_ids_stay_text_in_the_stream(client):
    ids = ['say "hi"', "back\\slash", "line\nbreak", "Plzeň"]
    labelled = {"vertices": [{"id": name, "label": name} for name in ids]}
    found, summary = common(client, left=labelled, right=labelled, connected=False)
    assert (found, summary["status"]) == ([{name: name for name in ids}], "complete")


def test_a_long_stream_and_its_limit(client, store):
    store(graph(clique(8), directed=False), "eight")
    both = {"left": {"graph": "eight"}, "right": {"graph": "eight"}}
    found, summary = common(client, **both)
    assert (len({str(sorted(mapping.items())) for mapping in found}), summary["status"]) == (40320, "complete")
    found, summary = common(client, **both, limit=10_000)
    assert (len(found), summary["status"]) == (10_000, "limit")


def test_distance_maps_left_to_right_whichever_is_larger(client):
    answer = ask(client, "distance", left={"edges": [*CYCLE["edges"], ["z", "w"]]}, right=PATH)
    assert (answer["distance"], answer["lower_bound"], answer["exact"], answer["algorithm"]) == (3, 3, True, "exact")
    assert sorted(answer["mapping"].values()) == ["a", "b", "c"]


@pytest.mark.parametrize(
    ("pattern", "cost"),
    [
        ("(x)-->(y)-->(z)-->(x)", 1),
        ("(a:City)-[:road]->(b), (b)-->()", 2),
        ('(x)-->(y) WHERE id(x) = "c" AND id(y) = "elsewhere"', 2),
        ("(x)--(y), (x)--(y)", 1),
        ("(x)-->(y) WHERE x.size > 100000000000000000000 AND NOT (y)-->(x)", 2),
        ({"graph": "square"}, 3),
        ({"edges": [["x", "x"], ["x", "y"]]}, 1),
    ],
)
def test_patch_accepts_an_extension_and_then_the_pattern_matches(client, store, pattern, cost):
    store(graph(cycle(4)), "square")
    store(graph("a-b b-c gone-a gone-b gone-c"), "host")
    before = client.patch("/v1/graphs/host", json={"remove": {"vertices": ["gone"]}}).json()
    answer = ask(client, "extension", host={"graph": "host"}, pattern=pattern)
    assert (answer["cost"], answer["exact"], answer["version"]) == (cost, True, before["version"])
    assert client.patch("/v1/graphs/host", json={"add": answer["add"]}).json()["size"] == before["size"] + cost
    assert ask(client, "graphs/host/count", pattern=pattern)["count"] > 0
    assert ask(client, "extension", host={"graph": "host"}, pattern=pattern)["cost"] == 0


@pytest.mark.parametrize(("route", "body"), [("distance", PAIR), ("extension", {"host": PATH, "pattern": CYCLE})])
def test_lerp_takes_its_walk_length_and_reports_its_steps(client, route, body):
    for given, used in ((None, 10), (3, 3)):
        first, *_ = ask(client, route, **body, algorithm="lerp", walk_length=given)["steps"]
        assert (first["name"], first["walk_length"]) == ("lerp", used)
    for wrong in (0, 33, 2.5):
        response = client.post(f"/v1/{route}", json=body | {"walk_length": wrong})
        assert (response.status_code, "walk_length" in response.json()["detail"]) == (422, True)


def test_a_largest_common_subgraph_names_the_step_that_found_it(client):
    rng = Random(1)
    tree, names = [[v, rng.randrange(v)] for v in range(1, 300)], rng.sample(range(300), 300)
    copy = sorted([names[one], names[other]] for one, other in tree)
    (found,), summary = common(client, left={"edges": tree}, right={"edges": copy}, maximum=True)
    assert (len(found), summary["status"]) == (300, "complete")
    assert summary["steps"][-1] == {"name": "isomorphism", "states": 0, "found": 300, "bound": None}


def test_timeouts_say_so_and_keep_the_best_so_far(client):
    hard = {"left": tangle(1), "right": tangle(2)}
    ask(client, "distance", **PAIR), common(client, **PAIR, maximum=True)
    answer = given_time(lambda time: ask(client, "distance", **hard, timeout=time), lambda got: got["distance"], 0.3)
    assert (answer["status"], answer["exact"]) == ("timeout", False)
    assert answer["lower_bound"] < answer["distance"]
    (_,), summary = given_time(
        lambda time: common(client, **hard, maximum=True, timeout=time),
        lambda got: got[1]["algorithm"] == "mcsplit" and any(len(best) > 5 for best in got[0]),
        0.3,
    )
    assert summary["status"] == "timeout"
    assert common(client, **hard, min_size=40, timeout=0.3)[1]["status"] == "timeout"


def test_a_timeout_leaves_isomorphism_and_the_canonical_form_unknown(client, store):
    store(graph(grid(30), directed=False), "grid")
    answer = ask(client, "isomorphism", left={"graph": "grid"}, right={"graph": "grid"}, timeout=1e-6)
    assert (answer["status"], answer["isomorphic"], answer["mapping"]) == ("timeout", None, None)
    answer = client.get("/v1/graphs/grid/canonical-form", params={"timeout": 1e-6}).json()
    assert (answer["status"], answer["digest"]) == ("timeout", None)


@pytest.mark.parametrize("route", ["distance", "common-subgraphs"])
def test_an_endless_search_stalls_no_other_and_ends_with_its_connection(start_service, route):
    service = start_service(threads=1)
    scheduler, address = service.runtime.part(Scheduler), urlsplit(service.url)
    body = json.dumps({"left": tangle(1), "right": tangle(2), "timeout": 3600}).encode()
    head = f"POST /v1/{route} HTTP/1.1\r\nHost: {address.netloc}\r\nContent-Length: {len(body)}\r\n\r\n"
    with socket.create_connection((address.hostname, address.port)) as connection:
        connection.sendall(head.encode() + body)
        wait_until(lambda: scheduler.searches == 1)
        assert ask(service.client, "distance", **PAIR)["distance"] == 1
        assert scheduler.searches == 1
    wait_until(lambda: scheduler.searches == 0)


def test_concurrent_canonical_forms_do_not_mix(client, store):
    for size in range(3, 11):
        store(graph(cycle(size)), f"cycle{size}")
    with ThreadPoolExecutor(8) as threads:
        answers = threads.map(lambda size: client.get(f"/v1/graphs/cycle{size}/canonical-form").json(), range(3, 11))
    assert [int(answer["automorphisms"]) for answer in answers] == list(range(3, 11))


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize(
    ("change", "status", "cause"),
    [
        ({"colour": 1}, 422, "colour"),
        ({"algorithm": "guess"}, 422, "algorithm"),
        ({"timeout": 0}, 422, "timeout"),
        ({"timeout": 1e9}, 422, "MOTIFBASE_MAX_TIMEOUT"),
        ({"right": {"graph": "nowhere"}}, 404, "nowhere"),
        ({"right": {"graph": "stored", "edges": []}}, 422, "In `right`"),
        ({"left": "stored"}, 422, '{"graph": name}'),
        ({"left": {"edges": [["a"]]}}, 422, "In `left`"),
    ],
)
def test_refusals(service, route, change, status, cause):
    response = service.client.post(f"/v1/{route}", json=PAIR | change)
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json")
    assert cause in response.json()["detail"]
    wait_until(lambda: service.runtime.part(Scheduler).searches == 0)


def test_what_does_not_fit_is_refused_before_any_result(start_service, store):
    store(graph(path(150)), "chain")
    store(graph(grid(60)), "large")
    client = start_service(max_search_bytes=1 << 20).client
    for route, body in (
        ("common-subgraphs", {"left": {"graph": "chain"}, "right": {"graph": "chain"}, "algorithm": "koch"}),
        ("isomorphism", {"left": {"graph": "large"}, "right": PATH}),
    ):
        response = client.post(f"/v1/{route}", json=body)
        assert response.status_code == 413
        assert "MOTIFBASE_MAX_SEARCH_BYTES" in response.json()["detail"]
