"""What the path modes, the selectors and repeated groups mean beside the rest of a query."""

import pytest

from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.planning.rules import SWITCHES
from tests.matching.running import in_memory
from tests.read_queries import ask

# A triangle, with a tail from c to d
EDGES = [Edge(*ends, None, {"t": t}) for t, ends in enumerate(["ab", "bc", "ca", "cd"], 1)]
HOST = in_memory(Graph(tuple(Vertex(id, None, {"n": n}) for n, id in enumerate("abcd", 1)), tuple(EDGES)))
IDS = "reduce(s = '', v IN nodes(p) | s + id(v))"
ANSWERS = {
    "p = ANY SHORTEST (a)-->+(z)": ["ab", "abc", "abca", "abcd"],
    "p = shortestPath((a)-[*]->(z))": ["ab", "abc", "abcd"],
    "p = SHORTEST $k WALK (a)-->+(a)": ["abca", "abcabca"],
    "p = SHORTEST 2 (a)--+(a)": ["abca", "acba"],
    "p = ALL SHORTEST SIMPLE (a)--+(a)": ["aba", "aca"],
    "p = ALL SHORTEST ACYCLIC (a)--*(a)": ["a"],
    "p = ALL (a)-->{3}()": ["abca", "abcd"],
    "p = WALK (a)--()--(a)": ["aba", "aca"],
    "p = SIMPLE (a)--()--(a)": ["aba", "aca"],
    "p = TRAIL (a)--()--(a)": [],
    "p = SIMPLE (a)-->()-->()-->()": ["abca", "abcd"],
    "p = ACYCLIC (a)-->()-->()-->()": ["abcd"],
    # Only a walk, and a shortest path, may share edges with the other paths of their MATCH.
    "p = WALK (a)-->{1,2}(), (a)-->()": ["ab", "abc"],
    "p = ANY SHORTEST (a)-->()-->+({n: 4}), (a)-->()": ["abcd"],
    "p = ACYCLIC (a)--()--+({n: 4}), (a)-->()": ["acd"],
    "(a)-->(), p = SIMPLE (a) (()--()--())+ ()": ["aca", "acb", "acd"],
    # A vertex within the path that the rest of the query knows
    "p = ANY SHORTEST (a)--+(m)--+({n: 4}), (m {n: 2})": ["abcd"],
    "p = ANY SHORTEST (a)--+(m)--+({n: 4}), (m)<--(a)": ["abcd"],
    "(m {n: 2}) WITH a, m MATCH p = ANY SHORTEST (a)--+(m)--+({n: 4})": ["abcd"],
    "p = ANY SHORTEST WALK (a)-->+(m)-->+(m {n: 2})": ["abcab"],
    "()-[e {t: 3}]->() WITH a, e MATCH p = ANY SHORTEST (a)--*()-[e]-()--*({n: 2})": ["acb"],
    "(a)-[r*2]->() WITH a, r MATCH p = ACYCLIC (a)-[r*]->()-->()": ["abcd"],
    # Groups
    "p = (a) (()-->()){1} (()-->()){2}": ["abca", "abcd"],
    "p = (a) ((x)-->()-->()-->(x))+": ["abca"],
    "p = (a) ((x)-[e]->(y) WHERE e.t < z.n)+ (z)": ["ab", "abc"],
    "p = (a) ((x)-[e]->(y) WHERE NOT (y)-->(a)){1,3}": ["ab"],
    "p = (a) ((x)-[e]->(y))+ WHERE [v IN x | v.n] = [1, 2] AND last(y).n = 3": ["abc"],
    "p = (a)-[r*]->() ((x)-[e]->(y) WHERE e.t = 2 * size(r))+": ["abc", "abcd"],
    "p = SHORTEST 1 ((a)--+(z) WHERE length(p) > 2 AND z.n = 4)": ["abcd"],
    "(a) OPTIONAL MATCH p = (a) ((x)-[e]->(y) WHERE e.t > 1)+ WITH p, x, e, y WHERE coalesce(x, e, y) IS NULL": [None],
    "p = (a)-->+(z) WHERE EXISTS { (z) ((x)-->(y) WHERE x.n < y.n){2} }": ["ab", "abca"],
}


@pytest.mark.parametrize("without", [(), SWITCHES], ids=["rules", "none"])
@pytest.mark.parametrize("match", ANSWERS)
def test_the_paths_of_a_pattern(match, without):
    rows = ask(HOST, f"MATCH (a {{n: 1}}) MATCH {match} RETURN {IDS}", parameters={"k": 2}, without=without)
    assert sorted(ids for (ids,) in rows) == ANSWERS[match]


def test_a_path_mode_holds_whatever_the_querys_mode():
    def count(mode):
        return ask(HOST, f"MATCH {mode} (a {{n: 1}})--()--(a) RETURN count(*)", mode="homomorphism")[0][0]

    assert [count(""), count("TRAIL")] == [2, 0]
