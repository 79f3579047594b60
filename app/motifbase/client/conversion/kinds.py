"""Takes apart each kind of graph: networkx, igraph, rustworkx, matrices, dataframes and lists of edges."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import chain, compress
from numbers import Number
from operator import methodcaller
from typing import TYPE_CHECKING, Any

import numpy as np

from motifbase.client.conversion.parts import Attributes, GraphParts, as_columns, as_list, present
from motifbase.model.errors import InvalidInput

if TYPE_CHECKING:
    from motifbase.client.conversion.tables import Frame


def parts_of(graph: Any) -> GraphParts:
    if isinstance(graph, GraphParts):
        return graph
    for mark, read in _READERS.items():
        if hasattr(graph, mark):
            return read(graph)
    if isinstance(graph, Iterable) and not isinstance(graph, str | bytes | Mapping):
        return _edge_list(list(graph))
    raise InvalidInput(
        f"A value of type {type(graph).__name__} is no graph. Give a graph of networkx, igraph or rustworkx, a list of "
        "edges, a dataframe or a sparse matrix."
    )


def frame_parts(edges: "Frame", vertices: "Frame | None" = None) -> GraphParts:
    declared, attributes = (vertices.nodes()[0], vertices.attributes()) if vertices else ([], {})
    if vertices and len(set(as_list(declared))) < len(declared):
        raise InvalidInput(f"The column {vertices.keys[0]!r} of `vertices` repeats a node. Give each node one row.")
    first, second = edges.nodes()
    nodes, sources, targets = _numbered(first, second, declared)
    if padding := [None] * (len(nodes) - len(declared)):
        attributes = {name: as_list(values) + padding for name, values in attributes.items()}
    return GraphParts(nodes, sources, targets, attributes, edges.attributes())


def _frame(edges: Any) -> GraphParts:
    # The rules for columns take long to import.
    from motifbase.client.conversion.tables import Frame
    from motifbase.model.importing import ImportOptions, ImportReport

    return frame_parts(Frame(edges, "edges", ImportOptions(exact=True), ImportReport()))


def _networkx(graph: Any) -> GraphParts:
    nodes, attributes = list(graph.nodes), as_columns([data for _, data in graph.nodes(data=True)])
    position = {node: place for place, node in enumerate(nodes)}
    directed, multigraph = graph.is_directed(), graph.is_multigraph()
    if multigraph or not hasattr(graph, "adjacency"):
        edges = list(graph.edges(data=True))
        sources, targets = (_positions(position, (edge[end] for edge in edges)) for end in (0, 1))
        rows = [edge[2] for edge in edges]
    else:
        # Several times quicker than `edges`, since no line of Python runs for an edge
        lists = dict(graph.adjacency())
        sources = _positions(position, lists).repeat(list(map(len, lists.values())))
        targets = _positions(position, chain.from_iterable(lists.values()))
        rows = list(chain.from_iterable([each.values() for each in lists.values()]))
        if not directed:
            once = sources <= targets
            sources, targets = sources[once], targets[once]
            rows = list(compress(rows, once.tolist())) if any(rows) else []
    return GraphParts(nodes, sources, targets, attributes, as_columns(rows), directed, multigraph)


def _igraph(graph: Any) -> GraphParts:
    """A node is the vertex's `name` if each has its own, and otherwise its index."""
    vertex_attributes, edge_attributes = ({name: of[name] for name in of.attributes()} for of in (graph.vs, graph.es))
    names = vertex_attributes.get("name", ())
    named = all(isinstance(name, Hashable) for name in names) and len(set(names) - {None}) == graph.vcount()
    ends = np.fromiter(chain.from_iterable(graph.get_edgelist()), np.int32).reshape(-1, 2)
    return GraphParts(
        names if named else range(graph.vcount()),
        ends[:, 0],
        ends[:, 1],
        vertex_attributes,
        edge_attributes,
        graph.is_directed(),
        graph.has_multiple(),
        vertex_id="name" if named else None,
    )


def _rustworkx(graph: Any) -> GraphParts:
    """A node is its index. A payload that is no dictionary is the attribute `payload`."""

    def attributes(payloads: Iterable[Any]) -> Attributes:
        rows = [{} if each is None else each if isinstance(each, Mapping) else {"payload": each} for each in payloads]
        return as_columns(rows)

    nodes = list(graph.node_indices())
    ends = np.searchsorted(nodes, np.asarray(graph.edge_list(), np.int64).reshape(-1, 2))
    directed, multigraph = hasattr(graph, "in_degree"), graph.has_parallel_edges()
    return GraphParts(
        nodes, ends[:, 0], ends[:, 1], attributes(graph.nodes()), attributes(graph.edges()), directed, multigraph
    )


def _sparse(matrix: Any) -> GraphParts:
    entries = matrix.tocoo(copy=True)
    if len(entries.shape) != 2 or entries.shape[0] != entries.shape[1]:
        raise InvalidInput(f"An adjacency matrix is square, and this one has the shape {entries.shape}.")
    # Going through rows adds up repeated entries, and sorts them.
    rows = entries.tocsr()
    rows.eliminate_zeros()
    entries = rows.tocoo()
    return _matrix(entries.shape[0], entries.row, entries.col, entries.data, not (rows != rows.T).nnz)


def _array(given: Any) -> GraphParts:
    array = np.asarray(given)
    if array.shape == (2, 2):
        raise InvalidInput("A 2 × 2 array may be two edges or an adjacency matrix. Give a list, or a sparse matrix.")
    if array.ndim == 2 and array.shape[1] == 2:
        return GraphParts(*_numbered(array[:, 0], array[:, 1]))
    if array.ndim != 2 or array.shape[0] != array.shape[1]:
        raise InvalidInput(
            f"An array is a square adjacency matrix, or has two nodes in each row. This one is {array.shape}."
        )
    rows, columns = array.nonzero()
    return _matrix(len(array), rows, columns, array[rows, columns], np.array_equal(array, array.T))


def _matrix(size: int, rows: Any, columns: Any, values: Any, symmetric: bool) -> GraphParts:
    """A symmetric matrix is an undirected graph."""
    kept = rows <= columns if symmetric else slice(None)
    weights = {} if values.dtype == bool else {"weight": values[kept]}
    return GraphParts(range(size), rows[kept], columns[kept], {}, weights, not symmetric, False)


def _edge_list(edges: list[Any]) -> GraphParts:
    if not set(map(type, edges)) <= {tuple, list} or not set(map(len, edges)) <= {2, 3}:
        for index, edge in enumerate(edges):
            if isinstance(edge, str | bytes) or not isinstance(edge, Sequence | np.ndarray) or len(edge) not in (2, 3):
                raise InvalidInput(
                    f"An edge is (source, target) or (source, target, attributes), but item {index} is {edge!r:.60}."
                )
    rows = [_edge_attributes(*edge[2:]) for edge in edges] if 3 in map(len, edges) else []
    return GraphParts(*_numbered([edge[0] for edge in edges], [edge[1] for edge in edges]), {}, as_columns(rows))


def _edge_attributes(third: Any = None) -> Mapping[Any, Any]:
    if third is None or isinstance(third, Mapping):
        return third or {}
    if not isinstance(third, str | Number):
        raise InvalidInput(f"An edge's third item is a dictionary, a label or a weight, not {third!r:.60}.")
    return {"label" if isinstance(third, str) else "weight": third}


def _numbered(sources: Any, targets: Any, declared: Sequence[Any] = ()) -> tuple[list[Any], Any, Any]:
    """The nodes, beginning with those that are declared, and the ends as positions among them."""
    are_integers = all(isinstance(ends, np.ndarray) and ends.dtype.kind == "i" for ends in (sources, targets))
    if are_integers and not len(declared):
        distinct, positions = np.unique(np.concatenate((sources, targets)), return_inverse=True)
        return distinct.tolist(), positions[: len(sources)], positions[len(sources) :]
    if hasattr(sources, "take"):
        # Arrow takes long to import.
        from motifbase.client.conversion.arrow_values import numbered_alike

        if numbered := numbered_alike(sources, targets, declared):
            return numbered
    ends = list(chain.from_iterable(zip(as_list(sources), as_list(targets), strict=True)))
    try:
        nodes = list(dict.fromkeys(chain(as_list(declared), ends)))
    except TypeError as error:
        raise InvalidInput(f"A node must be hashable, as a number, a text or a tuple is: {error}.") from None
    if any(present(node) is None for node in nodes):
        raise InvalidInput("A node is None or NaN. Leave out the rows that lack one.")
    positions = _positions(dict(zip(nodes, range(len(nodes)), strict=True)), ends)
    return nodes, positions[0::2], positions[1::2]


def _positions(position: Mapping[Any, int], nodes: Iterable[Any]) -> Any:
    return np.fromiter(map(position.__getitem__, nodes), np.int32)


# By an attribute of each kind's protocol. To test the protocols themselves takes longer than to read a small graph.
_READERS: dict[str, Callable[[Any], GraphParts]] = {
    "__graph_parts__": methodcaller("__graph_parts__"),
    "__arrow_c_stream__": _frame,
    "is_multigraph": _networkx,
    "get_edgelist": _igraph,
    "weighted_edge_list": _rustworkx,
    "tocoo": _sparse,
    "__array_interface__": _array,
}
