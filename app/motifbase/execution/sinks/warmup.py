"""Runs the kernels that write whole elements once."""

from motifbase.execution.sinks.element_texts import element_texts
from motifbase.graph.memory_host import MemoryHost
from motifbase.model.arrays import GraphArrays
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.queries.values import PathValue


def compile_kernels() -> None:
    host = MemoryHost(GraphArrays.from_graph(Graph((Vertex("a"),), (Edge("a", "a"),))))
    element_texts([PathValue((0, 0), (0,))], host.elements, 1 << 20)
