"""Compiles the kernels of the paths method."""

from motifbase.graph.memory_host import MemoryHost
from motifbase.matching.paths.matcher import prepare_paths
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex


def compile_kernels() -> None:
    # A triangle with a tail has both a single edge and a longer path.
    names, ends = "abcd", [(0, 1), (1, 2), (2, 0), (0, 3)]
    graph = Graph(tuple(map(Vertex, names)), tuple(Edge(names[source], names[target]) for source, target in ends))
    pattern = Pattern(tuple(map(PatternVertex, names)), tuple(PatternEdge(*pair) for pair in ends))
    prepared = prepare_paths(MemoryHost(GraphArrays.from_graph(graph)), pattern, (), Deadline(), counting=True)
    search = prepared.start()
    search.assign(range(prepared.roots))
    search.advance(1)
