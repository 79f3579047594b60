"""Runs each of the procedures' kernels once."""

from motifbase.execution.pipeline import build_pipeline
from motifbase.graph.memory_host import MemoryHost
from motifbase.language.query_text import parse_query
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.limits import Limits
from motifbase.model.queries.statement import Request
from motifbase.planning.options import PlanningOptions
from motifbase.procedures.registry import PROCEDURES

_CALLS = (
    "MATCH (a)-->(b) CALL graph.cheapestPath(a, b) YIELD cost RETURN cost",
    "CALL graph.pageRank()",
    "CALL graph.components()",
    "CALL graph.components({strong: true})",
    "CALL graph.cores()",
    "CALL graph.communities()",
)


def compile_kernels() -> None:
    host = MemoryHost(GraphArrays.from_graph(Graph((Vertex("a"), Vertex("b")), (Edge("a", "b"),))))
    for text in _CALLS:
        statement = parse_query(text, {}, None, "auto", Limits(), lambda _: None, PROCEDURES)
        list(build_pipeline(Request(statement), host, PlanningOptions(), Deadline()).batches())
