"""Runs each of the path search's kernels once."""

from functools import partial

from motifbase.execution.expressions.evaluation import constant_value
from motifbase.execution.pipeline import build_pipeline
from motifbase.graph.memory_host import MemoryHost
from motifbase.language.query_text import parse_query
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.limits import Limits
from motifbase.model.memory import Account
from motifbase.model.queries.statement import Request
from motifbase.planning.options import PlanningOptions

_QUERIES = (
    "MATCH p = (a)-[*..8]->(a) RETURN p",
    # Two hops are left to the batches.
    "MATCH p = (a) (()-->()-->()){1,4} (a), (a)-->() RETURN p",
    "MATCH p = SHORTEST 2 (a)-[*]->(b) RETURN p",
    "MATCH p = ANY SHORTEST (a)-[*]->(b) RETURN sum(length(p))",
)


def compile_kernels() -> None:
    names = "abcdefgh"
    ring = tuple(Edge(name, names[i - 1], "next") for i, name in enumerate(names))
    host = MemoryHost(GraphArrays.from_graph(Graph(tuple(map(Vertex, names)), ring)))
    evaluate = partial(constant_value, deadline=Deadline(), memory=Account.alone(1 << 20))
    for text in _QUERIES:
        statement = parse_query(text, {}, None, "auto", Limits(), evaluate, {})
        list(build_pipeline(Request(statement), host, PlanningOptions(), Deadline()).batches())
