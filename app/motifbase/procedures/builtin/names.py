"""The labels and the names of properties that a graph uses."""

from collections.abc import Iterable, Iterator
from functools import partial
from itertools import chain

from motifbase.execution.batch import BATCH_ROWS
from motifbase.execution.columns import from_values, to_values
from motifbase.kernels.pausing import Pause
from motifbase.language.types import Kind, Type
from motifbase.procedures.procedure import Call, Procedure, Results
from motifbase.procedures.subgraph import Subgraph


def _names(column: str, owners: tuple[bool, ...], of_properties: bool, call: Call) -> Iterator[Results | Pause]:
    """By code point. Each of the `owners` says whether edges are meant."""
    found = set[str | None]()
    for some in chain.from_iterable(_in_parts(call.graph, of_edges, of_properties) for of_edges in owners):
        found.update(some)
        yield from call.graph.context.pause()
    names = sorted(name for name in found if name is not None)
    for first in range(0, len(names), BATCH_ROWS):
        yield Results({column: from_values(names[first : first + BATCH_ROWS])})


def _in_parts(graph: Subgraph, of_edges: bool, of_properties: bool) -> Iterator[Iterable[str | None]]:
    elements, (vertex_label, edge_label, _) = graph.context.elements, graph.choice
    if vertex_label is None and (edge_label is None or not of_edges):
        yield from elements.names(of_edges, of_properties)
        return
    for vertices in graph.vertices():
        if not of_edges:
            yield chain(*(elements.vertex_properties if of_properties else elements.vertex_labels)(vertices))
            continue
        for _, (_, edges, _) in graph.edges_of(vertices, True):
            yield chain(*elements.edge_properties(edges)) if of_properties else to_values(elements.edge_labels(edges))


def _procedure(
    name: str, column: str, owners: tuple[bool, ...], of_properties: bool, known_as: str | None = None
) -> Procedure:
    run, columns = partial(_names, column, owners, of_properties), {column: Type(Kind.TEXT)}
    return Procedure(name=name, columns=columns, reads_all_properties=of_properties, known_as=known_as, run=run)


PROCEDURES = (
    _procedure("db.labels", "label", (False,), False),
    _procedure("db.relationshipTypes", "relationshipType", (True,), False, r"apoc\.(node\.)?relationship\.types"),
    _procedure("db.propertyKeys", "propertyKey", (False, True), True),
)
