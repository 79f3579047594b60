"""Runs each kernel once."""

from itertools import combinations

import numpy as np

from motifbase.counting.census.counting import GraphCensus
from motifbase.counting.census.orbits import multiplied
from motifbase.counting.census.rewiring import Links, as_host, rewired
from motifbase.counting.components.matcher import ComponentsMatcher
from motifbase.counting.decomposition.sums.simple import Worker
from motifbase.counting.trees import Tree, TreeCounter
from motifbase.graph.memory_host import MemoryHost
from motifbase.kernels.pausing import run_through
from motifbase.matching.problem import Problem, Resources
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.model.queries.plan import Match


def compile_kernels() -> None:
    host = MemoryHost(GraphArrays.from_graph(Graph((Vertex("a"),), (Edge("a", "a"),))))
    path = Pattern(tuple(map(PatternVertex, "abc")), (PatternEdge(0, 1), PatternEdge(1, 2)))
    tree = Tree(Problem(host, Match(path, "homomorphism", bundles=((0,),)), Deadline(), Resources()))
    run_through(TreeCounter(tree).ways(np.zeros(1, np.int32)))

    clique = Links(np.array(list(combinations(range(4), 2)), np.int32), 0, np.array([0, 6]))
    host = as_host(run_through(rewired(clique, 0, 0)), 4, directed=False)
    census = GraphCensus(host, 4, False, Resources(), Deadline())
    run_through(census.plan())
    run_through(census.counts(True, Worker()))
    multiplied(*np.zeros((2, 1, 1), np.int64))

    matcher = ComponentsMatcher(Problem(host, Match(path, counting=True), Deadline(), Resources()))
    matcher.compile((), None)
    search = matcher.start()
    search.assign(range(matcher.roots))
    search.advance(1)
