"""Runs each of the matchers' kernels once."""

from motifbase.graph.memory_host import MemoryHost
from motifbase.matching.ullmann.matcher import PreparedUllmann
from motifbase.matching.ullmann.repairing import Repairer
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.model.query import Query
from motifbase.planning.planner import embeddings, prepare


def compile_kernels() -> None:
    names = "abcdef"
    ring = tuple(Edge(name, names[i - 1]) for i, name in enumerate(names))
    host = MemoryHost(GraphArrays.from_graph(Graph(tuple(map(Vertex, names)), ring)))
    host.numbers_of(["a"])
    edges = tuple(PatternEdge(i, (i + 1) % len(names), directed=False) for i in range(len(names)))
    pattern = Pattern(tuple(map(PatternVertex, names)), edges)
    for algorithm in ("plan", "vf2", "ullmann"):
        list(embeddings(host, Query(pattern, algorithm=algorithm), Deadline()))
    # No case this small lasts long enough for a guess.
    guessing = prepare(host, Query(pattern, algorithm="ullmann", limit=1), Deadline()).engine
    assert isinstance(guessing, PreparedUllmann)
    Repairer(guessing.matrix, guessing.program.table, guessing.problem.lists).guess()
