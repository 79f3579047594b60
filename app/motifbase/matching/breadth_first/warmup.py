"""Runs the kernel once."""

import numpy as np

from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.views.relations import OUT, EdgeKind
from motifbase.matching.breadth_first.kernel import ENDS
from motifbase.matching.breadth_first.searching import BreadthFirstSearch
from motifbase.matching.problem import Resources
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.hosts.elements import EdgeTest


def compile_kernels() -> None:
    host = MemoryHost(GraphArrays.from_graph(Graph((Vertex("a"),), (Edge("a", "a"),))))
    search, ends = BreadthFirstSearch(host, EdgeKind(OUT, EdgeTest()), Resources(), Deadline()), np.zeros(1, np.int32)
    list(search.answers(ends, ends, np.zeros(1, np.bool_), ENDS, None, np.empty(0, np.uint64)))
