"""Runs each of the matchers' kernels once."""

from motifbase.execution.pipeline import Pipeline, build_pipeline
from motifbase.graph.memory_host import MemoryHost
from motifbase.language.binding import bind_pattern
from motifbase.matching.candidates.screening import compile_screening
from motifbase.matching.candidates.search_space import SearchSpace
from motifbase.matching.candidates.structure import narrowed
from motifbase.matching.ordering.sampling import sample_arcs
from motifbase.matching.plan.matcher import PlanMatcher
from motifbase.matching.ullmann.matcher import UllmannMatcher
from motifbase.matching.ullmann.repairing import Repairer
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.model.queries.query import Query
from motifbase.model.queries.statement import Request
from motifbase.planning.options import PlanningOptions


def compile_kernels() -> None:
    names = "abcdef"
    ring = tuple(Edge(name, names[i - 1]) for i, name in enumerate(names))
    host = MemoryHost(GraphArrays.from_graph(Graph(tuple(map(Vertex, names)), ring)))
    host.numbers_of(["a"])
    edges = tuple(PatternEdge(i, (i + 1) % len(names), directed=False) for i in range(len(names)))
    pattern = Pattern(tuple(map(PatternVertex, names)), edges)

    def pipeline(query: Query) -> Pipeline:
        return build_pipeline(Request(bind_pattern(query)), host, PlanningOptions(), Deadline())

    for algorithm in ("auto", "plan", "vf2", "ullmann"):
        list(pipeline(Query(pattern, algorithm=algorithm)).batches())
    planned = pipeline(Query(pattern, algorithm="plan")).plan.match.matcher
    assert isinstance(planned, PlanMatcher)
    compile_screening()
    sample_arcs(SearchSpace(planned.problem, by_degree=True))
    narrowed(planned.problem, planned.space)
    # No case this small lasts long enough for a guess.
    guessing = pipeline(Query(pattern, algorithm="ullmann", limit=1)).plan.match.matcher
    assert isinstance(guessing, UllmannMatcher)
    Repairer(guessing.matrix, guessing.program.table, guessing.space.lists).guess()
