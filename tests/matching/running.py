"""Plans a query, and runs it to its end."""

from typing import NamedTuple

import numpy as np

from motifbase.execution.batch import Batch
from motifbase.execution.operators.graph.match import start_search
from motifbase.execution.pipeline import build_pipeline
from motifbase.graph.memory_host import MemoryHost
from motifbase.language.binding import bind_pattern
from motifbase.matching.problem import Resources
from motifbase.matching.ullmann.textbook import TextbookUllmannMatcher
from motifbase.matching.vf2.textbook import TextbookVf2Matcher
from motifbase.model.arrays import GraphArrays
from motifbase.model.deadline import Deadline
from motifbase.model.graph import Edge, Graph, Vertex
from motifbase.model.pattern import Pattern, PatternEdge, PatternVertex
from motifbase.model.queries.statement import Request
from motifbase.planning.options import MATCHERS, PlanningOptions

TEXTBOOK = {matcher.name: matcher for matcher in (TextbookVf2Matcher, TextbookUllmannMatcher)}


class Outcome(NamedTuple):
    rows: list
    count: int
    mappings: int
    states: int


class Distant:
    """A host's answers and nothing else, so that matchers must go through a cache as they do for the database."""

    in_memory, views, indexes = False, None, None

    def __init__(self, host):
        self.statistics = host.statistics
        self.info, self.label_codes, self.numbers_of = host.info, host.label_codes, host.numbers_of
        self.codes_meeting, self.elements, self.find = host.codes_meeting, host.elements, host.find
        self.facts, self.satisfying, self.anchors = host.facts, host.satisfying, host.anchors
        self.sample, self._incident = host.sample, host.incident
        self.database_queries = self.database_rows = 0

    def incident(self, vertices, outgoing, tests):
        assert (np.diff(vertices) > 0).all()
        found = self._incident(vertices, outgoing, tests)
        self.database_queries += 1
        self.database_rows += len(found.lists.neighbors)
        return found


def in_memory(graph):
    return MemoryHost(GraphArrays.from_graph(graph))


def pipeline_of(host, query, counting=False, resources=None, deadline=None, without=(), thorough=True):
    options = PlanningOptions(
        resources or Resources(), MATCHERS | TEXTBOOK, frozenset([*without, *["quick_start"] * thorough])
    )
    return build_pipeline(Request(bind_pattern(query, counting)), host, options, deadline or Deadline())


def plan_of(host, query, counting=False, resources=None, deadline=None):
    return pipeline_of(host, query, counting, resources, deadline).plan.match


def batches_of(pipeline):
    return (batch for batch in pipeline.batches() if isinstance(batch, Batch))


def embeddings(host, query, deadline=None):
    """The query's rows, through the whole pipeline."""
    return [
        tuple(row)
        for batch in batches_of(pipeline_of(host, query, deadline=deadline))
        for row in batch.vertices.tolist()
    ]


def run(plan, shard_size=1 << 30, most=1 << 60):
    search, rows, roots = start_search(plan), [], plan.matcher.roots
    for first in range(0, roots, shard_size):
        search.assign(range(first, min(roots, first + shard_size)))
        while not search.exhausted:
            found = search.advance(most)
            assert len(found) <= most
            rows += map(tuple, found.tolist())
    return Outcome(rows, plan.results(search.count), search.mappings, search.states)


def as_graph(host):
    vertices = tuple(Vertex(str(vertex), label) for vertex, label in sorted(host.nodes(data="label")))
    return Graph(vertices, tuple(Edge(str(a), str(b)) for a, b in host.edges), host.is_directed())


def as_pattern(wanted):
    vertices = tuple(PatternVertex(str(vertex), label) for vertex, label in sorted(wanted.nodes(data="label")))
    return Pattern(vertices, tuple(PatternEdge(*edge) for edge in wanted.edges))
