"""Collections over HTTP: against brute force on each member, through edits and exports, and their refusals."""

import json
from collections import Counter
from dataclasses import replace

import pytest

from motifbase.language.pattern_object import pattern_to_object
from motifbase.model.member_ids import id_prefix, split_id
from tests import brute_force
from tests.api.test_queries_by_brute_force import MODES, SYMMETRIES, engines
from tests.searches import count, match, query, ring, search
from tests.strategies import random_graph, random_pattern, rounds, seeded_random

NAMES = ["plain", "a/b", "a", "50%/2F", 'Žluť "x"', "n" * 5000]


def as_member(name, graph):
    def labels(vertex):
        return {"labels": list(vertex.label)} if isinstance(vertex.label, tuple) else {"label": vertex.label}

    vertices = [{"id": v.id, "properties": v.properties, **labels(v)} for v in graph.vertices]
    return {
        "name": name,
        "properties": {"size": len(vertices)},
        "vertices": vertices,
        "edges": list(map(vars, graph.edges)),
    }


def put(client, members, name="c", **fields):
    answer = client.put(f"/v1/graphs/{name}?replace=true&collection=true", json={"members": members, **fields})
    assert answer.status_code == 201, answer.text
    return answer.json()


def random_collection(rng):
    first = random_graph(rng, 6)
    graphs = [first, *(random_graph(rng, 5, first.directed) for _ in range(rng.randint(1, 5)))]
    return dict(zip(rng.sample(NAMES, len(graphs)), graphs, strict=True))


def unpinned_pattern(rng, graphs):
    pattern = random_pattern(rng, next(iter(graphs.values())), 4)
    return replace(pattern, vertices=tuple(replace(v, host_id=None, host_ids=None) for v in pattern.vertices))


def store(client, rng, graphs):
    """Some by import, and the others by an edit that also removes one, which a copy in memory follows."""
    members, cut = [as_member(*each) for each in graphs.items()], rng.randint(0, len(graphs))
    passing = {"name": "passing", "edges": ring(4)}
    directed = next(iter(graphs.values())).directed
    put(client, [{"name": "empty"}, *members[:cut], passing], directed=directed, multigraph=True)
    count(client, "c", "(a)", storage="memory")
    edit = {"remove": {"members": ["passing"]}, "add": {"members": members[cut:]}}
    assert client.patch("/v1/graphs/c", json=edit).json()["member_count"] == len(graphs) + 1


@pytest.mark.parametrize("mode", MODES)
def test_samples_keep_to_one_member(client, mode):
    rng = seeded_random(mode)
    for _ in range(rounds(10)):
        store(client, rng, graphs := random_collection(rng))
        pattern, storage = unpinned_pattern(rng, graphs), rng.choice(("memory", "database"))
        pattern = replace(pattern, edges=pattern.edges[::2])
        fields = {"mode": mode, "storage": storage, "algorithm": "sampling", "estimate": {"confidence": 0.99999}}
        found = count(client, "c", pattern_to_object(pattern), **fields)
        assert (
            found["count"]
            <= found["low"]
            <= sum(brute_force.count(g, pattern, mode) for g in graphs.values())
            <= found["high"]
        )


@pytest.mark.parametrize("mode", MODES)
def test_every_engine_keeps_to_one_member(client, mode):
    rng = seeded_random(mode)
    for _ in range(rounds(25)):
        store(client, rng, graphs := random_collection(rng))
        pattern = unpinned_pattern(rng, graphs)
        distinct, given = mode != "homomorphism" and rng.random() < 0.4, pattern_to_object(pattern)
        counts = {name: n for name, g in graphs.items() if (n := brute_force.count(g, pattern, mode, distinct))}
        for engine in engines(mode):
            fields = {"mode": mode, "distinct": distinct, "symmetry": rng.choice(SYMMETRIES), "timeout": 600, **engine}
            found, summary = search(client, "c", given, **fields)
            assert sorted((each["member"]["name"], each["member"]["count"]) for each in found) == sorted(counts.items())
            assert (summary["status"], summary["count"]) == ("complete", len(counts))
            assert count(client, "c", given, **fields)["count"] == sum(counts.values())
            owners = [{split_id(id)[0] for id in row.values()} for row in match(client, "c", given, **fields)[0]]
            assert Counter(name for (name,) in owners) == counts

            first, names = rng.random() < 0.5, [vertex.name for vertex in pattern.vertices]
            found, _ = search(client, "c", given, first=first, **fields, **{"return": names})
            assert sorted(each["member"]["name"] for each in found) == sorted(counts)
            for member, embedding in (each.values() for each in found):
                graph = graphs[member["name"]]
                assert member["count"] == (1 if first else counts[member["name"]])
                assert member["properties"] == {"size": len(graph.vertices)}
                assert tuple(split_id(embedding[name])[1] for name in names) in brute_force.embeddings(
                    graph, pattern, mode
                )


def test_an_export_gives_the_same_members_again(client):
    def plain(member):
        edges = [
            e | dict(zip(("source", "target"), sorted((e["source"], e["target"])), strict=True))
            for e in member["edges"]
        ]
        items = [*member["vertices"], *(member["edges"] if exported["directed"] else edges)]
        return sorted(json.dumps({k: v for k, v in item.items() if v}, sort_keys=True) for item in items)

    rng = seeded_random("export")
    for _ in range(rounds(15)):
        store(client, rng, graphs := random_collection(rng))
        for _ in range(2):
            exported = client.get("/v1/graphs/c/export").json()
            empty, *members = exported["members"]
            assert empty == {"name": "empty", "properties": {}, "vertices": [], "edges": []}
            assert [member["name"] for member in members] == list(graphs)
            for member, graph in zip(members, graphs.values(), strict=True):
                alone = client.get("/v1/graphs/c/export", params={"member": member["name"]}).json()
                assert plain(member) == plain(alone)
                assert (len(alone["vertices"]), len(alone["edges"])) == (len(graph.vertices), len(graph.edges))
                both = {"left": {"graph": "c", "member": member["name"]}, "right": alone}
                assert client.post("/v1/isomorphism", json=both).json()["isomorphic"]
            put(client, **exported)
        assert client.post("/v1/graphs/c/verify").json()["consistent"]


@pytest.fixture(scope="module")
def rings(client):
    members = [{"properties": {"odd": size % 2 == 1}, "edges": ring(size)} for size in range(3, 303)]
    return put(client, members, "rings", directed=False)


def test_members_are_listed_by_page_and_named_by_position(client, rings):
    pages = [client.get("/v1/graphs/rings/members?limit=128").json()]
    while pages[-1]["next"]:
        pages.append(client.get("/v1/graphs/rings/members", params={"limit": 128, "cursor": pages[-1]["next"]}).json())
    expected = [{"name": str(n), "properties": {"odd": n % 2 == 1}, "vertex_count": n + 2} for n in range(1, 301)]
    assert (rings["member_count"], len(pages), [m for page in pages for m in page["members"]]) == (300, 3, expected)


@pytest.mark.parametrize("storage", ["memory", "database"])
def test_a_limit_counts_members(client, rings, storage):
    found, summary = search(client, "rings", "(a)--(b)", limit=7, storage=storage)
    assert (len(found), summary["status"], summary["count"]) == (7, "limit", 7)
    assert all(each["member"]["count"] == 2 * (int(each["member"]["name"]) + 2) for each in found)


def test_first_leaves_a_member_at_its_first_embedding(client, rings):
    assert search(client, "rings", "(a)--(b)--(c)", first=True)[1]["states"] <= 3 * 300


def test_members_with_too_few_candidates_are_not_searched(client):
    poor = {"vertices": [{"id": f"v{i}", "label": "xy"[i % 2]} for i in range(6)], "edges": ring(6)}
    rich = {"vertices": [{"id": f"v{i}", "label": "xy"[i % 2]} for i in range(8)], "edges": ring(8)}
    put(client, [poor] * 200 + [rich], directed=False)
    found, summary = search(client, "c", "(a:x)--(b:y)--(c:x)--(d:y)--(e:x)--(f:y)--(g:x)")
    assert ([each["member"] for each in found], summary["states"] < 100) == (
        [{"name": "201", "properties": {}, "count": 8}],
        True,
    )


def test_a_member_serves_as_a_stored_graph(client, rings):
    square = {"graph": "rings", "member": 2}
    assert [each["member"] for each in search(client, "rings", square)[0]] == [
        {"name": "2", "properties": {"odd": False}, "count": 8}
    ]
    assert client.post("/v1/distance", json={"left": square, "right": square | {"member": "1"}}).json()["distance"] == 4
    assert client.get("/v1/graphs/rings/canonical-form?member=2").json()["automorphisms"] == "8"


@pytest.mark.parametrize("storage", ["memory", "database"])
@pytest.mark.parametrize("without", ["", "tie_parts,screen_members"])
def test_a_match_clause_keeps_to_one_member_and_two_may_pair_them(start_service, storage, without):
    client = start_service(disabled_rules=without).client
    put(client, [{"name": name, "properties": {"n": len(name)}, "edges": ring(len(name))} for name in ("a/b", "four")])

    def rows(text):
        return query(client, "c", text, storage=storage)[1]

    grouped = "MATCH (a)-->(b) RETURN member(a) AS name, memberProperties(b).n, count(*) ORDER BY name"
    assert rows(grouped) == [["a/b", 3, 3], ["four", 4, 4]]
    assert rows("MATCH (a), (b) RETURN count(*)") == [[3 * 3 + 4 * 4]]
    assert rows("MATCH (a)-->(b), (c)-->(d) RETURN count(*)") == [[3 * 2 + 4 * 3]]
    assert rows("MATCH (a)-[*2]->(b), (c) RETURN count(*)") == [[3 * 3 + 4 * 4]]
    assert rows("MATCH (a) MATCH (b) RETURN count(*)") == [[7 * 7]]
    assert rows("MATCH (a) MATCH (b) WHERE member(a) = member(b) RETURN count(*)") == [[3 * 3 + 4 * 4]]
    assert rows("MATCH (a) MATCH (b) WITH a, b SKIP 0 MATCH (a), (b)-->(c) RETURN count(*)") == [[3 * 3 + 4 * 4]]
    assert rows(f"MATCH (a) WHERE id(a) = '{id_prefix('a/b')}v0' RETURN member(a)") == [["a/b"]]


def test_random_graphs_for_a_census_stay_within_the_members(client):
    put(client, [{"edges": ring(3)}] * 20, directed=False)
    answer = client.post("/v1/graphs/c/census", json={"size": 3, "significance": {"samples": 3}}).json()
    assert [(motif["count"], motif["mean"]) for motif in answer["motifs"]] == [(0, 0), (20, 20)]


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"add": {"members": [{"name": "1"}]}}, "named '1' already"),
        ({"add": {"members": [{"name": "x"}, {"name": "x"}]}}, "add.members[1]"),
        ({"add": {"members": [{"nodes": []}]}}, "no field 'nodes'"),
        ({"remove": {"members": ["1", "0"]}}, "remove.members[1]"),
        ({"add": {"edges": [["1/v0", "2/v0"]]}}, "within one member"),
        ({"add": {"vertices": ["1/new"]}}, "cannot gain"),
        ({"remove": {"members": ["1"]}, "add": {"edges": [["1/v0", "1/v1"]]}}, "cannot gain"),
    ],
)
def test_an_edit_that_would_mix_members_changes_nothing(client, rings, edit, cause):
    answer = client.patch("/v1/graphs/rings", json=edit)
    assert (answer.status_code, cause in answer.json()["detail"]) == (422, True), answer.text
    assert client.get("/v1/graphs/rings").json()["version"] == rings["version"]


def test_a_member_is_replaced_or_changed_within(client):
    put(client, [{"edges": ring(3)}, {"edges": ring(4)}], directed=False)
    edit = {
        "remove": {"members": [1]},
        "add": {"members": [{"name": 1, "edges": ring(5)}, {}], "edges": [["2/v0", "2/v2"]]},
    }
    report = client.patch("/v1/graphs/c", json=edit).json()["edit"]
    assert (report["added_members"], report["removed_members"], report["removed_edges"]) == (2, 1, 3)
    listed = client.get("/v1/graphs/c/members").json()["members"]
    assert [(member["name"], member["vertex_count"]) for member in listed] == [("2", 4), ("1", 5), ("4", 0)]
    assert [each["member"]["name"] for each in search(client, "c", {"edges": ring(3)})[0]] == ["2"]


def test_refusals_name_their_cause(client, rings):
    client.put("/v1/graphs/plain?replace=true", json={"edges": ring(3)})
    for answer, status, cause in (
        (client.post("/v1/graphs/plain/search", json={"pattern": "(a)"}), 422, "collection=true"),
        (client.get("/v1/graphs/plain/members"), 422, "collection=true"),
        (client.patch("/v1/graphs/plain", json={"add": {"members": [{}]}}), 422, "collection=true"),
        (client.put("/v1/graphs/x", json={"members": [{"edges": ring(3)}]}), 422, "collection=true"),
        (
            client.post("/v1/graphs/rings/count", json={"pattern": {"graph": "rings", "member": "0"}}),
            404,
            "no member '0'",
        ),
        (
            client.post("/v1/graphs/rings/search", json={"pattern": "(a)", "algorithm": "components"}),
            422,
            "only counts",
        ),
        (client.get("/v1/graphs/rings/export?format=graphml"), 422, "`member`"),
        (client.get("/v1/graphs/rings/members?cursor=1"), 422, "cursor"),
    ):
        assert (answer.status_code, cause in answer.json()["detail"]) == (status, True), answer.text
    assert query(client, "plain", "MATCH (a) RETURN DISTINCT member(a), memberProperties(a)")[1] == [[None, None]]
