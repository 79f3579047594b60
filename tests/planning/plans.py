"""Prints the plans of some requests, with their estimates to the last bit. Run by test_reproducible.py."""

import json
from itertools import combinations
from random import Random

import networkx as nx

from motifbase.counting.decomposition.matcher import DecompositionMatcher
from motifbase.language.pattern_text import parse_pattern
from motifbase.matching.plan.matcher import PlanMatcher
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.limits import Limits
from motifbase.model.queries.query import Query
from motifbase.planning.explanation import explain
from tests import read_queries
from tests.matching.running import in_memory, pipeline_of

PATTERNS = [
    "(a)--(b)--(c)--(d)--(e)--(a), (a)--(t)",
    "(a)-->(b)-->(c)-->(d)-->(a)",
    "(a)-->(b)<--(c)-->(d)<--(a), (a)--(c)",
    "(a)-[:x]->(b)-[:x]->(c)-[:x]->(a)",
    "(a:p)-[:x]->(b)-[:y]->(c:q)-[:x]->(d)-[:y]->(e:p)<-[:x]-(a), (b)-[:z]-(f:r)",
    "(a)-[:x]->(b)-[:y]->(c), (a)-[:z]->(d)-[:y]->(c) WHERE NOT (a)-[:x]->(c) AND NOT (a)-[:y]->(c)",
]
QUERIES = [
    "MATCH (a)-->(b)-->(c), (c)-->(d)-->(a) WHERE a <> c AND b <> d RETURN count(*)",
    "MATCH (a:p)-[:x|y]->(b), (b)-[*1..2]->(c:q) WHERE id(a) IN ['1', '2', '3'] RETURN id(c), count(*)",
]


def labelled(network):
    rng = Random(1)
    vertices = tuple(Vertex(str(vertex), rng.choice("ppqr")) for vertex in network)
    edges = tuple(Edge(*rng.sample([str(end) for end in ends], 2), rng.choice("xxyz")) for ends in network.edges)
    return Graph(vertices, edges, True)


def hosts():
    """In the first all orders tie. The second is large enough for a pattern's own lists to be sampled."""
    names = [str(number) for number in range(60)]
    yield Graph(tuple(map(Vertex, names)), tuple(Edge(*pair) for pair in combinations(names, 2)), False)
    yield labelled(nx.barabasi_albert_graph(4000, 6, seed=1))


def described(host, pattern, algorithm):
    plan = pipeline_of(host, Query(parse_pattern(pattern, Limits()), algorithm=algorithm), True).plan
    matcher, estimates = plan.match.matcher, []
    if isinstance(matcher, PlanMatcher):
        estimates = list(matcher.estimate)
    elif isinstance(matcher, DecompositionMatcher):
        estimates = [term.main.cost for term in matcher.terms]
    return json.dumps([pattern, plan.match.fingerprint(), estimates, explain(plan)])


if __name__ == "__main__":
    for host in map(in_memory, hosts()):
        for pattern in PATTERNS:
            for algorithm in ("auto", "plan", "decomposition", "vf2"):
                print(described(host, pattern, algorithm))
        for query in QUERIES:
            print(json.dumps(explain(read_queries.pipeline_of(host, query).plan)))
