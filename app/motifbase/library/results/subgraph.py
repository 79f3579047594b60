"""The vertices and edges that a read query returns, as a graph of their own."""

from motifbase.client.answers import Summary
from motifbase.client.errors import check_status
from motifbase.execution.sinks.subgraph import Selection, SelectionSink
from motifbase.library.loading.held import HeldGraph
from motifbase.library.results.tables import naming_nodes
from motifbase.library.running.search import Search, summary_fields
from motifbase.model.deadline import Deadline
from motifbase.model.queries.statement import Request


def subgraph_of(graph: HeldGraph, request: Request, partial: bool) -> HeldGraph:
    search = Search(graph, naming_nodes(request, graph), lambda: SelectionSink(selection))
    selection: Selection = Selection(request.statement.output, search.executor.memory)
    summary = search.count()
    check_status(Summary(summary_fields(summary)), partial)
    selection.require_some(summary)
    return graph.subgraph(*selection.with_ends(graph.host.elements, Deadline()))
