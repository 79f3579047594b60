"""Runs each kernel once."""

from motifbase.counting.sampling.census import CensusSampler
from motifbase.graph.memory_host import MemoryHost
from motifbase.kernels.pausing import run_through
from motifbase.matching.problem import Resources
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.queries.query import Accuracy


def compile_kernels() -> None:
    host = MemoryHost(GraphArrays.from_graph(Graph(tuple(map(Vertex, "abc")), (Edge("a", "b"), Edge("b", "c")))))
    run_through(CensusSampler(host, 3, True, True, Resources(), Deadline()).narrowing(Accuracy()))
