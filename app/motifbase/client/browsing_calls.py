"""Looking around a graph: its vertices by name, and the names of its properties."""

from typing import Any

from motifbase.client.answers import Answer
from motifbase.client.connection import Connection
from motifbase.client.errors import check_status
from motifbase.client.graph_calls import graph_path
from motifbase.client.queries import given


class FoundVertices(Answer):
    """Each vertex has its `id`, `label`, `properties`, `degree`, and the name that `matched`."""

    vertices: list[dict[str, Any]]
    more: bool
    status: str
    # The share of the graph's vertices, from 0 to 1
    searched: float
    version: int


class GraphProperties(Answer):
    """`vertices` and `edges` each have `properties`, whether there are `more`, and how many elements were `read`."""

    vertices: dict[str, Any]
    edges: dict[str, Any]
    status: str
    version: int


class BrowsingCalls(Connection):
    def find_vertices(
        self,
        graph: str,
        search: str | None = None,
        *,
        property: str | None = None,
        limit: int | None = None,
        timeout: float = 60,
        partial: bool = False,
    ) -> FoundVertices:
        """The vertices with `search` in their id, an alias or `property`, the best first. Without it, the hubs."""
        parameters = given(search=search, property=property, limit=limit, timeout=timeout)
        found = self._call("GET", f"{graph_path(graph)}/vertices", params=parameters)
        return check_status(FoundVertices(found), partial)

    def properties(
        self, graph: str, *, sample: bool | None = None, timeout: float | None = None, partial: bool = False
    ) -> GraphProperties:
        """The properties of its vertices and edges. A large graph is sampled, unless `sample` is False."""
        parameters = given(sample=sample, timeout=timeout)
        found = self._call("GET", f"{graph_path(graph)}/properties", params=parameters)
        return check_status(GraphProperties(found), partial)
