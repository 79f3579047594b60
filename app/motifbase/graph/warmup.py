"""Runs once each of this package's kernels that no matcher runs."""

import numpy as np
import pyarrow as pa

from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.spelling import Nearest
from motifbase.model.arrays import GraphArrays
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.host import EdgeTest


def compile_kernels() -> None:
    loop = Graph((Vertex("a"),), (Edge("a", "a", "x"),), directed=False)
    elements = MemoryHost(GraphArrays.from_graph(loop)).elements
    elements.edge_ends(elements.edges_at(np.zeros(1, np.int32), True, EdgeTest()).handles)
    Nearest(["a"]).consider(pa.array(["b"]))
