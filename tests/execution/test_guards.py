"""A condition fails a query only for a row that it alone decides, whichever rules apply."""

import pytest

from motifbase.model.errors import InvalidInput
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.planning.rules import SWITCHES
from tests.matching.running import in_memory
from tests.read_queries import ask, pipeline_of, random_host, rows_of
from tests.strategies import rounds, seeded_random

# The short way from a to d leads through z, and `lone` has no edges.
DIVISORS = {"a": 1, "b": 1, "c": 2, "d": 1, "z": 0, "lone": 0}
WEIGHTS = {"ab": 1, "bc": 1, "cd": 1, "az": 0, "zd": 2}
GRAPH = Graph(
    tuple(Vertex(id, "End" if id == "d" else None, {"x": x}) for id, x in DIVISORS.items()),
    tuple(Edge(*ends, None, {"w": w}) for ends, w in WEIGHTS.items()),
)
DIVIDES = "all(v IN nodes(p) WHERE 2 / v.x > 0)"
FAILS = object()
ANSWERS = {
    "MATCH (u)-[e]->(v) WHERE e.w = 1 WITH u WHERE 2 / u.x = 1 RETURN id(u)": ["c"],
    "MATCH (u) WHERE 2 / u.x = 1 AND u.x + 1 > 1 RETURN id(u)": ["c"],
    "MATCH (u) WHERE 2 / u.x = 1 RETURN id(u)": FAILS,
    "MATCH (u)-[*3..]->(v) WHERE 2 / u.x = 2 RETURN id(u)": ["a"],
    "MATCH (u)-[*]->(v) WHERE 2 / u.x = 2 RETURN id(u)": FAILS,
    "UNWIND [0, 2] AS i MATCH (u)-[e]->(v) WHERE u.x = 4 / i AND e.w + i = 3 RETURN id(u)": ["c"],
    f"MATCH p = shortestPath((u)-[*]->(v)) WHERE id(u) = 'b' AND v:End AND {DIVIDES} RETURN length(p)": [2],
    f"MATCH p = shortestPath((u)-[*]->(v)) WHERE id(u) = 'a' AND v:End AND {DIVIDES} RETURN length(p)": FAILS,
    f"MATCH p = (u)-[*]->(v) WHERE id(u) = 'a' AND v.x = 2 AND {DIVIDES} RETURN DISTINCT id(v)": ["c"],
    f"MATCH p = (u)-[*]->(v) WHERE id(u) = 'a' AND {DIVIDES} RETURN DISTINCT id(v)": FAILS,
    "MATCH (u)-[e* WHERE 1 / e.w = 1]->(v) WHERE id(u) = 'a' AND v.x = 2 RETURN size(e)": [2],
    "MATCH (u)-[e* WHERE 1 / e.w = 1]->(v) WHERE id(u) = 'a' RETURN size(e)": FAILS,
    "MATCH p = shortestPath((u)-[* {w: v.x}]->(v:End)) WHERE id(u) = 'a' RETURN length(p)": [3],
    "MATCH p = shortestPath((u)-[r*]->(v:End)), (t {x: 1}) WHERE id(u) = 'a' AND size(r) > t.x + 1 RETURN length(p)": [
        3
    ]
    * 3,
    "MATCH p = (u:End)-[r*0..0]->() MATCH (v)-[r*0..1]->() WHERE all(t IN nodes(p) WHERE t:End) RETURN count(v)": [6],
    "MATCH ()-[r*3]->(), (u), (v) MATCH p = (u)-[r*]->(v) WHERE nodes(p)[2].x + 1 = 3 RETURN id(u)": ["a"],
    "MATCH (u)--(v) WITH DISTINCT u WHERE NOT EXISTS { (u)-->(v) } RETURN id(u)": ["d"],
    "MATCH (u)--(v) WITH u, count(*) AS k ORDER BY COUNT { (u)-->(v) } DESC LIMIT 1 RETURN id(u)": ["a"],
    "MATCH (u) RETURN DISTINCT COUNT { (u)-->() } AS k ORDER BY COUNT { (u)-->() } DESC": [2, 1, 0],
}


@pytest.mark.parametrize("without", [(), SWITCHES], ids=["rules", "none"])
@pytest.mark.parametrize("text", ANSWERS)
def test_only_rows_that_count_can_fail(text, without):
    if ANSWERS[text] is FAILS:
        with pytest.raises(InvalidInput, match="Division by zero"):
            ask(in_memory(GRAPH), text, without=without)
    else:
        assert [value for (value,) in ask(in_memory(GRAPH), text, without=without)] == ANSWERS[text]


def test_a_pattern_as_a_condition_cannot_bring_back_a_name():
    with pytest.raises(InvalidInput, match='"v" is not defined'):
        ask(in_memory(GRAPH), "MATCH (u)--(v) WITH DISTINCT u WHERE (u)-->(v) RETURN u")


def test_a_failing_vertex_out_of_reach_does_not_make_paths_be_listed():
    vertices = Vertex("lone", None, {"x": 0}), *(Vertex(str(v), None, {"x": 1}) for v in range(30))
    host = in_memory(Graph(vertices, tuple(Edge(str(u), str(v)) for u in range(30) for v in range(u)), directed=False))
    pipeline = pipeline_of(host, f"MATCH p = (u)-[*]-(v) WHERE id(u) = 0 AND {DIVIDES} RETURN count(DISTINCT v)")
    assert rows_of(pipeline) == [(30,)]
    assert pipeline.states <= 2 * 31


CONDITIONS = [
    *("id(a) = 'v0'", "id(b) = 'v1'", "b:A", "a.n = c.n", "id(c) = 'v1'", "size(r) > c.n", "2 / b.n > 0", "b.n > 0"),
    *("all(v IN nodes(p) WHERE v.n > 0)", "all(v IN nodes(p) WHERE 2 / v.n > 0)", "all(e IN r WHERE e.w <= c.n)"),
    *("size(r) + size(s) > 2", "all(e IN s WHERE e.w <> a.n)"),
]


def test_rules_do_not_change_which_paths_are_shortest():
    rng, answered = seeded_random("shortest with conditions"), 0
    for _ in range(count := rounds(150)):
        host = in_memory(graph := random_host(rng))
        inside = rng.choice(["", " {w: a.n}", " {w: b.n}", " WHERE r.w >= c.n", " WHERE r.w < size(s)"])
        second = rng.choice(["(b)-[s*0..1]-(c)", "(c)-[s*1..2]->()", "allShortestPaths((c)-[s*..2]-(b))"])
        text = f"MATCH p = allShortestPaths((a)-[r*..3{inside}]-(b)), {second} "
        text += f"WHERE {' AND '.join(rng.sample(CONDITIONS, 3))} RETURN id(a), id(b), id(c), [e IN r + s | e.k]"
        try:
            expected = sorted(ask(host, text, without=SWITCHES))
        except InvalidInput:
            continue
        answered += 1
        assert sorted(ask(host, text)) == expected, (text, graph)
    assert answered >= count // 2
