"""Runs each kernel once."""

import numpy as np

from motifbase.counting.trees import Tree, TreeCounter
from motifbase.graph.memory_host import MemoryHost
from motifbase.kernels.pausing import run_through
from motifbase.matching.problem import Problem, Resources
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.model.plan import Match


def compile_kernels() -> None:
    host = MemoryHost(GraphArrays.from_graph(Graph((Vertex("a"),), (Edge("a", "a"),))))
    path = Pattern(tuple(map(PatternVertex, "abc")), (PatternEdge(0, 1), PatternEdge(1, 2)))
    tree = Tree(Problem(host, Match(path, "homomorphism"), Deadline(), Resources()))
    run_through(TreeCounter(tree).ways(np.zeros(1, np.int32)))
