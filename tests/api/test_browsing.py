"""Finding vertices by name, and listing the names of properties."""

from collections import Counter

import pytest

from motifbase.client import Client, SearchTimeout
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.service.browsing import names, properties
from motifbase.storage.graphs import scanning
from tests.strategies import seeded_random

# Each way to write a letter, and the letter
SPELLINGS = {"a": "a", "Á": "a", "%C3%A1": "a", "a\u0301": "a", "ħ": "h", "H": "h", "_": " ", "%20": " ", "ß": "ss"}


@pytest.fixture(autouse=True)
def small_slices(monkeypatch):
    monkeypatch.setattr(names, "SLICE", 8)


def find(client, graph, search="", **parameters):
    response = client.get(f"/v1/graphs/{graph}/vertices", params={"search": search, "timeout": 300, **parameters})
    assert response.status_code == 200, response.text
    return response.json()


def ids(answer):
    return [vertex["id"] for vertex in answer["vertices"]]


@pytest.mark.parametrize("seed", range(4))
def test_the_best_matches_are_those_of_brute_force_also_after_edits(client, store, seed):
    rng, plain = seeded_random(seed), {}

    def name(most=4):
        letters = rng.choices(list(SPELLINGS), k=rng.randint(1, most))
        plain["".join(letters)] = "".join(map(SPELLINGS.get, letters)).strip()
        return "".join(letters)

    def form_of(text, part):
        tests = (text == part, text.startswith(part), f" {part}" in text, part in text) if part else (True,)
        return tests.index(True) if any(tests) else 9

    def details():
        return {"aliases": [name() for _ in range(rng.randrange(3))], "title": name(), "other": name()}

    vertices = {name(): details() for _ in range(40)}
    edges = {tuple(rng.sample(list(vertices), 2)) for _ in range(60)}
    store(Graph(tuple(Vertex(id, None, each) for id, each in vertices.items()), tuple(Edge(*e) for e in edges)), "g")
    for _ in range(5):
        degrees = Counter(end for edge in edges for end in edge)
        for search in ("", *(name(2) for _ in range(5))):
            limit, chosen = rng.choice([1, 3, 100]), rng.choice([{}, {"property": "title"}])
            ranks = {}
            for id, each in vertices.items():
                known = [id, *each["aliases"], *[each["title"]] * bool(chosen)]
                form = min(form_of(plain[text], plain.get(search, "")) for text in known)
                if form < 9:
                    ranks[id] = (-1, 0) if id == search else (form, -degrees[id])
            found = find(client, "g", search, limit=limit, **chosen)
            assert [ranks[id] for id in ids(found)] == sorted(ranks.values())[:limit]
            assert len(set(ids(found))) == len(ids(found))
            assert (found["more"], found["status"], found["searched"]) == (len(ranks) > limit, "complete", 1)
            for vertex in found["vertices"]:
                assert (vertex["degree"], vertex["properties"]) == (degrees[vertex["id"]], vertices[vertex["id"]])
                assert not search or form_of(plain[vertex["matched"]], plain[search]) == max(0, ranks[vertex["id"]][0])
        gone, changed, other = rng.sample(list(vertices), 3)
        del vertices[gone]
        added = {changed: details(), name(): details()}
        vertices |= added
        edges = {edge for edge in edges if gone not in edge} | {(changed, other)}
        additions = {"vertices": [{"id": id, "properties": each} for id, each in added.items()]}
        change = {"remove": {"vertices": [gone]}, "add": additions | {"edges": [[changed, other]]}}
        assert client.patch("/v1/graphs/g", json=change).status_code == 200


def test_names_are_read_once_and_an_edit_rereads_only_what_it_touched(client, store, monkeypatch):
    store(Graph(tuple(Vertex(f"v{i}") for i in range(40)), ()), "row")
    read, real = [], names.read_names
    monkeypatch.setattr(names, "read_names", lambda *given: read.append(given[1].start) or real(*given))
    find(client, "row", "v1")
    assert set(read) == {0, 8, 16, 24, 32}
    read.clear()
    client.patch("/v1/graphs/row", json={"add": {"vertices": ["Óscar"]}})
    assert ids(find(client, "row", "osc")) == ["Óscar"] and set(read) == {40}
    store(Graph((Vertex("Oslo"),), ()), "row")
    assert ids(find(client, "row", "os")) == ["Oslo"]


def test_a_search_that_is_cut_short_says_so_and_has_the_hubs_and_the_exact_id(service, store):
    store(Graph(tuple(Vertex(f"v{i}") for i in range(80)), tuple(Edge("v79", f"v{i}") for i in range(20))), "cut")
    found = find(service.client, "cut", "v7", timeout=1e-9)
    assert (found["status"], found["searched"], ids(found)[:2]) == ("timeout", 0.1, ["v7", "v79"])
    with Client(service.url) as client, pytest.raises(SearchTimeout):
        client.find_vertices("cut", "v7", timeout=1e-9)


def test_names_beyond_their_budget_are_searched_and_not_kept(start_service, store):
    small = start_service(memory_cache_bytes=20_000)
    cache = small.runtime.part(names.NameCache)
    for graph in ("one", "two"):
        store(Graph(tuple(Vertex(f"v{i}") for i in range(80)), ()), graph)
        assert ids(find(small.client, graph, "79")) == ["v79"]
        assert 0 < cache.nbytes <= 5000
    small.client.delete("/v1/graphs/two")
    assert cache.nbytes == 0


def test_odd_names_are_text(client, store):
    odd = {"aliases": [7, None, {"x": "hidden"}, "ΟΔΟΣ"], "it's": "quoted"}
    store(Graph((Vertex("100%", ("A", "B"), odd), Vertex("a%00b", None, {"aliases": "lone"}), Vertex("z")), ()), "odd")
    for search, wanted in {"%": ["100%"], "7": ["100%"], "οδος": ["100%"], "lone": ["a%00b"], "hidden": []}.items():
        assert ids(find(client, "odd", search)) == wanted
    assert ids(find(client, "odd", "a\0b")) == ["a%00b"]
    assert find(client, "odd", "quot", property="it's")["vertices"][0]["labels"] == ["A", "B"]
    for parameters in ({"property": "\0"}, {"limit": 0}, {"timeout": 0}, {"timeout": "nan"}, {"serch": "a"}):
        assert client.get("/v1/graphs/odd/vertices", params=parameters).status_code == 422
    store(Graph((), ()), "void")
    assert find(client, "void", "a")["vertices"] == []
    assert client.get("/v1/graphs/void/properties").json()["status"] == "complete"
    assert client.get("/v1/graphs/nowhere/vertices").status_code == 404


def test_properties_are_counted_by_name_and_type(client, store):
    vertices = [Vertex("a", None, {"n": 2**70, "text": "x" * 500}), Vertex("b", None, {"n": "two", "none": None})]
    store(Graph((*vertices, Vertex("c", None, {"n": 2**70 + 1}), Vertex("d")), (Edge("a", "b"),)), "typed")
    found = client.get("/v1/graphs/typed/properties").json()
    assert found["vertices"]["properties"] == [
        {"name": "n", "count": 3, "types": ["number", "string"], "example": 2**70},
        {"name": "text", "count": 1, "types": ["string"], "example": None},
    ]
    assert (found["status"], found["edges"]) == ("complete", {"properties": [], "more": False, "read": 1})


def test_a_sample_a_timeout_and_a_cut_list_of_properties_say_so(client, store, monkeypatch, own_tables):
    monkeypatch.setattr(scanning, "BATCH_BYTES", 1)
    monkeypatch.setattr(properties, "MOST_PROPERTIES", 1)
    store(Graph(tuple(Vertex(f"v{i}", None, {"n": i, f"own{i}": 1}) for i in range(2000)), ()), "wide")
    for parameters, status in (({}, "sample"), ({"sample": False}, "complete"), ({"timeout": 1e-9}, "timeout")):
        found = client.get("/v1/graphs/wide/properties", params=parameters).json()
        [only], read = found["vertices"]["properties"], found["vertices"]["read"]
        assert (found["status"], found["vertices"]["more"], only["name"], only["count"]) == (status, True, "n", read)
        assert (read == 2000) == (status == "complete")
