"""Runs once each of this package's kernels that no matcher runs."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from motifbase.graph.indexes.candidates import NO_WORDS, Sieve, keep_other, keep_unmarked
from motifbase.graph.indexes.lists import LEAVING
from motifbase.graph.indexes.properties import ValueTest
from motifbase.graph.memory_host import MemoryHost
from motifbase.graph.properties.spelling import Nearest
from motifbase.graph.views.relations import OUT, EdgeKind, single
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.hosts.delta import Delta
from motifbase.model.hosts.elements import EdgeTest
from motifbase.model.pattern import Condition


def compile_kernels() -> None:
    loop = Graph((Vertex("a", None, {"p": "a"}),), (Edge("a", "a", "x"),), directed=False)
    host, zero, none = MemoryHost(GraphArrays.from_graph(loop)), np.zeros(1, np.int32), np.empty(0, np.int32)
    host.elements.edge_ends(host.elements.edges_at(zero, True, EdgeTest()).handles)
    host.views.build(host, [single(EdgeKind(OUT, EdgeTest("x")))], Deadline())
    host.indexes.build()
    tests = [ValueTest("p", "=", operands) for operands in (["a"], ["a", "b"])]
    host.indexes.satisfying(False, None, frozenset({Condition("p", "=", "a")}))
    properties = host.indexes.properties(False)
    properties.look_up(properties.ranges(tests, 1)[0][0], 2)
    found, _ = host.indexes.follow(zero, LEAVING, "x", none, (), True)
    sieves: list[Sieve] = [
        *host.indexes.labels.sieves(True, "x"),
        (keep_unmarked, (NO_WORDS,)),
        (keep_other, (True, np.ones(1, np.int64))),
    ]
    found._replace(sieves=sieves).items(True)
    without_loop = Delta(replace(host.info, edge_count=0), (), none, (), none, (), (zero, zero), none, none, none, ())
    (host := host.patched(without_loop)).views.ready(())
    host.elements.edges_at(zero, True, EdgeTest())
    # It has no kernel, but loads a library.
    Nearest(["a"]).consider(pa.array(["b"]))
