"""Questions about two graphs. Each is a stored graph's name, a graph object or a Python graph."""

from typing import Any

from motifbase.client.answers import CanonicalForm, Distance, Extension, Isomorphism, VertexMapping
from motifbase.client.connection import Connection
from motifbase.client.conversion import GraphLike, PatternLike, graph_object, pattern_object
from motifbase.client.conversion.parts import Names
from motifbase.client.errors import check_status
from motifbase.client.graph_calls import graph_path
from motifbase.client.queries import CommonSubgraphAlgorithm, EditAlgorithm, IsomorphismAlgorithm, given
from motifbase.client.streams import Stream


class SimilarityCalls(Connection):
    """A timeout raises SearchTimeout, unless `partial=True` accepts the best answer so far."""

    def isomorphism(
        self,
        left: GraphLike,
        right: GraphLike,
        *,
        algorithm: IsomorphismAlgorithm | None = None,
        timeout: float | None = None,
        partial: bool = False,
    ) -> Isomorphism:
        body = _pair(left, right, algorithm=algorithm, timeout=timeout)
        return self._ask(Isomorphism, "/v1/isomorphism", body, partial)

    def canonical_form(self, name: GraphLike, *, timeout: float | None = None, partial: bool = False) -> CanonicalForm:
        """A digest that is equal exactly for isomorphic graphs, with the automorphism count and the orbits."""
        if not isinstance(name, str):
            body = given(graph=graph_object(name), timeout=timeout)
            return self._ask(CanonicalForm, "/v1/canonical-form", body, partial)
        form = self._call("GET", f"{graph_path(name)}/canonical-form", params=given(timeout=timeout))
        return check_status(CanonicalForm(form), partial)

    def common_subgraphs(
        self,
        left: GraphLike,
        right: GraphLike,
        *,
        connected: bool | None = None,
        maximum: bool | None = None,
        min_size: int | None = None,
        limit: int | None = None,
        algorithm: CommonSubgraphAlgorithm | None = None,
        timeout: float | None = None,
        partial: bool = False,
    ) -> Stream[VertexMapping]:
        """Every maximal common induced subgraph, or with `maximum` one largest, as {left id: right id}."""
        body = _pair(left, right, algorithm=algorithm, timeout=timeout)
        body |= given(connected=connected, maximum=maximum, min_size=min_size, limit=limit)
        response = self._open("POST", "/v1/common-subgraphs", body=body, repeatable=True)
        return Stream(response, "mapping", partial)

    def distance(
        self,
        left: GraphLike,
        right: GraphLike,
        *,
        algorithm: EditAlgorithm | None = None,
        walk_length: int | None = None,
        timeout: float | None = None,
        partial: bool = False,
    ) -> Distance:
        """The fewest edge and vertex insertions and deletions between the two. See `exact` in the answer."""
        body = _pair(left, right, algorithm=algorithm, walk_length=walk_length, timeout=timeout)
        return self._ask(Distance, "/v1/distance", body, partial)

    def extension(
        self,
        host: GraphLike,
        pattern: PatternLike,
        *,
        node_match: Names | None = None,
        edge_match: Names | None = None,
        algorithm: EditAlgorithm | None = None,
        walk_length: int | None = None,
        timeout: float | None = None,
        partial: bool = False,
    ) -> Extension:
        """The fewest vertices and edges to add so that the host contains the pattern."""
        body = given(host=graph_object(host), pattern=pattern_object(pattern, node_match, edge_match))
        body |= given(algorithm=algorithm, walk_length=walk_length, timeout=timeout)
        return self._ask(Extension, "/v1/extension", body, partial)


def _pair(left: GraphLike, right: GraphLike, **options: Any) -> dict[str, Any]:
    return given(left=graph_object(left), right=graph_object(right), **options)
