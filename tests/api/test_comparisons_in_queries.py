"""Ids, times and properties of the wrong sort, at the doors of a stored graph and in the library."""

import datetime as dt
import warnings

import networkx as nx
import pytest

import motifbase
from tests.searches import count, match, put, query

both_storages = pytest.mark.parametrize("storage", ["memory", "database"])

PAID = [
    (
        "1",
        "2",
        {"at": "2026-03-01T10:00:00+05:00", "day": "2025-12-31", "took": "PT48H", "clock": "09:30", "sum": "12"},
    ),
    ("2", "11", {"at": "2026-03-01T09:00:00Z", "day": "2026-01-02", "took": "P3D", "clock": "14:00:00", "sum": "lots"}),
    ("11", "x", {"at": "unknown", "day": "2026-02-01", "written": "25/03/2026"}),
]
VERTICES = {
    "1": ("Person", {"boss": 11, "age": 40}),
    "2": ("Person", {"boss": 11, "age": 30}),
    "11": ("Firm", {"boss": "x", "listed": True}),
    "x": ("Firm", {}),
}
EDGES = "MATCH ()-[e]->() WHERE "


@pytest.fixture(autouse=True)
def stored(client):
    body = {
        "vertices": [{"id": id, "label": label, "properties": rest} for id, (label, rest) in VERTICES.items()],
        "edges": [{"source": u, "target": v, "label": "paid", "properties": rest} for u, v, rest in PAID],
    }
    put(client, "g", body)


@pytest.fixture(scope="module")
def graph():
    network = nx.DiGraph()
    network.add_nodes_from((id, {"label": label, **rest}) for id, (label, rest) in VERTICES.items())
    network.add_edges_from((u, v, {"label": "paid", **rest}) for u, v, rest in PAID)
    return motifbase.Graph(network)


PARAMETERS = {"one": 11, "some": [1, 11.0, None], "rows": [{"id": 2}, {"id": "x"}]}
COUNTS = {
    "MATCH (a) WHERE id(a) = 11": 1,
    "MATCH (a) WHERE $one = elementId(a)": 1,
    "MATCH (a) WHERE id(a) <> 11": 3,
    "MATCH (a) WHERE id(a) IN $some": 2,
    "MATCH (a) WHERE NOT id(a) IN [1, 'x']": 2,
    "MATCH (a) WHERE id(a) IN range(0, 5)": 2,
    "MATCH (a) WHERE id(a) = true OR id(a) = 1.5": 0,
    "MATCH (a) WHERE CASE id(a) WHEN 1, 2 THEN true END": 2,
    "MATCH (a) WHERE CASE 2 WHEN id(a) THEN true END": 1,
    "MATCH (a) WHERE nullIf(id(a), 1) IS NULL": 1,
    "UNWIND [1, 2, 3] AS i MATCH (a) WHERE id(a) = i": 2,
    "UNWIND $rows AS row MATCH (a) WHERE id(a) = row.id": 2,
    "MATCH (a), (b) WHERE id(b) = a.boss": 3,
    "MATCH (b) WITH b LIMIT 9 MATCH (a {boss: id(b)})": 3,
    "MATCH (b) WITH collect(id(b)) AS ids MATCH (a) WHERE a.boss IN ids": 3,
    "MATCH (a) WITH DISTINCT id(a) AS i WHERE i = 11": 1,
    "MATCH (a) WITH collect(id(a)) AS ids UNWIND ids AS i WITH i, ids WHERE 2 IN ids AND coalesce(i, '') = 1": 1,
    "MATCH p = ()-[*]->() WHERE [v IN nodes(p) | id(v)] = [1, 2, 11]": 1,
    "MATCH (a)-->(b) WHERE [id(a), id(b)] IN [[1, 2], [11, 'x']]": 2,
    "MATCH (a) WHERE toString(id(a)) = 11 OR id(a) + '' = 11 OR reverse(id(a)) = 11": 0,
    EDGES + "e.at > datetime('2026-03-01T06:00:00Z')": 1,
    EDGES + "e.at = datetime('2026-03-01T05:00Z')": 1,
    EDGES + "e.at <> datetime('2026-03-01T05:00Z')": 2,
    EDGES + "e.day > date('2026-01-01')": 2,
    EDGES + "date(e.day) < datetime('2026-01-15T00:00:00Z')": 2,
    EDGES + "e.day IN [date('2026-02-01'), '2025-12-31']": 2,
    EDGES + "e.took <= duration('P2D')": 1,
    "MATCH ()-[e {day: date('20260102')}]->()": 1,
}


@both_storages
def test_ids_and_times_compare_as_they_are_meant(client, graph, storage):
    for text, expected in COUNTS.items():
        _, rows, summary = query(client, "g", f"{text} RETURN count(*)", parameters=PARAMETERS, storage=storage)
        assert (rows, summary.get("warnings")) == ([[expected]], None), text
        assert list(graph.query(f"{text} RETURN count(*)", PARAMETERS)) == [[expected]], text


def test_a_number_anchors_the_search_as_its_text_does(client):
    def plan(condition):
        text = f"EXPLAIN MATCH (a)-->(b) WHERE {condition} RETURN b"
        return query(client, "g", text, parameters=PARAMETERS, algorithm="plan")[1]

    assert plan("id(a) = 11") == plan("$one = id(a)") == plan("id(a) IN [11]") == plan("id(a) = '11'")
    assert "FindVertices" in str(query(client, "g", "EXPLAIN UNWIND [1] AS i MATCH (a) WHERE id(a) = i RETURN a")[1])
    assert count(client, "g", "(a)-->(b) WHERE id(a) IN [1, 11, 'x']")["count"] == 2


EAST = dt.timezone(dt.timedelta(hours=9))


@both_storages
def test_parameters_can_be_times(client, graph, storage):
    for condition, sent, given, expected in [
        ("e.at >= $t", {"$datetime": "2026-03-01T18:00+09:00"}, dt.datetime(2026, 3, 1, 18, tzinfo=EAST), 1),
        ("e.at = $t", {"$localdatetime": "2026-03-01T05:00"}, dt.datetime(2026, 3, 1, 5), 1),
        ("e.day IN $t", [{"$date": "2026-01-02"}], [dt.date(2026, 1, 2)], 1),
        (
            "e.day > $t.a + $t.b",
            {"a": {"$date": "2026-01-01"}, "b": {"$duration": "P1D"}},
            {"a": dt.date(2026, 1, 1), "b": dt.timedelta(1)},
            1,
        ),
        ("e.took = $t", {"$duration": "P2D"}, dt.timedelta(hours=48), 1),
        ("e.clock <= $t", {"$time": "18:30+09:00"}, dt.time(18, 30, tzinfo=EAST), 1),
    ]:
        text = f"{EDGES}{condition} RETURN count(*)"
        assert query(client, "g", text, parameters={"t": sent}, storage=storage)[1] == [[expected]], condition
        assert list(graph.query(text, {"t": given})) == [[expected]], condition
    times = [{"$time": "09:30:15"}, {"$date": "2026-01-02"}, {"$date": "x", "more": 1}]
    assert query(client, "g", "RETURN $t", parameters={"t": times})[1] == [[["09:30:15", "2026-01-02", times[2]]]]


@pytest.mark.parametrize("sent", [{"$date": "soon"}, {"$duration": 5}, [{"$time": "25:00"}]])
def test_a_parameter_that_is_no_time_is_refused_by_name(client, sent):
    response = client.post("/v1/graphs/g/query", json={"query": "RETURN $t", "parameters": {"t": sent}})
    assert (response.status_code, 'In the parameter "t"' in response.json()["detail"]) == (422, True)


MISUSES = {
    "()-[e]->() WHERE e.sum > 100": 'The property "sum" of every edge that has it holds text, so it never',
    "(a {age: '40'})": "holds numbers, so it never compares with text",
    "(a) WHERE a.age STARTS WITH '4'": "holds numbers, so it never compares with text",
    "(a) WHERE a.listed IN ['yes', 'true']": "holds true or false, so it never compares with text",
    "(a:Firm) WHERE a.boss = 11": 'every vertex with the label "Firm" that has it holds text',
    "(a:Firm) WHERE a.age > 18": 'No vertex with the label "Firm" has the property "age".',
    "(a:Firm) WHERE a.aeg > 18": 'No vertex has the property "aeg". Did you mean "age"?',
    "(a:Frim) WHERE a.age > 18": 'No vertex has the label "Frim". Did you mean "Firm"?',
}


def warned_by_library(ask):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        ask()
    return [str(each.message) for each in caught]


@both_storages
def test_a_property_that_can_never_compare_is_warned_of_at_every_door(client, graph, storage):
    for pattern, expected in MISUSES.items():
        text = f"MATCH {pattern} RETURN count(*)"
        for found in (
            count(client, "g", pattern, storage=storage)["warnings"],
            match(client, "g", pattern, storage=storage)[1]["warnings"],
            query(client, "g", text, storage=storage)[2]["warnings"],
            warned_by_library(lambda: graph.count(pattern)),  # noqa: B023
            warned_by_library(lambda: list(graph.query(text))),  # noqa: B023
        ):
            assert len(found) == 1 and expected in found[0], (pattern, found)


@both_storages
def test_other_misuses_in_read_queries(client, storage):
    for text, expected in {
        EDGES + "e.written > date('2026-01-01') - duration('P1D')": "Only ISO 8601 text, such as 2026-03-25",
        "MATCH ()-[e]->() WITH e.sum AS sum WHERE 100 < sum": "never compares with a number",
        "MATCH ()-[:paid* {sum: 12}]->()": 'every edge with the label "paid"',
        "MATCH (a:Firm) WITH a.age AS age": 'No vertex with the label "Firm" has',
        "MATCH (a) WHERE id(a) < 10": "toInteger",
        "MATCH (a) WHERE a.boss = 5 OR a.boss = 'y'": None,
        "MATCH (a:Firm|Person) WHERE a.age > 99": None,
        "MATCH (a) WHERE NOT EXISTS { (a:Firm) } AND a.age > 99": None,
    }.items():
        found = query(client, "g", f"{text} RETURN count(*)", storage=storage)[2].get("warnings")
        assert found is None if expected is None else len(found) == 1 and expected in found[0], (text, found)
    dated = {"edges": [{"source": "a", "target": "b", "where": {"written": {"gt": {"$date": "2026-01-01"}}}}]}
    assert "never compares with a date" in count(client, "g", dated, storage=storage)["warnings"][0]


@both_storages
def test_a_warning_ends_with_its_cause(client, storage):
    assert "warnings" in count(client, "g", "(a:Firm) WHERE a.age > 18", storage=storage)
    client.patch("/v1/graphs/g", json={"add": {"vertices": [{"id": "y", "label": "Firm", "properties": {"age": 3}}]}})
    assert "warnings" not in count(client, "g", "(a:Firm) WHERE a.age > 18", storage=storage)


@both_storages
def test_a_pattern_objects_properties_and_direction_count(client, graph, storage):
    for pattern, expected in (
        ({"vertices": [{"id": "v", "properties": {"age": 40}}]}, 1),
        ({"directed": False, "edges": [{"source": "u", "target": "v", "properties": {"sum": "12"}}]}, 2),
        ({"directed": False, "edges": [["u", "v"]]}, 6),
    ):
        assert count(client, "g", pattern, storage=storage)["count"] == graph.count(pattern) == expected
    assert count(client, "g", {"graph": "g"}, storage=storage)["count"] == 1
